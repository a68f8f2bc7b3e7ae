//! The one error of the public API.

use std::fmt;

/// Why a profile or a fault was refused. Its text names the place, such as the file and line, and the cause.
#[derive(Clone)]
pub struct Error(String);

impl Error {
    #[doc(hidden)]
    pub fn new(cause: impl fmt::Display) -> Self {
        // Causes quote files, whose control characters must not reach a terminal.
        let harmless =
            |symbol: char| if symbol.is_control() { symbol.escape_default().collect() } else { vec![symbol] };
        Self(cause.to_string().chars().flat_map(harmless).collect())
    }

    pub(crate) fn at(place: impl fmt::Display, cause: impl fmt::Display) -> Self {
        Self::new(format_args!("{place}: {cause}"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// The same text, since that is what `unwrap` and a failing `main` show.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Error {}
