//! Bytes that several threads and the application share, with every access checked.

use crate::gather::{gather_pairs, gather_quads, gather_words, read_quads, read_words};
use crate::lanes::{self, VECTOR, Vectors};
use crate::scatter::{scatter_each, to_quads, write_runs};
use mofette_parallel::fearless_simd::{mask32x16, prelude::*, u32x8, u32x16};
use std::cell::UnsafeCell;
use std::ptr::{self, NonNull};

/// A range of device memory. It owns nothing, and no reference into it is ever made.
#[derive(Clone, Copy, Debug)]
pub struct Memory {
    start: *mut u8,
    len: usize,
}

// SAFETY: `Memory::new` demands bytes that every thread may use.
unsafe impl Send for Memory {}
// SAFETY: as above.
unsafe impl Sync for Memory {}

impl Memory {
    /// No bytes at all.
    pub const EMPTY: Self = Self { start: NonNull::dangling().as_ptr(), len: 0 };

    /// Wraps `len` bytes.
    ///
    /// # Safety
    /// Whenever this value or one made from it is used, the bytes must be readable and writable
    /// from any thread, and no Rust reference to them may be live.
    #[inline]
    pub const unsafe fn new(start: *mut u8, len: usize) -> Self {
        Self { start, len }
    }

    /// The number of bytes.
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no bytes.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The address of the first byte.
    #[inline]
    pub fn as_ptr(&self) -> *mut u8 {
        self.start
    }

    /// A part, unless it reaches past the end.
    #[inline]
    pub fn slice(&self, offset: usize, len: usize) -> Option<Self> {
        (offset <= self.len && len <= self.len - offset).then(|| Self { start: self.start.wrapping_add(offset), len })
    }

    /// Copies bytes out, or returns false if they reach past the end.
    #[inline]
    pub fn read(&self, offset: usize, bytes: &mut [u8]) -> bool {
        let Some(part) = self.slice(offset, bytes.len()) else { return false };
        // SAFETY: the part is in bounds, and `bytes` is a reference, so it lies elsewhere.
        unsafe { ptr::copy_nonoverlapping(part.start, bytes.as_mut_ptr(), part.len) };
        true
    }

    /// Copies bytes in, or returns false if they reach past the end.
    #[inline]
    pub fn write(&self, offset: usize, bytes: &[u8]) -> bool {
        let Some(part) = self.slice(offset, bytes.len()) else { return false };
        // SAFETY: the part is in bounds, and `bytes` is a reference, so it lies elsewhere.
        unsafe { ptr::copy_nonoverlapping(bytes.as_ptr(), part.start, part.len) };
        true
    }

    /// Copies as many bytes as both have. They may overlap.
    #[inline]
    pub(crate) fn copy_from(&self, source: &Self) {
        // SAFETY: both ranges are valid for the shorter length.
        unsafe { ptr::copy(source.start, self.start, self.len.min(source.len)) };
    }

    /// The lanes among `active` whose `bytes` bytes lie inside.
    #[inline(always)]
    pub fn contains<S: Simd>(&self, offsets: u32x16<S>, active: mask32x16<S>, bytes: u32) -> mask32x16<S> {
        match self.len.checked_sub(bytes as usize) {
            Some(last) => active & offsets.simd_le(last.min(u32::MAX as usize) as u32),
            None => mask32x16::splat(offsets.simd, false),
        }
    }

