//! `VkDeviceMemory`, and the way that commands reach its bytes.
//!
//! A command declares each access before it touches the bytes, which keeps the books of non-coherent memory. The bytes
//! stay mapped for as long as the value lives, even after the application has freed it; they read as anything then.

use super::arena::{ArenaBlock, FreshBytes};
use super::mapping::Mapping;
use super::non_coherent::{FreshFill, HostCopy};
use super::shadow::MemoryShadow;
use super::{GUARD_SIZE, HostImport, Ledger, ObjectStore, Origin, Request, SharedMemory};
use crate::handle::{Allocator, Key, Object, ObjectBase};
use crate::lock::{BriefLock, Lock};
use crate::report::{Ensured, Error, Finding, Reporter, Result};
use ash::vk::{self, ExternalMemoryHandleTypeFlags as HandleTypes, MemoryPropertyFlags as Flags};
use mofette_format::{HeldMemory, Memory, MemoryOwner};
use mofette_shader::PositionSet;
use mofette_trace::Uses;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

pub struct DeviceMemory {
    pub base: ObjectBase,
    pub size: u64,
    pub memory_type: u32,
    pub flags: Flags,
    pub address: u64,
    pub has_device_address: bool,
    pub dedicated_to: Option<Key>,
    pub export_types: HandleTypes,
    pub import_type: HandleTypes,
    /// The `memoryObjectId`.
    id: u64,
    /// The object for which the driver made it, if the application does not know it.
    owner: Option<Key>,
    /// It is lazily allocated, alive, and has not taken its room in the heap.
    awaits_room: Lock<bool>,
    /// It is dropped before the backing, whose address is its key.
    pub(super) shadow: Option<Box<MemoryShadow>>,
    pub(super) backing: Backing,
    /// For a non-coherent type, from its first mapping on.
    pub(super) host_copy: OnceLock<Box<HostCopy>>,
    pub(super) mapping: BriefLock<Option<Mapping>>,
    pub(super) device_may_have_written: AtomicBool,
    write_log: OnceLock<Box<Lock<PositionSet>>>,
}

pub(super) enum Backing {
    Heap(ArenaBlock),
    Shared(Box<SharedMemory>),
    /// The import is let go with the handle, so that the same pages are a new object next time.
    Host(Memory<'static>, Lock<Option<Arc<HostImport>>>),
}

/// What `vkAllocateMemory` asks for.
pub struct Allocation {
    pub size: u64,
    pub memory_type: u32,
    pub source: MemorySource,
    pub export_types: HandleTypes,
    pub has_device_address: bool,
    pub dedicated_to: Option<Key>,
}

pub enum MemorySource {
    Heap,
    File(Box<SharedMemory>),
    Host(Arc<HostImport>),
}

/// How a command uses a range.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// It reads every byte.
    Read,
    /// It may read some of them, as a shader does.
    MayRead,
    Write,
    MayReadAndWrite,
    /// It only notes where the bytes are. Whoever uses them asks again then.
    Later,
}

/// The place of a buffer or an image in memory.
#[derive(Clone)]
pub struct MemoryBinding {
    pub memory: Arc<DeviceMemory>,
    pub offset: u64,
}

object!(DeviceMemory, vk::DeviceMemory);

impl DeviceMemory {
    pub fn allocate(
        reporter: &Reporter,
        store: &ObjectStore,
        allocation: Allocation,
        allocator: Option<Allocator>,
    ) -> Result<Arc<Self>> {
        Self::create(reporter, store, allocation, allocator, None)
    }

    /// Memory that is charged to `owner` and reported as its own. It has to be among the owner's parts.
    pub fn allocate_for(
        reporter: &Reporter,
        store: &ObjectStore,
        owner: &ObjectBase,
        needs: vk::MemoryRequirements,
        allocator: Option<Allocator>,
    ) -> Result<Arc<Self>> {
        let allocation = Allocation {
            size: needs.size,
            memory_type: store.ledger.as_ref().ensured()?.gpu.profile.best_memory_type(needs.memory_type_bits),
            source: MemorySource::Heap,
            export_types: HandleTypes::empty(),
            has_device_address: false,
            dedicated_to: None,
        };
        Self::create(reporter, store, allocation, allocator, Some(owner))
    }

