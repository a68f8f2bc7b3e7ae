//! What comes before the next command of each queue, whichever memory it touches.

use crate::clock::{Clock, ClockTable, Level, Mark, Tick, Track, all_lanes, barrier_lanes};
use crate::stages::{STAGE_COUNT, Scope, StageSet, TOP, all_kinds, writes_in};
use std::collections::BTreeMap;
use std::sync::Arc;

const ALL_STAGES: StageSet = (1 << STAGE_COUNT) - 1;
/// The presentation engine counts as a queue, with a strand for each image.
pub(crate) const DISPLAY: u32 = u32::MAX;

/// The dependencies of one device.
pub struct Order {
    now: Tick,
    queues: Vec<QueueOrder>,
    /// What the host has waited for.
    host: Arc<Clock>,
    /// What it had waited for at each submission that has not run to its end.
    unfinished: BTreeMap<u64, Arc<Clock>>,
    tickets: u64,
}

struct QueueOrder {
    outside: Context,
    /// The subpasses so far, while a render pass instance runs.
    subpasses: Vec<Context>,
    /// What the host had waited for when it submitted the running batch.
    floor: Arc<Clock>,
    /// All signals that its batches have waited for.
    awaited: Arc<Clock>,
}

/// What holds for the next commands of a track.
#[derive(Clone)]
pub(crate) struct Context {
    pub track: Track,
    pub tables: Arc<Knowledge>,
}

#[derive(Clone)]
pub(crate) struct Knowledge {
    /// By stage: what comes before it.
    pub before: ClockTable,
    /// By stage: what came before it in finished subpasses. That orders no later command, but a barrier chains on it.
    passed: ClockTable,
    /// By kind of access: what is available in this clock is visible to it.
    pub seen: ClockTable,
}

/// What a semaphore, a fence or the host knows to be done. All its writes are visible to whoever waits for it.
#[derive(Clone, Default)]
pub struct Signal(pub(crate) Arc<Clock>);

/// A batch that has been submitted.
pub struct Ticket {
    number: u64,
    host: Arc<Clock>,
}

/// The end of a batch.
pub struct Completion {
    mark: Mark,
    awaited: Arc<Clock>,
}

/// The place in a queue at which an event was set.
#[derive(Clone)]
pub struct Moment {
    context: Context,
    tick: Tick,
    stages: StageSet,
}

/// The commands that the first scope of a dependency is taken from.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    /// All earlier ones. Inside a render pass instance, those of the running subpass.
    Earlier,
    /// Those before the running render pass instance.
    BeforePass,
    Subpass(usize),
    Event(&'a Moment),
}

/// All that a dependency comes after, through every chain.
#[derive(Clone, Default)]
pub struct FirstScope {
    pub(crate) ordered: Arc<Clock>,
    /// The same, with the writes that the dependency itself makes available.
    pub(crate) flushed: Arc<Clock>,
}

impl FirstScope {
    pub fn union(&self, other: &Self) -> Self {
        Self { ordered: self.ordered.joined(&other.ordered), flushed: self.flushed.joined(&other.flushed) }
    }
}

impl Signal {
    fn after(mut clock: Clock) -> Self {
        clock.settle();
        Self(Arc::new(clock))
    }

    pub fn union(&self, other: &Self) -> Self {
        Self(self.0.joined(&other.0))
    }
}

impl Order {
    pub(crate) fn new(queues: usize) -> Self {
        let nothing = Arc::<Clock>::default();
        let tables = Arc::new(Knowledge {
            before: ClockTable::new(ALL_STAGES.into()),
            passed: ClockTable::new(ALL_STAGES.into()),
            seen: ClockTable::new(all_kinds()),
        });
        let queue = |queue| QueueOrder {
            outside: Context { track: Track::of_queue(queue), tables: tables.clone() },
            subpasses: Vec::new(),
            floor: nothing.clone(),
            awaited: nothing.clone(),
        };
        let queues = (0..queues as u32).map(queue).collect();
        Self { now: 0, queues, host: nothing, unfinished: BTreeMap::new(), tickets: 0 }
    }

