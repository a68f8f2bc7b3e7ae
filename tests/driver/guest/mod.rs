//! The driver inside a process that has habits of its own.

mod floats;
mod forks;
mod growth;
mod long_work;
mod refused_memory;
mod threads;

use crate::support::{Buffer, Rig};
use ash::vk;

/// A timeout under an hour, with which a waiting thread leaves the work to the driver's.
const A_MINUTE: u64 = 60_000_000_000;

impl Rig {
    /// Fills a buffer on the driver's own threads, which it starts if need be.
    fn fill_on_driver_threads(&self, word: u32) -> Buffer {
        let buffer = self.buffer(4 << 20);
        let fill = |commands| unsafe { self.cmd_fill_buffer(commands, buffer.handle, 0, vk::WHOLE_SIZE, word) };
        let fence = self.fence();
        self.submit_with(self.queue, &[], &[self.record(fill)], &[], fence).unwrap();
        unsafe { self.wait_for_fences(&[fence], true, A_MINUTE) }.unwrap();
        assert_eq!(unsafe { buffer.mapped.cast::<u32>().read() }, word);
        buffer
    }

    fn await_value(&self, semaphore: vk::Semaphore, value: u64) -> ash::prelude::VkResult<()> {
        let semaphores = [semaphore];
        let values = [value];
        unsafe { self.wait_semaphores(&vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&values), !0) }
    }
}
