//! Finds what piles up in one process, whether or not it is destroyed in the end.
//!
//! Objects are counted by *source*: their type and the stack that created them. A *round* is a frame or a test.

use super::trend::Series;
use crate::trace::model::{Group, Growth, GrowthKind, Label, ObjectCount, Place, Time};
use mofette_trace::StackId;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use std::rc::Rc;

/// Tests differ, so each may add a little to some cache. This much is more than a little.
const MANY_BYTES: u64 = 1 << 20;
const MANY_OBJECTS: u64 = 1000;
/// Nobody caches these types, so fewer of them are many.
const MANY_SHORT_LIVED: u64 = 100;
const SHORT_LIVED: [&str; 5] = ["VkCommandBuffer", "VkCommandPool", "VkEvent", "VkFence", "VkSemaphore"];
const MEMORY: &str = "VkDeviceMemory";

/// A position in [`Sources::all`].
pub type SourceId = u32;

/// How an object's life went.
#[derive(Clone, Copy, PartialEq)]
pub struct Life {
    pub source: SourceId,
    pub since: Time,
    /// The test whose body created it, counted from 0.
    pub test_number: Option<u64>,
    /// It was used after that test, or is a block that an allocator may be holding for later.
    pub serves_others: bool,
    pub fate: Fate,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Fate {
    Destroyed,
    /// It outlived its device or instance.
    Leaked,
    AliveAtExit,
}

/// How a process ends, which says what to make of an object that is destroyed after the last test.
#[derive(Clone, Copy)]
pub enum Ending {
    /// Python said when it began to shut down, so what was destroyed before that was garbage.
    Announced,
    /// All devices were destroyed.
    Orderly,
    Abrupt,
}

struct Source {
    kind: Rc<str>,
    first_place: Place,
    /// The source of all objects of the type, unless this is it.
    whole_type: Option<SourceId>,
    count: u64,
    bytes: u64,
    peak_count: u64,
}

#[derive(Default)]
struct History {
    counts: Series,
    bytes: Series,
}

#[derive(Default)]
struct Rounds {
    ended: u64,
    last_end: Time,
    changed: FxHashSet<SourceId>,
    histories: FxHashMap<SourceId, History>,
    /// The objects that have ended since the last round did, and were alive then.
    survivors: Vec<(Life, Group)>,
}

#[derive(Default)]
pub struct Sources {
    all: Vec<Source>,
    ids: FxHashMap<(Rc<str>, Option<StackId>), SourceId>,
    frames: Rounds,
    tests: Rounds,
    /// The types and tests in which much was destroyed that the test before had made.
    deferrals: FxHashSet<(SourceId, u64)>,
    short_lived_at_exit: BTreeMap<SourceId, Vec<Group>>,
}

impl Sources {
    pub fn id(&mut self, kind: &Rc<str>, place: &Place) -> SourceId {
        let stack = place.stack.as_ref().map(|stack| stack.id);
        let key = (kind.clone(), stack);
        if let Some(id) = self.ids.get(&key) {
            return *id;
        }
        let whole_type = stack.map(|_| self.id(kind, &Place { stack: None, ..place.clone() }));
        let id = self.all.len() as SourceId;
        self.all.push(Source {
            kind: kind.clone(),
            first_place: place.clone(),
            whole_type,
            count: 0,
            bytes: 0,
            peak_count: 0,
        });
        self.ids.insert(key, id);
        id
    }

    pub fn add(&mut self, id: SourceId, count: u64, bytes: u64) {
        self.change(id, |source| {
            source.count += count;
            source.bytes = source.bytes.saturating_add(bytes);
            source.peak_count = source.peak_count.max(source.count);
        });
    }

    pub fn remove(&mut self, id: SourceId, count: u64, bytes: u64) {
        self.change(id, |source| {
            source.count -= count;
            source.bytes = source.bytes.saturating_sub(bytes);
        });
    }

