//! Rules for putting a graphics pipeline together from libraries.

use super::graphics_state::PIPELINE;
use crate::call::Call;
use crate::objects::descriptor::PipelineLayout;
use crate::objects::graphics::Description;
use crate::objects::pipeline::{Pipeline, PipelineKind};
use crate::report::{Ensured, Result};
use ash::vk::{GraphicsPipelineLibraryFlagsEXT as Parts, ShaderStageFlags as Stages};

/// Gives what the library defines. `defined` are the parts that come from elsewhere.
pub fn library<'a>(call: &Call, pipeline: &'a Pipeline, defined: Parts) -> Result<&'a Description> {
    let library = if let PipelineKind::Library(library) = &pipeline.kind { Some(&**library) } else { None };
    let twice = library.map_or(Parts::empty(), |library| library.parts & defined);
    rules! { call, PIPELINE, [pipeline];
        refuse "VkPipelineLibraryCreateInfoKHR-pLibraries-03381" if library.is_none() => "the pipeline was not created as a library";
        refuse "pLibraries-06611" if !twice.is_empty() => "the library has {twice:?}, which the structure or another library defines too";
    }
    library.ensured()
}

/// For two descriptions that go into one pipeline.
pub fn same_target(call: &Call, ours: &Description, theirs: &Description) -> Result<()> {
    let Some((ours, theirs)) = ours.target.as_ref().zip(theirs.target.as_ref()) else { return Ok(()) };
    let passes = ours.render_pass.as_ref().zip(theirs.render_pass.as_ref());
    let (difference, views) =
        (passes.and_then(|(ours, theirs)| ours.incompatibility(theirs)), ours.signature.view_mask);
    rules! { call, PIPELINE, [];
        refuse "renderpass-06625" if ours.render_pass.is_some() != theirs.render_pass.is_some()
            => "one part is made for a render pass, and another for dynamic rendering";
        report "renderpass-06624" if difference.is_some() => "the render passes of two parts differ: {}", difference.unwrap_or_default();
        report "pLibraries-06623" if ours.subpass != theirs.subpass
            => "one part is made for subpass {}, and another for subpass {}", ours.subpass, theirs.subpass;
        report "pLibraries-06627" if passes.is_none() && views != theirs.signature.view_mask
            => "one part has the viewMask {views:#x}, and another {:#x}", theirs.signature.view_mask;
    }
    Ok(())
}

/// For the layouts of a vertex and a fragment shader that meet when `added` joins the libraries so far.
pub fn same_layout(call: &Call, linked: &Description, added: &Description, is_library: bool) {
    let pair = linked.geometry.shader.as_ref().zip(added.shading.shader.as_ref());
    let pair = pair.or(linked.shading.shader.as_ref().zip(added.geometry.shader.as_ref()));
    let Some((theirs, ours)) = pair.map(|(theirs, ours)| (&*theirs.layout, &*ours.layout)) else { return };
    let are_independent = ours.has_independent_sets && theirs.has_independent_sets;
    let is_mixed = ours.has_independent_sets != theirs.has_independent_sets;
    let identity =
        |layout: &PipelineLayout| (layout.push_identity, layout.sets.len(), layout.set_identities.last().copied());
    let differ = !are_independent && !is_mixed && identity(ours) != identity(theirs);
    let conflicts =
        |number: &u32| ours.set(*number).zip(theirs.set(*number)).is_some_and(|(a, b)| a.identity != b.identity);
    let conflict = (0..ours.sets.len() as u32).find(conflicts).filter(|_| are_independent);
    let for_both = |layout: &PipelineLayout| {
        let range = layout.push_ranges.iter().find(|it| it.stage_flags.contains(Stages::VERTEX | Stages::FRAGMENT));
        range.map(|range| (range.stage_flags, range.offset, range.size))
    };
    let pushes_differ = are_independent && for_both(ours) != for_both(theirs);
    let (our_name, their_name, set) = (&ours.base, &theirs.base, conflict.unwrap_or_default());
    if is_library {
        rules! { call, PIPELINE, [ours, theirs];
            report "pLibraries-06613" if differ => "the libraries have {our_name} and {their_name}, which are not defined alike";
            report "pLibraries-06615" if is_mixed => "only one of the libraries' {our_name} and {their_name} has INDEPENDENT_SETS";
            report "pLibraries-06617" if conflict.is_some() => "the libraries' {our_name} and {their_name} differ in set {set}";
            report "pLibraries-06621" if pushes_differ => "the libraries' {our_name} and {their_name} differ in the push constants of both stages";
        }
        return;
    }
    rules! { call, PIPELINE, [ours, theirs];
        report "flags-06612" if differ || is_mixed && !ours.has_independent_sets => "{our_name} is not defined like the library's {their_name}";
        report "flags-06614" if is_mixed && ours.has_independent_sets => "{our_name} has INDEPENDENT_SETS, but the library's {their_name} has not";
        report "flags-06616" if conflict.is_some() => "{our_name} differs from the library's {their_name} in set {set}";
        report "flags-06620" if pushes_differ => "{our_name} differs from the library's {their_name} in the push constants of both stages";
    }
}

/// For a pipeline that is no library.
pub fn complete(call: &Call, pipeline: &Description) -> Result<()> {
    let lacks = |part| !pipeline.has(part);
    rules! { call, PIPELINE, [];
        refuse "flags-08901" if lacks(Parts::PRE_RASTERIZATION_SHADERS) => "nothing defines the vertex shader and its state";
        refuse "flags-08898" if lacks(Parts::VERTEX_INPUT_INTERFACE) => "nothing defines the vertex input";
        refuse "flags-08909" if pipeline.may_rasterize() && (lacks(Parts::FRAGMENT_SHADER) || lacks(Parts::FRAGMENT_OUTPUT_INTERFACE))
            => "the pipeline can rasterise, but has only {:?}", pipeline.parts;
    }
    Ok(())
}
