//! Texel formats, and images as they lie in memory.
//!
//! [`Format`] is the one table of formats and converts texels, one at a time or [`VECTOR`] at
//! once. [`Layout`] places the subresources of an image, with sizes that never depend on the host.
//! A [`Surface`] is one of them, and [`copy`], [`clear`], [`blit`] and [`resolve`] work on surfaces.
//!
//! Every access goes through [`Memory`] and is checked, so no offset or coordinate reaches outside.
//! It borrows its bytes; [`HeldMemory`] and [`HeldSurface`] keep theirs alive.
//! Results are the same bits on every SIMD path and for every thread count.

mod compressed;
mod convert;
mod features;
pub mod lanes;
mod layout;
mod memory;
pub mod shadow;
mod small_float;
mod srgb;
mod surface;
mod table;
mod transfer;

pub use lanes::{Batch, VECTOR, Vectors};
pub use layout::{Layout, Level, Shape};
pub use memory::{HeldMemory, Memory, MemoryOwner, OwnedMemory};
pub use surface::{HeldSurface, Surface};
pub use table::{Channel, Compression, Format, Numeric};
pub use transfer::{Corners, blit, clear, copy, fill, resolve};

/// Red, green, blue and alpha as `f32` bits, or as integers for an integer format.
///
/// Missing channels are 0, 0, 0 and 1. Depth and stencil take the place of red.
pub type Texel = [u32; 4];
