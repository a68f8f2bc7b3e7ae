//! Turns what the shader sanitizer found into messages.

use super::reached::COMMANDS;
use super::resources::ShaderResources;
use crate::call::Call;
use crate::handle::ObjectBase;
use crate::objects::descriptor::Referent;
use mofette_registry::Feature;
use mofette_shader::{ArrayElement, Race, RaceKind, RacePlace, ShaderFinding, ShaderMistake};

pub fn report(call: &Call, resources: &ShaderResources, stage: &str, finding: &ShaderFinding, mistake: &ShaderMistake) {
    let pipeline = resources.inputs.pipeline();
    let is_unset = matches!(mistake, ShaderMistake::UnsetPushConstant { .. });
    let may_be_unset = call.has(Feature::Maintenance4);
    rules! { call, COMMANDS, [pipeline];
        report "MOFETTE-index-out-of-bounds" if matches!(mistake, ShaderMistake::IndexOutOfBounds { .. })
            => "{stage} shader: {finding}";
        report "MOFETTE-divergent-barrier" if matches!(mistake, ShaderMistake::DivergentBarrier { .. })
            => "{stage} shader: {finding}";
        report "maintenance4-08602" if is_unset && !may_be_unset => "{stage} shader: {finding}";
        warn "MOFETTE-unset-push-constant" if is_unset && may_be_unset
            => "{stage} shader: {finding}; the value is undefined";
    }
    rules! { call.within("RuntimeSpirv"), ["RuntimeSpirv"], [pipeline];
        report "None-10834" if matches!(mistake, ShaderMistake::OffsetWraps { .. }) => "{stage} shader: {finding}";
        report "subgroupSize-10149" if matches!(mistake, ShaderMistake::NonUniformDescriptor { .. })
            => "{stage} shader: {finding}";
    }
    if let ShaderMistake::Race(race) = mistake {
        report_race(call, resources, stage, finding, race);
    }
}

fn report_race(call: &Call, resources: &ShaderResources, stage: &str, finding: &ShaderFinding, race: &Race) {
    let pipeline = resources.inputs.pipeline();
    let addressed;
    let resource = match &race.place {
        RacePlace::Workgroup { .. } => None,
        RacePlace::Buffer { binding, .. } | RacePlace::Texel { binding, .. } => resource_at(resources, binding),
        RacePlace::Address(address) => {
            addressed = resources.addresses.as_ref().and_then(|all| all.nearest(*address));
            addressed.as_ref().map(|(_, buffer)| &buffer.base)
        }
    };
    let owner = resource.map(|resource| format!("; the memory belongs to {resource}")).unwrap_or_default();
    let text = format!("{stage} shader: {finding}; {}{owner}", race.advice(finding.invocation));
    rules! { call, [], [resource.unwrap_or(&pipeline.base), pipeline];
        report "MOFETTE-data-race" if race.kind == RaceKind::Unordered => "{text}";
        warn "MOFETTE-same-value-race" if race.kind == RaceKind::SameValue => "{text}";
        warn "MOFETTE-incoherent-access" if race.kind == RaceKind::Incoherent => "{text}";
    }
}

fn resource_at<'a>(resources: &'a ShaderResources, at: &ArrayElement) -> Option<&'a ObjectBase> {
    let interface = &resources.inputs.pipeline().interface;
    let used = &interface.bindings[interface.find(at.set, at.binding).ok()?];
    resources.element(used, at.element)?.referent.ok().and_then(Referent::resource)
}
