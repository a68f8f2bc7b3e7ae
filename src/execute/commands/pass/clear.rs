//! `vkCmdClearAttachments`.

use super::attachments::slices;
use crate::call::Call;
use crate::execute::Engine;
use crate::execute::access::AccessVisitor;
use crate::execute::execution::{Execute, Execution};
use crate::memory::Access;
use crate::objects::pass::Rendering;
use crate::report::Result;
use ash::vk::{self, ImageAspectFlags as Aspects};
use mofette_format::Texel;
use mofette_raster::Rect;

pub struct ClearAttachments {
    /// Each aspect to clear, with its location if it is a colour.
    pub values: Vec<(Aspects, u32, Texel)>,
    pub rects: Vec<vk::ClearRect>,
    /// The render area was not known at recording, so the rectangles are yet to be checked.
    pub is_inherited: bool,
}

impl Execute for ClearAttachments {
    fn execute(&self, call: &Call, _: &Engine, execution: &mut Execution) -> Result<()> {
        let running = execution.pass.running()?;
        let rendering = running.rendering.clone();
        if self.is_inherited {
            check_clear_bounds(call, &rendering, &self.rects);
        }
        for &(aspect, location, value) in &self.values {
            let subpass = running.subpass();
            let reference = subpass.cleared(aspect, location);
            let Some(surface) = reference.and_then(|it| rendering.surface(call, it.attachment, aspect, Access::Write))
            else {
                continue;
            };
            let is_multiview = subpass.view_mask != 0;
            let views = subpass.view_mask.max(1);
            for run in rendering.layer_runs(subpass, views) {
                for rect in &self.rects {
                    let own =
                        rect.base_array_layer..rect.base_array_layer.saturating_add(rect.layer_count).min(run.end);
                    if let Some(layers) = slices(&surface, if is_multiview { run.clone() } else { own }) {
                        running.renderer.clear(layers, Rect::from(rect.rect).intersect(rendering.area), value);
                    }
                }
            }
        }
        Ok(())
    }

    fn cost(&self) -> u64 {
        let texels = |it: &vk::ClearRect| {
            (u64::from(it.rect.extent.width) * u64::from(it.rect.extent.height)).saturating_mul(it.layer_count.into())
        };
        self.rects.iter().map(texels).fold(100, u64::saturating_add).saturating_mul(self.values.len() as u64)
    }

    /// The command that began the pass has stated them.
    fn accesses(&self, _: &mut AccessVisitor) {}
}

/// At recording if the render area is known then, or else at execution.
pub fn check_clear_bounds(call: &Call, rendering: &Rendering, rects: &[vk::ClearRect]) {
    let area = rendering.area;
    let layers = rendering.layers;
    let is_multiview = rendering.description.view_mask() != 0;
    for (index, &vk::ClearRect { rect, base_array_layer: first, layer_count: count }) in rects.iter().enumerate() {
        let pixels = Rect::from(rect);
        let vk::Offset2D { x, y } = rect.offset;
        rules! { call.element("pRects", index), ["vkCmdClearAttachments"], [];
            report "pRects-00016" if x < 0 || y < 0 || pixels.intersect(area) != pixels
                => "the rectangle from [{x}, {y}] to {:?} leaves the render area, from {:?} to {:?}",
                   pixels.max, area.min, area.max;
            report "pRects-06937" if !is_multiview && first.saturating_add(count) > layers
                => "{count} layer(s) from {first} on are to be cleared, but {layers} are rendered to";
        }
    }
}
