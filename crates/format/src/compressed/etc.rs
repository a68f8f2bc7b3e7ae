//! ETC2 and EAC. Blocks are big-endian, and number their texels column by column.

use super::texels::pack;
use crate::{Format, Numeric};
use std::array::from_fn;

type Rgb = [i32; 3];

/// The small and the large step of the two modes that ETC1 has too.
const STEPS: [[i32; 2]; 8] = [[2, 8], [5, 17], [9, 29], [13, 42], [18, 60], [24, 80], [33, 106], [47, 183]];
/// The distances of the T and H modes.
const DISTANCES: [i32; 8] = [3, 6, 11, 16, 23, 32, 41, 64];
/// The upward steps of EAC. Each downward step is one longer.
const EAC_STEPS: [[i32; 4]; 16] = [
    [2, 5, 8, 14],
    [2, 6, 9, 12],
    [1, 4, 7, 12],
    [1, 3, 5, 12],
    [2, 5, 7, 11],
    [2, 6, 8, 10],
    [3, 6, 7, 10],
    [2, 4, 7, 10],
    [1, 5, 7, 9],
    [1, 4, 7, 9],
    [1, 3, 7, 9],
    [1, 4, 6, 9],
    [2, 3, 6, 9],
    [0, 1, 2, 9],
    [3, 5, 7, 8],
    [2, 4, 6, 8],
];

#[derive(Clone, Copy)]
struct EtcBlock(u64);

pub fn decompress_color(format: &Format, bytes: [u8; 16]) -> [u64; 16] {
    let [first, second] = halves(bytes);
    if format.bytes == 8 {
        return first.colors(format.components() == 4);
    }
    let colors = second.colors(false);
    from_fn(|texel| {
        let alpha = first.bits(56, 8) + first.eac_step(texel) * first.bits(52, 4);
        colors[texel] & 0xff_ffff | (alpha.clamp(0, 255) as u64) << 24
    })
}

pub fn decompress_channels(format: &Format, bytes: [u8; 16]) -> [u64; 16] {
    let [red, green] = halves(bytes);
    let signed = format.numeric == Numeric::Snorm;
    from_fn(|texel| {
        red.channel(texel, signed) | if format.bytes == 16 { green.channel(texel, signed) << 16 } else { 0 }
    })
}

fn halves(bytes: [u8; 16]) -> [EtcBlock; 2] {
    let both = u128::from_be_bytes(bytes);
    [EtcBlock((both >> 64) as u64), EtcBlock(both as u64)]
}

fn by_column(texel: usize) -> u32 {
    (texel % 4 * 4 + texel / 4) as u32
}

fn widen(value: i32, width: u32) -> i32 {
    value << (8 - width) | value >> (2 * width - 8)
}

fn opaque([red, green, blue]: Rgb, step: i32) -> u64 {
    pack([red + step, green + step, blue + step, 255].map(|channel| channel.clamp(0, 255) as u32), 8)
}

impl EtcBlock {
    fn bits(self, lowest: u32, count: u32) -> i32 {
        (self.0 >> lowest) as i32 & ((1 << count) - 1)
    }

    /// Joins runs of bits, given as (lowest, count), the most significant first.
    fn joined(self, runs: &[(u32, u32)]) -> i32 {
        runs.iter().fold(0, |value, &(lowest, count)| value << count | self.bits(lowest, count))
    }

    fn eac_step(self, texel: usize) -> i32 {
        let index = self.bits(45 - 3 * by_column(texel), 3) as usize;
        let step = EAC_STEPS[self.bits(48, 4) as usize][index % 4];
        if index < 4 { -step - 1 } else { step }
    }

    /// An 11-bit channel, widened to 16.
    fn channel(self, texel: usize, signed: bool) -> u64 {
        let base = self.bits(56, 8);
        let step = self.eac_step(texel) * (self.bits(52, 4) * 8).max(1);
        let wide = if signed {
            let value = (i32::from(base as i8).max(-127) * 8 + step).clamp(-1023, 1023);
            (value.abs() << 5 | value.abs() >> 5) * value.signum()
        } else {
            let value = (base * 8 + 4 + step).clamp(0, 2047);
            value << 5 | value >> 6
        };
        (wide as u16).into()
    }

