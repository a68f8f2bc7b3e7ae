//! One batch of a submission: wait, run, signal.

use super::execution::Execution;
use super::folded::Folded;
use super::reclaim::{Withdrawn, check_unused};
use super::recording::Cursor;
use super::{Provenance, Queue, Recording, watched};
use crate::call::Call;
use crate::handle::{Labels, Object, ObjectBase};
use crate::objects::sync::{Fence, Point, SemaphoreValue};
use crate::report::{Context, Error, ExecutionLabels, Notice, Reporter, Result};
use ash::vk;
use mofette_parallel::StandardFloatMode;
use smallvec::SmallVec;
use std::fmt;
use std::sync::Arc;

/// The nanoseconds that a batch takes besides its commands.
const BATCH_COST: u64 = 100;
const LONG_COST: u64 = 1_000_000;

pub struct Batch {
    /// From the numbers that recordings have too, to find a command buffer that is listed twice.
    pub number: u64,
    pub waits: Vec<StagedSemaphore>,
    pub work: SmallVec<[Work; 1]>,
    pub signals: Vec<StagedSemaphore>,
    pub fence: Option<Arc<Fence>>,
    /// An application cannot wait for a presentation, so its semaphores do not count as in use.
    pub is_presentation: bool,
    pub(super) queue: Arc<Queue>,
    pub(super) execution: Execution,
    /// What execution found. The application hears it when it learns that the batch is done.
    pub(super) notices: Vec<Notice>,
    pub(super) provenance: Provenance,
    pub(super) folded: Option<Box<Folded>>,
    queue_labels: Labels,
    next_work: usize,
    /// In the next work.
    cursor: Cursor,
}

/// A wait or a signal, with the stages that wait for it or that it comes after.
pub struct StagedSemaphore {
    pub target: SemaphoreValue,
    pub stages: vk::PipelineStageFlags2,
}

pub struct Work {
    /// Work that the queue does by itself, such as presenting, has none.
    pub command_buffer: Option<Arc<dyn Object>>,
    pub recording: Arc<Recording>,
}

#[derive(PartialEq, Eq)]
pub(super) enum Progress {
    Finished,
    Paused,
    DeviceLost,
}

/// Whom the findings of a command name, and where they wait.
struct Witness<'a> {
    queue: &'a Queue,
    queue_labels: &'a Labels,
    notices: &'a mut Vec<Notice>,
}

impl Batch {
    pub fn new(reporter: &Reporter, queue: &Arc<Queue>, number: u64) -> Box<Self> {
        Box::new(Self {
            number,
            waits: Vec::new(),
            work: SmallVec::new(),
            signals: Vec::new(),
            fence: None,
            is_presentation: false,
            queue: queue.clone(),
            execution: Execution { submitter: reporter.context.command.name, ..Execution::default() },
            notices: Vec::new(),
            provenance: Provenance::of(reporter),
            folded: None,
            queue_labels: queue.base.labels(),
            next_work: 0,
            cursor: Cursor::default(),
        })
    }

    pub(super) fn point(&self) -> Point {
        self.execution.point
    }

    pub(super) fn cost(&self) -> u64 {
        self.work.iter().fold(BATCH_COST, |cost, work| work.recording.cost.saturating_add(cost))
    }

    /// All that is known to be in use from the submission until the application observes the end of the batch.
    pub(super) fn used_objects(&self) -> impl Iterator<Item = &ObjectBase> {
        let waits = self.waits.iter().filter(|_| !self.is_presentation);
        let semaphores = waits.chain(&self.signals).map(|staged| &staged.target.semaphore.base);
        let command_buffers = self.work.iter().flat_map(|work| &work.command_buffer);
        let resources = self.work.iter().flat_map(|work| &work.recording.resources);
        let objects = command_buffers.chain(resources);
        semaphores.chain(self.fence.iter().map(|fence| &fence.base)).chain(objects.map(|object| object.base()))
    }

    /// What execution found, and what its shaders reached.
    pub(super) fn into_notices(self) -> impl Iterator<Item = Notice> {
        let reached = self.execution.reached.filter(|reached| !reached.is_empty());
        let notice = |reached| Some(Notice::Reached(self.queue.engine.terms.log.journal.clone()?, reached));
        reached.and_then(notice).into_iter().chain(self.notices)
    }

    /// Whether its shaders may take too long for the destruction of an object to wait for them.
    pub(super) fn is_long(&self) -> bool {
        !self.is_presentation && self.cost() > LONG_COST
    }

    /// Reports the objects that its shaders used and that were destroyed before the application observed that.
    pub(super) fn check_late_uses(&mut self, withdrawn: &mut Withdrawn) {
        let mut used: Vec<_> = self.execution.late_uses.values().map(|object| object.base()).collect();
        used.sort_unstable_by_key(|object| object.key.generation());
        let mut witness = Witness { queue: &self.queue, queue_labels: &self.queue_labels, notices: &mut self.notices };
        for object in used {
            if let Some(destroyer) = withdrawn.take_destroyer(object.key) {
                witness.watch(destroyer, None, Labels::default(), |call| {
                    check_unused(call, object, true);
                    Ok(())
                });
            }
        }
    }

