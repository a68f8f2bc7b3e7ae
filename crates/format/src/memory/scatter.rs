//! Stores to a different address in each lane.
//!
//! These check nothing: their callers have compared the offsets with a length.

use crate::lanes::{self, VECTOR};

/// Copies `BYTES` bytes to each of two places.
///
/// # Safety
/// So many bytes must be writable at each, and twice as many readable elsewhere at `from`.
#[inline(always)]
pub unsafe fn write_runs<const BYTES: usize>(from: *const u8, [first, second]: [*mut u8; 2]) {
    // SAFETY: by the contract.
    unsafe {
        first.copy_from_nonoverlapping(from, BYTES);
        second.copy_from_nonoverlapping(from.add(BYTES), BYTES);
    }
}

/// Writes the texel of each active lane, the lowest lane first.
///
/// # Safety
/// `bytes` bytes must be writable at the offset of each active lane. `from` has all the texels, each
/// padded to 4, 8 or 16 bytes.
#[inline(never)]
pub unsafe fn scatter_each(start: *mut u8, offsets: &[u32; VECTOR], active: u16, bytes: u32, from: *const u8) {
    macro_rules! write_all {
        ($bytes:expr) => {{
            let write = |lane: usize| {
                let texel = from.wrapping_add(lane * $bytes.next_power_of_two().max(4));
                // SAFETY: by the contract.
                unsafe { start.add(offsets[lane % VECTOR] as usize).copy_from_nonoverlapping(texel, $bytes) };
            };
            if active == u16::MAX { (0..VECTOR).for_each(write) } else { lanes::each_lane(active).for_each(write) }
        }};
    }
    // A size that is known at compile time makes each write one or two instructions.
    match bytes {
        1 => write_all!(1usize),
        2 => write_all!(2usize),
        4 => write_all!(4usize),
        8 => write_all!(8usize),
        12 => write_all!(12usize),
        16.. => write_all!(16usize),
        _ => write_all!(bytes as usize),
    }
}
