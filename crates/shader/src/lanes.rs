//! The storage of one value across a batch.

pub use mofette_format::lanes::lanes_below as first_lanes;
use std::ops::{Deref, DerefMut};

/// The most invocations in a batch.
pub const LANES: usize = 256;

/// A set of lanes: lane `i` is bit `i % 64` of word `i / 64`.
pub type LaneMask = [u64; 4];

/// One 32-bit word for each lane. It dereferences to `[u32; LANES]`.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Register {
    lanes: [u32; LANES],
    /// Keeps registers from falling into the same cache sets, and takes stores that are meant for no lane.
    spare: [u32; 16],
}

impl Register {
    /// The words from the start of one register to that of the next.
    pub const STRIDE: usize = size_of::<Self>() / 4;
    pub(crate) const ZERO: Self = Self { lanes: [0; LANES], spare: [0; 16] };

    /// Registers as rows that are [`Register::STRIDE`] words apart.
    pub fn as_rows(registers: &[Self]) -> &[u32] {
        // SAFETY: a register is that many words, without padding.
        unsafe { std::slice::from_raw_parts(registers.as_ptr().cast(), registers.len() * Self::STRIDE) }
    }

    /// As [`Register::as_rows`].
    pub fn as_rows_mut(registers: &mut [Self]) -> &mut [u32] {
        // SAFETY: as above, and any words are a valid register.
        unsafe { std::slice::from_raw_parts_mut(registers.as_mut_ptr().cast(), registers.len() * Self::STRIDE) }
    }
}

impl Deref for Register {
    type Target = [u32; LANES];

    #[inline]
    fn deref(&self) -> &Self::Target {
        &self.lanes
    }
}

impl DerefMut for Register {
    #[inline]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.lanes
    }
}
