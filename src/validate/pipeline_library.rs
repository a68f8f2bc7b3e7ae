//! Rules for putting a graphics pipeline together from libraries.

use super::graphics_state::PIPELINE;
use crate::call::{Call, REFUSED, Result};
use crate::graphics::Description;
use crate::pipeline::{Pipeline, PipelineKind};
use ash::vk::GraphicsPipelineLibraryFlagsEXT as Parts;

/// Gives what the library defines. `defined` are the parts that come from elsewhere.
pub fn library<'a>(call: &Call, pipeline: &'a Pipeline, defined: Parts) -> Result<&'a Description> {
    let library = if let PipelineKind::Library(library) = &pipeline.kind { Some(&**library) } else { None };
    let twice = library.map_or(Parts::empty(), |library| library.parts & defined);
    rules! { call, PIPELINE, [pipeline];
        refuse "VkPipelineLibraryCreateInfoKHR-pLibraries-03381" if library.is_none() => "the pipeline was not created as a library";
        refuse "pLibraries-06611" if !twice.is_empty() => "the library has {twice:?}, which the structure or another library defines too";
    }
    library.ok_or(REFUSED)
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
