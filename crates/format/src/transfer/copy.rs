//! Copies and fills, which move raw bytes.
//!
//! They touch the bytes of texels only, never the padding between rows.

use super::rows::{Row, common_extent, for_each_row};
use crate::{Memory, Surface, Texel};
use mofette_parallel::Pool;

/// Copies the blocks, slices and samples that both surfaces have. Their formats should be of one size.
pub fn copy(pool: Option<&Pool>, source: &Surface, target: &Surface) {
    let [_, rows, slices] = common_extent(source.blocks(), target.blocks());
    let bytes = source.row_bytes().min(target.row_bytes());
    for_each_row(pool, [rows, source.samples().min(target.samples()), slices], bytes, &|row| {
        row_start(target, row, bytes).copy_from(row_start(source, row, bytes));
    });
}

/// Sets every sample of an uncompressed surface to a value.
pub fn clear(pool: Option<&Pool>, target: &Surface, value: Texel) {
    fill(pool, target, &target.format().encode(value));
}

/// Sets every texel or block to the first bytes of `raw`.
pub fn fill(pool: Option<&Pool>, target: &Surface, raw: &[u8]) {
    // A multiple of every texel size.
    const PATTERN: usize = 192;
    let Some(raw) = raw.get(..target.format().bytes as usize) else { return };
    let mut pattern = [0; PATTERN];
    pattern.iter_mut().zip(raw.iter().cycle()).for_each(|(byte, value)| *byte = *value);
    let [_, rows, slices] = target.blocks();
    let bytes = target.row_bytes();
    for_each_row(pool, [rows, target.samples(), slices], bytes, &|row| {
        let row = row_start(target, row, bytes);
        let mut done = 0;
        while row.try_write(done, &pattern) {
            done += PATTERN;
        }
        row.try_write(done, &pattern[..bytes - done]);
    });
}

fn row_start<'a>(surface: &Surface<'a>, row: Row, bytes: usize) -> Memory<'a> {
    let start = surface.offset([0, row.y, row.slice], row.sample);
    surface.memory().slice(start, bytes).expect("a surface lies inside its memory")
}
