//! The contents of a command buffer. A submission keeps them, whatever becomes of the command buffer.

use super::Command;
use crate::handle::Object;
use crate::objects::descriptor::DescriptorSet;
use crate::objects::pass::Outline;
use crate::report::{Reporter, Result};
use ash::vk;
use mofette_registry::CommandInfo;
use mofette_stacks::Stack;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Default)]
pub struct Recording {
    pub usage: vk::CommandBufferUsageFlags,
    /// Everything that the steps use. An object can be listed more than once.
    pub resources: Vec<Arc<dyn Object>>,
    /// The sets that were bound, with their revisions then.
    pub descriptor_sets: Vec<(Arc<DescriptorSet>, u64)>,
    pub outline: Outline,
    pub(super) cost: u64,
    steps: Vec<Step>,
    secondaries: Vec<Secondary>,
    /// The command buffer was reset or freed, or its one submission is used up.
    outdated: AtomicBool,
}

pub struct Step {
    pub provenance: Provenance,
    pub command: Command,
}

/// Where a command was recorded. What its execution finds is reported in that name.
#[derive(Clone, Copy)]
pub struct Provenance {
    pub call: &'static CommandInfo,
    pub stack: Option<Stack>,
}

/// A secondary command buffer, as it was when a primary one took it in.
pub struct Secondary {
    pub command_buffer: Arc<dyn Object>,
    pub recording: Arc<Recording>,
    /// How many of the primary's own steps come before it.
    position: usize,
}

/// How far a queue has come in a recording.
#[derive(Clone, Copy, Default)]
pub(super) struct Cursor {
    step: usize,
    secondary: usize,
    step_of_secondary: usize,
}

/// A step, and the secondary command buffer that it is from.
pub(super) struct ReachedStep<'a> {
    pub step: &'a Step,
    pub secondary: Option<&'a Secondary>,
}

impl Provenance {
    /// The call that is in progress.
    #[inline]
    pub fn of(reporter: &Reporter) -> Self {
        Self { call: reporter.context.command, stack: reporter.place() }
    }
}

/// Equal for two calls from one place in the application's code, if stacks are kept.
impl PartialEq for Provenance {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.call, other.call) && self.stack == other.stack
    }
}

impl Eq for Provenance {}

impl Hash for Provenance {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::ptr::hash(self.call, state);
        self.stack.hash(state);
    }
}

impl Recording {
    #[inline]
    pub fn push(&mut self, step: Step) {
        self.cost = self.cost.saturating_add(step.command.work().cost());
        self.steps.push(step);
    }

    /// Comes before each command.
    #[inline]
    pub fn make_room(&mut self, reporter: &Reporter) -> Result<()> {
        reporter.need_room(0)?;
        reporter.need_room_in(&mut self.steps)?;
        reporter.need_room_in(&mut self.resources)
    }

    /// `recording` has no secondaries of its own.
    pub fn push_secondary(&mut self, command_buffer: Arc<dyn Object>, recording: Arc<Self>) {
        self.cost = self.cost.saturating_add(recording.cost);
        self.secondaries.push(Secondary { command_buffer, recording, position: self.steps.len() });
    }

    pub fn secondaries(&self) -> &[Secondary] {
        &self.secondaries
    }

    /// The step at the cursor, which moves on. Those of secondary command buffers come in their places.
    #[inline]
    pub(super) fn next_step(&self, cursor: &mut Cursor) -> Option<ReachedStep<'_>> {
        while let Some(secondary) = self.secondaries.get(cursor.secondary).filter(|it| it.position == cursor.step) {
            if let Some(step) = secondary.recording.steps.get(cursor.step_of_secondary) {
                cursor.step_of_secondary += 1;
                return Some(ReachedStep { step, secondary: Some(secondary) });
            }
            cursor.secondary += 1;
            cursor.step_of_secondary = 0;
        }
        let step = self.steps.get(cursor.step)?;
        cursor.step += 1;
        Some(ReachedStep { step, secondary: None })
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
        self.secondaries.iter().for_each(|secondary| secondary.recording.note_submitted());
    }
}
