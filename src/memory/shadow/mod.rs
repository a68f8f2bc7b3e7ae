//! The shadow of a device's memory, for the checks on undefined values. A device without them has none of this.
//!
//! Fresh memory starts undefined, and commands move its tags as they move its bytes. Memory that other processes or the
//! application's own allocator can reach has no shadow.

mod exposure;
mod origins;

pub use exposure::Exposure;
pub use origins::ValueOrigin;

use super::{DeviceMemory, MemoryBinding};
use crate::handle::{ObjectBase, ObjectTable};
use crate::lock::Lock;
use ash::vk::MemoryPropertyFlags as Flags;
use mofette_format::Memory;
use mofette_format::shadow::{OriginKind, ShadowMap, Shadowed, Tag, UNWRITTEN_WORD};
use mofette_profile::checks::{Check, Checks};
use origins::Origins;
use std::ops::Range;
use std::sync::{Arc, Weak};

/// Seeing what the host writes takes a pattern, and so RAM. The rest of a larger allocation counts as written.
const MOST_WATCHED_BYTES: usize = 32 << 20;

pub struct Shadows {
    pub map: Arc<ShadowMap>,
    checks: Checks,
    origins: Lock<Origins>,
    /// For the names that objects have got since they became origins.
    objects: Weak<ObjectTable>,
}

/// What a `VkDeviceMemory` has of it.
pub(super) struct MemoryShadow {
    shadows: Arc<Shadows>,
    address: usize,
    /// So many of its first bytes started as the pattern.
    watched: usize,
    /// What the device left in it while it was not mapped.
    unread: Lock<Vec<Exposure>>,
}

impl Shadows {
    pub fn new(checks: Checks, objects: &Arc<ObjectTable>) -> Option<Arc<Self>> {
        let is_wanted = checks.has_any(Checks::of(&[Check::UndefinedValues, Check::UndefinedResults, Check::Nan]));
        let objects = Arc::downgrade(objects);
        is_wanted.then(|| Arc::new(Self { map: Arc::default(), checks, origins: Lock::default(), objects }))
    }

    /// Whether what is fresh or discarded is undefined. Otherwise only the results of instructions are.
    pub fn follows_contents(&self) -> bool {
        self.checks.has(Check::UndefinedValues)
    }

    /// `bytes` are those of a block of an arena, which the result must not outlive. With `is_poisoned`, they keep
    /// their contents.
    pub(super) fn add(self: &Arc<Self>, bytes: Memory, flags: Flags, is_poisoned: bool) -> Option<Box<MemoryShadow>> {
        if !self.checks.has_any(Checks::of(&[Check::UndefinedValues, Check::UndefinedResults])) {
            return None;
        }
        // Tags are allocated page by page, in the middle of a shader, where a refusal would abort.
        if !mofette_parallel::has_room(bytes.len()) {
            return None;
        }
        let is_mappable = flags.contains(Flags::HOST_VISIBLE);
        // SAFETY: a block is whole pages, and the result removes it before it is freed.
        unsafe { self.map.insert(bytes, is_mappable) };
        let mut watched = 0;
        if let Some(shadow) = self.map.of(bytes).filter(|_| self.follows_contents()) {
            // Binding a resource gives its bytes an origin of their own.
            let fresh = Tag::new(OriginKind::Resource, 0);
            if !is_mappable {
                shadow.fill(0..bytes.len(), fresh);
            } else if !is_poisoned {
                watched = bytes.len().min(MOST_WATCHED_BYTES) / 4 * 4;
                shadow.watch(0..watched, fresh);
            }
        }
        let address = bytes.as_ptr().addr();
        Some(Box::new(MemoryShadow { shadows: self.clone(), address, watched, unread: Lock::default() }))
    }
}

impl MemoryShadow {
    /// Gives the RAM of the tags back.
    pub fn forget(&self) {
        self.shadows.map.remove(self.address);
    }

    /// Makes another copy of the memory start as the device's did.
    pub fn seed(&self, copy: Memory) {
        (0..self.watched).step_by(4).for_each(|offset| copy.write(offset, &UNWRITTEN_WORD.to_ne_bytes()));
    }
}

impl Drop for MemoryShadow {
    fn drop(&mut self) {
        self.forget();
    }
}

impl DeviceMemory {
    /// All of its bytes with their tags, if it has any.
    fn shadowed(&self) -> Option<Shadowed<'_>> {
        self.shadow.as_ref()?.shadows.map.of(self.device_bytes())
    }
}

impl MemoryBinding {
    /// Names a resource that now lies here as the origin of what nothing has written.
    pub(super) fn name_unwritten(&self, resource: &ObjectBase, size: u64) {
        let Some((own, shadow)) = self.memory.shadow.as_ref().zip(self.memory.shadowed()) else { return };
        let bytes = self.place(0..size);
        // The host may overwrite what an earlier resource has left, and nothing would show that.
        if shadow.is_mappable() {
            shadow.define_unwatched(bytes.clone());
        }
        if own.shadows.follows_contents() {
            let tag = own.shadows.tag_of(ValueOrigin::unwritten(resource));
            shadow.rename(bytes, |old| (old.kind() == OriginKind::Resource).then_some(tag));
        }
    }

    /// Where some bytes of the resource lie in the memory.
    fn place(&self, bytes: Range<u64>) -> Range<usize> {
        self.offset.saturating_add(bytes.start) as usize..self.offset.saturating_add(bytes.end) as usize
    }
}
