//! The recent dependencies of each queue: to tell what they covered, and to find those that order nothing.

use crate::execute::Provenance;
use crate::execute::access::SyncScope;
use crate::handle::Key;
use crate::report::{Finding, MessageKind, Reporter, Severity};
use ash::vk::{AccessFlags2, PipelineStageFlags2 as Stages};
use foldhash::HashMap;
use mofette_hazard::{Extent, Order, Tick, Usage};
use std::collections::VecDeque;

/// So many commands of a queue are kept while the host does not wait. An older one counts as useful.
const MOST_ENTRIES: usize = 4096;

pub(super) struct DependencyLog {
    queues: Vec<VecDeque<LogEntry>>,
    /// `None` unless the excess is to be listed.
    tallies: Option<HashMap<Provenance, Tally>>,
}

pub(super) struct LogEntry {
    /// For a semaphore, that of the last command before the wait.
    tick: Tick,
    /// `None` for a wait for a semaphore.
    pub provenance: Option<Provenance>,
    pub dependencies: Vec<Logged>,
}

pub(super) struct Logged {
    pub source: SyncScope,
    pub target: SyncScope,
    pub covered: Covered,
}

/// The memory whose writes a dependency makes available and visible.
#[derive(Clone, PartialEq)]
pub(super) enum Covered {
    Nothing,
    AllMemory,
    /// `has_work` is for a transition or a transfer of ownership.
    Resource {
        key: Key,
        extent: Extent,
        has_work: bool,
    },
}

struct Tally {
    /// Orders the list.
    first_tick: Tick,
    runs: u64,
    is_useful: bool,
    first_scopes: [SyncScope; 2],
}

/// Two accesses to the same bytes. Work that runs in no stage has no usage.
pub(super) struct Pair {
    pub earlier_tick: Tick,
    pub earlier: Option<Usage>,
    pub earlier_writes: bool,
    pub later: Option<Usage>,
    pub extent: Extent,
}

impl Logged {
    pub fn includes(&self, bytes: &Extent) -> bool {
        match &self.covered {
            Covered::Nothing => false,
            Covered::AllMemory => true,
            Covered::Resource { extent, .. } => {
                extent.memory == bytes.memory
                    && extent.bytes.start < bytes.bytes.end
                    && bytes.bytes.start < extent.bytes.end
            }
        }
    }

    pub fn waits_for(&self, pair: &Pair) -> bool {
        pair.earlier.is_none_or(|usage| self.source.scope().releases(usage))
    }

    pub fn holds_back(&self, pair: &Pair) -> bool {
        let second = self.target.scope();
        pair.later.is_none_or(|usage| if pair.earlier_writes { second.reaches(usage) } else { second.precedes(usage) })
    }

    fn suffices_for(&self, pair: &Pair) -> bool {
        let is_between_stages = pair.earlier.is_some() && pair.later.is_some();
        is_between_stages
            && self.waits_for(pair)
            && self.holds_back(pair)
            && (!pair.earlier_writes || self.includes(&pair.extent))
    }

    /// What it does for the host or to a resource is not a matter of two commands.
    fn is_useful_by_itself(&self) -> bool {
        let involves_host = (self.source.stages | self.target.stages).contains(Stages::HOST);
        involves_host || matches!(self.covered, Covered::Resource { has_work: true, .. })
    }
}

impl DependencyLog {
    pub fn new(queues: usize, lists_excess: bool) -> Self {
        Self { queues: (0..queues).map(|_| VecDeque::new()).collect(), tallies: lists_excess.then(HashMap::default) }
    }

    pub fn note(&mut self, line: usize, order: &Order, provenance: Provenance, is_barrier: bool, all: Vec<Logged>) {
        let Some(last) = all.last() else { return };
        if let Some(tallies) = self.tallies.as_mut().filter(|_| is_barrier) {
            let first_scopes = [last.source, last.target];
            let new = Tally { first_tick: order.now(), runs: 0, is_useful: false, first_scopes };
            let tally = tallies.entry(provenance).or_insert(new);
            tally.runs += 1;
            tally.is_useful |= all.iter().any(Logged::is_useful_by_itself);
        }
        self.push(line, order, LogEntry { tick: order.now(), provenance: Some(provenance), dependencies: all });
    }

