//! Golden frames: what a run presents, kept as files and held against those of an accepted run.
//!
//! Only files with the names of [`set::FrameName`] are ever read or removed, so a folder may hold others too.

mod align;
mod picture;
mod review;
mod set;
mod tolerance;

pub use align::align;
pub use picture::Picture;
pub use review::{Mismatch, Review};
pub use set::{FrameSet, PAGE_NAME, failure_folder, remove_results};
pub use tolerance::PixelTolerance;
