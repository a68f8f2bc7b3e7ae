//! The driver inside a Rust test, with no loader.

use crate::api::{self, lookup};
use crate::lock::Lock;
use crate::machine::Machine;
use crate::profile::Profile;
use ash::vk;
use std::ffi::c_char;
use std::sync::Arc;

/// An `ash::Entry` is nothing but function pointers, so each GPU needs functions of its own.
const SEATS: usize = 256;

struct Seats {
    machines: [Option<Arc<Machine>>; SEATS],
    /// Seats are taken in turn, so that an entry which outlives its GPU finds its seat empty.
    next: usize,
}

static TAKEN: Lock<Seats> = Lock::new(Seats { machines: [const { None }; SEATS], next: 0 });

/// A simulated GPU that shares its heaps with no other, so that parallel tests do not disturb one another.
///
/// ```
/// use mofette::ash::vk;
///
/// let gpu = mofette::Gpu::new();
/// unsafe {
///     let instance = gpu.entry().create_instance(&vk::InstanceCreateInfo::default(), None)?;
///     let physical_device = instance.enumerate_physical_devices()?[0];
///     let memory = instance.get_physical_device_memory_properties(physical_device);
///     assert_eq!(memory.memory_heaps[0].size, 8 << 30);
///     instance.destroy_instance(None);
/// }
/// # Ok::<(), vk::Result>(())
/// ```
#[derive(Debug)]
pub struct Gpu {
    seat: usize,
}

impl Gpu {
    /// Makes a GPU with the `discrete` profile.
    ///
    /// # Panics
    /// If 256 of them exist already.
    pub fn new() -> Self {
        Self::seated(Arc::new(Machine::new(vec![Profile::discrete()])))
    }

    fn seated(machine: Arc<Machine>) -> Self {
        let mut seats = TAKEN.lock();
        let free = (0..SEATS).map(|step| (seats.next + step) % SEATS).find(|seat| seats.machines[*seat].is_none());
        let seat = free.unwrap_or_else(|| panic!("at most {SEATS} values of mofette::Gpu can exist at once"));
        seats.machines[seat] = Some(machine);
        seats.next = seat + 1;
        Self { seat }
    }

    /// The way into Vulkan. Instances may outlive the `Gpu`, but new ones need it alive.
    pub fn entry(&self) -> ash::Entry {
        let get_instance_proc_addr = LOOKUPS[self.seat / 16][self.seat % 16];
        // SAFETY: the function behaves as `vkGetInstanceProcAddr`, and lives as long as the program.
        unsafe { ash::Entry::from_static_fn(ash::StaticFn { get_instance_proc_addr }) }
    }
}

impl Default for Gpu {
    fn default() -> Self {
        Self::new()
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        TAKEN.lock().machines[self.seat] = None;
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
