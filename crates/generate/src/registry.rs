//! The part of the registry that the driver implements, with aliases resolved.

use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
pub struct Registry {
    pub kinds: BTreeMap<String, Kind>,
    /// Every handle type in the registry's order, which gives each its number.
    pub handles: Vec<Handle>,
    pub structures: BTreeMap<String, Structure>,
    pub commands: BTreeMap<String, Command>,
    /// Every name of a command, with the command that it stands for and what makes it available.
    pub command_names: BTreeMap<String, (String, Condition)>,
    pub extensions: Vec<Extension>,
    /// The types that each version and extension brings.
    pub provided_types: BTreeMap<String, BTreeSet<String>>,
    /// The values of each enum and flag-bits type, those of other extensions too.
    pub values: BTreeMap<String, BTreeSet<i128>>,
    pub constants: BTreeMap<String, i128>,
    pub spirv_items: Vec<SpirvItem>,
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
    pub members: Vec<Member>,
    pub extends: Vec<String>,
    pub is_union: bool,
    pub returned_only: bool,
    pub repeatable: bool,
}

pub struct Command {
    pub name: String,
    pub result: String,
    pub parameters: Vec<Member>,
    pub queues: Vec<String>,
    pub render_pass: String,
    pub primary_only: bool,
    pub only_sets_state: bool,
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
    pub depends: Condition,
}

/// A SPIR-V capability or extension. Any one of the things listed allows it.
pub struct SpirvItem {
    pub name: String,
    pub condition: Condition,
    pub features: BTreeSet<String>,
    pub subgroup_operation: Option<String>,
}

/// Alternatives, each a list of versions and extensions that are all needed.
pub type Condition = Vec<Vec<String>>;

impl Registry {
    pub fn kind(&self, ty: &str) -> &Kind {
        self.kinds.get(ty).unwrap_or(&Kind::Plain)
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

    pub fn flag_mask(&self, bits: Option<&String>) -> i128 {
        let values = bits.and_then(|bits| self.values.get(bits)).into_iter().flatten();
        // Unions such as "all stages" cover bits that have no meaning yet, and are valid as they are.
        values.fold(0, |mask, value| mask | value)
    }
}
