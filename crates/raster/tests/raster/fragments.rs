//! Interpolation, tests and blending.

use crate::scene::{PerLane, Scene, smooth};
use ash::vk::{self, BlendFactor, CompareOp, Format, StencilOp};
use mofette_raster::{DepthBias, FragmentInput, Location};
use std::sync::Arc;

#[track_caller]
fn assert_near(actual: [f32; 4], expected: [f32; 4], tolerance: f32) {
    assert!((0..4).all(|index| (actual[index] - expected[index]).abs() <= tolerance), "{actual:?} is not {expected:?}");
}

#[test]
fn inputs_are_linear_in_clip_space_or_on_the_screen_also_when_clipped() {
    for far_z in [3.0, 4.0] {
        let mut scene = Scene::new([4, 1], 1);
        let perspective = smooth(4, true, Location::Center);
        let linear = smooth(4, false, Location::Center);
        scene.interface().fragment.inputs =
            vec![perspective, linear, FragmentInput::Coordinate(0), FragmentInput::Coordinate(3)];
        let mut vertices = Scene::cover(0.0, [0.0; 4]);
        vertices[1] = [9.0, -3.0, far_z, 3.0, 1.0, 0.0, 0.0, 0.0];
        scene.draw(&vertices);
        let along = 2.5 / 8.0;
        let inverse_w = 1.0 - along + along / 3.0;
        assert_near(scene.pixel(2, 0), [along / 3.0 / inverse_w, along, 2.5, inverse_w], 1e-3);
    }
}

#[test]
fn centroids_stay_inside_and_samples_are_shaded_where_they_are() {
    for (per_sample, expected) in [(false, [0.375, 0.0, 0.375, 0.0]), (true, [0.375, 0.0, 0.125, 0.0])] {
        let mut scene = Scene::new([1, 1], 4);
        scene.interface().fragment.inputs[0] = smooth(4, true, Location::Centroid);
        scene.interface().fragment.inputs[1] = FragmentInput::SampleMask;
        scene.state.multisample.sample_shading = per_sample;
        scene.draw(&[[0.5, -9.0], [0.5, 9.0], [-7.5, 0.0]].map(|[x, y]| scene.at(x, y, 0.0, x)));
        assert_near(scene.reds().try_into().unwrap(), expected, 1e-5);
        assert_eq!(scene.texel([0, 0, 0], 2)[1], if per_sample { 0b100 } else { 0b101 });
    }
}

#[test]
fn masks_and_alpha_remove_samples() {
    let mut scene = Scene::new([1, 1], 4);
    scene.state.multisample.mask = 0b1110;
    scene.state.multisample.alpha_to_coverage = true;
    scene.state.multisample.alpha_to_one = true;
    scene.draw(&Scene::cover(0.0, [1.0, 0.0, 0.0, 0.75]));
    assert_eq!(scene.reds(), [0.0, 1.0, 1.0, 0.0]);
    assert_eq!(scene.texel([0, 0, 0], 1)[3], 1f32.to_bits());
    assert_eq!(scene.renderer.counts().samples_passed, 2);
}

#[test]
fn the_nearest_fragment_that_is_kept_wins_in_every_depth_format() {
    for format in [Format::D16_UNORM, Format::X8_D24_UNORM_PACK32, Format::D32_SFLOAT] {
        for (size, discards) in [(1, false), (1, true), (21, false), (21, true)] {
            let mut scene = Scene::new([size, size], 1);
            let depth = scene.depth(format, 1.0, CompareOp::LESS);
            scene.interface().fragment.discards = discards;
            scene.fragment =
                Arc::new(PerLane(4, move |color: &[f32]| (!discards || color[0] != 4.0).then(|| color.to_vec())));
            let layers = [(0.75, 1.0), (0.5, 2.0), (0.625, 3.0), (0.25, 4.0), (0.5, 5.0)];
            scene.draw(layers.map(|(z, value)| Scene::cover(z, [value; 4])).as_flattened());
            let (color, z) = if discards { (2.0, 0.5) } else { (4.0, 0.25) };
            assert!(scene.reds().iter().all(|&red| red == color), "{format:?}, {size}, {discards}");
            assert!((f32::from_bits(depth.get().texel([0, size / 2, 0], 0).unwrap()[0]) - z).abs() < 1e-4);
        }
    }
}

