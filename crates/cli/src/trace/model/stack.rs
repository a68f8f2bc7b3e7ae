//! Call stacks as people read them. Reading debug information is slow, so a stack is resolved when first looked at.

use crate::text::{shortened, warn};
use mofette_symbols::{Place, Resolver, fold};
use mofette_trace::StackId;
use serde::{Serialize, Serializer};
use std::cell::{OnceCell, RefCell};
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
    fn of(place: Place) -> Self {
        let module = place.module_name().map(String::from);
        let mofette_trace::Frame { function, file, line, symbol_offset } = place.frame;
        let offset = symbol_offset.map(|offset| offset.0).or(place.offset).filter(|_| line.is_none());
        Self { function, file, line, module, offset }
    }

    /// `file:line`, with a path below the working directory made relative. Safe for a terminal.
    pub fn source(&self) -> Option<String> {
        let file = shortened(crate::files::relative(self.file.as_deref()?), 120);
        Some(self.line.map_or_else(|| file.clone(), |line| format!("{file}:{line}")))
    }

    /// `file:line` without the folder, or else the function, or else the module and offset. Safe for a terminal.
    pub fn brief(&self) -> String {
        match self.file.as_deref().and_then(|file| file.rsplit('/').next()).zip(self.line) {
            Some((file, line)) => format!("{}:{line}", shortened(file, 60)),
            None if self.function.is_some() => shortened(self.name(), 60),
            None => self.to_string(),
        }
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
    /// The frames here, innermost first.
    fn places(&self) -> Vec<Place> {
        let offset = self.record.offset.map(|offset| offset.0);
        let mut frames = match self.module.as_deref().zip(offset) {
            Some((module, offset)) if self.record.frames.is_empty() => with_resolver(|it| it.resolve(module, offset)),
            _ => self.record.frames.clone(),
        };
        frames.resize_with(frames.len().max(1), Default::default);
        let module = self.module.as_ref().map(|module| &module.path);
        frames.into_iter().map(|frame| Place { module: module.cloned(), offset, frame }).collect()
    }
}

/// A thread opens each module once, for all traces that it reads. The user hears of those that it cannot.
pub fn with_resolver<T>(look_up: impl FnOnce(&mut Resolver) -> T) -> T {
    thread_local!(static RESOLVER: RefCell<Resolver> = RefCell::default());
    RESOLVER.with_borrow_mut(|resolver| {
        let warned = resolver.warnings().len();
        let found = look_up(resolver);
        resolver.warnings()[warned..].iter().for_each(|warning| warn(warning));
        found
    })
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
        let places = || self.sites.iter().flat_map(|site| site.places()).collect();
        self.frames.get_or_init(|| fold(places()).into_iter().map(Frame::of).collect())
    }

    /// The paths of the programs and libraries that it runs through. This looks nothing up.
    pub fn modules(&self) -> impl Iterator<Item = &str> {
        self.sites.iter().filter_map(|site| Some(site.module.as_ref()?.path.as_str()))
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
