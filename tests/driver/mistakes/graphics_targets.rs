//! How graphics pipelines fit the attachments that they are made for.

use super::graphics_pipelines::{breaks, plain_rig, render_pass};
use crate::support::*;
use ash::vk::{self, Format};
use std::ptr::null;

#[test]
fn formats_of_dynamic_rendering() {
    breaks(&Rig::bare(), &["VkGraphicsPipelineCreateInfo-dynamicRendering-06576"], |_| {});
    let rig = plain_rig();
    let unknown = Format::from_raw(999);
    let formats = |id, depth, stencil| {
        breaks(&rig, &[id], |it| {
            it.rendering = it.rendering.depth_attachment_format(depth).stencil_attachment_format(stencil)
        })
    };
    formats("VkGraphicsPipelineCreateInfo-renderPass-06583", unknown, Format::UNDEFINED);
    formats("VkGraphicsPipelineCreateInfo-renderPass-06584", Format::UNDEFINED, unknown);
    formats("VkGraphicsPipelineCreateInfo-renderPass-06585", Format::R8_UNORM, Format::UNDEFINED);
    formats("VkGraphicsPipelineCreateInfo-renderPass-06586", Format::UNDEFINED, Format::R8_UINT);
    formats("VkGraphicsPipelineCreateInfo-renderPass-06587", Format::S8_UINT, Format::UNDEFINED);
    formats("VkGraphicsPipelineCreateInfo-renderPass-06588", Format::UNDEFINED, Format::D16_UNORM);
    formats("VkGraphicsPipelineCreateInfo-renderPass-06589", Format::D16_UNORM, Format::S8_UINT);
    breaks(&rig, &["VkGraphicsPipelineCreateInfo-renderPass-06580"], |it| it.colors[0] = unknown);
    breaks(&rig, &["VkGraphicsPipelineCreateInfo-renderPass-06582"], |it| it.colors[0] = Format::BC1_RGB_UNORM_BLOCK);
    breaks(&rig, &["VkGraphicsPipelineCreateInfo-renderPass-06579"], |it| {
        it.colors = vec![];
        it.rendering.color_attachment_count = 1;
    });
    breaks(&rig, &["VkPipelineRenderingCreateInfo-colorAttachmentCount-09533"], |it| it.colors = it.colors.repeat(9));
    breaks(
        &rig,
        &["VkGraphicsPipelineCreateInfo-multiview-06577", "VkGraphicsPipelineCreateInfo-renderPass-06578"],
        |it| it.rendering.view_mask = 1 << 31,
    );
    breaks(&rig, &["VkGraphicsPipelineCreateInfo-renderPass-09033"], |it| {
        it.rendering.depth_attachment_format = Format::D16_UNORM;
        it.patch = Some(|it| it.p_depth_stencil_state = null());
    });
}

#[test]
fn subpasses() {
    let rig = Rig::new();
    let pass = render_pass(&rig, Format::R8_UINT, Format::D16_UNORM, 1);
    let in_pass = |id, change: fn(&mut Graphics)| {
        breaks(&rig, &[id], |it| {
            it.render_pass = pass;
            it.fragment = "layout(location = 0) out uint value; void main() { value = 1; }".into();
            change(it);
        });
    };
    in_pass("VkGraphicsPipelineCreateInfo-renderPass-06603", |it| it.render_pass = vk::Handle::from_raw(77));
    in_pass("VkGraphicsPipelineCreateInfo-renderPass-06046", |it| it.subpass = 1);
    in_pass("VkGraphicsPipelineCreateInfo-renderPass-09028", |it| {
        it.patch = Some(|it| it.p_depth_stencil_state = null())
    });
    in_pass("VkGraphicsPipelineCreateInfo-renderPass-09030", |it| {
        it.patch = Some(|it| it.p_color_blend_state = null())
    });
    in_pass("VkGraphicsPipelineCreateInfo-renderPass-07609", |it| it.blends.clear());
    in_pass("VkGraphicsPipelineCreateInfo-renderPass-06041", |it| it.blends[0].blend_enable = 1);
    in_pass("VkGraphicsPipelineCreateInfo-multisampledRenderToSingleSampled-06853", |it| {
        it.multisample.rasterization_samples = vk::SampleCountFlags::TYPE_4
    });

    let layout = rig.pipeline_layout(&[rig.set_layout(&[vk::DescriptorType::INPUT_ATTACHMENT])], 0);
    let reads = "layout(input_attachment_index = 0, binding = 0) uniform subpassInput earlier;
        void main() { gl_FragDepth = subpassLoad(earlier).x; }";
    for (id, pass) in [
        ("VkGraphicsPipelineCreateInfo-renderPass-06038", pass),
        ("VkGraphicsPipelineCreateInfo-renderPass-06061", vk::RenderPass::null()),
    ] {
        breaks(&rig, &[id], |it| {
            it.render_pass = pass;
            it.layout = layout;
            it.fragment = reads.into();
        });
    }

    let subpasses = [vk::SubpassDescription::default()];
    let mut views = vk::RenderPassMultiviewCreateInfo::default().view_masks(&[3]);
    let info = vk::RenderPassCreateInfo::default().subpasses(&subpasses).push_next(&mut views);
    let picks = "#extension GL_ARB_shader_viewport_layer_array : require\nvoid main() { gl_Layer = 1; }";
    for (id, pass) in [
        ("VkGraphicsPipelineCreateInfo-renderPass-06050", unsafe { rig.create_render_pass(&info, None) }.unwrap()),
        ("VkGraphicsPipelineCreateInfo-renderPass-06059", vk::RenderPass::null()),
    ] {
        breaks(&rig, &[id], |it| {
            it.render_pass = pass;
            it.rendering.view_mask = 3;
            it.vertex = picks.into();
        });
    }
}
