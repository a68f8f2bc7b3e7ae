//! The application's structures as the driver sees them: [`In`], [`Out`] and their `pNext` chains.
//!
//! Only the implicit checks in `api` make these values. Whoever is given one may therefore follow its pointers
//! without `unsafe`, through the generated methods.

#[allow(dead_code, unused_imports, unused_unsafe, clippy::all, clippy::undocumented_unsafe_blocks)]
mod accessors;
pub mod arguments;
mod outputs;

pub use arguments::In;
pub use outputs::{Count, Enumeration, Out};
