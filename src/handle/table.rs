//! The live objects of one instance or device.
//!
//! A key is reserved, published once its object is whole, and removed. Keys depend on the order of these steps alone,
//! so they repeat from run to run.

use super::{Entry, Key, Object};
use crate::lock::BriefLock;
use ash::prelude::VkResult;
use ash::vk;
use mofette_parallel::{has_room, prefetch_bytes};
use mofette_registry::{OBJECT_KINDS, ObjectKind};
use slab::Slab;
use std::fmt;
use std::sync::Arc;

/// About the size of a buffer or an allocation.
const PREFETCHED_BYTES: usize = 320;

pub struct ObjectTable {
    device: u8,
    entries: BriefLock<Entries>,
}

#[derive(Default)]
struct Entries {
    slots: Slab<TableSlot>,
    created: u64,
}

struct TableSlot {
    /// Which object of the table this is, counted from 1.
    serial: u64,
    /// Empty while the object is being built.
    entry: Option<Entry>,
}

/// Why a handle leads to no object.
#[derive(Clone, Copy)]
pub enum BadHandle {
    Null,
    Destroyed,
    OtherKind(&'static ObjectKind),
    Foreign,
    Unknown,
}

impl ObjectTable {
    pub fn new(device: u8) -> Self {
        Self { device, entries: BriefLock::default() }
    }

    #[inline]
    pub fn reserve(&self, kind: u8) -> VkResult<Key> {
        let mut entries = self.entries.lock();
        let index = entries.slots.vacant_key();
        let is_full = index == entries.slots.capacity();
        if index >= Key::FIELD_LIMIT as usize || is_full && !has_room(2 * index * size_of::<TableSlot>()) {
            return Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY);
        }
        entries.created += 1;
        let serial = entries.created;
        let key = Key::new(kind, self.device, serial as u32, index);
        entries.slots.insert(TableSlot { serial, entry: None });
        Ok(key)
    }

    #[inline]
    pub fn publish(&self, entry: Entry) {
        let index = entry.key().index();
        self.entries.lock().slots[index].entry = Some(entry);
    }

    pub fn remove(&self, key: Key) {
        // The object is dropped after the guard.
        let _slot = self.entries.lock().slots.try_remove(key.index());
    }

    /// `visitor` runs under the table's lock.
    #[inline(always)]
    pub fn visit<R>(&self, key: Key, visitor: impl FnOnce(&Entry) -> R) -> Option<R> {
        let entries = self.entries.lock();
        let entry = entries.slots.get(key.index())?.entry.as_ref().filter(|entry| entry.key() == key)?;
        // Among many objects this one is seldom in the cache, and its lines can arrive together.
        prefetch_bytes(Arc::as_ptr(entry.object()).cast::<u8>(), PREFETCHED_BYTES);
        Some(visitor(entry))
    }

    /// All live objects, oldest first.
    pub fn all(&self) -> Vec<Arc<dyn Object>> {
        let entries = self.entries.lock();
        let mut slots: Vec<_> = entries.slots.iter().map(|(_, slot)| slot).collect();
        slots.sort_by_key(|slot| slot.serial);
        slots.iter().filter_map(|slot| Some(slot.entry.as_ref()?.object().clone())).collect()
    }

    #[cold]
    pub fn diagnose(&self, kind: u8, key: Key) -> BadHandle {
        let is_plausible = (1..=OBJECT_KINDS.len()).contains(&key.kind_bits().into());
        match key {
            _ if !is_plausible => BadHandle::Unknown,
            _ if key.kind_bits() != kind => BadHandle::OtherKind(key.kind()),
            _ if key.device() != self.device => BadHandle::Foreign,
            _ if u64::from(key.generation()) <= self.entries.lock().created => BadHandle::Destroyed,
            _ => BadHandle::Unknown,
        }
    }
}

impl fmt::Display for BadHandle {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Null => formatter.write_str("is null"),
            Self::Destroyed => formatter.write_str("has been destroyed"),
            Self::OtherKind(kind) => write!(formatter, "is the handle of a {}", kind.name),
            Self::Foreign => formatter.write_str("belongs to another device or instance"),
            Self::Unknown => formatter.write_str("was never made by this driver"),
        }
    }
}
