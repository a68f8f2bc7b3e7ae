//! The SPIR-V reader: checks the framing of a module and indexes it, once for all its pipelines.

mod index;
mod instruction;
mod order;
mod parse;
mod source;

pub use index::EntryPoint;
pub(crate) use index::{Import, Index, SpirvBlock, SpirvFunction, WHOLE};
pub(crate) use instruction::Instruction;
pub use source::SourceLine;

use crate::error::Error;
use spirv::{Capability, Decoration};
use std::sync::Arc;

/// A SPIR-V module. Clones share one copy.
#[derive(Clone)]
pub struct Module(pub(crate) Arc<Index>);

/// A constant that a pipeline can specialise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SpecConstant {
    /// Its `SpecId`.
    pub id: u32,
    /// The size of its value; 4 for a Boolean.
    pub bytes: u32,
}

impl Module {
    /// Reads a module. Faults inside functions mostly show when an entry point is compiled.
    pub fn parse(words: &[u32]) -> Result<Self, Error> {
        parse::index(words).map(|index| Self(Arc::new(index)))
    }

    /// The words that were read.
    pub fn words(&self) -> &[u32] {
        &self.0.words
    }

    /// The major and minor SPIR-V version.
    pub fn version(&self) -> (u8, u8) {
        let [_, minor, major, _] = self.0.words[1].to_le_bytes();
        (major, minor)
    }

    /// The capabilities that the module declares.
    pub fn capabilities(&self) -> &[Capability] {
        &self.0.capabilities
    }

    /// The SPIR-V extensions that the module declares.
    pub fn extensions(&self) -> &[String] {
        &self.0.extensions
    }

    /// The entry points, of any execution model.
    pub fn entry_points(&self) -> &[EntryPoint] {
        &self.0.entry_points
    }

    /// The source line of the instruction at an offset in words, if the module says.
    pub fn source_line(&self, word: u32) -> Option<SourceLine> {
        self.0.source_line(word)
    }

    /// The constants that have a `SpecId`.
    pub fn spec_constants(&self) -> Vec<SpecConstant> {
        let index = &*self.0;
        let ids = index.decorations.iter().filter(|item| item.decoration == Decoration::SpecId as u32);
        ids.map(|item| SpecConstant { id: item.value, bytes: index.bits_of(item.target).unwrap_or(32) / 8 }).collect()
    }
}
