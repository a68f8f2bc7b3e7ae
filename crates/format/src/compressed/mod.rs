//! Block-compressed formats. A block decompresses to raw texels of an uncompressed format.

mod astc;
mod bc;
mod etc;

use crate::lanes::{self, VECTOR};
use crate::{Compression, Format, Memory, Numeric};
use ash::vk;
use std::sync::{Mutex, TryLockError};

/// The texels of a block, row by row.
type Texels = [u64; 12 * 12];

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

    /// The low and high words of one decompressed texel for each active lane. Others get zero.
    pub(crate) fn gather_decompressed(
        &self,
        memory: Memory,
        offsets: &[u32; VECTOR],
        in_block: &[u32; VECTOR],
        active: u16,
    ) -> [[u32; VECTOR]; 2] {
        let mut words = [[0; VECTOR]; 2];
        with_cache(|cache| {
            let mut left = active;
            while let Some(first) = lanes::each_lane(left).next() {
                let same = (0..VECTOR).fold(0, |same, lane| same | u16::from(offsets[lane] == offsets[first]) << lane);
                let (offset, mut block) = (offsets[first] as usize, [0; 16]);
                let inside = match self.bytes {
                    8 => memory.read(offset, &mut block[..8]),
                    _ => memory.read(offset, &mut block),
                };
                let texels = cache.texels(self, block);
                for lane in lanes::each_lane(if inside { left & same } else { 0 }) {
                    let texel = texels.get(in_block[lane] as usize).copied().unwrap_or(0);
                    (words[0][lane], words[1][lane]) = (texel as u32, (texel >> 32) as u32);
                }
                left &= !same;
            }
        });
        words
    }

    pub(crate) fn decompress_texel(&self, block: [u8; 16], in_block: u32) -> u64 {
        with_cache(|cache| cache.texels(self, block)[in_block as usize])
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
struct Cache([Entry; 64]);

#[derive(Clone, Copy)]
struct Entry {
    block: [u8; 16],
    format: vk::Format,
    texels: Texels,
}

impl Cache {
    fn texels(&mut self, format: &Format, block: [u8; 16]) -> &Texels {
        let bits = u128::from_le_bytes(block);
        let hash = (bits as u64 ^ (bits >> 64) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let entry = &mut self.0[(hash >> 58) as usize];
        if entry.block != block || entry.format != format.vk {
            format.decompress(block, &mut entry.texels);
            (entry.block, entry.format) = (block, format.vk);
        }
        &entry.texels
    }
}

/// Lends one of a few static caches. A thread-local one would either grow every thread of the
/// process or need a destructor, which keeps the library from being unloaded.
fn with_cache<R>(work: impl FnOnce(&mut Cache) -> R) -> R {
    const EMPTY: Entry = Entry { block: [0; 16], format: vk::Format::UNDEFINED, texels: [0; _] };
    static CACHES: [Mutex<Cache>; 64] = [const { Mutex::new(Cache([EMPTY; _])) }; _];
    thread_local!(static USUAL: std::cell::Cell<usize> = const { std::cell::Cell::new(0) });
    loop {
        match CACHES[USUAL.get()].try_lock() {
            Ok(mut cache) => return work(&mut cache),
            Err(TryLockError::Poisoned(cache)) => return work(&mut cache.into_inner()),
            Err(TryLockError::WouldBlock) => USUAL.set((USUAL.get() + 1) % CACHES.len()),
        }
    }
}

/// Packs four channels of `width` bits each.
fn pack(channels: [u32; 4], width: u32) -> u64 {
    channels.into_iter().rev().fold(0, |texel, channel| texel << width | u64::from(channel))
}
