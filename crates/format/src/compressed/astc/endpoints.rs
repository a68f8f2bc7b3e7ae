//! The ten LDR ways in which ASTC states the two colours of a partition.

pub type Pair = [[u32; 4]; 2];
type Color = [i32; 4];

/// The colours that `values` stand for, unless `mode` is an HDR one.
pub fn decode(mode: u32, values: &[u8]) -> Option<Pair> {
    let v: [i32; 8] = std::array::from_fn(|index| values.get(index).copied().unwrap_or(255).into());
    let grey = |level, alpha| [level, level, level, alpha];
    let pair = match mode {
        0 | 4 => [grey(v[0], v[2]), grey(v[1], v[3])],
        1 => {
            let low = v[0] >> 2 | v[1] & 0xc0;
            [grey(low, 255), grey(low + (v[1] & 0x3f), 255)]
        }
        5 => {
            let level = base_and_offset(v[0], v[1]);
            let alpha = base_and_offset(v[2], v[3]);
            [grey(level[0], alpha[0]), grey(level[1], alpha[1])]
        }
        6 | 10 => [[(v[0] * v[3]) >> 8, (v[1] * v[3]) >> 8, (v[2] * v[3]) >> 8, v[4]], [v[0], v[1], v[2], v[5]]],
        8 | 12 => in_order([v[0], v[2], v[4], v[6]], [v[1], v[3], v[5], v[7]]),
        9 | 13 => {
            let channels =
                [0, 2, 4, 6].map(|at| if at < values.len() { base_and_offset(v[at], v[at + 1]) } else { [255; 2] });
            in_order(channels.map(|ends| ends[0]), channels.map(|ends| ends[1]))
        }
        _ => return None,
    };
    Some(pair.map(|color| color.map(|channel| channel.clamp(0, 255) as u32)))
}

/// The second value gives its highest bit to the first, and keeps a signed offset of six bits.
fn base_and_offset(first: i32, second: i32) -> [i32; 2] {
    let base = first >> 1 | second & 0x80;
    [base, base + (second << 25 >> 26)]
}

/// A pair with the brighter colour first is swapped, and has red and green pulled towards blue.
fn in_order(first: Color, second: Color) -> [Color; 2] {
    let brightness = |color: Color| color[0] + color[1] + color[2];
    match brightness(second) >= brightness(first) {
        true => [first, second],
        false => [second, first].map(|[red, green, blue, alpha]| [(red + blue) >> 1, (green + blue) >> 1, blue, alpha]),
    }
}
