//! Rules for how a draw's pipeline and state fit the subpass that it is in. They run when one of those has changed.

use super::graphics_state::is_second_source;
use crate::call::Call;
use crate::execute::commands::draw_rules::DRAWS;
use crate::handle::ObjectBase;
use crate::objects::graphics::{DynamicState, GraphicsPipeline, GraphicsState};
use crate::objects::pass::{CurrentPass, Signature};
use crate::objects::shader::locations;
use ash::vk::{self, ImageAspectFlags as Aspects};
use mofette_format::Format;
use mofette_raster::GraphicsStage;

/// `state` is the pipeline's, with the dynamic values put in.
pub fn all(call: &Call, base: &ObjectBase, pipeline: &GraphicsPipeline, state: &GraphicsState, pass: &CurrentPass) {
    same_pass(call, base, pipeline, pass);
    if !state.rasterization.discards {
        attachments(call, base, state, &pass.signature);
        if state.blend.uses_factor(&pass.signature, is_second_source) {
            second_source(call, base, pipeline);
        }
    }
}

fn same_pass(call: &Call, base: &ObjectBase, pipeline: &GraphicsPipeline, pass: &CurrentPass) {
    let target = &pipeline.target;
    match (&target.render_pass, &pass.render_pass) {
        (Some(own), Some(current)) => {
            let difference = own.incompatibility(current);
            rules! { call, DRAWS, [base];
                report "renderPass-02684" if difference.is_some()
                    => "the render pass does not fit the one that the pipeline is made for: {}",
                        difference.as_deref().unwrap_or_default();
                report "subpass-02685" if target.subpass != pass.subpass
                    => "this is subpass {}, but the pipeline is made for subpass {}", pass.subpass, target.subpass;
            }
        }
        (None, None) => formats(call, base, pipeline, pass),
        (own, _) => {
            rules! { call, DRAWS, [base];
                report "renderPass-02684" if own.is_none()
                    => "a render pass object is active, but the pipeline is made for dynamic rendering";
                report "renderPass-06198" if own.is_some()
                    => "dynamic rendering is active, but the pipeline is made for a render pass object";
            }
        }
    }
}

fn attachments(call: &Call, base: &ObjectBase, state: &GraphicsState, signature: &Signature) {
    let samples = state.multisample.samples.as_raw();
    let writes_depth = signature.depth.is_some() && state.tests.tests_depth && state.tests.writes_depth;
    let writes_stencil = signature.stencil.is_some() && state.tests.writes_stencil();
    rules! { call, DRAWS, [base];
        report "None-08644" if signature.samples.is_some_and(|wanted| wanted != samples)
            => "the pipeline rasterises {samples} samples, but the attachments have {}", signature.samples.unwrap_or(0);
        report "None-06886" if writes_depth && signature.read_only.contains(Aspects::DEPTH)
            => "depth is written, but its layout is a read-only one";
        report "None-06887" if writes_stencil && signature.read_only.contains(Aspects::STENCIL)
            => "stencil is written, but its layout is a read-only one";
    }
}

fn second_source(call: &Call, base: &ObjectBase, pipeline: &GraphicsPipeline) {
    let Some(fragment) = &pipeline.link.programs[GraphicsStage::Fragment] else { return };
    let last = locations(&fragment.program.reflection().outputs).map(|(location, _)| location).max();
    let limit = call.limits().max_fragment_dual_src_attachments;
    rules! { call, DRAWS, [base];
        report "maxFragmentDualSrcAttachments-09239" if last >= Some(limit)
            => "blending uses a second source and the shader writes location {}, \
                but maxFragmentDualSrcAttachments is {limit}",
                last.unwrap_or(0);
    }
}

fn formats(call: &Call, base: &ObjectBase, pipeline: &GraphicsPipeline, pass: &CurrentPass) {
    let own = &*pipeline.target.signature;
    let current = &*pass.signature;
    rules! { call, DRAWS, [base];
        report "viewMask-06178" if own.view_mask != current.view_mask
            => "viewMask is {:#x}, but the pipeline is made for {:#x}", current.view_mask, own.view_mask;
    }
    // The formats of such a pipeline were never read.
    if pipeline.state.rasterization.discards && pipeline.fixed.contains(DynamicState::DiscardEnable) {
        return;
    }
    let depth = Formats::new(current.depth, own.depth);
    let stencil = Formats::new(current.stencil, own.stencil);
    rules! { call, DRAWS, [base];
        report "colorAttachmentCount-06179" if own.colors.len() != current.colors.len()
            => "there are {} colour attachments, but the pipeline is made for {}",
                current.colors.len(), own.colors.len();
        report "dynamicRenderingUnusedAttachments-08914" if depth.is_other()
            => "the depth attachment is {:?}, but the pipeline is made for {:?}", depth.attached, depth.expected;
        report "dynamicRenderingUnusedAttachments-08913" if depth.is_missing()
            => "there is no depth attachment, but the pipeline is made for {:?}", depth.expected;
        report "dynamicRenderingUnusedAttachments-08917" if stencil.is_other()
            => "the stencil attachment is {:?}, but the pipeline is made for {:?}", stencil.attached, stencil.expected;
        report "dynamicRenderingUnusedAttachments-08916" if stencil.is_missing()
            => "there is no stencil attachment, but the pipeline is made for {:?}", stencil.expected;
    }
    for (index, (&attached, &expected)) in current.colors.iter().zip(&own.colors).enumerate() {
        let color = Formats::new(attached, expected);
        rules! { call, DRAWS, [base];
            report "dynamicRenderingUnusedAttachments-08910" if color.is_other()
                => "colour attachment {index} is {:?}, but the pipeline is made for {:?}",
                    color.attached, color.expected;
            report "dynamicRenderingUnusedAttachments-08912" if color.is_missing()
                => "there is no colour attachment {index}, but the pipeline is made for {:?}", color.expected;
        }
    }
}

/// Of one attachment of dynamic rendering. Either is `UNDEFINED` for none.
struct Formats {
    attached: vk::Format,
    expected: vk::Format,
}

impl Formats {
    fn new(attached: Option<&Format>, expected: Option<&Format>) -> Self {
        let name = |format: Option<&Format>| format.map_or(vk::Format::UNDEFINED, |format| format.vk);
        Self { attached: name(attached), expected: name(expected) }
    }

    fn is_other(&self) -> bool {
        self.attached != self.expected && self.attached != vk::Format::UNDEFINED
    }

    fn is_missing(&self) -> bool {
        self.attached != self.expected && self.attached == vk::Format::UNDEFINED
    }
}
