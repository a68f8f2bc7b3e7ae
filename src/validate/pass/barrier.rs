//! Rules for barriers and waits inside a render pass. Outside one, these find nothing.

use crate::call::Call;
use crate::execute::commands::barrier::Scopes;
use crate::objects::image::Image;
use crate::objects::ownership::Families;
use crate::objects::pass::{CurrentPass, Dependency, Role};
use crate::objects::stages::expand;
use crate::record::Recorder;
use ash::vk::{self, AccessFlags2 as Access, DependencyFlags as Flags, PipelineStageFlags2 as Stages};

const BARRIER: [&str; 2] = ["vkCmdPipelineBarrier", "vkCmdPipelineBarrier2"];

/// The graphics stages in their logical order, from "Pipeline Stages" in the specification.
const PIPELINE: [Stages; 11] = [
    Stages::DRAW_INDIRECT,
    Stages::INDEX_INPUT,
    Stages::VERTEX_ATTRIBUTE_INPUT,
    Stages::VERTEX_SHADER,
    Stages::TESSELLATION_CONTROL_SHADER,
    Stages::TESSELLATION_EVALUATION_SHADER,
    Stages::GEOMETRY_SHADER,
    Stages::EARLY_FRAGMENT_TESTS,
    Stages::FRAGMENT_SHADER,
    Stages::LATE_FRAGMENT_TESTS,
    Stages::COLOR_ATTACHMENT_OUTPUT,
];

fn own_dependencies(pass: &CurrentPass) -> impl Iterator<Item = &Dependency> {
    let all = pass.render_pass.iter().flat_map(|description| &description.dependencies);
    all.filter(|dependency| dependency.subpasses == [pass.subpass; 2])
}

pub fn command(call: &Call, recorder: &Recorder, flags: Flags) {
    let Some(pass) = &recorder.state.pass else { return };
    let is_dynamic = pass.render_pass.is_none();
    let missing = own_dependencies(pass).map(|it| it.flags & !flags & (Flags::BY_REGION | Flags::VIEW_LOCAL)).min();
    rules! { call, BARRIER, [];
        report only "None-09553" if is_dynamic => "dynamic rendering allows no barrier";
        report only "None-07889" if !is_dynamic && missing.is_none()
            => "subpass {} has no dependency on itself", pass.subpass;
        report only "None-07889" if missing.is_some_and(|flags| !flags.is_empty())
            => "dependencyFlags lacks {:?}, which the dependency of subpass {} on itself has",
               missing.unwrap_or_default(), pass.subpass;
    }
}

pub fn scopes(call: &Call, recorder: &Recorder, scopes: &Scopes) {
    let Some(pass) = &recorder.state.pass else { return };
    let Scopes { source, target, families: Families { from, to }, .. } = *scopes;
    let covers = |it: &Dependency| {
        reach(it.stages[0], true) >= reach(source.stages, true)
            && reach(it.stages[1], false) >= reach(target.stages, false)
            && includes(it.accesses[0], source.accesses)
            && includes(it.accesses[1], target.accesses)
    };
    rules! { call, BARRIER, [];
        report only "None-07889" if own_dependencies(pass).next().is_some() && !own_dependencies(pass).any(covers)
            => "no dependency of subpass {} on itself covers {:?} in {:?} before {:?} in {:?}",
               pass.subpass, source.accesses, source.stages, target.accesses, target.stages;
        report only "bufferMemoryBarrierCount-01178" if call.member() == "pBufferMemoryBarriers"
            => "a render pass allows no buffer barrier";
        report only "srcQueueFamilyIndex-01182" if from != to && call.member() == "pImageMemoryBarriers"
            => "a render pass allows no move from family {from} to {to}";
        report only "vkCmdWaitEvents2-dependencyFlags-03844" if source.stages.contains(Stages::HOST)
            => "a render pass cannot wait for the stage HOST";
    }
}

/// For the older form, whose stages belong to no barrier.
pub fn wait(call: &Call, recorder: &Recorder, source: Stages) {
    rules! { call, ["vkCmdWaitEvents"], [];
        report "srcStageMask-07308" if recorder.state.pass.is_some() && source.contains(Stages::HOST)
            => "a render pass cannot wait for the stage HOST";
    }
}

/// How many stages of the pipeline a mask takes in: with all earlier ones, or else with all later ones.
fn reach(stages: Stages, is_source: bool) -> usize {
    let whole = if is_source { Stages::BOTTOM_OF_PIPE } else { Stages::TOP_OF_PIPE };
    let stages = expand(if stages.contains(whole) { Stages::ALL_GRAPHICS } else { stages });
    let named = (0..PIPELINE.len()).filter(|&at| stages.contains(PIPELINE[at]));
    named.map(|at| if is_source { at + 1 } else { PIPELINE.len() - at }).max().unwrap_or(0)
}

/// Whether a dependency's accesses take in those of a barrier, by the groups under "Access Types" in the specification.
fn includes(declared: Access, used: Access) -> bool {
    let writes = Access::MEMORY_WRITE
        | Access::SHADER_WRITE
        | Access::SHADER_STORAGE_WRITE
        | Access::COLOR_ATTACHMENT_WRITE
        | Access::DEPTH_STENCIL_ATTACHMENT_WRITE;
    let groups = [
        (Access::MEMORY_WRITE, writes),
        (Access::MEMORY_READ, !writes),
        (Access::SHADER_READ, Access::SHADER_SAMPLED_READ | Access::SHADER_STORAGE_READ | Access::UNIFORM_READ),
        (Access::SHADER_WRITE, Access::SHADER_STORAGE_WRITE),
        (Access::SHADER_STORAGE_WRITE, Access::SHADER_WRITE),
    ];
    groups
        .iter()
        .filter(|(group, _)| declared.contains(*group))
        .fold(declared, |all, (_, members)| all | *members)
        .contains(used)
}

pub fn image(call: &Call, recorder: &Recorder, image: &Image, [old, new]: [vk::ImageLayout; 2]) {
    let Some(pass) = &recorder.state.pass else { return };
    let is_foreign = pass.rendering.as_ref().filter(|_| pass.render_pass.is_some()).is_some_and(|rendering| {
        let references = rendering.description.subpasses[pass.subpass as usize].references();
        let mut written = references.filter(|(role, _, _)| matches!(role, Role::Color | Role::DepthStencil));
        !written.any(|(_, _, it)| std::ptr::eq(&*rendering.views[it.attachment as usize].image, image))
    });
    rules! { call, BARRIER, [image];
        report only "oldLayout-01181" if old != new => "a render pass allows no transition from {old:?} to {new:?}";
        report only "image-04073" if is_foreign => "subpass {} does not render to the image", pass.subpass;
    }
}
