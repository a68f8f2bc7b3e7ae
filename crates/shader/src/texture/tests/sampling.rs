use super::*;
use std::array::from_fn;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use vk::SamplerAddressMode as Mode;

const MODES: [Mode; 5] =
    [Mode::REPEAT, Mode::MIRRORED_REPEAT, Mode::CLAMP_TO_EDGE, Mode::CLAMP_TO_BORDER, Mode::MIRROR_CLAMP_TO_EDGE];

const FORMATS: [F; 13] = [
    F::R8_UNORM,
    F::R8G8_UNORM,
    F::R8G8B8_UNORM,
    F::R32_SFLOAT,
    F::R16G16B16_SFLOAT,
    F::R32G32_SFLOAT,
    F::R8G8B8A8_UNORM,
    F::B8G8R8A8_UNORM,
    F::R16G16B16A16_SFLOAT,
    F::R8G8B8A8_SRGB,
    F::R4G4B4A4_UNORM_PACK16,
    F::R32G32B32A32_SFLOAT,
    F::A2B10G10R10_UNORM_PACK32,
];

fn trilinear() -> SamplerState {
    let filter = vk::Filter::LINEAR;
    let mipmap_mode = vk::SamplerMipmapMode::LINEAR;
    SamplerState { mag_filter: filter, min_filter: filter, mipmap_mode, max_lod: 1000.0, ..Default::default() }
}

fn sampled(image: &Image, sampler: &SamplerState, coords: [&[f32]; 3], lookup: Lookup) -> Vec<[f32; 4]> {
    let [s, t, r] = coords.map(words);
    let lookup = Lookup { coords: [&s, &t, &r, &[]], ..lookup };
    on_every_path(s.len(), |batch, out| sample(batch, &image.texture(), sampler, &lookup, out))
}

fn reds(texels: Vec<[f32; 4]>) -> Vec<f32> {
    texels.into_iter().map(|texel| texel[0]).collect()
}

fn wrapped(mode: Mode, texel: i32, size: i32) -> Option<u32> {
    let mirror = |texel: i32| if texel < 0 { -1 - texel } else { texel };
    let texel = match mode {
        Mode::REPEAT => texel.rem_euclid(size),
        Mode::MIRRORED_REPEAT => size - 1 - mirror(texel.rem_euclid(2 * size) - size),
        Mode::CLAMP_TO_EDGE => texel.clamp(0, size - 1),
        Mode::MIRROR_CLAMP_TO_EDGE => mirror(texel).min(size - 1),
        _ => texel,
    };
    (0..size).contains(&texel).then_some(texel as u32)
}

/// One level, filtered one texel at a time.
fn reference(surface: &Surface, axes: usize, sampler: &SamplerState, coords: [f32; 3], offset: [i32; 3]) -> [f32; 4] {
    let mut sum = [0.0; 4];
    let linear = sampler.min_filter == vk::Filter::LINEAR;
    for tap in 0..if linear { 1 << axes } else { 1 } {
        let mut weight = 1.0;
        let mut position = [Some(0); 3];
        for axis in 0..axes {
            let size = surface.extent()[axis] as i32;
            let step = tap >> axis & 1;
            let at = coords[axis] * size as f32 - if linear { 0.5 } else { 0.0 };
            position[axis] = wrapped(sampler.address[axis], at.floor() as i32 + step + offset[axis], size);
            weight *= if linear { 1.0 - (at - at.floor() - step as f32).abs() } else { 1.0 };
        }
        let texel = match position {
            [Some(x), Some(y), Some(z)] => surface.texel([x, y, z], 0).unwrap(),
            _ => from_fn(|channel| match surface.format().channels[channel].bits {
                0 => surface.texel([0; 3], 0).unwrap()[channel],
                _ => sampler.border[channel],
            }),
        };
        sum = from_fn(|channel| sum[channel] + weight * f32::from_bits(texel[channel]));
    }
    sum
}

