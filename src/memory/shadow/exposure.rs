//! Undefined bytes that the device has left where the host can read them.
//!
//! The driver does not see the host read. So bytes count as read back once they are both finished and mapped. They are
//! defined from then on, as the host may write them unseen.

use crate::handle::{ObjectBase, ObjectDescription};
use crate::memory::{DeviceMemory, MemoryBinding};
use crate::report::Reporter;
use mofette_format::shadow::{Shadowed, Tag, UndefinedByte};
use std::ops::Range;

/// So many wait for a memory to be mapped. Older ones are dropped.
const MOST_UNREAD: usize = 256;
/// Padding is shorter than the largest usual alignment of a member.
const LARGEST_ALIGNMENT: usize = 16;
/// Up to this size, bytes may be a single struct with one gap.
const SMALL_STRUCT: usize = 128;

/// A write of undefined values to a resource in mappable memory.
pub struct Exposure {
    resource: ObjectDescription,
    /// Where the resource starts in the memory.
    start: usize,
    /// All that may have been written, in the memory.
    bytes: Range<usize>,
    /// What wrote them. It fits after "by".
    writer: String,
}

impl Exposure {
    /// `bytes` count from the start of the resource.
    pub fn new(resource: &ObjectBase, binding: &MemoryBinding, bytes: Range<u64>, writer: String) -> Self {
        Self { resource: resource.describe(), start: binding.offset as usize, bytes: binding.place(bytes), writer }
    }
}

impl DeviceMemory {
    /// Reports what is left of an exposure, now or when its bytes are mapped.
    pub fn expose(&self, reporter: &Reporter, exposure: Exposure) {
        let Some((own, shadow)) = self.shadow.as_ref().zip(self.shadowed()) else { return };
        let Exposure { resource, start, bytes, writer } = &exposure;
        let mapped = self.mapped_range().unwrap_or_default();
        let visible = bytes.start.max(mapped.start as usize)..bytes.end.min(mapped.end as usize);
        if let Some(found) = first_beyond_padding(&shadow, visible.clone(), |tag| own.shadows.is_of_buffer(tag)) {
            let offset = found.offset - start;
            let usage = format_args!(
                "the host is given an undefined value to read back, at byte {offset} of {resource}, by {writer}"
            );
            let alive = own.shadows.if_alive(resource.key);
            let objects: Vec<_> = alive.iter().map(|object| object.base()).chain([&self.base]).collect();
            own.shadows.report(reporter, &objects, usage, found.origin);
        }
        shadow.define_unwatched(visible);
        if shadow.first_unwatched(bytes.clone()).is_some() {
            let mut unread = own.unread.lock();
            unread.retain(|other| other.bytes != *bytes);
            let surplus = (unread.len() + 1).saturating_sub(MOST_UNREAD);
            unread.drain(..surplus);
            unread.push(exposure);
        }
    }

    /// For a memory that has just been mapped.
    pub(in crate::memory) fn expose_unread(&self, reporter: &Reporter) {
        let Some(own) = &self.shadow else { return };
        let unread = std::mem::take(&mut *own.unread.lock());
        unread.into_iter().rev().for_each(|exposure| self.expose(reporter, exposure));
    }
}

/// The first undefined byte that the device has put into a range, unless all of them look like the padding of structs
/// or of an array of `vec3`, which a copy of a whole buffer takes along.
fn first_beyond_padding(
    shadow: &Shadowed,
    range: Range<usize>,
    may_be_padding: impl Fn(Tag) -> bool,
) -> Option<UndefinedByte> {
    let first = shadow.first_unwatched(range.clone())?;
    let mut gap = first;
    let mut defined_before = first.offset - range.start;
    let mut known_as_padding = Tag::DEFINED;
    loop {
        let reach = gap.offset..range.end.min(gap.offset + LARGEST_ALIGNMENT);
        let length = reach.take_while(|&byte| !shadow.get(byte, 1).is_defined()).count().max(1);
        let end = gap.offset + length;
        let next = shadow.first_unwatched(end..range.end);
        let defined_after = next.map_or(range.end, |next| next.offset) - end;
        // Padding leads up to an aligned place, and lies beside a member that needs the alignment.
        let alignment = (length + 1).next_power_of_two();
        let has_shape = length < LARGEST_ALIGNMENT
            && (end - range.start).is_multiple_of(alignment)
            && defined_before > 0
            && 4 * defined_before.max(defined_after) >= 3 * alignment;
        if !has_shape || gap.origin != known_as_padding && !may_be_padding(gap.origin) {
            return Some(gap);
        }
        let Some(next) = next else {
            // A single gap is rather an element that was missed.
            let is_inside_struct = range.len() < SMALL_STRUCT && defined_after > 0;
            return (gap == first && !is_inside_struct).then_some(first);
        };
        known_as_padding = gap.origin;
        defined_before = defined_after;
        gap = next;
    }
}