    pub fn note_wait(&mut self, line: usize, order: &Order, stages: Stages) {
        let target = SyncScope::new(stages, AccessFlags2::NONE);
        let dependencies = vec![Logged { source: SyncScope::NONE, target, covered: Covered::AllMemory }];
        self.push(line, order, LogEntry { tick: order.now(), provenance: None, dependencies });
    }

    fn push(&mut self, line: usize, order: &Order, entry: LogEntry) {
        let entries = &mut self.queues[line];
        while entries.front().is_some_and(|oldest| order.is_forgotten(line, oldest.tick)) {
            entries.pop_front();
        }
        if entries.len() == MOST_ENTRIES
            && let Some((oldest, tallies)) = entries.pop_front().zip(self.tallies.as_mut())
        {
            credit(tallies, &oldest);
        }
        entries.push_back(entry);
    }

    /// Those of a queue since a tick, oldest first.
    pub fn since(&self, line: usize, tick: Tick) -> impl Iterator<Item = &LogEntry> + Clone {
        since(&self.queues[line], tick)
    }

    /// Two accesses are in order. The first dependency that is enough gets the credit, or else all that may be a link.
    pub fn credit(&mut self, line: usize, pair: &Pair) {
        let Some(tallies) = &mut self.tallies else { return };
        let between = since(&self.queues[line], pair.earlier_tick);
        match between.clone().find(|entry| entry.dependencies.iter().any(|it| it.suffices_for(pair))) {
            Some(entry) => credit(tallies, entry),
            None if pair.later.is_none() && is_own_work(between.clone().next_back(), pair) => {}
            None if pair.earlier.is_none() && is_own_work_before(&self.queues[line], pair) => {}
            None => between.for_each(|entry| credit(tallies, entry)),
        }
    }

    pub fn list_excess(&mut self, reporter: &Reporter) {
        let tallies = self.tallies.iter_mut().flat_map(HashMap::drain);
        let mut idle = Vec::from_iter(tallies.filter(|(_, tally)| !tally.is_useful));
        idle.sort_unstable_by_key(|(_, tally)| tally.first_tick);
        for (provenance, Tally { runs, first_scopes: [source, target], .. }) in idle {
            let finding = Finding::new("MOFETTE-excess-barrier", Severity::Info, MessageKind::Performance);
            let name = provenance.call.name;
            let text = format_args!("{name} ran {runs} time(s) and ordered no two accesses: {source} before {target}");
            reporter.report(finding, &[], text);
            reporter.context.blame_last_message_on(provenance.stack);
        }
    }
}

fn since(entries: &VecDeque<LogEntry>, tick: Tick) -> impl DoubleEndedIterator<Item = &LogEntry> + Clone {
    let is_before = |entry: &LogEntry| entry.tick < tick || entry.tick == tick && entry.provenance.is_some();
    entries.range(entries.partition_point(is_before)..)
}

/// Whether the barrier that makes a transition waits for the earlier access by itself.
fn is_own_work(transition: Option<&LogEntry>, pair: &Pair) -> bool {
    let waits = |it: &Logged| it.includes(&pair.extent) && it.waits_for(pair);
    pair.earlier.is_some() && transition.is_some_and(|entry| entry.dependencies.iter().any(waits))
}

/// Whether the barrier that made a transition holds back the later access by itself.
fn is_own_work_before(entries: &VecDeque<LogEntry>, pair: &Pair) -> bool {
    let transition = entries.get(entries.partition_point(|entry| entry.tick < pair.earlier_tick));
    let holds = |it: &Logged| it.includes(&pair.extent) && it.holds_back(pair);
    transition.is_some_and(|entry| entry.tick == pair.earlier_tick && entry.dependencies.iter().any(holds))
}

fn credit(tallies: &mut HashMap<Provenance, Tally>, entry: &LogEntry) {
    if let Some(tally) = entry.provenance.and_then(|provenance| tallies.get_mut(&provenance)) {
        tally.is_useful = true;
    }
}
