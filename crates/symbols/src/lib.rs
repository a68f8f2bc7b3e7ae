//! From the call stacks of a trace to the lines of the user's code.
//!
//! [`Stacks`] gathers a process's `module`, `site` and `stack` records. A [`Resolver`] looks sites up in the modules'
//! files, and only those that are asked for. [`fold`] leaves out the frames that are not the user's.

mod elf;
mod fold;
mod names;
mod place;
mod resolver;
mod stacks;

pub use fold::{Owner, fold};
pub use place::Place;
pub use resolver::Resolver;
pub use stacks::Stacks;
