//! Why a module or an entry point does not compile: a kind, a cause in words, and where known the instruction.

use std::fmt;

/// Why a module cannot be read or compiled.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    message: String,
    word: Option<u32>,
}

/// Whose fault an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    /// The module breaks a rule of SPIR-V or Vulkan.
    Bad,
    /// The module exceeds one of the [`limits`](crate::limits).
    TooLarge,
    /// The module may be valid, but uses something that is not implemented.
    Unsupported,
    /// The system refuses the memory that a module of this size takes.
    OutOfMemory,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: fmt::Arguments) -> Self {
        Self(Box::new(Details { kind, message: message.to_string(), word: None }))
    }

    /// Names the instruction, unless an inner one is named already.
    pub(crate) fn at(mut self, word: u32) -> Self {
        self.0.word.get_or_insert(word);
        self
    }

    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The offset in the module, in words, of the instruction at fault.
    pub fn word(&self) -> Option<u32> {
        self.0.word
    }
}

/// Fails unless the system has so many bytes to spare.
pub(crate) fn need_room(bytes: usize) -> Result<()> {
    if mofette_parallel::has_room(bytes) {
        return Ok(());
    }
    Err(Error::new(ErrorKind::OutOfMemory, format_args!("the system refused {bytes} bytes")))
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let class = match self.0.kind {
            ErrorKind::Bad => "invalid SPIR-V",
            ErrorKind::TooLarge => "SPIR-V too large",
            ErrorKind::Unsupported => "unsupported SPIR-V",
            ErrorKind::OutOfMemory => "no memory for SPIR-V",
        };
        match self.0.word {
            Some(word) => write!(f, "{class} at word {word}: {}", self.0.message),
            None => write!(f, "{class}: {}", self.0.message),
        }
    }
}

impl std::error::Error for Error {}

macro_rules! bad {
    ($($text:tt)*) => { $crate::Error::new($crate::ErrorKind::Bad, format_args!($($text)*)) };
}
macro_rules! too_large {
    ($($text:tt)*) => { $crate::Error::new($crate::ErrorKind::TooLarge, format_args!($($text)*)) };
}
macro_rules! unsupported {
    ($($text:tt)*) => { $crate::Error::new($crate::ErrorKind::Unsupported, format_args!($($text)*)) };
}
pub(crate) use {bad, too_large, unsupported};