    /// Begins the next command. The accesses of one command are not held against each other.
    pub fn advance(&mut self) -> Tick {
        self.now += 1;
        self.now
    }

    pub fn now(&self) -> Tick {
        self.now
    }

    /// A submission makes all that the host has waited for visible ("Availability, Visibility, and Domain Operations").
    pub fn submit(&mut self) -> Ticket {
        self.tickets += 1;
        self.unfinished.insert(self.tickets, self.host.clone());
        Ticket { number: self.tickets, host: self.host.clone() }
    }

    pub fn begin_batch(&mut self, queue: usize, ticket: &Ticket) {
        self.queues[queue].floor = ticket.host.clone();
    }

    pub fn end_batch(&mut self, queue: usize, ticket: &Ticket) -> Completion {
        self.leave_pass(queue);
        self.unfinished.remove(&ticket.number);
        let QueueOrder { outside, awaited, .. } = &self.queues[queue];
        Completion {
            mark: Mark { track: outside.track, lanes: all_lanes(ALL_STAGES), tick: self.now },
            awaited: awaited.clone(),
        }
    }

    /// The host has learnt of the end of a batch.
    pub fn observe(&mut self, completion: &Completion) {
        let host = Arc::make_mut(&mut self.host);
        host.raise(completion.mark, Level::Settled);
        host.join(&completion.awaited);
    }

    pub fn observe_signal(&mut self, signal: &Signal) {
        self.host = self.host.joined(&signal.0);
    }

    /// The host has seen an event set.
    pub fn observe_event(&mut self, moment: &Moment) {
        self.observe_signal(&Signal::after(self.gather(&moment.context, moment.stages, moment.tick)));
    }

    /// What the host passes on when it signals a semaphore or sets an event.
    pub fn host_signal(&self) -> Signal {
        Signal(self.host.clone())
    }

    /// What a semaphore passes on that is signalled after the stages of `scope` ("Semaphore Signaling").
    pub fn signal(&self, queue: usize, scope: Scope) -> Signal {
        Signal::after(self.gather(&self.queues[queue].outside, scope.up_to, self.now))
    }

    /// Holds back the stages of `scope`, in this batch and in later ones ("Semaphore Waiting").
    pub fn wait(&mut self, queue: usize, signal: &Signal, scope: Scope) {
        let QueueOrder { outside, awaited, .. } = &mut self.queues[queue];
        *awaited = signal.0.joined(awaited);
        Arc::make_mut(&mut outside.tables).before.join(&signal.0, scope.from.into());
    }

    /// For an event that is set after the stages of `scope`.
    pub fn moment(&self, queue: usize, scope: Scope) -> Moment {
        Moment { context: self.queues[queue].outside.clone(), tick: self.now, stages: scope.up_to }
    }

    /// To be taken for all dependencies of a command before any takes effect, as they do not chain with each other.
    pub fn first_scope(&self, queue: usize, source: Source, scope: Scope) -> FirstScope {
        let QueueOrder { outside, subpasses, .. } = &self.queues[queue];
        let mut stages = scope.up_to;
        let mut tick = self.now;
        let context = match source {
            Source::Earlier => self.context(queue),
            Source::Subpass(index) if index < subpasses.len() => &subpasses[index],
            Source::Subpass(_) => return FirstScope::default(),
            Source::BeforePass => {
                tick = subpasses.first().map_or(self.now, |first| first.track.strand - 1);
                outside
            }
            Source::Event(moment) => {
                stages &= moment.stages;
                tick = moment.tick;
                &moment.context
            }
        };
        let ordered = Arc::new(self.gather(context, stages, tick));
        let written = Mark { track: context.track, lanes: (stages & scope.flushed()).into(), tick };
        let mut flushed = ordered.clone();
        if written.lanes != 0 {
            Arc::make_mut(&mut flushed).raise(written, Level::Available);
        }
        FirstScope { ordered, flushed }
    }

