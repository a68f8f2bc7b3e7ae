//! How the texels of four quads get from an attachment into vectors and back.
//!
//! A stamp or quad inside the area is read and written back whole, which is sound because one thread owns the
//! tile. Whatever the corners, no access leaves the attachment's memory.

use super::group::Group;
use crate::words::Each;
use mofette_format::{Memory, Surface, VECTOR, Vectors, lanes};
use mofette_parallel::fearless_simd::{prelude::*, u8x16, u8x64, u32x4, u32x16, u64x2, u64x8};
use std::marker::PhantomData;
use std::ops::BitXor;

/// One sample of one layer of an attachment.
#[derive(Clone, Copy)]
pub struct Sheet<'a> {
    memory: Memory<'a>,
    pub bytes: u32,
    pitch: u32,
}

impl<'a> Sheet<'a> {
    #[inline(always)]
    pub fn new(surface: &Surface<'a>, layer: u16, sample: usize) -> Self {
        let all = surface.memory();
        let start = surface.offset([0, 0, layer.into()], sample as u32);
        let memory = all.slice(start, all.len().saturating_sub(start)).unwrap_or(Memory::EMPTY);
        Self { memory, bytes: surface.format().bytes, pitch: surface.row_pitch() as u32 }
    }

    /// The same sheet, given the size of its texels. With a constant, the code for other sizes falls away.
    #[inline(always)]
    pub fn of_size(self, bytes: u32) -> Self {
        Self { bytes, ..self }
    }

