//! One value for each lane of a whole batch, which a loop over vectors can index without a check.

use mofette_format::lanes::VECTOR;
use mofette_parallel::fearless_simd::{prelude::*, u32x16};
use std::ops::{Deref, DerefMut};

pub type Lanes = [[u32; VECTOR]; 16];

pub trait ByVector {
    fn vector<S: Simd>(&self, simd: S, first: usize) -> u32x16<S>;
    fn set<S: Simd>(&mut self, first: usize, values: u32x16<S>);
}

impl ByVector for Lanes {
    #[inline(always)]
    fn vector<S: Simd>(&self, simd: S, first: usize) -> u32x16<S> {
        u32x16::load_array_ref(simd, &self[first / VECTOR % 16])
    }

    #[inline(always)]
    fn set<S: Simd>(&mut self, first: usize, values: u32x16<S>) {
        values.store_array(&mut self[first / VECTOR % 16]);
    }
}

#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Column(Lanes);

impl Column {
    pub const ZERO: Self = Self([[0; _]; _]);

    /// The lanes of an input slice: in place if it has them all, and else copied here.
    #[inline]
    pub fn view<'a>(&'a mut self, input: &'a [u32]) -> &'a Lanes {
        match (input, input.as_chunks().0.first_chunk()) {
            (_, Some(whole)) => return whole,
            ([], _) => return &const { Self::ZERO }.0,
            (&[shared], _) => self.0 = [[shared; _]; _],
            _ => self.0.as_flattened_mut()[..input.len()].copy_from_slice(input),
        }
        &self.0
    }
}

impl Deref for Column {
    type Target = Lanes;

    #[inline(always)]
    fn deref(&self) -> &Lanes {
        &self.0
    }
}

impl DerefMut for Column {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Lanes {
        &mut self.0
    }
}

/// Adds the lanes of one vector to those of a batch.
#[inline(always)]
pub fn include(mask: &mut [u64; 4], first: usize, lanes: u16) {
    mask[first / 64 % 4] |= u64::from(lanes) << (first % 64);
}
