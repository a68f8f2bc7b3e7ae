//! ASTC in its LDR profile. Blocks that are illegal, and HDR ones, decompress to magenta.

mod endpoints;
mod partition;
mod sequence;

use super::texels::{Texels, pack};
use crate::{Format, Numeric};
use partition::Partitioning;
use sequence::Range;

const MAGENTA: [u32; 4] = [0xffff, 0, 0xffff, 0xffff];

pub fn decompress(format: &Format, block: u128, texels: &mut Texels) {
    let [width, height] = format.block;
    let srgb = format.numeric == Numeric::Srgb;
    let texels = &mut texels[..(width * height) as usize];
    let raw = |color: [u32; 4]| if srgb { pack(color.map(|channel| channel >> 8), 8) } else { pack(color, 16) };
    if field(block, 0, 9) == 0x1fc {
        return texels.fill(raw(constant_color(block).unwrap_or(MAGENTA)));
    }
    let Some(block) = AstcBlock::read(block, format.block) else { return texels.fill(raw(MAGENTA)) };
    for (index, texel) in texels.iter_mut().enumerate() {
        *texel = raw(block.color([index as u32 % width, index as u32 / width], srgb).unwrap_or(MAGENTA));
    }
}

fn field(bits: u128, lowest: u32, count: u32) -> u32 {
    (bits >> lowest) as u32 & ((1 << count) - 1)
}

fn constant_color(block: u128) -> Option<[u32; 4]> {
    let [left, right, top, bottom] = [12, 25, 38, 51].map(|at| field(block, at, 13));
    let legal_extent = [left, right, top, bottom] == [0x1fff; 4] || (left < right && top < bottom);
    (field(block, 9, 1) == 0 && legal_extent).then(|| [64, 80, 96, 112].map(|at| field(block, at, 16)))
}

/// The shape of a block's weights.
struct Grid {
    size: [u32; 2],
    planes: u32,
    range: Range,
}

impl Grid {
    fn read(block: u128) -> Option<Self> {
        let bits = |lowest, count| field(block, lowest, count);
        let (a, b) = (bits(5, 2), bits(7, 2));
        let mut planes = 1 + bits(10, 1);
        let mut precise = bits(9, 1);
        let (range, size) = if bits(0, 2) != 0 {
            let size = match bits(2, 2) {
                0 => [b + 4, a + 2],
                1 => [b + 8, a + 2],
                2 => [a + 2, b + 8],
                _ if b < 2 => [a + 2, b + 6],
                _ => [b, a + 2],
            };
            (bits(0, 2), size)
        } else {
            let size = match (b, a) {
                (0, _) => [12, a + 2],
                (1, _) => [a + 2, 12],
                (2, _) => {
                    planes = 1;
                    precise = 0;
                    [a + 6, bits(9, 2) + 6]
                }
                (_, 0) => [6, 10],
                (_, 1) => [10, 6],
                _ => return None,
            };
            (bits(2, 2), size)
        };
        let range = (range << 1 | bits(4, 1)).checked_sub(2)? + 6 * precise;
        Some(Self { size, planes, range: Range::ALL[range as usize] })
    }

    fn count(&self) -> u32 {
        self.size[0] * self.size[1] * self.planes
    }
}

struct AstcBlock {
    grid: Grid,
    /// From a texel's coordinate to the grid's, in fixed point.
    scale: [u32; 2],
    /// With room for the neighbours of the last row, whose share is zero.
    weights: [u8; 96],
    /// The channel that the second plane of weights is for.
    second_plane: Option<usize>,
    partitioning: Partitioning,
    /// `None` for a partition in an HDR mode.
    endpoints: [Option<endpoints::Pair>; 4],
}

impl AstcBlock {
    fn read(block: u128, footprint: [u32; 2]) -> Option<Self> {
        let grid = Grid::read(block)?;
        let partitions = field(block, 11, 2) + 1;
        let weight_bits = grid.range.bits_for(grid.count());
        let fits = grid.count() <= 64 && grid.size[0] <= footprint[0] && grid.size[1] <= footprint[1];
        if !fits || !(24..=96).contains(&weight_bits) || (partitions == 4 && grid.planes == 2) {
            return None;
        }
        let (modes, below_modes) = endpoint_modes(block, partitions, 128 - weight_bits);
        let start = if partitions == 1 { 17 } else { 29 };
        let end = below_modes - 2 * (grid.planes - 1);
        let counts = modes.map(|mode| (mode / 4 + 1) * 2);
        let count: u32 = counts[..partitions as usize].iter().sum();
        let room = end.checked_sub(start).filter(|_| count <= 18)?;
        let range = Range::ALL[Range::FIRST_FOR_COLORS..].iter().rfind(|range| range.bits_for(count) <= room)?;
        let mut values = [0; 18];
        range.read(block >> start, &mut values[..count as usize], Range::color);
        let mut endpoints = [None; 4];
        let mut rest = &values[..];
        for partition in 0..partitions as usize {
            let own;
            (own, rest) = rest.split_at(counts[partition] as usize);
            endpoints[partition] = endpoints::decode(modes[partition], own);
        }
        let mut weights = [0; 96];
        grid.range.read(block.reverse_bits(), &mut weights[..grid.count() as usize], Range::weight);
        Some(Self {
            scale: [0, 1].map(|axis| (1024 + footprint[axis] / 2) / (footprint[axis] - 1) * (grid.size[axis] - 1)),
            weights,
            second_plane: (grid.planes == 2).then(|| field(block, end, 2) as usize),
            partitioning: Partitioning::new(field(block, 13, 10), partitions, footprint),
            endpoints,
            grid,
        })
    }

    fn color(&self, position: [u32; 2], srgb: bool) -> Option<[u32; 4]> {
        let [low, high] = self.endpoints[self.partitioning.of(position)]?;
        let first = self.weight(position, 0);
        let widen = |value: u32| value << 8 | if srgb { 0x80 } else { value };
        Some(std::array::from_fn(|channel| {
            let weight = if self.second_plane == Some(channel) { self.weight(position, 1) } else { first };
            (widen(low[channel]) * (64 - weight) + widen(high[channel]) * weight + 32) / 64
        }))
    }

    fn weight(&self, position: [u32; 2], plane: u32) -> u32 {
        let [x, y] = [0, 1].map(|axis| (self.scale[axis] * position[axis] + 32) >> 6);
        let across = x & 15;
        let down = y & 15;
        let width = self.grid.size[0];
        let at = |step: u32| {
            u32::from(self.weights[(((y >> 4) * width + (x >> 4) + step) * self.grid.planes + plane) as usize])
        };
        let both = (across * down + 8) >> 4;
        let sum = at(0) * (16 + both - across - down) + at(1) * (across - both) + at(width) * (down - both);
        (sum + at(width + 1) * both + 8) >> 4
    }
}

/// The endpoint mode of each partition, and the lowest bit that the modes take from below `top`.
fn endpoint_modes(block: u128, partitions: u32, top: u32) -> ([u32; 4], u32) {
    if partitions == 1 {
        return ([field(block, 13, 4); 4], top);
    }
    let Some(class) = field(block, 23, 2).checked_sub(1) else { return ([field(block, 25, 4); 4], top) };
    let extra = 3 * partitions - 4;
    let bits = field(block, 25, 4) | field(block, top - extra, extra) << 4;
    let mode = |partition: u32| (class + (bits >> partition & 1)) * 4 + (bits >> (partitions + 2 * partition) & 3);
    ([0, 1, 2, 3].map(mode), top - extra)
}
