//! Where each batch of a device stands: waiting, done, or known by the application to be done.
//!
//! What a batch uses is in use until the last of these. So every answer that reaches the application depends on its
//! own calls, and not on how far the work happens to be.

use super::Batch;
use super::reclaim::Withdrawn;
use crate::handle::Labels;
use crate::objects::sync::{Fence, Point};
use crate::report::Notice;
use smallvec::SmallVec;
use std::collections::VecDeque;

/// So many finished batches of a queue are told apart until they are observed. Older ones are folded.
const MOST_UNFOLDED: usize = 1024;

pub struct Timeline {
    lines: Vec<Line>,
    sequence: u64,
    /// How many of the batches that the application has not observed are long.
    long_batches: usize,
    pub(super) withdrawn: Withdrawn,
}

/// The batches of one queue.
#[derive(Default)]
struct Line {
    waiting: VecDeque<Box<Batch>>,
    done: VecDeque<Box<Batch>>,
    /// How many at the front of `done` are folds.
    folds: usize,
    submitted: u64,
    /// As `submitted`, without presentations.
    submitted_work: u64,
    completed: u64,
    observed: u64,
    command_buffer_labels: Labels,
}

pub type Batches = SmallVec<[Box<Batch>; 2]>;

impl Timeline {
    pub(super) fn new(queues: usize) -> Self {
        Self {
            lines: (0..queues).map(|_| Line::default()).collect(),
            sequence: 0,
            long_batches: 0,
            withdrawn: Withdrawn::default(),
        }
    }

    pub fn has_reached(&self, point: Point) -> bool {
        self.lines[point.line].completed >= point.sequence
    }

    pub fn has_signalled(&self, fence: &Fence) -> bool {
        fence.is_signalled(|point| self.has_reached(point))
    }

    /// The answer depends on the application's calls alone, and not on how far the work is.
    pub fn has_long_work(&self) -> bool {
        self.long_batches > 0
    }

    /// How many batches of a queue have yet to run.
    pub(super) fn backlog(&self, line: usize) -> usize {
        self.lines[line].waiting.len()
    }

    /// For each queue, the sequence number of the last batch that the application has observed.
    pub(super) fn observed(&self) -> SmallVec<[u64; 4]> {
        self.lines.iter().map(|line| line.observed).collect()
    }

    pub(super) fn last_sequence(&self) -> u64 {
        self.sequence
    }

    /// The newest batch of each queue.
    pub fn ends(&self) -> impl Iterator<Item = Point> {
        self.lines.iter().enumerate().map(|(line, state)| Point { line, sequence: state.submitted })
    }

    pub(super) fn add(&mut self, mut batch: Box<Batch>) -> Point {
        self.sequence += 1;
        let point = Point { line: batch.queue.line, sequence: self.sequence };
        batch.execution.point = point;
        self.long_batches += usize::from(batch.is_long());
        batch.used_objects().for_each(|object| object.begin_use());
        batch.signals.iter().for_each(|signal| signal.target.semaphore.expect_signal(signal.target.value));
        batch.fence.iter().for_each(|fence| fence.set_pending(point));
        self.lines[point.line].submitted = point.sequence;
        if !batch.is_presentation {
            self.lines[point.line].submitted_work = point.sequence;
        }
        self.lines[point.line].waiting.push_back(batch);
        point
    }

    pub(super) fn first_waiting(&self) -> impl Iterator<Item = &Batch> {
        self.lines.iter().filter_map(|line| line.waiting.front().map(Box::as_ref))
    }

    /// The oldest batch that can run. Taking them in this order makes execution repeatable.
    pub(super) fn next(&self) -> Option<&Batch> {
        self.first_waiting().filter(|batch| batch.can_run()).min_by_key(|batch| batch.point().sequence)
    }

    pub(super) fn take_next(&mut self) -> Option<Box<Batch>> {
        let line = self.next()?.point().line;
        let line = &mut self.lines[line];
        let mut batch = line.waiting.pop_front()?;
        batch.execution.labels = std::mem::take(&mut line.command_buffer_labels);
        Some(batch)
    }

