//! One batch of a submission: wait, run, signal.

use super::{Fence, Point, Queue, SemaphoreValue};
use crate::api::catch_panic;
use crate::call::{Call, Context, ExecutionLabels, Result};
use crate::command::{CommandBuffer, Execution, Recording, Step};
use crate::object::{HasBase, ObjectBase};
use crate::registry::CommandInfo;
use crate::report::{Labels, Notice};
use crate::validate;
use ash::vk;
use mofette_parallel::StandardFloatMode;
use smallvec::SmallVec;
use std::sync::Arc;

pub struct Batch {
    /// From the numbers that recordings have too, to find a command buffer that is listed twice.
    pub number: u64,
    pub waits: Vec<SemaphoreValue>,
    pub work: SmallVec<[Work; 1]>,
    pub signals: Vec<SemaphoreValue>,
    pub fence: Option<Arc<Fence>>,
    /// An application cannot wait for a presentation, so its semaphores do not count as in use.
    pub is_presentation: bool,
    pub(super) queue: Arc<Queue>,
    pub(super) execution: Execution,
    /// What execution found. The application hears it when it learns that the batch is done.
    pub(super) notices: Vec<Notice>,
    origin: &'static CommandInfo,
    queue_labels: Labels,
    /// The next work item, and the next step in it.
    cursor: (usize, usize),
}

pub struct Work {
    /// Work that the queue does by itself, such as presenting, has none.
    pub command_buffer: Option<Arc<CommandBuffer>>,
    pub recording: Arc<Recording>,
}

#[derive(PartialEq, Eq)]
pub(super) enum Progress {
    Finished,
    Paused,
    DeviceLost,
}

impl Batch {
    pub fn new(call: &Call, queue: &Arc<Queue>) -> Box<Self> {
        Box::new(Self {
            number: queue.device.next_holder_number(),
            waits: Vec::new(),
            work: SmallVec::new(),
            signals: Vec::new(),
            fence: None,
            is_presentation: false,
            queue: queue.clone(),
            execution: Execution { submitter: call.context.command.name, ..Execution::default() },
            notices: Vec::new(),
            origin: call.context.command,
            queue_labels: queue.base.labels(),
            cursor: (0, 0),
        })
    }

    pub(super) fn point(&self) -> Point {
        self.execution.point
    }

    pub(super) fn cost(&self) -> u64 {
        self.work.iter().fold(100, |cost, work| work.recording.cost.saturating_add(cost))
    }

    /// Everything that is in use until the application observes the end of the batch.
    pub(super) fn used_objects(&self) -> impl Iterator<Item = &ObjectBase> {
        let semaphores =
            self.waits.iter().filter(|_| !self.is_presentation).chain(&self.signals).map(|point| &point.semaphore.base);
        let command_buffers = self.work.iter().flat_map(|work| &work.command_buffer).map(|buffer| &buffer.base);
        let resources = self.work.iter().flat_map(|work| &work.recording.resources);
        let resources = resources.chain(self.execution.late_uses.values()).map(|resource| resource.base());
        semaphores.chain(self.fence.iter().map(|fence| &fence.base)).chain(command_buffers).chain(resources)
    }

    pub(super) fn can_run(&self) -> bool {
        self.waits.iter().all(SemaphoreValue::is_reached) && self.step_obstacle().is_none()
    }

    /// What keeps the batch from running, in words.
    pub(super) fn obstacle(&self) -> Option<String> {
        let unmet = self.waits.iter().find(|wait| !wait.is_reached());
        unmet.map(SemaphoreValue::to_string).or_else(|| self.step_obstacle())
    }

    fn step_obstacle(&self) -> Option<String> {
        self.work.get(self.cursor.0)?.recording.steps.get(self.cursor.1)?.command.obstacle()
    }

    /// Runs steps until one has to wait. With `distrust`, a recording that has lost a resource is dropped.
    pub(super) fn run(&mut self, distrust: bool) -> Progress {
        let _mode = StandardFloatMode::enter();
        let Self { work, cursor: (item, position), execution, queue, queue_labels, notices, .. } = self;
        while let Some(Work { command_buffer, recording }) = work.get(*item) {
            let steps = if distrust && recording.destroyed_resource().is_some() { &[][..] } else { &recording.steps };
            while let Some(Step { origin, command }) = steps.get(*position) {
                if command.obstacle().is_some() {
                    return Progress::Paused;
                }
                *position += 1;
                let secondary = execution.secondary.clone();
                let subject = secondary.as_ref().or(command_buffer.as_ref()).map(|buffer| buffer.base());
                let labels = ExecutionLabels {
                    queue: &queue.base,
                    of_queue: queue_labels,
                    of_command_buffer: execution.labels.clone(),
                };
                let outcome = as_call(origin, queue, subject, labels, notices, |call| command.execute(call, execution));
                if outcome == Err(vk::Result::ERROR_DEVICE_LOST) {
                    return Progress::DeviceLost;
                }
            }
            execution.labels.drop_inserted();
            execution.secondary = None;
            (*item, *position) = (*item + 1, 0);
        }
        if !self.signals.is_empty() {
            let labels =
                ExecutionLabels { queue: &queue.base, of_queue: queue_labels, of_command_buffer: Labels::default() };
            let _ = as_call(self.origin, queue, None, labels, notices, |call| {
                self.signals.iter().for_each(|signal| validate::queue::executed_signal(call, signal));
                Ok(())
            });
        }
        Progress::Finished
    }
}

/// Runs `work` as if inside the call that asked for it, and keeps what it finds.
fn as_call(
    origin: &'static CommandInfo,
    queue: &Queue,
    subject: Option<&ObjectBase>,
    labels: ExecutionLabels,
    notices: &mut Vec<Notice>,
    work: impl FnOnce(&Call) -> Result<()>,
) -> Result<()> {
    let context = Context { execution: Some(&labels), ..Context::new(origin, Some(&queue.device.instance), subject) };
    let call = context.call(Some(&queue.device));
    let outcome = catch_panic(&call, || work(&call));
    notices.append(&mut context.notices.borrow_mut());
    outcome
}