#[test]
fn every_filter_and_address_mode_agrees_with_plain_arithmetic() {
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..416 {
        let (axes, kind) = [(1, Kind::TYPE_1D), (2, Kind::TYPE_2D), (2, Kind::TYPE_2D), (3, Kind::TYPE_3D)][round % 4];
        let format = FORMATS[round % FORMATS.len()];
        let extent = from_fn(|axis| if axis < axes { random.u32(1..[5, 40, 9][axis]) } else { 1 });
        let image = Image::new(kind, format, extent, 2, |_, _| from_fn(|_| random.f32()));
        let filter = if random.bool() { vk::Filter::LINEAR } else { vk::Filter::NEAREST };
        let address = from_fn(|_| MODES[random.usize(..[3, 5][round / 4 % 2])]);
        let border = from_fn(|_| random.f32().to_bits());
        let sampler = SamplerState { mag_filter: filter, min_filter: filter, address, border, ..trilinear() };
        // These coordinates and levels need no more fraction bits than the sampler has.
        let coords: [Vec<f32>; 3] = from_fn(|_| (0..20).map(|_| random.i32(-600..600) as f32 / 256.0).collect());
        let lods: Vec<f32> = (0..20).map(|_| random.i32(-2..8) as f32 / 4.0).collect();
        let offset: [i32; 3] = if random.bool() { from_fn(|_| random.i32(-32..32)) } else { [0; 3] };
        let lod_words = words(&lods);
        let offset_words = offset.map(|offset| [offset as u32]);
        let offset_lanes = if offset == [0; 3] { Default::default() } else { from_fn(|axis| &offset_words[axis][..]) };
        let lookup = Lookup { lod: Lod::Explicit(&lod_words), offset: offset_lanes, ..Default::default() };
        for (lane, texel) in
            sampled(&image, &sampler, from_fn(|axis| &coords[axis][..]), lookup).into_iter().enumerate()
        {
            let [fine, coarse] = [0, 1].map(|level| {
                reference(&image.surface(level), axes, &sampler, from_fn(|axis| coords[axis][lane]), offset)
            });
            let share = lods[lane].clamp(0.0, 1.0);
            let expected: [f32; 4] = from_fn(|channel| fine[channel] * (1.0 - share) + coarse[channel] * share);
            assert!(
                (0..4).all(|channel| (texel[channel] - expected[channel]).abs() < 1e-5),
                "round {round}: {texel:?} {expected:?}"
            );
        }
    }
}

#[test]
fn a_whole_batch_fills_the_outputs_that_a_swizzle_repeats_or_nobody_wants() {
    use vk::ComponentSwizzle as Swizzle;
    let mut random = fastrand::Rng::with_seed(5);
    for format in [F::B8G8R8A8_UNORM, F::R16G16B16A16_SFLOAT] {
        let mut image = Image::new(Kind::TYPE_2D, format, [9, 7, 1], 2, |_, _| from_fn(|_| random.f32()));
        let [s, t, lod] = from_fn(|_| (0..256).map(|_| random.f32().to_bits()).collect::<Vec<_>>());
        let lookup = Lookup { coords: [&s, &t, &[], &[]], lod: Lod::Explicit(&lod), ..Default::default() };
        let plain = on_every_path(255, |batch, out| sample(batch, &image.texture(), &trilinear(), &lookup, out));
        image.view.swizzle = vk::ComponentMapping { r: Swizzle::G, g: Swizzle::B, b: Swizzle::ONE, a: Swizzle::B };
        let swizzled = on_every_path(256, |batch, [_, green, blue, alpha]| {
            sample(batch, &image.texture(), &trilinear(), &lookup, [&mut [], green, blue, alpha])
        });
        assert_eq!(swizzled[..255], plain.iter().map(|texel| [0.0, texel[2], 1.0, texel[2]]).collect::<Vec<_>>());
    }
}

