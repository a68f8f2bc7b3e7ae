//! What all Vulkan objects have in common: a key, a handle, a place in a table, and a name.
//!
//! This layer says nothing to the application and knows no type of object. A handle is never followed before a table
//! has vouched for it, so a stale, foreign or invented one is an answer ([`BadHandle`]) and not a crash.

mod base;
mod description;
pub mod dispatchable;
mod entry;
mod holdings;
mod host_memory;
mod key;
mod labels;
#[macro_use]
mod object;
mod table;

pub use base::{Claim, ObjectBase};
pub use description::ObjectDescription;
pub use entry::Entry;
pub use holdings::{Charge, Holdings};
pub use host_memory::Allocator;
pub use key::Key;
pub use labels::{Label, Labels};
pub use object::{HasBase, Object, ObjectHandle, ResourceShape, Typed, downcast, downcast_ref, expose};
pub use table::{BadHandle, ObjectTable};
