//! The accesses to all of a device's memory, held against its [`Order`].

use crate::access::{Access, Extent, Hazard, Past, Rank, Region, Shortfall};
use crate::clock::{Clock, Level, Mark, Tick, Track, barrier_lanes};
use crate::history::{Grant, History, Record, Viewpoint};
use crate::order::{DISPLAY, FirstScope, Order, Signal};
use crate::ranges::RangeMap;
use crate::stages::{BOTTOM, Scope, Usage};
use foldhash::HashMap;
use std::ops::Range;
use std::sync::Arc;

/// Forgetting waits for at least so many accesses, and for as many as there are ranges, so that it costs little each.
const LEAST_BETWEEN_SWEEPS: usize = 256;

/// `T` is the caller's tag for an access.
pub struct Model<T> {
    pub order: Order,
    memories: HashMap<u64, RangeMap<History<T>>>,
    until_sweep: usize,
    tells_ordered_pairs: bool,
}

/// One dependency of a barrier, of a wait for events, or of a render pass.
pub struct Dependency<T> {
    pub first: FirstScope,
    pub second: Scope,
    pub effect: Effect<T>,
}

/// Only the first two order commands. A barrier on one resource is one of the others together with `Execution`.
pub enum Effect<T> {
    AllMemory,
    Execution,
    /// It makes writes to these bytes available and visible.
    Range(Extent),
    /// It reads and writes these bytes, between its two scopes.
    Transition(Extent, T),
    /// It hands these bytes to another queue family, for which all writes to them have to be available.
    Release(Extent, T),
}

type Sink<'s, T> = &'s mut dyn FnMut(Hazard<T>);

/// The place of the running command, from which earlier ones are described.
#[derive(Clone, Copy)]
struct Here {
    track: Track,
    start_of_pass: Option<Tick>,
}

impl Here {
    fn is_in_same_pass<T>(self, record: &Record<T>) -> bool {
        let Mark { track, tick, .. } = record.mark;
        track.queue == self.track.queue && self.start_of_pass.is_some_and(|start| tick >= start)
    }

    fn is_in_same_subpass<T>(self, record: &Record<T>) -> bool {
        self.track.strand != 0 && record.mark.track == self.track
    }

    fn orders_implicitly<T>(self, record: &Record<T>, access: &Access<T>) -> bool {
        let is_rasterised = matches!(record.rank, Rank::Attachment | Rank::Input);
        match access.rank {
            _ if record.writes() && record.mark.tick <= access.loaded_at => true,
            Rank::Attachment => is_rasterised && self.is_in_same_subpass(record),
            Rank::Atomic => record.rank == Rank::Atomic,
            Rank::Store => self.is_in_same_pass(record),
            _ => false,
        }
    }

    fn hazard<'a, T>(self, record: &'a Record<T>, later: &'a T, at: Extent, lack: Option<Shortfall>) -> Hazard<'a, T> {
        let &Record { mark, usage, rank, is_exact, ref tag, .. } = record;
        let earlier = Past {
            tag,
            tick: mark.tick,
            queue: (mark.track.queue != DISPLAY).then_some(mark.track.queue as usize),
            usage,
            rank,
            is_exact,
            is_in_same_subpass: self.is_in_same_subpass(record),
            is_in_same_pass: self.is_in_same_pass(record),
        };
        let extent = Extent { region: Region::shared(at.region, record.region), ..at };
        Hazard { earlier, later, extent, shortfall: lack }
    }
}

impl<T: Clone + PartialEq> Model<T> {
    /// With `tells_ordered_pairs`, a sink also hears of the conflicts that barriers and events have resolved.
    pub fn new(queues: usize, tells_ordered_pairs: bool) -> Self {
        let order = Order::new(queues);
        Self { order, memories: HashMap::default(), until_sweep: LEAST_BETWEEN_SWEEPS, tells_ordered_pairs }
    }

    /// An access of the command that [`Order::advance`] has begun. A command states its reads before its writes.
    pub fn access(&mut self, queue: usize, access: Access<T>, sink: Sink<T>) {
        let Access { ref extent, usage, rank, is_exact, tag, .. } = access;
        let here = self.here(queue);
        let viewpoint = Viewpoint { context: self.order.context(queue), floor: self.order.floor(queue), usage };
        let mark = Mark { track: here.track, lanes: 1 << usage.stage, tick: self.order.now() };
        let region = extent.region;
        self.memories.entry(extent.memory).or_default().update(extent.bytes.clone(), |bytes, history| {
            for record in history.conflicts(region, usage.writes).filter(|record| record.mark.tick < mark.tick) {
                if here.orders_implicitly(record, &access) || viewpoint.is_settled(record) {
                    continue;
                }
                let shortfall = viewpoint.shortfall(record);
                if shortfall.is_some() || self.tells_ordered_pairs {
                    sink(here.hazard(record, tag, Extent { bytes: bytes.clone(), ..*extent }, shortfall));
                }
            }
            let tag = tag.clone();
            history.add(Record { mark, usage: Some(usage), rank, region, is_exact, grants: Vec::new(), tag });
        });
        self.count_access();
    }

