//! From the functions of an `ash::Entry` to the machine of its `Gpu`.

use crate::api::{self, lookup};
use crate::device::Machine;
use crate::lock::ProcessLock;
use ash::vk;
use mofette_profile::input::Error;
use std::ffi::c_char;
use std::sync::Arc;

/// An `ash::Entry` is nothing but function pointers, so each GPU needs functions of its own.
const SEATS: usize = 256;

struct Seats {
    machines: [Option<Arc<Machine>>; SEATS],
    /// Seats are taken in turn, so that an entry which outlives its GPU finds its seat empty.
    next: usize,
}

static TAKEN: ProcessLock<Seats> = ProcessLock::new(Seats { machines: [const { None }; SEATS], next: 0 });

/// Keeps a machine within reach of an entry's functions.
#[derive(Debug)]
pub struct Seat(usize);

impl Seat {
    pub fn take(machine: Arc<Machine>) -> Result<Self, Error> {
        let mut seats = TAKEN.lock();
        let free = (0..SEATS).map(|step| (seats.next + step) % SEATS).find(|seat| seats.machines[*seat].is_none());
        let seat =
            free.ok_or_else(|| Error::new(format_args!("at most {SEATS} values of mofette::Gpu can exist at once")))?;
        seats.machines[seat] = Some(machine);
        seats.next = seat + 1;
        Ok(Self(seat))
    }

    pub fn entry(&self) -> ash::Entry {
        let get_instance_proc_addr = LOOKUPS[self.0 / 16][self.0 % 16];
        // SAFETY: the function behaves as `vkGetInstanceProcAddr`, and lives as long as the program.
        unsafe { ash::Entry::from_static_fn(ash::StaticFn { get_instance_proc_addr }) }
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        TAKEN.lock().machines[self.0] = None;
    }
}

macro_rules! square {
    ($($index:literal)*) => { square!(@rows [$($index)*] $($index)*) };
    (@rows $columns:tt $($row:literal)*) => { [$(square!(@row $row $columns)),*] };
    (@row $row:literal [$($column:literal)*]) => { [$(get_instance_proc_addr::<{ $row * 16 + $column }>),*] };
}

#[allow(clippy::identity_op, clippy::erasing_op, reason = "the first rows multiply by 0 and 1")]
static LOOKUPS: [[vk::PFN_vkGetInstanceProcAddr; 16]; 16] = square!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);

unsafe extern "system" fn get_instance_proc_addr<const SEAT: usize>(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: Vulkan's contract for the name.
    unsafe { look_up(instance, name, create_instance::<SEAT>, get_instance_proc_addr::<SEAT>) }
}

unsafe fn look_up(
    instance: vk::Instance,
    name: *const c_char,
    create: vk::PFN_vkCreateInstance,
    itself: vk::PFN_vkGetInstanceProcAddr,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: Vulkan's contract for the name.
    unsafe {
        match lookup::name(name)? {
            "vkCreateInstance" => lookup::Function(create as *const ()).erased(),
            "vkGetInstanceProcAddr" => lookup::Function(itself as *const ()).erased(),
            _ => lookup::get_instance_proc_addr(instance, name),
        }
    }
}

unsafe extern "system" fn create_instance<const SEAT: usize>(
    info: *const vk::InstanceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    instance: *mut vk::Instance,
) -> vk::Result {
    // SAFETY: Vulkan's contract for the pointers.
    unsafe { api::instance::create_embedded_instance(machine(SEAT), info, allocator, instance) }
}

fn machine(seat: usize) -> Option<Arc<Machine>> {
    TAKEN.lock().machines[seat].clone()
}
