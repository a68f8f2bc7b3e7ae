//! The one way to take memory from a heap. It enforces capacity, injects faults and emits the events, so that the
//! budget, the memory report and the trace cannot disagree.

use super::habits::MemoryHabits;
use super::heaps::Shortage;
use super::{Faults, Shadows, SimulatedGpu};
use crate::handle::{Charge, Holdings, ObjectBase};
use crate::report::{AddressBinding, Error, Finding, MemoryReport, Notice, ReportedEvent, Reporter, Result};
use ash::vk::{self, DeviceAddressBindingTypeEXT as BindingType, DeviceMemoryReportEventTypeEXT as EventType};
use mofette_registry::ObjectKind;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};

/// Addresses need more than 32 bits from the start, which shows up code that truncates them.
const FIRST_ADDRESS: u64 = 1 << 40;
/// Allocations start at multiples of this, with at least as much unused space between them.
const ADDRESS_STEP: u64 = 1 << 16;

pub struct Ledger {
    pub gpu: Arc<SimulatedGpu>,
    pub(super) faults: Arc<Faults>,
    pub(super) options: LedgerOptions,
    report: MemoryReport,
    last_private_id: AtomicU64,
    /// Addresses are never used twice, so an access to freed memory is always recognised.
    next_address: AtomicU64,
    /// Live `VkDeviceMemory` objects.
    allocations: AtomicU32,
    habits: MemoryHabits,
}

pub struct LedgerOptions {
    /// The device has `reportAddressBinding`.
    pub reports_addresses: bool,
    /// The byte for fresh memory.
    pub poison: Option<u8>,
    pub shadows: Option<Arc<Shadows>>,
    /// Fresh non-coherent memory must not hold zeros, or a write of zeros that is not flushed would go unseen.
    pub hides_zeros: bool,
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

/// Room that is set aside and not reported yet. Dropping it gives the room back in silence.
pub struct Reservation<'a> {
    ledger: &'a Ledger,
    charge: Option<Charge>,
}

impl Ledger {
    pub fn new(gpu: Arc<SimulatedGpu>, faults: Arc<Faults>, report: MemoryReport, options: LedgerOptions) -> Self {
        Self {
            habits: MemoryHabits::new(&gpu),
            gpu,
            faults,
            options,
            report,
            last_private_id: AtomicU64::new(0),
            next_address: AtomicU64::new(FIRST_ADDRESS),
            allocations: AtomicU32::new(0),
        }
    }

