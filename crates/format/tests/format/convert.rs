use crate::format;
use ash::vk::{self, Format as F};
use mofette_format::{Batch, Format, Memory, Numeric, OwnedMemory, Texel};
use mofette_parallel::SimdPath;
use std::array::from_fn;

fn with_memory<R>(bytes: &[u8], work: impl FnOnce(Memory) -> R) -> (R, Vec<u8>) {
    let owned = OwnedMemory::zeroed(bytes.len());
    let memory = owned.memory();
    memory.write(0, bytes);
    (work(memory), memory.to_vec())
}

fn offsets(format: &Format, texels: std::ops::Range<usize>) -> Vec<u32> {
    texels.map(|texel| texel as u32 * format.bytes).collect()
}

fn decode_all(path: SimdPath, format: &Format, bytes: &[u8]) -> Vec<Texel> {
    let decode = |chunk: &[u8]| {
        let count = chunk.len() / format.bytes as usize;
        let mut out = [[0; 256]; 4];
        let batch = Batch::full(path, count);
        let offsets = offsets(format, 0..count);
        with_memory(chunk, |memory| {
            format.read_lanes(&batch, memory, &offsets, out.each_mut().map(|out| &mut out[..count]))
        });
        (0..count).map(move |lane| from_fn(|channel| out[channel][lane]))
    };
    bytes.chunks(256 * format.bytes as usize).flat_map(decode).collect()
}

fn encode_all(path: SimdPath, format: &Format, texels: &[Texel]) -> Vec<u8> {
    let encode = |chunk: &[Texel]| {
        let values: [Vec<u32>; 4] = from_fn(|channel| chunk.iter().map(|texel| texel[channel]).collect());
        let batch = Batch::full(path, chunk.len());
        let offsets = offsets(format, 0..chunk.len());
        let write = |memory: Memory| {
            format.write_lanes(&batch, memory, &offsets, from_fn(|c| &values[c][..]), vk::ColorComponentFlags::RGBA)
        };
        with_memory(&vec![0; chunk.len() * format.bytes as usize], write).1
    };
    texels.chunks(256).flat_map(encode).collect()
}

fn convertible() -> impl Iterator<Item = &'static Format> {
    let one_aspect = |format: &Format| !(format.has_depth() && format.has_stencil());
    Format::all()
        .iter()
        .filter(move |format| !format.is_compressed() && format.channels[0].bits <= 32 && one_aspect(format))
}

fn srgb_to_linear(encoded: f64) -> f64 {
    if encoded <= 0.04045 { encoded / 12.92 } else { ((encoded + 0.055) / 1.055).powf(2.4) }
}

/// A channel's value by the definitions, in plain arithmetic. `None` for NaN.
fn reference(format: &Format, raw: u128, index: usize) -> Option<u32> {
    let offset = format.channels[index].offset;
    let width = u32::from(format.channels[index].bits);
    if width == 0 {
        return Some(if index == 3 { format.one() } else { 0 });
    }
    let largest = (1i64 << width) - 1;
    let field = (raw >> offset) as i64 & largest;
    let signed = if field > largest / 2 { field - largest - 1 } else { field };
    let value = match format.numeric {
        Numeric::Uint => return Some(field as u32),
        Numeric::Sint => return Some(signed as u32),
        Numeric::Srgb if index < 3 => srgb_to_linear(field as f64 / 255.0),
        Numeric::Unorm | Numeric::Srgb => field as f64 / largest as f64,
        Numeric::Snorm => (signed as f64 / (largest / 2) as f64).max(-1.0),
        Numeric::Uscaled => field as f64,
        Numeric::Sscaled => signed as f64,
        _ if width == 32 => f32::from_bits(field as u32).into(),
        _ if width == 9 => field as f64 * 2f64.powi((raw >> 27) as i32 - 24),
        _ => {
            let steps = 1 << (width.min(15) - 5);
            let exponent = (field / steps) as i32 & 31;
            let fraction = (field % steps) as f64 / steps as f64;
            let magnitude = match exponent {
                0 => fraction * 2f64.powi(-14),
                31 if fraction == 0.0 => f64::INFINITY,
                31 => f64::NAN,
                _ => (1.0 + fraction) * 2f64.powi(exponent - 15),
            };
            if field >> 15 == 1 { -magnitude } else { magnitude }
        }
    };
    (!value.is_nan()).then_some((value as f32).to_bits())
}

#[test]
fn every_format_decodes_exactly_and_round_trips() {
    let mut random = fastrand::Rng::with_seed(1);
    let path = SimdPath::best();
    for format in convertible() {
        let mut bytes = vec![0; 501 * format.bytes as usize];
        random.fill(&mut bytes);
        bytes.iter_mut().take(256).enumerate().for_each(|(index, byte)| *byte = index as u8);
        let texels = decode_all(path, format, &bytes);
        let again = decode_all(path, format, &encode_all(path, format, &texels));
        for ((raw, texel), again) in bytes.chunks(format.bytes as usize).zip(texels).zip(again) {
            let raw = raw.iter().rev().fold(0, |all, &byte| all << 8 | u128::from(byte));
            for index in 0..4 {
                match reference(format, raw, index) {
                    Some(value) => {
                        assert_eq!([texel[index], again[index]], [value; 2], "{format} {raw:#x} channel {index}")
                    }
                    None => assert!(f32::from_bits(texel[index]).is_nan() && f32::from_bits(again[index]).is_nan()),
                }
            }
        }
    }
}

