//! The checks `hazards`, `ownership` and `excess-barriers`. Each mistake runs beside its corrected twin.

mod aliases;
mod barriers;
mod excess;
mod messages;
mod passes;
mod queues;
mod shaders;

use crate::support::{Buffer, Image, Message, Rig, isolated};
use ash::vk::{self, AccessFlags2 as Access, CommandBuffer, PipelineStageFlags2 as Stage};

pub const READ_AFTER_WRITE: &str = "MOFETTE-hazard-read-after-write";
pub const WRITE_AFTER_READ: &str = "MOFETTE-hazard-write-after-read";
pub const WRITE_AFTER_WRITE: &str = "MOFETTE-hazard-write-after-write";

/// One side of a barrier.
#[derive(Clone, Copy)]
pub struct Side(pub Stage, pub Access);

pub const NOTHING: Side = Side(Stage::NONE, Access::NONE);
pub const EVERYTHING: Side = Side(Stage::ALL_COMMANDS, Access::from_raw(0x18000));
pub const TRANSFER_WRITE: Side = Side(Stage::TRANSFER, Access::TRANSFER_WRITE);
pub const TRANSFER_READ: Side = Side(Stage::TRANSFER, Access::TRANSFER_READ);
const SHADER_WRITE: Side = Side(Stage::COMPUTE_SHADER, Access::SHADER_WRITE);
const SHADER_READ: Side = Side(Stage::COMPUTE_SHADER, Access::SHADER_READ);
const COLOR_WRITE: Side = Side(Stage::COLOR_ATTACHMENT_OUTPUT, Access::COLOR_ATTACHMENT_WRITE);

/// Gives a barrier of the newer form its two sides.
macro_rules! sided {
    ($barrier:expr, $source:expr, $target:expr) => {
        $barrier
            .src_stage_mask($source.0)
            .src_access_mask($source.1)
            .dst_stage_mask($target.0)
            .dst_access_mask($target.1)
    };
}
pub(crate) use sided;

/// Runs a test in its own process, with the checks on.
pub fn checked(test: impl FnOnce()) {
    isolated(&[("MOFETTE_CHECKS", "hazards,ownership"), ("MOFETTE_REPEATS", "0")], test);
}

/// Runs a case without its mistake, which has to be silent, and with it. Each gets a device of its own.
#[track_caller]
pub fn twins(id: &str, case: impl Fn(&Rig, bool)) -> Message {
    let rig = Rig::new();
    case(&rig, false);
    rig.wait_idle();
    rig.assert_no_errors();
    let rig = Rig::new();
    rig.expect(id, || {
        case(&rig, true);
        rig.wait_idle();
    })
}

impl Rig {
    pub fn barrier(&self, commands: CommandBuffer, source: Side, target: Side) {
        let barriers = [sided!(vk::MemoryBarrier2::default(), source, target)];
        unsafe { self.cmd_pipeline_barrier2(commands, &vk::DependencyInfo::default().memory_barriers(&barriers)) };
    }

    fn barrier_on_buffer(&self, commands: CommandBuffer, barrier: vk::BufferMemoryBarrier2) {
        let barriers = [barrier];
        unsafe {
            self.cmd_pipeline_barrier2(commands, &vk::DependencyInfo::default().buffer_memory_barriers(&barriers))
        };
    }

    pub fn barrier_on_image(&self, commands: CommandBuffer, barrier: vk::ImageMemoryBarrier2) {
        let barriers = [barrier];
        unsafe {
            self.cmd_pipeline_barrier2(commands, &vk::DependencyInfo::default().image_memory_barriers(&barriers))
        };
    }

    fn fill_all(&self, commands: CommandBuffer, buffer: &Buffer) {
        unsafe { self.cmd_fill_buffer(commands, buffer.handle, 0, vk::WHOLE_SIZE, 1) };
    }

    /// Copies it to a buffer that nothing else touches.
    fn read_all(&self, commands: CommandBuffer, buffer: &Buffer) {
        let region = vk::BufferCopy::default().size(buffer.size);
        unsafe { self.cmd_copy_buffer(commands, buffer.handle, self.buffer(buffer.size).handle, &[region]) };
    }

    pub fn clear_all(&self, commands: CommandBuffer, image: &Image) {
        let layout = vk::ImageLayout::GENERAL;
        unsafe { self.cmd_clear_color_image(commands, image.handle, layout, &Default::default(), &[image.whole()]) };
    }

    /// Copies a level to a buffer that nothing else touches.
    fn read_level(&self, commands: CommandBuffer, image: &Image, aspect: vk::ImageAspectFlags, level: u32) {
        let target = self.buffer(4096).handle;
        let regions = [image.buffer_copy(aspect, level)];
        unsafe { self.cmd_copy_image_to_buffer(commands, image.handle, vk::ImageLayout::GENERAL, target, &regions) };
    }

    fn read_color(&self, commands: CommandBuffer, image: &Image) {
        self.read_level(commands, image, vk::ImageAspectFlags::COLOR, 0);
    }

    /// Submits to the first queue of a family, with semaphores in their stages.
    pub fn submit_staged(
        &self,
        family: u32,
        waits: &[vk::SemaphoreSubmitInfo],
        signals: &[vk::SemaphoreSubmitInfo],
        record: impl FnOnce(CommandBuffer),
    ) {
        let commands = self.begin_on_family(family);
        record(commands);
        let infos = [vk::CommandBufferSubmitInfo::default().command_buffer(commands)];
        let info = vk::SubmitInfo2::default().wait_semaphore_infos(waits).signal_semaphore_infos(signals);
        unsafe {
            self.end_command_buffer(commands).unwrap();
            let queue = self.get_device_queue(family, 0);
            self.queue_submit2(queue, &[info.command_buffer_infos(&infos)], vk::Fence::null()).unwrap();
        }
    }
}

pub fn staged(semaphore: vk::Semaphore, stages: Stage) -> vk::SemaphoreSubmitInfo<'static> {
    vk::SemaphoreSubmitInfo::default().semaphore(semaphore).stage_mask(stages)
}

fn on_buffer(buffer: &Buffer, source: Side, target: Side) -> vk::BufferMemoryBarrier2<'static> {
    sided!(vk::BufferMemoryBarrier2::default().buffer(buffer.handle).size(vk::WHOLE_SIZE), source, target)
}
