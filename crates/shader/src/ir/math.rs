//! Maths from IEEE operations alone, so that every CPU gives the same bits.
//!
//! Nothing here branches: the compiler turns each function into vector code. The polynomials
//! interpolate at Chebyshev nodes.

use std::f32::consts::{FRAC_2_PI, FRAC_PI_2, PI};

const SIGN: u32 = 1 << 31;
const EXPONENT: u32 = 0xff << 23;
/// Adding this rounds a small number to an integer, which then is the low bits of the sum.
const ROUNDER: f32 = 12_582_912.0;

/// `a * b + c` with one rounding.
#[inline(always)]
pub fn fma<const FMA: bool>(a: f32, b: f32, c: f32) -> f32 {
    if FMA || cfg!(target_arch = "aarch64") {
        return a.mul_add(b, c);
    }
    // The product is exact. Rounding the sum to odd makes the second rounding harmless.
    let product = f64::from(a) * f64::from(b);
    let addend = f64::from(c);
    let sum = product + addend;
    let from_addend = sum - product;
    let error = (product - (sum - from_addend)) + (addend - from_addend);
    let inexact = u64::from(error.abs() > 0.0);
    let overshot = ((sum.to_bits() ^ error.to_bits()) >> 63) & inexact;
    f64::from_bits((sum.to_bits() - overshot) | inexact) as f32
}

/// The coefficients start with the constant term.
#[inline(always)]
fn polynomial<const FMA: bool, const N: usize>(x: f32, coefficients: [f32; N]) -> f32 {
    let mut sum = coefficients[N - 1];
    let mut index = N - 1;
    while index > 0 {
        index -= 1;
        sum = fma::<FMA>(sum, x, coefficients[index]);
    }
    sum
}

/// Within one unit in the last place. Subnormal numbers count as zero.
#[inline(always)]
pub fn inverse_sqrt<const FMA: bool>(x: f32) -> f32 {
    let bits = x.to_bits();
    let guess = f32::from_bits(0x5f37_6000u32.wrapping_sub(bits >> 1));
    let error = fma::<FMA>(-(x * guess), guess, 1.0);
    let better = fma::<FMA>(guess * 0.5, error, guess);
    let error = fma::<FMA>(-(x * better), better, 1.0);
    let best = fma::<FMA>(better * error, fma::<FMA>(error, 0.375, 0.5), better);
    // Swaps zero and infinity.
    let extreme = f32::from_bits((bits & (SIGN | EXPONENT)) ^ EXPONENT);
    let special = if x > -f32::MIN_POSITIVE { extreme } else { f32::NAN };
    if bits.wrapping_sub(1 << 23) < EXPONENT - (1 << 23) { best } else { special }
}

/// The sine of `x` plus some quarter turns. It stays between -1 and 1 for any finite `x`.
#[inline(always)]
pub fn sine<const FMA: bool>(x: f32, quarter_turns: u32) -> f32 {
    let shifted = fma::<FMA>(x, FRAC_2_PI, ROUNDER);
    let turns = ROUNDER - shifted;
    let quadrant = shifted.to_bits().wrapping_add(quarter_turns);
    let rest = fma::<FMA>(turns, -1.715_124_5e-15, fma::<FMA>(turns, -4.371_139e-8, fma::<FMA>(turns, FRAC_PI_2, x)));
    let rest = if rest > 1.0 { 1.0 } else { rest };
    let rest = if rest < -1.0 { -1.0 } else { rest };
    let square = rest * rest;
    let odd =
        fma::<FMA>(rest * square, polynomial::<FMA, 3>(square, [-0.166_666_65, 0.008_332_748, -1.958_789e-4]), rest);
    let even = polynomial::<FMA, 5>(square, [1.0, -0.5, 0.041_666_65, -0.001_388_758_9, 2.446_378_8e-5]);
    let magnitude = if quadrant & 1 == 0 { odd } else { even };
    f32::from_bits(magnitude.to_bits() ^ ((quadrant << 30) & SIGN))
}

