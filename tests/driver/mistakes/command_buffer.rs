//! Command pools and the life of a command buffer.

use crate::support::Rig;
use ash::vk::{self, CommandBufferLevel as Level, CommandBufferUsageFlags as Usage};

fn pool(rig: &Rig, info: vk::CommandPoolCreateInfo) -> ash::prelude::VkResult<vk::CommandPool> {
    unsafe { rig.create_command_pool(&info, None) }
}

fn pending(rig: &Rig, commands: vk::CommandBuffer) -> vk::CommandBuffer {
    rig.submit(commands).unwrap();
    commands
}

#[test]
fn pools() {
    let rig = Rig::new();
    let info = vk::CommandPoolCreateInfo::default();
    rig.expect("vkCreateCommandPool-queueFamilyIndex-01937", || pool(&rig, info.queue_family_index(3)).unwrap_err());
    rig.expect("VkCommandPoolCreateInfo-flags-02860", || pool(&rig, info.flags(vk::CommandPoolCreateFlags::PROTECTED)));
    unsafe {
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let device = rig
            .instance
            .create_device(rig.physical_device, &vk::DeviceCreateInfo::default().queue_create_infos(&queues), None)
            .unwrap();
        rig.expect("vkCreateCommandPool-queueFamilyIndex-01937", || {
            device.destroy_command_pool(device.create_command_pool(&info.queue_family_index(1), None).unwrap(), None)
        });
        device.destroy_device(None);

        let commands = pending(&rig, rig.record(|_| {}));
        rig.expect("vkResetCommandPool-commandPool-00040", || rig.reset_command_pool(rig.pool, Default::default()));
        rig.expect("vkResetCommandBuffer-commandBuffer-00045", || {
            rig.reset_command_buffer(commands, Default::default())
        });
        rig.expect("vkFreeCommandBuffers-pCommandBuffers-00047", || {
            rig.free_command_buffers(rig.pool, &[vk::CommandBuffer::null(), commands])
        });
        rig.expect("vkFreeCommandBuffers-pCommandBuffers-00048", || rig.free_command_buffers(rig.pool, &[commands]));
        rig.expect("vkFreeCommandBuffers-pCommandBuffers-parent", || {
            rig.free_command_buffers(rig.pool, &[rig.begin_on_family(0)])
        });
        rig.expect("vkResetCommandBuffer-commandBuffer-00046", || {
            rig.reset_command_buffer(rig.begin_on_family(0), Default::default())
        });
        pending(&rig, rig.record(|_| {}));
        rig.expect("vkDestroyCommandPool-commandPool-00041", || rig.destroy_command_pool(rig.pool, None));
    }
}

#[test]
fn beginning_and_ending() {
    let rig = Rig::bare();
    let begin = |commands, info: vk::CommandBufferBeginInfo| unsafe { rig.begin_command_buffer(commands, &info) };
    let plain = vk::CommandBufferBeginInfo::default();
    let fresh = |level| rig.command_buffer(rig.pool, level);
    rig.expect("vkBeginCommandBuffer-commandBuffer-00049", || begin(rig.begin(), plain));
    rig.expect("vkBeginCommandBuffer-commandBuffer-00049", || begin(pending(&rig, rig.record(|_| {})), plain));
    let once = rig.begin_on_family(0);
    unsafe { rig.end_command_buffer(once) }.unwrap();
    rig.expect("vkBeginCommandBuffer-commandBuffer-00050", || begin(once, plain));
    rig.expect("vkBeginCommandBuffer-commandBuffer-00051", || begin(fresh(Level::SECONDARY), plain));
    rig.expect("vkBeginCommandBuffer-commandBuffer-02840", || {
        begin(fresh(Level::PRIMARY), plain.flags(Usage::ONE_TIME_SUBMIT | Usage::SIMULTANEOUS_USE))
    });
    begin(fresh(Level::PRIMARY), vk::CommandBufferBeginInfo { p_inheritance_info: std::ptr::dangling(), ..plain })
        .unwrap();
    let nothing = vk::CommandBufferInheritanceInfo::default();
    let inherit =
        |ids, inheritance| rig.expect_all(ids, || begin(fresh(Level::SECONDARY), plain.inheritance_info(&inheritance)));
    inherit(&["VkCommandBufferInheritanceInfo-occlusionQueryEnable-00056"], nothing.occlusion_query_enable(true));
    inherit(
        &["VkCommandBufferInheritanceInfo-pipelineStatistics-00058"],
        nothing.pipeline_statistics(vk::QueryPipelineStatisticFlags::CLIPPING_PRIMITIVES),
    );
    inherit(
        &["VkCommandBufferInheritanceInfo-queryFlags-02788", "vkBeginCommandBuffer-commandBuffer-00052"],
        nothing.query_flags(vk::QueryControlFlags::PRECISE),
    );
    rig.expect("vkEndCommandBuffer-commandBuffer-00059", || unsafe { rig.end_command_buffer(fresh(Level::PRIMARY)) });
}

#[test]
fn commands_in_the_wrong_place() {
    let rig = Rig::new();
    unsafe {
        rig.expect("vkCmdSetDeviceMask-commandBuffer-recording", || rig.cmd_set_device_mask(rig.record(|_| {}), 1));
        rig.expect("vkCmdDispatch-commandBuffer-cmdpool", || rig.cmd_dispatch(rig.begin_on_family(2), 1, 1, 1));
        rig.expect("vkCmdDraw-renderpass", || rig.cmd_draw(rig.begin(), 3, 1, 0, 0));
        rig.expect("vkCmdExecuteCommands-bufferlevel", || {
            rig.record_secondary(Usage::empty(), |commands| rig.cmd_execute_commands(commands, &[commands]))
        });
    }
}

#[test]
fn executing_secondaries() {
    let rig = Rig::new();
    let secondary = || rig.record_secondary(Usage::empty(), |_| {});
    let execute = |secondaries: &[vk::CommandBuffer]| {
        rig.record(|commands| unsafe { rig.cmd_execute_commands(commands, secondaries) })
    };
    rig.expect("vkCmdExecuteCommands-pCommandBuffers-00088", || execute(&[rig.record(|_| {})]));
    rig.expect("vkCmdExecuteCommands-pCommandBuffers-00088", || {
        rig.record(|commands| unsafe { rig.cmd_execute_commands(commands, &[commands]) })
    });
    rig.expect("vkCmdExecuteCommands-pCommandBuffers-00089", || {
        execute(&[rig.command_buffer(rig.pool, Level::SECONDARY)])
    });
    rig.expect("vkCmdExecuteCommands-pCommandBuffers-00094", || unsafe {
        rig.cmd_execute_commands(rig.begin_on_family(1), &[secondary()])
    });
    rig.expect("vkCmdExecuteCommands-pCommandBuffers-00092", || execute(&[secondary(); 2]));
    execute(&[rig.record_secondary(Usage::SIMULTANEOUS_USE, |_| {}); 2]);

    let shared = secondary();
    let first = execute(&[shared]);
    let second = execute(&[shared]);
    pending(&rig, first);
    rig.expect("vkCmdExecuteCommands-pCommandBuffers-00091", || execute(&[shared]));
    rig.expect("vkQueueSubmit-pCommandBuffers-00073", || rig.submit(second));
    rig.wait_idle();
    unsafe { rig.reset_command_buffer(shared, Default::default()) }.unwrap();
    rig.expect("vkQueueSubmit-pCommandBuffers-00072", || rig.submit(first));
}
