//! One line of a call stack.

use mofette_trace::Frame;
use std::fmt;

/// A frame, with the site to which it belongs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Place {
    /// The module's path. A line of Python has none.
    pub module: Option<String>,
    /// Of the call, within the module.
    pub offset: Option<u64>,
    /// Empty where nothing is known but the module.
    pub frame: Frame,
}

impl Place {
    /// The module's file name, without its folder.
    pub fn module_name(&self) -> Option<&str> {
        self.module.as_deref().and_then(|path| path.rsplit('/').next())
    }
}

/// `grow at /src/lights.cpp:88`, `grow+0x24 in game` or `game+0x11a4`, by how much is known.
///
/// Names and paths are not escaped.
impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Frame { function, file, line, symbol_offset } = &self.frame;
        let module = self.module_name().unwrap_or("generated code");
        match (function, file) {
            (_, Some(file)) => {
                function.iter().try_for_each(|function| write!(formatter, "{function} at "))?;
                formatter.write_str(file)?;
                line.iter().try_for_each(|line| write!(formatter, ":{line}"))
            }
            (Some(function), None) => {
                formatter.write_str(function)?;
                symbol_offset.iter().try_for_each(|offset| write!(formatter, "+{:#x}", offset.0))?;
                write!(formatter, " in {module}")
            }
            (None, None) => {
                formatter.write_str(module)?;
                self.offset.iter().try_for_each(|offset| write!(formatter, "+{offset:#x}"))
            }
        }
    }
}
