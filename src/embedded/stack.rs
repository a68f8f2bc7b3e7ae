//! Call stacks as tests get them. They are looked up only when asked for, and only here, so that the shared library
//! links no reader of debug information.

use crate::lock::Lock;
use mofette_stacks::Numbering;
use mofette_symbols::{Place, Resolver, Stacks};
use std::fmt;
use std::sync::LazyLock;

/// As many as `mofette run` shows.
const SHOWN_FRAMES: usize = 8;

/// Where in the program a call was made. It displays the first of its [`frames`](Self::frames), one to a line.
#[derive(Clone, Copy, Default)]
pub struct Stack(Option<mofette_stacks::Stack>);

/// A function of a [`Stack`], with as much as its module says of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame(Place);

/// A stack inside a record. Records of the same calls are equal, wherever those were made.
#[derive(Clone, Copy)]
pub(super) struct Uncompared(pub Stack);

impl Stack {
    /// The program's own frames, innermost first: not those of Mofette, of Rust, or of well-known allocators and
    /// wrappers. There are none if the `Gpu` was built without stacks.
    pub fn frames(&self) -> Vec<Frame> {
        mofette_symbols::fold(self.places()).into_iter().map(Frame).collect()
    }

    /// Every frame, innermost first.
    pub fn all_frames(&self) -> Vec<Frame> {
        self.places().into_iter().map(Frame).collect()
    }

    fn places(&self) -> Vec<Place> {
        static RESOLVER: LazyLock<Lock<Resolver>> = LazyLock::new(Lock::default);
        let Some(stack) = self.0 else { return Vec::new() };
        let mut records = Vec::new();
        let id = Numbering::default().id(stack, &mut records);
        let mut stacks = Stacks::default();
        records.iter().for_each(|record| stacks.add(record));
        stacks.places(id, &mut RESOLVER.lock())
    }
}

impl Frame {
    /// Demangled, and without parameters.
    pub fn function(&self) -> Option<&str> {
        self.0.frame.function.as_deref()
    }

    /// The path of the source file, if the module has debug information.
    pub fn file(&self) -> Option<&str> {
        self.0.frame.file.as_deref()
    }

    /// Counted from 1.
    pub fn line(&self) -> Option<u32> {
        self.0.frame.line
    }

    /// The path of the program or shared library.
    pub fn module(&self) -> Option<&str> {
        self.0.module.as_deref()
    }
}

impl fmt::Display for Stack {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let lines = Vec::from_iter(self.frames().iter().take(SHOWN_FRAMES).map(Frame::to_string));
        formatter.write_str(&lines.join("\n"))
    }
}

impl fmt::Debug for Stack {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_list().entries(self.frames().iter().map(Frame::to_string)).finish()
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl From<Option<mofette_stacks::Stack>> for Uncompared {
    fn from(stack: Option<mofette_stacks::Stack>) -> Self {
        Self(Stack(stack))
    }
}

impl PartialEq for Uncompared {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Uncompared {}

impl fmt::Debug for Uncompared {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("..")
    }
}
