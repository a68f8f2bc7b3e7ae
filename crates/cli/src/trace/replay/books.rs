//! The state of a replay, which the other modules here add their steps to.

use super::allocations::Allocations;
use super::blocks::{Binding, BlockKey, Blocks};
use super::growth::{Life, Sources};
use super::key::ObjectKey;
use super::probes::Probes;
use super::scopes::{Context, Level, Scopes};
use super::stacks::Stacks;
use crate::text::shortened;
use crate::trace::model::{
    Excuses, Group, Label, Mark, MarkKind, MessageGroup, Observer, Place, Process, Shape, Stack, Summary, Time,
};
use anyhow::Result;
use mofette_trace::{Severity, StackId, Uses};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::rc::Rc;

pub const MOST_MARKS: usize = 100;
pub const MEMORY_TYPE: &str = "VkDeviceMemory";

pub struct Books<'a> {
    pub observer: &'a mut dyn Observer,
    pub excuses: &'a dyn Excuses,
    pub summary: Summary,
    pub process: ProcessBooks,
    pub messages: BTreeMap<(Reverse<Severity>, String), MessageGroup>,
    /// Records of the current file that do not fit the others.
    pub unmatched: u64,
    kinds: FxHashSet<Rc<str>>,
    marks: FxHashMap<MarkKind, usize>,
}

pub struct ProcessBooks {
    /// For each living device, the positions of its heaps in the summary.
    pub devices: FxHashMap<u32, Vec<usize>>,
    pub probes: Probes,
    pub has_layer: bool,
    /// How many occurrences the next record stands for.
    pub times: u64,
    pub allocations: Allocations,
    pub blocks: Blocks,
    /// Boxed, as a table that has just grown is half empty.
    pub objects: FxHashMap<ObjectKey, Box<LiveObject>>,
    pub stacks: Stacks,
    pub scopes: Scopes,
    pub sources: Sources,
    /// The position of each in the summary, or `None` if it is suppressed.
    pub incidents: FxHashMap<IncidentKey, Option<usize>>,
    /// The bytes of leaked resources, by the block that they are or last were bound to.
    pub leaked_within: FxHashMap<Option<BlockKey>, u64>,
    pub leaked_blocks: FxHashSet<BlockKey>,
}

#[derive(PartialEq, Eq, Hash)]
pub struct IncidentKey {
    pub id: String,
    pub is_error: bool,
    pub call: String,
    pub objects: Vec<Label>,
    pub stack: Option<StackId>,
    pub earlier_stack: Option<StackId>,
    pub test: Option<Rc<str>>,
}

pub struct LiveObject {
    pub label: Label,
    pub stack: Option<Rc<Stack>>,
    pub birth: Rc<Context>,
    pub life: Life,
    /// What it has bound or owns now.
    pub bytes: u64,
    /// Its memory may end before it does.
    pub most_bytes: u64,
    pub resource: Option<Box<Resource>>,
}

/// What only a buffer or an image has.
pub struct Resource {
    pub shape: Rc<Shape>,
    pub uses: Uses,
    /// One, or one for each plane.
    pub bindings: Vec<Binding>,
    /// It may have been freed.
    pub last_block: Option<BlockKey>,
    /// The program did not choose to have it, as with the images of a swapchain.
    pub has_parent: bool,
}

impl LiveObject {
    pub fn group(&self) -> Group {
        Group {
            label: self.label.clone(),
            shape: self.resource.as_ref().map(|resource| resource.shape.clone()),
            count: 1,
            bytes: self.most_bytes,
            since: self.life.since,
            place: Place { stack: self.stack.clone(), situation: self.birth.situation.clone() },
        }
    }
}

impl ProcessBooks {
    pub fn new(process: Process, now: Time) -> Self {
        Self {
            devices: FxHashMap::default(),
            probes: Probes::default(),
            has_layer: false,
            times: 1,
            allocations: Allocations::default(),
            blocks: Blocks::default(),
            objects: FxHashMap::default(),
            stacks: Stacks::default(),
            scopes: Scopes::new(process, now),
            sources: Sources::default(),
            incidents: FxHashMap::default(),
            leaked_within: FxHashMap::default(),
            leaked_blocks: FxHashSet::default(),
        }
    }

    /// The present scopes, with the stack of a record.
    pub fn place(&mut self, stack: Option<StackId>) -> Result<Place> {
        Ok(Place { stack: self.stacks.get(stack)?, situation: self.scopes.context().situation.clone() })
    }

    /// Adds to what an object has bound or owns, if the trace tells of the object.
    pub fn charge(&mut self, key: ObjectKey, bytes: u64) {
        if let Some(object) = self.objects.get_mut(&key) {
            object.bytes = object.bytes.saturating_add(bytes);
            object.most_bytes = object.most_bytes.max(object.bytes);
            self.sources.add(object.life.source, 0, bytes);
        }
    }

    pub fn refund(&mut self, key: ObjectKey, bytes: u64) {
        if let Some(object) = self.objects.get_mut(&key) {
            object.bytes = object.bytes.saturating_sub(bytes);
            self.sources.remove(object.life.source, 0, bytes);
        }
    }
}

impl<'a> Books<'a> {
    pub fn new(observer: &'a mut dyn Observer, excuses: &'a dyn Excuses) -> Self {
        Self {
            observer,
            excuses,
            summary: Summary::default(),
            process: ProcessBooks::new(Process { number: 0, command: None }, 0),
            messages: BTreeMap::new(),
            unmatched: 0,
            kinds: FxHashSet::default(),
            marks: FxHashMap::default(),
        }
    }

    pub fn now(&self) -> Time {
        self.summary.duration
    }

    pub fn label(&mut self, object: &mofette_trace::Object) -> Label {
        let kind = self.kinds.get(object.kind.as_str()).cloned().unwrap_or_else(|| {
            let kind = Rc::<str>::from(object.kind.as_str());
            self.kinds.insert(kind.clone());
            kind
        });
        Label { kind, name: object.name.as_deref().map(Rc::from) }
    }

    /// Follows every change of what the process has allocated or bound.
    pub fn note_level(&mut self) {
        let level = Level { allocated: self.process.allocations.total(), bound: self.process.blocks.bound_bytes() };
        self.summary.peak_bytes = self.summary.peak_bytes.max(level.allocated);
        self.summary.peak_bound_bytes = self.summary.peak_bound_bytes.max(level.bound);
        self.process.scopes.note_level(level);
    }

    pub fn mark(&mut self, kind: MarkKind, heap: Option<usize>, title: &str, detail: &str) {
        let time = self.now();
        self.observer.moment(time, title, detail);
        let marks = self.marks.entry(kind).or_default();
        *marks += 1;
        if *marks <= MOST_MARKS {
            self.summary.marks.push(Mark { time, kind, heap, text: shortened(&format!("{title}: {detail}"), 200) });
        }
    }
}
