//! Four quads, and how their texels get from an attachment into vectors and back.

use crate::Rect;
use crate::primitive::in_pixels;
use crate::words::Each;
use mofette_format::lanes::{self, signed};
use mofette_format::{Memory, Surface, VECTOR, Vectors};
use mofette_parallel::fearless_simd::{f32x16, i32x16, prelude::*, u32x4, u32x16, u64x2, u64x8};

/// The column and row of each lane within a stamp.
pub const COLUMNS: [i32; VECTOR] = [0, 1, 0, 1, 2, 3, 2, 3, 0, 1, 0, 1, 2, 3, 2, 3];
pub const ROWS: [i32; VECTOR] = [0, 0, 1, 1, 0, 0, 1, 1, 2, 2, 3, 3, 2, 2, 3, 3];

/// What the corner of each quad of a stamp adds to that of the stamp.
pub const QUAD_CORNERS: [u32; 4] = [0, 2, 2 << 16, 2 | 2 << 16];

/// One point of each pixel of a stamp, in pixels.
#[inline(always)]
pub fn points_at<S: Simd>(simd: S, corner: u32, position: [i32; 2]) -> [f32x16<S>; 2] {
    let (columns, rows) = (i32x16::load_array(simd, COLUMNS), i32x16::load_array(simd, ROWS));
    let [x, y] = in_pixels(position);
    [
        (columns + (corner & 0xffff) as i32).to_float::<f32x16<S>>() + x,
        (rows + (corner >> 16) as i32).to_float::<f32x16<S>>() + y,
    ]
}

#[derive(Clone, Copy, Default)]
pub struct Group {
    /// The column of each quad in the low half, its row in the high half.
    corners: [u32; 4],
    /// Whether the quads form a stamp inside the area, whose other pixels may be written back.
    is_stamp: bool,
    /// Whether each quad is inside the area.
    is_inside: bool,
}

#[inline(always)]
fn contains(area: &Rect, corner: u32, size: u32) -> bool {
    let (x, y) = (corner & 0xffff, corner >> 16);
    (x >= area.min[0]) & (y >= area.min[1]) & (x + size <= area.max[0]) & (y + size <= area.max[1])
}

impl Group {
    /// The area is left out if it holds the whole tile.
    #[inline(always)]
    pub fn new(corners: [u32; 4], area: Option<&Rect>) -> Self {
        let is_inside = area.is_none_or(|area| corners.iter().all(|&corner| contains(area, corner, 2)));
        let is_stamp = is_inside & (QUAD_CORNERS.each(|offset| corners[0] + offset) == corners);
        Self { corners, is_stamp, is_inside }
    }

    #[inline(always)]
    pub fn stamp(corner: u32, area: &Rect) -> Self {
        let is_stamp = contains(area, corner, 4);
        Self { corners: QUAD_CORNERS.each(|offset| corner + offset), is_stamp, is_inside: is_stamp }
    }

    #[inline(always)]
    pub fn stamp_corner(&self) -> Option<u32> {
        self.is_stamp.then_some(self.corners[0])
    }

    /// The corner of each quad, if all lie inside the area.
    #[inline(always)]
    pub fn inner_quads(&self) -> Option<[u32; 4]> {
        self.is_inside.then_some(self.corners)
    }

    /// The column and row of each lane.
    #[inline(always)]
    pub fn pixels<S: Simd>(&self, simd: S) -> [u32x16<S>; 2] {
        let [a, b, c, d] = self.corners;
        let corners = u32x16::load_array(simd, [a, a, a, a, b, b, b, b, c, c, c, c, d, d, d, d]);
        let pixels = corners + u32x16::block_splat(u32x4::load_array(simd, [0, 1, 1 << 16, 1 | 1 << 16]));
        [pixels & 0xffff, pixels >> 16]
    }

    /// The upper left corner of each lane's pixel.
    #[inline(always)]
    pub fn origins<S: Simd>(&self, simd: S) -> [f32x16<S>; 2] {
        let [x, y] = self.pixels(simd);
        [signed(x).to_float(), signed(y).to_float()]
    }

    /// Sets of lanes to handle one after the other, so that no pixel is twice in one set.
    #[inline(always)]
    pub fn rounds(&self, lanes: u16) -> &'static [u16] {
        let overlap = |a: usize, b: usize| {
            (self.corners[a] == self.corners[b]) & (lanes >> (4 * a) & lanes >> (4 * b) & 0xf != 0)
        };
        if !self.is_stamp
            && overlap(0, 1) | overlap(0, 2) | overlap(0, 3) | overlap(1, 2) | overlap(1, 3) | overlap(2, 3)
        {
            return &[0xf, 0xf0, 0xf00, 0xf000];
        }
        &[0xffff]
    }
}

/// One sample of one layer of an attachment.
#[derive(Clone, Copy)]
pub struct Sheet {
    memory: Memory,
    bytes: u32,
    pitch: u32,
}

