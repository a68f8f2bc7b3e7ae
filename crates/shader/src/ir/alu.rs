//! The one table of arithmetic, from which constant folding and the kernels of every path are made.
//!
//! Every operation has a result for all arguments, also where SPIR-V leaves it undefined.

use super::{Ty, math, nan};

/// A Rust type that holds a [`Ty`]. `()` is an argument that an operation does not have.
pub trait LaneValue: Copy {
    const TY: Ty;
    /// How a vector holds it. A Boolean is a word of zeros or of ones.
    type Lane: Copy + Default;
    fn from_lane(lane: Self::Lane) -> Self;
    fn to_lane(self) -> Self::Lane;
    fn from_word(bits: u64) -> Self;
    fn to_word(self) -> u64;
}

macro_rules! scalars {
    ($(
        $rust:ty: $ty:ident in $lane:ty, |$x:ident| $from_lane:expr, $to_lane:expr, $from_word:expr, $to_word:expr;
    )*) => {$(
        impl LaneValue for $rust {
            const TY: Ty = Ty::$ty;
            type Lane = $lane;
            #[inline(always)]
            fn from_lane($x: $lane) -> Self { $from_lane }
            #[inline(always)]
            fn to_lane(self) -> $lane { let $x = self; $to_lane }
            #[inline(always)]
            fn from_word($x: u64) -> Self { $from_word }
            #[inline(always)]
            fn to_word(self) -> u64 { let $x = self; $to_word }
        }
    )*};
}

scalars! {
    (): Void in (), |_x| (), (), (), 0;
    bool: Bool in i32, |x| x < 0, -i32::from(x), x != 0, x.into();
    u32: W32 in u32, |x| x, x, x as u32, x.into();
    i32: W32 in i32, |x| x, x, x as i32, (x as u32).into();
    f32: W32 in f32, |x| x, x, f32::from_bits(x as u32), x.to_bits().into();
    u64: W64 in u64, |x| x, x, x, x;
    i64: W64 in i64, |x| x, x, x as i64, x as u64;
    f64: W64 in f64, |x| x, x, f64::from_bits(x), x.to_bits();
}

/// One row of the table, as a type.
pub trait AluOperation {
    type A: LaneValue;
    type B: LaneValue;
    type C: LaneValue;
    type R: LaneValue;
    const ALU: Alu;
    /// It takes about one machine instruction.
    const CHEAP: bool;
    /// `FMA` says that the CPU fuses multiply-add. It changes the speed, never the result.
    fn apply<const FMA: bool>(a: Self::A, b: Self::B, c: Self::C) -> Self::R;
}

/// Code that is generic over the rows, for [`Alu::visit`].
pub trait Visitor {
    type Output;
    fn visit<O: AluOperation>(self) -> Self::Output;
}

macro_rules! type_or_unit {
    () => {
        ()
    };
    ($ty:ty) => {
        $ty
    };
}

macro_rules! name_or_blank {
    () => {
        _
    };
    ($name:ident) => {
        $name
    };
}

macro_rules! table {
    ($($cheap:literal: {
        $($name:ident($a:ident: $A:ty $(, $b:ident: $B:ty $(, $c:ident: $C:ty)?)?) -> $R:ty = $body:expr;)*
    })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Alu { $($($name,)*)* }

        /// The rows of the table.
        pub mod rows {
            use super::*;
            $($(
                pub struct $name;
                impl AluOperation for $name {
                    type A = $A;
                    type B = type_or_unit!($($B)?);
                    type C = type_or_unit!($($($C)?)?);
                    type R = $R;
                    const ALU: Alu = Alu::$name;
                    const CHEAP: bool = $cheap;
                    #[inline(always)]
                    fn apply<const FMA: bool>(
                        $a: Self::A,
                        name_or_blank!($($b)?): Self::B,
                        name_or_blank!($($($c)?)?): Self::C,
                    ) -> $R {
                        $body
                    }
                }
            )*)*
        }

        const FACTS: &[Facts] = &[$($(facts::<rows::$name>(),)*)*];

        impl Alu {
            #[cfg(test)]
            pub const ALL: &[Self] = &[$($(Self::$name,)*)*];

            pub fn visit<V: Visitor>(self, visitor: V) -> V::Output {
                match self { $($(Self::$name => visitor.visit::<rows::$name>(),)*)* }
            }
        }
    };
}

