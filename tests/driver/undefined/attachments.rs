//! Attachments after `DONT_CARE`, and what draws, clears and resolves make of them.

use super::{VALUE, checked, twins};
use crate::support::passes::{RGBA, Target, color, depth_stencil, rendering};
use crate::support::{Graphics, Rig};
use ash::vk::{self, AttachmentLoadOp as Load, AttachmentStoreOp as Store, BlendFactor, CompareOp, Format};

fn pass(rig: &Rig, info: &vk::RenderingInfo, pipeline: Option<vk::Pipeline>) {
    rig.run(|commands| {
        rig.in_rendering(commands, info, || {
            if let Some(pipeline) = pipeline {
                rig.bind_graphics(commands, pipeline);
                unsafe { rig.cmd_draw(commands, 3, 1, 0, 0) };
            }
        });
    });
}

fn named_target(rig: &Rig, format: Format, samples: u32) -> Target {
    let target = rig.target(format, samples);
    rig.name(target.image.handle, "scene");
    target
}

#[test]
fn what_a_pass_did_not_store_is_loaded_and_read_back() {
    checked(|rig| {
        let origin = "\"scene\", whose contents vkCmdEndRendering discarded with storeOp DONT_CARE";
        let pixels = twins(rig, VALUE, &["vkCmdCopyImageToBuffer", origin], |is_faulty| {
            let target = named_target(rig, RGBA, 1);
            let store = if is_faulty { Store::DONT_CARE } else { Store::STORE };
            pass(rig, &rendering(&[target.cleared(color([1.0; 4])).store_op(store)]), None);
            pass(rig, &rendering(&[target.attachment().load_op(Load::LOAD)]), None);
            rig.assert_no_errors();
            rig.download::<u32>(&target.image)
        });
        assert_eq!(pixels, [u32::MAX; 16]);
    });
}

#[test]
fn a_draw_defines_what_it_covers_and_replaces() {
    checked(|rig| {
        let changes: [fn(&mut Graphics, bool); 3] = [
            |all, is_faulty| all.scissors[0].extent.height -= u32::from(is_faulty),
            |all, is_faulty| {
                all.blends[0].color_write_mask = vk::ColorComponentFlags::from_raw(15 >> u32::from(is_faulty))
            },
            |all, is_faulty| {
                let blend = all.blends[0].blend_enable(true).src_color_blend_factor(BlendFactor::SRC_ALPHA);
                all.blends[0] = blend.dst_color_blend_factor(BlendFactor::ONE_MINUS_SRC_ALPHA);
                let alpha = if is_faulty { 0.5 } else { 1.0 };
                all.fragment = format!("layout(location = 0) out vec4 color; void main() {{ color = vec4({alpha}); }}");
            },
        ];
        for change in changes {
            twins(rig, VALUE, &["vkCmdBeginRendering discarded with loadOp DONT_CARE"], |is_faulty| {
                let target = named_target(rig, RGBA, 1);
                let pipeline = rig.graphics(|all| change(all, is_faulty));
                pass(rig, &rendering(&[target.attachment().load_op(Load::DONT_CARE)]), Some(pipeline));
                rig.download::<u32>(&target.image)
            });
        }
    });
}

#[test]
fn a_clear_inside_a_pass_comes_after_the_draws_before_it() {
    checked(|rig| {
        let pipeline = rig.graphics(|all| {
            all.fragment = "layout(location = 0) out vec4 color; void main() { vec4 unset; color = unset; }".into();
        });
        twins(rig, VALUE, &["\"unset\""], |is_faulty| {
            let target = named_target(rig, RGBA, 1);
            let rect = vk::Extent2D { width: 4, height: 4 - u32::from(is_faulty) }.into();
            rig.run(|commands| {
                rig.in_rendering(commands, &rendering(&[target.cleared(color([0.0; 4]))]), || unsafe {
                    rig.bind_graphics(commands, pipeline);
                    rig.cmd_draw(commands, 3, 1, 0, 0);
                    rig.clear_rect(commands, vk::ImageAspectFlags::COLOR, color([0.0; 4]), rect);
                });
            });
            rig.download::<u32>(&target.image)
        });
    });
}

#[test]
fn a_resolve_needs_every_sample() {
    checked(|rig| {
        twins(rig, VALUE, &["\"scene\"", "loadOp DONT_CARE"], |is_faulty| {
            let samples = named_target(rig, RGBA, 4);
            let resolved = rig.target(RGBA, 1);
            let pipeline = rig.graphics(|all| {
                all.multisample.rasterization_samples = vk::SampleCountFlags::TYPE_4;
                all.multisample.p_sample_mask = if is_faulty { &7 } else { &15 };
            });
            let attachment = samples.resolved(vk::ResolveModeFlags::AVERAGE, &resolved);
            pass(rig, &rendering(&[attachment.load_op(Load::DONT_CARE).store_op(Store::DONT_CARE)]), Some(pipeline));
            rig.download::<u32>(&resolved.image)
        });
    });
}

#[test]
fn a_depth_or_stencil_test_meets_an_attachment_that_was_not_cleared() {
    checked(|rig| {
        for (format, usage) in [(Format::D32_SFLOAT, "the depth test"), (Format::S8_UINT, "the stencil test")] {
            let is_depth = format == Format::D32_SFLOAT;
            let run = |loads: Load, compares: &[CompareOp]| {
                let target = named_target(rig, format, 1);
                let colors = [rig.target(RGBA, 1).cleared(color([0.0; 4]))];
                for (index, &compare) in compares.iter().enumerate() {
                    let pipeline = rig.graphics(|all| {
                        let face = vk::StencilOpState::default().compare_op(compare).pass_op(vk::StencilOp::REPLACE);
                        let face = face.compare_mask(0xff).write_mask(0xff);
                        let depth = all.depth_stencil.depth_test_enable(is_depth).depth_write_enable(is_depth);
                        all.depth_stencil =
                            depth.depth_compare_op(compare).stencil_test_enable(!is_depth).front(face).back(face);
                        let formats = &mut all.rendering;
                        *if is_depth {
                            &mut formats.depth_attachment_format
                        } else {
                            &mut formats.stencil_attachment_format
                        } = format;
                    });
                    let attachment =
                        target.cleared(depth_stencil(1.0, 0)).load_op(if index == 0 { loads } else { Load::LOAD });
                    let info = rendering(&colors);
                    let info = if is_depth {
                        info.depth_attachment(&attachment)
                    } else {
                        info.stencil_attachment(&attachment)
                    };
                    pass(rig, &info, Some(pipeline));
                }
            };
            twins(rig, VALUE, &[usage, "vkCmdDraw", "fragment (0, 0)", "\"scene\""], |is_faulty| {
                run(if is_faulty { Load::DONT_CARE } else { Load::CLEAR }, &[CompareOp::LESS]);
            });
            run(Load::DONT_CARE, &[CompareOp::ALWAYS, CompareOp::LESS]);
            rig.assert_no_errors();
        }
    });
}