    fn change(&mut self, id: SourceId, edit: impl Fn(&mut Source)) {
        for id in self.with_its_type(id) {
            edit(&mut self.all[id as usize]);
            self.frames.changed.insert(id);
            self.tests.changed.insert(id);
        }
    }

    fn with_its_type(&self, id: SourceId) -> impl Iterator<Item = SourceId> + use<> {
        [id].into_iter().chain(self.all[id as usize].whole_type)
    }

    fn type_of(&self, id: SourceId) -> SourceId {
        self.all[id as usize].whole_type.unwrap_or(id)
    }

    pub fn end_frame(&mut self, now: Time) {
        self.frames.end(&self.all, now);
    }

    pub fn end_test(&mut self, now: Time) {
        self.tests.end(&self.all, now);
    }

    pub fn retire(&mut self, life: Life, kind: &str, object: impl Fn() -> Group) {
        for rounds in [&mut self.frames, &mut self.tests] {
            if life.since <= rounds.last_end {
                rounds.add_survivor(life, object());
            }
        }
        let is_deferred =
            life.fate == Fate::Destroyed && life.test_number.map(|test| test + 1) == Some(self.tests.ended);
        if is_deferred && object().bytes >= MANY_BYTES {
            self.deferrals.insert((self.type_of(life.source), self.tests.ended));
        }
        if life.fate == Fate::AliveAtExit && SHORT_LIVED.contains(&kind) {
            object().add_to(self.short_lived_at_exit.entry(life.source).or_default());
        }
    }

    /// Raises the peaks of each type to those of this process.
    pub fn count_peaks(&self, counts: &mut BTreeMap<Rc<str>, ObjectCount>) {
        for source in &self.all {
            let count = counts.entry(source.kind.clone()).or_default();
            count.peak = count.peak.max(source.peak_count);
            if source.whole_type.is_some() && count.busiest.as_ref().is_none_or(|most| most.count < source.peak_count) {
                let label = Label { kind: source.kind.clone(), name: None };
                let place = source.first_place.clone();
                count.busiest = Some(Group { label, shape: None, count: source.peak_count, bytes: 0, since: 0, place });
            }
        }
    }

    /// For when every object has been retired. No source is named twice.
    pub fn finish(mut self, ending: Ending) -> Vec<Growth> {
        let mut named = FxHashSet::default();
        if matches!(ending, Ending::Announced) {
            // Garbage piles up too, until Python next collects it.
            self.tests.survivors.retain(|(life, _)| life.fate != Fate::Destroyed);
        }
        let mut found = self.trends(&self.frames, GrowthKind::Frames, &mut named);
        found.extend(self.trends(&self.tests, GrowthKind::Tests, &mut named));
        found.extend(self.kept_by_tests(ending, &mut named));
        let mut piles = std::mem::take(&mut self.short_lived_at_exit);
        piles.retain(|source, objects| !named.contains(source) && Group::total_count(objects) >= MANY_OBJECTS);
        found.extend(piles.into_values().map(|objects| all_of(GrowthKind::Piled, objects)));

        // Blocks grow because of what is put into them.
        if found.iter().any(|growth| growth.objects[0].shape.is_some()) {
            found.retain(|growth| &*growth.objects[0].label.kind != MEMORY);
        }
        found
    }