    pub(super) fn can_run(&self) -> bool {
        self.waits.iter().all(|wait| wait.target.is_reached()) && self.step_obstacle().is_none()
    }

    /// What keeps the batch from running, in words.
    pub(super) fn obstacle(&self) -> Option<String> {
        let unmet = self.waits.iter().find(|wait| !wait.target.is_reached());
        unmet.map(|wait| wait.target.to_string()).or_else(|| self.step_obstacle())
    }

    fn step_obstacle(&self) -> Option<String> {
        let mut ahead = self.cursor;
        self.work.get(self.next_work)?.recording.next_step(&mut ahead)?.step.command.work().obstacle()
    }

    /// Runs steps until one has to wait. With `distrust`, a recording that has lost a resource is dropped.
    pub(super) fn run(&mut self, distrust: bool) -> Progress {
        if let Some(watch) = &mut self.execution.watch {
            watch.begin(&self.waits, self.is_presentation);
        }
        let host = self.queue.engine.host.clone().filter(|_| !self.is_presentation);
        let running = host.as_ref().map(|host| host.begin_run(&mut self.execution));
        let progress = self.run_steps(distrust);
        if let Some(running) = running {
            running.end(&mut self.execution);
        }
        self.execution.visit = None;
        progress
    }

    fn run_steps(&mut self, distrust: bool) -> Progress {
        let _mode = StandardFloatMode::enter();
        let execution = &mut self.execution;
        let mut witness = Witness { queue: &self.queue, queue_labels: &self.queue_labels, notices: &mut self.notices };
        while let Some(Work { command_buffer, recording }) = self.work.get(self.next_work) {
            let is_dropped = distrust && recording.destroyed_resource().is_some();
            let mut ahead = self.cursor;
            while !is_dropped && let Some(reached) = recording.next_step(&mut ahead) {
                let command = reached.step.command.work();
                if command.obstacle().is_some() {
                    return Progress::Paused;
                }
                self.cursor = ahead;
                let subject = reached.secondary.map(|secondary| &secondary.command_buffer).or(command_buffer.as_ref());
                let subject = subject.map(|buffer| buffer.base());
                let labels = execution.labels.clone();
                let work = |call: &Call| match call.terms().checks.is_empty() {
                    true => command.execute(call, &self.queue.engine, execution),
                    false => watched::execute(&reached.step.command, call, &self.queue.engine, execution),
                };
                if witness.watch(reached.step.provenance, subject, labels, work) == Progress::DeviceLost {
                    return Progress::DeviceLost;
                }
            }
            execution.labels.drop_inserted();
            self.next_work += 1;
            self.cursor = Cursor::default();
        }
        // The last command to write some bytes answers for them.
        while let Some(exposure) = execution.exposures.pop() {
            witness.watch(exposure.provenance, None, exposure.labels.clone(), |call| {
                exposure.judge(call);
                Ok(())
            });
        }
        if self.signals.is_empty() && execution.watch.is_none() {
            return Progress::Finished;
        }
        witness.watch(self.provenance, None, Labels::default(), |call| {
            execution.watch.iter_mut().for_each(|watch| watch.end(call, &self.signals));
            let signals = self.signals.iter().map(|signal| &signal.target).filter(|it| it.semaphore.is_timeline);
            signals.for_each(|signal| signal.semaphore.check_rising(call, signal.value, signal.semaphore.value()));
            Ok(())
        })
    }
}

impl StagedSemaphore {
    /// For a signal of the older form and a wait of a presentation, which have no mask.
    pub fn around_all_commands(target: SemaphoreValue) -> Self {
        Self { target, stages: vk::PipelineStageFlags2::ALL_COMMANDS }
    }
}

impl Witness<'_> {
    /// Runs `work` as if inside the call that asked for it, and keeps what it finds.
    fn watch(
        &mut self,
        provenance: Provenance,
        subject: Option<&ObjectBase>,
        of_command_buffer: Labels,
        work: impl FnOnce(&Call) -> Result<()>,
    ) -> Progress {
        let engine = &self.queue.engine;
        let labels = ExecutionLabels {
            queue: &self.queue.base,
            of_queue: self.queue_labels,
            of_command_buffer,
            stack: provenance.stack,
        };
        let context = Context::new(provenance.call, Some(&engine.audience), subject).executing(Some(&labels));
        let call = Call::new(&context, None, Some(&engine.terms));
        let progress = match call.catch_panic(|| work(&call)) {
            Ok(Err(Error::DEVICE_LOST)) | Err(_) => Progress::DeviceLost,
            Ok(outcome) => {
                call.carry_on(outcome);
                Progress::Finished
            }
        };
        self.notices.append(&mut context.into_notices());
        progress
    }
}

impl fmt::Display for StagedSemaphore {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let SemaphoreValue { semaphore, value } = &self.target;
        write!(formatter, "{} in {:?}", semaphore.base, self.stages)?;
        if semaphore.is_timeline { write!(formatter, ", value {value}") } else { Ok(()) }
    }
}
