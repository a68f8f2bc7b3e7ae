//! Conversion between raw texels and channel values.
//!
//! Both directions are exact or round to the nearest, and give the same bits on every SIMD path. Vulkan spec,
//! "Fixed-Point Data Conversions" and "Floating-Point Format Conversions".

use crate::lanes::{self, Batch, Vectors, bits, clamp, floats, signed, unsigned};
use crate::{Channel, Format, Memory, Numeric, Texel, each_channel, small_float, srgb};
use ash::vk;
use mofette_parallel::fearless_simd::{f32x16, i32x16, mask32x16, prelude::*, u32x16};
use mofette_parallel::{SimdPath, StandardFloatMode, dispatch};
use std::convert::identity;

impl Format {
    /// The bits of the value 1 as shaders see it in this format.
    #[inline(always)]
    pub fn one(&self) -> u32 {
        if self.numeric.is_integer() { 1 } else { 1f32.to_bits() }
    }

    /// Turns raw words into channel values. The format must be uncompressed and of one aspect.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn unpack<S: Simd>(&self, words: Vectors<S>) -> Vectors<S> {
        let zero = u32x16::splat(words[0].simd, 0);
        // Vulkan spec, "Component Substitution".
        let mut texel = [zero, zero, zero, zero + self.one()];
        if self.is_byte_quad() && self.numeric == Numeric::Unorm {
            for (value, channel) in texel.iter_mut().zip(self.channels) {
                *value = from_unorm8((words[0] >> u32::from(channel.offset)) & 255);
            }
            return texel;
        }
        if self.is_byte_quad() && self.numeric == Numeric::Srgb {
            let byte = |index: usize| u32::from(self.channels[index].offset);
            let [word, ..] = words;
            let [red, green, blue] =
                srgb::decode([(word >> byte(0)) & 255, (word >> byte(1)) & 255, (word >> byte(2)) & 255]);
            return [red, green, blue, from_unorm8((word >> byte(3)) & 255)];
        }
        if self.has_shared_exponent() {
            return small_float::decode_shared(words[0]);
        }
        each_channel!(|index| if (1..=32).contains(&self.channels[index].bits) {
            [texel[index]] = self.unpack_channel(index, [words[self.channels[index].word()]]);
        });
        texel
    }

    /// One channel of several vectors, from the words that hold it. The format must have it, with no shared exponent.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn unpack_channel<S: Simd, const N: usize>(&self, index: usize, words: [u32x16<S>; N]) -> [u32x16<S>; N] {
        let offset = u32::from(self.channels[index].offset);
        let width = u32::from(self.channels[index].bits);
        let unused = 32 - width;
        let mut values = words;
        let largest = u32::MAX >> unused;
        // The choice of conversion stays outside the loop over the vectors.
        macro_rules! each {
            (|$field:ident: $view:path| $value:expr) => {
                for value in &mut values {
                    let $field = $view(*value << (unused - offset % 32)) >> unused;
                    *value = $value;
                }
            };
        }
        match self.numeric_of(index) {
            Numeric::Unorm if width == 8 => each!(|field: identity| from_unorm8(field)),
            Numeric::Unorm => each!(|field: identity| bits(signed(field).to_float::<f32x16<S>>() / largest as f32)),
            Numeric::Snorm => {
                // The two lowest numbers both mean -1 ("Conversion From Normalized Fixed-Point to Floating-
                // Point").
                each!(|field: signed| bits((field.to_float::<f32x16<S>>() / (largest / 2) as f32).max(-1.0)))
            }
            Numeric::Uscaled => each!(|field: identity| bits(signed(field).to_float::<f32x16<S>>())),
            Numeric::Sscaled => each!(|field: signed| bits(field.to_float::<f32x16<S>>())),
            Numeric::Sint => each!(|field: signed| unsigned(field)),
            Numeric::Srgb => {
                each!(|field: identity| field);
                return srgb::decode(values);
            }
            Numeric::Ufloat | Numeric::Sfloat if width < 32 => {
                each!(|field: identity| small_float::decode(field, width))
            }
            _ if width == 32 => {}
            Numeric::Ufloat | Numeric::Sfloat | Numeric::Uint => each!(|field: identity| field),
        }
        values
    }

    /// Turns channel values into raw words, clamping and rounding to the nearest.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pack<S: Simd>(&self, texel: Vectors<S>) -> Vectors<S> {
        let mut words = [u32x16::splat(texel[0].simd, 0); 4];
        if self.is_byte_quad() && self.numeric == Numeric::Unorm {
            for (value, channel) in texel.into_iter().zip(self.channels) {
                words[0] |= to_unorm(floats(value), 255) << u32::from(channel.offset);
            }
            return words;
        }
        if self.has_shared_exponent() {
            words[0] = small_float::encode_shared(texel);
            return words;
        }
        each_channel!(|index| if let channel @ Channel { bits: 1..=32, .. } = self.channels[index] {
            let field = encode_channel(texel[index], channel.bits.into(), self.numeric_of(index));
            words[channel.word()] |= field << u32::from(channel.offset % 32);
        });
        words
    }

    /// Reads and converts a texel for each lane, of any format. `offsets` are those of the texels, or
    /// of their blocks, and `in_block` counts the texels of a block row by row.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn load<S: Simd>(
        &self,
        memory: Memory,
        offsets: u32x16<S>,
        in_block: u32x16<S>,
        active: mask32x16<S>,
    ) -> Vectors<S> {
        let (format, words) = if self.is_compressed() {
            let mut words = [[offsets; 4]];
            self.gather_decompressed(memory, &[[offsets, in_block]], active, &mut words);
            (self.decompressed(), words[0])
        } else {
            (self, memory.gather(offsets, active, self.bytes))
        };
        format.unpack(words)
    }

    /// Reads and converts the texel at each lane's offset. One that is out of bounds reads as zero bytes.
    pub fn read_lanes(&self, batch: &Batch, memory: Memory, offsets: &[u32], mut out: [&mut [u32]; 4]) {
        dispatch!(batch.simd, simd => for (first, active) in batch.vectors() {
            let words = memory.gather(lanes::load(simd, offsets, first), lanes::mask(simd, active), self.bytes);
            lanes::store(&mut out, first, self.unpack(words));
        })
    }

    /// Converts and writes some components of the texel at each active lane's offset.
    pub fn write_lanes(
        &self,
        batch: &Batch,
        memory: Memory,
        offsets: &[u32],
        values: [&[u32]; 4],
        components: vk::ColorComponentFlags,
    ) {
        let written = self.channel_mask(components);
        let partial = written != self.channel_mask(vk::ColorComponentFlags::RGBA);
        dispatch!(batch.simd, simd => for (first, active) in batch.vectors() {
            let offsets = lanes::load(simd, offsets, first);
            let active = lanes::mask(simd, active);
            let mut words = self.pack(lanes::load_all(simd, values, first));
            if partial {
                let old = memory.gather(offsets, active, self.bytes);
                for index in 0..4 {
                    words[index] = (words[index] & written[index]) | (old[index] & !written[index]);
                }
            }
            memory.scatter(offsets, active, self.bytes, words);
        })
    }

    /// Converts one raw texel, or the first texel of one block.
    pub fn decode(&self, bytes: &[u8]) -> Texel {
        self.decode_in_block(bytes, 0)
    }

    pub(crate) fn decode_in_block(&self, bytes: &[u8], in_block: u32) -> Texel {
        let mut raw = [0; 16];
        let len = bytes.len().min(raw.len());
        raw[..len].copy_from_slice(&bytes[..len]);
        let mut format = self;
        if self.is_compressed() {
            raw = u128::from(self.decompress_texel(raw, in_block)).to_le_bytes();
            format = self.decompressed();
        }
        let mut texel = [[0]; 4];
        let memory = Memory::from(&mut raw[..]);
        let _mode = StandardFloatMode::enter();
        format.read_lanes(&one_lane(), memory, &[0], texel.each_mut().map(|channel| &mut channel[..]));
        texel.map(|[channel]| channel)
    }

    /// Converts one texel to its raw form, which is the first [`Format::bytes`] bytes of the result.
    pub fn encode(&self, texel: Texel) -> [u8; 16] {
        let mut raw = [0; 16];
        let memory = Memory::from(&mut raw[..]);
        let _mode = StandardFloatMode::enter();
        let values = texel.each_ref().map(std::slice::from_ref);
        self.write_lanes(&one_lane(), memory, &[0], values, vk::ColorComponentFlags::RGBA);
        raw
    }

    #[inline(always)]
    fn numeric_of(&self, channel: usize) -> Numeric {
        if self.numeric == Numeric::Srgb && channel == 3 { Numeric::Unorm } else { self.numeric }
    }
}

