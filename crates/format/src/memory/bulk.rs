//! Work on all bytes of a range. With a pool, a large one is shared among its threads.

use super::range::Memory;
use mofette_parallel::Pool;
use std::ops::Range;

/// Below this, waking a second thread costs more than it saves.
const PARALLEL_SIZE: usize = 1 << 20;
/// A usual last-level cache keeps no more of a copy than this, so the rest goes past it.
const CACHED_SIZE: usize = 8 << 20;
const PIECE_SIZE: usize = 256 << 10;

impl Memory<'_> {
    /// A copy of the bytes.
    pub fn to_vec(self) -> Vec<u8> {
        let mut bytes = vec![0; self.len];
        self.read(0, &mut bytes);
        bytes
    }

    /// Takes the bytes of `source`. The two may overlap.
    ///
    /// # Panics
    /// If their lengths differ.
    #[inline]
    pub fn copy_from(self, source: Memory) {
        assert_eq!(self.len, source.len);
        // SAFETY: both have that many bytes.
        unsafe { self.start.copy_from(source.start, self.len) };
    }

    /// Whether both hold the same bytes.
    pub fn equals(self, other: Memory) -> bool {
        // SAFETY: both have that many bytes.
        self.len == other.len && unsafe { libc::memcmp(self.start.cast(), other.start.cast(), self.len) } == 0
    }

    /// Sets every byte.
    #[inline]
    pub fn fill_bytes(self, byte: u8) {
        // SAFETY: the memory has that many bytes.
        unsafe { self.start.write_bytes(byte, self.len) };
    }

    /// As [`Memory::copy_from`].
    pub fn copy_in_parallel(self, source: Memory, pool: &Pool) {
        if self.start.addr().abs_diff(source.start.addr()) < self.len {
            return self.copy_from(source);
        }
        self.for_pieces(pool, |piece| {
            let split = CACHED_SIZE.clamp(piece.start, piece.end);
            self.part(piece.start..split).copy_from(source.part(piece.start..split));
            if split < piece.end {
                self.part(split..piece.end).stream_from(source.part(split..piece.end));
            }
        });
    }

    /// Copies past the cache, which then does not have to read the target first. The two must not overlap.
    fn stream_from(self, source: Memory) {
        const LINE: usize = 64;
        let head = self.start.align_offset(LINE).min(self.len);
        let end = if cfg!(target_arch = "x86_64") { self.len - (self.len - head) % LINE } else { head };
        for edge in [0..head, end..self.len] {
            self.part(edge.clone()).copy_from(source.part(edge));
        }
        // SAFETY: `part` checked the source's size, the target is aligned, and the fence ends the streaming.
        #[cfg(target_arch = "x86_64")]
        unsafe {
            use std::arch::x86_64::{_mm_loadu_si128, _mm_sfence, _mm_stream_si128};
            for line in (head..end).step_by(LINE) {
                mofette_parallel::prefetch(source.start.wrapping_add(line + 16 * LINE));
                for at in [line, line + 16, line + 32, line + 48] {
                    _mm_stream_si128(self.start.add(at).cast(), _mm_loadu_si128(source.start.add(at).cast()));
                }
            }
            _mm_sfence();
        }
    }

    /// Fills whole words; up to three bytes at the end stay as they are.
    pub fn fill_in_parallel(self, word: u32, pool: &Pool) {
        self.for_pieces(pool, |piece| {
            let piece = self.part(piece);
            // SAFETY: each word lies inside the piece.
            (0..piece.len / 4).for_each(|index| unsafe { piece.start.cast::<u32>().add(index).write_unaligned(word) });
        });
    }

    fn for_pieces(self, pool: &Pool, work: impl Fn(Range<usize>) + Sync) {
        if self.len < PARALLEL_SIZE || pool.threads() == 1 {
            return work(0..self.len);
        }
        let piece = |index: usize| index * PIECE_SIZE..self.len.min((index + 1) * PIECE_SIZE);
        pool.for_each(self.len.div_ceil(PIECE_SIZE), |_, index| work(piece(index)));
    }
}
