//! The commands that begin, advance and end a render pass instance.

use super::running::{Running, flush};
use crate::call::Call;
use crate::execute::Engine;
use crate::execute::access::AccessVisitor;
use crate::execute::commands::SyncScope;
use crate::execute::execution::{Execute, Execution};
use crate::objects::pass::{Description, Rendering, Role};
use crate::report::{Ensured, Result};
use ash::vk::{self, AccessFlags2, PipelineStageFlags2 as Stages};
use std::sync::Arc;

fn finish_subpass(call: &Call, engine: &Engine, execution: &mut Execution) -> Result<()> {
    let running = execution.pass.running()?;
    if running.rendering.has(vk::RenderingFlags::SUSPENDING) {
        return flush(call, execution);
    }
    running.queue_resolves(call);
    flush(call, execution)?;
    if engine.notices_discards() {
        execution.pass.running()?.discard_unstored(call, engine);
    }
    Ok(())
}

pub struct BeginPass(pub Arc<Rendering>);

impl Execute for BeginPass {
    fn execute(&self, call: &Call, engine: &Engine, execution: &mut Execution) -> Result<()> {
        let renderer = engine.take_renderer();
        let running = Running { rendering: self.0.clone(), counted: renderer.counts(), renderer, subpass: 0 };
        self.0.check_layouts(call);
        execution.pass.running.insert(Box::new(running)).start_subpass(call, engine);
        Ok(())
    }

    fn cost(&self) -> u64 {
        self.0.cost()
    }

    /// Those of the whole instance, whose draws and clears all go to these attachments.
    fn accesses(&self, visit: &mut AccessVisitor) {
        let Rendering { description, views, .. } = &*self.0;
        for (index, (attachment, view)) in description.attachments.iter().zip(views).enumerate() {
            for (plane, aspect) in attachment.planes() {
                let loads =
                    attachment.load[plane] == vk::AttachmentLoadOp::LOAD || self.0.has(vk::RenderingFlags::RESUMING);
                for (subpass, role, _) in description.uses_of(index) {
                    let is_resolved = subpass.resolves_from(index);
                    visit(
                        attachment_scope(role, loads || is_resolved)
                            .of_image(&view.image, view.attachment_range().only(aspect)),
                    );
                }
            }
        }
    }

    fn touches(&self, _: &mut AccessVisitor) {}
}

pub struct NextSubpass;

impl Execute for NextSubpass {
    fn execute(&self, call: &Call, engine: &Engine, execution: &mut Execution) -> Result<()> {
        finish_subpass(call, engine, execution)?;
        let running = execution.pass.running()?;
        running.subpass += 1;
        running.start_subpass(call, engine);
        Ok(())
    }

    fn cost(&self) -> u64 {
        1000
    }

    fn accesses(&self, _: &mut AccessVisitor) {}
}

pub struct EndPass;

impl Execute for EndPass {
    fn execute(&self, call: &Call, engine: &Engine, execution: &mut Execution) -> Result<()> {
        finish_subpass(call, engine, execution)?;
        let Running { rendering, renderer, subpass, .. } = *execution.pass.running.take().ensured()?;
        engine.return_renderer(renderer);
        let Description { attachments, plans, .. } = &*rendering.description;
        for (index, attachment) in attachments.iter().enumerate() {
            let was_used = plans[..=subpass].iter().flat_map(|plan| &plan.uses).any(|used| used.attachment == index);
            rendering.transition(call, engine, index, !was_used, attachment.last);
        }
        Ok(())
    }

    fn cost(&self) -> u64 {
        1000
    }

    fn accesses(&self, _: &mut AccessVisitor) {}
}

/// The stages and accesses that "Render Pass Load Operations" and "Render Pass Multisample Resolve Operations" name.
fn attachment_scope(role: Role, reads: bool) -> SyncScope {
    let with_read = |write, read| if reads { write | read } else { write };
    match role {
        Role::Input => SyncScope::new(Stages::FRAGMENT_SHADER, AccessFlags2::INPUT_ATTACHMENT_READ),
        Role::Resolve | Role::DepthStencilResolve => {
            SyncScope::new(Stages::COLOR_ATTACHMENT_OUTPUT, AccessFlags2::COLOR_ATTACHMENT_WRITE)
        }
        Role::Color => SyncScope::new(
            Stages::COLOR_ATTACHMENT_OUTPUT,
            with_read(AccessFlags2::COLOR_ATTACHMENT_WRITE, AccessFlags2::COLOR_ATTACHMENT_READ),
        ),
        Role::DepthStencil => SyncScope::new(
            Stages::EARLY_FRAGMENT_TESTS | Stages::LATE_FRAGMENT_TESTS,
            with_read(AccessFlags2::DEPTH_STENCIL_ATTACHMENT_WRITE, AccessFlags2::DEPTH_STENCIL_ATTACHMENT_READ),
        ),
    }
}
