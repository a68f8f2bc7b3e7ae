//! The rows of a tile are too short and too far apart for the CPU to fetch them ahead by itself.

use mofette_format::Surface;

const CACHE_LINE: usize = 64;

/// Asks for the first slice of a surface to be brought into the cache.
pub fn prefetch(surface: &Surface) {
    let (start, bytes) = (surface.memory().as_ptr(), surface.row_bytes());
    for sample in 0..surface.samples() {
        for row in 0..surface.extent()[1] {
            let row = start.wrapping_add(surface.offset([0, row, 0], sample));
            (0..bytes).step_by(CACHE_LINE).for_each(|offset| prefetch_line(row.wrapping_add(offset)));
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn prefetch_line(address: *const u8) {
    use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
    // SAFETY: x86-64 includes the instruction, and it never faults.
    unsafe { _mm_prefetch::<_MM_HINT_T1>(address.cast()) };
}

#[cfg(not(target_arch = "x86_64"))]
fn prefetch_line(_: *const u8) {}