    fn trends(&self, rounds: &Rounds, kind: GrowthKind, named: &mut FxHashSet<SourceId>) -> Vec<Growth> {
        let rise_of = |(id, history): (&SourceId, &History)| Some((*id, history.rise(kind, rounds.ended)?));
        let mut rising: BTreeMap<_, _> = rounds.histories.iter().filter_map(rise_of).collect();
        rising.retain(|id, _| !named.contains(id));
        for (life, object) in &rounds.survivors {
            for id in self.with_its_type(life.source) {
                rising.entry(id).and_modify(|growth| growth.objects.push(object.clone()));
            }
        }
        rising.retain(|_, growth| {
            Group::join(&mut growth.objects);
            growth.count = growth.count.min(Group::total_count(&growth.objects));
            growth.bytes = growth.bytes.min(Group::total_bytes(&growth.objects));
            let is_enough = |first: &Group| is_much(first, growth.count, growth.bytes);
            growth.objects.first().is_some_and(|first| kind == GrowthKind::Frames || is_enough(first))
        });
        // A type as a whole is named only where no one stack explains it.
        let explained: FxHashSet<_> =
            rising.keys().chain(&*named).filter_map(|id| self.all[*id as usize].whole_type).collect();
        rising.retain(|id, _| !explained.contains(id));
        let is_named = |id: &SourceId| self.with_its_type(*id).any(|id| rising.contains_key(&id));
        named.extend((0..self.all.len() as SourceId).filter(is_named));
        rising.into_values().collect()
    }

    fn kept_by_tests(&self, ending: Ending, named: &mut FxHashSet<SourceId>) -> Vec<Growth> {
        let mut kept = BTreeMap::<_, Vec<Group>>::new();
        for (life, object) in self.tests.survivors.iter().filter(|(life, _)| !named.contains(&life.source)) {
            if let Some(test) = life.test_number.filter(|test| self.is_kept(life, *test, ending)) {
                kept.entry((test, life.source)).or_default().push(object.clone());
            }
        }
        kept.retain(|_, objects| is_much(&objects[0], Group::total_count(objects), Group::total_bytes(objects)));
        named.extend(kept.keys().map(|(_, source)| source));
        kept.into_values().map(|objects| all_of(GrowthKind::Kept, objects)).collect()
    }

    fn is_kept(&self, life: &Life, test: u64, ending: Ending) -> bool {
        let is_last = test + 1 == self.tests.ended;
        // No test follows in which the same could happen to what the last one leaves.
        let may_be_deferred = is_last && self.deferrals.contains(&(self.type_of(life.source), test));
        // The first test sets up what all share, and the last one's cleanup runs into the program's.
        let was_let_go = life.fate == Fate::Destroyed && matches!(ending, Ending::Orderly) && (test == 0 || is_last);
        !life.serves_others && !may_be_deferred && !was_let_go
    }
}

impl Rounds {
    fn add_survivor(&mut self, life: Life, object: Group) {
        let mut neighbours = self.survivors.iter_mut().rev().take(Group::NEIGHBOURS);
        if !neighbours.any(|(other, group)| *other == Life { since: other.since, ..life } && group.absorb(&object)) {
            self.survivors.push((life, object));
        }
    }

    fn end(&mut self, sources: &[Source], now: Time) {
        self.ended += 1;
        self.last_end = now;
        self.survivors.clear();
        // Draining would keep the set's room, and go through all of it in every later round.
        for id in std::mem::take(&mut self.changed) {
            let history = self.histories.entry(id).or_default();
            history.counts.note(self.ended, sources[id as usize].count);
            history.bytes.note(self.ended, sources[id as usize].bytes);
        }
    }
}

impl History {
    /// Without its objects.
    fn rise(&self, kind: GrowthKind, rounds: u64) -> Option<Growth> {
        let start = self.counts.rise(rounds).or_else(|| self.bytes.rise(rounds))?;
        let [count, bytes] =
            [&self.counts, &self.bytes].map(|series| series.at(rounds).saturating_sub(series.at(start)));
        Some(Growth { kind, count, bytes, rounds: rounds - start, objects: Vec::new() })
    }
}

fn is_much(example: &Group, count: u64, bytes: u64) -> bool {
    let many = if SHORT_LIVED.contains(&&*example.label.kind) { MANY_SHORT_LIVED } else { MANY_OBJECTS };
    count >= many || bytes >= MANY_BYTES
}

fn all_of(kind: GrowthKind, mut objects: Vec<Group>) -> Growth {
    Group::join(&mut objects);
    Growth { kind, count: Group::total_count(&objects), bytes: Group::total_bytes(&objects), rounds: 0, objects }
}
