//! Which accesses of other agents each agent of a batch is ordered after, for each class of memory.
//!
//! A release fence sets aside what an agent has done and knows. A barrier hands that to those who meet at it. An atomic
//! write leaves it at its location, an atomic read *observes* it there, and an acquire fence makes it known.
//!
//! Barriers are given more credit than the memory model gives them, as the idioms of GLSL need: those who meet pool
//! all that they have released and observed, and need no acquire fence to know what was released before.

use super::Numbering;
use super::clock::Clock;
use super::cohorts::Cohorts;
use crate::ir::{MemoryClass, MemoryScope, RacePlan, Semantics, Site};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::ops::Range;

/// The scopes through which agents can reach others. Arrays of three go by these.
const SCOPES: [MemoryScope; 3] = [MemoryScope::Subgroup, MemoryScope::Workgroup, MemoryScope::Device];

pub struct Ordering {
    numbering: Numbering,
    /// The classes that have probed accesses.
    classes: SmallVec<[MemoryClass; 3]>,
    uses_subgroups: bool,
    /// It moves on at each release, and starts anew with each batch.
    now: u32,
    batch: Range<u64>,
    agents: [Cohorts<AgentState>; 3],
    /// By the host address of an atomic's location.
    left_outside: FxHashMap<usize, Vec<Message>>,
    left_in_workgroups: FxHashMap<usize, Vec<Message>>,
}

/// A clock as one agent sees it. With its own time and that of its workgroup apart, most agents agree.
#[derive(Clone, Default, PartialEq)]
pub struct Knowledge {
    own: u32,
    pub workgroup: u32,
    pub others: Clock,
}

#[derive(Clone, Default, PartialEq)]
struct AgentState {
    known: Knowledge,
    released: [Knowledge; 3],
    observed: [Clock; 3],
}

/// What a release sequence carries to the agents within one scope.
struct Message {
    class: MemoryClass,
    level: usize,
    audience: Range<u64>,
    clock: Clock,
}

/// How many of [`SCOPES`] a scope reaches. Workgroup memory is nothing to other workgroups.
fn levels(scope: MemoryScope, class: MemoryClass) -> usize {
    (if class == MemoryClass::Workgroup { scope.min(MemoryScope::Workgroup) } else { scope }) as usize
}

impl Knowledge {
    fn is_empty(&self) -> bool {
        self.own == 0 && self.workgroup == 0 && self.others.is_empty()
    }

    /// Adds what some agents of the same workgroup have.
    fn join(&mut self, other: &Self, holders: Range<u64>) {
        self.workgroup = self.workgroup.max(other.workgroup);
        self.others.join(&other.others);
        if other.own > self.workgroup {
            self.others.learn(holders, other.own);
        }
    }
}

impl AgentState {
    fn acquire(&mut self, levels: usize) {
        for observed in self.observed[..levels].iter_mut().filter(|observed| !observed.is_empty()) {
            self.known.others.join(&std::mem::take(observed));
        }
    }

    fn release(&mut self, levels: usize, now: u32) {
        for released in &mut self.released[..levels] {
            released.own = now;
            released.workgroup = released.workgroup.max(self.known.workgroup);
            released.others.join(&self.known.others);
        }
    }

    /// Those who have met know what they released to each other. A workgroup has nobody else to tell it to.
    fn end_meeting(&mut self, scope: MemoryScope) {
        let released = &self.released[scope as usize - 1];
        self.known.workgroup = self.known.workgroup.max(released.workgroup);
        self.known.others.join(&released.others);
        if scope == MemoryScope::Workgroup {
            self.released[..scope as usize].fill_with(Knowledge::default);
        }
    }
}

impl Ordering {
    pub fn new(plan: &RacePlan, numbering: Numbering) -> Self {
        Self {
            numbering,
            classes: MemoryClass::ALL.into_iter().filter(|class| plan.classes & class.bit() != 0).collect(),
            uses_subgroups: plan.uses_subgroups,
            now: 0,
            batch: 0..0,
            agents: Default::default(),
            left_outside: FxHashMap::default(),
            left_in_workgroups: FxHashMap::default(),
        }
    }

