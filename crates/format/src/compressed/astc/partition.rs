//! Which partition of an ASTC block a texel is in: the highest of up to four hashed sawtooth waves.

pub struct Partitioning {
    /// The slope across, the slope down and the phase of each partition's wave.
    waves: [[u32; 3]; 4],
}

impl Partitioning {
    pub fn new(seed: u32, partitions: u32, [width, height]: [u32; 2]) -> Self {
        let random = hash(seed + (partitions - 1) * 1024);
        let by_seed = if seed & 2 != 0 { 4 } else { 5 };
        let by_count = if partitions == 3 { 6 } else { 5 };
        let shifts = if seed & 1 != 0 { [by_seed, by_count] } else { [by_count, by_seed] };
        let stretch = if width * height < 31 { 2 } else { 1 };
        let wave = |index: u32| {
            let slope = |axis: u32| ((random >> (8 * index + 4 * axis) & 15).pow(2) >> shifts[axis as usize]) * stretch;
            if index < partitions { [slope(0), slope(1), random >> (14 - 4 * index)] } else { [0; 3] }
        };
        Self { waves: [0, 1, 2, 3].map(wave) }
    }

    pub fn of(&self, [x, y]: [u32; 2]) -> usize {
        let heights = self.waves.map(|[across, down, phase]| (across * x + down * y + phase) & 63);
        (1..4).fold(0, |best, index| if heights[index] > heights[best] { index } else { best })
    }
}

fn hash(mut value: u32) -> u32 {
    value ^= value >> 15;
    value = value.wrapping_mul(0xeede_0891);
    value ^= value >> 5;
    value = value.wrapping_mul(0x1_0001);
    value ^= value >> 7;
    value ^= value >> 3;
    value ^= value << 6;
    value ^ value >> 17
}
