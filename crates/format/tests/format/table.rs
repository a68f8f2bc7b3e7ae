use crate::format;
use ash::vk::{Format as F, FormatFeatureFlags2 as Features, ImageAspectFlags as Aspects, ImageTiling};
use mofette_format::{Format, Numeric};

#[test]
fn names_give_the_layout() {
    let layout = |of| (format(of).bytes, format(of).channels.map(|channel| (channel.offset, channel.bits)));
    assert_eq!(layout(F::B8G8R8A8_SRGB), (4, [(16, 8), (8, 8), (0, 8), (24, 8)]));
    assert_eq!(layout(F::A2R10G10B10_UINT_PACK32), (4, [(20, 10), (10, 10), (0, 10), (30, 2)]));
    assert_eq!(layout(F::R5G6B5_UNORM_PACK16), (2, [(11, 5), (5, 6), (0, 5), (0, 0)]));
    assert_eq!(layout(F::R32G32B32_SINT), (12, [(0, 32), (32, 32), (64, 32), (0, 0)]));
    assert_eq!(layout(F::X8_D24_UNORM_PACK32), (4, [(0, 24), (0, 0), (0, 0), (0, 0)]));
    assert_eq!(layout(F::A8_UNORM_KHR), (1, [(0, 0), (0, 0), (0, 0), (0, 8)]));
    assert_eq!(
        [F::D16_UNORM_S8_UINT, F::D24_UNORM_S8_UINT, F::D32_SFLOAT_S8_UINT].map(|of| format(of).bytes),
        [3, 4, 5]
    );
    let astc = format(F::ASTC_10X6_SRGB_BLOCK);
    assert_eq!((astc.block, astc.bytes, astc.numeric), ([10, 6], 16, Numeric::Srgb));
    assert_eq!(astc.to_string(), "VK_FORMAT_ASTC_10x6_SRGB_BLOCK");
}

#[test]
fn every_row_is_found_and_nothing_else() {
    assert!(Format::all().iter().all(|row| Format::of(row.vk) == Some(row)));
    assert!((1..=184).all(|value| Format::of(F::from_raw(value)).is_some()));
    for unknown in [F::UNDEFINED, F::from_raw(185), F::from_raw(-1), F::G8B8G8R8_422_UNORM] {
        assert_eq!(Format::of(unknown), None);
    }
}

#[test]
fn depth_and_stencil_are_separate_planes() {
    let both = format(F::D24_UNORM_S8_UINT);
    assert_eq!(both.plane(Aspects::DEPTH), Some(format(F::X8_D24_UNORM_PACK32)));
    assert_eq!(both.plane(Aspects::STENCIL), Some(format(F::S8_UINT)));
    assert_eq!([Aspects::COLOR, both.aspects, Aspects::empty()].map(|aspect| both.plane(aspect)), [None; 3]);
}

#[test]
fn classes_follow_size_except_for_special_formats() {
    let compatible = |a, b| format(a).is_compatible(format(b));
    assert!(compatible(F::R32_SFLOAT, F::E5B9G9R9_UFLOAT_PACK32));
    assert!(compatible(F::BC6H_UFLOAT_BLOCK, F::BC6H_SFLOAT_BLOCK));
    assert!(!compatible(F::BC1_RGB_UNORM_BLOCK, F::BC1_RGBA_UNORM_BLOCK));
    assert!(!compatible(F::R32_SFLOAT, F::D32_SFLOAT));
    assert!(!compatible(F::D32_SFLOAT_S8_UINT, F::D32_SFLOAT));
    assert!(!compatible(F::R8_UNORM, F::A8_UNORM_KHR));
}

#[test]
fn features_suit_the_kind_of_format() {
    let optimal = |of| format(of).image_features(ImageTiling::OPTIMAL);
    assert!(optimal(F::R32_UINT).contains(Features::STORAGE_IMAGE_ATOMIC | Features::COLOR_ATTACHMENT));
    assert!(!optimal(F::R32_UINT).intersects(Features::COLOR_ATTACHMENT_BLEND | Features::SAMPLED_IMAGE_FILTER_LINEAR));
    assert!(!optimal(F::A2B10G10R10_SINT_PACK32).intersects(Features::BLIT_DST | Features::STORAGE_IMAGE));
    assert!(!optimal(F::BC7_SRGB_BLOCK).contains(Features::BLIT_DST));
    assert!(optimal(F::R64_UINT).is_empty() && format(F::D16_UNORM).image_features(ImageTiling::LINEAR).is_empty());
    assert_eq!(format(F::R8G8B8_SSCALED).buffer_features(), Features::VERTEX_BUFFER);
}
