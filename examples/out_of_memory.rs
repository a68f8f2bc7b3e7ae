//! An out-of-memory test: it fails each allocation of a function in turn, and checks that none is left behind.

use mofette::ash::{self, prelude::VkResult, vk};

/// The code under test. It gets all of its blocks or none.
fn allocate_blocks(device: &ash::Device, sizes: &[u64]) -> VkResult<Vec<vk::DeviceMemory>> {
    let mut blocks = Vec::new();
    for size in sizes {
        // SAFETY: the device is alive, and every GPU has the memory type 0.
        let block = unsafe { device.allocate_memory(&vk::MemoryAllocateInfo::default().allocation_size(*size), None) };
        blocks.push(block.inspect_err(|_| free_blocks(device, &blocks))?);
    }
    Ok(blocks)
}

fn free_blocks(device: &ash::Device, blocks: &[vk::DeviceMemory]) {
    // SAFETY: nothing uses the blocks.
    blocks.iter().for_each(|block| unsafe { device.free_memory(*block, None) });
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let gpu = mofette::Gpu::new();
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    // SAFETY: the arguments are valid.
    let (instance, device) = unsafe {
        let instance = gpu.entry().create_instance(&Default::default(), None)?;
        let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
        (instance.clone(), instance.create_device(instance.enumerate_physical_devices()?[0], &info, None)?)
    };

    for nth in 1.. {
        gpu.clear_faults();
        gpu.inject(&format!("device-oom:at={nth}"))?;
        let outcome =
            allocate_blocks(&device, &[1 << 20, 4 << 20, 16 << 20]).map(|blocks| free_blocks(&device, &blocks));
        gpu.assert_clean();
        if outcome.is_ok() {
            break;
        }
    }
    assert_eq!(gpu.faults_injected(), 3);
    println!("each of {} failed allocations left nothing behind", gpu.faults_injected());

    // SAFETY: nothing is left that uses them.
    unsafe {
        device.destroy_device(None);
        instance.destroy_instance(None);
    }
    Ok(())
}