impl Sheet {
    #[inline(always)]
    pub fn new(surface: &Surface, layer: u16, sample: usize) -> Self {
        let (all, start) = (surface.memory(), surface.offset([0, 0, layer.into()], sample as u32));
        let memory = all.slice(start, all.len().saturating_sub(start)).unwrap_or(Memory::EMPTY);
        Self { memory, bytes: surface.format().bytes, pitch: surface.row_pitch() as u32 }
    }

    /// Nothing unless texels are words and there is room for a stamp.
    #[inline(always)]
    pub fn words(&self) -> Option<WordSheet> {
        let pitch = self.pitch as usize;
        let last = self.memory.len().checked_sub(3 * pitch + 16).filter(|_| self.bytes == 4)?;
        Some(WordSheet { start: self.memory.as_ptr(), pitch, last })
    }

    /// The raw texels of at least the active lanes.
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, group: &Group, active: u16) -> Vectors<S> {
        let zero = u32x16::splat(simd, 0);
        match (self.stamp(group), self.bytes) {
            (Some(stamp), 4) => [stamp.load_words(simd), zero, zero, zero],
            (Some(stamp), 2) => [from_rows(simd, widen::<u16>(stamp.read())), zero, zero, zero],
            (Some(stamp), 1) => [from_rows(simd, widen::<u8>(stamp.read())), zero, zero, zero],
            (Some(stamp), 8) => {
                let [a, b, c, d] = stamp.read::<[[u32; 4]; 2]>();
                let (top, bottom) =
                    (from_blocks(simd, [a[0], b[0], a[1], b[1]]), from_blocks(simd, [c[0], d[0], c[1], d[1]]));
                [top.unzip_low(bottom), top.unzip_high(bottom), zero, zero]
            }
            _ => self.memory.gather(self.offsets(simd, group), lanes::mask(simd, active), self.bytes),
        }
    }

    /// Writes the raw texels of the active lanes. For the others, `words` holds what [`Sheet::load`] gave.
    #[inline(always)]
    pub fn store<S: Simd>(&self, group: &Group, active: u16, words: Vectors<S>) {
        match (self.stamp(group), self.bytes) {
            (Some(stamp), 4) => stamp.store_words(words[0]),
            (Some(stamp), 2) => stamp.write(narrow(to_rows(words[0]), |word| word as u16)),
            (Some(stamp), 1) => stamp.write(narrow(to_rows(words[0]), |word| word as u8)),
            (Some(stamp), 8) => {
                let (top, bottom) = (to_blocks(words[0].zip_low(words[1])), to_blocks(words[0].zip_high(words[1])));
                stamp.write([[top[0], top[2]], [top[1], top[3]], [bottom[0], bottom[2]], [bottom[1], bottom[3]]]);
            }
            (_, bytes) => self.memory.scatter(
                self.offsets(words[0].simd, group),
                lanes::mask(words[0].simd, active),
                bytes,
                words,
            ),
        }
    }

    #[inline(always)]
    fn offsets<S: Simd>(&self, simd: S, group: &Group) -> u32x16<S> {
        let [x, y] = group.pixels(simd);
        x * self.bytes + y * self.pitch
    }

    #[inline(always)]
    fn stamp(&self, group: &Group) -> Option<StampRows> {
        let (corner, pitch, bytes) = (group.corners[0] as usize, self.pitch as usize, self.bytes as usize);
        let start = (corner & 0xffff) * bytes + (corner >> 16) * pitch;
        let memory = self.memory.slice(start, 3 * pitch + 4 * bytes).filter(|_| group.is_stamp)?;
        Some(StampRows { start: memory.as_ptr(), pitch, row_bytes: 4 * bytes })
    }
}

/// A sheet with texels of one word, for the stamps inside the area.
#[derive(Clone, Copy)]
pub struct WordSheet {
    start: *mut u8,
    pitch: usize,
    /// The last offset at which a stamp fits.
    last: usize,
}

impl WordSheet {
    /// A corner out of bounds stands for some stamp within them.
    #[inline(always)]
    pub fn stamp(&self, corner: u32) -> StampRows {
        let offset = (corner & 0xffff) as usize * 4 + (corner >> 16) as usize * self.pitch;
        StampRows { start: self.start.wrapping_add(offset.min(self.last)), pitch: self.pitch, row_bytes: 16 }
    }

    /// Both rows of a quad, which lie inside the memory.
    #[inline(always)]
    fn quad_rows(&self, corner: u32) -> [*mut u64; 2] {
        let offset = (corner & 0xffff) as usize * 4 + (corner >> 16) as usize * self.pitch;
        let top = self.start.wrapping_add(offset.min(self.last + 2 * self.pitch + 8));
        [top.cast(), top.wrapping_add(self.pitch).cast()]
    }

