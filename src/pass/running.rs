//! A render pass instance while a queue executes it.

use super::{Description, Layouts, Reference, Subpass};
use crate::call::{Call, REFUSED, Result};
use crate::command::{Command, Execution};
use crate::image::{ImageView, Subresources, poison};
use crate::lock::Lock;
use crate::memory::Access;
use crate::validate;
use ash::vk::{self, ImageAspectFlags as Aspects};
use mofette_format::{Surface, Texel};
use mofette_raster::{Counts, Rect, Renderer, Targets};
use std::ops::Range;
use std::sync::Arc;

/// A render pass instance: a description, and the images that it works on.
pub struct Rendering {
    pub description: Arc<Description>,
    /// One for each attachment, like `clear_values`.
    pub views: Vec<Arc<ImageView>>,
    pub clear_values: Vec<[Texel; 2]>,
    pub area: Rect,
    pub layers: u32,
    /// `Some` for dynamic rendering.
    pub flags: Option<vk::RenderingFlags>,
}

/// A device's idle renderers, which keep their scratch memory.
#[derive(Default)]
pub struct Renderers(Lock<Vec<Renderer>>);

#[derive(Default)]
pub struct PassExecution {
    running: Option<Box<Running>>,
    /// The totals of this batch, as of the last flush.
    pub counts: Counts,
    pub compute_invocations: u64,
}

pub(super) struct Running {
    pub rendering: Arc<Rendering>,
    pub renderer: Renderer,
    subpass: usize,
    /// The renderer's totals that the batch has been credited with.
    counted: Counts,
}

impl PassExecution {
    /// Where draws go. It fails, in silence, outside a pass.
    pub fn renderer(&mut self) -> Result<&mut Renderer> {
        self.running().map(|running| &mut running.renderer)
    }

    /// The view behind an input attachment index of the running subpass.
    pub fn input(&self, index: u32) -> Option<&ImageView> {
        let Running { rendering, subpass, .. } = self.running.as_deref()?;
        let reference = rendering.description.subpasses.get(*subpass)?.inputs.get(index as usize)?;
        rendering.views.get(reference.attachment as usize).map(|view| &**view)
    }

    pub(super) fn running(&mut self) -> Result<&mut Running> {
        self.running.as_deref_mut().ok_or(REFUSED)
    }
}

/// Finishes the queued work of the running pass, if there is one.
pub fn flush(call: &Call, execution: &mut Execution) -> Result<()> {
    if execution.pass.running.is_none() {
        return Ok(());
    }
    crate::graphics::finish(call, execution)?;
    let running = execution.pass.running()?;
    let now = running.renderer.counts();
    let fresh = now - std::mem::replace(&mut running.counted, now);
    execution.pass.counts += fresh;
    Ok(())
}

impl Rendering {
    fn has(&self, flag: vk::RenderingFlags) -> bool {
        self.flags.is_some_and(|flags| flags.contains(flag))
    }

    /// The layers that a subpass renders to, or with multiview those of `views`, in runs.
    pub(super) fn layer_runs(&self, subpass: &Subpass, views: u32) -> impl Iterator<Item = Range<u32>> + use<> {
        let (is_multiview, layers, mut rest) = (subpass.view_mask != 0, self.layers, u64::from(views));
        std::iter::from_fn(move || {
            let start = (rest != 0).then(|| rest.trailing_zeros())?;
            let end = start + (rest >> start).trailing_ones();
            rest &= u64::MAX << end;
            Some(if is_multiview { start..end } else { 0..layers })
        })
    }

    /// One aspect of an attachment, unless it is unused, lacks that aspect or has lost its memory.
    pub(super) fn surface(&self, call: &Call, attachment: u32, aspect: Aspects, access: Access) -> Option<Surface> {
        self.views.get(attachment as usize)?.surface(call, aspect, access).ok()
    }

    /// The subresources whose layouts the pass looks at and changes, with their place in the pairs.
    fn subresources(&self, attachment: usize) -> impl Iterator<Item = (usize, Subresources)> {
        let (range, views) = (self.views[attachment].attachment_range(), self.description.view_mask());
        let runs = self.layer_runs(&self.description.subpasses[0], views.max(1));
        runs.flat_map(move |run| {
            let [start, end] =
                [run.start, run.end].map(|at| range.layers.start.saturating_add(at).min(range.layers.end));
            let range = Subresources { layers: start..end, ..range.clone() };
            self.description.attachments[attachment].planes().map(move |(plane, aspect)| (plane, range.only(aspect)))
        })
        .filter(|(_, range)| !range.layers.is_empty())
    }

