//! Command pools.

use super::{CommandBuffer, Recorder};
use crate::call::Call;
use crate::handle::{Allocator, Entry, Object, ObjectBase};
use crate::lock::Lock;
use crate::memory::ObjectStore;
use crate::objects::directory::Directory;
use crate::report::{Ensured, Result};
use ash::vk;
use std::collections::BTreeMap;
use std::sync::Arc;

pub struct CommandPool {
    pub base: ObjectBase,
    pub flags: vk::CommandPoolCreateFlags,
    pub queue_family: u32,
    allocator: Option<Allocator>,
    /// By key, which orders them by age.
    buffers: Lock<BTreeMap<u64, Arc<CommandBuffer>>>,
}

object!(CommandPool, vk::CommandPool);

impl CommandPool {
    pub fn new(base: ObjectBase, info: &vk::CommandPoolCreateInfo, allocator: Option<Allocator>) -> Self {
        Self { base, flags: info.flags, queue_family: info.queue_family_index, allocator, buffers: Lock::default() }
    }

    /// `parent` is the device of the store.
    pub fn allocate(
        self: &Arc<Self>,
        call: &Call,
        store: &ObjectStore,
        directory: Arc<Directory>,
        parent: Entry,
        is_secondary: bool,
    ) -> Result<Arc<CommandBuffer>> {
        let queue_flags = call.profile().queue_families[self.queue_family as usize].queue_flags;
        let ledger = store.ledger.clone().ensured()?;
        let recorder = Lock::new(Recorder::new(ledger, directory, is_secondary, self.queue_family, queue_flags));
        let build = |base| Ok(CommandBuffer { base, parent, pool: self.clone(), is_secondary, recorder });
        let buffer = store.create(call, self.allocator, build)?;
        self.buffers.lock().insert(buffer.base.key.0, buffer.clone());
        Ok(buffer)
    }

    pub fn buffers(&self) -> Vec<Arc<CommandBuffer>> {
        self.buffers.lock().values().cloned().collect()
    }

    pub(super) fn forget(&self, buffer: &ObjectBase) {
        self.buffers.lock().remove(&buffer.key.0);
    }
}

impl Object for CommandPool {
    fn parts(&self) -> Vec<Arc<dyn Object>> {
        self.buffers().into_iter().map(|buffer| buffer as _).collect()
    }
}