    /// Nothing unless texels are words and there is room for a stamp.
    #[inline(always)]
    pub fn words(&self) -> Option<WordSheet<'a>> {
        let pitch = self.pitch as usize;
        let last = self.memory.len().checked_sub(3 * pitch + 16).filter(|_| self.bytes == 4)?;
        Some(WordSheet { start: self.memory.as_ptr(), pitch, last, borrow: PhantomData })
    }

    /// The raw texels of at least the active lanes.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn load<S: Simd>(&self, simd: S, group: &Group, active: u16) -> Vectors<S> {
        let zero = u32x16::splat(simd, 0);
        if let Some(words) = self.words().filter(|_| group.is_inside && !group.is_stamp) {
            return [words.load_quads(simd, seldom(group).corners), zero, zero, zero];
        }
        match (self.stamp(group), self.bytes) {
            (Some(stamp), 4) => [stamp.load_words(simd), zero, zero, zero],
            (Some(stamp), 2) => [widen(simd, stamp.read(), 2), zero, zero, zero],
            (Some(stamp), 1) => [widen(simd, stamp.read::<u32>().each(u64::from), 1), zero, zero, zero],
            (Some(stamp), 8) => {
                let [a, b, c, d] = stamp.read::<[[u32; 4]; 2]>();
                let top = from_blocks(simd, [a[0], b[0], a[1], b[1]]);
                let bottom = from_blocks(simd, [c[0], d[0], c[1], d[1]]);
                [top.unzip_low(bottom), top.unzip_high(bottom), zero, zero]
            }
            (Some(stamp), 16) => {
                let [a, b, c, d] = stamp.read::<[[u32; 4]; 4]>();
                let quad = |top: Blocks, bottom: Blocks, left: usize| {
                    [top[left], top[left + 1], bottom[left], bottom[left + 1]]
                };
                let upper = [quad(a, b, 0), quad(a, b, 2)];
                let lower = [quad(c, d, 0), quad(c, d, 2)];
                lanes::from_quads([
                    from_blocks(simd, upper[0]),
                    from_blocks(simd, upper[1]),
                    from_blocks(simd, lower[0]),
                    from_blocks(simd, lower[1]),
                ])
            }
            _ => self.memory.gather(self.offsets(simd, group), lanes::mask(simd, active), self.bytes),
        }
    }

    /// Changes the `old` texels that [`Sheet::load`] gave by flipping bits, which only active lanes have.
    /// No pixel may be active twice.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn flip<S: Simd>(&self, group: &Group, active: u16, old: Vectors<S>, flips: Vectors<S>) {
        let words = [old[0] ^ flips[0], old[1] ^ flips[1], old[2] ^ flips[2], old[3] ^ flips[3]];
        if let Some(words) = self.words().filter(|_| group.is_inside && !group.is_stamp) {
            return words.flip_quads(seldom(group).corners, flips[0]);
        }
        match (self.stamp(group), self.bytes) {
            (Some(stamp), 4) => stamp.store_words(words[0]),
            (Some(stamp), 2) => stamp.write(narrow(words[0], 2)),
            (Some(stamp), 1) => stamp.write(narrow(words[0], 1).each(|row| row as u32)),
            (Some(stamp), 8) => {
                let top = to_blocks(words[0].zip_low(words[1]));
                let bottom = to_blocks(words[0].zip_high(words[1]));
                stamp.write([[top[0], top[2]], [top[1], top[3]], [bottom[0], bottom[2]], [bottom[1], bottom[3]]]);
            }
            (Some(stamp), 16) => {
                let [a, b, c, d] = lanes::to_quads(words);
                let [a, b, c, d] = [to_blocks(a), to_blocks(b), to_blocks(c), to_blocks(d)];
                stamp.write([
                    [a[0], a[1], b[0], b[1]],
                    [a[2], a[3], b[2], b[3]],
                    [c[0], c[1], d[0], d[1]],
                    [c[2], c[3], d[2], d[3]],
                ]);
            }
            (None, 1 | 2 | 8) if group.is_inside => {
                self.flip_quads(group.corners, &[flips[0].to_array(), flips[1].to_array()])
            }
            (_, bytes) => self.memory.scatter(
                self.offsets(words[0].simd, group),
                lanes::mask(words[0].simd, active),
                bytes,
                words,
            ),
        }
    }

    /// Quads at the same place each change their own pixels.
    #[inline(never)]
    fn flip_quads(&self, corners: [u32; 4], flips: &[[u32; VECTOR]; 2]) {
        let texel = |lane: usize| u64::from(flips[0][lane]) | u64::from(flips[1][lane]) << 32;
        match self.bytes {
            1 => self.flip_pairs(corners, |lane| flips[0][lane] as u8),
            2 => self.flip_pairs(corners, |lane| flips[0][lane] as u16),
            _ => self.flip_pairs(corners, texel),
        }
    }

    /// `T` is an integer.
    #[inline(always)]
    fn flip_pairs<T: Copy + BitXor<Output = T>>(&self, corners: [u32; 4], flips: impl Fn(usize) -> T) {
        for pair in 0..VECTOR / 2 {
            let corner = corners[pair / 2] as usize;
            let offset = (corner & 0xffff) * size_of::<T>() + ((corner >> 16) + pair % 2) * self.pitch as usize;
            if let Some(row) = self.memory.slice(offset, 2 * size_of::<T>()) {
                let row = row.as_ptr().cast::<[T; 2]>();
                // SAFETY: the slice is in bounds, and any bytes are valid integers.
                unsafe {
                    let [left, right] = row.read_unaligned();
                    row.write_unaligned([left ^ flips(2 * pair), right ^ flips(2 * pair + 1)]);
                }
            }
        }
    }

    #[inline(always)]
    fn offsets<S: Simd>(&self, simd: S, group: &Group) -> u32x16<S> {
        let [x, y] = seldom(group).pixels(simd);
        x * self.bytes + y * self.pitch
    }

    #[inline(always)]
    fn stamp(&self, group: &Group) -> Option<StampRows<'a>> {
        let corner = group.corners[0] as usize;
        let pitch = self.pitch as usize;
        let bytes = self.bytes as usize;
        let start = (corner & 0xffff) * bytes + (corner >> 16) * pitch;
        let memory = self.memory.slice(start, 3 * pitch + 4 * bytes).filter(|_| group.is_stamp)?;
        Some(StampRows { start: memory.as_ptr(), pitch, row_bytes: 4 * bytes, borrow: PhantomData })
    }
}

/// Keeps the compiler from working out the addresses of single pixels ahead, even for a stamp.
#[inline(always)]
fn seldom(group: &Group) -> Group {
    std::hint::black_box(*group)
}

