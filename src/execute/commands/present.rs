//! The presentation of one image, as a queue executes it.

use super::SyncScope;
use crate::call::Call;
use crate::execute::Engine;
use crate::execute::access::AccessVisitor;
use crate::execute::execution::{Execute, Execution};
use crate::objects::image::Image;
use crate::report::{Reporter, Result};
use ash::vk;
use std::sync::Arc;

/// A window or a folder.
pub trait FrameSink: Send + Sync {
    fn show(&self, reporter: &Reporter, image: &Image) -> Result<()>;
}

pub struct Present {
    pub image: Arc<Image>,
    /// Without one, the image only goes back to its swapchain.
    pub sink: Option<Arc<dyn FrameSink>>,
}

impl Execute for Present {
    fn execute(&self, call: &Call, _: &Engine, _: &mut Execution) -> Result<()> {
        let image = &self.image;
        if image.presentable.has_alias() {
            image.forget_layout(&image.whole());
        }
        let mismatch = image.layout_mismatch(&image.whole(), vk::ImageLayout::PRESENT_SRC_KHR);
        rules! { call, ["VkPresentInfoKHR"], [image];
            report "pImageIndices-01430" if mismatch.is_some() => "{}", mismatch.unwrap();
        }
        image.presentable.set_withheld(true);
        self.sink.as_ref().map_or(Ok(()), |sink| sink.show(call, image))
    }

    fn cost(&self) -> u64 {
        let [width, height, _] = self.image.info.shape.extent;
        if self.sink.is_some() { 100_000 + 10 * u64::from(width * height) } else { 100 }
    }

    /// The presentation engine reads in no stage of the queue.
    fn accesses(&self, visit: &mut AccessVisitor) {
        let scope = SyncScope::new(vk::PipelineStageFlags2::NONE, vk::AccessFlags2::MEMORY_READ);
        visit(scope.of_image(&self.image, self.image.whole()));
    }
}
