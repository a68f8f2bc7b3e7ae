//! The one way to take memory from a heap. It enforces capacity, injects faults and emits the events, so that the
//! budget, the memory report and the trace cannot disagree.

use super::heaps::Shortage;
use crate::call::{Call, Result};
use crate::machine::SimulatedGpu;
use crate::object::ObjectBase;
use crate::registry::ObjectKind;
use crate::report::{AddressBinding, Finding, MemoryEvent, MemoryReport};
use crate::validate::performance::MemoryHabits;
use ash::vk::{self, DeviceAddressBindingTypeEXT as BindingType, DeviceMemoryReportEventTypeEXT as EventType};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};

/// Addresses need more than 32 bits from the start, which shows up code that truncates them.
const FIRST_ADDRESS: u64 = 1 << 40;
/// Allocations start at multiples of this, with at least as much unused space between them.
const ADDRESS_STEP: u64 = 1 << 16;

pub struct Ledger {
    gpu: Arc<SimulatedGpu>,
    report: MemoryReport,
    last_private_id: AtomicU64,
    /// Addresses are never used twice, so an access to freed memory is always recognised.
    next_address: AtomicU64,
    /// Live `VkDeviceMemory` objects.
    allocations: AtomicU32,
    habits: MemoryHabits,
}

#[derive(Clone, Copy)]
pub struct Request {
    pub heap: u32,
    pub size: u64,
    /// What the memory is for.
    pub kind: &'static ObjectKind,
    pub origin: Origin,
}

/// Shareable memory brings its system-wide id.
#[derive(Clone, Copy)]
pub enum Origin {
    Private,
    Exportable(u64),
    Imported(u64),
    /// Lazily allocated: it has addresses, and takes no room.
    Lazy,
    /// The room for lazily allocated memory that turned out to need it.
    Commitment,
}

/// Memory that an object holds, with all that its FREE or UNIMPORT event repeats.
pub struct Charge {
    pub size: u64,
    id: u64,
    address: u64,
    heap: u32,
    offset: u64,
    is_shared: bool,
    is_imported: bool,
    is_internal: bool,
}

/// Room that is set aside and not reported yet. Dropping it gives the room back in silence.
pub struct Reservation<'a> {
    ledger: &'a Ledger,
    charge: Option<Charge>,
}

impl Ledger {
    pub fn new(gpu: Arc<SimulatedGpu>, report: MemoryReport) -> Self {
        Self {
            gpu,
            report,
            last_private_id: AtomicU64::new(0),
            next_address: AtomicU64::new(FIRST_ADDRESS),
            allocations: AtomicU32::new(0),
            habits: MemoryHabits::default(),
        }
    }

    pub fn reserve(&self, call: &Call, request: Request) -> Result<Reservation<'_>> {
        let Request { heap, size, kind, origin } = request;
        let is_internal = kind.object_type != vk::ObjectType::DEVICE_MEMORY || matches!(origin, Origin::Commitment);
        let shared_id = match origin {
            Origin::Private | Origin::Lazy | Origin::Commitment => None,
            Origin::Exportable(id) | Origin::Imported(id) => Some(id),
        };
        crate::fault::allocation(call, &request).map_err(|error| self.fail(request, error))?;
        if !is_internal {
            self.count_allocation(call, request)?;
        }
        let room = if matches!(origin, Origin::Lazy) { 0 } else { size };
        let taken = match self.gpu.profile.properties.max_memory_allocation_size {
            largest if size > largest && !is_internal => Err(Shortage::AllocationSize(largest)),
            _ => self.gpu.heaps.take(heap, room, shared_id),
        };
        let offset = taken.map_err(|shortage| {
            self.allocations.fetch_sub((!is_internal).into(), Ordering::Relaxed);
            let (used, capacity) = (self.gpu.heaps.used(heap), self.gpu.heaps.capacity(heap));
            let text = format_args!(
                "{size} bytes for a {} do not fit: heap {heap} has {used} of {capacity} in use{shortage}",
                kind.name
            );
            call.report(Finding::info("MOFETTE-heap-full"), &[], text);
            self.fail(request, vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)
        })?;
        let charge = Charge {
            size: room,
            offset,
            id: shared_id.unwrap_or_else(|| self.last_private_id.fetch_add(1, Ordering::Relaxed) + 1),
            address: self.next_address.fetch_add(size.next_multiple_of(ADDRESS_STEP) + ADDRESS_STEP, Ordering::Relaxed),
            heap,
            is_shared: shared_id.is_some(),
            is_imported: matches!(origin, Origin::Imported(_)),
            is_internal,
        };
        Ok(Reservation { ledger: self, charge: Some(charge) })
    }

    fn count_allocation(&self, call: &Call, request: Request) -> Result<()> {
        let limit = self.gpu.profile.properties.max_memory_allocation_count;
        let grow = |count: u32| (count < limit).then(|| count + 1);
        let counted = self.allocations.fetch_update(Ordering::Relaxed, Ordering::Relaxed, grow);
        rules! { call, ["vkAllocateMemory"], [];
            report "maxMemoryAllocationCount-04101" if counted.is_err()
                => "the device has {limit} allocations already, which is maxMemoryAllocationCount";
        }
        let count = counted.map_err(|_| self.fail(request, vk::Result::ERROR_TOO_MANY_OBJECTS))?;
        self.habits.note_count(call, count + 1, request.size);
        Ok(())
    }

    /// Emits ALLOCATION_FAILED, and passes the error on.
    pub fn fail(&self, request: Request, error: vk::Result) -> vk::Result {
        let Request { heap, size, kind, .. } = request;
        self.report.emit(&MemoryEvent { change: EventType::ALLOCATION_FAILED, id: 0, size, heap, kind, owner: None });
        error
    }

    /// The event comes before the room is free again, so a sum of events never exceeds a heap.
    pub fn release(&self, call: &Call, charge: Charge, owner: &ObjectBase) {
        let change = if charge.is_imported { EventType::UNIMPORT } else { EventType::FREE };
        self.announce(call, &charge, owner, change, BindingType::UNBIND);
        self.give_back(&charge);
    }

    fn announce(&self, call: &Call, charge: &Charge, owner: &ObjectBase, change: EventType, binding: BindingType) {
        let Charge { id, size, heap, address, .. } = *charge;
        self.report.emit(&MemoryEvent { change, id, size, heap, kind: owner.kind(), owner: Some(owner) });
        if size > 0 {
            AddressBinding::report(call, owner, address..address + size, binding, charge.is_internal);
        }
    }

    fn give_back(&self, charge: &Charge) {
        self.gpu.heaps.give_back(charge.heap, charge.offset, charge.size, charge.is_shared.then_some(charge.id));
        if !charge.is_internal {
            self.allocations.fetch_sub(1, Ordering::Relaxed);
        }
    }
}

impl Reservation<'_> {
    pub fn address(&self) -> u64 {
        self.charge.as_ref().map_or(0, |charge| charge.address)
    }

    /// Reports the memory as the owner's. It is released when the owner is destroyed.
    pub fn commit(mut self, call: &Call, owner: &ObjectBase) {
        let Some(charge) = self.charge.take() else { return };
        let change = if charge.is_imported { EventType::IMPORT } else { EventType::ALLOCATE };
        self.ledger.announce(call, &charge, owner, change, BindingType::BIND);
        self.ledger.habits.note_usage(call, owner, charge.heap);
        owner.add_charge(charge);
    }
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        if let Some(charge) = &self.charge {
            self.ledger.give_back(charge);
        }
    }
}
