//! Gives arithmetic on other CPUs the NaNs of x86-64, so that results can be compared bit for bit.
//!
//! IEEE 754 leaves their bits open. An invalid operation, such as `0 / 0`, gives a negative NaN on x86-64 and a
//! positive one on Arm, and Arm's fused instructions negate a NaN that passes through them.

use super::{Alu, Ty};

/// What an invalid operation gives on x86-64, and the bit that makes a NaN quiet.
struct NanBits {
    invalid: u64,
    quiet: u64,
}

const SINGLE: NanBits = NanBits { invalid: 0xffc0_0000, quiet: 1 << 22 };
const DOUBLE: NanBits = NanBits { invalid: 0xfff8 << 48, quiet: 1 << 51 };

/// Whether this CPU may give the operation another NaN than x86-64 does.
pub const fn may_differ(alu: Alu) -> bool {
    use Alu::*;
    let is_single = matches!(alu, FAdd | FSub | FMul | FDiv | Fma | Fms | Fnma | Sqrt | Sin | Cos);
    let is_double = matches!(alu, DAdd | DSub | DMul | DDiv | DFma | DSqrt | DInverseSqrt);
    !cfg!(target_arch = "x86_64") && (is_single || is_double)
}

#[inline(always)]
pub fn is_nan(ty: Ty, word: u64) -> bool {
    if matches!(ty, Ty::W64) { f64::from_bits(word).is_nan() } else { f32::from_bits(word as u32).is_nan() }
}

/// What x86-64 gives where this CPU gave the NaN `result`. All operands have its type, and absent ones are zero.
#[cold]
pub fn as_on_x86(alu: Alu, operands: [u64; 3], result: u64) -> u64 {
    let ty = alu.result();
    let bits = if ty == Ty::W64 { DOUBLE } else { SINGLE };
    match operands.into_iter().find(|operand| is_nan(ty, *operand)) {
        None => bits.invalid,
        // These take their sign from the payload, alike on every CPU.
        Some(_) if matches!(alu, Alu::Sin | Alu::Cos) => result,
        Some(first) => first | bits.quiet,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn single(alu: Alu, operands: [f32; 3]) -> u64 {
        alu.evaluate(operands.map(|operand| operand.to_bits().into()))
    }

    #[test]
    fn an_invalid_operation_gives_the_negative_nan() {
        let infinity = f32::INFINITY;
        for (alu, operands) in [
            (Alu::FAdd, [infinity, -infinity, 0.0]),
            (Alu::FMul, [0.0, infinity, 0.0]),
            (Alu::FDiv, [0.0, 0.0, 0.0]),
            (Alu::Fnma, [infinity, 1.0, infinity]),
            (Alu::Sqrt, [-1.0, 0.0, 0.0]),
            (Alu::Cos, [infinity, 0.0, 0.0]),
        ] {
            assert_eq!(single(alu, operands), 0xffc0_0000, "{alu:?}");
        }
        assert_eq!(Alu::DDiv.evaluate([0; 3]), 0xfff8 << 48);
    }

    #[test]
    fn a_nan_passes_through_with_its_sign_and_payload() {
        let signalling = f32::from_bits(0x7f80_0123);
        assert_eq!(single(Alu::FSub, [1.0, signalling, 0.0]), 0x7fc0_0123);
        assert_eq!(single(Alu::Fma, [2.0, 3.0, -signalling]), 0xffc0_0123);
        assert_eq!(single(Alu::FMin, [1.0, signalling, 0.0]), 0x7f80_0123);
    }
}
