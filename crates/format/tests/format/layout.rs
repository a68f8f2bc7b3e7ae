use crate::{Image, format, shape};
use ash::vk::{Format as F, ImageAspectFlags as Aspects};
use mofette_format::{Format, Layout, Shape, Surface};

#[test]
fn subresources_tile_the_image_without_overlap() {
    let mut random = fastrand::Rng::with_seed(3);
    for format in Format::all() {
        let extent = [random.u32(1..3000), random.u32(1..300), random.u32(1..4)];
        let shape = Shape { format, extent, levels: random.u32(1..9), layers: random.u32(1..4), samples: 4 };
        let layout = Layout::new(shape).unwrap();
        let mut end = 0;
        for aspect in [Aspects::COLOR, Aspects::DEPTH, Aspects::STENCIL] {
            for level in (0..9).filter_map(|level| layout.level(aspect, level)) {
                assert_eq!((level.offset, level.row_pitch % 64), (end, 0));
                end += level.size;
            }
        }
        assert_eq!(end, layout.size());
    }
}

#[test]
fn a_wider_image_is_never_smaller() {
    let sizes = (1..2100).map(|width| Layout::new(shape(F::R8G8B8A8_UNORM, [width, 64, 1])).unwrap().size());
    assert!(sizes.is_sorted());
}

#[test]
fn the_largest_image_has_four_gibibytes() {
    let largest = shape(F::R32G32B32A32_SFLOAT, [16384, 16384, 1]);
    assert_eq!(Layout::new(largest).unwrap().size(), 1 << 32);
    let huge = Shape { extent: [u32::MAX; 3], layers: u32::MAX, samples: u32::MAX, ..largest };
    for refused in [Shape { levels: 2, ..largest }, Shape { layers: 0, ..largest }, huge] {
        assert!(Layout::new(refused).is_none());
    }
}

#[test]
fn surfaces_stay_inside_their_memory() {
    let image = Image::new(shape(F::R8G8B8A8_UNORM, [16, 4, 1]));
    let whole = *image.surface.get();
    let of = image.surface.get().format();
    assert!(whole.window([15, 3, 0], [1, 1, 1]).is_some());
    for (origin, extent) in
        [([15, 3, 0], [2, 1, 1]), ([0, 0, 1], [1, 1, 1]), ([1, 0, 0], [u32::MAX, 1, 1]), ([0; 3], [0; 3])]
    {
        assert!(whole.window(origin, extent).is_none());
    }
    assert!(Surface::new(whole.memory(), of, [16, 4, 1], 65, 0).is_none());
    assert!(Surface::new(whole.memory(), of, [16, 4, 2], 64, usize::MAX).is_none());
    assert!(whole.reinterpret(format(F::R16_UINT)).is_none());
}

#[test]
fn a_block_can_stand_for_a_texel() {
    let image = Image::new(shape(F::BC1_RGB_UNORM_BLOCK, [9, 4, 1]));
    assert_eq!(image.surface.get().reinterpret(format(F::R32G32_UINT)).unwrap().extent(), [3, 1, 1]);
}