/// Subnormal results become zero, which spares the CPU its slow path for them.
#[inline(always)]
pub fn exp2<const FMA: bool>(x: f32) -> f32 {
    const SERIES: [f32; 7] =
        [1.0, std::f32::consts::LN_2, 0.240_226_5, 0.055_503_57, 0.009_618_083, 0.001_339_086_3, 1.545_316_3e-4];
    let shifted = x + ROUNDER;
    let fraction = polynomial::<FMA, 7>(x - (shifted - ROUNDER), SERIES);
    let scaled = f32::from_bits(fraction.to_bits().wrapping_add(shifted.to_bits() << 23));
    let finite = if x < -126.0 { 0.0 } else { scaled };
    if x < 128.0 { finite } else { x + f32::INFINITY }
}

#[inline(always)]
pub fn log2<const FMA: bool>(x: f32) -> f32 {
    const SERIES: [f32; 9] = [
        std::f32::consts::LOG2_E,
        -0.721_347_47,
        0.480_910_75,
        -0.360_693_27,
        0.287_903_26,
        -0.239_169_88,
        0.216_078_23,
        -0.205_861_88,
        0.123_109_68,
    ];
    const LOWEST_MANTISSA: u32 = std::f32::consts::FRAC_1_SQRT_2.to_bits();
    // The bits of a subnormal number count multiples of 2^-149.
    let (normal, bias) = if x < f32::MIN_POSITIVE { (x.to_bits() as i32 as f32, 149) } else { (x, 0) };
    let shifted = normal.to_bits().wrapping_sub(LOWEST_MANTISSA);
    let excess = f32::from_bits((shifted & 0x7f_ffff) + LOWEST_MANTISSA) - 1.0;
    let result = fma::<FMA>(excess, polynomial::<FMA, 9>(excess, SERIES), ((shifted as i32 >> 23) - bias) as f32);
    let positive = if x < f32::INFINITY { result } else { x };
    let other = if x == 0.0 { f32::NEG_INFINITY } else { f32::NAN };
    if x > 0.0 { positive } else { other }
}

#[inline(always)]
pub fn atan2<const FMA: bool>(y: f32, x: f32) -> f32 {
    const SERIES: [f32; 8] = [
        -0.333_333_23,
        0.199_986_81,
        -0.142_570_45,
        0.108_657_59,
        -0.080_096_82,
        0.048_914_32,
        -0.020_026_748,
        0.003_866_738_9,
    ];
    let steep = y.abs() > x.abs();
    let (small, large) = if steep { (x.abs(), y.abs()) } else { (y.abs(), x.abs()) };
    let ratio = small / if large == 0.0 { 1.0 } else { large };
    let square = ratio * ratio;
    let octant = fma::<FMA>(ratio * square, polynomial::<FMA, 8>(square, SERIES), ratio);
    let quadrant = if steep { FRAC_PI_2 - octant } else { octant };
    (if x < 0.0 { PI - quadrant } else { quadrant }).copysign(y)
}

/// The exponent must be that of a normal double.
#[inline(always)]
pub fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

#[inline(always)]
pub fn scale_double(x: f64, exponent: i32) -> f64 {
    let exponent = exponent.clamp(-2200, 2200);
    let third = power_of_two(exponent / 3);
    x * third * third * power_of_two(exponent - exponent / 3 * 2)
}

/// Rounds toward zero and sets the last bit if anything was lost, so that it can be rounded again.
#[inline(always)]
pub fn narrow_to_odd(x: f64) -> f32 {
    let nearest = x as f32;
    let error = f64::from(nearest).abs() - x.abs();
    f32::from_bits((nearest.to_bits() - u32::from(error > 0.0)) | u32::from(error.abs() > 0.0))
}

