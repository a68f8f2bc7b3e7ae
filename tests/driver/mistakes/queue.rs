//! Submissions, fences, semaphores and events.

use crate::support::Rig;
use ash::vk::{self, PipelineStageFlags as Stages};

const NO_FENCE: vk::Fence = vk::Fence::null();

fn submit(rig: &Rig, info: vk::SubmitInfo) -> ash::prelude::VkResult<()> {
    unsafe { rig.queue_submit(rig.queue, &[info], NO_FENCE) }
}

#[test]
fn command_buffers() {
    let rig = Rig::new();
    let commands = rig.record(|_| {});
    rig.expect("vkQueueSubmit-pCommandBuffers-00071", || {
        submit(&rig, vk::SubmitInfo::default().command_buffers(&[commands; 2]))
    });
    rig.expect("vkQueueSubmit2-commandBuffer-03875", || rig.submit_with(rig.queue, &[], &[commands], &[], NO_FENCE));
    rig.expect("VkSubmitInfo-pCommandBuffers-00075", || rig.submit(rig.record_secondary(Default::default(), |_| {})));
    rig.expect("vkQueueSubmit2-commandBuffer-03878", || {
        rig.submit_with(unsafe { rig.get_device_queue(1, 0) }, &[], &[rig.record(|_| {})], &[], NO_FENCE)
    });
    rig.wait_idle();
    unsafe {
        rig.begin_command_buffer(
            commands,
            &vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT),
        )
        .unwrap();
        rig.end_command_buffer(commands).unwrap();
        rig.submit(commands).unwrap();
        rig.wait_idle();
        assert!(
            rig.expect("vkQueueSubmit-pCommandBuffers-00070", || rig.submit(commands)).text.contains("one submission")
        );
    }
}

#[test]
fn a_recording_that_lost_a_resource_is_left_out_and_the_fence_still_signals() {
    let rig = Rig::new();
    let buffer = rig.buffer(4);
    let fence = rig.fence();
    rig.name(buffer.memory, "gone");
    let commands = rig.record(|commands| unsafe { rig.cmd_fill_buffer(commands, buffer.handle, 0, 4, 1) });
    unsafe { rig.free_memory(buffer.memory, None) };
    let message = rig.expect("vkQueueSubmit2-commandBuffer-03874", || {
        rig.submit_with(rig.queue, &[], &[commands], &[], fence).unwrap_err()
    });
    assert!(message.text.contains("\"gone\", which has been destroyed"), "{}", message.text);
    unsafe { rig.wait_for_fences(&[fence], true, u64::MAX) }.unwrap();
}

#[test]
fn fences() {
    let rig = Rig::new();
    let fence = rig.fence();
    let again = || unsafe { rig.queue_submit(rig.queue, &[], fence) };
    again().unwrap();
    rig.expect("vkQueueSubmit-fence-00064", again);
    rig.wait_idle();
    rig.expect("vkQueueSubmit-fence-00063", again);
    unsafe {
        rig.expect("vkResetFences-pFences-01123", || rig.reset_fences(&[fence]));
        rig.expect("vkDestroyFence-fence-01120", || rig.destroy_fence(fence, None));
        let mut export =
            vk::ExportFenceCreateInfo::default().handle_types(vk::ExternalFenceHandleTypeFlags::OPAQUE_WIN32);
        rig.expect("VkExportFenceCreateInfo-handleTypes-01446", || {
            rig.create_fence(&vk::FenceCreateInfo::default().push_next(&mut export), None)
        });
    }
}

#[test]
fn binary_semaphores() {
    let rig = Rig::new();
    let semaphores = [rig.semaphore()];
    let info = vk::SubmitInfo::default();
    let wait_at = |stage| submit(&rig, info.wait_semaphores(&semaphores).wait_dst_stage_mask(&[stage]));
    rig.expect("vkQueueSubmit-pWaitSemaphores-03238", || wait_at(Stages::TRANSFER));
    rig.wait_idle();
    submit(&rig, info.signal_semaphores(&semaphores)).unwrap();
    rig.expect("vkQueueSubmit-pSignalSemaphores-00067", || submit(&rig, info.signal_semaphores(&semaphores)));
    rig.expect("VkSubmitInfo-pWaitDstStageMask-00078", || wait_at(Stages::HOST));
    rig.expect("VkSemaphoreSignalInfo-semaphore-03257", || rig.signal(semaphores[0], 1));
    unsafe {
        rig.expect("vkDestroySemaphore-semaphore-01137", || rig.destroy_semaphore(semaphores[0], None));
        let plain = vk::SemaphoreCreateInfo::default();
        let mut valued = vk::SemaphoreTypeCreateInfo::default().initial_value(1);
        rig.expect("VkSemaphoreTypeCreateInfo-semaphoreType-03279", || {
            rig.create_semaphore(&plain.push_next(&mut valued), None)
        });
        let mut export =
            vk::ExportSemaphoreCreateInfo::default().handle_types(vk::ExternalSemaphoreHandleTypeFlags::OPAQUE_WIN32);
        rig.expect("VkExportSemaphoreCreateInfo-handleTypes-01124", || {
            rig.create_semaphore(&plain.push_next(&mut export), None)
        });
    }
}

