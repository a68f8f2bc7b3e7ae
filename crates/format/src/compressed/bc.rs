//! BC1 to BC7, through `bcdec_rs`.

use super::texels::pack;
use crate::{Format, Numeric};
use std::array::from_fn;

pub fn decompress(format: &Format, number: u8, block: &[u8; 16]) -> [u64; 16] {
    let signed = matches!(format.numeric, Numeric::Snorm | Numeric::Sfloat);
    match number {
        1 if format.components() == 3 => colors(bcdec_rs::bc1, block).map(|texel| texel | 0xff00_0000),
        1 => colors(bcdec_rs::bc1, block),
        2 => colors(bcdec_rs::bc2, block),
        3 => colors(bcdec_rs::bc3, block),
        4 => channel(&block[..8], signed),
        5 => {
            let red = channel(&block[..8], signed);
            let green = channel(&block[8..], signed);
            from_fn(|texel| red[texel] | green[texel] << 16)
        }
        6 => {
            let mut halves = [[0; 3]; 16];
            bcdec_rs::bc6h_half(block, halves.as_flattened_mut(), 4 * 3, signed);
            halves.map(|[red, green, blue]| pack([red, green, blue, 0].map(u32::from), 16))
        }
        _ => colors(bcdec_rs::bc7, block),
    }
}

fn colors(decode: fn(&[u8], &mut [u8], usize), block: &[u8]) -> [u64; 16] {
    let mut texels = [[0; 4]; 16];
    decode(block, texels.as_flattened_mut(), 4 * 4);
    texels.map(|texel| u32::from_le_bytes(texel).into())
}

/// The steps between the end points are finer than 8 bits, so this keeps 16.
fn channel(block: &[u8], signed: bool) -> [u64; 16] {
    let mut values = [0.0; 16];
    bcdec_rs::bc4_float(block, &mut values, 4, signed);
    let largest = if signed { 32767.0 } else { 65535.0 };
    values.map(|value| u64::from((value * largest + 0.5f32.copysign(value)) as i32 as u16))
}
