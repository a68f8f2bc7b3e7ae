//! The SPIR-V reader: checks the framing of a module and indexes it, once for all its pipelines.

mod instruction;
mod order;
mod parse;

pub(crate) use instruction::Instruction;

use crate::SourceLine;
use crate::error::{Error, Result, bad};
use spirv::{Capability, Decoration, ExecutionModel, Op};
use std::sync::Arc;

/// A SPIR-V module. Clones share one copy.
#[derive(Clone)]
pub struct Module(pub(crate) Arc<Index>);

/// An `OpEntryPoint`.
#[derive(Clone, Debug)]
pub struct EntryPoint {
    pub name: String,
    pub model: ExecutionModel,
    pub(crate) function: u32,
    pub(crate) interface: Vec<u32>,
}

/// A constant that a pipeline can specialise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SpecConstant {
    /// Its `SpecId`.
    pub id: u32,
    /// The size of its value; 4 for a Boolean.
    pub bytes: u32,
}

/// The words of a module, and where to find things in them.
#[derive(Default)]
pub(crate) struct Index {
    pub words: Vec<u32>,
    capabilities: Vec<Capability>,
    extensions: Vec<String>,
    entry_points: Vec<EntryPoint>,
    /// For each id the offset of its definition, or 0.
    pub definitions: Vec<u32>,
    /// Offsets of the types, constants and global variables, in order.
    pub globals: Vec<u32>,
    pub execution_modes: Vec<u32>,
    pub imports: Vec<(u32, Import)>,
    /// Sorted by id.
    functions: Vec<Function>,
    /// Sorted.
    decorations: Vec<Decorated>,
    /// Ids and the offsets of their `OpName`, sorted.
    names: Vec<(u32, u32)>,
    /// Offsets of the instructions that start or end a source line, in order.
    lines: Vec<u32>,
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
struct Decorated {
    target: u32,
    member: u32,
    decoration: u32,
    value: u32,
}

/// Stands for the member index where a decoration is on the id itself.
pub(crate) const WHOLE: u32 = u32::MAX;

#[derive(Default)]
pub(crate) struct Function {
    pub id: u32,
    pub parameters: Vec<u32>,
    /// In structured order: a construct is contiguous, and its merge block follows it.
    pub blocks: Vec<Block>,
}

#[derive(Clone, Default)]
pub(crate) struct Block {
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

impl Module {
    /// Reads a module. Faults inside functions mostly show when an entry point is compiled.
    pub fn parse(words: &[u32]) -> std::result::Result<Self, Error> {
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

    /// The constants that have a `SpecId`.
    pub fn spec_constants(&self) -> Vec<SpecConstant> {
        let index = &*self.0;
        let ids = index.decorations.iter().filter(|item| item.decoration == Decoration::SpecId as u32);
        ids.map(|item| SpecConstant { id: item.value, bytes: index.bits_of(item.target).unwrap_or(32) / 8 }).collect()
    }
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

    pub fn function(&self, id: u32) -> Result<&Function> {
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

    /// The source line that is in force at an instruction.
    pub fn source_line(&self, word: u32) -> Option<SourceLine> {
        let index = self.lines.partition_point(|&start| start <= word).checked_sub(1)?;
        let marker = self.instruction(self.lines[index]).ok()?;
        let (file, line) = match (marker.op(), marker.operands) {
            (Op::Line, &[file, line, ..]) => (file, line),
            (Op::ExtInst, &[_, _, _, _, source, line, ..]) => {
                (self.definition(source).ok()?.get(4).ok()?, self.definition(line).ok()?.get(2).ok()?)
            }
            _ => return None,
        };
        Some(SourceLine { file: self.string(file).ok()?, line })
    }

    /// The width of a value, if it is an integer or a float.
    pub fn bits_of(&self, id: u32) -> Option<u32> {
        let ty = self.definition(self.definition(id).ok()?.get(0).ok()?).ok()?;
        matches!(ty.op(), Op::TypeInt | Op::TypeFloat).then(|| ty.get(1).ok())?
    }
}
