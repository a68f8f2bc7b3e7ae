//! A leak test: it finds the one allocation that a program forgot to free, and passes once that is mended.

use mofette::ash::vk;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let gpu = mofette::Gpu::builder().profile("mobile").build()?;
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    let device_info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
    // SAFETY: each handle is used while it lives, and on this thread only.
    unsafe {
        let instance = gpu.entry().create_instance(&Default::default(), None)?;
        let device = instance.create_device(instance.enumerate_physical_devices()?[0], &device_info, None)?;
        let memory = device.allocate_memory(&vk::MemoryAllocateInfo::default().allocation_size(1 << 20), None)?;

        let leaks = gpu.live_allocations();
        assert_eq!(leaks.len(), 1);
        println!("not freed: {}", leaks[0]);

        device.free_memory(memory, None);
        device.destroy_device(None);
        instance.destroy_instance(None);
    }
    gpu.assert_clean();
    assert_eq!(gpu.peak_usage(|event| event.heap == 0), 1 << 20);
    Ok(())
}
