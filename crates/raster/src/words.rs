//! Storage for rows of lanes.

use mofette_format::VECTOR;
use mofette_parallel::fearless_simd::{f32x16, prelude::*, u32x16};
use std::ops::{Deref, DerefMut};

pub type Vector = [u32; VECTOR];

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct CacheLine(Vector);

/// Words that start on a cache line, so that no vector straddles two.
#[derive(Default)]
pub struct Words(Vec<CacheLine>);

impl Words {
    /// Makes room for at least `len` words, and keeps those that are there.
    pub fn grow(&mut self, len: usize) {
        if self.0.len() * VECTOR < len {
            self.0.resize(len.div_ceil(VECTOR), CacheLine([0; VECTOR]));
        }
    }
}

impl Deref for Words {
    type Target = [u32];

    #[inline]
    fn deref(&self) -> &[u32] {
        // SAFETY: a cache line is `VECTOR` words without padding.
        unsafe { std::slice::from_raw_parts(self.0.as_ptr().cast(), self.0.len() * VECTOR) }
    }
}

impl DerefMut for Words {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u32] {
        // SAFETY: as in `deref`.
        unsafe { std::slice::from_raw_parts_mut(self.0.as_mut_ptr().cast(), self.0.len() * VECTOR) }
    }
}

#[inline(always)]
pub fn load<S: Simd>(simd: S, words: &[u32], first: usize) -> u32x16<S> {
    u32x16::from_slice(simd, &words[first..first + VECTOR])
}

#[inline(always)]
pub fn load_floats<S: Simd>(simd: S, words: &[u32], first: usize) -> f32x16<S> {
    load(simd, words, first).bitcast()
}

#[inline(always)]
pub fn store<S: Simd>(words: &mut [u32], first: usize, value: u32x16<S>) {
    value.store_slice(&mut words[first..first + VECTOR]);
}

/// `map` for small arrays in hot code, where the standard one is often left as a call.
pub trait Each<T, const N: usize> {
    fn each<U: Copy>(self, change: impl FnMut(T) -> U) -> [U; N];
}

impl<T: Copy, const N: usize> Each<T, N> for [T; N] {
    #[inline(always)]
    fn each<U: Copy>(self, mut change: impl FnMut(T) -> U) -> [U; N] {
        let mut changed = [change(self[0]); N];
        for index in 1..N {
            changed[index] = change(self[index]);
        }
        changed
    }
}
