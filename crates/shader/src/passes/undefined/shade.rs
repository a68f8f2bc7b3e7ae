//! The values that say whether another is undefined, and their packed form in memory.
//!
//! In registers each bit is followed, so that a word can be put together and taken apart with shifts and masks. A tag
//! in memory knows only bytes.

use super::Follower;
use crate::ir::{Alu, Cause, Ty, Value};
use mofette_format::shadow::Tag;

const LOWEST_BIT_OF_BYTES: u64 = 0x0101_0101;
const LOW_BITS_OF_BYTES: u64 = 0x7f7f_7f7f;
/// Multiplying by this moves bit `n` of four to the start of byte `n`.
const BITS_TO_BYTES: u64 = 0x0020_4081;
/// Multiplying by this moves the start of byte `n` to bit `28 + n`.
const BYTES_TO_BITS: u64 = 0x1020_4080;

#[derive(Clone, Copy)]
pub struct Shade {
    /// Zero exactly if the value is defined. Its bits for the bytes mean something only in the form `Packed`.
    pub tag: Value,
    /// The undefined bits of the value. A Boolean has a word of them.
    pub bits: Value,
    form: Form,
}

/// What is known of the bits without looking at them.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    AllOrNone,
    Packed,
    Mixed,
}

impl Shade {
    pub fn mixed(tag: Value, bits: Value) -> Self {
        Self { tag, bits, form: Form::Mixed }
    }

    pub fn type_of_bits(value: Ty) -> Ty {
        if value == Ty::W64 { Ty::W64 } else { Ty::W32 }
    }
}

impl Follower<'_> {
    pub(super) fn shade(&mut self, value: Value) -> Shade {
        self.shades.get(value.index()).copied().flatten().unwrap_or_else(|| self.whole(self.b.zero, self.b.ty(value)))
    }

    /// The tag of a value that depends on all of these.
    pub(super) fn tag_of_all(&mut self, values: &[Value]) -> Value {
        values.iter().fold(self.b.zero, |so_far, &value| {
            let tag = self.shade(value).tag;
            self.larger(so_far, tag)
        })
    }

    pub(super) fn larger(&mut self, a: Value, b: Value) -> Value {
        match () {
            () if a == b || b == self.b.zero => a,
            () if a == self.b.zero => b,
            () => self.b.op(Alu::UMax, &[a, b]),
        }
    }

    /// For a value whose bits are all undefined if one is.
    pub(super) fn whole(&mut self, tag: Value, ty: Ty) -> Shade {
        let ty = Shade::type_of_bits(ty);
        let all = self.b.function.constant(ty, if ty == Ty::W64 { u64::MAX } else { u32::MAX.into() });
        let none = self.b.function.constant(ty, 0);
        let is_undefined = self.b.with(Alu::INe, tag, 0);
        Shade { tag, bits: self.b.select(is_undefined, all, none), form: Form::AllOrNone }
    }

    /// For a value that may have lost all of its undefined bits.
    pub(super) fn partial(&mut self, tag: Value, bits: Value) -> Shade {
        let is_undefined = self.b.with(Alu::INe, bits, 0);
        Shade::mixed(self.b.select(is_undefined, tag, self.b.zero), bits)
    }

    /// The tag of the current instruction where a condition holds.
    pub(super) fn caused(&mut self, cause: Cause, condition: Value) -> Value {
        let origin = self.b.word(self.origins.cause(cause, self.b.word).0);
        self.b.select(condition, origin, self.b.zero)
    }

    /// Makes a value wholly undefined where `tag` is. An undefined operand keeps its own origin, which is the earlier.
    pub(super) fn taint(&mut self, shade: Shade, tag: Value, ty: Ty) -> Shade {
        let added = self.whole(tag, ty);
        if shade.tag == self.b.zero {
            return added;
        }
        let was_defined = self.b.with(Alu::IEq, shade.tag, 0);
        let tag = self.b.select(was_defined, tag, shade.tag);
        Shade::mixed(tag, self.b.op(Alu::Or, &[shade.bits, added.bits]))
    }

    /// Puts an origin in the place of [`Tag::UNSET`].
    pub(super) fn name_unset(&mut self, shade: Shade, origin: Tag) -> Shade {
        let bytes = self.b.with(Alu::Xor, shade.tag, Tag::UNSET.0.into());
        let is_unset = self.b.with(Alu::ULe, bytes, Tag::BYTES.into());
        let named = self.b.with(Alu::Or, bytes, origin.0.into());
        Shade { tag: self.b.select(is_unset, named, shade.tag), ..shade }
    }

    /// The shade of a word with this tag.
    pub(super) fn unpack(&mut self, tag: Value) -> Shade {
        let steps = [
            (Alu::Xor, Tag::BYTES.into()),
            (Alu::And, Tag::BYTES.into()),
            (Alu::IMul, BITS_TO_BYTES),
            (Alu::And, LOWEST_BIT_OF_BYTES),
            (Alu::IMul, 0xff),
        ];
        let bits = self.in_steps(tag, &steps);
        let is_undefined = self.b.with(Alu::INe, tag, 0);
        Shade { tag, bits: self.b.select(is_undefined, bits, self.b.zero), form: Form::Packed }
    }

    /// The tag of a word, as memory holds it.
    pub(super) fn pack(&mut self, shade: Shade) -> Value {
        if shade.form == Form::Packed {
            return shade.tag;
        }
        let origin = self.b.with(Alu::And, shade.tag, (!Tag::BYTES).into());
        if shade.form == Form::AllOrNone {
            return origin;
        }
        // The sum carries any low bit of a byte into its top one.
        let carried = self.in_steps(shade.bits, &[(Alu::And, LOW_BITS_OF_BYTES), (Alu::IAdd, LOW_BITS_OF_BYTES)]);
        let tops = self.b.op(Alu::Or, &[carried, shade.bits]);
        let steps = [
            (Alu::UShr, 7),
            (Alu::And, LOWEST_BIT_OF_BYTES),
            (Alu::IMul, BYTES_TO_BITS),
            (Alu::UShr, 28),
            (Alu::Xor, Tag::BYTES.into()),
        ];
        let defined_bytes = self.in_steps(tops, &steps);
        let tag = self.b.op(Alu::Or, &[origin, defined_bytes]);
        let is_undefined = self.b.with(Alu::INe, shade.tag, 0);
        self.b.select(is_undefined, tag, self.b.zero)
    }

    fn in_steps(&mut self, value: Value, steps: &[(Alu, u64)]) -> Value {
        steps.iter().fold(value, |value, &(alu, bits)| self.b.with(alu, value, bits))
    }
}
