//! From a shader's outputs to a colour attachment.
//!
//! Only covered samples and the components of the write mask change. Vulkan spec, "Blending" and "Color Write
//! Mask".

use super::color_bytes::ByteWriter;
use super::pass::Pass;
use super::sheet::Sheet;
use crate::blend::{Equations, SECOND, SOURCE, TARGET, logic};
use crate::coverage::{Coverage, lanes_of};
use crate::plan::{ColorWriter, Combine};
use crate::words::{Each, Vector};
use crate::{LANES, Row};
use mofette_format::lanes::{self, bits, clamp, floats};
use mofette_format::{Format, Numeric, VECTOR, each_channel};
use mofette_parallel::fearless_simd::{f32x16, prelude::*, u32x16};
use mofette_parallel::{SimdPath, dispatch};

impl ColorWriter {
    #[inline(always)]
    pub fn write(&self, path: SimdPath, pass: &Pass<'_>, outputs: &[u32], alive: &[Coverage]) {
        for sample in pass.samples() {
            let sheet = Sheet::new(self.surface(), pass.common.layer, sample);
            let Combine::Bytes(blend) = self.combine else {
                self.write_any(path, pass, &Sample { sheet, number: sample, outputs, alive });
                continue;
            };
            let mut rows = rows(self.source, self.surface().format(), pass, outputs);
            if self.surface().format().channels[0].offset != 0 {
                rows.swap(0, 2);
            }
            ByteWriter { sheet, rows, blend, written: self.written[0], sample }.write(path, pass, alive);
        }
    }

    #[inline(never)]
    fn write_any(&self, path: SimdPath, pass: &Pass<'_>, sample: &Sample<'_>) {
        let format = self.surface().format();
        macro_rules! try_four {
            ($numeric:ident, $bits:literal) => {
                if format.is_plain(Numeric::$numeric, $bits, 4) {
                    return dispatch!(path, simd => {
                        self.write_as(simd, &format.as_plain(Numeric::$numeric, $bits, 4), pass, sample)
                    });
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
    sheet: Sheet<'a>,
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
