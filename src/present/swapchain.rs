//! `VkSwapchainKHR`: its images, and who has each of them.

use super::Surface;
use super::frame::{FrameFolder, FramePixels};
use crate::call::Call;
use crate::execute::Scheduler;
use crate::execute::commands::present::{FrameSink, Present};
use crate::handle::{Allocator, Object, ObjectBase};
use crate::lock::Lock;
use crate::memory::{Access, DeviceMemory, Faults, MemoryBinding, ObjectStore};
use crate::objects::image::{Image, ImageInfo};
use crate::objects::sync::Point;
use crate::report::{Finding, Reporter, Result};
use ash::vk;
use mofette_trace::Uses;
use std::collections::VecDeque;
use std::sync::Arc;

pub struct Swapchain {
    pub base: ObjectBase,
    pub surface: Arc<Surface>,
    pub info: ImageInfo,
    is_opaque: bool,
    /// Where frames are saved.
    folder: Option<FrameFolder>,
    /// The number of the last frame that was saved. The lock is held while a frame goes out.
    output: Lock<u64>,
    state: Lock<SwapchainState>,
}

#[derive(Default)]
struct SwapchainState {
    images: Vec<Arc<Image>>,
    /// The images that the application does not have, in the order of their presentation, with its place on the queue.
    released: VecDeque<(u32, Point)>,
    is_retired: bool,
    is_out_of_date: bool,
    is_suboptimal: bool,
}

object!(Swapchain, vk::SwapchainKHR);

impl Swapchain {
    pub fn new(
        base: ObjectBase,
        surface: Arc<Surface>,
        info: ImageInfo,
        alpha: vk::CompositeAlphaFlagsKHR,
        folder: Option<FrameFolder>,
    ) -> Self {
        let is_opaque = alpha == vk::CompositeAlphaFlagsKHR::OPAQUE;
        Self { base, surface, info, is_opaque, folder, output: Lock::default(), state: Lock::default() }
    }

    /// Completes a new swapchain. After a failure it has to be destroyed, and takes what was made with it.
    pub fn add_images(
        self: &Arc<Self>,
        call: &Call,
        store: &ObjectStore,
        count: u32,
        allocator: Option<Allocator>,
    ) -> Result<()> {
        for index in 0..count.max(Surface::LEAST_IMAGES) {
            let image = Image::create(call, store, call.profile(), self.info.clone(), allocator, true)?;
            if let Some(journal) = call.journal() {
                journal.created(&image.base, Some(self.base.key), image.resource());
                journal.reachable(&image.base, Uses::SHARED);
            }
            self.state.lock().images.push(image.clone());
            let memory = DeviceMemory::allocate_for(call, store, &self.base, image.requirements, allocator)?;
            image.binding.get_or_init(|| MemoryBinding { memory, offset: 0 }).record(
                call,
                &image.base,
                image.requirements.size,
            );
            image.presentable.set_withheld(true);
            self.release(index, Point::default());
        }
        self.surface.add_swapchain(self);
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
    pub fn check_surface(&self, call: &Call, faults: &Faults) -> Result<vk::Result> {
        let is_resized = self.surface.size()?.is_some_and(|size| size != self.info.shape.extent[..2]);
        let injected = faults.presentation(call);
        if injected == Some(vk::Result::ERROR_SURFACE_LOST_KHR) {
            return Err(self.surface.lose());
        }
        let mut state = self.state.lock();
        state.is_out_of_date |= is_resized || injected == Some(vk::Result::ERROR_OUT_OF_DATE_KHR);
        state.is_suboptimal |= injected == Some(vk::Result::SUBOPTIMAL_KHR);
        if state.is_out_of_date {
            return Err(vk::Result::ERROR_OUT_OF_DATE_KHR.into());
        }
        Ok(if state.is_suboptimal { vk::Result::SUBOPTIMAL_KHR } else { vk::Result::SUCCESS })
    }

    /// The index of the image that was presented longest ago, and the point of that presentation, which
    /// has been reached. `None` if the time runs out.
    pub fn acquire(&self, call: &Call, scheduler: &Scheduler, timeout: u64) -> Result<Option<(u32, Point)>> {
        let oldest = self.state.lock().released.front().copied();
        let Some((index, presented)) = oldest else { return scheduler.wait(call, timeout, |_| false).map(|_| None) };
        let image = self.state.lock().images[index as usize].clone();
        // Finishing work first keeps the result, and the check for a use before this call, independent of timing.
        if image.base.in_use() {
            scheduler.finish_runnable_work();
        }
        scheduler.settle(presented);
        if !scheduler.wait(call, timeout, |timeline| timeline.has_reached(presented))? {
            return Ok(None);
        }
        self.state.lock().released.retain(|(released, _)| *released != index);
        image.presentable.set_withheld(false);
        Ok(Some((index, presented)))
    }

    /// An image that its surface has rejected only goes back to the swapchain.
    pub fn presentation(self: &Arc<Self>, index: u32, is_accepted: bool) -> Present {
        let has_output = is_accepted && (self.surface.window.is_some() || self.folder.is_some());
        Present { image: self.state.lock().images[index as usize].clone(), sink: has_output.then(|| self.clone() as _) }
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

    fn on_destroy(&self) {
        // The application may close its X connection next, so a frame that is going out has to finish.
        drop(self.output.lock());
    }
}

impl FrameSink for Swapchain {
    fn show(&self, reporter: &Reporter, image: &Image) -> Result<()> {
        let mut last_saved = self.output.lock();
        if self.base.is_destroyed() || self.surface.base.is_destroyed() {
            return Ok(());
        }
        let texels = image.surface(reporter, vk::ImageAspectFlags::COLOR, 0, 0..1, Access::Read)?;
        let [width, height, _] = texels.extent();
        if reporter.need_room(width as usize * height as usize * FramePixels::BYTES_FOR_A_PIXEL).is_err() {
            return Ok(());
        }
        let frame = FramePixels::read(&texels, self.is_opaque);
        self.surface.window.iter().for_each(|window| window.show(&frame));
        if let Some(folder) = &self.folder
            && let Err(error) = frame.save(folder, &mut last_saved)
        {
            let root = &folder.root;
            let text = format_args!("MOFETTE_FRAMES is {root:?}, where the frame cannot be saved: {error}");
            reporter.report(Finding::failure("MOFETTE-frame-not-saved"), &[&self.base], text);
        }
        Ok(())
    }
}