#[test]
fn timeline_semaphores() {
    let rig = Rig::new();
    let timeline = rig.timeline(5);
    let gate = rig.timeline(0);
    let semaphores = [timeline];
    let info = vk::SubmitInfo::default();
    let mut values = vk::TimelineSemaphoreSubmitInfo::default();
    rig.expect("VkSubmitInfo-pWaitSemaphores-03239", || submit(&rig, info.signal_semaphores(&semaphores)));
    rig.expect("VkSubmitInfo-pNext-03241", || submit(&rig, info.signal_semaphores(&semaphores).push_next(&mut values)));
    rig.expect("VkSubmitInfo-pNext-03240", || {
        submit(&rig, info.wait_semaphores(&semaphores).wait_dst_stage_mask(&[Stages::TRANSFER]).push_next(&mut values))
    });
    rig.expect("VkSemaphoreSignalInfo-value-03258", || rig.signal(timeline, 5));
    rig.expect("VkSubmitInfo2-semaphore-03882", || rig.submit_with(rig.queue, &[], &[], &[(timeline, 5)], NO_FENCE));
    rig.submit_with(rig.queue, &[(gate, 1)], &[], &[(timeline, 7)], NO_FENCE).unwrap();
    rig.expect("VkSemaphoreSignalInfo-value-03259", || rig.signal(timeline, 8));
    rig.expect("VkSubmitInfo2-semaphore-03882", || (rig.signal(gate, 1), rig.wait_idle()));
    assert_eq!(unsafe { rig.get_semaphore_counter_value(timeline) }, Ok(8));
}

#[test]
fn device_groups_and_protection() {
    let rig = Rig::new();
    let info = vk::SubmitInfo::default();
    let group = vk::DeviceGroupSubmitInfo::default();
    let with =
        |ids, mut group: vk::DeviceGroupSubmitInfo| rig.expect_all(ids, || submit(&rig, info.push_next(&mut group)));
    with(
        &[
            "VkDeviceGroupSubmitInfo-waitSemaphoreCount-00082",
            "VkDeviceGroupSubmitInfo-pWaitSemaphoreDeviceIndices-00085",
        ],
        group.wait_semaphore_device_indices(&[1]),
    );
    with(&["VkDeviceGroupSubmitInfo-commandBufferCount-00083"], group.command_buffer_device_masks(&[1]));
    with(&["VkDeviceGroupSubmitInfo-signalSemaphoreCount-00084"], group.signal_semaphore_device_indices(&[0]));
    rig.expect("vkQueueSubmit-queue-06448", || {
        submit(&rig, info.push_next(&mut vk::ProtectedSubmitInfo::default().protected_submit(true)))
    });
    rig.expect("vkQueueBindSparse-queuetype", || unsafe { rig.queue_bind_sparse(rig.queue, &[], NO_FENCE) });
}

#[test]
fn events() {
    let rig = Rig::new();
    let old = rig.event();
    let new = rig.event();
    let nothing = vk::DependencyInfo::default();
    unsafe {
        let device_only =
            rig.create_event(&vk::EventCreateInfo::default().flags(vk::EventCreateFlags::DEVICE_ONLY), None).unwrap();
        rig.expect("vkSetEvent-event-03941", || rig.set_event(device_only));
        rig.run(|commands| {
            (rig.cmd_set_event(commands, old, Stages::TRANSFER), rig.cmd_set_event2(commands, new, &nothing)).1
        });
        rig.expect("vkCmdWaitEvents-pEvents-03847", || {
            rig.run(|commands| rig.cmd_wait_events(commands, &[new], Stages::TRANSFER, Stages::TRANSFER, &[], &[], &[]))
        });
        rig.expect("vkCmdWaitEvents2-pEvents-03837", || {
            rig.run(|commands| rig.cmd_wait_events2(commands, &[old], &[nothing]))
        });
        rig.expect("vkCmdSetEvent-stageMask-01149", || rig.cmd_set_event(rig.begin(), old, Stages::HOST));
        rig.expect("vkCmdSetEvent2-dependencyFlags-03825", || {
            rig.cmd_set_event2(rig.begin(), new, &nothing.dependency_flags(vk::DependencyFlags::BY_REGION))
        });
    }
}

#[test]
fn a_batch_that_signals_no_more_than_it_waits_for() {
    let rig = Rig::new();
    let timeline = rig.timeline(2);
    let submit = |value| rig.submit_with(rig.queue, &[(timeline, 2)], &[], &[(timeline, value)], vk::Fence::null());
    rig.expect_each("VkSubmitInfo2-semaphore-03881 VkSubmitInfo2-semaphore-03882", || submit(2));
    submit(3).unwrap();
}
