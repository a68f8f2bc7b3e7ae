//! Turns what running shaders found into messages.

use super::mistakes;
use super::reached::{COMMANDS, owner};
use super::resources::{Reached, ShaderResources};
use crate::call::Call;
use crate::objects::address_space::AddressSpace;
use crate::objects::descriptor::Referent;
use crate::report;
use mofette_shader::{AccessKind, ArrayElement, ShaderEvent, ShaderFinding, ShaderFindings, Stage, limits};

pub fn report(call: &Call, resources: &ShaderResources, stage: Stage, findings: ShaderFindings) {
    let pipeline = resources.inputs.pipeline();
    let stage = &format!("{stage:?}").to_lowercase();
    if let Some(mofette_shader::ScratchRefused(bytes)) = findings.refusal() {
        let text = format_args!("{stage} shader: the system refused {bytes} bytes to run it; the device is lost");
        call.report(report::Finding::failure("MOFETTE-scratch-refused"), &[&pipeline.base], text);
    }
    let (findings, dropped_prints) = findings.finish();
    for finding in &findings {
        match &finding.event {
            ShaderEvent::Print(text) => {
                call.report(report::Finding::info("MOFETTE-debug-printf"), &[&pipeline.base], format_args!("{text}"));
            }
            ShaderEvent::StepBudgetExhausted { .. } => {
                let text =
                    format_args!("{stage} shader: {finding}; the device is lost. MOFETTE_STEP_BUDGET sets the limit");
                call.report(report::Finding::failure("MOFETTE-step-budget"), &[&pipeline.base], text);
            }
            ShaderEvent::Mistake(mistake) => mistakes::report(call, resources, stage, finding, mistake),
            ShaderEvent::VariableOutOfBounds { .. } => {
                rules! { call, [], [pipeline];
                    warn "MOFETTE-variable-out-of-bounds" if true => "{stage} shader: {finding}";
                }
            }
            ShaderEvent::BadAddress { address, .. } => {
                rules! { call, [], [pipeline];
                    report "MOFETTE-bad-device-address" if true
                        => "{stage} shader: {finding}{}",
                            resources.addresses.as_ref().map(|all| whereabouts(all, *address)).unwrap_or_default();
                }
            }
            ShaderEvent::BufferOutOfBounds { binding, .. }
            | ShaderEvent::TexelOutOfBounds { binding, .. }
            | ShaderEvent::MissingDescriptor { binding } => at_descriptor(call, resources, stage, finding, binding),
        }
    }
    rules! { call, [], [pipeline];
        warn "MOFETTE-printf-overflow" if dropped_prints > 0
            => "{stage} shader: {dropped_prints} messages beyond the first {} were dropped", limits::PRINTED_MESSAGES;
    }
}

fn at_descriptor(call: &Call, resources: &ShaderResources, stage: &str, finding: &ShaderFinding, at: &ArrayElement) {
    let pipeline = resources.inputs.pipeline();
    let used = pipeline.interface.find(at.set, at.binding).ok().map(|index| &pipeline.interface.bindings[index]);
    let Some(Reached { set, binding, referent, visit, .. }) = used.and_then(|used| resources.element(used, at.element))
    else {
        let is_bound = resources.inputs.set(at.set).is_some();
        rules! { call, COMMANDS, [pipeline];
            report "None-08600" if !is_bound => "{stage} shader: {finding}: the set is not bound";
            report "None-10068" if is_bound => "{stage} shader: {finding}: the bound set has no such element";
        }
        return;
    };
    let resource = referent.ok().and_then(Referent::resource).unwrap_or(owner(set));
    let is_buffer = matches!(finding.event, ShaderEvent::BufferOutOfBounds { .. });
    let is_uniform = binding.kind.is_uniform();
    let flaw =
        || referent.err().map_or_else(|| "does not fit the shader's variable".into(), |flaw| flaw.describe(visit));
    let is_stray_texel = match (&finding.event, referent) {
        (ShaderEvent::TexelOutOfBounds { .. }, Ok(Referent::Texels(_))) => true,
        // Vulkan drops a write outside an image, and programs rely on that.
        (ShaderEvent::TexelOutOfBounds { access, .. }, _) => *access != AccessKind::Write,
        _ => false,
    };
    rules! { call, COMMANDS, [resource, owner(set), pipeline];
        report "uniformBuffers-06935" if is_buffer && is_uniform
            => "{stage} shader: {finding}; the bytes belong to {resource}";
        report "storageBuffers-06936" if is_buffer && !is_uniform
            => "{stage} shader: {finding}; the bytes belong to {resource}";
        report "None-08114" if matches!(finding.event, ShaderEvent::MissingDescriptor { .. })
            => "{stage} shader: {finding}: the descriptor {}", flaw();
        warn "MOFETTE-texel-out-of-bounds" if is_stray_texel => "{stage} shader: {finding}; the view is {resource}";
    }
}

/// What is known of a faulty address, as the end of a sentence.
fn whereabouts(addresses: &AddressSpace, address: u64) -> String {
    let nearest = addresses.nearest(address);
    let is_inside = nearest.as_ref().is_some_and(|(range, _)| range.contains(&address));
    match (nearest, addresses.former_owner(address)) {
        (Some((_, buffer)), _) if is_inside && !buffer.has_bytes() => {
            format!("; it is in {}, whose memory was freed", buffer.base)
        }
        (_, Some(former)) if !is_inside => format!("; it was in {former}, which has been destroyed"),
        (Some((range, buffer)), _) => {
            format!("; it is at offset {} from {}, which has {} bytes", address - range.start, buffer.base, buffer.size)
        }
        (None, _) => String::new(),
    }
}
