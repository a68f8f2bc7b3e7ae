//! The rows of a tile are too short and too far apart for the CPU to fetch them ahead by itself.

use crate::primitive::Primitive;
use mofette_format::Surface;
use mofette_parallel::prefetch_bytes;

/// Asks for the first slice of a surface to be brought into the cache.
pub fn prefetch(surface: &Surface) {
    let start = surface.memory().as_ptr();
    let bytes = surface.row_bytes();
    for sample in 0..surface.samples() {
        for row in 0..surface.extent()[1] {
            prefetch_bytes(start.wrapping_add(surface.offset([0, row, 0], sample)), bytes);
        }
    }
}

/// Another thread may have made the primitive, and a tile's own lie far apart.
#[inline(always)]
pub fn prefetch_primitive(primitive: &Primitive) {
    prefetch_bytes(primitive, size_of::<Primitive>());
}
