//! Where things are among the words of a module. A look-up of what is not there gives an error or nothing.

use super::Instruction;
use super::source::Listing;
use crate::error::{Result, bad};
use spirv::{Capability, Decoration, ExecutionModel, Op};
use std::sync::OnceLock;

/// An `OpEntryPoint`.
#[derive(Clone, Debug)]
pub struct EntryPoint {
    pub name: String,
    pub model: ExecutionModel,
    pub(crate) function: u32,
    pub(crate) interface: Vec<u32>,
}

/// The words of a module, and where to find things in them.
#[derive(Default)]
pub(crate) struct Index {
    pub words: Vec<u32>,
    pub(crate) capabilities: Vec<Capability>,
    pub(super) extensions: Vec<String>,
    pub(super) entry_points: Vec<EntryPoint>,
    /// For each id the offset of its definition, or 0.
    pub definitions: Vec<u32>,
    /// Offsets of the types, constants and global variables, in order.
    pub globals: Vec<u32>,
    pub execution_modes: Vec<u32>,
    pub imports: Vec<(u32, Import)>,
    /// Sorted by id.
    pub(super) functions: Vec<SpirvFunction>,
    /// Sorted.
    pub(super) decorations: Vec<Decorated>,
    /// Ids and the offsets of their `OpName`, sorted.
    pub(super) names: Vec<(u32, u32)>,
    /// Offsets of the instructions that start or end a source line, in order.
    pub(super) lines: Vec<u32>,
    pub(super) listing: OnceLock<Listing>,
}

/// A set of extended instructions.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Import {
    Glsl,
    DebugPrintf,
    DebugInfo,
    /// A set that may be ignored.
    NonSemantic,
    Unknown,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Decorated {
    pub target: u32,
    pub member: u32,
    pub decoration: u32,
    pub value: u32,
}

/// Stands for the member index where a decoration is on the id itself.
pub(crate) const WHOLE: u32 = u32::MAX;

#[derive(Default)]
pub(crate) struct SpirvFunction {
    pub id: u32,
    pub parameters: Vec<u32>,
    /// In structured order: a construct is contiguous, and its merge block follows it.
    pub blocks: Vec<SpirvBlock>,
}

#[derive(Clone, Default)]
pub(crate) struct SpirvBlock {
    pub label: u32,
    /// The offset of the instruction after the label.
    pub start: u32,
    /// The offset of the merge instruction, or 0.
    pub merge: u32,
    pub terminator: u32,
    pub is_loop_header: bool,
    pub has_phis: bool,
    /// Indices of the targets, in the order of the terminator's operands.
    pub targets: Vec<u32>,
}

impl Index {
    pub fn instruction(&self, word: u32) -> Result<Instruction<'_>> {
        Instruction::read(&self.words, word)
    }

    pub fn definition(&self, id: u32) -> Result<Instruction<'_>> {
        match self.definitions.get(id as usize) {
            Some(&word) if word != 0 => self.instruction(word),
            _ => Err(bad!("%{id} is not defined")),
        }
    }

    pub fn function(&self, id: u32) -> Result<&SpirvFunction> {
        let found = self.functions.binary_search_by_key(&id, |function| function.id);
        found.map(|index| &self.functions[index]).map_err(|_| bad!("%{id} is not a function with a body"))
    }

    /// The first operand of a decoration, or 0 if it has none.
    pub fn decoration(&self, target: u32, member: u32, decoration: Decoration) -> Option<u32> {
        let key = |item: &Decorated| (item.target, item.member, item.decoration);
        let found = self.decorations.binary_search_by_key(&(target, member, decoration as u32), key);
        found.ok().map(|index| self.decorations[index].value)
    }

    pub fn has(&self, target: u32, decoration: Decoration) -> bool {
        self.decoration(target, WHOLE, decoration).is_some()
    }

    /// The name from `OpName`, or else an empty one.
    pub fn name(&self, id: u32) -> String {
        let found = self.names.binary_search_by_key(&id, |&(id, _)| id).ok();
        let name = found.and_then(|index| self.instruction(self.names[index].1).ok()?.string(1).ok());
        name.map(|(name, _)| name).unwrap_or_default()
    }

    /// The name of a variable, or that of its block if it has none.
    pub fn variable_name(&self, id: u32) -> String {
        let block = || -> Result<String> {
            let mut ty = self.definition(self.definition(id)?.get(0)?)?.get(2)?;
            if matches!(self.definition(ty)?.op(), Op::TypeArray | Op::TypeRuntimeArray) {
                ty = self.definition(ty)?.get(1)?;
            }
            Ok(self.name(ty))
        };
        let name = self.name(id);
        if name.is_empty() { block().unwrap_or(name) } else { name }
    }

    /// The text of an `OpString`.
    pub fn string(&self, id: u32) -> Result<String> {
        match self.definition(id)? {
            string if string.op() == Op::String => Ok(string.string(1)?.0),
            _ => Err(bad!("%{id} is not a string")),
        }
    }

    pub fn import(&self, id: u32) -> Option<Import> {
        self.imports.binary_search_by_key(&id, |&(id, _)| id).ok().map(|index| self.imports[index].1)
    }

    /// The width of a value, if it is an integer or a float.
    pub fn bits_of(&self, id: u32) -> Option<u32> {
        let ty = self.definition(self.definition(id).ok()?.get(0).ok()?).ok()?;
        matches!(ty.op(), Op::TypeInt | Op::TypeFloat).then(|| ty.get(1).ok())?
    }
}