    /// Batches come in rising order, and hold whole workgroups.
    pub fn start_batch(&mut self, agents: Range<u64>) {
        self.now = 0;
        self.left_in_workgroups.clear();
        self.classes.iter().for_each(|&class| self.agents[class as usize].reset(agents.clone()));
        self.batch = agents;
    }

    /// The time for the stamps of accesses.
    #[inline]
    pub fn now(&self) -> u32 {
        self.now.min(self.numbering.last_time())
    }

    /// What an agent knows, and the agents next to it that know the same.
    #[inline]
    pub fn known(&self, class: MemoryClass, agent: u64) -> (&Knowledge, Range<u64>) {
        let (state, agents) = self.agents[class as usize].get(agent);
        (&state.known, agents)
    }

    /// `runs` are the agents that execute the fence, or `None` for the whole batch.
    pub fn fence(&mut self, runs: Option<&[Range<u64>]>, semantics: Semantics) {
        self.now = self.now.saturating_add(semantics.releases.into());
        let now = self.now;
        for &class in self.classes.iter().filter(|&&class| semantics.covers(class)) {
            let levels = levels(semantics.scope, class);
            let apply = |state: &mut AgentState| {
                state.acquire(if semantics.acquires { levels } else { 0 });
                state.release(if semantics.releases { levels } else { 0 }, now);
            };
            let agents = &mut self.agents[class as usize];
            match (runs, agents.only()) {
                (None, Some(state)) => apply(state),
                (None, None) => agents.update(self.batch.clone(), apply),
                (Some(runs), _) => runs.iter().for_each(|run| agents.update(run.clone(), apply)),
            }
        }
    }

    /// The agents meet those within a scope, with a fence around that. `runs` are as for a fence, and in order.
    pub fn barrier(&mut self, runs: Option<&[Range<u64>]>, scope: MemoryScope, semantics: Semantics) {
        self.fence(runs, semantics);
        self.meet(runs, scope);
        if !(self.left_outside.is_empty() && self.left_in_workgroups.is_empty()) {
            self.fence(runs, Semantics { releases: false, ..semantics });
        }
    }

    fn meet(&mut self, runs: Option<&[Range<u64>]>, scope: MemoryScope) {
        let whole = [self.batch.clone()];
        for position in 0..self.classes.len() {
            let class = self.classes[position];
            let state = self.agents[class as usize].only().filter(|_| runs.is_none());
            match state.filter(|state| state.released[0].own == state.released[1].own) {
                _ if scope == MemoryScope::Invocation => {}
                Some(state) if scope == MemoryScope::Workgroup => {
                    for released in &mut state.released {
                        released.workgroup = released.workgroup.max(released.own);
                    }
                    state.end_meeting(scope);
                }
                _ => {
                    let runs = runs.unwrap_or(&whole);
                    if self.uses_subgroups && scope == MemoryScope::Workgroup {
                        self.meet_by_instance(class, runs, MemoryScope::Subgroup);
                    }
                    self.meet_by_instance(class, runs, scope);
                }
            }
        }
    }

    fn meet_by_instance(&mut self, class: MemoryClass, runs: &[Range<u64>], scope: MemoryScope) {
        let mut members: SmallVec<[Range<u64>; 4]> = SmallVec::new();
        for mut run in runs.iter().cloned() {
            while !run.is_empty() {
                let instance = self.numbering.around(run.start, scope);
                if members.first().is_some_and(|first| first.start < instance.start) {
                    self.pool(class, &std::mem::take(&mut members), scope);
                }
                members.push(run.start..run.end.min(instance.end));
                run.start = instance.end;
            }
        }
        self.pool(class, &members, scope);
    }