    /// Reads a texel of up to 16 bytes for each lane. Inactive lanes and those out of bounds get zero.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn gather<S: Simd>(&self, offsets: u32x16<S>, active: mask32x16<S>, bytes: u32) -> Vectors<S> {
        let simd = offsets.simd;
        let mut words = [u32x16::splat(simd, 0); 4];
        let active = self.contains(offsets, active, bytes);
        if bytes == 4
            && let Some(runs) = self.runs(offsets, active, 4)
        {
            // SAFETY: the runs are in bounds.
            words[0] = unsafe { read_words(simd, runs) };
            return words;
        }
        if bytes == 16
            && let Some(runs) = self.runs(offsets, active, 16)
        {
            // SAFETY: the runs are in bounds.
            return unsafe { read_quads(simd, runs) };
        }
        if bytes == 8 || bytes == 16 || bytes == 12 && (self.contains(offsets, active, 16) | !active).all_true() {
            // Inactive lanes all read the first bytes, which costs the cache least.
            let zero = words[0];
            let found = self.gather_nearest(active.select(offsets, zero), bytes.next_power_of_two());
            for (index, (word, found)) in (0..).zip(words.iter_mut().zip(found)) {
                *word = if index * 4 < bytes { active.select(found, zero) } else { zero };
            }
            return words;
        }
        if self.len < 4 {
            words[0] =
                u32x16::load_array(simd, self.gather_tiny(offsets.to_array(), active.to_bitmask() as u16, bytes));
            return words;
        }
        let last_word = (self.len - 4).min(u32::MAX as usize) as u32;
        for (index, word) in words.iter_mut().enumerate().take(bytes.div_ceil(4) as usize) {
            let wanted = offsets + index as u32 * 4;
            // The last bytes of a texel may be less than a word from the end, so read in front of them.
            let read = wanted.min(last_word);
            // SAFETY: no word starts after `last_word`.
            *word = unsafe { gather_words(self.start, read, active) };
            let rest = bytes - index as u32 * 4;
            if rest < 4 {
                *word = (*word >> (((wanted - read) & 3) << 3)) & ((1 << (rest * 8)) - 1);
            }
        }
        words
    }

    /// Reads 4, 8 or 16 bytes for every lane. An offset that is too large stands for the last one that is not.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn gather_nearest<S: Simd>(&self, offsets: u32x16<S>, bytes: u32) -> Vectors<S> {
        let zero = u32x16::splat(offsets.simd, 0);
        let Some(last) = self.len.checked_sub(if bytes == 4 || bytes == 8 { bytes as usize } else { 16 }) else {
            return [zero; 4];
        };
        let offsets = offsets.min(last.min(u32::MAX as usize) as u32);
        // SAFETY: no offset is above `last`.
        unsafe {
            match bytes {
                4 => [gather_words(self.start, offsets, mask32x16::splat(offsets.simd, true)), zero, zero, zero],
                8 => {
                    let [first, second] = gather_pairs(self.start, offsets);
                    [first, second, zero, zero]
                }
                _ => gather_quads(self.start, offsets),
            }
        }
    }

    /// Writes a texel of up to 16 bytes for each active lane that is in bounds, the lowest lane first.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn scatter<S: Simd>(&self, offsets: u32x16<S>, active: mask32x16<S>, bytes: u32, words: Vectors<S>) {
        let active = self.contains(offsets, active, bytes);
        // Each lane's words lie side by side, `step` bytes from those of the next.
        let mut texels = words;
        let step = bytes.next_power_of_two().max(4) as usize;
        match step {
            4 => {}
            8 => (texels[0], texels[1]) = words[0].interleave(words[1]),
            _ => texels = to_quads(words),
        }
        let texels = [texels[0].to_array(), texels[1].to_array(), texels[2].to_array(), texels[3].to_array()];
        let from = texels.as_ptr().cast::<u8>();
        // SAFETY: the runs and the texels of the active lanes are in bounds, and `texels` has 16 bytes for each lane.
        unsafe {
            match (bytes, self.runs(offsets, active, bytes)) {
                (4, Some(runs)) => write_runs::<32>(from, runs),
                (8, Some(runs)) => write_runs::<64>(from, runs),
                (16, Some(runs)) => write_runs::<128>(from, runs),
                _ => scatter_each(self.start, &offsets.to_array(), active.to_bitmask() as u16, bytes, from),
            }
        }
    }

    /// Where each half of the vector starts, if all lanes are active and both halves name consecutive texels.
    /// The texels of active lanes must be in bounds.
    #[inline(always)]
    fn runs<S: Simd>(&self, offsets: u32x16<S>, active: mask32x16<S>, bytes: u32) -> Option<[*mut u8; 2]> {
        let simd = offsets.simd;
        let starts = [offsets[0], offsets[VECTOR / 2]];
        let expected = u32x8::splat(simd, starts[0]).combine(u32x8::splat(simd, starts[1]));
        let consecutive = offsets.simd_eq(expected + (lanes::numbers(simd) & 7) * bytes) & offsets.simd_ge(expected);
        (consecutive & active).all_true().then(|| starts.map(|start| self.start.wrapping_add(start as usize)))
    }

    #[cold]
    fn gather_tiny(&self, offsets: [u32; VECTOR], active: u16, bytes: u32) -> [u32; VECTOR] {
        let mut words = [0; VECTOR];
        for lane in lanes::each_lane(active) {
            let mut word = [0; 4];
            self.read(offsets[lane] as usize, &mut word[..bytes as usize]);
            words[lane] = u32::from_le_bytes(word);
        }
        words
    }
}

/// Bytes on the host's heap that can stand in for device memory.
pub struct OwnedMemory {
    words: Box<[UnsafeCell<u64>]>,
    len: usize,
}

impl OwnedMemory {
    /// `len` bytes of zero, aligned to 8.
    pub fn zeroed(len: usize) -> Self {
        Self { words: (0..len.div_ceil(8)).map(|_| UnsafeCell::new(0)).collect(), len }
    }

    /// The bytes as shared memory.
    ///
    /// # Safety
    /// Neither the result nor anything made from it may be used after `self` is dropped.
    pub unsafe fn memory(&self) -> Memory {
        Memory { start: UnsafeCell::raw_get(self.words.as_ptr()).cast(), len: self.len }
    }

    /// A copy of the bytes.
    pub fn to_vec(&self) -> Vec<u8> {
        let mut bytes = vec![0; self.len];
        // SAFETY: the memory is used only in this statement.
        unsafe { self.memory() }.read(0, &mut bytes);
        bytes
    }
}
