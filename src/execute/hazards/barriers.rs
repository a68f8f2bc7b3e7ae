//! Barriers and events, as dependencies of the model.

use super::extents::PlacedResource;
use super::log::{Covered, Logged};
use super::message::{Findings, Site, Tag};
use super::signals::EventSetter;
use super::{BatchWatch, WatchBooks};
use crate::call::Call;
use crate::execute::access::{Part, SyncScope};
use crate::execute::commands::barrier::{Barrier, Scopes};
use crate::execute::commands::event::{SetEvent, WaitEvents};
use crate::objects::ownership::Families;
use ash::vk::{self, AccessFlags2 as Accesses, PipelineStageFlags2 as Stages};
use mofette_hazard::{Dependency, Effect, FirstScope, Moment, Order, Rank, Scope, Source};
use std::sync::Arc;

/// The dependencies of one command, while they are gathered.
pub(super) struct Synchronisation<'a> {
    pub call: &'a Call<'a>,
    pub watch: &'a BatchWatch,
    pub books: &'a mut WatchBooks,
    site: Arc<Site>,
    dependencies: Vec<Dependency<Tag>>,
    logged: Vec<Logged>,
}

/// What a barrier does to a resource, besides making writes available and visible.
#[derive(Clone, Copy, Default)]
pub(super) struct Change {
    pub transitions: bool,
    /// The transition keeps the contents.
    pub preserves: bool,
    pub half: Option<Half>,
}

/// Of a transfer of ownership.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Half {
    Release { to: u32 },
    Acquire,
}

/// The commands that the barriers of one command wait for, and their last first scope. Most share their masks.
struct Sources<'a> {
    line: usize,
    /// `None` for a pipeline barrier.
    events: Option<&'a [Moment]>,
    last: Option<(Scope, FirstScope)>,
}

impl SyncScope {
    pub(super) fn scope(self) -> Scope {
        Scope::new(self.stages, self.accesses)
    }
}

impl Sources<'_> {
    fn first_scope(&mut self, order: &Order, scope: Scope) -> FirstScope {
        if let Some((_, first)) = self.last.as_ref().filter(|(known, _)| *known == scope) {
            return first.clone();
        }
        let first = match self.events {
            None => order.first_scope(self.line, Source::Earlier, scope),
            Some(events) => {
                let always = order.first_scope(self.line, Source::Earlier, SyncScope::NONE.scope());
                let scopes = events.iter().map(|moment| order.first_scope(self.line, Source::Event(moment), scope));
                scopes.fold(always, |all, first| all.union(&first))
            }
        };
        self.last.insert((scope, first)).1.clone()
    }
}

impl Synchronisation<'_> {
    pub fn depend(&mut self, first: FirstScope, [source, target]: [SyncScope; 2], covered: Covered) {
        let effect = if covered == Covered::AllMemory { Effect::AllMemory } else { Effect::Execution };
        self.dependencies.push(Dependency { first, second: target.scope(), effect });
        self.logged.push(Logged { source, target, covered });
    }

    /// The work of a barrier on a part of a resource. It orders no commands.
    pub fn change(&mut self, part: &Part, first: &FirstScope, second: Scope, change: Change) {
        let Some(resident) = PlacedResource::of(part) else { return };
        let Self { call, watch, books, .. } = self;
        let tag = Tag::new(&self.site, resident.key, None);
        resident.for_each_extent(part, |extent| {
            if watch.device.checks_owners && resident.is_exclusive {
                books.owners.barrier(call, &resident, &extent, watch.family, change, &tag, &mut books.said);
            }
            let mut extents = books.tenants.shared_pages(call, &resident, &extent);
            if change.transitions && !change.preserves && watch.device.checks_hazards() {
                books.tenants.access(call, &resident, &extent, true, &tag, &mut books.said);
            }
            let effect = match change.half {
                _ if change.transitions => Effect::Transition(extent, tag.clone()),
                Some(Half::Release { .. }) => Effect::Release(extent, tag.clone()),
                _ => Effect::Range(extent),
            };
            let effects = extents.drain(..).map(Effect::Range).chain([effect]);
            self.dependencies.extend(effects.map(|effect| Dependency { first: first.clone(), second, effect }));
        });
    }

    fn add_barrier(&mut self, barrier: &Barrier, mut sources: Sources) {
        // The barriers of the older form are one dependency, so those on resources gain from the global ones.
        let mut shared = [Accesses::NONE; 2];
        for scopes in &barrier.memory {
            if !scopes.has_own_stages {
                shared = [shared[0] | scopes.source.accesses, shared[1] | scopes.target.accesses];
            }
            let first = sources.first_scope(&self.books.model.order, scopes.source.scope());
            let is_empty = scopes.source.accesses.is_empty() && scopes.target.accesses.is_empty();
            let covered = if is_empty { Covered::Nothing } else { Covered::AllMemory };
            self.depend(first, [scopes.source, scopes.target], covered);
        }
        for it in &barrier.buffers {
            let change = Change { half: self.half(it.scopes.families, it.buffer.is_concurrent), ..Change::default() };
            self.add_on_resource(&it.part(), it.scopes, shared, change, &mut sources);
        }
        for it in &barrier.images {
            let half = self.half(it.scopes.families, it.image.info.is_concurrent);
            let preserves = it.old_layout != vk::ImageLayout::UNDEFINED;
            // A transfer changes the layout once, and the releasing half has done so.
            let transitions = it.old_layout != it.new_layout && half != Some(Half::Acquire);
            self.add_on_resource(&it.part(), it.scopes, shared, Change { transitions, preserves, half }, &mut sources);
        }
    }

    fn half(&self, families: Families, is_concurrent: bool) -> Option<Half> {
        let is_external = Families::is_external(families.from) || Families::is_external(families.to);
        if !families.moves() || is_concurrent && !is_external {
            None
        } else if families.from == self.watch.family || Families::is_external(families.to) {
            Some(Half::Release { to: families.to })
        } else {
            Some(Half::Acquire)
        }
    }

    /// "Queue Family Ownership Transfer" says which masks each half of a transfer ignores.
    fn add_on_resource(
        &mut self,
        part: &Part,
        scopes: Scopes,
        shared: [Accesses; 2],
        change: Change,
        from: &mut Sources,
    ) {
        let Scopes { mut source, mut target, .. } = scopes;
        source.accesses |= shared[0];
        target.accesses |= shared[1];
        let order = &self.books.model.order;
        let ordered = from.first_scope(order, source.scope());
        let first = match change.half {
            // Programs wait for the release in the stage of the first use, and GPUs are content with that.
            Some(Half::Acquire) => from.first_scope(order, Scope::new(Stages::ALL_COMMANDS, Accesses::NONE)),
            _ => ordered.clone(),
        };
        if matches!(change.half, Some(Half::Release { .. })) {
            target.accesses = Accesses::NONE;
        }
        self.change(part, &first, target.scope(), change);
        let has_work = change.transitions || change.half.is_some();
        let Some(resident) = PlacedResource::of(part) else { return };
        let mut hull = resident.end..resident.start;
        resident.for_each_extent(part, |it| hull = hull.start.min(it.bytes.start)..hull.end.max(it.bytes.end));
        let covered = Covered::Resource { key: resident.key, extent: resident.extent(hull), has_work };
        self.depend(ordered, [source, target], covered);
    }
}

