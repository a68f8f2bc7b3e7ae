//! The operands of each instruction and enumerant, and what allows its use, from Khronos's grammar.

mod table;

pub use table::{OperandKind, enumerant, enumerant_name, glsl_instruction, instruction};

use spirv::Capability;

/// Stands for a version in which something is still there, or that it has not reached.
pub const NO_VERSION: u8 = u8::MAX;

#[derive(Clone, Copy)]
pub enum Operand {
    One(OperandKind),
    Optional(OperandKind),
    Many(OperandKind),
}

/// An instruction or an enumerant.
pub struct Syntax {
    pub operands: &'static [Operand],
    /// The minor number of the first version that has it without an extension.
    pub first: u8,
    pub last: u8,
    /// Any one allows it. For a capability, they are those that it implies.
    pub capabilities: &'static [Capability],
    /// Any one allows it before its first version.
    pub extensions: &'static [&'static str],
}

const fn syntax(
    operands: &'static [Operand],
    [first, last]: [u8; 2],
    capabilities: &'static [Capability],
    extensions: &'static [&'static str],
) -> Syntax {
    Syntax { operands, first, last, capabilities, extensions }
}
