//! The way from a descriptor, which is a few plain words, to the objects that it names.
//!
//! An object enters the [`Directory`] when it is first written into a descriptor, and leaves when it is reclaimed.
//! Looking one up takes no lock and counts no reference, since every invocation of a shader may do it. A [`Visit`]
//! makes that sound: what leaves while one lasts is dropped only when none is left.

use crate::handle::{Entry, Key, ObjectBase, ObjectDescription, Typed};
use crate::lock::Lock;
use std::collections::VecDeque;
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering};
use std::sync::{Arc, OnceLock};

/// Each chunk has as many slots as all before it, so that no slot ever moves.
const FIRST_CHUNK: usize = 256;
const CHUNKS: usize = (Key::FIELD_LIMIT as usize / FIRST_CHUNK).ilog2() as usize + 1;
/// So many reclaimed objects are remembered, to name what a stale descriptor led to.
const REMEMBERED: usize = 1024;

/// An object's key, with its slot in the directory in place of its index. It keeps nothing alive.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ObjectRef(Key);

#[derive(Default)]
pub struct Directory {
    /// Each slot is null, or owns a boxed entry.
    chunks: [OnceLock<Box<[AtomicPtr<Entry>]>>; CHUNKS],
    books: Lock<Books>,
}

#[derive(Default)]
struct Books {
    slots_made: usize,
    free_slots: Vec<usize>,
    visits: usize,
    /// Entries that a visit may still borrow.
    departed: Vec<Departed>,
    former: VecDeque<(ObjectRef, ObjectDescription)>,
}

/// An entry that has left its slot. It is no `Box`, which would claim that nobody else borrows it.
struct Departed(AtomicPtr<Entry>);

/// The right to borrow from a directory.
pub struct Visit(Arc<Directory>);

impl ObjectRef {
    fn new(base: &ObjectBase, slot: usize) -> Self {
        Self(base.key.with_index(slot))
    }
}

impl Directory {
    #[inline]
    pub fn refer<T: Typed>(&self, object: &Arc<T>) -> ObjectRef {
        let base = object.base();
        ObjectRef::new(base, base.directory_slot().unwrap_or_else(|| self.enter(Entry::new(object.clone()))))
    }

    #[cold]
    fn enter(&self, entry: Entry) -> usize {
        let mut books = self.books.lock();
        let base = entry.object().base();
        // No slot will ever hold a reclaimed object, so any gives a stale reference.
        if let Some(slot) = base.directory_slot().or(base.is_reclaimed().then_some(0)) {
            return slot;
        }
        let slot = books.free_slots.pop().unwrap_or(books.slots_made);
        books.slots_made = books.slots_made.max(slot + 1);
        let (chunk, position) = place(slot);
        let length = FIRST_CHUNK << chunk.saturating_sub(1);
        let chunk = self.chunks[chunk].get_or_init(|| (0..length).map(|_| AtomicPtr::default()).collect());
        // The slot is filled first, since other threads take the object's word for it without the lock.
        chunk[position].store(Box::into_raw(Box::new(entry.clone())), Ordering::Release);
        base.set_directory_slot(slot);
        slot
    }

    /// Makes every reference to the object stale. It is called once for an object.
    #[inline]
    pub fn remove(&self, base: &ObjectBase) {
        let Some(slot) = base.directory_slot() else { return };
        let mut books = self.books.lock();
        let departed = self.slot(slot).map(|slot| Departed(slot.swap(ptr::null_mut(), Ordering::AcqRel).into()));
        books.free_slots.push(slot);
        books.former.truncate(REMEMBERED - 1);
        books.former.push_front((ObjectRef::new(base, slot), base.describe()));
        if books.visits > 0 {
            books.departed.extend(departed);
        }
    }

    pub fn visit(self: &Arc<Self>) -> Visit {
        self.books.lock().visits += 1;
        Visit(self.clone())
    }

    #[inline]
    fn slot(&self, slot: usize) -> Option<&AtomicPtr<Entry>> {
        let (chunk, position) = place(slot);
        self.chunks.get(chunk)?.get()?.get(position)
    }
}

/// The chunk of a slot, and its position in that.
#[inline]
fn place(slot: usize) -> (usize, usize) {
    match (slot / FIRST_CHUNK).checked_ilog2() {
        None => (0, slot),
        Some(doublings) => (doublings as usize + 1, slot - (FIRST_CHUNK << doublings)),
    }
}

impl Visit {
    /// `None` for a stale reference.
    #[inline]
    pub fn entry(&self, ObjectRef(key): ObjectRef) -> Option<&Entry> {
        let entry = self.0.slot(key.index())?.load(Ordering::Acquire);
        // SAFETY: a slot is null or leads to a live box. This visit was counted under the lock under which entries
        // leave, so one that it can still load is kept among the departed until the visit ends.
        unsafe { entry.as_ref() }.filter(|entry| entry.key().with_index(key.index()) == key)
    }

    #[inline]
    pub fn get<T: Typed>(&self, reference: ObjectRef) -> Option<&T> {
        self.entry(reference)?.borrow()
    }

    /// Names what a stale reference led to.
    pub fn former(&self, reference: ObjectRef) -> String {
        let books = self.0.books.lock();
        let known = books.former.iter().find(|(former, _)| *former == reference);
        known.map_or_else(|| format!("a {}", reference.0.kind().name), |(_, object)| object.to_string())
    }
}

impl Drop for Visit {
    fn drop(&mut self) {
        let mut books = self.0.books.lock();
        books.visits -= 1;
        let departed = (books.visits == 0).then(|| std::mem::take(&mut books.departed));
        drop(books);
        drop(departed);
    }
}

impl Drop for Departed {
    fn drop(&mut self) {
        let entry = *self.0.get_mut();
        if !entry.is_null() {
            // SAFETY: it came from `Box::into_raw`, has left its slot, and no visit that could have seen it lasts.
            drop(unsafe { Box::from_raw(entry) });
        }
    }
}

impl Drop for Directory {
    fn drop(&mut self) {
        let slots = self.chunks.iter_mut().filter_map(OnceLock::take).flatten();
        slots.map(Departed).for_each(drop);
    }
}

#[cfg(test)]
mod tests {
    use super::{CHUNKS, FIRST_CHUNK, Key, place};

    #[test]
    fn chunks_cover_every_slot_once() {
        assert_eq!([0, 255, 256, 511, 512, 1023].map(place), [(0, 0), (0, 255), (1, 0), (1, 255), (2, 0), (2, 511)]);
        assert_eq!(place(Key::FIELD_LIMIT as usize - 1), (CHUNKS - 1, (FIRST_CHUNK << (CHUNKS - 2)) - 1));
    }
}
