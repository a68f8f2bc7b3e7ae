use super::*;
use std::sync::atomic::Ordering;

fn numbered(kind: Kind, extent: [u32; 3]) -> Image {
    Image::new(kind, F::R32_SFLOAT, extent, 2, |level, [x, y, slice]| {
        [(1000 * level + 100 * slice + 10 * y + x) as f32; 4]
    })
}

#[test]
fn a_fetch_outside_gives_the_robust_value_and_names_the_lane() {
    let mut image = numbered(Kind::TYPE_2D_ARRAY, [4, 4, 3]);
    image.view.range.base_array_layer = 1;
    image.view.range.layer_count = 2;
    let coords: [&[u32]; 3] = [&[3, 1, 2, u32::MAX, 0, 0], &[2, 1, 0, 0, 0, 0], &[0, 1, 0, 0, 2, 0]];
    let position = Position { coords, level: &[0, 1, 1, 0, 0, 16], sample: &[] };
    let texels = on_every_path(6, |batch, out| assert_eq!(fetch(batch, &image.texture(), &position, out), Some(2)));
    assert_eq!(texels, [123.0, 1211.0, 0.0, 0.0, 0.0, 0.0].map(|red| [red, 0.0, 0.0, 1.0]));
}

#[test]
fn writes_skip_inactive_lanes_and_those_outside() {
    let image = numbered(Kind::TYPE_1D_ARRAY, [4, 1, 2]);
    let batch = Batch { mask: [0b1101, 0, 0, 0], ..Batch::full(SimdPath::best(), 4) };
    let position = Position { coords: [&[0, 1, 4, 3], &[1], &[]], ..Default::default() };
    assert_eq!(write(&batch, &image.texture(), &position, [&words(&[5.0]); 4]), Some(2));
    let row = [0, 1, 2, 3].map(|x| f32::from_bits(image.surface(0).texel([x, 0, 1], 0).unwrap()[0]));
    assert_eq!(row, [5.0, 101.0, 102.0, 5.0]);
}

#[test]
fn sizes_and_atomics_follow_the_kind_of_view() {
    let cubes = numbered(Kind::CUBE_ARRAY, [4, 4, 12]);
    let volume = numbered(Kind::TYPE_3D, [4, 2, 6]);
    assert_eq!(
        [cubes.texture().size(1), volume.texture().size(1), volume.texture().size(2)],
        [[2, 2, 2], [2, 1, 3], [0; 3]]
    );
    let at = |coords| cubes.texture().atomic_texel(coords, 0).map(|word| f32::from_bits(word.load(Ordering::Relaxed)));
    assert_eq!([at([1, 2, 7]), at([1, 2, 12])], [Some(721.0), None]);
    let buffer = Texture::buffer(cubes.bytes.clone().slice(0, 25).unwrap(), Format::of(F::R32G32B32_UINT).unwrap());
    assert_eq!(buffer.size(0)[0], 2);
}

#[test]
fn a_null_descriptor_reads_as_zero() {
    let batch = Batch::full(SimdPath::best(), 2);
    let mut red = [7; 2];
    assert_eq!(fetch(&batch, Texture::NULL, &Position::default(), [&mut red, &mut [], &mut [], &mut []]), None);
    assert_eq!((red, Texture::NULL.size(0), Texture::NULL.levels()), ([0; 2], [0; 3], 0));
    assert!(Texture::NULL.atomic_texel([0; 3], 0).is_none());
}
