//! The rows of a tile are too short and too far apart for the CPU to fetch them ahead by itself.

use crate::primitive::Primitive;
use mofette_format::Surface;
use mofette_parallel::prefetch as prefetch_line;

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

/// Another thread may have made the primitive, and a tile's own lie far apart.
#[inline(always)]
pub fn prefetch_primitive(primitive: &Primitive) {
    let start = std::ptr::from_ref(primitive).cast::<u8>();
    (0..size_of::<Primitive>()).step_by(CACHE_LINE).for_each(|offset| prefetch_line(start.wrapping_add(offset)));
}