impl BatchWatch {
    /// Lets the dependencies that `gather` adds take effect together.
    pub(super) fn synchronise(&self, call: &Call, is_barrier: bool, gather: impl FnOnce(&mut Synchronisation)) {
        let books = &mut *self.device.books.lock();
        let site = Site::of(call);
        let mut all = Synchronisation { call, watch: self, books, site, dependencies: Vec::new(), logged: Vec::new() };
        gather(&mut all);
        let Synchronisation { dependencies, logged, site, .. } = all;
        let mut findings = Findings::new(self.line);
        books.model.synchronise(self.line, &dependencies, &mut |hazard| findings.add(hazard, None, Rank::Transition));
        books.log.note(self.line, &books.model.order, site.provenance, is_barrier, logged);
        findings.report(call, &self.device, books);
    }

    pub(super) fn barrier(&mut self, call: &Call, barrier: &Barrier) {
        if barrier.memory.is_empty() && barrier.buffers.is_empty() && barrier.images.is_empty() {
            return;
        }
        self.pass.iter_mut().for_each(|pass| pass.note_barrier());
        let sources = Sources { line: self.line, events: None, last: None };
        self.synchronise(call, true, |all| all.add_barrier(barrier, sources));
    }

    pub(super) fn set_event(&self, call: &Call, set: &SetEvent) {
        let WatchBooks { model, signals, .. } = &mut *self.device.books.lock();
        let key = set.event.base.key;
        match set.signal {
            None => drop(signals.events.remove(key)),
            // Setting an event that is set does nothing ("Events").
            Some(_) if signals.events.get(key).is_some() => {}
            Some(signal) => {
                let moment = model.order.moment(self.line, Scope::new(signal.stages, Accesses::NONE));
                signals.events.insert(call, key, EventSetter::Queue { line: self.line, moment });
            }
        }
    }

    pub(super) fn wait_for_events(&mut self, call: &Call, wait: &WaitEvents) {
        self.pass.iter_mut().for_each(|pass| pass.note_barrier());
        let line = self.line;
        self.synchronise(call, true, |all| {
            for (index, barrier) in wait.barriers.iter().enumerate() {
                let events = if wait.barriers.len() == 1 { &wait.events[..] } else { &wait.events[index..=index] };
                let mut moments = Vec::new();
                for (event, _) in events {
                    match all.books.signals.events.get(event.base.key) {
                        Some(EventSetter::Queue { line: own, moment }) if *own == line => moments.push(moment.clone()),
                        Some(EventSetter::Host(signal)) => {
                            let scope = Scope::new(barrier.target_stages(), Accesses::NONE);
                            all.books.model.order.wait(line, &signal.clone(), scope);
                        }
                        // An event orders nothing between queues.
                        _ => {}
                    }
                }
                all.add_barrier(barrier, Sources { line, events: Some(&moments), last: None });
            }
        });
    }
}
