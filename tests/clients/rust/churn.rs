//! Creates and destroys buffers at random with `gpu-allocator`, prints its statistics, and leaves all alive.

use ash::vk;
use gpu_allocator::MemoryLocation;
use gpu_allocator::vulkan::{AllocationCreateDesc, AllocationScheme, Allocator, AllocatorCreateDesc};
use std::error::Error;

const STEPS: usize = 3000;
const LOCATIONS: [MemoryLocation; 3] = [MemoryLocation::GpuOnly, MemoryLocation::CpuToGpu, MemoryLocation::GpuToCpu];

fn main() -> Result<(), Box<dyn Error>> {
    // SAFETY: this is the system's loader, and it outlives all that is made with it.
    let entry = unsafe { ash::Entry::load() }?;
    let (device, mut allocator) = open(&entry)?;
    let mut random = fastrand::Rng::with_seed(1);
    let mut alive = Vec::new();
    for _ in 0..STEPS {
        if random.u8(..5) < 2 && !alive.is_empty() {
            let (buffer, allocation) = alive.swap_remove(random.usize(..alive.len()));
            // SAFETY: nothing uses the buffer.
            unsafe { device.destroy_buffer(buffer, None) };
            allocator.free(allocation)?;
            continue;
        }
        let info = vk::BufferCreateInfo::default().size(random.u64(1..1 << 20));
        // SAFETY: the buffer is bound once, to memory that meets its requirements.
        unsafe {
            let buffer = device.create_buffer(&info.usage(vk::BufferUsageFlags::STORAGE_BUFFER), None)?;
            let allocation = allocator.allocate(&AllocationCreateDesc {
                name: "",
                requirements: device.get_buffer_memory_requirements(buffer),
                location: LOCATIONS[random.usize(..LOCATIONS.len())],
                linear: true,
                allocation_scheme: AllocationScheme::GpuAllocatorManaged,
            })?;
            device.bind_buffer_memory(buffer, allocation.memory(), allocation.offset())?;
            alive.push((buffer, allocation));
        }
    }
    let report = allocator.generate_report();
    println!("all: {} allocated, {} bound", report.total_capacity_bytes, report.total_allocated_bytes);
    std::mem::forget(allocator);
    Ok(())
}

fn open(entry: &ash::Entry) -> Result<(ash::Device, Allocator), Box<dyn Error>> {
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    // SAFETY: plain valid Vulkan.
    let description = unsafe {
        let instance = entry.create_instance(&Default::default(), None)?;
        let physical_device = instance.enumerate_physical_devices()?[0];
        let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
        AllocatorCreateDesc {
            device: instance.create_device(physical_device, &info, None)?,
            instance,
            physical_device,
            debug_settings: Default::default(),
            buffer_device_address: false,
            allocation_sizes: Default::default(),
        }
    };
    let allocator = Allocator::new(&description)?;
    Ok((description.device, allocator))
}
