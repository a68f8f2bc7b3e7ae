//! `VkSwapchainKHR`: its images, and who has each of them.

use super::Surface;
use crate::call::{Call, Result};
use crate::fault;
use crate::image::{Image, ImageInfo};
use crate::lock::Lock;
use crate::memory::{Binding, DeviceMemory};
use crate::object::{Allocator, Key, Object, ObjectBase};
use crate::queue::Point;
use ash::vk;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

pub struct Swapchain {
    pub base: ObjectBase,
    pub surface: Arc<Surface>,
    pub info: ImageInfo,
    pub is_opaque: bool,
    /// The number of the last frame that was saved. The lock is held while a frame goes out.
    pub(super) output: Lock<u64>,
    state: Lock<State>,
}

#[derive(Default)]
struct State {
    images: Vec<Arc<Image>>,
    /// The images that the application does not have, in the order of their presentation, with its place on the queue.
    released: VecDeque<(u32, Point)>,
    is_retired: bool,
    is_out_of_date: bool,
    is_suboptimal: bool,
}

/// An image's ties to a swapchain.
#[derive(Default)]
pub struct Presentable {
    /// For an image that the application made to share the memory of one of this swapchain's.
    pub alias_of: OnceLock<Key>,
    /// Its commands may have changed the layout.
    has_alias: AtomicBool,
    /// From the execution of its presentation until it is acquired.
    is_withheld: AtomicBool,
}

object!(Swapchain, vk::SwapchainKHR);

impl Swapchain {
    pub fn create(
        call: &Call,
        surface: Arc<Surface>,
        info: ImageInfo,
        given: &vk::SwapchainCreateInfoKHR,
        allocator: Option<Allocator>,
    ) -> Result<Arc<Self>> {
        let (is_opaque, (output, state)) =
            (given.composite_alpha == vk::CompositeAlphaFlagsKHR::OPAQUE, Default::default());
        let swapchain = call.create(allocator, |base| Ok(Self { base, surface, info, is_opaque, output, state }))?;
        for _ in 0..given.min_image_count.max(Surface::LEAST_IMAGES) {
            swapchain.add_image(call, allocator).inspect_err(|_| call.destroy(&*swapchain, allocator))?;
        }
        swapchain.surface.add_swapchain(&swapchain);
        Ok(swapchain)
    }

    fn add_image(&self, call: &Call, allocator: Option<Allocator>) -> Result<()> {
        let image = Image::create(call, self.info.clone(), allocator, true)?;
        let memory = DeviceMemory::allocate_for(call, &self.base, image.requirements, allocator);
        let memory = memory.inspect_err(|_| call.destroy(&*image, allocator))?;
        image.binding.get_or_init(|| Binding { memory, offset: 0 });
        image.presentable.is_withheld.store(true, Ordering::Relaxed);
        let state = &mut *self.state.lock();
        state.released.push_back((state.images.len() as u32, Point::default()));
        state.images.push(image);
        Ok(())
    }

    pub fn images(&self) -> Vec<Arc<Image>> {
        self.state.lock().images.clone()
    }

    pub fn is_acquired(&self, index: u32) -> bool {
        let state = self.state.lock();
        (index as usize) < state.images.len() && state.released.iter().all(|(released, _)| *released != index)
    }

    pub fn images_left(&self) -> usize {
        self.state.lock().released.len()
    }

    pub fn is_retired(&self) -> bool {
        self.state.lock().is_retired
    }

    pub fn retire(&self) {
        self.state.lock().is_retired = true;
    }

    /// The result of an acquisition or a presentation, as far as the surface decides it. Whatever has
    /// gone wrong once, by a change of the window or by an injected fault, stays so.
    pub fn check_surface(&self, call: &Call) -> Result<vk::Result> {
        let is_resized = self.surface.size()?.is_some_and(|size| size != self.info.shape.extent[..2]);
        let injected = fault::presentation(call);
        if injected == Some(vk::Result::ERROR_SURFACE_LOST_KHR) {
            return Err(self.surface.lose());
        }
        let mut state = self.state.lock();
        state.is_out_of_date |= is_resized || injected == Some(vk::Result::ERROR_OUT_OF_DATE_KHR);
        state.is_suboptimal |= injected == Some(vk::Result::SUBOPTIMAL_KHR);
        if state.is_out_of_date {
            return Err(vk::Result::ERROR_OUT_OF_DATE_KHR);
        }
        Ok(if state.is_suboptimal { vk::Result::SUBOPTIMAL_KHR } else { vk::Result::SUCCESS })
    }

    /// The index of the image that was presented longest ago, and the point of that presentation, which
    /// has been reached. `None` if the time runs out.
    pub fn acquire(&self, call: &Call, timeout: u64) -> Result<Option<(u32, Point)>> {
        if fault::times_out(call, timeout) {
            return Ok(None);
        }
        let (scheduler, oldest) = (&call.device().scheduler, self.state.lock().released.front().copied());
        let Some((index, presented)) = oldest else { return scheduler.wait(call, timeout, |_| false).map(|_| None) };
        let image = self.state.lock().images[index as usize].clone();
        // Finishing work first keeps the result, and the check for a use before this call, independent of timing.
        if image.base.in_use() {
            scheduler.finish_runnable_work();
        }
        scheduler.settle(call, presented);
        if !scheduler.wait(call, timeout, |timeline| timeline.has_reached(presented))? {
            return Ok(None);
        }
        self.state.lock().released.retain(|(released, _)| *released != index);
        image.presentable.is_withheld.store(false, Ordering::Relaxed);
        Ok(Some((index, presented)))
    }

    pub fn release(&self, index: u32, presented: Point) {
        self.state.lock().released.push_back((index, presented));
    }
}

impl Object for Swapchain {
    fn parts(&self) -> Vec<Arc<dyn Object>> {
        let images = self.images();
        let memories = images.iter().filter_map(|image| Some(image.binding.get()?.memory.clone() as _));
        images.iter().map(|image| image.clone() as _).chain(memories).collect()
    }

    fn on_destroy(&self, _: &Call) {
        // The application may close its X connection next, so a frame that is going out has to finish.
        drop(self.output.lock());
    }
}

impl Presentable {
    pub fn is_withheld(&self) -> bool {
        self.is_withheld.load(Ordering::Relaxed)
    }

    pub(super) fn withhold(&self) {
        self.is_withheld.store(true, Ordering::Relaxed);
    }

    pub fn note_alias(&self) {
        self.has_alias.store(true, Ordering::Relaxed);
    }

    pub(super) fn has_alias(&self) -> bool {
        self.has_alias.load(Ordering::Relaxed)
    }
}
