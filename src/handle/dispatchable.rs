//! Dispatchable handles: addresses of slots in one static array.
//!
//! The loader reads and writes the first word behind such a handle. As the array is never freed, a
//! stale handle still reaches the driver, and any other address is rejected without being read.

use super::{BadHandle, Entry, Object, Typed};
use crate::lock::{BriefLock, Lock};
use ash::prelude::VkResult;
use ash::vk;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering};

/// Instances, physical devices, devices, queues and command buffers in one process.
const CAPACITY: usize = 1 << 19;
/// So many slots wait before the oldest is used again.
const QUARANTINE: usize = 4096;
/// The loader expects this in a new object's first word.
const LOADER_MAGIC: usize = 0x01CD_C0DE;

#[repr(C)]
struct HandleSlot {
    loader_data: AtomicUsize,
    entry: BriefLock<Option<Entry>>,
    /// The slot of the object that made this one, counted from 1. It tells whom to warn of a stale handle.
    owner: AtomicU32,
    next_free: AtomicU32,
}

/// A queue of released slots, linked through them so that nothing is allocated.
struct FreeSlots {
    never_used: usize,
    count: usize,
    oldest: usize,
    newest: usize,
}

static SLOTS: [HandleSlot; CAPACITY] = [const {
    HandleSlot {
        loader_data: AtomicUsize::new(0),
        entry: BriefLock::new(None),
        owner: AtomicU32::new(0),
        next_free: AtomicU32::new(0),
    }
}; CAPACITY];
static FREE: Lock<FreeSlots> = Lock::new(FreeSlots { never_used: 0, count: 0, oldest: 0, newest: 0 });

#[inline]
fn index(handle: u64) -> Option<usize> {
    let offset = usize::try_from(handle).ok()?.checked_sub(SLOTS.as_ptr().addr())?;
    Some(offset / size_of::<HandleSlot>()).filter(|index| *index < CAPACITY && offset % size_of::<HandleSlot>() == 0)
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

pub fn publish(entry: Entry) {
    if let Some(index) = index(entry.object().base().raw_handle()) {
        *SLOTS[index].entry.lock() = Some(entry);
    }
}

pub fn release(handle: u64) {
    let Some(index) = index(handle) else { return };
    let _entry = SLOTS[index].entry.lock().take();
    let mut free = FREE.lock();
    match free.count {
        0 => free.oldest = index,
        _ => SLOTS[free.newest].next_free.store(index as u32, Ordering::Relaxed),
    }
    free.newest = index;
    free.count += 1;
}

pub fn find_entry(handle: u64) -> Result<Entry, BadHandle> {
    let index = index(handle).ok_or(if handle == 0 { BadHandle::Null } else { BadHandle::Unknown })?;
    SLOTS[index].entry.lock().clone().ok_or(BadHandle::Destroyed)
}

/// The object of a command's first parameter, whichever instance it belongs to.
#[inline]
pub fn find<T: Typed>(handle: u64) -> Result<Arc<T>, BadHandle> {
    let found = index(handle).and_then(|index| SLOTS[index].entry.lock().as_ref()?.typed());
    found.ok_or_else(|| find_entry(handle).map_or_else(|flaw| flaw, |entry| BadHandle::OtherKind(entry.key().kind())))
}

/// The nearest living ancestor of a destroyed object.
pub fn former_owner(handle: u64) -> Option<Arc<dyn Object>> {
    let owner = |index: &usize| (SLOTS[*index].owner.load(Ordering::Relaxed) as usize).checked_sub(1);
    // A command buffer, its device, its physical device and its instance are the longest line.
    let mut line = std::iter::successors(index(handle), owner).take(4);
    line.find_map(|index| Some(SLOTS[index].entry.lock().as_ref()?.object().clone()))
}
