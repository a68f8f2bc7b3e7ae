//! Graphics pipelines that are linked from libraries.

use crate::support::passes::{Pass, RGBA, Subpass};
use crate::support::{Graphics, Rig, binding};
use ash::vk::{self, DescriptorType as Type, GraphicsPipelineLibraryFlagsEXT as Parts, PipelineCreateFlags as Flags};

const INPUT: Parts = Parts::VERTEX_INPUT_INTERFACE;
const VERTEX: Parts = Parts::PRE_RASTERIZATION_SHADERS;
const FRAGMENT: Parts = Parts::FRAGMENT_SHADER;
const OUTPUT: Parts = Parts::FRAGMENT_OUTPUT_INTERFACE;

fn rig() -> Rig {
    Rig::with_features(|features| features.libraries.graphics_pipeline_library = vk::TRUE)
}

fn only(parts: Parts, it: &mut Graphics) {
    it.parts = Some(parts).filter(|parts| !parts.is_empty());
    for (part, source) in [(VERTEX, &mut it.vertex), (FRAGMENT, &mut it.fragment)] {
        source.truncate(if parts.contains(part) { source.len() } else { 0 });
    }
}

fn library(rig: &Rig, parts: Parts, change: impl FnOnce(&mut Graphics)) -> vk::Pipeline {
    rig.graphics(|it| {
        it.flags = Flags::LIBRARY_KHR;
        change(it);
        only(parts, it);
    })
}

fn linked(rig: &Rig, libraries: &[vk::Pipeline]) -> ash::prelude::VkResult<vk::Pipeline> {
    rig.try_graphics(|it| it.libraries = libraries.to_vec())
}

#[test]
fn each_library_brings_only_the_state_of_its_parts() {
    let rig = &rig();
    let wrong_elsewhere = |own: Parts| {
        library(rig, own, |it| {
            it.assembly.topology = if own == INPUT { it.assembly.topology } else { vk::PrimitiveTopology::POINT_LIST };
            it.scissors[0].extent.height = if own == VERTEX { 2 } else { 1 };
            it.blends[0].color_write_mask =
                if own == OUTPUT { vk::ColorComponentFlags::G } else { vk::ColorComponentFlags::R };
            it.dynamic = if own == VERTEX { vec![] } else { vec![vk::DynamicState::VIEWPORT] };
        })
    };
    let [input, vertex, fragment, output] = [INPUT, VERTEX, FRAGMENT, OUTPUT].map(wrong_elsewhere);
    let shaders = library(rig, Parts::empty(), |it| it.libraries = vec![fragment, vertex]);
    let pipeline = linked(rig, &[output, shaders, input]).unwrap();
    [input, vertex, fragment, output, shaders].iter().for_each(|&it| unsafe { rig.destroy_pipeline(it, None) });
    let pixels = rig.render(pipeline, |commands| unsafe { rig.cmd_draw(commands, 3, 1, 0, 0) });
    assert_eq!(pixels, [[[0, 255, 0, 0]; 8], [[0; 4]; 8]].concat());
}

#[test]
fn a_library_may_leave_out_the_sets_of_the_other_stage() {
    let rig = &rig();
    let set_layout =
        rig.plain_set_layout(&[binding(0, Type::UNIFORM_BUFFER, 1).stage_flags(vk::ShaderStageFlags::ALL_GRAPHICS)]);
    let layout = |sets: [vk::DescriptorSetLayout; 2]| {
        let info = vk::PipelineLayoutCreateInfo::default().flags(vk::PipelineLayoutCreateFlags::INDEPENDENT_SETS_EXT);
        unsafe { rig.create_pipeline_layout(&info.set_layouts(&sets), None) }.unwrap()
    };
    let partial = layout([vk::DescriptorSetLayout::null(), set_layout]);
    let source = "layout(set = 1, binding = 0) uniform Tint { vec4 tint; };
        layout(location = 0) out vec4 color; void main() { color = tint; }";
    let fragment = library(rig, FRAGMENT, |it| {
        it.layout = partial;
        it.fragment = source.into();
    });
    let pipeline = rig.graphics(|it| {
        it.layout = layout([set_layout; 2]);
        it.libraries = vec![fragment];
        only(INPUT | VERTEX | OUTPUT, it);
    });
    let set = rig.descriptor_set(set_layout);
    rig.write_buffer(set, 0, Type::UNIFORM_BUFFER, rig.buffer_of(&[0.2f32, 0.4, 0.6, 1.0]).whole());
    let pixels = rig.render(pipeline, |commands| unsafe {
        let sets = [vk::DescriptorSet::null(), set];
        rig.cmd_bind_descriptor_sets(commands, vk::PipelineBindPoint::GRAPHICS, partial, 0, &sets, &[]);
        rig.cmd_draw(commands, 3, 1, 0, 0);
    });
    assert_eq!(pixels, [[51, 102, 153, 255]; 16]);
}