    /// The dependencies of one command, whose first scopes have just been taken.
    pub fn synchronise(&mut self, queue: usize, dependencies: &[Dependency<T>], sink: Sink<T>) {
        let here = self.here(queue);
        let tick = self.order.advance();
        for Dependency { first, second, effect } in dependencies {
            let grant = Grant {
                mark: Mark { track: here.track, lanes: barrier_lanes(second.from), tick },
                kinds: second.kinds,
            };
            match effect {
                Effect::AllMemory => self.order.depend(queue, first, *second, true),
                Effect::Execution => self.order.depend(queue, first, *second, false),
                Effect::Range(extent) => self.grant(extent, &first.flushed, &grant),
                Effect::Transition(extent, tag) => {
                    self.check_before(here, extent, &first.flushed, tag, &|_| true, sink);
                    self.replace(extent, Rank::Transition, grant, tag);
                }
                Effect::Release(extent, tag) => {
                    self.check_before(here, extent, &first.flushed, tag, &Record::writes, sink);
                    self.grant(extent, &first.flushed, &grant);
                }
            }
        }
    }

    /// A presentation that comes after `awaited`, as [`Order::before_presenting`] gives it.
    pub fn present(&mut self, queue: usize, extent: &Extent, awaited: &Signal, tag: &T, sink: Sink<T>) {
        let here = self.here(queue);
        for (bytes, history) in self.histories(extent) {
            let conflicts = history.0.iter().filter(|record| record.writes() || record.rank == Rank::Display);
            for record in conflicts.filter(|record| !awaited.0.has(record.mark, Level::Settled)) {
                sink(here.hazard(record, tag, Extent { bytes: bytes.clone(), ..*extent }, Some(Shortfall::Unordered)));
            }
        }
    }

    /// The presentation engine may go on reading an acquired image until the signal that this gives.
    pub fn acquire(&mut self, extent: &Extent, presented: &Signal, tag: &T) -> Signal {
        let track = Track { queue: DISPLAY, strand: extent.memory };
        let mark = Mark { track, lanes: 1 << BOTTOM, tick: self.order.advance() };
        self.replace(extent, Rank::Display, Grant { mark, kinds: 0 }, tag);
        let mut clock = Clock::clone(&presented.0);
        clock.raise(mark, Level::Settled);
        Signal(Arc::new(clock))
    }

    /// The parts of an extent with a write that no barrier of the queue has made visible to `usage`.
    pub fn hidden_from(&self, queue: usize, extent: &Extent, usage: Usage) -> Vec<Range<u64>> {
        let viewpoint = Viewpoint { context: self.order.context(queue), floor: self.order.floor(queue), usage };
        let is_hidden = |record: &Record<T>| {
            record.writes() && !viewpoint.is_settled(record) && viewpoint.shortfall(record).is_some()
        };
        self.histories(extent).filter(|(_, history)| history.0.iter().any(is_hidden)).map(|(bytes, _)| bytes).collect()
    }

    /// How many ranges of memory have a history.
    pub fn ranges(&self) -> usize {
        self.memories.values().map(RangeMap::len).sum()
    }

    fn here(&self, queue: usize) -> Here {
        Here { track: self.order.context(queue).track, start_of_pass: self.order.start_of_pass(queue) }
    }

    fn histories(&self, extent: &Extent) -> impl Iterator<Item = (Range<u64>, &History<T>)> {
        self.memories.get(&extent.memory).into_iter().flat_map(|memory| memory.within(extent.bytes.clone()))
    }

    fn grant(&mut self, extent: &Extent, first: &Clock, grant: &Grant) {
        let Some(memory) = self.memories.get_mut(&extent.memory) else { return };
        memory.update(extent.bytes.clone(), |_, history| {
            let available = history.0.iter_mut().filter(|record| record.writes() && record.is_available_in(first));
            available.for_each(|record| record.grant(grant.clone()));
        });
    }

    /// Holds the work of a barrier against those earlier accesses that `counts` accepts.
    fn check_before(
        &self,
        here: Here,
        extent: &Extent,
        first: &Clock,
        tag: &T,
        counts: &dyn Fn(&Record<T>) -> bool,
        sink: Sink<T>,
    ) {
        let is_in_order = |it: &Record<T>| it.rank == Rank::Transition && it.mark.track.queue == here.track.queue;
        for (bytes, history) in self.histories(extent) {
            for record in history.conflicts(None, true).filter(|record| counts(record) && !is_in_order(record)) {
                let shortfall = record.shortfall_before(first);
                if shortfall.is_some() || self.tells_ordered_pairs && !first.has(record.mark, Level::Settled) {
                    sink(here.hazard(record, tag, Extent { bytes: bytes.clone(), ..*extent }, shortfall));
                }
            }
        }
    }

    /// Makes work that runs in no stage the only access to an extent.
    fn replace(&mut self, extent: &Extent, rank: Rank, grant: Grant, tag: &T) {
        let mark = grant.mark;
        let grants = vec![grant];
        let record = Record { mark, usage: None, rank, region: None, is_exact: true, grants, tag: tag.clone() };
        let memory = self.memories.entry(extent.memory).or_default();
        memory.update(extent.bytes.clone(), |_, history| history.0 = vec![record.clone()]);
        self.count_access();
    }

    fn count_access(&mut self) {
        self.until_sweep -= 1;
        if self.until_sweep > 0 {
            return;
        }
        let known = self.order.forgettable();
        self.memories.retain(|_, memory| {
            memory.update_all(|history| history.0.retain(|record| !known.has(record.mark, Level::Settled)));
            !memory.is_empty()
        });
        self.until_sweep = self.ranges().max(LEAST_BETWEEN_SWEEPS);
    }
}
