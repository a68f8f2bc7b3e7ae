//! The form in which every decoder hands back a block: one raw texel in each `u64`.

/// The texels of a block, row by row.
pub type Texels = [u64; 12 * 12];

/// Packs four channels of `width` bits each.
pub fn pack(channels: [u32; 4], width: u32) -> u64 {
    channels.into_iter().rev().fold(0, |texel, channel| texel << width | u64::from(channel))
}
