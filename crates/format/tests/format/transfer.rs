use crate::{Image, shape};
use ash::vk::{Filter, Format as F, ResolveModeFlags as Mode};
use mofette_format::{Shape, blit, clear, copy, resolve};
use mofette_parallel::{Pool, SimdPath};

fn row_of(values: &[f32]) -> Image {
    let image = Image::new(shape(F::R32_SFLOAT, [values.len() as u32, 1, 1]));
    image.surface.get().memory().write(0, &values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>());
    image
}

#[test]
fn clear_and_copy_touch_only_their_window() {
    let pool = Pool::new(3);
    let shape = Shape { layers: 2, samples: 4, ..shape(F::R16G16_UINT, [300, 70, 1]) };
    let source = Image::new(shape);
    let target = Image::new(shape);
    clear(Some(&pool), &source.surface.get().window([1, 1, 1], [297, 68, 1]).unwrap(), [7, 9, 0, 0]);
    copy(Some(&pool), source.surface.get(), target.surface.get());
    assert!(source.bytes.get().to_vec() == target.bytes.get().to_vec());
    assert_eq!(target.bytes.get().to_vec().iter().filter(|&&byte| byte == 9).count(), 297 * 68 * 4);
    let at = |position| target.surface.get().texel(position, 3).unwrap()[0];
    assert_eq!([[1, 1, 1], [297, 68, 1], [298, 68, 1], [0, 1, 1], [1, 1, 0]].map(at), [7, 7, 0, 0, 0]);
}

#[test]
fn blits_scale_and_mirror() {
    let source = row_of(&[0.0, 4.0, 8.0, 16.0]);
    let run = |from: [i32; 2], to: [i32; 2], filter| {
        let target = row_of(&[-1.0; 4]);
        let corners = |[a, b]: [i32; 2]| [[a, 0, 0], [b, 1, 1]];
        blit(
            None,
            SimdPath::best(),
            (source.surface.get(), corners(from)),
            (target.surface.get(), corners(to)),
            filter,
        );
        [0, 1, 2, 3].map(|x| target.floats([x, 0, 0])[0])
    };
    assert_eq!(run([0, 4], [4, 0], Filter::NEAREST), [16.0, 8.0, 4.0, 0.0]);
    assert_eq!(run([4, 1], [3, 0], Filter::LINEAR), [4.0, 8.0, 16.0, -1.0]);
    assert_eq!(run([0, 4], [1, 3], Filter::LINEAR), [-1.0, 2.0, 12.0, -1.0]);
    assert_eq!(run([0, 2], [0, 4], Filter::LINEAR), [0.0, 1.0, 3.0, 5.0]);
    assert_eq!(run([i32::MIN, i32::MAX], [0, 4], Filter::NEAREST), [0.0, 0.0, 16.0, 16.0]);
    assert_eq!(run([0, 4], [0, 5], Filter::NEAREST), [-1.0; 4]);
}

#[test]
fn blits_are_the_same_on_every_path_and_thread_count() {
    for of in [F::R8G8B8A8_SRGB, F::ASTC_5X4_UNORM_BLOCK] {
        let source = Image::random(shape(of, [37, 29, 3]), 4);
        let run = |path, threads| {
            let target = Image::new(shape(F::R16G16B16A16_SFLOAT, [70, 64, 2]));
            let from = [[36, 1, 0], [2, 29, 3]];
            let to = [[0; 3], [70, 64, 2]];
            blit(
                Some(&Pool::new(threads)),
                path,
                (source.surface.get(), from),
                (target.surface.get(), to),
                Filter::LINEAR,
            );
            target.bytes.get().to_vec()
        };
        let expected = run(SimdPath::best(), 1);
        assert!(expected.iter().any(|&byte| byte != 0) && SimdPath::available().all(|path| run(path, 3) == expected));
    }
}

#[test]
fn every_resolve_mode_combines_the_samples() {
    for (of, samples, mode, expected) in [
        (F::R8G8B8A8_UNORM, [10, 20, 30, 255], Mode::AVERAGE, 79),
        (F::R8G8B8A8_SRGB, [0, 0, 255, 255], Mode::AVERAGE, 188),
        (F::R8_UINT, [5, 1, 9, 3], Mode::AVERAGE, 5),
        (F::D16_UNORM, [5, 1, 9, 5], Mode::AVERAGE, 5),
        (F::D16_UNORM, [5, 1, 9, 3], Mode::MIN, 1),
        (F::S8_UINT, [5, 1, 9, 3], Mode::MAX, 9),
        (F::S8_UINT, [5, 1, 9, 3], Mode::SAMPLE_ZERO, 5),
    ] {
        let source = Image::new(Shape { samples: 4, ..shape(of, [19, 2, 1]) });
        let target = Image::new(shape(of, [19, 2, 1]));
        for (sample, value) in (0..).zip(samples) {
            source.surface.get().memory().write(source.surface.get().offset([18, 1, 0], sample), &[value]);
        }
        resolve(None, SimdPath::best(), source.surface.get(), target.surface.get(), mode);
        assert_eq!(
            target.bytes.get().to_vec()[target.surface.get().offset([18, 1, 0], 0)],
            expected,
            "{of:?} {mode:?}"
        );
    }
}
