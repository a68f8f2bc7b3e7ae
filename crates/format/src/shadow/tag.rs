//! What the shadow knows of one word.
//!
//! A tag is zero if the word is defined. Otherwise its low four bits mark the bytes that are defined all the same, and
//! the bits above name an origin. So the larger of two tags is a tag again, which is how shaders combine them.

/// What sort of thing made a value undefined. Where two origins meet in one value, the later kind is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum OriginKind {
    /// An instruction made a NaN or an infinity. Such a tag never reaches device memory.
    Nan,
    /// A resource that was never written, or was discarded.
    Resource,
    /// A variable of a shader that was never written.
    Variable,
    /// An instruction whose result is undefined for its operands.
    Result,
}

/// The state of up to four bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tag(pub u32);

const NUMBER_SHIFT: u32 = 4;
const KIND_SHIFT: u32 = 29;
const NUMBERS: u64 = 1 << (KIND_SHIFT - NUMBER_SHIFT);

impl Tag {
    /// All bytes are defined.
    pub const DEFINED: Self = Self(0);
    /// The bits that stand for the four bytes.
    pub const BYTES: u32 = 0xf;
    /// A variable that was never written, until the shader that reads it puts in an origin of its own.
    pub const UNSET: Self = Self((OriginKind::Variable as u32) << KIND_SHIFT);
    /// The lowest tag that is not of the kind [`OriginKind::Nan`].
    pub const ABOVE_NAN: Self = Self((OriginKind::Resource as u32) << KIND_SHIFT);

    /// Four undefined bytes. The origin is named by a hash, so that it has the same tag in every run.
    pub fn new(kind: OriginKind, hash: u64) -> Self {
        let number = 1 + hash % (NUMBERS - 1);
        Self((kind as u32) << KIND_SHIFT | (number as u32) << NUMBER_SHIFT)
    }

    /// Whether all bytes are defined.
    #[inline(always)]
    pub fn is_defined(self) -> bool {
        self == Self::DEFINED
    }

    /// The kind of an undefined word's origin.
    pub fn kind(self) -> OriginKind {
        [OriginKind::Nan, OriginKind::Resource, OriginKind::Variable, OriginKind::Result]
            [(self.0 >> KIND_SHIFT) as usize % 4]
    }

    /// The same origin in all four bytes.
    #[inline(always)]
    #[must_use]
    pub fn whole(self) -> Self {
        Self(self.0 & !Self::BYTES)
    }

    /// A bit for each undefined byte.
    #[inline(always)]
    pub fn undefined_bytes(self) -> u32 {
        if self.is_defined() { 0 } else { !self.0 & Self::BYTES }
    }

    /// The same origin in just these bytes.
    #[inline(always)]
    #[must_use]
    pub fn in_bytes(self, bytes: u32) -> Self {
        let is_defined = self.is_defined() || bytes & Self::BYTES == 0;
        if is_defined { Self::DEFINED } else { Self(self.whole().0 | !bytes & Self::BYTES) }
    }

    /// Takes some bytes from `new`. A word has one origin, so the newer replaces the older.
    #[inline(always)]
    #[must_use]
    pub fn with_bytes_of(self, new: Self, bytes: u32) -> Self {
        let added = new.undefined_bytes() & bytes;
        let origin = if added == 0 { self } else { new };
        origin.in_bytes(self.undefined_bytes() & !bytes | added)
    }
}
