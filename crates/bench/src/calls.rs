//! Workloads in which the cost of the calls counts.

use crate::client::{Client, Measured, fastest, once, random_floats};
use anyhow::Result;
use ash::vk;

pub fn start(_: u32) -> Result<Measured> {
    let seconds = once(|| {
        let client = Client::new()?;
        // SAFETY: children go before their parents.
        unsafe {
            client.destroy_command_pool(client.pool, None);
            client.destroy_device(None);
            client.instance.destroy_instance(None);
        }
        Ok(())
    })?;
    Ok(Measured { seconds, checksum: 1.0 })
}

/// Keeps 400 mapped buffers of up to 64 KiB alive, and replaces each 25 times in random order.
pub fn allocations(scale: u32) -> Result<Measured> {
    let client = Client::new()?;
    let mut random = fastrand::Rng::with_seed(2);
    let mut live = (0..400 * scale).map(|_| client.buffer(random.usize(1..=65536))).collect::<Result<Vec<_>>>()?;
    let seconds = fastest(|| {
        (0..25 * live.len()).try_for_each(|_| {
            let old = live.swap_remove(random.usize(..live.len()));
            // SAFETY: the device never used it.
            unsafe {
                client.destroy_buffer(old.handle, None);
                client.free_memory(old.memory, None);
            }
            client.buffer(random.usize(1..=65536)).map(|new| live.push(new))
        })
    })?;
    Ok(Measured { seconds, checksum: 1.0 })
}

/// Allocates and fills 5,000 sets of eight buffers, and resets their pool.
pub fn descriptors(scale: u32) -> Result<Measured> {
    let client = Client::new()?;
    let sets = 5000 * scale;
    let ty = vk::DescriptorType::STORAGE_BUFFER;
    let binding = [vk::DescriptorSetLayoutBinding::default()
        .descriptor_type(ty)
        .descriptor_count(8)
        .stage_flags(vk::ShaderStageFlags::COMPUTE)];
    let infos = [vk::DescriptorBufferInfo::default().buffer(client.buffer(256)?.handle).range(256); 8];
    let sizes = [vk::DescriptorPoolSize { ty, descriptor_count: 8 * sets }];
    // SAFETY: valid calls, on sets that the device never uses.
    unsafe {
        let layouts = [client
            .create_descriptor_set_layout(&vk::DescriptorSetLayoutCreateInfo::default().bindings(&binding), None)?];
        let pool = client
            .create_descriptor_pool(&vk::DescriptorPoolCreateInfo::default().max_sets(sets).pool_sizes(&sizes), None)?;
        let seconds = fastest(|| {
            for _ in 0..sets {
                let set = client.allocate_descriptor_sets(
                    &vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool).set_layouts(&layouts),
                )?[0];
                client.update_descriptor_sets(
                    &[vk::WriteDescriptorSet::default().dst_set(set).descriptor_type(ty).buffer_info(&infos)],
                    &[],
                );
            }
            Ok(client.reset_descriptor_pool(pool, Default::default())?)
        })?;
        Ok(Measured { seconds, checksum: 1.0 })
    }
}

/// A thousand round trips with one small update each.
pub fn submissions(_: u32) -> Result<Measured> {
    let client = Client::new()?;
    let target = client.buffer(4000)?;
    let update = |index: u32| {
        // SAFETY: each update lies inside the buffer.
        client.run(|commands| unsafe {
            client.cmd_update_buffer(commands, target.handle, u64::from(index) * 4, &index.to_ne_bytes())
        })
    };
    Ok(Measured { seconds: fastest(|| (0..1000).try_for_each(update))?, checksum: target.checksum::<u32>() })
}

/// One copy of 64 MiB.
pub fn transfer(_: u32) -> Result<Measured> {
    let client = Client::new()?;
    let source = client.buffer_of(&random_floats(16 << 20))?;
    let target = client.buffer(64 << 20)?;
    let regions = [vk::BufferCopy::default().size(64 << 20)];
    let seconds = fastest(|| {
        // SAFETY: both buffers have that size.
        client.run(|commands| unsafe { client.cmd_copy_buffer(commands, source.handle, target.handle, &regions) })
    })?;
    Ok(Measured { seconds, checksum: target.checksum::<f32>() })
}
