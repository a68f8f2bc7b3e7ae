//! Device bytes: who keeps them alive, and what is assumed when accesses race.
//!
//! # Lifetime
//! A [`Memory`] borrows its bytes, and a [`HeldMemory`] shares their [`MemoryOwner`]. Work that ends
//! within one call, such as a copy or a dispatch, takes the first. Whatever is kept for later, such as
//! a queued draw or a texture, takes the second. Safe code cannot make either outlive the bytes.
//!
//! # Races
//! The application, other processes and our own workers may write the same bytes at any time. Vulkan
//! leaves the values undefined then, and Rust the whole behaviour, but atomic accesses would rule out
//! vector loads and `memcpy`. So all engines assume what holds on every supported target: a racing
//! access through a raw pointer sees or leaves some mix of old and new bytes, and does nothing else.
//! Two rules keep that harmless:
//!
//! - No reference into the bytes is made, except to an atomic integer, so the compiler is never told
//!   that they stay the same.
//! - No value is trusted. It is copied out first, and the copy is checked before it serves as an
//!   index, an offset or a count.

mod bulk;
mod gather;
mod owner;
mod range;
mod scatter;
mod vectors;

pub(crate) use gather::look_up;
pub use owner::{HeldMemory, MemoryOwner, OwnedMemory};
pub use range::Memory;