/// A sheet with texels of one word, for the stamps inside the area.
#[derive(Clone, Copy)]
pub struct WordSheet<'a> {
    start: *mut u8,
    pitch: usize,
    /// The last offset at which a stamp fits.
    last: usize,
    borrow: PhantomData<Memory<'a>>,
}

impl<'a> WordSheet<'a> {
    /// A corner out of bounds stands for some stamp within them.
    #[inline(always)]
    pub fn stamp(&self, corner: u32) -> StampRows<'a> {
        let offset = (corner & 0xffff) as usize * 4 + (corner >> 16) as usize * self.pitch;
        StampRows {
            start: self.start.wrapping_add(offset.min(self.last)),
            pitch: self.pitch,
            row_bytes: 16,
            borrow: PhantomData,
        }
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
pub struct StampRows<'a> {
    start: *mut u8,
    pitch: usize,
    row_bytes: usize,
    borrow: PhantomData<Memory<'a>>,
}

impl StampRows<'_> {
    #[inline(always)]
    pub fn load_words<S: Simd>(&self, simd: S) -> u32x16<S> {
        swap_pairs(from_blocks(simd, self.read()))
    }

    #[inline(always)]
    pub fn store_words<S: Simd>(&self, words: u32x16<S>) {
        self.write(to_blocks(swap_pairs(words)));
    }

    #[inline(always)]
    fn row<T>(&self, index: usize) -> *mut T {
        assert!(size_of::<T>() == self.row_bytes);
        self.start.wrapping_add(index * self.pitch).cast()
    }

    /// `T` consists of integers.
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

/// From the rows of a stamp with texels of one or two bytes to a word for each lane.
#[inline(always)]
fn widen<S: Simd>(simd: S, rows: [u64; 4], bytes: u8) -> u32x16<S> {
    let [a, b, c, d] = rows;
    let top = u64x2::load_array(simd, [a, 0]).combine(u64x2::load_array(simd, [b, 0]));
    let rows: u32x16<S> =
        top.combine(u64x2::load_array(simd, [c, 0]).combine(u64x2::load_array(simd, [d, 0]))).bitcast();
    // The last byte of each block is zero.
    let order = match bytes {
        1 => [0, 15, 15, 15, 1, 15, 15, 15, 2, 15, 15, 15, 3, 15, 15, 15],
        _ => [0, 1, 15, 15, 2, 3, 15, 15, 4, 5, 15, 15, 6, 7, 15, 15],
    };
    swap_pairs(rows.swizzle_dyn_within_blocks(u8x64::block_splat(u8x16::load_array(simd, order))))
}

/// The reverse of [`widen`], in the low bytes of each row.
#[inline(always)]
fn narrow<S: Simd>(words: u32x16<S>, bytes: u8) -> [u64; 4] {
    let order = if bytes == 1 { [0, 4, 8, 12, 0, 0, 0, 0] } else { [0, 1, 4, 5, 8, 9, 12, 13] };
    let order: u8x64<S> = u64x8::splat(words.simd, u64::from_le_bytes(order)).bitcast();
    let rows = swap_pairs(words).swizzle_dyn_within_blocks(order).bitcast::<u64x8<S>>().to_array();
    [rows[0], rows[2], rows[4], rows[6]]
}

#[inline(always)]
fn from_blocks<S: Simd>(simd: S, [a, b, c, d]: Blocks) -> u32x16<S> {
    let top = u32x4::load_array(simd, a).combine(u32x4::load_array(simd, b));
    top.combine(u32x4::load_array(simd, c).combine(u32x4::load_array(simd, d)))
}

#[inline(always)]
fn to_blocks<S: Simd>(vector: u32x16<S>) -> Blocks {
    let (top, bottom) = vector.split();
    let (a, b) = top.split();
    let (c, d) = bottom.split();
    [a.to_array(), b.to_array(), c.to_array(), d.to_array()]
}

/// Turns the four rows of a stamp into its four quads, and those back into rows.
#[inline(always)]
fn swap_pairs<S: Simd>(words: u32x16<S>) -> u32x16<S> {
    lanes::permute(words, u32x16::load_array(words.simd, [0, 1, 4, 5, 2, 3, 6, 7, 8, 9, 12, 13, 10, 11, 14, 15]))
}