    #[inline(always)]
    pub fn load_quads<S: Simd>(&self, simd: S, corners: [u32; 4]) -> u32x16<S> {
        let mut pairs = [[0; 2]; 4];
        for (pair, corner) in pairs.iter_mut().zip(corners) {
            let [top, bottom] = self.quad_rows(corner);
            // SAFETY: `quad_rows` stays in bounds.
            *pair = unsafe { [top.read_unaligned(), bottom.read_unaligned()] };
        }
        let [a, b, c, d] = pairs;
        let top = u64x2::load_array(simd, a).combine(u64x2::load_array(simd, b));
        top.combine(u64x2::load_array(simd, c).combine(u64x2::load_array(simd, d))).bitcast()
    }

    /// Flips bits, so that quads at the same place can each change their own pixels.
    #[inline(always)]
    pub fn flip_quads<S: Simd>(&self, corners: [u32; 4], flips: u32x16<S>) {
        let flips = flips.bitcast::<u64x8<S>>().to_array();
        for (flips, corner) in flips.as_chunks::<2>().0.iter().zip(corners) {
            for (row, flips) in self.quad_rows(corner).into_iter().zip(flips) {
                // SAFETY: `quad_rows` stays in bounds.
                unsafe { row.write_unaligned(row.read_unaligned() ^ flips) };
            }
        }
    }
}

/// The four rows of a stamp, which lie inside their memory.
pub struct StampRows {
    start: *mut u8,
    pitch: usize,
    row_bytes: usize,
}

impl StampRows {
    #[inline(always)]
    pub fn load_words<S: Simd>(&self, simd: S) -> u32x16<S> {
        from_rows(simd, self.read())
    }

    #[inline(always)]
    pub fn store_words<S: Simd>(&self, words: u32x16<S>) {
        self.write(to_rows(words));
    }

    #[inline(always)]
    fn row<T>(&self, index: usize) -> *mut T {
        assert!(size_of::<T>() == self.row_bytes);
        self.start.wrapping_add(index * self.pitch).cast()
    }

    /// `T` is an array of integers.
    #[inline(always)]
    fn read<T>(&self) -> [T; 4] {
        let [a, b, c, d] = [self.row::<T>(0), self.row(1), self.row(2), self.row(3)];
        // SAFETY: `Sheet::stamp` checked the bounds, and any bytes are valid integers.
        unsafe { [a.read_unaligned(), b.read_unaligned(), c.read_unaligned(), d.read_unaligned()] }
    }

    #[inline(always)]
    fn write<T>(&self, rows: [T; 4]) {
        for (index, row) in rows.into_iter().enumerate() {
            // SAFETY: `Sheet::stamp` checked the bounds.
            unsafe { self.row::<T>(index).write_unaligned(row) };
        }
    }
}

type Blocks = [[u32; 4]; 4];

#[inline(always)]
fn widen<T: Copy + Into<u32>>(rows: [[T; 4]; 4]) -> Blocks {
    let mut wide = [[0; 4]; 4];
    wide.as_flattened_mut().iter_mut().zip(rows.as_flattened()).for_each(|(wide, &narrow)| *wide = narrow.into());
    wide
}

#[inline(always)]
fn narrow<T: Copy + Default>(rows: Blocks, cut: impl Fn(u32) -> T) -> [[T; 4]; 4] {
    let mut narrow = [[T::default(); 4]; 4];
    narrow.as_flattened_mut().iter_mut().zip(rows.as_flattened()).for_each(|(narrow, &wide)| *narrow = cut(wide));
    narrow
}

#[inline(always)]
fn from_blocks<S: Simd>(simd: S, [a, b, c, d]: Blocks) -> u32x16<S> {
    let top = u32x4::load_array(simd, a).combine(u32x4::load_array(simd, b));
    top.combine(u32x4::load_array(simd, c).combine(u32x4::load_array(simd, d)))
}

#[inline(always)]
fn to_blocks<S: Simd>(vector: u32x16<S>) -> Blocks {
    let (top, bottom) = vector.split();
    let ((a, b), (c, d)) = (top.split(), bottom.split());
    [a.to_array(), b.to_array(), c.to_array(), d.to_array()]
}

/// Turns the four rows of a stamp into its four quads, and those back into rows.
#[inline(always)]
fn swap_pairs<S: Simd>(simd: S, blocks: Blocks) -> Blocks {
    let mut swapped = blocks;
    for first in [0, 2] {
        let upper: u64x2<S> = u32x4::load_array(simd, blocks[first]).bitcast();
        let lower: u64x2<S> = u32x4::load_array(simd, blocks[first + 1]).bitcast();
        swapped[first] = upper.zip_low(lower).bitcast::<u32x4<S>>().to_array();
        swapped[first + 1] = upper.zip_high(lower).bitcast::<u32x4<S>>().to_array();
    }
    swapped
}

#[inline(always)]
fn from_rows<S: Simd>(simd: S, rows: Blocks) -> u32x16<S> {
    from_blocks(simd, swap_pairs(simd, rows))
}

#[inline(always)]
fn to_rows<S: Simd>(vector: u32x16<S>) -> Blocks {
    swap_pairs(vector.simd, to_blocks(vector))
}