/// The same as `x as i32`, in a form that vectorises.
#[inline(always)]
pub fn to_signed(x: f32) -> i32 {
    const LIMIT: f32 = 2_147_483_648.0;
    let inside = if x.abs() < LIMIT { x } else { 0.0 };
    // SAFETY: the number is finite and fits.
    let converted = unsafe { inside.to_int_unchecked() };
    let converted = if x >= LIMIT { i32::MAX } else { converted };
    if x <= -LIMIT { i32::MIN } else { converted }
}

/// The same as `x as u32`, in a form that vectorises.
#[inline(always)]
pub fn to_unsigned(x: f32) -> u32 {
    const LIMIT: f32 = 4_294_967_296.0;
    let inside = if (x > 0.0) & (x < LIMIT) { x } else { 0.0 };
    // SAFETY: the number is finite and fits.
    let converted = unsafe { inside.to_int_unchecked() };
    if x >= LIMIT { u32::MAX } else { converted }
}

/// Doubles divide 32-bit integers exactly, and unlike those they have vector instructions.
#[inline(always)]
pub fn divide(a: u32, b: u32) -> u32 {
    // SAFETY: the quotient lies between 0 and `a`.
    let quotient = unsafe { (f64::from(a) / f64::from(b.max(1))).to_int_unchecked() };
    if b == 0 { !0 } else { quotient }
}

#[inline(always)]
pub fn divide_signed(a: i32, b: i32) -> i32 {
    let magnitude = divide(a.unsigned_abs(), b.unsigned_abs()) as i32;
    if (a ^ b) < 0 { magnitude.wrapping_neg() } else { magnitude }
}

/// The difference between the exponent biases of floats and halves, in place.
const REBIAS: u32 = (127 - 15) << 23;

/// Here and in [`to_half`], a NaN becomes quiet and keeps its payload, as in the CPU's own conversions.
#[inline(always)]
pub fn from_half(half: u32) -> f32 {
    let magnitude = half & 0x7fff;
    let normal = (magnitude << 13) + if magnitude >= 0x7c00 { 2 * REBIAS } else { REBIAS };
    let normal = normal | u32::from(magnitude > 0x7c00) << 22;
    let subnormal = (magnitude as i32 as f32 * (1.0 / 16_777_216.0)).to_bits();
    f32::from_bits(if magnitude < 0x400 { subnormal } else { normal } | (half & 0x8000) << 16)
}

/// To the nearest, with ties to even.
#[inline(always)]
pub fn to_half(x: f32) -> u32 {
    let magnitude = x.to_bits() & !SIGN;
    // The last place of 0.5 is that of a subnormal half.
    let subnormal = (x.abs() + 0.5).to_bits().wrapping_sub(0.5f32.to_bits());
    let normal = magnitude.wrapping_sub(REBIAS).wrapping_add(0xfff + (magnitude >> 13 & 1)) >> 13;
    let rounded = if magnitude < REBIAS + (1 << 23) { subnormal } else { normal.min(0x7c00) };
    (if magnitude > EXPONENT { 0x7e00 | magnitude >> 13 & 0x3ff } else { rounded }) | (x.to_bits() & SIGN) >> 16
}

#[cfg(test)]
mod tests {
    use super::*;

    fn any_floats() -> impl Iterator<Item = f32> {
        let mut random = fastrand::Rng::with_seed(1);
        let special = [0.0, -0.0, 1.0, -1.0, f32::INFINITY, f32::NEG_INFINITY, f32::NAN, f32::MAX, 2_147_483_648.0];
        special.into_iter().chain((0..50_000).map(move |_| f32::from_bits(random.u32(..))))
    }

    fn spread(low: f32, high: f32) -> impl Iterator<Item = f32> {
        (0..=20_000).map(move |step| low + (high - low) * (step as f32 / 20_000.0))
    }

    fn ulps(got: f32, exact: f64) -> f64 {
        let nearest = (exact as f32).abs();
        (f64::from(got) - exact).abs() / f64::from(nearest.next_up() - nearest)
    }

