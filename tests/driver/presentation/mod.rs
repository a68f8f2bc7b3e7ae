//! Surfaces and swapchains.

mod faults;
mod hazards;
mod headless;
mod mistakes;
mod undefined;
mod windows;

use crate::support::{Image, Rig, image_info};
use ash::prelude::VkResult;
use ash::vk::{self, ImageLayout, ImageUsageFlags as Usage};
use ash::{ext, khr};
use std::ops::Deref;

const SIZE: [u32; 2] = [33, 20];
const FOR_EVER: u64 = u64::MAX;
const OUT_OF_DATE: vk::Result = vk::Result::ERROR_OUT_OF_DATE_KHR;
const SURFACE_LOST: vk::Result = vk::Result::ERROR_SURFACE_LOST_KHR;

/// A rig with one surface.
struct Screen {
    rig: Rig,
    surfaces: khr::surface::Instance,
    swapchains: khr::swapchain::Device,
    surface: vk::SurfaceKHR,
}

struct Chain {
    handle: vk::SwapchainKHR,
    images: Vec<Image>,
}

impl Deref for Screen {
    type Target = Rig;

    fn deref(&self) -> &Rig {
        &self.rig
    }
}

impl Drop for Screen {
    /// The swapchains go with the device.
    fn drop(&mut self) {
        self.rig.close_device();
        unsafe { self.surfaces.destroy_surface(self.surface, None) };
    }
}

fn headless_surface(rig: &Rig) -> vk::SurfaceKHR {
    let headless = ext::headless_surface::Instance::new(&rig.entry, &rig.instance);
    unsafe { headless.create_headless_surface(&Default::default(), None) }.unwrap()
}

/// Red, green and blue that tell places and frames apart.
fn pattern([x, y]: [u32; 2], frame: u32) -> [u8; 3] {
    [x * 7, y * 11, 200 + frame + (y >> 8)].map(|value| value as u8)
}

impl Screen {
    fn new(rig: Rig, surface: impl FnOnce(&Rig) -> vk::SurfaceKHR) -> Self {
        let surfaces = khr::surface::Instance::new(&rig.entry, &rig.instance);
        Self { surfaces, swapchains: khr::swapchain::Device::new(&rig.instance, &rig), surface: surface(&rig), rig }
    }

    fn headless() -> Self {
        Self::new(Rig::new(), headless_surface)
    }

    fn capabilities(&self) -> VkResult<vk::SurfaceCapabilitiesKHR> {
        unsafe { self.surfaces.get_physical_device_surface_capabilities(self.physical_device, self.surface) }
    }

    fn supports(&self, family: u32) -> VkResult<bool> {
        unsafe { self.surfaces.get_physical_device_surface_support(self.physical_device, family, self.surface) }
    }