    fn check_layouts(&self, call: &Call) {
        for (index, (attachment, view)) in self.description.attachments.iter().zip(&self.views).enumerate() {
            let mut parts = self.subresources(index);
            if let Some(mismatch) =
                parts.find_map(|(plane, it)| view.image.layout_mismatch(&it, attachment.initial[plane]))
            {
                validate::pass::begin::wrong_layout(call, &self.description, index, view, &mismatch);
            }
        }
    }

    /// `is_first` says that the attachment is still in its initial layout.
    fn transition(&self, call: &Call, attachment: usize, is_first: bool, new: Layouts) {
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
            .for_each(|(plane, range)| view.image.transition(call, &range, old[plane], new[plane]));
    }

    /// The layers of `views` in one aspect of an attachment.
    fn parts(
        &self,
        call: &Call,
        subpass: &Subpass,
        attachment: usize,
        aspect: Aspects,
        views: u32,
    ) -> impl Iterator<Item = Surface> {
        let surface = (views != 0).then(|| self.surface(call, attachment as u32, aspect, Access::Write)).flatten();
        self.layer_runs(subpass, views).filter_map(move |layers| slices(&surface?, layers))
    }

    fn discard(&self, call: &Call, surface: &Surface) {
        let Rect { min, max } = self.area.intersect(Rect::of_size(surface.extent()[0], surface.extent()[1]));
        let extent = [max[0].saturating_sub(min[0]), max[1].saturating_sub(min[1]), surface.extent()[2]];
        surface.window([min[0], min[1], 0], extent).iter().for_each(|window| poison(call, window));
    }

    /// A rough bound on the nanoseconds that it takes to clear or resolve every attachment.
    fn cost(&self) -> u64 {
        let [width, height] = [0, 1].map(|axis| u64::from(self.area.max[axis].saturating_sub(self.area.min[axis])));
        let samples: u64 = self.views.iter().map(|view| u64::from(view.samples() * view.layer_count())).sum();
        (width * height).saturating_mul(samples).saturating_add(1000)
    }
}

/// Those of some layers that a surface has.
pub(super) fn slices(surface: &Surface, layers: Range<u32>) -> Option<Surface> {
    let [width, height, count] = surface.extent();
    let taken = layers.end.min(count).checked_sub(layers.start).filter(|taken| *taken > 0)?;
    surface.window([0, 0, layers.start], [width, height, taken])
}

impl Running {
    pub fn subpass(&self) -> &Subpass {
        &self.rendering.description.subpasses[self.subpass]
    }

    fn start_subpass(&mut self, call: &Call) {
        let Self { rendering, renderer, .. } = self;
        let description = &rendering.description;
        let (subpass, plan) = (&description.subpasses[self.subpass], &description.plans[self.subpass]);
        plan.uses.iter().for_each(|it| rendering.transition(call, it.attachment, it.is_first, it.layouts));
        let target = |reference: &Reference, aspect| {
            let access =
                if plan.signature.read_only.contains(aspect) { Access::MayRead } else { Access::MayReadAndWrite };
            rendering.surface(call, reference.attachment, aspect, access)
        };
        renderer.begin(Targets {
            colors: std::array::from_fn(|location| target(subpass.colors.get(location)?, Aspects::COLOR)),
            depth: target(&subpass.depth_stencil[0], Aspects::DEPTH),
            stencil: target(&subpass.depth_stencil[1], Aspects::STENCIL),
            area: rendering.area,
            layers: rendering.layers,
            view_mask: subpass.view_mask,
        });
        let poisons = call.instance().settings.poison.is_some();
        for used in plan.uses.iter().filter(|_| !rendering.has(vk::RenderingFlags::RESUMING)) {
            let attachment = &description.attachments[used.attachment];
            for (plane, aspect) in attachment.planes() {
                let parts = || rendering.parts(call, subpass, used.attachment, aspect, used.loaded_views);
                let value = rendering.clear_values[used.attachment][plane];
                match attachment.load[plane] {
                    vk::AttachmentLoadOp::CLEAR => {
                        parts().for_each(|part| renderer.clear(&part, rendering.area, value))
                    }
                    vk::AttachmentLoadOp::DONT_CARE if poisons => {
                        parts().for_each(|part| rendering.discard(call, &part))
                    }
                    _ => {}
                }
            }
        }
    }

