//! Accesses with an offset for each lane. A lane that is out of bounds reads zero and writes nothing.

use super::gather::{gather_pairs, gather_quads, gather_words, read_quads, read_words};
use super::range::Memory;
use super::scatter::{scatter_each, write_runs};
use crate::lanes::{self, VECTOR, Vectors, to_quads};
use mofette_parallel::fearless_simd::{mask32x16, prelude::*, u32x8, u32x16};

impl Memory<'_> {
    /// The lanes among `active` whose `bytes` bytes lie inside.
    #[inline(always)]
    pub fn contains<S: Simd>(&self, offsets: u32x16<S>, active: mask32x16<S>, bytes: u32) -> mask32x16<S> {
        match self.len.checked_sub(bytes as usize) {
            Some(last) => active & offsets.simd_le(last.min(u32::MAX as usize) as u32),
            None => mask32x16::splat(offsets.simd, false),
        }
    }

    /// Reads a texel of up to 16 bytes for each lane. Inactive lanes and those out of bounds get zero.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn gather<S: Simd>(&self, offsets: u32x16<S>, active: mask32x16<S>, bytes: u32) -> Vectors<S> {
        let simd = offsets.simd;
        let mut words = [u32x16::splat(simd, 0); 4];
        let active = self.contains(offsets, active, bytes);
        if bytes == 4
            && let Some(runs) = self.runs(offsets, active, 4)
        {
            // SAFETY: the runs are in bounds.
            words[0] = unsafe { read_words(simd, runs) };
            return words;
        }
        if bytes == 16
            && let Some(runs) = self.runs(offsets, active, 16)
        {
            // SAFETY: the runs are in bounds.
            return unsafe { read_quads(simd, runs) };
        }
        if bytes == 8 || bytes == 16 || bytes == 12 && (self.contains(offsets, active, 16) | !active).all_true() {
            // Inactive lanes all read the first bytes, which costs the cache least.
            let zero = words[0];
            let found = self.gather_nearest(active.select(offsets, zero), bytes.next_power_of_two());
            for (index, (word, found)) in (0..).zip(words.iter_mut().zip(found)) {
                *word = if index * 4 < bytes { active.select(found, zero) } else { zero };
            }
            return words;
        }
        if self.len < 4 {
            words[0] =
                u32x16::load_array(simd, self.gather_tiny(offsets.to_array(), active.to_bitmask() as u16, bytes));
            return words;
        }
        let last_word = (self.len - 4).min(u32::MAX as usize) as u32;
        for (index, word) in words.iter_mut().enumerate().take(bytes.div_ceil(4) as usize) {
            let wanted = offsets + index as u32 * 4;
            // The last bytes of a texel may be less than a word from the end, so read in front of them.
            let read = wanted.min(last_word);
            // SAFETY: no word starts after `last_word`.
            *word = unsafe { gather_words(self.start, read, active) };
            let rest = bytes - index as u32 * 4;
            if rest < 4 {
                *word = (*word >> (((wanted - read) & 3) << 3)) & ((1 << (rest * 8)) - 1);
            }
        }
        words
    }

    /// Reads 4, 8 or 16 bytes for every lane. An offset that is too large stands for the last one that is not.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn gather_nearest<S: Simd>(&self, offsets: u32x16<S>, bytes: u32) -> Vectors<S> {
        let zero = u32x16::splat(offsets.simd, 0);
        let Some(last) = self.len.checked_sub(if bytes == 4 || bytes == 8 { bytes as usize } else { 16 }) else {
            return [zero; 4];
        };
        let offsets = offsets.min(last.min(u32::MAX as usize) as u32);
        // SAFETY: no offset is above `last`.
        unsafe {
            match bytes {
                4 => [gather_words(self.start, offsets, mask32x16::splat(offsets.simd, true)), zero, zero, zero],
                8 => {
                    let [first, second] = gather_pairs(self.start, offsets);
                    [first, second, zero, zero]
                }
                _ => gather_quads(self.start, offsets),
            }
        }
    }

    /// Writes a texel of up to 16 bytes for each active lane that is in bounds, the lowest lane first.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn scatter<S: Simd>(&self, offsets: u32x16<S>, active: mask32x16<S>, bytes: u32, words: Vectors<S>) {
        let active = self.contains(offsets, active, bytes);
        // Each lane's words lie side by side, `step` bytes from those of the next.
        let mut texels = words;
        let step = bytes.next_power_of_two().max(4) as usize;
        match step {
            4 => {}
            8 => (texels[0], texels[1]) = words[0].interleave(words[1]),
            _ => texels = to_quads(words),
        }
        let texels = [texels[0].to_array(), texels[1].to_array(), texels[2].to_array(), texels[3].to_array()];
        let from = texels.as_ptr().cast::<u8>();
        // SAFETY: the runs and the texels of the active lanes are in bounds, and `texels` has 16 bytes for each lane.
        unsafe {
            match (bytes, self.runs(offsets, active, bytes)) {
                (4, Some(runs)) => write_runs::<32>(from, runs),
                (8, Some(runs)) => write_runs::<64>(from, runs),
                (16, Some(runs)) => write_runs::<128>(from, runs),
                _ => scatter_each(self.start, &offsets.to_array(), active.to_bitmask() as u16, bytes, from),
            }
        }
    }

    /// Where each half of the vector starts, if all lanes are active and both halves name consecutive texels.
    /// The texels of active lanes must be in bounds.
    #[inline(always)]
    fn runs<S: Simd>(&self, offsets: u32x16<S>, active: mask32x16<S>, bytes: u32) -> Option<[*mut u8; 2]> {
        let simd = offsets.simd;
        let starts = [offsets[0], offsets[VECTOR / 2]];
        let expected = u32x8::splat(simd, starts[0]).combine(u32x8::splat(simd, starts[1]));
        let consecutive = offsets.simd_eq(expected + (lanes::numbers(simd) & 7) * bytes) & offsets.simd_ge(expected);
        (consecutive & active).all_true().then(|| starts.map(|start| self.start.wrapping_add(start as usize)))
    }

    #[cold]
    fn gather_tiny(&self, offsets: [u32; VECTOR], active: u16, bytes: u32) -> [u32; VECTOR] {
        let mut words = [0; VECTOR];
        for lane in lanes::each_lane(active) {
            let mut word = [0; 4];
            self.try_read(offsets[lane] as usize, &mut word[..bytes as usize]);
            words[lane] = u32::from_le_bytes(word);
        }
        words
    }
}
