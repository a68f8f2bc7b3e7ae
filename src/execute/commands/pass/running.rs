//! A render pass instance while a queue executes it.

use super::attachments::slices;
use crate::call::Call;
use crate::execute::Engine;
use crate::execute::commands::draw;
use crate::execute::execution::Execution;
use crate::memory::Access;
use crate::objects::image::ImageView;
use crate::objects::pass::{Reference, Rendering, ResolveOperation, Subpass};
use crate::report::{Ensured, Result};
use ash::vk::{self, ImageAspectFlags as Aspects};
use mofette_raster::{Counts, Renderer, Targets};
use std::sync::Arc;

#[derive(Default)]
pub struct PassExecution {
    pub(super) running: Option<Box<Running>>,
    /// The totals of this batch, as of the last flush.
    pub counts: Counts,
    pub compute_invocations: u64,
}

pub(super) struct Running {
    pub rendering: Arc<Rendering>,
    pub renderer: Renderer,
    pub subpass: usize,
    /// The renderer's totals that the batch has been credited with.
    pub counted: Counts,
}

impl PassExecution {
    /// Where draws go.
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
        self.running.as_deref_mut().ensured()
    }
}

/// Finishes the queued work of the running pass, if there is one.
pub fn flush(call: &Call, execution: &mut Execution) -> Result<()> {
    if execution.pass.running.is_none() {
        return Ok(());
    }
    draw::finish(call, execution)?;
    let running = execution.pass.running()?;
    let now = running.renderer.counts();
    let fresh = now - std::mem::replace(&mut running.counted, now);
    execution.pass.counts += fresh;
    Ok(())
}

impl Running {
    pub fn subpass(&self) -> &Subpass {
        &self.rendering.description.subpasses[self.subpass]
    }

    pub fn start_subpass(&mut self, call: &Call, engine: &Engine) {
        let Self { rendering, renderer, .. } = self;
        let description = &rendering.description;
        let subpass = &description.subpasses[self.subpass];
        let plan = &description.plans[self.subpass];
        plan.uses.iter().for_each(|it| rendering.transition(call, engine, it.attachment, it.is_first, it.layouts));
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
            shadows: engine.shadows.as_ref().map(|shadows| shadows.map.clone()),
        });
        for used in plan.uses.iter().filter(|_| !rendering.has(vk::RenderingFlags::RESUMING)) {
            let attachment = &description.attachments[used.attachment];
            for (plane, aspect) in attachment.planes() {
                let parts = || rendering.parts(call, subpass, used.attachment, aspect, used.loaded_views);
                let value = rendering.clear_values[used.attachment][plane];
                match attachment.load[plane] {
                    vk::AttachmentLoadOp::CLEAR => parts().for_each(|part| renderer.clear(part, rendering.area, value)),
                    vk::AttachmentLoadOp::DONT_CARE if engine.notices_discards() => parts().for_each(|part| {
                        rendering.discard(call, engine, used.attachment, part.get(), "loadOp DONT_CARE")
                    }),
                    _ => {}
                }
            }
        }
    }

    pub fn queue_resolves(&mut self, call: &Call) {
        let Self { rendering, renderer, .. } = self;
        let subpass = &rendering.description.subpasses[self.subpass];
        for ResolveOperation { source: from, target: to, aspect, mode } in subpass.resolve_operations() {
            let source = rendering.surface(call, from.attachment, aspect, Access::MayRead);
            let Some((source, target)) = source.zip(rendering.surface(call, to.attachment, aspect, Access::Write))
            else {
                continue;
            };
            for layers in rendering.layer_runs(subpass, subpass.view_mask.max(1)) {
                if let Some((source, target)) = slices(&source, layers.clone()).zip(slices(&target, layers)) {
                    renderer.resolve(source, target, rendering.area, mode);
                }
            }
        }
    }

    pub fn discard_unstored(&self, call: &Call, engine: &Engine) {
        let description = &self.rendering.description;
        for used in &description.plans[self.subpass].uses {
            let attachment = &description.attachments[used.attachment];
            for (_, aspect) in
                attachment.planes().filter(|it| attachment.store[it.0] == vk::AttachmentStoreOp::DONT_CARE)
            {
                let parts = self.rendering.parts(call, self.subpass(), used.attachment, aspect, used.stored_views);
                parts.for_each(|part| {
                    self.rendering.discard(call, engine, used.attachment, part.get(), "storeOp DONT_CARE")
                });
            }
        }
    }
}