    fn queue_resolves(&mut self, call: &Call) {
        let Self { rendering, renderer, .. } = self;
        let subpass = &rendering.description.subpasses[self.subpass];
        let colors = subpass.colors.iter().zip(&subpass.resolves);
        let colors = colors.map(|(from, to)| (from, to, Aspects::COLOR, vk::ResolveModeFlags::AVERAGE));
        let planes = [Aspects::DEPTH, Aspects::STENCIL].into_iter().enumerate().map(|(plane, aspect)| {
            (
                &subpass.depth_stencil[plane],
                &subpass.depth_stencil_resolves[plane],
                aspect,
                subpass.resolve_modes[plane],
            )
        });
        for (from, to, aspect, mode) in colors.chain(planes).filter(|(_, to, _, mode)| to.is_used() && !mode.is_empty())
        {
            let source = rendering.surface(call, from.attachment, aspect, Access::MayRead);
            let Some((source, target)) = source.zip(rendering.surface(call, to.attachment, aspect, Access::Write))
            else {
                continue;
            };
            for layers in rendering.layer_runs(subpass, subpass.view_mask.max(1)) {
                if let Some((source, target)) = slices(&source, layers.clone()).zip(slices(&target, layers)) {
                    renderer.resolve(&source, &target, rendering.area, mode);
                }
            }
        }
    }

    fn discard_unstored(&self, call: &Call) {
        let description = &self.rendering.description;
        for used in &description.plans[self.subpass].uses {
            let attachment = &description.attachments[used.attachment];
            for (_, aspect) in
                attachment.planes().filter(|it| attachment.store[it.0] == vk::AttachmentStoreOp::DONT_CARE)
            {
                let parts = self.rendering.parts(call, self.subpass(), used.attachment, aspect, used.stored_views);
                parts.for_each(|part| self.rendering.discard(call, &part));
            }
        }
    }
}

fn finish_subpass(call: &Call, execution: &mut Execution) -> Result<()> {
    let running = execution.pass.running()?;
    if running.rendering.has(vk::RenderingFlags::SUSPENDING) {
        return flush(call, execution);
    }
    running.queue_resolves(call);
    flush(call, execution)?;
    if call.instance().settings.poison.is_some() {
        execution.pass.running()?.discard_unstored(call);
    }
    Ok(())
}

pub struct Begin(pub Arc<Rendering>);

impl Command for Begin {
    fn execute(&self, call: &Call, execution: &mut Execution) -> Result<()> {
        let device = call.device();
        let idle = device.renderers.0.lock().pop();
        let renderer = idle.unwrap_or_else(|| Renderer::new(device.pool.clone(), call.instance().settings.simd));
        let running = Running { rendering: self.0.clone(), counted: renderer.counts(), renderer, subpass: 0 };
        self.0.check_layouts(call);
        execution.pass.running.insert(Box::new(running)).start_subpass(call);
        Ok(())
    }

    fn cost(&self) -> u64 {
        self.0.cost()
    }
}

pub struct Next;

impl Command for Next {
    fn execute(&self, call: &Call, execution: &mut Execution) -> Result<()> {
        finish_subpass(call, execution)?;
        let running = execution.pass.running()?;
        running.subpass += 1;
        running.start_subpass(call);
        Ok(())
    }

    fn cost(&self) -> u64 {
        1000
    }
}

pub struct End;

impl Command for End {
    fn execute(&self, call: &Call, execution: &mut Execution) -> Result<()> {
        finish_subpass(call, execution)?;
        let Running { rendering, renderer, subpass, .. } = *execution.pass.running.take().ok_or(REFUSED)?;
        call.device().renderers.0.lock().push(renderer);
        let Description { attachments, plans, .. } = &*rendering.description;
        for (index, attachment) in attachments.iter().enumerate() {
            let was_used = plans[..=subpass].iter().flat_map(|plan| &plan.uses).any(|used| used.attachment == index);
            rendering.transition(call, index, !was_used, attachment.last);
        }
        Ok(())
    }

    fn cost(&self) -> u64 {
        1000
    }
}

/// What a barrier or a wait comes to inside a pass.
pub struct Flush;

impl Command for Flush {
    fn execute(&self, call: &Call, execution: &mut Execution) -> Result<()> {
        flush(call, execution)
    }

    fn cost(&self) -> u64 {
        1000
    }
}
