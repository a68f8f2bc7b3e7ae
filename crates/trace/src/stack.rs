//! Call stacks. Modules, sites and stacks are each written once, before the first record that refers to them.

use crate::Hex;
use serde::{Deserialize, Serialize};

/// Numbers the modules of a process from 1.
pub type ModuleId = u32;
/// Numbers the sites of a process from 1.
pub type SiteId = u32;
/// Numbers the stacks of a process from 1.
pub type StackId = u32;

/// A program or a shared library.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Module {
    pub id: ModuleId,
    pub path: String,
    /// The GNU build id, in lower-case hexadecimal digits.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub build_id: Option<String>,
}

/// A place from which a call was made.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Site {
    pub id: SiteId,
    /// Absent for a line of Python, and for code that was generated at run time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub module: Option<ModuleId>,
    /// An address within the call instruction, as the module's own file counts addresses.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub offset: Option<Hex>,
    /// Innermost first; all but the last were inlined. The driver fills this in for Python only.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub frames: Vec<Frame>,
}

/// A function, and the line that it has reached.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Frame {
    /// Demangled.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub function: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<u32>,
    /// The distance from the function's start, where there is a symbol and no line.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub symbol_offset: Option<Hex>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Stack {
    pub id: StackId,
    /// Innermost first.
    pub sites: Vec<SiteId>,
}
