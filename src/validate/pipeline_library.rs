//! Rules for putting a graphics pipeline together from libraries.

use super::graphics_state::PIPELINE;
use crate::call::Call;
use crate::objects::descriptor::PipelineLayout;
use crate::objects::graphics::{PipelineDescription, SHADER_PARTS};
use crate::objects::pipeline::{Pipeline, PipelineKind};
use crate::report::{Ensured, Result};
use ash::vk::{GraphicsPipelineLibraryFlagsEXT as Parts, ShaderStageFlags as Stages};

/// Gives what the library defines. `defined` are the parts that come from elsewhere.
pub fn library<'a>(call: &Call, pipeline: &'a Pipeline, defined: Parts) -> Result<&'a PipelineDescription> {
    let library = if let PipelineKind::Library(library) = &pipeline.kind { Some(&**library) } else { None };
    let twice = library.map_or(Parts::empty(), |library| library.parts & defined);
    rules! { call, PIPELINE, [pipeline];
        refuse "VkPipelineLibraryCreateInfoKHR-pLibraries-03381" if library.is_none()
            => "the pipeline was not created as a library";
        refuse "pLibraries-06611" if !twice.is_empty()
            => "the library has {twice:?}, which the structure or another library defines too";
    }
    library.ensured()
}

/// For two descriptions that go into one pipeline.
pub fn same_target(call: &Call, ours: &PipelineDescription, theirs: &PipelineDescription) -> Result<()> {
    let both_know_views = ours.has(SHADER_PARTS) && theirs.has(SHADER_PARTS);
    let Some((ours, theirs)) = ours.target.as_ref().zip(theirs.target.as_ref()) else { return Ok(()) };
    let passes = ours.render_pass.as_ref().zip(theirs.render_pass.as_ref());
    let difference = passes.and_then(|(ours, theirs)| ours.incompatibility(theirs));
    let views = ours.signature.view_mask;
    rules! { call, PIPELINE, [];
        refuse "renderpass-06625" if ours.render_pass.is_some() != theirs.render_pass.is_some()
            => "one part is made for a render pass, and another for dynamic rendering";
        report "renderpass-06624" if difference.is_some()
            => "the render passes of two parts differ: {}", difference.unwrap_or_default();
        report "pLibraries-06623" if ours.subpass != theirs.subpass
            => "one part is made for subpass {}, and another for subpass {}", ours.subpass, theirs.subpass;
        report "pLibraries-06627" if both_know_views && passes.is_none() && views != theirs.signature.view_mask
            => "one part has the viewMask {views:#x}, and another {:#x}", theirs.signature.view_mask;
    }
    Ok(())
}

/// How the layouts of the two parts with shaders differ, where they meet.
struct LayoutClash<'a> {
    /// Of the part that is added.
    ours: &'a PipelineLayout,
    theirs: &'a PipelineLayout,
    /// Only one of them has independent sets.
    is_mixed: bool,
    /// Neither has, and they are not defined alike.
    differ: bool,
    /// Both have, and they define this set differently.
    conflicting_set: Option<u32>,
    /// Both have, and they differ in the push constants that the parts share.
    pushes_differ: bool,
}

impl<'a> LayoutClash<'a> {
    fn find(linked: &'a PipelineDescription, added: &'a PipelineDescription) -> Option<Self> {
        let meeting = |own, other| added.layout_of(own).zip(linked.layout_of(other));
        let (ours, theirs) = meeting(Parts::FRAGMENT_SHADER, Parts::PRE_RASTERIZATION_SHADERS)
            .or_else(|| meeting(Parts::PRE_RASTERIZATION_SHADERS, Parts::FRAGMENT_SHADER))?;
        let are_independent = ours.has_independent_sets && theirs.has_independent_sets;
        let is_mixed = ours.has_independent_sets != theirs.has_independent_sets;
        let are_alike = ours.push_identity == theirs.push_identity && ours.set_identities == theirs.set_identities;
        let conflicts =
            |number: &u32| ours.set(*number).zip(theirs.set(*number)).is_some_and(|(a, b)| a.identity != b.identity);
        let shared_range = |layout: &PipelineLayout| {
            let range = layout.push_ranges.iter().find(|it| it.stage_flags.contains(Stages::VERTEX | Stages::FRAGMENT));
            range.map(|range| (range.stage_flags, range.offset, range.size))
        };
        Some(Self {
            ours,
            theirs,
            is_mixed,
            differ: !are_independent && !is_mixed && !are_alike,
            conflicting_set: (0..ours.sets.len() as u32).find(conflicts).filter(|_| are_independent),
            pushes_differ: are_independent && shared_range(ours) != shared_range(theirs),
        })
    }
}

/// For a library that joins those before it.
pub fn same_layout_as_library(call: &Call, linked: &PipelineDescription, library: &PipelineDescription) {
    let Some(clash) = LayoutClash::find(linked, library) else { return };
    let ours = &clash.ours.base;
    let theirs = &clash.theirs.base;
    rules! { call, PIPELINE, [clash.ours, clash.theirs];
        report "pLibraries-06613" if clash.differ
            => "the libraries have {ours} and {theirs}, which are not defined alike";
        report "pLibraries-06615" if clash.is_mixed
            => "only one of the libraries' {ours} and {theirs} has INDEPENDENT_SETS";
        report "pLibraries-06617" if clash.conflicting_set.is_some()
            => "the libraries' {ours} and {theirs} differ in set {}", clash.conflicting_set.unwrap_or_default();
        report "pLibraries-06621" if clash.pushes_differ
            => "the libraries' {ours} and {theirs} differ in the push constants of both stages";
    }
}

/// For what the structure itself adds to its libraries.
pub fn same_layout_as_own(call: &Call, linked: &PipelineDescription, own: &PipelineDescription) {
    let Some(clash) = LayoutClash::find(linked, own) else { return };
    let ours = &clash.ours.base;
    let theirs = &clash.theirs.base;
    let is_independent = clash.ours.has_independent_sets;
    rules! { call, PIPELINE, [clash.ours, clash.theirs];
        report "flags-06612" if clash.differ || clash.is_mixed && !is_independent
            => "{ours} is not defined like the library's {theirs}";
        report "flags-06614" if clash.is_mixed && is_independent
            => "{ours} has INDEPENDENT_SETS, but the library's {theirs} has not";
        report "flags-06616" if clash.conflicting_set.is_some()
            => "{ours} differs from the library's {theirs} in set {}", clash.conflicting_set.unwrap_or_default();
        report "flags-06620" if clash.pushes_differ
            => "{ours} differs from the library's {theirs} in the push constants of both stages";
    }
}

/// For a pipeline that is no library.
pub fn complete(call: &Call, pipeline: &PipelineDescription) -> Result<()> {
    let lacks = |part| !pipeline.has(part);
    rules! { call, PIPELINE, [];
        refuse "flags-08901" if lacks(Parts::PRE_RASTERIZATION_SHADERS)
            => "nothing defines the vertex shader and its state";
        refuse "flags-08899" if lacks(Parts::VERTEX_INPUT_INTERFACE) => "nothing defines the vertex input";
        refuse "flags-08909"
            if pipeline.may_rasterize() && (lacks(Parts::FRAGMENT_SHADER) || lacks(Parts::FRAGMENT_OUTPUT_INTERFACE))
            => "the pipeline can rasterise, but has only {:?}", pipeline.parts;
    }
    Ok(())
}