table! {
    true: {
        Move(a: u32) -> u32 = a;
        IAdd(a: u32, b: u32) -> u32 = a.wrapping_add(b);
        ISub(a: u32, b: u32) -> u32 = a.wrapping_sub(b);
        IMul(a: u32, b: u32) -> u32 = a.wrapping_mul(b);
        And(a: u32, b: u32) -> u32 = a & b;
        Or(a: u32, b: u32) -> u32 = a | b;
        Xor(a: u32, b: u32) -> u32 = a ^ b;
        Shl(a: u32, b: u32) -> u32 = a.wrapping_shl(b);
        UShr(a: u32, b: u32) -> u32 = a.wrapping_shr(b);
        SShr(a: i32, b: u32) -> i32 = a.wrapping_shr(b);
        UMin(a: u32, b: u32) -> u32 = a.min(b);
        UMax(a: u32, b: u32) -> u32 = a.max(b);
        SMin(a: i32, b: i32) -> i32 = a.min(b);
        SMax(a: i32, b: i32) -> i32 = a.max(b);
        IEq(a: u32, b: u32) -> bool = a == b;
        INe(a: u32, b: u32) -> bool = a != b;
        ULt(a: u32, b: u32) -> bool = a < b;
        ULe(a: u32, b: u32) -> bool = a <= b;
        SLt(a: i32, b: i32) -> bool = a < b;
        SLe(a: i32, b: i32) -> bool = a <= b;
        FAdd(a: f32, b: f32) -> f32 = a + b;
        FSub(a: f32, b: f32) -> f32 = a - b;
        FMul(a: f32, b: f32) -> f32 = a * b;
        Fma(a: f32, b: f32, c: f32) -> f32 = math::fma::<FMA>(a, b, c);
        Fms(a: f32, b: f32, c: f32) -> f32 = math::fma::<FMA>(a, b, -c);
        Fnma(a: f32, b: f32, c: f32) -> f32 = math::fma::<FMA>(-a, b, c);
        FMin(a: f32, b: f32) -> f32 = if a < b { a } else { b };
        FMax(a: f32, b: f32) -> f32 = if a > b { a } else { b };
        FEq(a: f32, b: f32) -> bool = a == b;
        FLt(a: f32, b: f32) -> bool = a < b;
        FLe(a: f32, b: f32) -> bool = a <= b;
        SToF(a: i32) -> f32 = a as f32;
        Select(a: bool, b: u32, c: u32) -> u32 = if a { b } else { c };
        Both(a: bool, b: bool) -> bool = a & b;
        Either(a: bool, b: bool) -> bool = a | b;
        Differ(a: bool, b: bool) -> bool = a ^ b;
        Not(a: bool) -> bool = !a;
    }
    false: {
        UDiv(a: u32, b: u32) -> u32 = math::divide(a, b);
        SDiv(a: i32, b: i32) -> i32 = math::divide_signed(a, b);
        UMulHigh(a: u32, b: u32) -> u32 = ((u64::from(a) * u64::from(b)) >> 32) as u32;
        SMulHigh(a: i32, b: i32) -> i32 = ((i64::from(a) * i64::from(b)) >> 32) as i32;
        BitCount(a: u32) -> u32 = a.count_ones();
        BitReverse(a: u32) -> u32 = a.reverse_bits();
        HighestBit(a: u32) -> u32 = 31u32.wrapping_sub(a.leading_zeros());
        FDiv(a: f32, b: f32) -> f32 = a / b;
        Sqrt(a: f32) -> f32 = a.sqrt();
        InverseSqrt(a: f32) -> f32 = math::inverse_sqrt::<FMA>(a);
        Floor(a: f32) -> f32 = a.floor();
        Ceil(a: f32) -> f32 = a.ceil();
        Trunc(a: f32) -> f32 = a.trunc();
        RoundEven(a: f32) -> f32 = a.round_ties_even();
        Sin(a: f32) -> f32 = math::sine::<FMA>(a, 0);
        Cos(a: f32) -> f32 = math::sine::<FMA>(a, 1);
        Exp2(a: f32) -> f32 = math::exp2::<FMA>(a);
        Log2(a: f32) -> f32 = math::log2::<FMA>(a);
        Atan2(a: f32, b: f32) -> f32 = math::atan2::<FMA>(a, b);
        Ldexp(a: f32, b: i32) -> f32 = (f64::from(a) * math::power_of_two(b.clamp(-300, 300))) as f32;
        UToF(a: u32) -> f32 = a as f32;
        FToS(a: f32) -> i32 = math::to_signed(a);
        FToU(a: f32) -> u32 = math::to_unsigned(a);
        HalfToF(a: u32) -> f32 = math::from_half(a);
        FToHalf(a: f32) -> u32 = math::to_half(a);

        Move64(a: u64) -> u64 = a;
        IAdd64(a: u64, b: u64) -> u64 = a.wrapping_add(b);
        ISub64(a: u64, b: u64) -> u64 = a.wrapping_sub(b);
        IMul64(a: u64, b: u64) -> u64 = a.wrapping_mul(b);
        UDiv64(a: u64, b: u64) -> u64 = a.checked_div(b).unwrap_or(!0);
        SDiv64(a: i64, b: i64) -> i64 = if b == 0 { -1 } else { a.wrapping_div(b) };
        UMulHigh64(a: u64, b: u64) -> u64 = ((u128::from(a) * u128::from(b)) >> 64) as u64;
        SMulHigh64(a: i64, b: i64) -> i64 = ((i128::from(a) * i128::from(b)) >> 64) as i64;
        And64(a: u64, b: u64) -> u64 = a & b;
        Or64(a: u64, b: u64) -> u64 = a | b;
        Xor64(a: u64, b: u64) -> u64 = a ^ b;
        Shl64(a: u64, b: u32) -> u64 = a.wrapping_shl(b);
        UShr64(a: u64, b: u32) -> u64 = a.wrapping_shr(b);
        SShr64(a: i64, b: u32) -> i64 = a.wrapping_shr(b);
        UMin64(a: u64, b: u64) -> u64 = a.min(b);
        UMax64(a: u64, b: u64) -> u64 = a.max(b);
        SMin64(a: i64, b: i64) -> i64 = a.min(b);
        SMax64(a: i64, b: i64) -> i64 = a.max(b);
        IEq64(a: u64, b: u64) -> bool = a == b;
        INe64(a: u64, b: u64) -> bool = a != b;
        ULt64(a: u64, b: u64) -> bool = a < b;
        ULe64(a: u64, b: u64) -> bool = a <= b;
        SLt64(a: i64, b: i64) -> bool = a < b;
        SLe64(a: i64, b: i64) -> bool = a <= b;
        BitCount64(a: u64) -> u32 = a.count_ones();
        HighestBit64(a: u64) -> u32 = 63u32.wrapping_sub(a.leading_zeros());
        Select64(a: bool, b: u64, c: u64) -> u64 = if a { b } else { c };
        Join(low: u32, high: u32) -> u64 = u64::from(low) | u64::from(high) << 32;
        Low(a: u64) -> u32 = a as u32;
        High(a: u64) -> u32 = (a >> 32) as u32;

        DAdd(a: f64, b: f64) -> f64 = a + b;
        DSub(a: f64, b: f64) -> f64 = a - b;
        DMul(a: f64, b: f64) -> f64 = a * b;
        DDiv(a: f64, b: f64) -> f64 = a / b;
        DFma(a: f64, b: f64, c: f64) -> f64 = a.mul_add(b, c);
        DMin(a: f64, b: f64) -> f64 = if a < b { a } else { b };
        DMax(a: f64, b: f64) -> f64 = if a > b { a } else { b };
        DEq(a: f64, b: f64) -> bool = a == b;
        DLt(a: f64, b: f64) -> bool = a < b;
        DLe(a: f64, b: f64) -> bool = a <= b;
        DSqrt(a: f64) -> f64 = a.sqrt();
        DInverseSqrt(a: f64) -> f64 = 1.0 / a.sqrt();
        DFloor(a: f64) -> f64 = a.floor();
        DCeil(a: f64) -> f64 = a.ceil();
        DTrunc(a: f64) -> f64 = a.trunc();
        DRoundEven(a: f64) -> f64 = a.round_ties_even();
        DLdexp(a: f64, b: i32) -> f64 = math::scale_double(a, b);
        FToD(a: f32) -> f64 = a.into();
        DToF(a: f64) -> f32 = a as f32;
        DToFOdd(a: f64) -> f32 = math::narrow_to_odd(a);
        SToD(a: i64) -> f64 = a as f64;
        UToD(a: u64) -> f64 = a as f64;
        SToF64(a: i64) -> f32 = a as f32;
        UToF64(a: u64) -> f32 = a as f32;
        DToS(a: f64) -> i64 = a as i64;
        DToU(a: f64) -> u64 = a as u64;
    }
}

