//! The shadow of device memory: which bytes are undefined, and where each came from.
//!
//! Every aligned word has a [`Tag`]. A [`ShadowMap`] finds the tags of any [`Memory`](crate::Memory) by its address, so
//! resources that alias share them. Memory that is not in the map is defined.
//!
//! Any thread may read and write tags at any time. Tags race only where the bytes under them do.

mod bytes;
mod map;
mod pages;
mod surfaces;
mod tag;

pub use bytes::{Shadowed, UndefinedByte};
pub use map::ShadowMap;
pub use pages::UNWRITTEN_WORD;
pub use tag::{OriginKind, Tag};
