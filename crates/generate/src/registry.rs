//! The part of the registry that the driver implements, with aliases resolved.
//!
//! Types and commands go by the names that `ash` has for them.

pub use crate::condition::{Condition, Need};

use anyhow::{Context, Result};
use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
pub struct Registry {
    pub kinds: BTreeMap<String, Kind>,
    /// Every handle type in the order that gives each its number.
    pub handles: Vec<Handle>,
    pub structures: BTreeMap<String, Structure>,
    pub commands: BTreeMap<String, Command>,
    /// By each name that a command has.
    pub spellings: BTreeMap<String, Spelling>,
    pub extensions: Vec<Extension>,
    /// The types that each version and extension brings.
    pub provided_types: BTreeMap<Need, BTreeSet<String>>,
    /// The values of each enum and flag-bits type, those of other extensions too.
    pub values: BTreeMap<String, BTreeMap<i128, Value>>,
    pub constants: BTreeMap<String, i128>,
    /// The types that `ash` lacks.
    pub newer_types: BTreeSet<String>,
    /// The types of flags that have 64 bits, by their Rust names.
    pub wide_flags: BTreeSet<String>,
    pub spirv_items: Vec<SpirvItem>,
    pub stages: Vec<SyncFlag>,
    pub accesses: Vec<SyncFlag>,
    /// The stages of each kind of pipeline that have a logical order, in that order.
    pub pipelines: Vec<Vec<i128>>,
}

#[derive(Clone, PartialEq)]
pub enum Kind {
    Handle,
    Enum,
    FlagBit,
    Flags { bits: Option<String> },
    Structure,
    Callback,
    Plain,
}

pub struct Handle {
    pub name: String,
    pub object_type: String,
    pub parent: Option<String>,
    pub dispatchable: bool,
}

pub struct Structure {
    pub name: String,
    /// Its name in the specification, and so in ids.
    pub current_name: String,
    pub members: Vec<Member>,
    pub extends: Vec<String>,
    pub is_union: bool,
    pub returned_only: bool,
    pub repeatable: bool,
}

pub struct Command {
    pub name: String,
    /// Its name in the specification, and so in ids.
    pub current_name: String,
    pub result: String,
    pub parameters: Vec<Member>,
    pub queues: i128,
    pub placement: Placement,
    pub primary_only: bool,
    pub only_sets_state: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Placement {
    Inside,
    Outside,
    Both,
}

/// One name of a command.
pub struct Spelling {
    pub command: String,
    pub needs: Condition,
}

/// A value of an enum, or a bit of a type of flags.
pub struct Value {
    pub name: String,
    pub needs: Condition,
    /// One of the extensions that add it, or nothing.
    pub extension: String,
}

/// A pipeline stage or an access.
pub struct SyncFlag {
    pub name: String,
    pub bit: i128,
    /// The queues of a stage, or the stages of an access.
    pub support: i128,
    /// What it stands for, if it is a group.
    pub parts: i128,
}

/// A structure member or a command parameter.
#[derive(Clone)]
pub struct Member {
    pub name: String,
    pub ty: String,
    pub pointers: usize,
    pub is_const: bool,
    /// The member that counts what this one points to, or an expression.
    pub len: Option<String>,
    pub fixed_len: Option<String>,
    pub optional: bool,
    pub elements_optional: bool,
    /// Valid only under conditions that explicit rules state.
    pub conditional: bool,
    /// The application must keep other threads away from this object during the call.
    pub exclusive: bool,
    pub structure_type: Option<String>,
    /// How a property compares between devices, such as `max`.
    pub limit_type: String,
}

pub struct Extension {
    pub name: String,
    pub for_instance: bool,
    pub revision: i128,
    pub needs: Condition,
}

/// A SPIR-V capability or extension. Any one of the things listed allows it.
#[derive(Default)]
pub struct SpirvItem {
    pub name: String,
    pub condition: Condition,
    pub features: BTreeSet<String>,
    pub subgroup_operations: i128,
    pub known_to_first_release: bool,
}

impl Structure {
    /// The specification states the rules on a chain for the structure at its head, and none for one that can extend
    /// another, even where that stands by itself.
    pub fn has_chain_rules(&self) -> bool {
        self.extends.is_empty()
    }
}

impl Registry {
    pub fn kind(&self, ty: &str) -> &Kind {
        &self.kinds[ty]
    }

    pub fn constant(&self, name: &str) -> Result<i128> {
        self.constants.get(name).copied().with_context(|| format!("the constant {name} is not understood"))
    }

    /// The union of the named bits.
    pub fn mask<'a>(&self, mut bits: impl Iterator<Item = &'a str>) -> Result<i128> {
        bits.try_fold(0, |mask, name| Ok(mask | self.constant(name)?))
    }

    /// The members of all structures and the parameters of all commands.
    pub fn members(&self) -> impl Iterator<Item = &Member> {
        let parameters = self.commands.values().flat_map(|command| &command.parameters);
        self.structures.values().flat_map(|structure| &structure.members).chain(parameters)
    }

    pub fn structure_type(&self, ty: &str) -> Option<i128> {
        let name = self.structures.get(ty)?.members.first()?.structure_type.as_ref()?;
        Some(self.constants[name])
    }

    /// Whether the type leads to more application memory. Those are the types that `ash` gives a lifetime.
    pub fn has_pointers(&self, ty: &str) -> bool {
        let leads_on = |member: &Member| member.pointers > 0 || self.has_pointers(&member.ty);
        self.structures.get(ty).is_some_and(|structure| structure.members.iter().any(leads_on))
    }

    pub fn extensions_of<'a>(&'a self, ty: &'a str) -> impl Iterator<Item = &'a Structure> {
        self.structures.values().filter(move |structure| structure.extends.iter().any(|base| base == ty))
    }
}
