//! Primitives sorted by row of tiles.
//!
//! A tile finds its own in a row by their columns. That takes one entry for each row that a
//! primitive touches, where a list for each tile would take one for each tile.

use crate::TILE;
use crate::primitive::Primitive;
use crate::words::Each;
use mofette_format::lanes::each_lane;
use std::ops::Range;

/// The entries whose columns are compared at once.
const CHUNK: usize = 16;

#[derive(Default)]
pub struct Bins {
    first_row: usize,
    rows: Vec<BinRow>,
    /// The first and last column of each entry, followed by a chunk of padding.
    columns: [Vec<u8>; 2],
    primitives: Vec<u32>,
}

#[derive(Clone)]
struct BinRow {
    entries: Range<usize>,
    first_column: u8,
    last_column: u8,
}

/// The first and last tile along an axis.
fn tiles_of(primitive: &Primitive, axis: usize) -> [usize; 2] {
    let bounds = primitive.bounds();
    [bounds.min[axis], bounds.max[axis] - 1].each(|pixel| (pixel / TILE[axis]) as usize)
}

impl Bins {
    pub fn sort(&mut self, primitives: &[Primitive]) {
        self.rows.clear();
        let spans = primitives.iter().map(|primitive| tiles_of(primitive, 1));
        let Some([top, bottom]) = spans.reduce(|all, one| [all[0].min(one[0]), all[1].max(one[1])]) else { return };
        self.first_row = top;
        self.rows.resize(bottom - top + 1, BinRow { entries: 0..0, first_column: u8::MAX, last_column: 0 });
        for [first, last] in primitives.iter().map(|primitive| tiles_of(primitive, 1)) {
            self.rows[first - top..=last - top].iter_mut().for_each(|row| row.entries.end += 1);
        }
        let mut total = 0;
        for row in &mut self.rows {
            let count = row.entries.end;
            row.entries = total..total;
            total += count;
        }
        self.primitives.resize(total, 0);
        self.columns.iter_mut().for_each(|columns| columns.resize(total + CHUNK, 0));
        for (index, primitive) in primitives.iter().enumerate() {
            let [first, last] = tiles_of(primitive, 1);
            let [left, right] = tiles_of(primitive, 0).each(|tile| tile as u8);
            for row in &mut self.rows[first - top..=last - top] {
                let entry = row.entries.end;
                self.primitives[entry] = index as u32;
                self.columns[0][entry] = left;
                self.columns[1][entry] = right;
                row.entries.end += 1;
            }
        }
        for row in &mut self.rows {
            row.first_column = self.columns[0][row.entries.clone()].iter().copied().fold(u8::MAX, u8::min);
            row.last_column = self.columns[1][row.entries.clone()].iter().copied().fold(0, u8::max);
        }
    }

    /// Lists, in order, the primitives whose bounds touch a tile.
    pub fn find(&self, [column, row]: [u32; 2], found: &mut Vec<u32>) {
        found.clear();
        let column = column as u8;
        let Some(row) = self.rows.get((row as usize).wrapping_sub(self.first_row)) else { return };
        if column < row.first_column || column > row.last_column {
            return;
        }
        for start in row.entries.clone().step_by(CHUNK) {
            let [left, right] = self.columns.each_ref().each(|columns| &columns[start..start + CHUNK]);
            let touches = |index: usize| u16::from((left[index] <= column) & (column <= right[index])) << index;
            let hits = (0..CHUNK).fold(0, |hits, index| hits | touches(index));
            let hits = hits & mofette_format::lanes::first_lanes(row.entries.end - start);
            found.extend(each_lane(hits).map(|index| self.primitives[start + index]));
        }
    }
}

/// The column and row of each tile that may have work.
pub fn touched_tiles<'a>(all: impl Iterator<Item = &'a Bins>) -> Vec<[u32; 2]> {
    let mut spans: Vec<(u8, u8)> = Vec::new();
    for bins in all.filter(|bins| !bins.rows.is_empty()) {
        spans.resize(spans.len().max(bins.first_row + bins.rows.len()), (u8::MAX, 0));
        for (span, row) in spans[bins.first_row..].iter_mut().zip(&bins.rows) {
            *span = (span.0.min(row.first_column), span.1.max(row.last_column));
        }
    }
    let rows = spans.into_iter().zip(0..);
    rows.flat_map(|((first, last), row)| (first..=last).map(move |column| [column.into(), row])).collect()
}
