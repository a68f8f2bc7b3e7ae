//! ASTC's integer sequences: each value is a few bits under an optional digit of base 3 or 5.

/// The values from 0 up to `base << bits`.
#[derive(Clone, Copy)]
pub struct Range {
    base: u32,
    bits: u32,
}

const fn range(base: u32, bits: u32) -> Range {
    Range { base, bits }
}

impl Range {
    /// From 2 values to 256.
    #[rustfmt::skip]
    pub const ALL: [Self; 21] = [
        range(1, 1), range(3, 0), range(1, 2), range(5, 0), range(3, 1), range(1, 3), range(5, 1),
        range(3, 2), range(1, 4), range(5, 2), range(3, 3), range(1, 5), range(5, 3), range(3, 4),
        range(1, 6), range(5, 4), range(3, 5), range(1, 7), range(5, 5), range(3, 6), range(1, 8),
    ];
    /// Colours have at least six values.
    pub const FIRST_FOR_COLORS: usize = 4;

    pub fn bits_for(self, count: u32) -> u32 {
        count * self.bits
            + match self.base {
                3 => (8 * count).div_ceil(5),
                5 => (7 * count).div_ceil(3),
                _ => 0,
            }
    }

    /// Fills `values` from the lowest bits of `stream`, each as `widen(self, digit, bits)`.
    pub fn read(self, stream: u128, values: &mut [u8], widen: fn(Self, u32, u32) -> u32) {
        let mut stream = stream & ((1 << self.bits_for(values.len() as u32)) - 1);
        let mut take = |count: u32| {
            let taken = stream as u32 & ((1 << count) - 1);
            stream >>= count;
            taken
        };
        // The digits of a group share one number, whose bits are spread among the values.
        let shares: &[u32] = match self.base {
            3 => &[2, 2, 1, 2, 1],
            5 => &[3, 2, 2],
            _ => &[0],
        };
        for group in values.chunks_mut(shares.len()) {
            let mut low = [0; 5];
            let mut shared = 0;
            let mut filled = 0;
            for (low, &share) in low.iter_mut().zip(shares) {
                *low = take(self.bits);
                shared |= take(share) << filled;
                filled += share;
            }
            let digits = if self.base == 5 { quints(shared) } else { trits(shared) };
            for (index, value) in group.iter_mut().enumerate() {
                *value = widen(self, digits[index], low[index]) as u8;
            }
        }
    }

    /// Widens a value to 0..=255.
    pub fn color(self, digit: u32, low: u32) -> u32 {
        let upper = low >> 1;
        let (step, spread) = match (self.base, self.bits) {
            (1, _) => return repeat_bits(low, self.bits, 8),
            (3, 1) => (204, 0),
            (3, 2) => (93, upper * 0b1_0001_0110),
            (3, 3) => (44, upper << 7 | upper << 2 | upper),
            (3, 4) => (22, upper << 6 | upper),
            (3, 5) => (11, upper << 5 | upper >> 2),
            (3, _) => (5, upper << 4 | upper >> 4),
            (_, 1) => (113, 0),
            (_, 2) => (54, upper * 0b1_0000_1100),
            (_, 3) => (26, upper << 7 | upper << 1 | upper >> 1),
            (_, 4) => (13, upper << 6 | upper >> 1),
            _ => (6, upper << 5 | upper >> 3),
        };
        mirrored(digit * step + spread, low, 9)
    }

    /// Widens a value to 0..=64.
    pub fn weight(self, digit: u32, low: u32) -> u32 {
        let upper = low >> 1;
        let value = match (self.base, self.bits) {
            (1, _) => repeat_bits(low, self.bits, 6),
            (_, 0) => return digit * 64 / (self.base - 1),
            (3, 1) => mirrored(digit * 50, low, 7),
            (3, 2) => mirrored(digit * 23 + upper * 0b100_0101, low, 7),
            (3, _) => mirrored(digit * 11 + (upper << 5 | upper), low, 7),
            (_, 1) => mirrored(digit * 28, low, 7),
            _ => mirrored(digit * 13 + upper * 0b100_0010, low, 7),
        };
        value + u32::from(value > 32)
    }
}

/// The lowest bit of a value says whether it counts from the top of the range.
fn mirrored(value: u32, low: u32, width: u32) -> u32 {
    let flip = (low & 1) * ((1 << width) - 1);
    flip & (1 << (width - 2)) | (value ^ flip) >> 2
}

fn repeat_bits(value: u32, from: u32, to: u32) -> u32 {
    let copies = to.div_ceil(from);
    (0..copies).fold(0, |all, _| all << from | value) >> (copies * from - to)
}

fn trits(shared: u32) -> [u32; 5] {
    let (rest, fourth, fifth) = match (shared >> 2 & 7, shared >> 5 & 3) {
        (7, _) => (shared >> 5 << 2 | shared & 3, 2, 2),
        (_, 3) => (shared & 31, shared >> 7, 2),
        (_, fourth) => (shared & 31, fourth, shared >> 7),
    };
    let below_three = |pair: u32| pair & !(pair >> 1);
    let (first, second, third) = match (rest & 3, rest >> 2 & 3) {
        (3, pair) => (below_three(pair), rest >> 4, 2),
        (first, 3) => (first, 2, 2),
        (first, second) => (first, second, rest >> 4),
    };
    [first, second, third, fourth, fifth]
}

fn quints(shared: u32) -> [u32; 5] {
    let (rest, third) = match (shared >> 1 & 3, shared >> 5) {
        (3, 0) => return [4, 4, if shared & 1 == 1 { 4 } else { shared >> 3 }, 0, 0],
        (3, top) => (shared & 0b1_1001 | (!top & 3) << 1, 4),
        (_, top) => (shared & 31, top),
    };
    let (first, second) = if rest & 7 == 5 { (rest >> 3, 4) } else { (rest & 7, rest >> 3) };
    [first, second, third, 0, 0]
}
