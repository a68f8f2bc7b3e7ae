//! Dispatchable handles: addresses of slots in one static array.
//!
//! The loader reads and writes the first word behind such a handle. As the array is never freed, a
//! stale handle still reaches the driver, and any other address is rejected without being read.
//!
//! A slot counts the threads that are at it, and keeps its object until the last has left. That needs no lock, and
//! tells a fork whether any call is in progress.

use super::{BadHandle, Entry, Object, Typed};
use crate::lock::ProcessLock;
use crate::os::fork;
use ash::prelude::VkResult;
use ash::vk;
use std::cell::UnsafeCell;
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering};

/// Instances, physical devices, devices, queues and command buffers in one process.
const CAPACITY: usize = 1 << 19;
/// So many slots wait before the oldest is used again.
const QUARANTINE: usize = 4096;
/// The loader expects this in a new object's first word.
const LOADER_MAGIC: usize = 0x01CD_C0DE;

/// In the state of a slot: a reader that arrives now may use the entry.
const LIVE: u32 = 1 << 31;
/// In the state of a slot: the last reader has to vacate it.
const RELEASED: u32 = 1 << 30;
/// The rest of the state counts readers.
const READERS: u32 = RELEASED - 1;

#[repr(C)]
struct HandleSlot {
    loader_data: AtomicUsize,
    entry: UnsafeCell<Option<Entry>>,
    state: AtomicU32,
    /// The slot of the object that made this one, counted from 1. It tells whom to warn of a stale handle.
    owner: AtomicU32,
    next_free: AtomicU32,
}

// SAFETY: the entry is written only before the slot is live, and after the readers that found it live have left.
unsafe impl Sync for HandleSlot {}

/// A queue of released slots, linked through them so that nothing is allocated.
struct FreeSlots {
    never_used: usize,
    count: usize,
    oldest: usize,
    newest: usize,
}

/// One count in the state of a slot.
struct SlotReader {
    slot: &'static HandleSlot,
    found_it_live: bool,
}

/// The object of a call's first parameter, for as long as the call lasts.
pub struct Subject<T> {
    object: ManuallyDrop<Arc<T>>,
    _reader: SlotReader,
}

static SLOTS: [HandleSlot; CAPACITY] = [const {
    HandleSlot {
        loader_data: AtomicUsize::new(0),
        entry: UnsafeCell::new(None),
        state: AtomicU32::new(0),
        owner: AtomicU32::new(0),
        next_free: AtomicU32::new(0),
    }
}; CAPACITY];
static FREE: ProcessLock<FreeSlots> = ProcessLock::new(FreeSlots { never_used: 0, count: 0, oldest: 0, newest: 0 });

#[inline]
fn index(handle: u64) -> Option<usize> {
    let offset = usize::try_from(handle).ok()?.checked_sub(SLOTS.as_ptr().addr())?;
    Some(offset / size_of::<HandleSlot>()).filter(|index| *index < CAPACITY && offset % size_of::<HandleSlot>() == 0)
}

#[inline]
fn slot(handle: u64) -> Result<&'static HandleSlot, BadHandle> {
    index(handle).map(|index| &SLOTS[index]).ok_or(if handle == 0 { BadHandle::Null } else { BadHandle::Unknown })
}

