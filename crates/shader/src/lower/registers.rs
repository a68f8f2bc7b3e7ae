//! Places in a frame. The one freed last is used first, which keeps the working set in the cache.

use crate::exec::{FIXED_BYTES, Location, REGISTER_BYTES};
use crate::ir::Ty;

pub struct Registers {
    /// Bytes below the frame's base, for uniform values and masks.
    pub small_bytes: u32,
    /// Registers above the base.
    pub count: u32,
    /// Free offsets of scalars, masks, registers and pairs of registers.
    free: [Vec<i32>; 4],
}

fn class(ty: Ty, varying: bool) -> usize {
    match ty {
        _ if !varying => 0,
        Ty::Bool => 1,
        Ty::W64 => 3,
        _ => 2,
    }
}

impl Registers {
    pub fn new() -> Self {
        Self { small_bytes: FIXED_BYTES, count: 0, free: Default::default() }
    }

    /// Consecutive registers that nothing has used yet. Too many are an error before any is touched.
    pub fn fresh(&mut self, count: u32) -> i32 {
        let first = self.count;
        self.count = first.saturating_add(count);
        first.wrapping_mul(REGISTER_BYTES) as i32
    }

    pub fn fresh_small(&mut self, bytes: u32) -> i32 {
        self.small_bytes = (self.small_bytes + bytes).next_multiple_of(bytes);
        -(self.small_bytes as i32)
    }

    pub fn take(&mut self, ty: Ty, varying: bool) -> Location {
        let class = class(ty, varying);
        let offset = self.free[class].pop().unwrap_or_else(|| match class {
            0 => self.fresh_small(8),
            1 => self.fresh_small(32),
            _ => self.fresh(class as u32 - 1),
        });
        Location { offset, ty, varying }
    }

    pub fn release(&mut self, location: Location) {
        self.free[class(location.ty, location.varying)].push(location.offset);
    }
}
