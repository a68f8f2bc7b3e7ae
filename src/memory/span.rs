//! A stretch of device memory.

use mofette_parallel::Pool;
use std::marker::PhantomData;
use std::ops::Range;

/// Below this, waking a second thread costs more than it saves.
const PARALLEL_SIZE: usize = 1 << 20;
/// A usual last-level cache keeps no more of a copy than this, so the rest goes past it.
const CACHED_SIZE: usize = 8 << 20;
const PIECE_SIZE: usize = 256 << 10;

/// Bytes that the application and other threads may change at any time, so they are never borrowed
/// as a slice. A race that the application wrote gives mixed bytes and nothing worse.
#[derive(Clone, Copy)]
pub struct Span<'a> {
    start: *mut u8,
    size: usize,
    owner: PhantomData<&'a ()>,
}

// SAFETY: it is plain memory, which no thread owns.
unsafe impl Send for Span<'_> {}
// SAFETY: as for `Send`.
unsafe impl Sync for Span<'_> {}

impl Span<'_> {
    /// # Safety
    /// The bytes must stay readable and writable for the span's lifetime.
    pub unsafe fn new(start: *mut u8, size: usize) -> Self {
        Self { start, size, owner: PhantomData }
    }

    pub fn start(self) -> *mut u8 {
        self.start
    }

    pub fn size(self) -> usize {
        self.size
    }

    pub fn get(self, range: Range<usize>) -> Option<Self> {
        let is_inside = range.start <= range.end && range.end <= self.size;
        is_inside.then(|| Self { start: self.start.wrapping_add(range.start), size: range.len(), ..self })
    }

    /// # Panics
    /// If the range is not inside.
    pub fn part(self, range: Range<usize>) -> Self {
        self.get(range).expect("the range lies inside the span")
    }

    pub fn read(self, offset: usize, target: &mut [u8]) {
        let source = self.part(offset..offset + target.len());
        // SAFETY: both have that many bytes.
        unsafe { target.as_mut_ptr().copy_from(source.start, source.size) };
    }

    pub fn write(self, offset: usize, source: &[u8]) {
        let target = self.part(offset..offset + source.len());
        // SAFETY: both have that many bytes.
        unsafe { target.start.copy_from(source.as_ptr(), target.size) };
    }

    /// The two may overlap.
    pub fn copy_from(self, source: Span) {
        assert_eq!(self.size, source.size);
        // SAFETY: both have that many bytes.
        unsafe { self.start.copy_from(source.start, self.size) };
    }

    pub fn equals(self, other: Span) -> bool {
        // SAFETY: both have that many bytes.
        self.size == other.size && unsafe { libc::memcmp(self.start.cast(), other.start.cast(), self.size) } == 0
    }

    pub fn fill_bytes(self, byte: u8) {
        // SAFETY: the span has that many bytes.
        unsafe { self.start.write_bytes(byte, self.size) };
    }

    pub fn copy_in_parallel(self, source: Span, pool: &Pool) {
        if self.start.addr().abs_diff(source.start.addr()) < self.size {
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
    fn stream_from(self, source: Span) {
        const LINE: usize = 64;
        let head = self.start.align_offset(LINE).min(self.size);
        let end = if cfg!(target_arch = "x86_64") { self.size - (self.size - head) % LINE } else { head };
        for edge in [0..head, end..self.size] {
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
            (0..piece.size / 4).for_each(|index| unsafe { piece.start.cast::<u32>().add(index).write_unaligned(word) });
        });
    }

    fn for_pieces(self, pool: &Pool, work: impl Fn(Range<usize>) + Sync) {
        if self.size < PARALLEL_SIZE || pool.threads() == 1 {
            return work(0..self.size);
        }
        let piece = |index: usize| index * PIECE_SIZE..self.size.min((index + 1) * PIECE_SIZE);
        pool.for_each(self.size.div_ceil(PIECE_SIZE), |_, index| work(piece(index)));
    }
}