#[test]
fn every_path_gives_the_same_bits_for_any_input() {
    let mut random = fastrand::Rng::with_seed(2);
    for format in convertible() {
        let mut value = || if random.bool() { random.u32(..) } else { (random.f32() * 3.0 - 1.5).to_bits() };
        let mut texels: Vec<Texel> = (0..40).map(|_| from_fn(|_| value())).collect();
        texels.extend([f32::NAN, f32::INFINITY, f32::NEG_INFINITY, -0.0].map(|special| [special.to_bits(); 4]));
        let on = |path| {
            let bytes = encode_all(path, format, &texels);
            (decode_all(path, format, &bytes), bytes)
        };
        let best = on(SimdPath::best());
        assert!(SimdPath::available().all(|path| on(path) == best), "{format}");
    }
}

#[test]
fn every_half_and_its_neighbours_convert_alike_on_every_path() {
    let half = format(F::R16_SFLOAT);
    let bytes = (0..=u16::MAX).flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let floats = decode_all(SimdPath::best(), half, &bytes);
    // The tie between two halves, and the floats on either side of it.
    let near = |(index, texel): (usize, &Texel)| texel.map(|bits| bits.wrapping_add(0xfff + index as u32 % 3));
    let between: Vec<Texel> = floats.iter().enumerate().map(near).collect();
    let rounded = encode_all(SimdPath::best(), half, &between);
    for path in SimdPath::available() {
        assert!(decode_all(path, half, &bytes) == floats && encode_all(path, half, &between) == rounded, "{path:?}");
    }
}

#[test]
fn srgb_steps_exactly_half_way_between_codes() {
    for code in 0..255u8 {
        let step = srgb_to_linear((f64::from(code) + 0.5) / 255.0);
        let above = if f64::from(step as f32) < step { (step as f32).next_up() } else { step as f32 };
        let raw = format(F::R8G8_SRGB).encode([above.next_down(), above, 0.0, 0.0].map(f32::to_bits));
        assert_eq!(raw[..2], [code, code + 1]);
    }
}

#[test]
fn values_outside_the_range_are_clamped_and_ties_go_to_even() {
    let raw = |of, texel| u128::from_le_bytes(format(of).encode(texel));
    let floats = |values: [f32; 4]| values.map(f32::to_bits);
    assert_eq!(raw(F::R8G8B8A8_UNORM, floats([-1.0, 2.0, f32::NAN, 0.5])), 0x8000_ff00);
    assert_eq!(raw(F::R8G8B8A8_SNORM, floats([-2.0, 2.0, f32::NAN, -0.5])), 0xc000_7f81);
    assert_eq!(raw(F::R8G8_SINT, [-300i32 as u32, 300, 0, 0]), 0x7f80);
    assert_eq!(raw(F::A2B10G10R10_UINT_PACK32, [5000, 0, 0, 9]), 0xc000_03ff);
    let ties = [1.0 + 2f32.powi(-11), 1.0 + 3.0 * 2f32.powi(-11), 65520.0, 2f32.powi(-25)];
    assert_eq!(raw(F::R16G16B16A16_SFLOAT, floats(ties)), 0x0000_7c00_3c02_3c00);
    assert_eq!(raw(F::B10G11R11_UFLOAT_PACK32, floats([1e9, -1.0, f32::INFINITY, 0.0])), 0xf800_07bf);
    assert_eq!(raw(F::E5B9G9R9_UFLOAT_PACK32, floats([0.9999, 0.0, 0.0, 0.0])), 16 << 27 | 256);
}

#[test]
fn lanes_out_of_bounds_read_zero_and_write_nothing() {
    for (path, of) in SimdPath::available()
        .flat_map(|path| [F::R8_UINT, F::R8G8B8_UINT, F::R16G16B16_UINT].map(|of| (path, format(of))))
    {
        let bytes = vec![1; of.bytes as usize];
        let batch = Batch::full(path, 4);
        let mut red = [9; 4];
        let offsets = [1, 0, u32::MAX, 1 << 31];
        with_memory(&bytes, |memory| of.read_lanes(&batch, memory, &offsets, [&mut red, &mut [], &mut [], &mut []]));
        assert_eq!(red, [0, of.decode(&bytes)[0], 0, 0]);
        let write = |memory: Memory| {
            of.write_lanes(&batch, memory, &offsets, [&[2, 3, 4, 5], &[], &[], &[]], vk::ColorComponentFlags::R)
        };
        let written = with_memory(&bytes, write).1;
        assert_eq!(of.decode(&written)[..2], [3, of.decode(&bytes)[1]]);
    }
}