    /// Begins a render pass instance or its next subpass. It comes after what the barriers before the instance order.
    pub fn enter_subpass(&mut self, queue: usize) {
        let strand = self.advance();
        let QueueOrder { outside, subpasses, .. } = &mut self.queues[queue];
        subpasses.push(Context { track: Track { strand, ..outside.track }, tables: outside.tables.clone() });
    }

    pub fn leave_pass(&mut self, queue: usize) {
        let QueueOrder { outside, subpasses, .. } = &mut self.queues[queue];
        let initial = outside.tables.clone();
        for subpass in subpasses.drain(..).filter(|subpass| !Arc::ptr_eq(&subpass.tables, &initial)) {
            let passed = &mut Arc::make_mut(&mut outside.tables).passed;
            subpass.tables.before.within(ALL_STAGES.into()).for_each(|(clock, stages)| passed.join(clock, stages));
        }
    }

    /// Orders the first scope before the second. Only a dependency on all memory changes what is available and visible.
    pub(crate) fn depend(&mut self, queue: usize, first: &FirstScope, second: Scope, is_on_all_memory: bool) {
        let QueueOrder { outside, subpasses, .. } = &mut self.queues[queue];
        let tables = Arc::make_mut(&mut subpasses.last_mut().unwrap_or(outside).tables);
        let mut overwriting = writes_in(second.from);
        if is_on_all_memory {
            tables.before.join(&first.flushed, second.from.into());
            tables.seen.join(&first.flushed, second.kinds);
            overwriting &= !second.kinds;
        } else {
            tables.before.join(&first.ordered, second.from.into());
        }
        // An execution dependency is enough to overwrite what an earlier barrier made available to readers.
        tables.seen.join(&first.ordered, overwriting);
    }

    /// What comes before a presentation that waits for `awaited`. The queue's barriers do not hold it back.
    pub fn before_presenting(&self, queue: usize, awaited: &Signal) -> Signal {
        let QueueOrder { outside, floor, .. } = &self.queues[queue];
        Signal(awaited.0.joined(floor).joined(outside.tables.before.get(TOP)))
    }

    pub(crate) fn context(&self, queue: usize) -> &Context {
        let QueueOrder { outside, subpasses, .. } = &self.queues[queue];
        subpasses.last().unwrap_or(outside)
    }

    /// The tick at which the running render pass instance began.
    pub(crate) fn start_of_pass(&self, queue: usize) -> Option<Tick> {
        self.queues[queue].subpasses.first().map(|first| first.track.strand)
    }

    pub(crate) fn floor(&self, queue: usize) -> &Clock {
        &self.queues[queue].floor
    }

    /// What no command that is still to run can be in conflict with.
    pub(crate) fn forgettable(&self) -> &Clock {
        self.unfinished.values().next().unwrap_or(&self.host)
    }

    /// Whether no command that is still to run can be in conflict with the queue's commands up to this tick.
    pub fn is_forgotten(&self, queue: usize, tick: Tick) -> bool {
        self.forgettable()
            .has(Mark { track: Track::of_queue(queue as u32), lanes: all_lanes(ALL_STAGES), tick }, Level::Settled)
    }

    /// The work of a track in some stages up to a tick, and all that comes before that.
    fn gather(&self, context: &Context, stages: StageSet, tick: Tick) -> Clock {
        let Knowledge { before, passed, .. } = &*context.tables;
        let mut clock = Clock::clone(self.floor(context.track.queue as usize));
        let Track { queue, strand } = context.track;
        clock.raise(Mark { track: context.track, lanes: all_lanes(stages), tick }, Level::Done);
        if let Some(start) = self.start_of_pass(queue as usize).filter(|_| strand != 0).map(|start| start - 1) {
            // A subpass comes after the barriers before its instance, though not after the commands.
            clock.raise(Mark { track: Track::of_queue(queue), lanes: barrier_lanes(stages), tick: start }, Level::Done);
        }
        let passed = passed.within(if strand == 0 { stages.into() } else { 0 });
        before.within(stages.into()).chain(passed).for_each(|(earlier, _)| clock.join(earlier));
        clock
    }
}
