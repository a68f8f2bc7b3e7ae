//! The presentation of one image, as a queue executes it.

use super::Swapchain;
use super::frame::Frame;
use crate::call::{Call, Result};
use crate::command::{Command, Execution};
use crate::image::Image;
use crate::memory::Access;
use crate::report::Finding;
use crate::validate;
use ash::vk;
use std::sync::Arc;

pub struct Present {
    swapchain: Arc<Swapchain>,
    image: Arc<Image>,
    has_output: bool,
}

impl Present {
    /// An image that its surface has rejected only goes back to the swapchain.
    pub fn new(call: &Call, swapchain: Arc<Swapchain>, index: u32, is_accepted: bool) -> Self {
        let has_output =
            is_accepted && (swapchain.surface.window.is_some() || call.instance().settings.frames.is_some());
        Self { image: swapchain.images().swap_remove(index as usize), swapchain, has_output }
    }

    /// Whether the frame goes to a window or a file.
    pub fn has_output(&self) -> bool {
        self.has_output
    }

    fn send_out(&self, call: &Call) -> Result<()> {
        let Swapchain { base, surface, output, is_opaque, .. } = &*self.swapchain;
        let mut last_saved = output.lock();
        if base.is_destroyed() || surface.base.is_destroyed() {
            return Ok(());
        }
        let frame =
            Frame::read(&self.image.surface(call, vk::ImageAspectFlags::COLOR, 0, 0..1, Access::Read)?, *is_opaque);
        surface.window.iter().for_each(|window| window.show(&frame));
        if let Some(folder) = &call.instance().settings.frames
            && let Err(error) = frame.save(folder, &mut last_saved)
        {
            let text = format_args!("MOFETTE_FRAMES is {folder:?}, where the frame cannot be saved: {error}");
            call.report(Finding::failure("MOFETTE-frame-not-saved"), &[base], text);
        }
        Ok(())
    }
}

impl Command for Present {
    fn execute(&self, call: &Call, _: &mut Execution) -> Result<()> {
        if self.image.presentable.has_alias() {
            self.image.forget_layout(&self.image.whole());
        }
        validate::present::layout(call, &self.image);
        self.image.presentable.withhold();
        if self.has_output { self.send_out(call) } else { Ok(()) }
    }

    fn cost(&self) -> u64 {
        let [width, height, _] = self.image.info.shape.extent;
        if self.has_output { 100_000 + 10 * u64::from(width * height) } else { 100 }
    }
}