    pub(super) fn put_back(&mut self, mut batch: Box<Batch>) {
        let line = &mut self.lines[batch.point().line];
        line.command_buffer_labels = std::mem::take(&mut batch.execution.labels);
        line.waiting.push_front(batch);
    }

    pub(super) fn complete(&mut self, mut batch: Box<Batch>) {
        let point = batch.point();
        batch.signals.iter().for_each(|signal| signal.target.semaphore.signal(signal.target.value, Some(point)));
        let line = &mut self.lines[point.line];
        line.command_buffer_labels = std::mem::take(&mut batch.execution.labels);
        line.completed = point.sequence;
        if batch.is_presentation {
            // Nothing need ever observe it, and it would keep the images of a destroyed swapchain.
            batch.work.clear();
        }
        line.done.push_back(batch);
        if line.done.len() - line.folds > MOST_UNFOLDED {
            line.fold_oldest();
        }
    }

    /// Takes out the finished batches up to these points, and all that those waited for.
    pub(super) fn observe(&mut self, points: impl IntoIterator<Item = Point>) -> Batches {
        let mut unvisited: SmallVec<[Point; 4]> = points.into_iter().collect();
        let mut observed = Batches::new();
        while let Some(point) = unvisited.pop() {
            let line = &mut self.lines[point.line];
            let count = line.done.partition_point(|batch| batch.first_sequence() <= point.sequence);
            line.folds = line.folds.saturating_sub(count);
            for batch in line.done.drain(..count) {
                for passed in batch.waits.iter().chain(&batch.signals) {
                    unvisited.extend(passed.target.semaphore.observe(passed.target.value));
                }
                if let Some(folded) = &batch.folded {
                    unvisited.extend(folded.semaphores().flat_map(|passed| passed.semaphore.observe(passed.value)));
                }
                observed.push(batch);
            }
        }
        self.retire(observed)
    }

    /// What the batches that are not observed have found so far, in the order of their submission.
    pub(super) fn take_notices(&mut self) -> Vec<Notice> {
        let mut all = Vec::from_iter(self.lines.iter_mut().flat_map(|it| it.done.iter_mut().chain(&mut it.waiting)));
        all.sort_unstable_by_key(|batch| batch.point().sequence);
        all.into_iter().flat_map(|batch| std::mem::take(&mut batch.notices)).collect()
    }

    /// Takes out every batch, whether it ran or not.
    pub(super) fn clear(&mut self) -> Batches {
        self.lines.iter_mut().for_each(|line| line.folds = 0);
        let all = self.lines.iter_mut().flat_map(|line| line.done.drain(..).chain(line.waiting.drain(..))).collect();
        self.retire(all)
    }

    fn retire(&mut self, mut batches: Batches) -> Batches {
        batches.sort_unstable_by_key(|batch| batch.point().sequence);
        for batch in &mut batches {
            let point = batch.point();
            self.lines[point.line].observed = point.sequence;
            self.long_batches -= usize::from(batch.is_long());
            batch.fence.iter().for_each(|fence| fence.observe(point));
            batch.execution.watch.iter().for_each(|watch| watch.observed());
            batch.used_objects().for_each(|object| object.end_use());
            if let Some(folded) = &batch.folded {
                self.long_batches -= folded.long_batches;
                folded.objects().for_each(|object| object.base().end_use());
            }
            batch.execution.late_uses.values().for_each(|object| object.base().end_late_use());
            if self.withdrawn.has_destroyers() {
                batch.check_late_uses(&mut self.withdrawn);
            }
        }
        if self.withdrawn.has_destroyers() {
            let busy = self.lines.iter().filter(|line| line.observed < line.submitted_work);
            self.withdrawn.forget_before(busy.map(|line| line.observed + 1).min().unwrap_or(u64::MAX));
        }
        batches
    }
}

impl Line {
    /// Makes the oldest unfolded batch the end of the last fold, or of a new one.
    #[cold]
    fn fold_oldest(&mut self) {
        let open = self.folds.checked_sub(1).filter(|last| self.done[*last].fence.is_none());
        match open.and_then(|last| self.done.remove(last)) {
            Some(older) => self.done[self.folds - 1].absorb(older),
            None => self.folds += 1,
        }
    }
}
