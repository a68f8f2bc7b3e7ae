//! Work on whole surfaces. With a pool, large ones are shared among its threads by rows.

mod blit;
mod copy;
mod resolve;
mod rows;

pub use blit::{Corners, blit};
pub use copy::{clear, copy, fill};
pub use resolve::resolve;
