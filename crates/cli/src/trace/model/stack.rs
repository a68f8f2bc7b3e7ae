//! Call stacks as people read them. Reading debug information is slow, so a stack is resolved when first looked at.

use crate::text::shortened;
use mofette_trace::StackId;
use serde::{Serialize, Serializer};
use std::cell::OnceCell;
use std::fmt;
use std::rc::Rc;

/// A function, and the line that it had reached.
#[derive(Clone, PartialEq, Eq, Hash, Serialize)]
pub struct Frame {
    pub function: Option<String>,
    pub file: Option<String>,
    pub line: Option<u32>,
    /// The name of the program or library, without its folder.
    pub module: Option<String>,
    /// Where there is no line: the distance from the start of the function, or else of the module.
    pub offset: Option<u64>,
}

impl Frame {
    /// `file:line`, with a path below the working directory made relative. Safe for a terminal.
    pub fn source(&self) -> Option<String> {
        let file = shortened(crate::files::relative(self.file.as_deref()?), 120);
        Some(self.line.map_or_else(|| file.clone(), |line| format!("{file}:{line}")))
    }

    /// What stays the same when lines move.
    pub fn name(&self) -> &str {
        self.function.as_deref().or(self.module.as_deref()).unwrap_or("?")
    }
}

/// Safe for a terminal.
impl fmt::Display for Frame {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&shortened(self.name(), 100))?;
        if let Some(source) = self.source() {
            return write!(formatter, " at {source}");
        }
        if let Some(offset) = self.offset {
            write!(formatter, "+{offset:#x}")?;
        }
        let module = self.function.as_ref().and(self.module.as_ref());
        module.map_or(Ok(()), |module| write!(formatter, " in {}", shortened(module, 60)))
    }
}

/// A place from which a call was made.
pub struct Site {
    pub module: Option<Rc<mofette_trace::Module>>,
    pub record: mofette_trace::Site,
}

impl Site {
    fn frames(&self) -> Vec<Frame> {
        let module = self.module.as_ref().and_then(|module| module.path.rsplit('/').next()).map(String::from);
        let frame = |known: &mofette_trace::Frame| Frame {
            function: known.function.clone(),
            file: known.file.clone(),
            line: known.line,
            module: module.clone(),
            offset: known.symbol_offset.or(self.record.offset).filter(|_| known.line.is_none()).map(|hex| hex.0),
        };
        match &self.record.frames[..] {
            [] => vec![frame(&mofette_trace::Frame::default())],
            known => known.iter().map(frame).collect(),
        }
    }
}

pub struct Stack {
    /// Unique within a process. Stacks with different ids may still have the same frames.
    pub id: StackId,
    sites: Vec<Rc<Site>>,
    frames: OnceCell<Vec<Frame>>,
}

impl Stack {
    pub fn new(id: StackId, sites: Vec<Rc<Site>>) -> Self {
        Self { id, sites, frames: OnceCell::new() }
    }

    /// Innermost first, without those of the loader, the driver and well-known allocators.
    pub fn frames(&self) -> &[Frame] {
        self.frames.get_or_init(|| self.sites.iter().flat_map(|site| site.frames()).collect())
    }

    /// The frame that a user would open in an editor.
    pub fn origin(&self) -> Option<&Frame> {
        self.frames().iter().find(|frame| frame.line.is_some()).or(self.frames().first())
    }
}

impl Serialize for Stack {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.frames().serialize(serializer)
    }
}