    fn create(
        reporter: &Reporter,
        store: &ObjectStore,
        allocation: Allocation,
        allocator: Option<Allocator>,
        owner: Option<&ObjectBase>,
    ) -> Result<Arc<Self>> {
        let ledger = store.ledger.as_ref().ensured()?;
        let Allocation { size, memory_type, source, export_types, has_device_address, dedicated_to } = allocation;
        let vk::MemoryType { property_flags: flags, heap_index: heap } =
            ledger.gpu.profile.memory.memory_types[memory_type as usize];
        let trailer = (matches!(source, MemorySource::Heap) && !export_types.is_empty())
            .then(|| SharedMemory::new_trailer(&ledger.gpu, size, memory_type))
            .transpose()
            .map_err(|error| system_refused(reporter, &error))?;
        let (origin, import_type) = match (&source, trailer) {
            (MemorySource::Heap, None) if flags.contains(Flags::LAZILY_ALLOCATED) => {
                (Origin::Lazy, HandleTypes::empty())
            }
            (MemorySource::Heap, None) => (Origin::Private, HandleTypes::empty()),
            (MemorySource::Heap, Some(trailer)) => (Origin::Exportable(trailer.id), HandleTypes::empty()),
            (MemorySource::File(shared), _) => (Origin::Imported(shared.trailer.id), HandleTypes::OPAQUE_FD),
            (MemorySource::Host(import), _) => (Origin::Imported(import.id), HandleTypes::HOST_ALLOCATION_EXT),
        };
        let kind = Key::kind_of(const { Key::kind_number(vk::ObjectType::DEVICE_MEMORY) });
        let request = Request { heap, size, kind: owner.map_or(kind, ObjectBase::kind), origin };
        let reservation = ledger.reserve(reporter, request)?;

        // A host copy starts as zeros, and a flush has to find the device's copy the same.
        let contents = if is_non_coherent(flags) { FreshBytes::Zero } else { FreshBytes::Any };
        let backing = match (source, trailer) {
            (MemorySource::Heap, None) => {
                let block = ledger.gpu.heaps.arena(heap).allocate(size as usize + GUARD_SIZE, contents);
                block.map(Backing::Heap).ok_or(std::io::ErrorKind::OutOfMemory.into())
            }
            (MemorySource::Heap, Some(trailer)) => {
                SharedMemory::create(trailer).map(|shared| Backing::Shared(shared.into()))
            }
            (MemorySource::File(shared), _) => Ok(Backing::Shared(shared)),
            (MemorySource::Host(import), _) => Ok(Backing::Host(import.bytes(), Lock::new(Some(import)))),
        };
        let backing = backing.map_err(|error| ledger.fail(request, system_refused(reporter, &error)))?;
        if let (Backing::Heap(block), true) = (&backing, flags.contains(Flags::HOST_VISIBLE)) {
            // Mapping writes the guard bytes, which are seldom in the cache.
            mofette_parallel::prefetch(block.bytes().as_ptr().wrapping_add(size as usize));
        }
        let memory = store.create(reporter, allocator, |base| {
            Ok(Self {
                base,
                size,
                memory_type,
                flags,
                address: reservation.address(),
                has_device_address,
                dedicated_to,
                export_types,
                import_type,
                id: reservation.id(),
                owner: owner.map(|owner| owner.key),
                awaits_room: Lock::new(matches!(origin, Origin::Lazy)),
                shadow: match (&backing, &ledger.options.shadows) {
                    (Backing::Heap(block), Some(shadows)) => {
                        shadows.add(block.bytes().part(0..size as usize), flags, ledger.options.poison.is_some())
                    }
                    _ => None,
                },
                backing,
                host_copy: OnceLock::new(),
                mapping: BriefLock::default(),
                device_may_have_written: AtomicBool::new(false),
                write_log: OnceLock::new(),
            })
        })?;
        if let Some(fill) = memory.fresh_fill(ledger) {
            fill.apply(memory.device_bytes());
        }
        reservation.commit(reporter, owner.unwrap_or(&memory.base));
        if let Some(journal) = reporter.journal().filter(|_| !(export_types | import_type).is_empty()) {
            journal.reachable(&memory.base, Uses::SHARED);
        }
        Ok(memory)
    }

    /// Makes lazily allocated memory take its room in the heap, once.
    pub fn commit(&self, reporter: &Reporter, ledger: &Ledger) -> Result<()> {
        let mut awaits_room = self.awaits_room.lock();
        if *awaits_room {
            let heap = ledger.gpu.profile.memory.memory_types[self.memory_type as usize].heap_index;
            let request = Request { heap, size: self.size, kind: self.base.kind(), origin: Origin::Commitment };
            ledger.reserve(reporter, request)?.commit(reporter, &self.base);
            *awaits_room = false;
        }
        Ok(())
    }

    pub(super) fn fresh_fill(&self, ledger: &Ledger) -> Option<FreshFill> {
        let size = self.size as usize;
        match ledger.options.poison {
            _ if !self.import_type.is_empty() => None,
            Some(byte) => Some(FreshFill { byte, size }),
            None => (ledger.options.hides_zeros && is_non_coherent(self.flags)).then(|| FreshFill::against_zeros(size)),
        }
    }

    /// From now on, [`Self::take_device_writes`] gives all that commands may have written.
    pub fn log_device_writes(&self) {
        self.write_log.get_or_init(Box::default);
    }

    pub fn take_device_writes(&self) -> PositionSet {
        self.write_log.get().map(|log| std::mem::take(&mut *log.lock())).unwrap_or_default()
    }