    #[test]
    fn fma_without_the_instruction_rounds_once() {
        for (a, b) in any_floats().zip(any_floats().skip(3)) {
            let near_tie = (a * b).next_up() * 16_777_216.0;
            for c in [a, -(a * b), near_tie, 1e-40, 0.0] {
                let got = fma::<false>(a, b, c);
                let exact = a.mul_add(b, c);
                assert!(got.to_bits() == exact.to_bits() || got.is_nan() && exact.is_nan(), "{a:e} {b:e} {c:e}");
            }
        }
    }

    #[test]
    fn functions_are_well_within_the_precision_that_vulkan_asks() {
        for x in any_floats().map(f32::abs).filter(|x| x.is_finite() && *x > 0.0).chain(spread(0.4, 4.0)) {
            assert!(!x.is_normal() || ulps(inverse_sqrt::<false>(x), f64::from(x).sqrt().recip()) < 1.25, "{x:e}");
            let allowed = if (0.5..2.0).contains(&x) { 3.0 } else { 1.25 };
            assert!(ulps(log2::<false>(x), f64::from(x).log2()) < allowed, "{x:e}");
        }
        for x in spread(-126.0, 127.99) {
            assert!(ulps(exp2::<false>(x), f64::from(x).exp2()) < 1.5, "{x:e}");
            assert!((f64::from(sine::<false>(x, 0)) - f64::from(x).sin()).abs() < 2e-7, "{x:e}");
            assert!((f64::from(sine::<false>(x, 1)) - f64::from(x).cos()).abs() < 2e-7, "{x:e}");
            for y in [-30.0, 0.7] {
                assert!(ulps(atan2::<false>(y, x), f64::from(y).atan2(x.into())) < 4.0, "{x:e}");
            }
        }
    }

    #[test]
    fn simple_arguments_give_exact_results() {
        assert_eq!([1.0, 4.0, 0.0, f32::INFINITY].map(inverse_sqrt::<false>), [1.0, 0.5, f32::INFINITY, 0.0]);
        assert_eq!([0.0, 3.0, f32::NEG_INFINITY, 128.0].map(exp2::<false>), [1.0, 8.0, 0.0, f32::INFINITY]);
        assert_eq!([1.0, 8.0, 0.0].map(log2::<false>), [0.0, 3.0, f32::NEG_INFINITY]);
        assert_eq!([sine::<false>(0.0, 0), sine::<false>(0.0, 1)], [0.0, 1.0]);
        assert!([inverse_sqrt::<false>(-1.0), log2::<false>(-1.0), exp2::<false>(f32::NAN)].iter().all(|x| x.is_nan()));
        assert!(any_floats().filter(|x| x.is_finite()).all(|x| sine::<false>(x, 0).abs() <= 1.0));
    }

    #[test]
    fn conversions_and_division_agree_with_rust() {
        for (x, y) in any_floats().zip(any_floats().skip(1)) {
            assert_eq!((to_signed(x), to_unsigned(x)), (x as i32, x as u32));
            let (a, b) = (x.to_bits(), (y.to_bits() >> (y.to_bits() % 32)) | 1);
            assert_eq!((divide(a, b), divide_signed(a as i32, b as i32)), (a / b, (a as i32).wrapping_div(b as i32)));
        }
    }

    #[test]
    fn halves_round_to_the_nearest_even() {
        assert_eq!([0x3c00, 0xc000, 1, 0x7bff].map(from_half), [1.0, -2.0, 1.0 / 16_777_216.0, 65504.0]);
        for half in 0..0x7bff {
            let middle = (from_half(half) + from_half(half + 1)) / 2.0;
            let rounded = [from_half(half), middle.next_down(), middle, middle.next_up()].map(to_half);
            assert_eq!(rounded, [half, half, half + half % 2, half + 1]);
            assert_eq!(to_half(narrow_to_odd(f64::from(middle).next_up())), half + 1);
        }
        assert_eq!([65520.0, f32::NEG_INFINITY, f32::NAN].map(to_half), [0x7c00, 0xfc00, 0x7e00]);
    }
}
