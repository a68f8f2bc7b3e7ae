//! `VkSurfaceKHR`, and what can be presented to one.

use super::{Swapchain, Window};
use crate::handle::{Object, ObjectBase};
use crate::lock::Lock;
use crate::objects::image::format_features;
use crate::report::{Error, Result};
use ash::vk::{self, CompositeAlphaFlagsKHR as Alpha, ImageUsageFlags as Usage, PresentModeKHR as Mode};
use mofette_format::Format;
use mofette_profile::Profile;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Weak};

const FORMATS: [vk::Format; 4] =
    [vk::Format::B8G8R8A8_SRGB, vk::Format::B8G8R8A8_UNORM, vk::Format::R8G8B8A8_SRGB, vk::Format::R8G8B8A8_UNORM];
/// There is no display to wait for, so they all show each frame at once.
pub const PRESENT_MODES: [Mode; 4] = [Mode::IMMEDIATE, Mode::MAILBOX, Mode::FIFO, Mode::FIFO_RELAXED];

pub struct Surface {
    pub base: ObjectBase,
    /// Counts the surfaces of the process, in the order of their creation.
    pub number: u64,
    pub is_headless: bool,
    /// Missing from an X surface whose window or libraries are.
    pub window: Option<Window>,
    is_lost: AtomicBool,
    /// The window's size as the application last heard it.
    pub reported_size: Lock<Option<[u32; 2]>>,
    swapchains: Lock<Vec<Weak<Swapchain>>>,
}

object!(Surface, vk::SurfaceKHR);

impl Object for Surface {}

impl Surface {
    pub const LEAST_IMAGES: u32 = 2;
    const MOST_IMAGES: u32 = 8;

    pub fn new(base: ObjectBase, is_headless: bool, window: Option<Window>) -> Self {
        static NEXT_NUMBER: AtomicU64 = AtomicU64::new(1);
        let number = NEXT_NUMBER.fetch_add(1, Ordering::Relaxed);
        let (is_lost, reported_size, swapchains) = Default::default();
        Self { base, number, is_headless, window, is_lost, reported_size, swapchains }
    }

    pub fn is_supported(&self) -> bool {
        self.is_headless || self.window.as_ref().is_some_and(|window| window.visual.is_some())
    }

    /// The window's size now. A headless surface has none: it takes that of its swapchain.
    pub fn size(&self) -> Result<Option<[u32; 2]>> {
        if self.is_lost.load(Ordering::Relaxed) || self.base.is_destroyed() {
            return Err(vk::Result::ERROR_SURFACE_LOST_KHR.into());
        }
        if self.is_headless {
            return Ok(None);
        }
        self.window.as_ref().and_then(Window::size).map(Some).ok_or_else(|| self.lose())
    }

    pub fn lose(&self) -> Error {
        self.is_lost.store(true, Ordering::Relaxed);
        vk::Result::ERROR_SURFACE_LOST_KHR.into()
    }

    pub fn capabilities(&self, profile: &Profile) -> Result<vk::SurfaceCapabilitiesKHR> {
        let size = self.size()?;
        let longest_side = profile.properties.max_image_dimension2_d;
        let extent = |otherwise: u32| {
            let [width, height] = size.unwrap_or([otherwise; 2]);
            vk::Extent2D { width, height }
        };
        let has_alpha = self.window.as_ref().and_then(|window| window.visual).is_none_or(|visual| visual.has_alpha());
        let blended = if has_alpha { Alpha::PRE_MULTIPLIED } else { Alpha::empty() };
        let in_shaders = Usage::SAMPLED | Usage::STORAGE | Usage::INPUT_ATTACHMENT;
        Ok(vk::SurfaceCapabilitiesKHR {
            min_image_count: Self::LEAST_IMAGES,
            max_image_count: Self::MOST_IMAGES,
            current_extent: extent(u32::MAX),
            min_image_extent: extent(1),
            max_image_extent: extent(longest_side),
            max_image_array_layers: 1,
            supported_transforms: vk::SurfaceTransformFlagsKHR::IDENTITY,
            current_transform: vk::SurfaceTransformFlagsKHR::IDENTITY,
            supported_composite_alpha: Alpha::OPAQUE | Alpha::INHERIT | blended,
            supported_usage_flags: Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC | Usage::TRANSFER_DST | in_shaders,
        })
    }

    pub fn shares_window_with(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || self.window.as_ref().zip(other.window.as_ref()).is_some_and(|(a, b)| a.is_same(b))
    }

    /// Those that have not been destroyed.
    pub fn swapchains(&self) -> Vec<Arc<Swapchain>> {
        self.swapchains.lock().iter().filter_map(Weak::upgrade).filter(|it| !it.base.is_destroyed()).collect()
    }

    pub(super) fn add_swapchain(&self, swapchain: &Arc<Swapchain>) {
        let mut swapchains = self.swapchains.lock();
        swapchains.retain(|earlier| earlier.strong_count() > 0);
        swapchains.push(Arc::downgrade(swapchain));
    }
}

/// The same for every surface.
pub fn formats(profile: &Profile) -> impl Iterator<Item = vk::SurfaceFormatKHR> {
    let can_be_drawn = |format: &&Format| {
        format_features(profile, format, Some(vk::ImageTiling::OPTIMAL))
            .contains(vk::FormatFeatureFlags2::COLOR_ATTACHMENT)
    };
    let offered = FORMATS.into_iter().filter_map(Format::of).filter(can_be_drawn);
    offered.map(|format| vk::SurfaceFormatKHR { format: format.vk, color_space: vk::ColorSpaceKHR::SRGB_NONLINEAR })
}

/// As on most hardware, a family that can only copy cannot present.
pub fn can_present(family: vk::QueueFlags) -> bool {
    family.intersects(vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE)
}