    /// Three images.
    fn info<'a>(&self, [width, height]: [u32; 2]) -> vk::SwapchainCreateInfoKHR<'a> {
        vk::SwapchainCreateInfoKHR::default()
            .surface(self.surface)
            .min_image_count(3)
            .image_format(vk::Format::B8G8R8A8_UNORM)
            .image_extent(vk::Extent2D { width, height })
            .image_array_layers(1)
            .image_usage(Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC | Usage::TRANSFER_DST)
            .pre_transform(vk::SurfaceTransformFlagsKHR::IDENTITY)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::OPAQUE)
            .present_mode(vk::PresentModeKHR::FIFO)
    }

    fn create(&self, info: &vk::SwapchainCreateInfoKHR) -> VkResult<Chain> {
        let handle = unsafe { self.swapchains.create_swapchain(info, None) }?;
        let info = image_info(info.image_format, [info.image_extent.width, info.image_extent.height], info.image_usage);
        let images = unsafe { self.swapchains.get_swapchain_images(handle) }.unwrap();
        let images = images.into_iter().map(|handle| Image { handle, memory: vk::DeviceMemory::null(), info });
        Ok(Chain { handle, images: images.collect() })
    }

    fn chain(&self) -> Chain {
        self.create(&self.info(SIZE)).unwrap()
    }

    fn destroy(&self, chain: &Chain) {
        unsafe { self.swapchains.destroy_swapchain(chain.handle, None) };
    }

    /// The image's index, and whether the swapchain is suboptimal.
    fn acquire_with(
        &self,
        chain: &Chain,
        timeout: u64,
        semaphore: vk::Semaphore,
        fence: vk::Fence,
    ) -> VkResult<(u32, bool)> {
        unsafe { self.swapchains.acquire_next_image(chain.handle, timeout, semaphore, fence) }
    }

    fn acquire(&self, chain: &Chain) -> VkResult<u32> {
        self.acquire_with(chain, 0, vk::Semaphore::null(), self.fence()).map(|(index, _)| index)
    }

    /// Commands that fill the image with the pattern, and make it ready to present.
    fn paint(&self, image: &Image, frame: u32) -> vk::CommandBuffer {
        let vk::Extent3D { width, height, .. } = image.info.extent;
        let starts_with_red = matches!(image.info.format, vk::Format::R8G8B8A8_UNORM | vk::Format::R8G8B8A8_SRGB);
        let texel = |at: u32| match pattern([at % width, at / width], frame) {
            [red, green, blue] if starts_with_red => [red, green, blue, 0x40],
            [red, green, blue] => [blue, green, red, 0x40],
        };
        let source = self.buffer_of(&(0..width * height).map(texel).collect::<Vec<_>>());
        let region = image.buffer_copy(vk::ImageAspectFlags::COLOR, 0);
        self.record(|commands| unsafe {
            self.image_barrier(commands, image.barrier(ImageLayout::UNDEFINED, ImageLayout::GENERAL));
            self.cmd_copy_buffer_to_image(commands, source.handle, image.handle, ImageLayout::GENERAL, &[region]);
            self.image_barrier(commands, image.barrier(ImageLayout::GENERAL, ImageLayout::PRESENT_SRC_KHR));
        })
    }

    /// Acquires an image, and submits its painting.
    fn prepare(&self, chain: &Chain, frame: u32) -> VkResult<u32> {
        let index = self.acquire(chain)?;
        self.submit(self.paint(&chain.images[index as usize], frame)).map(|()| index)
    }

    /// Whether the swapchain is suboptimal.
    fn present_with(&self, queue: vk::Queue, chain: &Chain, index: u32, info: vk::PresentInfoKHR) -> VkResult<bool> {
        unsafe { self.swapchains.queue_present(queue, &info.swapchains(&[chain.handle]).image_indices(&[index])) }
    }

    fn present(&self, chain: &Chain, index: u32, waits: &[vk::Semaphore]) -> VkResult<bool> {
        self.present_with(self.queue, chain, index, vk::PresentInfoKHR::default().wait_semaphores(waits))
    }

    fn show(&self, chain: &Chain, frame: u32) -> VkResult<bool> {
        self.present(chain, self.prepare(chain, frame)?, &[])
    }

    /// An image for the swapchain's memory, not bound yet.
    fn alias(&self, chain: &Chain, size: [u32; 2]) -> Image {
        let mut chained = vk::ImageSwapchainCreateInfoKHR::default().swapchain(chain.handle);
        self.unbound_image(
            &image_info(vk::Format::B8G8R8A8_UNORM, size, Usage::COLOR_ATTACHMENT).push_next(&mut chained),
        )
    }

    fn bind_alias(&self, alias: &Image, chain: &Chain, index: u32) -> VkResult<()> {
        let mut chained = vk::BindImageMemorySwapchainInfoKHR::default().swapchain(chain.handle).image_index(index);
        let info = vk::BindImageMemoryInfo::default().image(alias.handle).memory(alias.memory).push_next(&mut chained);
        unsafe { self.bind_image_memory2(&[info]) }
    }
}