#[test]
fn the_level_follows_derivatives_bias_and_limits() {
    let image = Image::new(Kind::TYPE_2D, F::R32_SFLOAT, [32, 16, 1], 6, |level, _| [level as f32; 4]);
    let level = |sampler: SamplerState, bias: f32, min_lod: &[f32]| {
        let bias = words(&[bias]);
        let min_lod = words(min_lod);
        let lookup = Lookup { lod: Lod::Implicit { bias: &bias }, min_lod: &min_lod, ..Default::default() };
        sampled(&image, &sampler, [&[0.0, 0.25, 0.0, 0.25], &[0.0, 0.0, 0.125, 0.125], &[]], lookup)[3][0]
    };
    assert_eq!(level(trilinear(), 0.0, &[]), 3.0);
    assert_eq!(level(SamplerState { lod_bias: -1.0, ..trilinear() }, 0.25, &[]), 2.25);
    assert_eq!(level(SamplerState { max_lod: 1.5, ..trilinear() }, 0.0, &[]), 1.5);
    assert_eq!(level(trilinear(), 0.0, &[4.5]), 4.5);
    assert_eq!(level(SamplerState { mipmap_mode: vk::SamplerMipmapMode::NEAREST, ..trilinear() }, 0.5, &[]), 3.0);
    assert_eq!(level(SamplerState { max_anisotropy: 16.0, ..trilinear() }, 0.0, &[]), 1.0);
    assert_eq!(level(SamplerState { max_anisotropy: 2.0, ..trilinear() }, 0.0, &[]), 2.0);
    let step = words(&[3.0]);
    let lookup = Lookup { lod: Lod::Gradient { dx: [&step, &[], &[]], dy: Default::default() }, ..Default::default() };
    let queried = on_every_path(1, |batch, [level, lod, ..]| {
        query_lod(batch, &image.texture(), &trilinear(), &lookup, [level, lod])
    })[0];
    assert!(queried[0] == 5.0 && (queried[1] - 96f32.log2()).abs() < 1e-4);
}

#[test]
fn compressed_images_are_filtered_like_their_texels() {
    let mut random = fastrand::Rng::with_seed(4);
    for format in [F::BC1_RGB_UNORM_BLOCK, F::BC3_SRGB_BLOCK, F::EAC_R11G11_SNORM_BLOCK, F::ASTC_6X5_UNORM_BLOCK] {
        let image = Image::new(Kind::TYPE_2D, format, [45, 23, 1], 1, |_, _| [0.0; 4]);
        image.memory().write(0, &(0..image.layout.size()).map(|_| random.u8(..)).collect::<Vec<_>>());
        let coords: [Vec<f32>; 2] = from_fn(|_| (0..200).map(|_| random.i32(0..256) as f32 / 256.0).collect());
        for (lane, texel) in
            sampled(&image, &trilinear(), [&coords[0], &coords[1], &[]], Lookup::default()).into_iter().enumerate()
        {
            let expected =
                reference(&image.surface(0), 2, &trilinear(), [coords[0][lane], coords[1][lane], 0.0], [0; 3]);
            assert!(
                (0..4).all(|channel| (texel[channel] - expected[channel]).abs() < 1e-5),
                "{format:?}: {texel:?} {expected:?}"
            );
        }
    }
}

#[test]
fn anisotropic_probes_average_along_the_longer_derivative() {
    let image = Image::new(Kind::TYPE_2D, F::R32_SFLOAT, [8, 2, 1], 1, |_, [x, y, _]| [(1 << x << (8 * y)) as f32; 4]);
    let lengths = words(&[0.5, 0.25, 0.125]);
    let lookup =
        Lookup { lod: Lod::Gradient { dx: [&lengths, &[], &[]], dy: Default::default() }, ..Default::default() };
    let texels = sampled(
        &image,
        &SamplerState { max_anisotropy: 4.0, ..trilinear() },
        [&[0.25, 0.25, 0.3125], &[0.25], &[]],
        lookup,
    );
    assert_eq!(reds(texels), [15.0 / 4.0, 3.0, 4.0]);
    let nearest = SamplerState { max_anisotropy: 2.0, min_filter: vk::Filter::NEAREST, ..trilinear() };
    assert_eq!(reds(sampled(&image, &nearest, [&[0.3125], &[0.25], &[]], lookup))[0], (2.0 + 8.0) / 2.0);
}

#[test]
fn cubes_have_no_seams() {
    let mut random = fastrand::Rng::with_seed(2);
    let faces =
        Image::new(Kind::CUBE, F::R32_SFLOAT, [2, 2, 6], 1, |_, [x, y, face]| [(face * 4 + y * 2 + x) as f32; 4]);
    let centres: [&[f32]; 3] =
        [&[2.0, -2.0, 1.0, 1.0, 1.0, 1.0], &[1.0, 1.0, 2.0, -2.0, 1.0, 1.0], &[1.0, 1.0, 1.0, 1.0, 2.0, -2.0]];
    assert_eq!(reds(sampled(&faces, &trilinear(), centres, Lookup::default())), [0.0, 5.0, 11.0, 13.0, 17.0, 20.0]);
    let noise = Image::new(Kind::CUBE, F::R32_SFLOAT, [3, 3, 6], 1, |_, _| [random.f32(); 4]);
    for _ in 0..100 {
        // Three directions that each lean to another axis, at an edge or at a corner.
        let mut on_edge = from_fn::<_, 3, _>(|_| if random.bool() { 1.0 } else { -1.0 });
        on_edge[random.usize(..3)] *= (random.f32() * 1.3).min(1.0);
        let coords: [[f32; 3]; 3] =
            from_fn(|axis| from_fn(|lane| on_edge[axis] * if lane == axis { 1.0001 } else { 1.0 }));
        let values = reds(sampled(&noise, &trilinear(), from_fn(|axis| &coords[axis][..]), Lookup::default()));
        assert!(values.iter().all(|value| (value - values[0]).abs() < 0.01), "{on_edge:?}: {values:?}");
    }
}