    /// Whether it is not coherent and has been mapped, so that a read by the device has to look for unflushed writes.
    pub fn has_host_copy(&self) -> bool {
        self.host_copy.get().is_some()
    }

    pub fn is_imported_from_host(&self) -> bool {
        matches!(self.backing, Backing::Host(..))
    }

    pub fn shared(&self) -> Option<&SharedMemory> {
        if let Backing::Shared(shared) = &self.backing { Some(shared) } else { None }
    }

    /// The device's copy, and whatever guard bytes follow it.
    pub(super) fn backing_bytes(&self) -> Memory<'_> {
        match &self.backing {
            Backing::Heap(block) => block.bytes(),
            Backing::Shared(shared) => shared.bytes(),
            Backing::Host(bytes, _) => *bytes,
        }
    }

    pub(super) fn device_bytes(&self) -> Memory<'_> {
        self.backing_bytes().part(0..self.size as usize)
    }

    /// The device's bytes, for a command that is executing. `user` is the resource that messages name.
    pub fn access(
        &self,
        reporter: &Reporter,
        user: &ObjectBase,
        range: Range<u64>,
        access: Access,
    ) -> Result<Memory<'_>> {
        let range = range.start as usize..range.end as usize;
        if self.base.is_reclaimed() {
            return Err(Error::Destroyed);
        }
        let bytes = self.device_bytes().get(range.clone()).ensured()?;
        if matches!(access, Access::Write | Access::MayReadAndWrite) {
            self.device_may_have_written.store(true, Ordering::Relaxed);
            self.write_log.get().inspect(|log| log.lock().add(range.start as u64..range.end as u64));
        }
        if let Some(host_copy) = self.host_copy.get().filter(|_| access != Access::Later) {
            host_copy.note_access(reporter, [user, &self.base], range, access);
        }
        Ok(bytes)
    }
}

impl MemoryOwner for DeviceMemory {
    fn memory(&self) -> Memory<'_> {
        self.device_bytes()
    }
}

impl Object for DeviceMemory {
    fn is_owned(&self) -> bool {
        self.owner.is_some()
    }

    fn on_destroy(&self) {
        // Room that was taken from now on would never be given back.
        *self.awaits_room.lock() = false;
    }

    fn on_reclaim(&self) {
        // A buffer or a recording may keep the value for long, and should not keep the RAM.
        match &self.backing {
            Backing::Heap(block) => block.discard(),
            Backing::Shared(_) => {}
            Backing::Host(_, import) => drop(import.lock().take()),
        }
        self.shadow.iter().for_each(|shadow| shadow.forget());
        if let Some(host_copy) = self.host_copy.get() {
            host_copy.discard();
        }
    }
}

impl MemoryBinding {
    /// Tells the trace and the shadow that the resource now lies here.
    pub fn record(&self, reporter: &Reporter, resource: &ObjectBase, size: u64) {
        self.name_unwritten(resource, size);
        if let Some(journal) = reporter.journal() {
            let owner = self.memory.owner.unwrap_or(self.memory.base.key);
            journal.bound(resource, owner, self.memory.id, self.offset..self.offset.saturating_add(size));
        }
    }

    /// As [`DeviceMemory::access`], for a range that counts from the resource's start.
    pub fn access(
        &self,
        reporter: &Reporter,
        user: &ObjectBase,
        range: Range<u64>,
        access: Access,
    ) -> Result<Memory<'_>> {
        self.memory.access(
            reporter,
            user,
            self.offset.saturating_add(range.start)..self.offset.saturating_add(range.end),
            access,
        )
    }

    /// The resource's bytes, for a command that has declared with [`MemoryBinding::access`] which of them it uses.
    pub fn bytes(&self, size: u64) -> Result<Memory<'_>> {
        self.memory.device_bytes().get(self.offset as usize..self.offset.saturating_add(size) as usize).ensured()
    }

    /// A range from the resource's start, for work that outlasts the command which has declared its access.
    pub fn hold(&self, range: Range<u64>) -> Result<HeldMemory> {
        let len = range.end.checked_sub(range.start).ensured()?;
        HeldMemory::new(self.memory.clone())
            .slice(self.offset.saturating_add(range.start) as usize, len as usize)
            .ensured()
    }

    pub fn address(&self) -> u64 {
        self.memory.address + self.offset
    }
}

pub(super) fn is_non_coherent(flags: Flags) -> bool {
    flags.contains(Flags::HOST_VISIBLE) && !flags.contains(Flags::HOST_COHERENT)
}

fn system_refused(reporter: &Reporter, error: &std::io::Error) -> Error {
    let text = format_args!("the heap has room, but the operating system refused the memory: {error}");
    reporter.report(Finding::failure("MOFETTE-system-refused"), &[], text);
    vk::Result::ERROR_OUT_OF_DEVICE_MEMORY.into()
}