#[test]
fn depth_is_biased_clamped_and_bounded() {
    let mut scene = Scene::new([1, 1], 1);
    let depth = scene.depth(Format::D32_SFLOAT, 0.0, CompareOp::ALWAYS);
    let stored = |scene: &mut Scene| {
        scene.draw(&Scene::cover(0.5, [1.0; 4]));
        f32::from_bits(depth.get().texel([0; 3], 0).unwrap()[0])
    };
    scene.state.rasterization.depth_bias = Some(DepthBias { constant: (1 << 22) as f32, clamp: 0.0, slope: 5.0 });
    assert_eq!(stored(&mut scene), 0.75);
    scene.state.rasterization.depth_bias = Some(DepthBias { constant: 1e9, clamp: 0.125, slope: 0.0 });
    assert_eq!(stored(&mut scene), 0.625);
    scene.state.rasterization.depth_clamp = true;
    scene.state.viewports[0].max_depth = 0.125;
    scene.state.depth_stencil.depth_bounds = Some([0.0, 0.5]);
    assert_eq!(stored(&mut scene), 0.625);
    scene.state.depth_stencil.depth_bounds = Some([0.5, 1.0]);
    assert_eq!(stored(&mut scene), 0.125);
}

#[test]
fn each_outcome_and_face_has_its_stencil_operation() {
    for late in [false, true] {
        let mut scene = Scene::new([9, 9], 1);
        scene.depth(Format::D16_UNORM, 0.5, CompareOp::LESS_OR_EQUAL);
        let stencil = scene.surface(Format::S8_UINT);
        scene.targets.stencil = Some(stencil.clone());
        scene.interface().fragment.discards = late;
        let back = vk::StencilOpState {
            fail_op: StencilOp::INVERT,
            pass_op: StencilOp::INCREMENT_AND_WRAP,
            depth_fail_op: StencilOp::REPLACE,
            compare_op: CompareOp::GREATER,
            compare_mask: 0xf,
            write_mask: 0x7f,
            reference: 0x13,
        };
        scene.state.depth_stencil.stencil = Some([back.fail_op(StencilOp::DECREMENT_AND_CLAMP), back]);
        let (near, far) = (Scene::cover(0.25, [1.0; 4]), Scene::cover(0.75, [1.0; 4]));
        // 0, then 1, 2, 0x13, 0x6c and 0x6b.
        scene.draw([near, near, far, near, [near[0], near[2], near[1]]].as_flattened());
        assert_eq!([[2, 2, 0], [8, 8, 0]].map(|pixel| stencil.get().texel(pixel, 0).unwrap()[0]), [0x6b; 2]);
    }
}

#[test]
fn every_blend_factor_gives_its_product() {
    let source = [0.2, 0.4, 0.6, 0.8];
    let target = [0.6, 1.0, 0.2, 0.4];
    let constant = [0.1, 0.3, 0.5, 0.7];
    let second = [source[3], source[2], source[1], source[0]];
    let pair = |color: [f32; 4]| [color, color.map(|value| 1.0 - value)];
    let alpha = |color: [f32; 4]| pair([color[3]; 4]);
    let plain =
        [pair([0.0; 4]), pair(source), pair(target), alpha(source), alpha(target), pair(constant), alpha(constant)];
    let factors = [plain.as_flattened(), &[[0.6, 0.6, 0.6, 1.0]], &pair(second), &alpha(second)].concat();
    for format in [Format::B8G8R8A8_UNORM, Format::R16G16B16A16_SFLOAT, Format::R8G8B8A8_SRGB] {
        for (raw, factor) in factors.iter().enumerate() {
            let mut scene = Scene::new([4, 4], 1);
            let surface = scene.surface(format);
            scene.targets.colors[0] = Some(surface.clone());
            scene.renderer.clear(surface.clone(), scene.targets.area, target.map(f32::to_bits));
            scene.state.blend_constants = constant;
            scene.interface().fragment.second_color = [3, 2, 1, 0].map(Some);
            scene.blend(BlendFactor::from_raw(raw as i32), BlendFactor::ONE_MINUS_SRC_ALPHA);
            scene.draw(&Scene::cover(0.0, source));
            assert_near(
                scene.pixel(3, 1),
                [0, 1, 2, 3].map(|index| source[index] * factor[index] + target[index] * 0.2),
                0.006,
            );
        }
    }
}

#[test]
fn logic_operations_and_write_masks_work_on_bits() {
    let (s, t) = (0b1100u8, 0b1010u8);
    let results =
        [0, s & t, s & !t, s, !s & t, t, s ^ t, s | t, !(s | t), !(s ^ t), !t, s | !t, !s, !s | t, !(s & t), !0];
    for (op, result) in results.into_iter().enumerate() {
        let mut scene = Scene::new([4, 4], 1);
        let surface = scene.surface(Format::R8G8_UINT);
        scene.targets.colors[0] = Some(surface.clone());
        scene.renderer.clear(surface.clone(), scene.targets.area, [t.into(); 4]);
        scene.interface().fragment.inputs = vec![FragmentInput::Constant(s.into()); 4];
        scene.state.logic_op = Some(vk::LogicOp::from_raw(op as i32));
        scene.state.blend[0].color_write_mask = vk::ColorComponentFlags::G;
        scene.draw(&Scene::cover(0.0, [0.0; 4]));
        assert_eq!(scene.texel([1, 2, 0], 0)[..2], [t.into(), result.into()], "operation {op}");
    }
}
