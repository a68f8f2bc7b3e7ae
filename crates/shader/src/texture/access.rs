//! Reads and writes of single texels, by integer coordinates.
//!
//! A texel outside the view is never touched. Vulkan spec, "Image Coordinate Validation" and "Robust Image
//! Access".

use super::Texture;
use super::view::Level;
use mofette_format::Batch;
use mofette_format::lanes;
use mofette_parallel::dispatch;
use mofette_parallel::fearless_simd::{mask32x16, prelude::*, u32x16};

/// The texel that each lane names.
#[derive(Clone, Copy, Default)]
pub struct Position<'a> {
    /// As in SPIR-V: the layer, or the face of a cube, comes last.
    pub coords: [&'a [u32]; 3],
    /// The level within the view.
    pub level: &'a [u32],
    /// The sample.
    pub sample: &'a [u32],
}

/// Reads a texel for each lane, and returns the first active lane that names none.
///
/// Such lanes get zero, with an alpha of one if the format has no alpha.
pub fn fetch(batch: &Batch, texture: &Texture, position: &Position, mut out: [&mut [u32]; 4]) -> Option<usize> {
    let Some(format) = texture.format else {
        zero(batch, &mut out);
        return None;
    };
    let mut first_outside = None;
    dispatch!(batch.simd, simd => for (first, active) in batch.vectors() {
        let (level, coords, inside) = locate(simd, texture, position, (first, active), &mut first_outside);
        lanes::store(&mut out, first, texture.swizzled(level.load(format, texture.memory(), coords, inside)));
    });
    first_outside
}

/// Writes a texel for each active lane, and returns the first that names none. Such lanes write nothing.
pub fn write(batch: &Batch, texture: &Texture, position: &Position, values: [&[u32]; 4]) -> Option<usize> {
    let format = texture.format.filter(|format| !format.is_compressed())?;
    let mut first_outside = None;
    dispatch!(batch.simd, simd => for (first, active) in batch.vectors() {
        let (level, coords, inside) = locate(simd, texture, position, (first, active), &mut first_outside);
        let words = format.pack(lanes::load_all(simd, values, first));
        texture.memory().scatter(level.offsets(coords, format.bytes), inside, format.bytes, words);
    });
    first_outside
}

pub(super) fn zero(batch: &Batch, out: &mut [&mut [u32]]) {
    out.iter_mut().for_each(|output| output.iter_mut().take(batch.lanes).for_each(|lane| *lane = 0));
}

#[inline(always)]
pub(super) fn locate<S: Simd>(
    simd: S,
    texture: &Texture,
    position: &Position,
    (first, active): (usize, u16),
    first_outside: &mut Option<usize>,
) -> (Level<S>, [u32x16<S>; 3], mask32x16<S>) {
    let [x, y, slice] = texture.by_axis(position.coords, &[]);
    let [x, y, slice, sample] = lanes::load_all(simd, [x, y, slice, position.sample], first);
    let levels = lanes::load(simd, position.level, first);
    let mut level = texture.level(levels);
    level.start += sample * texture.sample_pitch;
    let inside = level.contains([x, y, slice]) & levels.simd_lt(texture.levels()) & sample.simd_lt(texture.samples());
    if let Some(lane) = lanes::each_lane(active & !inside.to_bitmask() as u16).next() {
        first_outside.get_or_insert(first + lane);
    }
    (level, [x, y, slice], inside & lanes::mask(simd, active))
}
