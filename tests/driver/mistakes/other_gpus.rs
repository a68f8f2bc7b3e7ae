//! Mistakes that the default GPU leaves no room for.

use crate::support::{Options, Rig};
use ash::vk;

#[test]
fn a_device_group_across_two_gpus() {
    let gpu = mofette::Gpu::builder().profile("discrete,mobile").build().unwrap();
    let rig = Rig::with(Options { entry: gpu.entry(), ..Options::default() });
    let both = unsafe { rig.instance.enumerate_physical_devices() }.unwrap();
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    let create = |members| unsafe {
        let mut group = vk::DeviceGroupDeviceCreateInfo::default().physical_devices(members);
        rig.instance.create_device(
            both[0],
            &vk::DeviceCreateInfo::default().queue_create_infos(&queues).push_next(&mut group),
            None,
        )
    };
    rig.expect("VkDeviceGroupDeviceCreateInfo-pPhysicalDevices-00376", || create(&both));
    rig.expect("VkDeviceGroupDeviceCreateInfo-physicalDeviceCount-00377", || create(&both[1..]));
}

#[test]
fn a_buffer_in_lazily_allocated_memory() {
    let gpu = mofette::Gpu::builder().profile("mobile").build().unwrap();
    let rig = Rig::with(Options { entry: gpu.entry(), ..Options::default() });
    let (buffer, memory) = (rig.unbound_buffer(64, vk::BufferUsageFlags::TRANSFER_DST), rig.allocate(64, 1).unwrap());
    rig.expect("vkBindBufferMemory-memory-01035", || unsafe { rig.bind_buffer_memory(buffer, memory, 0) });
}

#[test]
fn a_timestamp_on_a_queue_with_no_clock() {
    let rig =
        Rig::with_profile("queue_families = [{ flags = ['graphics', 'compute'], count = 1, timestamp_bits = 0 }]");
    let info = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::TIMESTAMP).query_count(1);
    rig.expect("vkCmdWriteTimestamp-timestampValidBits-00829", || unsafe {
        rig.cmd_write_timestamp(
            rig.begin(),
            vk::PipelineStageFlags::TRANSFER,
            rig.create_query_pool(&info, None).unwrap(),
            0,
        );
    });
}

#[test]
fn timeline_values_too_far_ahead() {
    let rig = Rig::with_profile("limits.maxTimelineSemaphoreValueDifference = 2147483647");
    let (timeline, far) = (rig.timeline(0), 1 << 32);
    rig.expect("VkSubmitInfo2-semaphore-03884", || {
        rig.submit_with(rig.queue, &[(timeline, far)], &[], &[], vk::Fence::null())
    });
    rig.expect("VkSemaphoreSignalInfo-value-03260", || rig.signal(timeline, far));
    rig.expect("VkSubmitInfo2-semaphore-03883", || {
        rig.submit_with(rig.queue, &[], &[], &[(timeline, 2 * far)], vk::Fence::null())
    });
}
