//! What people type and save: encodings, sizes and names, and the errors that they can cause.

mod encoding;
mod error;
mod names;
mod size;

pub use encoding::decode;
pub use error::Error;
pub use names::{choose, find, same_name, short_name, unknown};
pub use size::{Share, format_size, parse_fraction, parse_size};

/// A value, or the cause of its refusal, to which the caller adds the place.
pub type Parsed<T> = Result<T, String>;
