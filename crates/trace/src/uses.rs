//! What was done with a resource, and what follows from that.
//!
//! A use is recorded before it can happen, or else the way to it is. So verdicts hold for a trace that is cut short.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use std::fmt;
use std::ops::{BitOr, BitOrAssign};

/// A set of uses, written as words with spaces between them.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Uses(u16);

impl Uses {
    pub const NONE: Self = Self(0);
    /// By a transfer, a shader, a draw or presentation; not as an attachment.
    pub const READ: Self = Self(1);
    /// By a transfer, a shader or a query; not as an attachment.
    pub const WRITTEN: Self = Self(1 << 1);
    /// In any role within a render pass.
    pub const ATTACHMENT: Self = Self(1 << 2);
    /// A render pass began with the attachment's earlier contents.
    pub const LOADED: Self = Self(1 << 3);
    /// A render pass kept what it wrote to the attachment.
    pub const STORED: Self = Self(1 << 4);
    /// Of memory: it was mapped, so the host may read and write all that is bound to it.
    pub const MAPPED: Self = Self(1 << 5);
    /// Of memory: other devices or programs can reach it.
    pub const SHARED: Self = Self(1 << 6);
    /// Of a buffer: the application has its device address, so shaders may reach it.
    pub const ADDRESSED: Self = Self(1 << 7);
    /// Another resource covered some of its bytes at the same time. A reader works this out from the bindings.
    pub const ALIASED: Self = Self(1 << 8);
    /// A render pass read the attachment: as an input, for depth or stencil tests, or to resolve it.
    pub const READ_IN_PASS: Self = Self(1 << 9);
    /// It was written to a descriptor, so shaders may reach it.
    pub const DESCRIBED: Self = Self(1 << 10);
    /// All that shaders did with it has been recorded.
    pub const SETTLED: Self = Self(1 << 11);
    /// A word that a later release wrote, which may mean anything.
    const UNKNOWN: Self = Self(1 << 15);

    const WORDS: [(Self, &str); 13] = [
        (Self::READ, "read"),
        (Self::WRITTEN, "written"),
        (Self::ATTACHMENT, "attachment"),
        (Self::LOADED, "loaded"),
        (Self::STORED, "stored"),
        (Self::READ_IN_PASS, "read_in_pass"),
        (Self::MAPPED, "mapped"),
        (Self::SHARED, "shared"),
        (Self::ADDRESSED, "addressed"),
        (Self::DESCRIBED, "described"),
        (Self::SETTLED, "settled"),
        (Self::ALIASED, "aliased"),
        (Self::UNKNOWN, "unknown"),
    ];

    pub const fn bits(self) -> u16 {
        self.0
    }

    pub const fn from_bits(bits: u16) -> Self {
        Self(bits)
    }

    pub fn is_empty(self) -> bool {
        self == Self::NONE
    }

    pub fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    #[must_use]
    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// Whether it matters that shaders may have done more with the resource than has been recorded.
    pub fn awaits_shaders(self) -> bool {
        self.intersects(Self::ADDRESSED | Self::DESCRIBED) && !self.intersects(Self::READ | Self::SETTLED)
    }

    /// Without the ways that shaders are known not to have taken.
    fn known(self) -> Self {
        match self.intersects(Self::SETTLED) {
            // Where buffers overlap, an address does not tell which one was meant.
            true if self.intersects(Self::ALIASED) => self.without(Self::SETTLED | Self::DESCRIBED),
            true => self.without(Self::SETTLED | Self::DESCRIBED | Self::ADDRESSED),
            false => self,
        }
    }

    /// No submitted work used the resource. As for the other verdicts, the set has to include its memory's uses.
    pub fn never_used(self) -> bool {
        self.known().without(Self::MAPPED | Self::ALIASED).is_empty()
    }

    /// The device wrote the resource, and nothing can have read it.
    pub fn never_read(self) -> bool {
        let writes = Self::WRITTEN | Self::STORED;
        self.intersects(writes) && self.known().without(writes | Self::ATTACHMENT).is_empty()
    }

    /// The image was only an attachment, whose contents were never needed after their render pass.
    pub fn could_be_transient(self) -> bool {
        self.known().without(Self::STORED | Self::READ_IN_PASS) == Self::ATTACHMENT
    }

    fn from_word(word: &str) -> Self {
        Self::WORDS.iter().find(|(_, known)| *known == word).map_or(Self::UNKNOWN, |(uses, _)| *uses)
    }
}

impl BitOr for Uses {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Uses {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl fmt::Display for Uses {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut separator = "";
        for (_, word) in Self::WORDS.iter().filter(|(uses, _)| self.intersects(*uses)) {
            write!(formatter, "{separator}{word}")?;
            separator = " ";
        }
        Ok(())
    }
}

impl fmt::Debug for Uses {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Uses({self})")
    }
}

impl Serialize for Uses {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Uses {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_str(WordsVisitor)
    }
}

struct WordsVisitor;

impl de::Visitor<'_> for WordsVisitor {
    type Value = Uses;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("words such as \"read written\"")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Uses, E> {
        Ok(text.split_whitespace().map(Uses::from_word).fold(Uses::NONE, BitOr::bitor))
    }
}