    /// The members are within one scope of each other.
    fn pool(&mut self, class: MemoryClass, members: &[Range<u64>], scope: MemoryScope) {
        let agents = &mut self.agents[class as usize];
        let mut pooled = AgentState::default();
        let mut earliest = [u32::MAX; 3];
        let states = || members.iter().flat_map(|run| agents.among(run.clone()));
        // The time that all of a workgroup have reached needs no clock.
        if let [only] = members
            && *only == self.numbering.around(only.start, MemoryScope::Workgroup)
        {
            for (state, _) in states() {
                (0..SCOPES.len()).for_each(|level| earliest[level] = earliest[level].min(state.released[level].own));
            }
            pooled.released.iter_mut().zip(earliest).for_each(|(released, time)| released.workgroup = time);
        }
        for (state, holders) in states() {
            pooled.known.join(&state.known, holders.clone());
            for level in 0..SCOPES.len() {
                pooled.released[level].join(&state.released[level], holders.clone());
                pooled.observed[level].join(&state.observed[level]);
            }
        }
        pooled.end_meeting(scope);
        members.iter().for_each(|run| agents.update(run.clone(), |state| state.clone_from(&pooled)));
    }

    /// Whether an atomic can have any effect on the order.
    pub fn is_affected_by(&self, semantics: Semantics) -> bool {
        let has_released = |state: &AgentState| state.released.iter().any(|released| !released.is_empty());
        semantics.releases
            || !(self.left_outside.is_empty() && self.left_in_workgroups.is_empty())
            || self.classes.iter().any(|&class| self.agents[class as usize].values().any(has_released))
    }

    fn left_at(&mut self, site: &Site) -> &mut FxHashMap<usize, Vec<Message>> {
        if site.class == MemoryClass::Workgroup { &mut self.left_in_workgroups } else { &mut self.left_outside }
    }

    /// The reading half of an atomic.
    pub fn observe(&mut self, agent: u64, site: &Site, semantics: Semantics, location: usize) {
        let left = if site.class == MemoryClass::Workgroup { &self.left_in_workgroups } else { &self.left_outside };
        let Some(messages) = left.get(&location).filter(|_| !site.note.only_stores) else { return };
        let reaches = |it: &&Message| it.level < semantics.scope as usize && it.audience.contains(&agent);
        for Message { class, level, clock, .. } in messages.iter().filter(reaches) {
            self.agents[*class as usize].update(agent..agent + 1, |state| {
                let acquires = semantics.acquires && semantics.covers(*class);
                if acquires { &mut state.known.others } else { &mut state.observed[*level] }.join(clock);
            });
        }
    }

    /// The writing half of an atomic, after its own access has got its stamp.
    pub fn publish(&mut self, agent: u64, site: &Site, semantics: Semantics, location: usize) {
        let mut messages = self.left_at(site).remove(&location).unwrap_or_default();
        // A store ends the release sequences that a read-modify-write goes on with.
        messages.retain(|message| !site.note.only_stores && message.audience.end > self.batch.start);
        for &class in &self.classes {
            let (state, _) = self.agents[class as usize].get(agent);
            let reached = SCOPES.into_iter().enumerate().take(levels(semantics.scope, class));
            for (level, scope) in reached.skip(usize::from(!self.uses_subgroups)) {
                let (knowledge, own) = match semantics.releases && semantics.covers(class) {
                    true => (&state.known, self.now.saturating_add(1)),
                    false => (&state.released[level], state.released[level].own),
                };
                if own == 0 && knowledge.is_empty() {
                    continue;
                }
                let audience = self.numbering.around(agent, scope);
                let is_same = |it: &Message| it.class == class && it.level == level && it.audience == audience;
                let position = messages.iter().position(is_same).unwrap_or_else(|| {
                    messages.push(Message { class, level, audience, clock: Clock::default() });
                    messages.len() - 1
                });
                let clock = &mut messages[position].clock;
                clock.join(&knowledge.others);
                clock.learn(self.numbering.around(agent, MemoryScope::Workgroup), knowledge.workgroup);
                clock.learn(agent..agent + 1, own);
            }
        }
        if !messages.is_empty() {
            self.left_at(site).insert(location, messages);
        }
    }

    /// Follows an atomic that releases, once all its lanes have published.
    pub fn move_on(&mut self) {
        self.now = self.now.saturating_add(1);
    }
}