fn one_lane() -> Batch {
    Batch::full(SimdPath::best(), 1)
}

/// Equal to a division by 255 for every byte, which one multiplication is not.
#[inline(always)]
fn from_unorm8<S: Simd>(field: u32x16<S>) -> u32x16<S> {
    bits(signed(field).to_float::<f32x16<S>>() * 3.0 * (1.0 / 765.0))
}

#[inline(always)]
fn to_unorm<S: Simd>(value: f32x16<S>, largest: u32) -> u32x16<S> {
    round(clamp(value, 0.0, 1.0) * largest as f32)
}

#[inline(always)]
fn round<S: Simd>(value: f32x16<S>) -> u32x16<S> {
    unsigned(value.round_ties_even().to_int::<i32x16<S>>())
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn encode_channel<S: Simd>(value: u32x16<S>, width: u32, numeric: Numeric) -> u32x16<S> {
    if width == 32 {
        return value;
    }
    let largest = (1 << width) - 1;
    let high = (largest / 2) as i32;
    let float = floats(value);
    let number = float.is_nan().select(f32x16::splat(value.simd, 0.0), float);
    let field = match numeric {
        Numeric::Unorm => to_unorm(float, largest),
        Numeric::Snorm => round(clamp(number, -1.0, 1.0) * high as f32),
        Numeric::Uscaled => round(clamp(number, 0.0, largest as f32)),
        Numeric::Sscaled => round(clamp(number, (-high - 1) as f32, high as f32)),
        Numeric::Uint => value.min(largest),
        Numeric::Sint => unsigned(signed(value).max(-high - 1).min(high)),
        Numeric::Srgb => srgb::encode(float),
        Numeric::Ufloat | Numeric::Sfloat => small_float::encode(value, width),
    };
    field & largest
}
