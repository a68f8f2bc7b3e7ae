//! `VkQueue`.

use super::Engine;
use crate::handle::{Entry, Object, ObjectBase};
use ash::vk;
use std::sync::Arc;

pub struct Queue {
    pub base: ObjectBase,
    /// Its device.
    pub parent: Entry,
    pub engine: Arc<Engine>,
    pub family: u32,
    pub flags: vk::QueueFlags,
    /// Its position among all queues of the device.
    pub line: usize,
}

object!(Queue, vk::Queue);

impl Object for Queue {
    fn is_owned(&self) -> bool {
        true
    }
}
