//! From a shader's outputs to a colour attachment.

use super::blend::{AlphaBlend, Color, Operands, logic};
use super::color_bytes::ByteWriter;
use super::cover::{Coverage, lanes_of};
use super::shade::Pass;
use super::sheet::Sheet;
use crate::words::{Each, load};
use crate::{Row, State};
use ash::vk;
use mofette_format::lanes::{self, bits, clamp, floats};
use mofette_format::{Numeric, Surface, Vectors};
use mofette_parallel::fearless_simd::{prelude::*, u32x16};
use mofette_parallel::{SimdPath, dispatch};

pub struct ColorWriter {
    surface: Surface,
    /// A missing component is 0, or 1 for alpha.
    source: [Option<Row>; 4],
    second: [Option<Row>; 4],
    /// The raw bits that change.
    written: [u32; 4],

    combine: Combine,
}

enum Combine {
    /// Four normalised bytes, replaced or blended without unpacking them to the range of 0 to 1.
    Bytes(Option<AlphaBlend>),
    Replace,
    Logic(vk::LogicOp),
    Blend {
        state: vk::PipelineColorBlendAttachmentState,
        constant: [f32; 4],
        range: Option<[f32; 2]>,
    },
}

impl ColorWriter {
    /// Nothing if the attachment never changes.
    pub fn new(state: &State, location: usize, surface: Surface) -> Option<Self> {
        let (format, blend, interface) = (surface.format(), state.blend[location], &state.interface.fragment);
        let (mut source, mut second) = (interface.colors[location], interface.second_color);
        let written = format.channel_mask(blend.color_write_mask);
        if written == [0; 4] || source == [None; 4] {
            return None;
        }
        if state.multisample.alpha_to_one && !format.numeric.is_integer() {
            (source[3], second[3]) = (None, None);
        }
        let blends = blend.blend_enable != vk::FALSE && state.logic_op.is_none() && !format.numeric.is_integer();
        let is_bytes = format.numeric == Numeric::Unorm && format.channels.iter().all(|channel| channel.bits == 8);
        let has_logic = !matches!(format.numeric, Numeric::Sfloat | Numeric::Ufloat | Numeric::Srgb);
        let combine = match (state.logic_op.filter(|_| has_logic), AlphaBlend::new(&blend)) {
            (Some(op), _) => Combine::Logic(op),
            _ if !blends && is_bytes => Combine::Bytes(None),
            _ if !blends => Combine::Replace,
            (_, Some(blend)) if is_bytes => Combine::Bytes(Some(blend)),
            _ => {
                let range = match format.numeric {
                    Numeric::Unorm | Numeric::Srgb => Some([0.0, 1.0]),
                    Numeric::Snorm => Some([-1.0, 1.0]),
                    _ => None,
                };
                let constant =
                    state.blend_constants.map(|value| range.map_or(value, |[low, high]| value.clamp(low, high)));
                Combine::Blend { state: blend, constant, range }
            }
        };

        Some(Self { surface, source, second, written, combine })
    }

    pub fn surface(&self) -> &Surface {
        &self.surface
    }

    /// The row of the source's alpha, if that is a float.
    pub fn float_alpha(&self) -> Option<Row> {
        self.source[3].filter(|_| !self.surface.format().numeric.is_integer())
    }

    pub fn write(&self, path: SimdPath, pass: &Pass<'_>, outputs: &[u32], alive: &[Coverage]) {
        for sample in pass.samples() {
            let sheet = Sheet::new(&self.surface, pass.common.layer, sample);
            match self.combine {
                Combine::Bytes(blend) => {
                    let mut rows = self.source.each(|row| row.map(|row| &outputs[pass.word(row, 0)..][..pass.stride]));
                    if self.surface.format().channels[0].offset != 0 {
                        rows.swap(0, 2);
                    }
                    ByteWriter { sheet, rows, blend, written: self.written[0], sample }.write(path, pass.groups, alive);
                }
                _ => {
                    dispatch!(path, simd => for (vector, (group, &alive)) in pass.groups.iter().zip(alive).enumerate() {
                        let lanes = lanes_of(alive, sample);
                        for round in group.rounds(lanes) {
                            let active = lanes & round;
                            if active == 0 {
                                continue;
                            }
                            let old = sheet.load(simd, group, active);
                            let mut flips = self.combine(old, pass, outputs, vector);
                            let changed = lanes::mask(simd, active).to_vector().cast_unsigned();
                            for word in 0..4 {
                                flips[word] = (flips[word] ^ old[word]) & changed & self.written[word];
                            }
                            sheet.flip(group, active, old, flips);
                        }
                    })
                }
            }
        }
    }

    #[inline(always)]
    fn color<S: Simd>(
        &self,
        simd: S,
        rows: [Option<Row>; 4],
        pass: &Pass<'_>,
        outputs: &[u32],
        vector: usize,
    ) -> Vectors<S> {
        let mut color = [u32x16::splat(simd, 0); 4];
        color[3] = u32x16::splat(simd, self.surface.format().one());
        for (value, row) in color.iter_mut().zip(rows) {
            if let Some(row) = row {
                *value = load(simd, outputs, pass.word(row, vector));
            }
        }
        color
    }

    #[inline(always)]
    fn combine<S: Simd>(&self, old: Vectors<S>, pass: &Pass<'_>, outputs: &[u32], vector: usize) -> Vectors<S> {
        let (format, mut color) = (self.surface.format(), self.color(old[0].simd, self.source, pass, outputs, vector));
        if let Combine::Blend { ref state, constant, range } = self.combine {
            let second = in_range(self.color(old[0].simd, self.second, pass, outputs, vector), range);
            let operands = Operands {
                source: in_range(color, range),
                second,
                target: in_range(format.unpack(old), None),
                constant,
            };
            for (channel, value) in color.iter_mut().zip(operands.blend(state)) {
                // Which NaN an operation gives depends on the CPU.
                *channel = value.is_nan().select(u32x16::splat(value.simd, f32::NAN.to_bits()), bits(value));
            }
        }
        let mut words = format.pack(color);
        if let Combine::Logic(op) = self.combine {
            for (word, old) in words.iter_mut().zip(old) {
                *word = logic(op, *word, old);
            }
        }
        words
    }
}

#[inline(always)]
fn in_range<S: Simd>(color: Vectors<S>, range: Option<[f32; 2]>) -> Color<S> {
    let mut color = [floats(color[0]), floats(color[1]), floats(color[2]), floats(color[3])];
    if let Some([low, high]) = range {
        for value in &mut color {
            *value = clamp(*value, low, high);
        }
    }
    color
}
