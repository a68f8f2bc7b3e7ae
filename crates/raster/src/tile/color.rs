//! From a shader's outputs to a colour attachment.

use super::blend::{AlphaBlend, Equations, SECOND, SOURCE, TARGET, logic};
use super::color_bytes::ByteWriter;
use super::cover::{Coverage, lanes_of};
use super::shade::Pass;
use super::sheet::Sheet;
use crate::words::{Each, Vector};
use crate::{LANES, Row, State};
use ash::vk;
use mofette_format::lanes::{self, bits, clamp, floats};
use mofette_format::{Format, Numeric, Surface, VECTOR, each_channel};
use mofette_parallel::fearless_simd::{f32x16, prelude::*, u32x16};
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
        equations: Box<Equations>,
        range: Option<[f32; 2]>,
    },
}

impl ColorWriter {
    /// Nothing if the attachment never changes.
    pub fn new(state: &State, location: usize, surface: Surface) -> Option<Self> {
        let format = surface.format();
        let blend = state.blend[location];
        let interface = &state.interface.fragment;
        let mut source = interface.colors[location];
        let mut second = interface.second_color;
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
                Combine::Blend { equations: Equations::new(&blend, constant).into(), range }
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

    #[inline(always)]
    pub fn write(&self, path: SimdPath, pass: &Pass<'_>, outputs: &[u32], alive: &[Coverage]) {
        for sample in pass.samples() {
            let sheet = Sheet::new(&self.surface, pass.common.layer, sample);
            let Combine::Bytes(blend) = self.combine else {
                self.write_any(path, pass, &Sample { sheet, number: sample, outputs, alive });
                continue;
            };
            let mut rows = rows(self.source, self.surface.format(), pass, outputs);
            if self.surface.format().channels[0].offset != 0 {
                rows.swap(0, 2);
            }
            ByteWriter { sheet, rows, blend, written: self.written[0], sample }.write(path, pass, alive);
        }
    }

    #[inline(never)]
    fn write_any(&self, path: SimdPath, pass: &Pass<'_>, sample: &Sample<'_>) {
        let format = self.surface.format();
        macro_rules! try_four {
            ($numeric:ident, $bits:literal) => {
                if format.is_plain(Numeric::$numeric, $bits, 4) {
                    return dispatch!(path, simd => self.write_as(simd, &format.as_plain(Numeric::$numeric, $bits, 4), pass, sample));
                }
            };
        }
        try_four!(Srgb, 8);
        try_four!(Unorm, 8);
        try_four!(Sfloat, 16);
        try_four!(Sfloat, 32);
        dispatch!(path, simd => self.write_as(simd, format, pass, sample))
    }

    #[inline(always)]
    fn write_as<S: Simd>(&self, simd: S, format: &Format, pass: &Pass<'_>, sample: &Sample<'_>) {
        let sheet = sample.sheet.of_size(format.bytes);
        let written = self.written;
        let source = rows(self.source, format, pass, sample.outputs);
        let second = match &self.combine {
            Combine::Blend { equations, .. } if equations.need_more() => {
                Some(rows(self.second, format, pass, sample.outputs))
            }
            _ => None,
        };
        let mut operands = [f32x16::splat(simd, 0.0); _];
        let nan = f32x16::splat(simd, f32::NAN);
        for (vector, &alive) in sample.alive.iter().enumerate() {
            let group = &pass.group(vector);
            let lanes = lanes_of(alive, sample.number);
            for round in group.rounds(lanes) {
                let active = lanes & round;
                if active == 0 {
                    continue;
                }
                let old = sheet.load(simd, group, active);
                let mut color = [u32x16::splat(simd, 0); 4];
                each_channel!(|index| color[index] = u32x16::load_array_ref(simd, &source[index][vector]));
                if let Combine::Blend { equations, range } = &self.combine {
                    let target = format.unpack(old);
                    each_channel!(|index| operands[TARGET + index] = floats(target[index]));
                    each_channel!(|index| operands[SOURCE + index] = in_range(color[index], *range));
                    if let Some(second) = second {
                        each_channel!(|index| operands[SECOND + index] =
                            in_range(u32x16::load_array_ref(simd, &second[index][vector]), *range));
                        Equations::prepare(&mut operands);
                    }
                    each_channel!(|index| if format.channels[index].bits != 0 {
                        // Which NaN an operation gives depends on the CPU. Normalised formats store any as zero.
                        let value = equations.blend(index, &operands);
                        let is_float = matches!(format.numeric, Numeric::Sfloat | Numeric::Ufloat);
                        color[index] = bits(if is_float { value.is_nan().select(nan, value) } else { value });
                    });
                }
                let mut flips = format.pack(color);
                if let Combine::Logic(op) = self.combine {
                    each_channel!(|word| flips[word] = logic(op, flips[word], old[word]));
                }
                let changed = lanes::mask(simd, active).to_vector().cast_unsigned();
                each_channel!(|word| flips[word] = (flips[word] ^ old[word]) & changed & written[word]);
                sheet.flip(group, active, old, flips);
            }
        }
    }
}

/// One sample of a batch, and where it goes.
struct Sample<'a> {
    sheet: Sheet,
    number: usize,
    outputs: &'a [u32],
    alive: &'a [Coverage],
}

/// The vectors of each channel of a colour.
#[inline(always)]
fn rows<'a>(rows: [Option<Row>; 4], format: &Format, pass: &Pass<'_>, outputs: &'a [u32]) -> [&'a [Vector]; 4] {
    static ZEROS: [u32; LANES] = [0; LANES];
    static ONES: [[u32; LANES]; 2] = [[1f32.to_bits(); LANES], [1; LANES]];
    [0, 1, 2, 3].each(|channel| {
        let absent = if channel < 3 { &ZEROS } else { &ONES[usize::from(format.numeric.is_integer())] };
        rows[channel].map_or(&absent[..], |row| &outputs[pass.word(row, 0)..])[..LANES].as_chunks::<VECTOR>().0
    })
}

#[inline(always)]
fn in_range<S: Simd>(value: u32x16<S>, range: Option<[f32; 2]>) -> f32x16<S> {
    let Some([low, high]) = range else { return floats(value) };
    clamp(floats(value), low, high)
}
