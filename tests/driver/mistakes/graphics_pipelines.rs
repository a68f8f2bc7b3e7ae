//! The stages, pointers and flags of graphics pipelines.

use crate::support::*;
use ash::vk::{self, Format};
use ash::vk::{PrimitiveTopology as Topology, ShaderStageFlags as Stage, VertexInputRate as Rate};
use std::ptr::null;

/// Has only what the plain pipeline needs.
pub fn plain_rig() -> Rig {
    Rig::with_features(|all| {
        *all = Features::default();
        all.v13.dynamic_rendering = vk::TRUE;
    })
}

#[track_caller]
pub fn breaks(rig: &Rig, ids: &[&str], change: impl FnOnce(&mut Graphics)) {
    rig.expect_all(ids, || rig.try_graphics(change));
}

/// The structures that the rig lends are its own, and may be changed.
fn edit<'a, T>(structure: *const T) -> &'a mut T {
    unsafe { &mut *structure.cast_mut() }
}

/// A render pass with one colour attachment, and one for depth unless that format is `UNDEFINED`.
pub fn render_pass(rig: &Rig, color: Format, depth: Format, subpasses: usize) -> vk::RenderPass {
    let layout = vk::ImageLayout::GENERAL;
    let plain = vk::AttachmentDescription::default()
        .samples(vk::SampleCountFlags::TYPE_1)
        .initial_layout(layout)
        .final_layout(layout);
    let attachments: Vec<_> =
        [color, depth].into_iter().filter(|it| *it != Format::UNDEFINED).map(|it| plain.format(it)).collect();
    let colors = [vk::AttachmentReference { attachment: 0, layout }];
    let depth =
        vk::AttachmentReference { attachment: if attachments.len() == 2 { 1 } else { vk::ATTACHMENT_UNUSED }, layout };
    let subpasses =
        vec![vk::SubpassDescription::default().color_attachments(&colors).depth_stencil_attachment(&depth); subpasses];
    let info = vk::RenderPassCreateInfo::default().attachments(&attachments).subpasses(&subpasses);
    unsafe { rig.create_render_pass(&info, None) }.unwrap()
}

#[test]
fn stages_and_null_pointers() {
    let rig = Rig::new();
    let patched = |id, patch: fn(&mut vk::GraphicsPipelineCreateInfo)| breaks(&rig, &[id], |it| it.patch = Some(patch));
    patched("VkGraphicsPipelineCreateInfo-stageCount-09530", |it| it.stage_count = 0);
    patched("VkGraphicsPipelineCreateInfo-pStages-06600", |it| it.p_stages = null());
    patched("VkGraphicsPipelineCreateInfo-pStages-00729", |it| edit(it.p_stages).stage = Stage::TESSELLATION_CONTROL);
    patched("VkGraphicsPipelineCreateInfo-pStages-00730", |it| {
        edit(it.p_stages).stage = Stage::TESSELLATION_EVALUATION
    });
    patched("VkGraphicsPipelineCreateInfo-pStages-06896", |it| edit(it.p_stages).stage = Stage::COMPUTE);
    patched("VkGraphicsPipelineCreateInfo-stage-06897", |it| edit(it.p_stages).stage = Stage::FRAGMENT);
    patched("VkGraphicsPipelineCreateInfo-stage-02096", |it| {
        it.p_stages = it.p_stages.wrapping_add(1);
        it.stage_count = 1;
    });
    patched("VkGraphicsPipelineCreateInfo-pStages-02097", |it| it.p_vertex_input_state = null());
    patched("VkGraphicsPipelineCreateInfo-dynamicPrimitiveTopologyUnrestricted-09031", |it| {
        it.p_input_assembly_state = null()
    });
    patched("VkGraphicsPipelineCreateInfo-pRasterizationState-06601", |it| it.p_rasterization_state = null());
    patched("VkGraphicsPipelineCreateInfo-rasterizerDiscardEnable-09024", |it| it.p_viewport_state = null());
    patched("VkGraphicsPipelineCreateInfo-pMultisampleState-09026", |it| it.p_multisample_state = null());
    patched("VkGraphicsPipelineCreateInfo-pDynamicStates-04130", |it| edit(it.p_viewport_state).p_viewports = null());
    patched("VkGraphicsPipelineCreateInfo-pDynamicStates-04131", |it| edit(it.p_viewport_state).p_scissors = null());
    patched("VkGraphicsPipelineCreateInfo-renderPass-09037", |it| it.p_color_blend_state = null());
}

#[test]
fn ignored_pointers_are_not_followed() {
    Rig::new().graphics(|it| {
        it.rasterization.rasterizer_discard_enable = vk::TRUE;
        it.patch = Some(|it| {
            it.p_viewport_state = std::ptr::dangling();
            it.p_multisample_state = std::ptr::dangling();
            it.p_depth_stencil_state = std::ptr::dangling();
            it.p_color_blend_state = std::ptr::dangling();
            it.p_tessellation_state = std::ptr::dangling();
        });
    });
}

