//! The instructions of the checks on undefined values.
//!
//! Translation marks where values become undefined. The `undefined` pass replaces the marks with arithmetic on
//! [tags](mofette_format::shadow::Tag), and with the instructions that move tags to and from memory.

use super::{ImageKind, MemoryAccess, Space, Ty};
use crate::Decision;
use mofette_format::shadow::OriginKind;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ShadowOp {
    /// A mark: what a variable holds before it is written. It is zero.
    Unset,
    /// A mark, `(value)`: the same value, as it is read from the variable with this id.
    Read(u32),
    /// A mark, `(value, condition)`: the same value, which is undefined where the condition holds.
    Taint(Cause),
    /// `(handle, offset)`: the tag of up to four bytes.
    Load(MemoryAccess),
    /// `(handle, offset, tag)`.
    Store(MemoryAccess),
    /// `(handle, offset, tag)`: as a store, but a defined tag changes nothing.
    Spoil(MemoryAccess),
    /// The arguments of an image instruction with tags for its data, and then the origin of a level of detail that a
    /// part of the quad is missing from. The result is a tag whose bytes stand for the components.
    Texels { kind: ImageKind, operands: u32 },
    /// `(tag)`: a finding, unless it is defined.
    Decides(Decision),
}

/// Why an instruction's result is not to be relied on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cause {
    Undef,
    NonFinite,
    DivisionByZero,
    DivisionOverflow,
    RemainderByZero,
    NegativeRemainder,
    Shift,
    BitField,
    Conversion,
    NegativeBase,
    PowerOfZero,
    Sqrt,
    InverseSqrt,
    Log,
    Arc,
    Atan2,
    Acosh,
    Atanh,
    Clamp,
    SmoothStep,
    Ldexp,
    Shuffle,
    Derivative,
    ImplicitLod,
}

impl Cause {
    pub fn kind(self) -> OriginKind {
        match self {
            Self::Undef => OriginKind::Variable,
            Self::NonFinite => OriginKind::Nan,
            _ => OriginKind::Result,
        }
    }

    pub fn words(self) -> &'static str {
        match self {
            Self::Undef => "an OpUndef, which compilers make of a variable that is not initialised",
            Self::NonFinite => "the instruction that first made it",
            Self::DivisionByZero => "an integer division by zero",
            Self::DivisionOverflow => "a division of the lowest integer by -1",
            Self::RemainderByZero => "a remainder by zero",
            Self::NegativeRemainder => "a signed remainder with a negative operand",
            Self::Shift => "a shift by the width of the value or more",
            Self::BitField => "a bit field that reaches past the width of the value",
            Self::Conversion => "the conversion of a float that the integer type cannot hold",
            Self::NegativeBase => "pow of a negative base",
            Self::PowerOfZero => "pow of zero with an exponent that is not positive",
            Self::Sqrt => "sqrt of a negative number",
            Self::InverseSqrt => "inversesqrt of a number that is not positive",
            Self::Log => "the logarithm of a number that is not positive",
            Self::Arc => "asin or acos of a number outside -1 to 1",
            Self::Atan2 => "atan of 0 over 0",
            Self::Acosh => "acosh of a number below 1",
            Self::Atanh => "atanh of a number that is not between -1 and 1",
            Self::Clamp => "clamp with a minimum above its maximum",
            Self::SmoothStep => "smoothstep with a first edge that is not below the second",
            Self::Ldexp => "ldexp with too large an exponent",
            Self::Shuffle => "a shuffle or broadcast from an invocation that is inactive or outside the subgroup",
            Self::Derivative => "a derivative that a part of the quad does not execute",
            Self::ImplicitLod => "a lookup with an implicit level of detail that a part of the quad does not execute",
        }
    }
}

impl ShadowOp {
    /// It has to run even if its result is not used.
    pub fn has_effect(self) -> bool {
        match self {
            Self::Unset | Self::Read(_) | Self::Taint(_) | Self::Load(_) => false,
            Self::Store(_) | Self::Spoil(_) | Self::Decides(_) => true,
            Self::Texels { kind, .. } => matches!(kind, ImageKind::Write | ImageKind::Atomic(_)),
        }
    }

    pub fn is_well_typed(self, arguments: &[Ty], result: Ty) -> bool {
        use Ty::{Bool, Void, W32, W64};
        let root = |memory: MemoryAccess| if memory.space == Space::Physical { W64 } else { W32 };
        match self {
            Self::Unset => arguments.is_empty() && result != Void,
            Self::Read(_) => arguments == [result] && result != Void,
            Self::Taint(_) => arguments == [result, Bool] && result != Void,
            Self::Load(memory) => arguments == [root(memory), W32] && result == W32 && memory.bytes <= 4,
            Self::Store(memory) | Self::Spoil(memory) => {
                arguments == [root(memory), W32, W32] && result == Void && memory.bytes <= 4
            }
            Self::Texels { operands, .. } => {
                arguments.len() == operands.count_ones() as usize + 1
                    && arguments.iter().all(|&ty| ty == W32)
                    && result == W32
            }
            Self::Decides(_) => arguments == [W32] && result == Void,
        }
    }
}
