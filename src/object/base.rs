//! The state that every object has.

use super::host_memory::{Allocator, HostBlock};
use super::{HasBase, dispatchable};
use crate::call::{Call, Result};
use crate::lock::{BriefLock, Lock};
use crate::memory::Charge;
use crate::os;
use crate::registry::{OBJECT_KINDS, ObjectKind};
use crate::report::{AddressBinding, Labels, ObjectDescription};
use ash::vk;
use std::collections::HashMap;
use std::ffi::CString;
use std::fmt;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize, Ordering};

/// The repeatable identity of an object, and the handle of a non-dispatchable one.
///
/// From the top: 8 bits of kind, 8 of device, 24 of generation and 24 of index into the owner's table.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key(pub u64);

impl Key {
    pub const FIELD_LIMIT: u32 = 1 << 24;

    pub fn new(kind: u8, device: u8, generation: u32, index: usize) -> Self {
        let generation = u64::from(generation % Self::FIELD_LIMIT);
        Self(u64::from(kind) << 56 | u64::from(device) << 48 | generation << 24 | index as u64)
    }

    /// The kind bits for a type of object; zero for a type that does not exist.
    pub const fn kind_number(object_type: vk::ObjectType) -> u8 {
        let mut number = OBJECT_KINDS.len();
        while number > 0 && OBJECT_KINDS[number - 1].object_type.as_raw() != object_type.as_raw() {
            number -= 1;
        }
        number as u8
    }

    #[inline]
    pub fn kind_of(number: u8) -> &'static ObjectKind {
        &OBJECT_KINDS[usize::from(number) - 1]
    }

    pub fn kind_bits(self) -> u8 {
        (self.0 >> 56) as u8
    }

    pub fn kind(self) -> &'static ObjectKind {
        Self::kind_of(self.kind_bits())
    }

    pub fn device(self) -> u8 {
        (self.0 >> 48) as u8
    }

    pub fn generation(self) -> u32 {
        (self.0 >> 24) as u32 % Self::FIELD_LIMIT
    }

    pub fn index(self) -> usize {
        (self.0 as u32 % Self::FIELD_LIMIT) as usize
    }
}

pub struct ObjectBase {
    pub key: Key,
    handle: u64,
    pub has_own_allocator: bool,
    destroyed: AtomicBool,
    /// Only running the submitted work shows whether it uses the object.
    exposed: AtomicBool,
    /// The thread of a running call that must have the object to itself, or zero.
    claimed: AtomicUsize,
    /// Submissions that use the object and whose end the application has not observed.
    uses: AtomicU32,
    /// The recording that took hold of the object last, which spares most duplicates in its list.
    last_holder: AtomicU64,
    holdings: BriefLock<Holdings>,
    notes: Lock<Option<Box<Notes>>>,
}

/// What is given back when the handle is destroyed.
#[derive(Default)]
struct Holdings {
    first_charge: Option<Charge>,
    /// Apart, as most objects have none, and small objects miss the cache less.
    rare: Option<Box<RareHoldings>>,
}

#[derive(Default)]
struct RareHoldings {
    host: Option<HostBlock>,
    later_charges: Vec<Charge>,
    bound_addresses: Option<Range<u64>>,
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
    pub fn new(key: Key, own: Option<Allocator>, inherited: Option<Allocator>, owner: Option<&Self>) -> Result<Self> {
        let host = own.or(inherited).map(|allocator| HostBlock::new(allocator, key.kind().object_type)).transpose()?;
        let handle = if key.kind().dispatchable { dispatchable::reserve(owner.map(Self::raw_handle))? } else { key.0 };
        let rare = host.map(|host| Box::new(RareHoldings { host: Some(host), ..RareHoldings::default() }));
        Ok(Self {
            key,
            handle,
            has_own_allocator: own.is_some(),
            destroyed: AtomicBool::new(false),
            exposed: AtomicBool::new(false),
            claimed: AtomicUsize::new(0),
            uses: AtomicU32::new(0),
            last_holder: AtomicU64::new(0),
            holdings: BriefLock::new(Holdings { first_charge: None, rare }),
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
        self.uses.load(Ordering::Acquire) > 0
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

    /// Marks a call that the application has to synchronise, and reports another thread in such a call.
    pub fn claim(&self, call: &Call) -> Option<Claim<'_>> {
        let thread = os::thread_id();
        let holder = self.claimed.compare_exchange(0, thread, Ordering::Acquire, Ordering::Relaxed).err();
        rules! { call, [], [self];
            report "MOFETTE-unsynchronised-threads" if holder.is_some_and(|holder| holder != thread)
                => "another thread is using {self} at the same time; the application has to synchronise access to it";
        }
        holder.is_none().then(|| Claim(&self.claimed))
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

    pub fn add_charge(&self, charge: Charge) {
        match &mut *self.holdings.lock() {
            Holdings { first_charge: first @ None, .. } => *first = Some(charge),
            Holdings { rare, .. } => rare.get_or_insert_default().later_charges.push(charge),
        }
    }

    pub fn charged_size(&self) -> u64 {
        let Holdings { first_charge, rare } = &*self.holdings.lock();
        first_charge.iter().chain(rare.iter().flat_map(|rare| &rare.later_charges)).map(|charge| charge.size).sum()
    }

    /// Gives back all memory that the ledger holds for the object.
    pub fn release_charges(&self, call: &Call) {
        let mut holdings = self.holdings.lock();
        let first = holdings.first_charge.take();
        let later = holdings.rare.as_mut().map(|rare| std::mem::take(&mut rare.later_charges)).unwrap_or_default();
        drop(holdings);
        self.give_back(call, first, later);
    }

    fn give_back(&self, call: &Call, first: Option<Charge>, later: Vec<Charge>) {
        first.into_iter().chain(later).for_each(|charge| call.device().ledger.release(call, charge, self));
    }

    /// Tells address binding listeners that the object now covers these device addresses, and later that it no longer does.
    pub fn bind_addresses(&self, call: &Call, addresses: Range<u64>) {
        if AddressBinding::report(call, self, addresses.clone(), vk::DeviceAddressBindingTypeEXT::BIND, false) {
            self.holdings.lock().rare.get_or_insert_default().bound_addresses = Some(addresses);
        }
    }

    pub fn release(&self, call: &Call, allocator: Option<Allocator>) {
        let Holdings { first_charge, rare } = std::mem::take(&mut *self.holdings.lock());
        let Some(rare) = rare else {
            return first_charge.into_iter().for_each(|charge| call.device().ledger.release(call, charge, self));
        };
        let RareHoldings { host, later_charges, bound_addresses } = *rare;
        if let Some(addresses) = bound_addresses {
            AddressBinding::report(call, self, addresses, vk::DeviceAddressBindingTypeEXT::UNBIND, false);
        }
        self.give_back(call, first_charge, later_charges);
        if let Some(host) = host {
            host.free_with(allocator.filter(|_| self.has_own_allocator));
        }
    }
}

pub struct Claim<'a>(&'a AtomicUsize);

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.0.store(0, Ordering::Release);
    }
}

impl HasBase for ObjectBase {
    fn base(&self) -> &ObjectBase {
        self
    }
}

impl fmt::Display for ObjectBase {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.describe().fmt(formatter)
    }
}
