//! The state that every object has.

use super::host_memory::{Allocator, HostBlock};
use super::{Holdings, Key, Labels, ObjectDescription, dispatchable};
use crate::lock::{BriefLock, Lock};
use ash::prelude::VkResult;
use mofette_registry::ObjectKind;
use std::collections::HashMap;
use std::ffi::CString;
use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize, Ordering};

pub struct ObjectBase {
    pub key: Key,
    handle: u64,
    pub has_own_allocator: bool,
    destroyed: AtomicBool,
    /// Submitted work no longer finds it. That can be later than its destruction.
    reclaimed: AtomicBool,

    /// Only running the submitted work shows whether it uses the object.
    exposed: AtomicBool,
    /// The thread of a running call that must have the object to itself, or zero.
    claimed: AtomicUsize,
    /// Submissions that use the object and whose end the application has not observed.
    uses: AtomicU32,
    /// As `uses`, where only running the shaders has shown it.
    late_uses: AtomicU32,
    /// Counted from 1; zero until a descriptor names the object.
    directory_slot: AtomicU32,
    /// The recording that took hold of the object last, which spares most duplicates in its list.
    last_holder: AtomicU64,
    holdings: BriefLock<Holdings>,
    notes: Lock<Option<Box<Notes>>>,
}

/// What the application attached to the object.
#[derive(Default)]
pub struct Notes {
    pub name: Option<CString>,
    pub tags: HashMap<u64, Vec<u8>>,
    pub private_data: HashMap<Key, u64>,
    pub labels: Labels,
}

impl ObjectBase {
    /// `owner` is the object whose call makes this one.
    #[inline(always)]
    pub fn new(key: Key, own: Option<Allocator>, inherited: Option<Allocator>, owner: Option<&Self>) -> VkResult<Self> {
        let host = own.or(inherited).map(|allocator| HostBlock::new(allocator, key.kind().object_type)).transpose()?;
        let handle = if key.kind().dispatchable { dispatchable::reserve(owner.map(Self::raw_handle))? } else { key.0 };
        Ok(Self {
            key,
            handle,
            has_own_allocator: own.is_some(),
            destroyed: AtomicBool::new(false),
            exposed: AtomicBool::new(false),
            claimed: AtomicUsize::new(0),
            uses: AtomicU32::new(0),
            late_uses: AtomicU32::new(0),
            directory_slot: AtomicU32::new(0),
            reclaimed: AtomicBool::new(false),
            last_holder: AtomicU64::new(0),
            holdings: BriefLock::new(Holdings::new(host)),
            notes: Lock::default(),
        })
    }

    pub fn kind(&self) -> &'static ObjectKind {
        self.key.kind()
    }

    pub fn raw_handle(&self) -> u64 {
        self.handle
    }

    pub fn is_destroyed(&self) -> bool {
        self.destroyed.load(Ordering::Acquire)
    }

    /// True for the one caller that gets to destroy the object.
    pub fn mark_destroyed(&self) -> bool {
        !self.destroyed.swap(true, Ordering::AcqRel)
    }

    /// Whether submitted work uses the object, and the application has not observed the end of that work.
    pub fn in_use(&self) -> bool {
        self.in_recorded_use() || self.late_uses.load(Ordering::Acquire) > 0
    }

    /// As [`Self::in_use`], but only for what recordings hold, which does not depend on how far the work is.
    pub fn in_recorded_use(&self) -> bool {
        self.uses.load(Ordering::Acquire) > 0
    }

    pub fn is_reclaimed(&self) -> bool {
        self.reclaimed.load(Ordering::Acquire)
    }

    pub fn mark_reclaimed(&self) {
        self.reclaimed.store(true, Ordering::Release);
    }

    #[inline]
    pub fn directory_slot(&self) -> Option<usize> {
        (self.directory_slot.load(Ordering::Acquire) as usize).checked_sub(1)
    }

    pub fn set_directory_slot(&self, slot: usize) {
        self.directory_slot.store(slot as u32 + 1, Ordering::Release);
    }

    pub fn begin_late_use(&self) {
        self.late_uses.fetch_add(1, Ordering::AcqRel);
    }

    pub fn end_late_use(&self) {
        self.late_uses.fetch_sub(1, Ordering::AcqRel);
    }

    pub fn is_exposed(&self) -> bool {
        self.exposed.load(Ordering::Relaxed)
    }

    pub fn mark_exposed(&self) {
        self.exposed.store(true, Ordering::Relaxed);
    }

    pub fn begin_use(&self) {
        self.uses.fetch_add(1, Ordering::AcqRel);
    }

    pub fn end_use(&self) {
        self.uses.fetch_sub(1, Ordering::AcqRel);
    }

    /// Marks a call that the application has to synchronise, or else gives the thread that is in such a call.
    pub fn try_claim(&self, thread: usize) -> Result<Claim<'_>, usize> {
        self.claimed.compare_exchange(0, thread, Ordering::Acquire, Ordering::Relaxed).map(|_| Claim(&self.claimed))
    }

    pub fn last_holder(&self) -> u64 {
        self.last_holder.load(Ordering::Relaxed)
    }

    /// False if this recording certainly holds the object already.
    pub fn is_new_to(&self, recording: u64) -> bool {
        let is_new = self.last_holder() != recording;
        if is_new {
            self.last_holder.store(recording, Ordering::Relaxed);
        }
        is_new
    }

    pub fn with_notes<T>(&self, edit: impl FnOnce(&mut Notes) -> T) -> T {
        edit(self.notes.lock().get_or_insert_default())
    }

    pub fn labels(&self) -> Labels {
        self.notes.lock().as_ref().map(|notes| notes.labels.clone()).unwrap_or_default()
    }

    pub fn clear_labels(&self) {
        if let Some(notes) = &mut *self.notes.lock() {
            notes.labels = Labels::default();
        }
    }

    pub fn describe(&self) -> ObjectDescription {
        let name = self.notes.lock().as_ref().and_then(|notes| notes.name.clone());
        ObjectDescription { key: self.key, handle: self.handle, name }
    }

    pub fn charged_size(&self) -> u64 {
        self.holdings.lock().charged_size()
    }

    /// `edit` runs under a brief lock.
    #[inline]
    pub fn with_holdings<T>(&self, edit: impl FnOnce(&mut Holdings) -> T) -> T {
        edit(&mut self.holdings.lock())
    }
}

pub struct Claim<'a>(&'a AtomicUsize);

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.0.store(0, Ordering::Release);
    }
}

impl fmt::Display for ObjectBase {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.describe().fmt(formatter)
    }
}
