//! What submitted work does with buffers and images, for the trace.
//!
//! What the commands state is recorded at the submission. What shaders reach is known only when they have run, and is
//! recorded when the application learns that they have. So neither depends on timing.

use super::recording::Cursor;
use super::{Batch, Command};
use crate::objects::descriptor::DescriptorType;
use crate::objects::pass::{Rendering, Role};
use crate::objects::shader::BindingUse;
use crate::report::{Journal, UsedResources};
use ash::vk::{self, AccessFlags2};
use mofette_shader::DescriptorUse;
use mofette_trace::Uses;

pub(super) fn record_submission(batch: &mut Batch, journal: &Journal) {
    let mut used = UsedResources::default();
    used.epoch = journal.epoch();
    for work in &batch.work {
        let mut cursor = Cursor::default();
        while let Some(reached) = work.recording.next_step(&mut cursor) {
            match &reached.step.command {
                Command::BeginPass(pass) => add_attachments(&pass.0, &mut used),
                command => command.work().accesses(&mut |access| {
                    used.add(access.part.resource(), of_accesses(access.scope.accesses));
                }),
            }
        }
    }
    journal.used(&used);
    batch.execution.reached.insert(Box::default()).epoch = used.epoch;
}

/// An access that is not known here counts as both, which supports no claim.
fn of_accesses(accesses: AccessFlags2) -> Uses {
    match accesses {
        AccessFlags2::TRANSFER_WRITE => Uses::WRITTEN,
        AccessFlags2::TRANSFER_READ
        | AccessFlags2::INDIRECT_COMMAND_READ
        | AccessFlags2::INDEX_READ
        | AccessFlags2::VERTEX_ATTRIBUTE_READ
        | AccessFlags2::MEMORY_READ => Uses::READ,
        _ => Uses::READ | Uses::WRITTEN,
    }
}

fn add_attachments(rendering: &Rendering, used: &mut UsedResources) {
    let description = &rendering.description;
    for (index, (attachment, view)) in description.attachments.iter().zip(&rendering.views).enumerate() {
        let mut uses = Uses::ATTACHMENT;
        for (subpass, role, _) in description.uses_of(index) {
            if matches!(role, Role::Input | Role::DepthStencil) || subpass.resolves_from(index) {
                uses |= Uses::READ_IN_PASS;
            }
        }
        // A resolve replaces what was there, and a pass that resumes goes on with what it had.
        let first_role = description.uses_of(index).next().map(|(_, role, _)| role);
        let may_load = !matches!(first_role, Some(Role::Resolve | Role::DepthStencilResolve))
            && !rendering.has(vk::RenderingFlags::RESUMING);
        let may_store = !rendering.has(vk::RenderingFlags::SUSPENDING);
        for (plane, _) in attachment.planes() {
            if may_load && attachment.load[plane] == vk::AttachmentLoadOp::LOAD {
                uses |= Uses::LOADED;
            }
            if may_store && attachment.store[plane] == vk::AttachmentStoreOp::STORE {
                uses |= Uses::STORED;
            }
        }
        used.add(&view.image.base, uses);
    }
}

/// What shaders do with the element of a binding that they have reached.
pub(super) fn of_binding(binding: &BindingUse) -> Uses {
    let reads = |variable: &DescriptorUse| variable.read || variable.operations.reads || variable.operations.atomics;
    match binding.kind {
        DescriptorType::InputAttachment => Uses::ATTACHMENT | Uses::READ_IN_PASS,
        _ if !binding.is_written => Uses::READ,
        _ if binding.variables.iter().any(reads) => Uses::READ | Uses::WRITTEN,
        _ => Uses::WRITTEN,
    }
}

/// What shaders may do with a buffer that they have reached by address.
pub(super) fn by_address(may_write: bool) -> Uses {
    if may_write { Uses::READ | Uses::WRITTEN } else { Uses::READ }
}
