//! The change of an image's layout, by a barrier or by a render pass.

use crate::execute::Engine;
use crate::objects::image::{Image, Subresources};
use crate::report::Reporter;
use ash::vk::ImageLayout;

/// A change from `UNDEFINED` discards the contents ("Image Layout Transitions").
pub fn transition(
    reporter: &Reporter,
    engine: &Engine,
    image: &Image,
    range: &Subresources,
    old: ImageLayout,
    new: ImageLayout,
) {
    // Nearly every use of a swapchain's image begins with a transition.
    rules! { reporter, [], [image];
        report "MOFETTE-image-not-acquired" if image.presentable.is_withheld()
            => "the layout of {} is changed, but the application has not acquired it from its swapchain", image.base;
    }
    image.set_layout(range, new);
    if old != ImageLayout::UNDEFINED || !engine.notices_discards() {
        return;
    }
    for (aspect, level) in range.planes() {
        let slices = image.slices(level, range.layers.clone());
        if let Ok(surface) = image.surface(reporter, aspect, level, slices, engine.discard_access()) {
            engine.discard(&surface);
            engine.mark_discarded(reporter, image, &surface, "a transition from UNDEFINED");
        }
    }
}