#[test]
fn mistakes_in_linking_are_named() {
    let rig = &rig();
    let [input, vertex, fragment, output] = [INPUT, VERTEX, FRAGMENT, OUTPUT].map(|part| library(rig, part, |_| {}));
    let link = |id, libraries: &[vk::Pipeline]| rig.expect(id, || linked(rig, libraries));
    link("VkPipelineLibraryCreateInfoKHR-pLibraries-03381", &[rig.graphics(|_| {})]);
    link("VkGraphicsPipelineCreateInfo-pLibraries-06611", &[vertex, vertex]);
    link("VkGraphicsPipelineCreateInfo-flags-08901", &[input, fragment, output]);
    link("VkGraphicsPipelineCreateInfo-flags-08899", &[vertex, fragment, output]);
    link("VkGraphicsPipelineCreateInfo-flags-08909", &[input, vertex, fragment]);
    let with_views = library(rig, FRAGMENT, |it| it.rendering.view_mask = 3);
    link("VkGraphicsPipelineCreateInfo-pLibraries-06627", &[input, vertex, output, with_views]);

    let two = Pass::plain().with(|pass| pass.subpasses.push(Subpass::to(&[0])));
    let [two, other] = [two, Pass::of(&[(RGBA, 1)])].map(|pass| rig.render_pass(&pass));
    let made_for = |parts, pass, subpass| {
        library(rig, parts, |it| {
            it.render_pass = pass;
            it.subpass = subpass;
        })
    };
    let most = made_for(INPUT | VERTEX | OUTPUT, two, 0);
    link("VkGraphicsPipelineCreateInfo-renderpass-06625", &[most, fragment]);
    link("VkGraphicsPipelineCreateInfo-renderpass-06624", &[most, made_for(FRAGMENT, other, 0)]);
    link("VkGraphicsPipelineCreateInfo-pLibraries-06623", &[most, made_for(FRAGMENT, two, 1)]);
}

#[test]
fn mistakes_with_one_library_are_named() {
    let rig = &rig();
    let with_both_stages = |parts| {
        rig.try_graphics(|it| {
            it.flags = Flags::LIBRARY_KHR;
            it.parts = Some(parts);
        })
    };
    rig.expect("VkGraphicsPipelineCreateInfo-pStages-06894", || with_both_stages(VERTEX));
    rig.expect("VkGraphicsPipelineCreateInfo-pStages-06895", || with_both_stages(FRAGMENT));
    let input = library(rig, INPUT, |it| it.layout = vk::PipelineLayout::null());
    rig.expect("vkCmdBindPipeline-pipeline-03382", || rig.bind_graphics(rig.begin(), input));
    let without = &Rig::new();
    without.expect("VkGraphicsPipelineCreateInfo-graphicsPipelineLibrary-06606", || library(without, INPUT, |_| {}));
}

#[test]
fn the_layouts_of_both_shaders_have_to_agree() {
    let rig = &rig();
    let stages = vk::ShaderStageFlags::ALL_GRAPHICS;
    let layout = |is_independent: bool, descriptors, push_bytes| {
        let sets = [rig.plain_set_layout(&[binding(0, Type::UNIFORM_BUFFER, descriptors).stage_flags(stages)])];
        let ranges = [vk::PushConstantRange::default().stage_flags(stages).size(push_bytes)];
        let flags =
            if is_independent { vk::PipelineLayoutCreateFlags::INDEPENDENT_SETS_EXT } else { Default::default() };
        let info =
            vk::PipelineLayoutCreateInfo::default().flags(flags).set_layouts(&sets).push_constant_ranges(&ranges);
        unsafe { rig.create_pipeline_layout(&info, None) }.unwrap()
    };
    let join = |own_id, libraries_id, theirs, ours| {
        let vertex = library(rig, VERTEX, |it| it.layout = theirs);
        rig.expect(own_id, || {
            library(rig, FRAGMENT, |it| {
                it.layout = ours;
                it.libraries = vec![vertex];
            })
        });
        let fragment = library(rig, FRAGMENT, |it| it.layout = ours);
        rig.expect(libraries_id, || library(rig, Parts::empty(), |it| it.libraries = vec![fragment, vertex]));
    };
    let plain = layout(false, 1, 64);
    let independent = layout(true, 1, 64);
    join(
        "VkGraphicsPipelineCreateInfo-flags-06612",
        "VkGraphicsPipelineCreateInfo-pLibraries-06613",
        plain,
        layout(false, 2, 64),
    );
    join(
        "VkGraphicsPipelineCreateInfo-flags-06614",
        "VkGraphicsPipelineCreateInfo-pLibraries-06615",
        plain,
        independent,
    );
    join(
        "VkGraphicsPipelineCreateInfo-flags-06616",
        "VkGraphicsPipelineCreateInfo-pLibraries-06617",
        independent,
        layout(true, 2, 64),
    );
    join(
        "VkGraphicsPipelineCreateInfo-flags-06620",
        "VkGraphicsPipelineCreateInfo-pLibraries-06621",
        independent,
        layout(true, 1, 128),
    );
    let vertex = library(rig, VERTEX, |it| it.layout = plain);
    library(rig, FRAGMENT, |it| {
        it.layout = layout(false, 1, 64);
        it.libraries = vec![vertex];
    });
}

#[test]
fn the_views_come_from_the_shaders_and_not_from_the_output() {
    let rig = &rig();
    let shaders = library(rig, INPUT | VERTEX | FRAGMENT, |_| {});
    let output = library(rig, OUTPUT, |it| it.rendering.view_mask = 3);
    let pixels = rig.render(linked(rig, &[shaders, output]).unwrap(), |it| unsafe { rig.cmd_draw(it, 3, 1, 0, 0) });
    assert_eq!(pixels, [[255; 4]; 16]);

    let shaders = library(rig, INPUT | VERTEX | FRAGMENT, |it| it.rendering.view_mask = 1);
    for libraries in [[shaders, output], [output, shaders]] {
        let pipeline = linked(rig, &libraries).unwrap();
        let message = rig
            .expect("vkCmdDraw-viewMask-06178", || rig.render(pipeline, |it| unsafe { rig.cmd_draw(it, 3, 1, 0, 0) }));
        assert!(message.text.contains("made for 0x1"), "{}", message.text);
    }
}