#[test]
fn shader_interfaces() {
    breaks(&plain_rig(), &["VkGraphicsPipelineCreateInfo-topology-08773"], |it| {
        it.assembly.topology = Topology::POINT_LIST
    });
    let rig = Rig::new();
    let reads = |id, kind: &str, format| {
        breaks(&rig, &[id], |it| {
            it.vertex = format!("layout(location = 0) in {kind} x; void main() {{ gl_Position = vec4(x); }}");
            Some(format)
                .into_iter()
                .filter(|it| *it != Format::UNDEFINED)
                .for_each(|format| it.attribute(format, 8, Rate::VERTEX));
        });
    };
    reads("VkGraphicsPipelineCreateInfo-Input-07904", "float", Format::UNDEFINED);
    reads("VkGraphicsPipelineCreateInfo-Input-08733", "float", Format::R32_UINT);
    reads("VkGraphicsPipelineCreateInfo-pVertexInputState-08930", "double", Format::R32G32_SFLOAT);
    let passes = |id, output: &str| {
        breaks(&rig, &[id], |it| {
            it.vertex = format!("{output} void main() {{ x = 1; }}");
            it.fragment = "layout(location = 0) in float x; void main() { gl_FragDepth = x; }".into();
        });
    };
    passes("RuntimeSpirv-OpEntryPoint-08743", "layout(location = 1) out float x;");
    passes("RuntimeSpirv-OpEntryPoint-07754", "layout(location = 0) out int x;");
    passes("RuntimeSpirv-Location-06272", "layout(location = 0) out float x; layout(location = 32) out float y;");
    breaks(&plain_rig(), &["RuntimeSpirv-maintenance4-06817"], |it| {
        it.vertex = "layout(location = 0) out vec3 x; void main() { x = vec3(1); }".into();
        it.fragment = "layout(location = 0) in vec2 x; void main() { gl_FragDepth = x.y; }".into();
    });
}

#[test]
fn stages_that_the_device_lacks() {
    fn add(info: &mut vk::GraphicsPipelineCreateInfo, stages: &[Stage]) {
        let vertex = unsafe { *info.p_stages };
        let all = Vec::from_iter([Stage::VERTEX].iter().chain(stages).map(|stage| vertex.stage(*stage)));
        *info = info.stages(all.leak());
    }
    let rig = Rig::new();
    breaks(&rig, &["VkPipelineShaderStageCreateInfo-stage-00704"], |it| {
        it.patch = Some(|info| add(info, &[Stage::GEOMETRY]))
    });
    breaks(&rig, &["VkPipelineShaderStageCreateInfo-stage-00705"], |it| {
        it.patch = Some(|info| add(info, &[Stage::TESSELLATION_CONTROL, Stage::TESSELLATION_EVALUATION]))
    });
    breaks(&rig, &["VkPipelineShaderStageCreateInfo-stage-parameter"], |it| {
        it.patch = Some(|info| add(info, &[Stage::MESH_EXT]))
    });
}

#[test]
fn layouts_flags_stores_and_bind_points() {
    let rig = plain_rig();
    breaks(&rig, &["VkGraphicsPipelineCreateInfo-layout-06602"], |it| it.layout = vk::PipelineLayout::null());
    breaks(&rig, &["VkGraphicsPipelineCreateInfo-flags-00764"], |it| {
        it.patch = Some(|info| info.flags = vk::PipelineCreateFlags::DISPATCH_BASE)
    });
    let layout = rig.pipeline_layout(&[rig.set_layout(&[vk::DescriptorType::STORAGE_BUFFER])], 0);
    let stores = "layout(binding = 0) buffer Result { uint result; }; void main() { result = 1; }";
    breaks(&rig, &["RuntimeSpirv-NonWritable-06340"], |it| {
        it.layout = layout;
        it.fragment = stores.into();
    });
    breaks(&rig, &["RuntimeSpirv-NonWritable-06341"], |it| {
        it.layout = layout;
        it.vertex = stores.into();
    });
    let pipeline = rig.graphics(|_| {});
    rig.expect("vkCmdBindPipeline-pipelineBindPoint-00779", || unsafe {
        rig.cmd_bind_pipeline(rig.begin(), COMPUTE, pipeline)
    });
}

#[test]
fn derivatives() {
    let rig = plain_rig();
    let derived = |ids: &[&str], patch: fn(&mut vk::GraphicsPipelineCreateInfo)| {
        rig.expect_of("VkGraphicsPipelineCreateInfo", ids, || {
            rig.graphics(|it| {
                it.flags = vk::PipelineCreateFlags::DERIVATIVE;
                it.patch = Some(patch);
            })
        });
    };
    derived(&["flags-07984"], |it| it.base_pipeline_index = -1);
    derived(&["flags-07985"], |it| it.base_pipeline_index = 1);
    derived(&["flags-07986", "vkCreateGraphicsPipelines-flags-00720"], |it| {
        it.base_pipeline_handle = vk::Handle::from_raw(77)
    });
}

#[test]
fn update_after_bind_limits_hold_only_where_the_feature_is_offered() {
    let layout_on = |rig: &Rig| {
        let flags = vk::DescriptorSetLayoutCreateFlags::UPDATE_AFTER_BIND_POOL;
        let set = rig.set_layout_with(flags, &[binding(0, vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC, 17)], &[]);
        rig.pipeline_layout(&[set.unwrap()], 0)
    };
    layout_on(&Rig::with_profile("hide.features = ['descriptorBindingUniformBufferUpdateAfterBind']"));
    let rig = Rig::new();
    rig.expect("VkPipelineLayoutCreateInfo-pSetLayouts-03038", || layout_on(&rig));
}