struct Facts {
    arguments: [Ty; 3],
    result: Ty,
    cheap: bool,
    evaluate: fn([u64; 3]) -> u64,
}

const fn facts<O: AluOperation>() -> Facts {
    Facts { arguments: [O::A::TY, O::B::TY, O::C::TY], result: O::R::TY, cheap: O::CHEAP, evaluate: evaluate::<O> }
}

/// Applies an operation to the bits of its arguments.
#[inline(always)]
pub fn evaluate<O: AluOperation>([a, b, c]: [u64; 3]) -> u64 {
    let a = O::A::from_word(a);
    let b = O::B::from_word(b);
    let c = O::C::from_word(c);
    let result = O::apply::<false>(a, b, c).to_word();
    if const { nan::may_differ(O::ALU) } && nan::is_nan(O::R::TY, result) {
        return nan::as_on_x86(O::ALU, [a.to_word(), b.to_word(), c.to_word()], result);
    }
    result
}

impl Alu {
    /// The types of the arguments, padded with [`Ty::Void`].
    pub fn arguments(self) -> [Ty; 3] {
        FACTS[self as usize].arguments
    }

    pub fn result(self) -> Ty {
        FACTS[self as usize].result
    }

    pub fn is_cheap(self) -> bool {
        FACTS[self as usize].cheap
    }

