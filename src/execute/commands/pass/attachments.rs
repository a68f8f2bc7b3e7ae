//! What a render pass instance does to its attachments, apart from drawing.

use crate::call::Call;
use crate::execute::Engine;
use crate::execute::commands::transition::transition;
use crate::memory::Access;
use crate::objects::image::ImageView;
use crate::objects::pass::{Description, Layouts, Rendering, Role, Subpass};
use ash::vk::ImageAspectFlags as Aspects;
use mofette_format::{HeldSurface, Surface};
use mofette_raster::Rect;
use std::fmt::Display;
use std::ops::Range;

impl Rendering {
    /// One aspect of an attachment, unless it is unused, lacks that aspect or has lost its memory.
    pub(super) fn surface(&self, call: &Call, attachment: u32, aspect: Aspects, access: Access) -> Option<HeldSurface> {
        self.views.get(attachment as usize)?.surface(call, aspect, access).ok()
    }

    pub(super) fn check_layouts(&self, call: &Call) {
        for (index, (attachment, view)) in self.description.attachments.iter().zip(&self.views).enumerate() {
            let mut parts = self.subresources(index);
            if let Some(mismatch) =
                parts.find_map(|(plane, it)| view.image.layout_mismatch(&it, attachment.initial[plane]))
            {
                wrong_layout(call, &self.description, index, view, &mismatch);
            }
        }
    }

    /// `is_first` says that the attachment is still in its initial layout.
    pub(super) fn transition(&self, call: &Call, engine: &Engine, attachment: usize, is_first: bool, new: Layouts) {
        if self.flags.is_some() {
            return;
        }
        let view = &self.views[attachment];
        let old = if is_first { self.description.attachments[attachment].initial } else { new };
        let rendered = match self.description.view_mask() {
            0 => self.layers,
            views => views.trailing_ones(),
        };
        // Programs disagree on whether the view's other layers change along, so either passes.
        if rendered < view.layer_count() {
            view.image.forget_layout(&view.attachment_range());
        }
        self.subresources(attachment)
            .for_each(|(plane, range)| transition(call, engine, &view.image, &range, old[plane], new[plane]));
    }

    /// The layers of `views` in one aspect of an attachment.
    pub(super) fn parts(
        &self,
        call: &Call,
        subpass: &Subpass,
        attachment: usize,
        aspect: Aspects,
        views: u32,
    ) -> impl Iterator<Item = HeldSurface> {
        let surface = (views != 0).then(|| self.surface(call, attachment as u32, aspect, Access::Write)).flatten();
        self.layer_runs(subpass, views).filter_map(move |layers| slices(surface.as_ref()?, layers))
    }

    /// `means` names the operation that does it.
    pub(super) fn discard(&self, call: &Call, engine: &Engine, attachment: usize, surface: &Surface, means: &str) {
        let area = self.area.intersect(Rect::of_size(surface.extent()[0], surface.extent()[1]));
        if let Some(window) = area.window(surface) {
            engine.discard(&window);
            engine.mark_discarded(call, &self.views[attachment].image, &window, means);
        }
    }

    /// A rough bound on the nanoseconds that it takes to clear or resolve every attachment.
    pub(super) fn cost(&self) -> u64 {
        let [width, height] = [0, 1].map(|axis| u64::from(self.area.max[axis].saturating_sub(self.area.min[axis])));
        let samples: u64 = self.views.iter().map(|view| u64::from(view.samples() * view.layer_count())).sum();
        (width * height).saturating_mul(samples).saturating_add(1000)
    }
}

/// Those of some layers that a surface has.
pub(super) fn slices(surface: &HeldSurface, layers: Range<u32>) -> Option<HeldSurface> {
    let [width, height, count] = surface.get().extent();
    let taken = layers.end.min(count).checked_sub(layers.start).filter(|taken| *taken > 0)?;
    surface.clone().map(|all| all.window([0, 0, layers.start], [width, height, taken]))
}

/// At execution: an attachment is not in the layout that the pass starts from.
#[cold]
fn wrong_layout(call: &Call, description: &Description, index: usize, view: &ImageView, mismatch: &dyn Display) {
    let role = description.uses_of(index).next().map(|(_, role, _)| role);
    let is_stencil = description.attachments[index].aspects == Aspects::STENCIL;
    let is = |it| role == Some(it);
    rules! { call, ["vkCmdBeginRendering"], [view, view.image];
        report only "vkCmdBeginRenderPass-initialLayout-00900|vkCmdBeginRenderPass2-initialLayout-03100" if true
            => "initialLayout of attachment {index}: {mismatch}";
        report only "pRenderingInfo-09588" if is(Role::DepthStencil) && !is_stencil
            => "the depth attachment: {mismatch}";
        report only "pRenderingInfo-09589" if is(Role::DepthStencilResolve) && !is_stencil
            => "the target of the depth resolve: {mismatch}";
        report only "pRenderingInfo-09590" if is(Role::DepthStencil) && is_stencil
            => "the stencil attachment: {mismatch}";
        report only "pRenderingInfo-09591" if is(Role::DepthStencilResolve) && is_stencil
            => "the target of the stencil resolve: {mismatch}";
        report only "pRenderingInfo-09592" if is(Role::Color) => "a colour attachment: {mismatch}";
        report only "pRenderingInfo-09593" if is(Role::Resolve) => "the target of a colour resolve: {mismatch}";
    }
}
