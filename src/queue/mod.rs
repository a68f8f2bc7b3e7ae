//! Queues, the objects that synchronise them, and the scheduler that runs their work.

mod batch;
mod event;
mod fence;
mod ownership;
mod scheduler;
mod semaphore;
mod timeline;

pub use batch::{Batch, Work};
pub use event::{Event, SetEvent, Signal, WaitEvents};
pub use fence::Fence;
pub use ownership::{Releases, Transfer, TransferHalf};
pub use scheduler::{ENDLESS, Scheduler};
pub use semaphore::{Semaphore, SemaphoreValue};
pub use timeline::Point;

use crate::device::Device;
use crate::instance::Instance;
use crate::object::{Dispatchable, Object, ObjectBase};
use ash::vk;
use std::sync::{Arc, OnceLock};

pub struct Queue {
    pub base: ObjectBase,
    pub device: Arc<Device>,
    pub family: u32,
    pub flags: vk::QueueFlags,
    /// Its position among all queues of the device.
    pub line: usize,
}

/// A queue that the device was created with.
pub struct QueueSlot {
    pub family: u32,
    pub index: u32,
    pub handle: OnceLock<vk::Queue>,
}

object!(Queue, vk::Queue);

impl Object for Queue {
    fn is_owned(&self) -> bool {
        true
    }
}

impl Dispatchable for Queue {
    fn family(this: &Arc<Self>) -> (&Arc<Instance>, Option<&Arc<Device>>) {
        Device::family(&this.device)
    }
}
