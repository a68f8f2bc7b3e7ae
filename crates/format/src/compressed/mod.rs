//! Block-compressed formats. A block decompresses to raw texels of an uncompressed format.
//!
//! Any bytes are a block. Nothing is decompressed ahead of use, so a write to an image has nothing to
//! invalidate.

mod astc;
mod bc;
mod etc;
mod texels;

use crate::lanes::{self, VECTOR, Vectors};
use crate::{Compression, Format, Memory, Numeric};
use ash::vk;
use mofette_parallel::fearless_simd::{mask32x16, prelude::*, u32x16};
use std::cell::Cell;
use std::mem::offset_of;
use std::sync::{Mutex, MutexGuard, TryLockError};
use texels::Texels;

impl Format {
    /// The format of the raw texels that a block of this one decompresses to.
    pub fn decompressed(&self) -> &'static Self {
        Self::listed(match (self.compression, self.numeric) {
            (None, _) => self.vk,
            (_, Numeric::Srgb) => vk::Format::R8G8B8A8_SRGB,
            (_, Numeric::Snorm) => vk::Format::R16G16_SNORM,
            (_, Numeric::Ufloat | Numeric::Sfloat) => vk::Format::R16G16B16_SFLOAT,
            (Some(Compression::Bc(4 | 5) | Compression::Eac), _) => vk::Format::R16G16_UNORM,
            (Some(Compression::Astc), _) => vk::Format::R16G16B16A16_UNORM,
            _ => vk::Format::R8G8B8A8_UNORM,
        })
    }

    /// Fills each of up to four `texels` with raw texels of [`Format::decompressed`].
    ///
    /// Each of `places` has the offsets of blocks and the numbers of texels within them, row by row.
    /// Inactive lanes, and those out of bounds, get zero.
    #[inline(never)]
    pub fn gather_decompressed<S: Simd>(
        &self,
        memory: Memory,
        places: &[[u32x16<S>; 2]],
        active: mask32x16<S>,
        texels: &mut [Vectors<S>],
    ) {
        let simd = places[0][0].simd;
        let mut cache = Cache::lend();
        simd.vectorize(
            #[inline(always)]
            || {
                let mut left = 0;
                for (index, ([offsets, _], texel)) in places.iter().zip(&mut *texels).enumerate() {
                    left |= memory.contains(*offsets, active, self.bytes).to_bitmask() << (VECTOR * index);
                    *texel = [u32x16::splat(simd, 0); 4];
                }
                while left != 0 {
                    let before = left;
                    let entries = cache.admit(self, memory, places, &mut left);
                    for (index, ([_, in_block], texel)) in places.iter().zip(&mut *texels).enumerate() {
                        let found = lanes::mask(simd, ((before ^ left) >> (VECTOR * index)) as u16);
                        let words = cache.memory().gather(entries[index] + (*in_block << 3), found, 8);
                        texel[0] |= words[0];
                        texel[1] |= words[1];
                    }
                }
            },
        );
    }

    pub(crate) fn decompress_texel(&self, block: [u8; 16], in_block: u32) -> u64 {
        let mut texels = [0; _];
        self.decompress(block, &mut texels);
        texels[in_block as usize]
    }

    fn decompress(&self, block: [u8; 16], texels: &mut Texels) {
        let small = texels.first_chunk_mut().expect("no block is smaller than 4 by 4");
        match self.compression {
            Some(Compression::Bc(number)) => *small = bc::decompress(self, number, &block),
            Some(Compression::Etc2) => *small = etc::decompress_color(self, block),
            Some(Compression::Eac) => *small = etc::decompress_channels(self, block),
            Some(Compression::Astc) => astc::decompress(self, u128::from_le_bytes(block), texels),
            None => {}
        }
    }
}

/// Blocks that were decompressed lately. The key is a block's contents, so no entry goes stale.
struct Cache([Entry; 256]);

#[derive(Clone, Copy)]
#[repr(C)]
struct Entry {
    block: [u8; 16],
    format: vk::Format,
    /// Leaves no padding, so that every byte of a cache can be read.
    spare: u32,
    texels: Texels,
}

impl Cache {
    /// One of a few static caches. A thread-local one would either grow every thread of the process
    /// or need a destructor, which keeps the library from being unloaded.
    fn lend() -> MutexGuard<'static, Self> {
        const EMPTY: Entry = Entry { texels: [0; _], block: [0; 16], format: vk::Format::UNDEFINED, spare: 0 };
        static CACHES: [Mutex<Cache>; 64] = [const { Mutex::new(Cache([EMPTY; _])) }; _];
        thread_local!(static USUAL: Cell<usize> = const { Cell::new(0) });
        loop {
            match CACHES[USUAL.get()].try_lock() {
                Ok(cache) => return cache,
                Err(TryLockError::Poisoned(cache)) => return cache.into_inner(),
                Err(TryLockError::WouldBlock) => USUAL.set((USUAL.get() + 1) % CACHES.len()),
            }
        }
    }

    /// Takes in the blocks of the lanes in `left`, until one would evict another of them, and strikes
    /// those lanes off. Gives the offset of each one's entry.
    #[inline(always)]
    fn admit<S: Simd>(
        &mut self,
        format: &Format,
        memory: Memory,
        places: &[[u32x16<S>; 2]],
        left: &mut u64,
    ) -> Vectors<S> {
        let simd = places[0][0].simd;
        let mut entries = [u32x16::splat(simd, 0); 4];
        let mut taken = [0u64; 4];
        while *left != 0 {
            let lane = left.trailing_zeros() as usize;
            let offset = places[lane / VECTOR][0].as_array()[lane % VECTOR];
            let mut block = [0; 16];
            match format.bytes {
                8 => memory.try_read(offset as usize, &mut block[..8]),
                _ => memory.try_read(offset as usize, &mut block),
            };
            let bits = u128::from_le_bytes(block);
            let slot = ((bits as u64 ^ (bits >> 64) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as usize;
            let entry = &mut self.0[slot];
            if entry.block != block || entry.format != format.vk {
                if taken[slot / 64] >> (slot % 64) & 1 == 1 {
                    break;
                }
                format.decompress(block, &mut entry.texels);
                entry.block = block;
                entry.format = format.vk;
            }
            taken[slot / 64] |= 1 << (slot % 64);
            for (index, ([offsets, _], entries)) in places.iter().zip(&mut entries).enumerate() {
                let same = offsets.simd_eq(offset);
                *entries = same.select(
                    u32x16::splat(simd, (slot * size_of::<Entry>() + offset_of!(Entry, texels)) as u32),
                    *entries,
                );
                *left &= !(same.to_bitmask() << (VECTOR * index));
            }
        }
        entries
    }

    #[inline(always)]
    fn memory(&mut self) -> Memory<'_> {
        // SAFETY: the result borrows the cache, whose entries have no padding.
        unsafe { Memory::new(self.0.as_mut_ptr().cast(), size_of_val(&self.0)) }
    }
}
