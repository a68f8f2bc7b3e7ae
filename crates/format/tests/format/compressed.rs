use crate::{Image, format, shape};
use ash::vk::{Filter, Format as F};
use mofette_format::{Format, blit};
use mofette_parallel::SimdPath;

/// One texel of one block, on a scale up to `largest`.
fn texel(of: F, block: &[u8], [x, y]: [u32; 2], largest: f32) -> [i32; 4] {
    let image = Image::new(shape(of, [format(of).block[0], format(of).block[1], 1]));
    image.surface.get().memory().write(0, block);
    image.floats([x, y, 0]).map(|value| (value * largest).round() as i32)
}

#[test]
fn bc1_has_a_clear_texel_only_with_alpha() {
    let block = [0x1f, 0x00, 0x00, 0xf8, 0b1110_0100, 0, 0, 0];
    let row = |of| [0, 1, 2, 3].map(|x| texel(of, &block, [x, 0], 2.0));
    assert_eq!(row(F::BC1_RGBA_UNORM_BLOCK), [[0, 0, 2, 2], [2, 0, 0, 2], [1, 0, 1, 2], [0, 0, 0, 0]]);
    assert_eq!(row(F::BC1_RGB_UNORM_BLOCK)[3], [0, 0, 0, 2]);
}

#[test]
fn single_channels_keep_more_than_eight_bits() {
    assert_eq!(texel(F::BC4_UNORM_BLOCK, &[1, 0, 2, 0, 0, 0, 0, 0], [0, 0], 255.0 * 7.0)[0], 6);
    // Base 100 and the step -3, with the multiplier 0 that stands for an eighth.
    assert_eq!(texel(F::EAC_R11_UNORM_BLOCK, &[100, 0, 0, 0, 0, 0, 0, 0], [0, 0], 2047.0)[0], 801);
    assert_eq!(texel(F::EAC_R11_SNORM_BLOCK, &[156, 0x20, 0, 0, 0, 0, 0, 0], [0, 0], 1023.0)[0], -848);
}

#[test]
fn etc2_steps_from_the_base_of_each_half() {
    // Bases 0x8 and 0x4 side by side, with tables 0 and 7. Texel (3, 0) takes the large step up.
    let block = [0x84, 0x84, 0x84, 0b0001_1100, 0, 0, 0x10, 0];
    let at = |position| texel(F::ETC2_R8G8B8_UNORM_BLOCK, &block, position, 255.0)[0];
    assert_eq!([[0, 3], [2, 0], [3, 0]].map(at), [0x88 + 2, 0x44 + 47, 0x44 + 183]);
}

#[test]
fn astc_blends_end_points_and_shows_errors_in_magenta() {
    let at = |block: u128, position| texel(F::ASTC_4X4_UNORM_BLOCK, &block.to_le_bytes(), position, 255.0);
    let constant = 0xffff_0000_8080_4040_ffff_ffff_ffff_fdfc;
    assert_eq!(at(constant, [1, 2]), [64, 128, 0, 255]);
    // 4 by 4 weights of two bits between the greys 10 and 202. The first three weights are 3, 0 and 1.
    let greys = 0x42 | 10 << 17 | 202 << 25 | 0b11_00_10 << 122;
    assert_eq!([0, 1, 2].map(|x| at(greys, [x, 0])[0]), [202, 10, 73]);
    for illegal in [0, constant | 0x200, greys | 15 << 13] {
        assert_eq!(at(illegal, [0, 0]), [255, 0, 255, 255]);
    }
}

#[test]
fn any_block_decodes_the_same_alone_and_in_a_vector() {
    let mut random = fastrand::Rng::with_seed(5);
    for format in Format::all().iter().filter(|format| format.is_compressed()) {
        let source = Image::random(shape(format.vk, [96, 48, 1]), random.u64(..));
        let target = Image::new(shape(F::R32G32B32A32_SFLOAT, [96, 48, 1]));
        let corners = [[0; 3], [96, 48, 1]];
        blit(None, SimdPath::best(), (source.surface.get(), corners), (target.surface.get(), corners), Filter::NEAREST);
        for _ in 0..50 {
            let position = [random.u32(..96), random.u32(..48), 0];
            assert_eq!(source.surface.get().texel(position, 0), target.surface.get().texel(position, 0), "{format}");
        }
    }
}
