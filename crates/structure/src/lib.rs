//! Reads Rust source for the tests that guard the project's structure. Nothing here is part of the product.
//!
//! [`Imports`] tells which top-level modules of a crate use which. [`long_lines`] finds what rustfmt leaves too wide.

mod imports;
mod lines;
mod paths;

pub use imports::Imports;
pub use lines::{MAX_COLUMNS, long_lines};