pub fn reserve(owner: Option<u64>) -> VkResult<u64> {
    let mut free = FREE.lock();
    let slot = if free.count > QUARANTINE || (free.count > 0 && free.never_used == CAPACITY) {
        let slot = &SLOTS[free.oldest];
        free.oldest = slot.next_free.load(Ordering::Relaxed) as usize;
        free.count -= 1;
        slot
    } else {
        let slot = SLOTS.get(free.never_used).ok_or(vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
        free.never_used += 1;
        slot
    };
    slot.loader_data.store(LOADER_MAGIC, Ordering::Relaxed);
    slot.owner.store(owner.and_then(index).map_or(0, |index| index as u32 + 1), Ordering::Relaxed);
    Ok(std::ptr::from_ref(slot).expose_provenance() as u64)
}

/// Once for each reserved handle, by the thread that makes its object.
pub fn publish(entry: Entry) {
    let Ok(slot) = slot(entry.object().base().raw_handle()) else { return };
    assert!(slot.state.load(Ordering::Acquire) & !READERS == 0, "a handle is published once");
    // SAFETY: the slot is reserved for this object and is not live, so no reader looks at the entry.
    unsafe { *slot.entry.get() = Some(entry) };
    slot.state.fetch_or(LIVE, Ordering::Release);
}

/// Once for each reserved handle.
pub fn release(handle: u64) {
    let Ok(slot) = slot(handle) else { return };
    let _ = slot.state.fetch_update(Ordering::AcqRel, Ordering::Acquire, |state| Some(state & !LIVE | RELEASED));
    slot.vacate();
}

pub fn find_entry(handle: u64) -> Result<Entry, BadHandle> {
    SlotReader::new(slot(handle)?).entry().cloned().ok_or(BadHandle::Destroyed)
}

/// The object of a command's first parameter, whichever instance it belongs to. It waits for the end of a fork.
#[inline(always)]
pub fn find<T: Typed>(handle: u64) -> Result<Subject<T>, BadHandle> {
    let slot = slot(handle)?;
    let mut reader = SlotReader::new(slot);
    while fork::is_closed() {
        reader = reader.come_back_after_fork();
    }
    let entry = reader.entry().ok_or(BadHandle::Destroyed)?;
    // SAFETY: the reader keeps the entry, and a subject only lends the object.
    let object = unsafe { entry.lend() }.ok_or_else(|| BadHandle::OtherKind(entry.key().kind()))?;
    Ok(Subject { object, _reader: reader })
}

/// The nearest living ancestor of a destroyed object.
pub fn former_owner(handle: u64) -> Option<Arc<dyn Object>> {
    let owner = |index: &usize| (SLOTS[*index].owner.load(Ordering::Relaxed) as usize).checked_sub(1);
    // A command buffer, its device, its physical device and its instance are the longest line.
    let mut line = std::iter::successors(index(handle), owner).take(4);
    line.find_map(|index| Some(SlotReader::new(&SLOTS[index]).entry()?.object().clone()))
}

/// The calls in progress, on all threads.
pub fn count_calls() -> usize {
    let used = FREE.lock().never_used;
    SLOTS[..used].iter().map(|slot| (slot.state.load(Ordering::SeqCst) & READERS) as usize).sum()
}

impl HandleSlot {
    /// Frees a released slot, unless it has a reader, which will then do so.
    fn vacate(&'static self) {
        if self.state.compare_exchange(RELEASED, 0, Ordering::Acquire, Ordering::Relaxed).is_err() {
            return;
        }
        // SAFETY: no reader is left that found the slot live, and only one thread wins the exchange.
        let _entry = unsafe { (*self.entry.get()).take() };
        let index = (std::ptr::from_ref(self).addr() - SLOTS.as_ptr().addr()) / size_of::<Self>();
        let mut free = FREE.lock();
        match free.count {
            0 => free.oldest = index,
            _ => SLOTS[free.newest].next_free.store(index as u32, Ordering::Relaxed),
        }
        free.newest = index;
        free.count += 1;
    }

    /// Dropping the object takes locks, and the call is no longer counted.
    #[cold]
    fn vacate_after_call(&'static self) {
        let _busy = fork::Busy::begin();
        self.vacate();
    }
}

impl SlotReader {
    #[inline(always)]
    fn new(slot: &'static HandleSlot) -> Self {
        Self { slot, found_it_live: slot.state.fetch_add(1, Ordering::SeqCst) & LIVE != 0 }
    }

    #[inline(always)]
    fn entry(&self) -> Option<&Entry> {
        // SAFETY: a slot that was live keeps its entry until this reader has left.
        if self.found_it_live { unsafe { (*self.slot.entry.get()).as_ref() } } else { None }
    }

    #[cold]
    fn come_back_after_fork(self) -> Self {
        let slot = self.slot;
        drop(self);
        fork::wait_until_open();
        Self::new(slot)
    }
}

impl Drop for SlotReader {
    #[inline(always)]
    fn drop(&mut self) {
        if self.slot.state.fetch_sub(1, Ordering::SeqCst) == RELEASED + 1 {
            self.slot.vacate_after_call();
        }
    }
}

impl<T> Deref for Subject<T> {
    type Target = Arc<T>;

    #[inline(always)]
    fn deref(&self) -> &Arc<T> {
        &self.object
    }
}
