//! The contents of a command buffer. A submission keeps them, whatever becomes of the command buffer.

use super::{Command, CommandBuffer};
use crate::descriptor::DescriptorSet;
use crate::object::Object;
use crate::registry::CommandInfo;
use ash::vk;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Default)]
pub struct Recording {
    pub usage: vk::CommandBufferUsageFlags,
    pub steps: Vec<Step>,
    /// Everything that the steps use. An object can be listed more than once.
    pub resources: Vec<Arc<dyn Object>>,
    /// The secondary command buffers whose steps were copied in, as they were then.
    pub secondaries: Vec<(Arc<CommandBuffer>, Arc<Recording>)>,
    /// The sets that were bound, with their revisions then.
    pub descriptor_sets: Vec<(Arc<DescriptorSet>, u64)>,
    pub cost: u64,
    pub outline: crate::pass::Outline,
    /// The command buffer was reset or freed, or its one submission is used up.
    outdated: AtomicBool,
}

#[derive(Clone)]
pub struct Step {
    /// The call that recorded it.
    pub origin: &'static CommandInfo,
    pub command: Arc<dyn Command>,
}

impl Recording {
    pub fn push(&mut self, step: Step) {
        self.cost = self.cost.saturating_add(step.command.cost());
        self.steps.push(step);
    }

    pub fn is_outdated(&self) -> bool {
        self.outdated.load(Ordering::Acquire)
    }

    pub fn outdate(&self) {
        self.outdated.store(true, Ordering::Release);
    }

    pub fn allows_simultaneous_use(&self) -> bool {
        self.usage.contains(vk::CommandBufferUsageFlags::SIMULTANEOUS_USE)
    }

    pub fn destroyed_resource(&self) -> Option<&Arc<dyn Object>> {
        self.resources.iter().find(|resource| resource.base().is_destroyed())
    }

    /// Uses up the one submission of this recording and of its secondaries, where they have only one.
    pub fn note_submitted(&self) {
        if self.usage.contains(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT) {
            self.outdate();
        }
        self.secondaries.iter().for_each(|(_, recording)| recording.note_submitted());
    }
}