    pub fn evaluate(self, arguments: [u64; 3]) -> u64 {
        (FACTS[self as usize].evaluate)(arguments)
    }

    /// The first two arguments can be swapped.
    pub fn commutes(self) -> bool {
        use Alu::*;
        matches!(self, IAdd | IMul | And | Or | Xor | UMin | UMax | SMin | SMax | IEq | INe | Both | Either | Differ)
            || matches!(self, FAdd | FMul | Fma | Fms | Fnma | FEq | IAdd64 | IMul64)
    }

    /// The same operation on 64 bits, if there is one.
    pub fn widened(self) -> Self {
        macro_rules! pairs {
            ($($narrow:ident $wide:ident),*) => { match self { $(Self::$narrow => Self::$wide,)* _ => self } };
        }
        pairs! {
            IAdd IAdd64, ISub ISub64, IMul IMul64, UDiv UDiv64, SDiv SDiv64, UMulHigh UMulHigh64, SMulHigh SMulHigh64,
            And And64, Or Or64, Xor Xor64, Shl Shl64, UShr UShr64, SShr SShr64,
            UMin UMin64, UMax UMax64, SMin SMin64, SMax SMax64,
            IEq IEq64, INe INe64, ULt ULt64, ULe ULe64, SLt SLt64, SLe SLe64,
            BitCount BitCount64, HighestBit HighestBit64, Select Select64,
            FAdd DAdd, FSub DSub, FMul DMul, FDiv DDiv, Fma DFma, FMin DMin, FMax DMax, FEq DEq, FLt DLt, FLe DLe,
            Sqrt DSqrt, InverseSqrt DInverseSqrt, Floor DFloor, Ceil DCeil, Trunc DTrunc, RoundEven DRoundEven,
            Ldexp DLdexp, SToF SToF64, UToF UToF64
        }
    }
}
