//! Bytes that several threads and the application share, with every access checked.

use crate::gather::{gather_pairs, gather_words};
use crate::lanes::{self, VECTOR, Vectors};
use mofette_parallel::fearless_simd::{mask32x16, prelude::*, u32x16};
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
    #[inline(always)]
    pub fn gather<S: Simd>(&self, offsets: u32x16<S>, active: mask32x16<S>, bytes: u32) -> Vectors<S> {
        let simd = offsets.simd;
        let mut words = [u32x16::splat(simd, 0); 4];
        let active = self.contains(offsets, active, bytes);
        if bytes == 4
            && let Some(run) = self.run(offsets, active)
        {
            // SAFETY: the run is in bounds.
            words[0] = u32x16::load_array(simd, unsafe { run.read_unaligned() });
            return words;
        }
        if bytes == 8 || bytes == 16 {
            // SAFETY: the whole texel of each active lane is in bounds.
            unsafe {
                [words[0], words[1]] = gather_pairs(self.start, offsets, active);
                if bytes == 16 {
                    [words[2], words[3]] = gather_pairs(self.start.wrapping_add(8), offsets, active);
                }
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

    /// Writes a texel of up to 16 bytes for each active lane that is in bounds, the lowest lane first.
    #[inline(always)]
    pub fn scatter<S: Simd>(&self, offsets: u32x16<S>, active: mask32x16<S>, bytes: u32, words: Vectors<S>) {
        if bytes == 4
            && let Some(run) = self.run(offsets, active)
        {
            // SAFETY: the run is in bounds.
            return unsafe { run.write_unaligned(words[0].to_array()) };
        }
        let words = [words[0].to_array(), words[1].to_array(), words[2].to_array(), words[3].to_array()];
        self.scatter_each(&offsets.to_array(), active.to_bitmask() as u16, bytes, &words);
    }

    /// The address of the words, if all lanes are active and name consecutive words in bounds.
    #[inline(always)]
    fn run<S: Simd>(&self, offsets: u32x16<S>, active: mask32x16<S>) -> Option<*mut [u32; VECTOR]> {
        let consecutive = offsets.simd_eq((lanes::numbers(offsets.simd) << 2) + offsets[0]);
        if !(consecutive & active).all_true() {
            return None;
        }
        Some(self.slice(offsets[0] as usize, 4 * VECTOR)?.start.cast())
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

    #[inline(never)]
    fn scatter_each(&self, offsets: &[u32; VECTOR], active: u16, bytes: u32, words: &[[u32; VECTOR]; 4]) {
        // A size that is known at compile time makes each write one instruction.
        match bytes {
            1 => self.scatter_sized(offsets, active, 1, words),
            2 => self.scatter_sized(offsets, active, 2, words),
            4 => self.scatter_sized(offsets, active, 4, words),
            8 => self.scatter_sized(offsets, active, 8, words),
            16.. => self.scatter_sized(offsets, active, 16, words),
            _ => self.scatter_sized(offsets, active, bytes as usize, words),
        }
    }

    #[inline(always)]
    fn scatter_sized(&self, offsets: &[u32; VECTOR], active: u16, bytes: usize, words: &[[u32; VECTOR]; 4]) {
        for lane in lanes::each_lane(active) {
            let texel = [0, 1, 2, 3].map(|word| words[word][lane].to_le_bytes());
            self.write(offsets[lane] as usize, &texel.as_flattened()[..bytes]);
        }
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