    /// With `punch_through`, the bit that otherwise chooses the differential mode says that no texel is clear.
    fn colors(self, punch_through: bool) -> [u64; 16] {
        let flag = self.bits(33, 1) == 1;
        let has_holes = punch_through && !flag;
        let base: Rgb = [59, 51, 43].map(|at| self.bits(at, 5));
        let moved: Rgb = from_fn(|channel| base[channel] + (self.bits(56 - 8 * channel as u32, 3) << 29 >> 29));
        let mut palettes = match moved.iter().position(|channel| !(0..32).contains(channel)) {
            _ if !flag && !punch_through => {
                self.stepped([[60, 52, 44], [56, 48, 40]].map(|half| half.map(|at| self.bits(at, 4) * 17)), false)
            }
            None => self.stepped([base, moved].map(|half| half.map(|channel| widen(channel, 5))), has_holes),
            Some(0) => [self.t_palette(); 2],
            Some(1) => [self.h_palette(); 2],
            Some(_) => return self.planar(),
        };
        if has_holes {
            palettes.iter_mut().for_each(|palette| palette[2] = 0);
        }
        from_fn(|texel| {
            let half = if self.bits(32, 1) == 1 { texel / 8 } else { texel % 4 / 2 };
            palettes[half][self.joined(&[(16 + by_column(texel), 1), (by_column(texel), 1)]) as usize]
        })
    }

    fn stepped(self, bases: [Rgb; 2], has_holes: bool) -> [[u64; 4]; 2] {
        from_fn(|half| {
            let [small, large] = STEPS[self.bits(37 - 3 * half as u32, 3) as usize];
            [if has_holes { 0 } else { small }, large, -small, -large].map(|step| opaque(bases[half], step))
        })
    }

    fn t_palette(self) -> [u64; 4] {
        let first = [self.joined(&[(59, 2), (56, 2)]), self.bits(52, 4), self.bits(48, 4)].map(|channel| channel * 17);
        let second = [44, 40, 36].map(|at| self.bits(at, 4) * 17);
        let distance = DISTANCES[self.joined(&[(34, 2), (32, 1)]) as usize];
        [opaque(first, 0), opaque(second, distance), opaque(second, 0), opaque(second, -distance)]
    }

    fn h_palette(self) -> [u64; 4] {
        let first = [self.bits(59, 4), self.joined(&[(56, 3), (52, 1)]), self.joined(&[(51, 1), (47, 3)])];
        let first = first.map(|channel| channel * 17);
        let second = [43, 39, 35].map(|at| self.bits(at, 4) * 17);
        let distance = DISTANCES[self.joined(&[(34, 1), (32, 1)]) as usize * 2 + usize::from(first >= second)];
        [opaque(first, distance), opaque(first, -distance), opaque(second, distance), opaque(second, -distance)]
    }

    fn planar(self) -> [u64; 16] {
        let color = |[red, green, blue]: Rgb| [widen(red, 6), widen(green, 7), widen(blue, 6)];
        let origin =
            color([self.bits(57, 6), self.joined(&[(56, 1), (49, 6)]), self.joined(&[(48, 1), (43, 2), (39, 3)])]);
        let right = color([self.joined(&[(34, 5), (32, 1)]), self.bits(25, 7), self.bits(19, 6)]);
        let below = color([self.bits(13, 6), self.bits(6, 7), self.bits(0, 6)]);
        from_fn(|texel| {
            let (x, y) = (texel as i32 % 4, texel as i32 / 4);
            opaque(from_fn(|c| (x * (right[c] - origin[c]) + y * (below[c] - origin[c]) + 4 * origin[c] + 2) >> 2), 0)
        })
    }
}