    pub fn reserve(&self, reporter: &Reporter, request: Request) -> Result<Reservation<'_>> {
        let Request { heap, size, kind, origin } = request;
        let is_internal = kind.object_type != vk::ObjectType::DEVICE_MEMORY || matches!(origin, Origin::Commitment);
        let shared_id = match origin {
            Origin::Private | Origin::Lazy | Origin::Commitment => None,
            Origin::Exportable(id) | Origin::Imported(id) => Some(id),
        };
        self.faults.allocation(reporter, &self.gpu, &request).map_err(|error| self.fail(request, error))?;
        if !is_internal {
            self.count_allocation(reporter, request)?;
        }
        let room = if matches!(origin, Origin::Lazy) { 0 } else { size };
        let taken = match self.gpu.profile.properties.max_memory_allocation_size {
            largest if size > largest && !is_internal => Err(Shortage::AllocationSize(largest)),
            _ => self.gpu.heaps.take(heap, room, shared_id),
        };
        let offset = taken.map_err(|shortage| {
            self.allocations.fetch_sub((!is_internal).into(), Ordering::Relaxed);
            let used = self.gpu.heaps.used(heap);
            let capacity = self.gpu.heaps.capacity(heap);
            let text = format_args!(
                "{size} bytes for a {} do not fit: heap {heap} has {used} of {capacity} in use{shortage}",
                kind.name
            );
            reporter.report(Finding::info("MOFETTE-heap-full"), &[], text);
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

    fn count_allocation(&self, reporter: &Reporter, request: Request) -> Result<()> {
        let limit = self.gpu.profile.properties.max_memory_allocation_count;
        let grow = |count: u32| (count < limit).then(|| count + 1);
        let counted = self.allocations.fetch_update(Ordering::Relaxed, Ordering::Relaxed, grow);
        rules! { reporter, ["vkAllocateMemory"], [];
            report "maxMemoryAllocationCount-04101" if counted.is_err()
                => "the device has {limit} allocations already, which is maxMemoryAllocationCount";
        }
        let count = counted.map_err(|_| self.fail(request, vk::Result::ERROR_TOO_MANY_OBJECTS))?;
        self.habits.note_count(reporter, count + 1, request.size);
        Ok(())
    }

    /// Emits ALLOCATION_FAILED, and passes the error on.
    pub fn fail(&self, request: Request, error: impl Into<Error>) -> Error {
        let Request { heap, size, kind, .. } = request;
        self.report.emit(&ReportedEvent { change: EventType::ALLOCATION_FAILED, id: 0, size, heap, kind, owner: None });
        error.into()
    }

    /// Charges more internal memory to an object, until it is destroyed.
    pub fn charge(&self, reporter: &Reporter, owner: &ObjectBase, size: u64) -> Result<()> {
        let request =
            Request { heap: self.gpu.profile.internal_heap, size, kind: owner.kind(), origin: Origin::Private };
        self.reserve(reporter, request).map(|reservation| reservation.commit(reporter, owner))
    }

    /// Gives back all memory that is charged to an object which lives on.
    pub fn release_charges(&self, reporter: &Reporter, owner: &ObjectBase) {
        owner.with_holdings(Holdings::take_charges).for_each(|charge| self.release(reporter, charge, owner));
    }

    /// Tells address binding listeners that the object covers these device addresses, until it is destroyed.
    pub fn bind_addresses(&self, reporter: &Reporter, owner: &ObjectBase, addresses: Range<u64>) {
        self.habits.note_binding(reporter, &self.gpu, owner, addresses.clone());
        if self.options.reports_addresses {
            report_addresses(reporter, owner, addresses.clone(), BindingType::BIND);
            owner.with_holdings(|holdings| holdings.set_bound_addresses(addresses));
        }
    }

    #[inline]
    pub(super) fn release_holdings(&self, reporter: &Reporter, holdings: &mut Holdings, owner: &ObjectBase) {
        if let Some(addresses) = holdings.bound_addresses() {
            report_addresses(reporter, owner, addresses, BindingType::UNBIND);
        }
        holdings.take_charges().for_each(|charge| self.release(reporter, charge, owner));
    }

    /// The event comes before the room is free again, so a sum of events never exceeds a heap.
    fn release(&self, reporter: &Reporter, charge: Charge, owner: &ObjectBase) {
        let change = if charge.is_imported { EventType::UNIMPORT } else { EventType::FREE };
        self.announce(reporter, &charge, owner, change, BindingType::UNBIND);
        self.habits.note_release(&charge);
        self.give_back(&charge);
    }

    fn announce(
        &self,
        reporter: &Reporter,
        charge: &Charge,
        owner: &ObjectBase,
        change: EventType,
        binding: BindingType,
    ) {
        let Charge { id, size, heap, address, .. } = *charge;
        self.report.emit(&ReportedEvent { change, id, size, heap, kind: owner.kind(), owner: Some(owner) });
        if size > 0 && self.options.reports_addresses {
            report_addresses(reporter, owner, address..address + size, binding);
        }
    }

    fn give_back(&self, charge: &Charge) {
        self.gpu.heaps.give_back(charge.heap, charge.offset, charge.size, charge.is_shared.then_some(charge.id));
        if !charge.is_internal {
            self.allocations.fetch_sub(1, Ordering::Relaxed);
        }
    }
}

fn report_addresses(reporter: &Reporter, owner: &ObjectBase, addresses: Range<u64>, change: BindingType) {
    let is_unknown_to_application = reporter.context.makes_objects();
    let binding = AddressBinding { object: owner.describe(), addresses, change, is_unknown_to_application };
    reporter.context.notify(Notice::AddressBinding(Box::new(binding)));
}

impl Reservation<'_> {
    pub fn address(&self) -> u64 {
        self.charge.as_ref().map_or(0, |charge| charge.address)
    }

    pub fn id(&self) -> u64 {
        self.charge.as_ref().map_or(0, |charge| charge.id)
    }

    /// Reports the memory as the owner's. It is released when the owner is destroyed.
    pub fn commit(mut self, reporter: &Reporter, owner: &ObjectBase) {
        let Some(charge) = self.charge.take() else { return };
        let change = if charge.is_imported { EventType::IMPORT } else { EventType::ALLOCATE };
        self.ledger.announce(reporter, &charge, owner, change, BindingType::BIND);
        self.ledger.habits.note_usage(reporter, &self.ledger.gpu, owner, &charge);
        owner.with_holdings(|holdings| holdings.add_charge(charge));
    }
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        if let Some(charge) = &self.charge {
            self.ledger.give_back(charge);
        }
    }
}