#[test]
fn gathers_comparisons_and_reductions_see_the_same_four_texels() {
    let mut image = Image::new(Kind::TYPE_2D, F::D32_SFLOAT, [2, 2, 1], 1, |_, [x, y, _]| [(1 + x + 2 * y) as f32; 4]);
    let middle = words(&[0.5]);
    let dref = words(&[1.5]);
    let lookup = Lookup { coords: [&middle, &middle, &[], &[]], ..Default::default() };
    let red = |sampler: SamplerState, lookup| sampled(&image, &sampler, [&[0.5], &[0.5], &[]], lookup)[0][0];
    assert_eq!(
        red(SamplerState { compare: Some(vk::CompareOp::LESS), ..trilinear() }, Lookup { dref: &dref, ..lookup }),
        0.75
    );
    assert_eq!(red(SamplerState { reduction: vk::SamplerReductionMode::MIN, ..trilinear() }, lookup), 1.0);
    assert_eq!(red(SamplerState { reduction: vk::SamplerReductionMode::MAX, ..trilinear() }, lookup), 4.0);
    image.view.swizzle.b = vk::ComponentSwizzle::R;
    let gathered = |component| {
        on_every_path(1, |batch, out| gather(batch, &image.texture(), &trilinear(), &lookup, component, out))[0]
    };
    assert_eq!([1, 2, 3].map(gathered), [[0.0; 4], [3.0, 4.0, 2.0, 1.0], [1.0; 4]]);
}

#[test]
fn wild_operands_are_harmless_and_lanes_do_not_affect_each_other() {
    let mut random = fastrand::Rng::with_seed(3);
    for round in 0..60 {
        let kind = Kind::from_raw(round % 7);
        let format = [F::R8G8B8A8_UNORM, F::R16G16_SNORM, F::R8_UINT][round as usize % 3];
        let image = Image::new(kind, format, [3, 3, 6], 2, |_, _| from_fn(|_| random.f32()));
        let address = from_fn(|_| MODES[random.usize(..5)]);
        let unnormalized = random.u8(..4) == 0;
        let sampler =
            SamplerState { address, unnormalized, max_anisotropy: 4.0, mag_filter: vk::Filter::NEAREST, ..trilinear() };
        let wild = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 1e30, -1e30, -0.0, 1e-40];
        let mut value = || wild.get(random.usize(..20)).copied().unwrap_or(random.f32() * 2.0 - 1.0).to_bits();
        let operands: [Vec<u32>; 5] = from_fn(|_| (0..16).map(|_| value()).collect());
        let run = |lanes: std::ops::Range<usize>| {
            let [s, t, r, layer, step] = operands.each_ref().map(|operand| &operand[lanes.clone()]);
            let lod = Lod::Gradient { dx: [step; 3], dy: Default::default() };
            let offset = [if round % 2 == 0 { step } else { &[] }; 3];
            let lookup = Lookup { coords: [s, t, r, layer], lod, offset, ..Default::default() };
            on_every_path(lanes.len(), |batch, out| sample(batch, &image.texture(), &sampler, &lookup, out))
        };
        let lane = random.usize(..16);
        let texels: Vec<_> = run(0..16).into_iter().map(|texel| texel.map(f32::to_bits)).collect();
        assert_eq!(texels[lane], run(lane..lane + 1)[0].map(f32::to_bits), "round {round}");
        // `scripts/arm` compares these lines between CPUs.
        println!("digest {round} {:x}", BuildHasherDefault::<DefaultHasher>::new().hash_one(&texels));
    }
}
