//! A module that has been read: its instructions fit the grammar and their places, and every id is defined.
//!
//! No look-up fails. An id that is not what is asked for gives an empty answer, which satisfies no rule.

mod calls;
mod decorations;
mod instruction;
mod operands;
mod preamble;
mod read;
mod sections;
mod types;

pub use decorations::{Decorated, WHOLE};
pub use instruction::{Instruction, NOWHERE, short_string};
pub use preamble::Preamble;
pub use types::{Holds, Number, Type};

use crate::Target;
use crate::models::Models;
use crate::violation::{Check, PARTLY_CHECKED};
use rustc_hash::FxHashMap;
use spirv::{Capability, Op};
use std::cell::Cell;
use std::ops::Range;

pub struct Module<'a> {
    pub target: Target<'a>,
    pub preamble: Preamble,
    pub instructions: Vec<Instruction<'a>>,
    /// How many instructions come before the first function.
    pub global_count: usize,
    pub functions: Vec<Function>,
    /// The instructions of each block, from its label to its terminator.
    pub blocks: Vec<Range<usize>>,
    pub entry_points: Vec<EntryPoint<'a>>,
    /// Sorted, with those of groups copied to their targets.
    pub decorations: Vec<Decorated>,
    /// In the order of their declaration, after one that stands for no type.
    pub types: Vec<Type<'a>>,
    pub has_vulkan_memory_model: bool,
    pub has_physical_addresses: bool,
    imports: FxHashMap<u32, Import>,
    /// The ids that instructions use, apart from result types.
    uses: Vec<u32>,
    /// Indexed by id.
    definitions: Vec<Definition>,
    /// The string that names an id or a member of it.
    names: FxHashMap<(u32, u32), &'a [u32]>,
    steps_left: Cell<usize>,
}

#[derive(Clone, Copy, Default)]
struct Definition {
    /// One more than the index of the instruction, or 0.
    place: u32,
    /// The index of the type that the id is, or 0.
    declared_type: u32,
    /// The index of the type of the value that the id is, or 0.
    value_type: u32,
    /// One more than the index of the id's first decoration, or 0.
    first_decoration: u32,
}

#[derive(Default)]
pub struct Function {
    /// From `OpFunction` to `OpFunctionEnd`.
    pub instructions: Range<usize>,
    pub blocks: Range<usize>,
    /// Those of the entry points that reach it.
    pub models: Models,
    /// Those of the entry points that it is.
    pub entry_models: Models,
    /// Indices of functions, each once.
    pub callees: Vec<u32>,
    /// The global variables that it names, each once.
    pub globals: Vec<u32>,
}

pub struct EntryPoint<'a> {
    pub instruction: Instruction<'a>,
    pub model: Models,
    pub function: u32,
    /// The words of the string.
    pub name: &'a [u32],
    pub interface: &'a [u32],
}

/// A set of extended instructions.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Import {
    Glsl,
    DebugInfo,
    NonSemantic,
    /// A set of debug information whose operands are not all ids.
    OlderDebugInfo,
    Vendor,
}

impl<'a> Module<'a> {
    #[inline]
    fn entry(&self, id: u32) -> Definition {
        self.definitions.get(id as usize).copied().unwrap_or_default()
    }

    #[inline]
    pub fn definition(&self, id: u32) -> &Instruction<'a> {
        self.instructions.get((self.entry(id).place as usize).wrapping_sub(1)).unwrap_or(&Instruction::NONE)
    }

    /// The type that has this id.
    #[inline]
    pub fn ty(&self, id: u32) -> &Type<'a> {
        &self.types[self.type_index(id)]
    }

    /// Its place in [`Self::types`].
    #[inline]
    pub fn type_index(&self, id: u32) -> usize {
        self.entry(id).declared_type as usize
    }

    /// The type of the value that has this id.
    #[inline]
    pub fn type_of(&self, id: u32) -> &Type<'a> {
        &self.types[self.entry(id).value_type as usize]
    }

    /// The component, column, element or pointee of a type.
    #[inline]
    pub fn element(&self, ty: &Type) -> &Type<'a> {
        self.ty(ty.element)
    }

    #[inline]
    pub fn uses(&self, instruction: &Instruction) -> &[u32] {
        &self.uses[instruction.first_use as usize..][..instruction.use_count.into()]
    }

    pub fn globals(&self) -> &[Instruction<'a>] {
        &self.instructions[..self.global_count]
    }

    pub fn has(&self, capability: Capability) -> bool {
        self.preamble.has(capability)
    }

    /// The minor number of the module's version.
    pub fn version(&self) -> u8 {
        self.preamble.version
    }

    pub fn import(&self, id: u32) -> Option<Import> {
        self.imports.get(&id).copied()
    }

    pub fn is_non_semantic(&self, instruction: &Instruction) -> bool {
        matches!(instruction.op, Op::ExtInst | Op::ExtInstWithForwardRefsKHR)
            && !matches!(self.import(instruction.arg(0)), None | Some(Import::Glsl | Import::Vendor))
    }

    /// The value of an integer constant that cannot be specialised, extended by its sign if its type has one.
    pub fn integer(&self, id: u32) -> Option<i64> {
        let constant = self.definition(id);
        let ty = self.type_of(id);
        match (constant.op, constant.args) {
            _ if !ty.is_scalar(Number::Int) => None,
            (Op::ConstantNull, _) => Some(0),
            (Op::Constant, &[low]) => Some(if ty.is_signed { (low as i32).into() } else { low.into() }),
            (Op::Constant, &[low, high]) => Some(i64::from(high) << 32 | i64::from(low)),
            _ => None,
        }
    }

    /// Specialisation constants count.
    pub fn is_constant(&self, id: u32) -> bool {
        self.definition(id).op.is_constant()
    }

    /// The stages in which an instruction runs.
    pub fn models(&self, instruction: &Instruction) -> Models {
        self.functions.get(instruction.function as usize).map_or(Models::NONE, |function| function.models)
    }

    /// An id for a message, with its name if it has one.
    #[cold]
    pub fn name(&self, id: u32) -> String {
        format!("%{id}{}", self.given_name(id, WHOLE))
    }

    #[cold]
    pub fn member_name(&self, structure: u32, member: u32) -> String {
        format!("member {member}{}", self.given_name(structure, member))
    }

    fn given_name(&self, id: u32, member: u32) -> String {
        let name = self.names.get(&(id, member)).map(|words| short_string(words)).filter(|name| !name.is_empty());
        name.map(|name| format!(" ({name:?})")).unwrap_or_default()
    }

    /// Pays for work that the length of the module does not bound.
    pub fn spend(&self, steps: usize) -> Check {
        let left = self.steps_left.get().checked_sub(steps);
        self.steps_left.set(left.unwrap_or(0));
        require!(PARTLY_CHECKED => left.is_some(), "the module is too intricate to be checked in full");
        Ok(())
    }
}
