//! Keeps the books that the driver kept, from its records.

use super::reader::{Entry, Reader};
use super::{Heap, Holding, Label, Mark, MarkKind, MessageGroup, Summary};
use crate::text::{bytes, count, shortened};
use anyhow::{Context, Result, ensure};
use mofette_trace::{Memory, Message, Object, Record, SHARED_ID_BIT, Severity};
use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::BufRead;
use std::ops::{Range, RangeInclusive};
use std::rc::Rc;

const LEAK_IDS: [&str; 2] = ["VUID-vkDestroyDevice-device-00378", "VUID-vkDestroyInstance-instance-00629"];
/// It speaks of callbacks and stderr; a trace has every repeat.
const REPEATS_ID: &str = "MOFETTE-repeats";
const MOST_HEAPS: usize = 1024;
const MOST_EXAMPLES: usize = 5;
const MOST_MARKS: usize = 100;

/// Hears what a summary is too small to hold. Time is the number of the event.
pub trait Observer {
    fn usage(&mut self, _event: u64, _heap: &Heap, _used: u64) {}
    fn lifetime(&mut self, _events: Range<u64>, _heap: &Heap, _label: &Label, _size: u64) {}
    fn moment(&mut self, _event: u64, _title: &str, _detail: &str) {}
}

impl Observer for () {}

/// Device, owner's handle and memory id, so that an object's allocations lie together.
type Key = (u32, u64, u64);

struct Allocation {
    label: Label,
    size: u64,
    since: u64,
    heap: usize,
}

/// Shareable memory takes its room once, from the first reference to the last.
struct Sharing {
    references: u64,
    since: u64,
}

#[derive(Default)]
struct Process {
    /// For each living device, the positions of its heaps in the summary.
    devices: HashMap<u32, Vec<usize>>,
    live: BTreeMap<Key, Allocation>,
    shared: HashMap<(usize, u64), Sharing>,
    used: BTreeMap<usize, u64>,
    total: u64,
}

pub struct Replay<'a> {
    observer: &'a mut dyn Observer,
    summary: Summary,
    process: Process,
    kinds: HashSet<Rc<str>>,
    messages: BTreeMap<(Reverse<Severity>, String), MessageGroup>,
    marks: [usize; 4],
    unmatched: u64,
}

impl<'a> Replay<'a> {
    pub fn new(observer: &'a mut dyn Observer) -> Self {
        Self {
            observer,
            summary: Summary::default(),
            process: Process::default(),
            kinds: HashSet::new(),
            messages: BTreeMap::new(),
            marks: [0; 4],
            unmatched: 0,
        }
    }

    pub fn read(&mut self, name: &str, input: &mut dyn BufRead) -> Result<()> {
        let mut reader = Reader::new(name, input);
        while let Some(entry) = reader.next()? {
            match entry {
                Entry::Process => self.begin_process(),
                Entry::Record(record) => self.apply(record).with_context(|| reader.place())?,
            }
        }
        self.summary.trace_warnings.extend(reader.warnings());
        if let unmatched @ 1.. = std::mem::take(&mut self.unmatched) {
            let records = count(unmatched, "record");
            self.summary.trace_warnings.push(format!("{name}: skipped {records} that repeat or lack an allocation"));
        }
        Ok(())
    }

    pub fn finish(mut self) -> Summary {
        self.end_process();
        let mut summary = self.summary;
        let at_peaks = summary.heaps.iter_mut().map(|heap| &mut heap.at_peak);
        at_peaks.chain([&mut summary.leaks, &mut summary.held_at_exit]).for_each(Holding::group);
        summary.messages = self.messages.into_values().collect();
        summary.messages.sort_by_key(|group| Reverse((group.severity, group.count)));
        summary
    }

    fn begin_process(&mut self) {
        self.end_process();
        self.summary.processes += 1;
        if let number @ 2.. = self.summary.processes {
            self.mark(MarkKind::Process, None, &format!("process {number}"), "its trace starts here");
        }
    }

    fn end_process(&mut self) {
        for ((.., id), allocation) in std::mem::take(&mut self.process.live) {
            let holding = self.retire(id, allocation, self.summary.events + 1);
            self.summary.held_at_exit.extend(holding);
        }
        let process = std::mem::take(&mut self.process);
        self.summary.open_devices += process.devices.len() as u64;
        for heap in process.used.into_keys() {
            self.note_usage(heap, 0, self.summary.events + 1);
        }
    }

    fn apply(&mut self, record: Record) -> Result<()> {
        self.summary.events += u64::from(!record.is_detail());
        match record {
            Record::DeviceCreated { device, gpu, gpu_index, heaps } => {
                let describe = |(index, heap): (u32, mofette_trace::Heap)| {
                    let (size, device_local) = (heap.size, heap.device_local);
                    Heap { gpu: gpu.clone(), gpu_index, index, size, device_local, ..Heap::default() }
                };
                let positions =
                    (0..).zip(heaps).map(describe).map(|heap| self.position(heap)).collect::<Result<_>>()?;
                self.process.devices.insert(device, positions);
                self.summary.devices += 1;
            }
            Record::DeviceDestroyed { device } => drop(self.process.devices.remove(&device)),
            Record::Allocate(memory) | Record::Import(memory) => self.allocate(memory)?,
            Record::Free(memory) | Record::Unimport(memory) => self.free(&memory),
            Record::AllocationFailed(memory) => {
                let heap = self.heap_of(&memory)?;
                self.summary.heaps[heap].failed_allocations += 1;
                let detail = format!("{} for a {}", bytes(memory.size), memory.object.kind);
                self.mark(MarkKind::FailedAllocation, Some(heap), "allocation failed", &detail);
            }
            Record::Name { device, object } => {
                let name = object.name.as_deref().map(Rc::from);
                let allocations = self.process.live.range_mut(owned_by(device, &object));
                allocations.for_each(|(_, allocation)| allocation.label.name.clone_from(&name));
            }
            Record::Message(message) => self.hear(message),
            Record::Fault(fault) if fault.dry_run => {
                self.summary.fault_points = self.summary.fault_points.max(fault.number);
            }
            Record::Fault(fault) => {
                self.mark(MarkKind::Fault, None, "injected fault", &super::describe_fault(&fault));
                self.summary.fault_count += 1;
                if self.summary.faults.len() < MOST_MARKS {
                    self.summary.faults.push(fault);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn position(&mut self, heap: Heap) -> Result<usize> {
        let heaps = &mut self.summary.heaps;
        let identity = |heap: &Heap| (heap.gpu_index, heap.index, heap.size);
        if let Some(known) = heaps.iter().position(|known| identity(known) == identity(&heap) && known.gpu == heap.gpu)
        {
            return Ok(known);
        }
        ensure!(heaps.len() < MOST_HEAPS, "the traces have more than {MOST_HEAPS} different heaps");
        heaps.push(heap);
        Ok(heaps.len() - 1)
    }

    fn heap_of(&self, Memory { device, heap, .. }: &Memory) -> Result<usize> {
        let heaps =
            self.process.devices.get(device).with_context(|| format!("there is no device {device} at this point"))?;
        heaps.get(*heap as usize).copied().with_context(|| format!("device {device} has no heap {heap}"))
    }

    fn label(&mut self, object: &Object) -> Label {
        let kind = self.kinds.get(object.kind.as_str()).cloned().unwrap_or_else(|| {
            let kind = Rc::<str>::from(object.kind.as_str());
            self.kinds.insert(kind.clone());
            kind
        });
        Label { kind, name: object.name.as_deref().map(Rc::from) }
    }

    fn allocate(&mut self, memory: Memory) -> Result<()> {
        let (heap, since, id) = (self.heap_of(&memory)?, self.summary.events, memory.id.0);
        let allocation = Allocation { label: self.label(&memory.object), size: memory.size, since, heap };
        let std::collections::btree_map::Entry::Vacant(entry) = self.process.live.entry(key(&memory)) else {
            self.unmatched += 1;
            return Ok(());
        };
        entry.insert(allocation);
        self.summary.heaps[heap].allocations += 1;
        if id & SHARED_ID_BIT != 0 {
            let sharing = self.process.shared.entry((heap, id)).or_insert(Sharing { references: 0, since });
            sharing.references += 1;
            if sharing.references > 1 {
                return Ok(());
            }
        }
        self.process.total =
            self.process.total.checked_add(memory.size).context("the sizes add up to more than 64 bits")?;
        self.summary.peak_bytes = self.summary.peak_bytes.max(self.process.total);
        let used = self.process.used.entry(heap).or_default();
        *used = used.saturating_add(memory.size);
        let used = *used;
        self.note_usage(heap, used, since);
        Ok(())
    }

    fn free(&mut self, memory: &Memory) {
        let Some(allocation) = self.process.live.remove(&key(memory)) else { return self.unmatched += 1 };
        let (heap, now) = (allocation.heap, self.summary.events);
        let Some(Holding { bytes, .. }) = self.retire(memory.id.0, allocation, now) else { return };
        self.process.total = self.process.total.saturating_sub(bytes);
        let used = self.process.used.entry(heap).or_default();
        *used = used.saturating_sub(bytes);
        let used = *used;
        self.note_usage(heap, used, now);
    }

    /// Gives what the allocation held, unless another still refers to its memory.
    ///
    /// Only now is its last name known, so this is when it joins the list of what was alive at the peak.
    fn retire(&mut self, id: u64, allocation: Allocation, now: u64) -> Option<Holding> {
        let Allocation { label, size, mut since, heap } = allocation;
        if let Some(sharing) = self.process.shared.get_mut(&(heap, id)) {
            sharing.references -= 1;
            if sharing.references > 0 {
                return None;
            }
            since = sharing.since;
            self.process.shared.remove(&(heap, id));
        }
        let heap = &mut self.summary.heaps[heap];
        self.observer.lifetime(since..now, heap, &label, size);
        let holding = Holding { label, count: 1, bytes: size };
        if since <= heap.peak_event {
            heap.at_peak.push(holding.clone());
        }
        Some(holding)
    }

    fn note_usage(&mut self, heap: usize, used: u64, event: u64) {
        let heap = &mut self.summary.heaps[heap];
        if used > heap.peak_bytes {
            (heap.peak_bytes, heap.peak_event) = (used, event);
            heap.at_peak.clear();
        }
        heap.timeline.note(event, used);
        self.observer.usage(event, heap, used);
    }

    fn hear(&mut self, message: Message) {
        if let Some(object) = message.objects.first().filter(|_| LEAK_IDS.contains(&message.id.as_str())) {
            let allocations = self.process.live.range(owned_by(message.device.unwrap_or(0), object));
            let bytes = allocations.fold(0, |sum: u64, (_, allocation)| sum.saturating_add(allocation.size));
            let label = self.label(object);
            self.observer.moment(self.summary.events, "leak", &message.text);
            return self.summary.leaks.push(Holding { label, count: 1, bytes });
        }
        match message.severity {
            _ if message.id == REPEATS_ID => return,
            Severity::Error => self.mark(MarkKind::Error, None, &message.id, &message.text),
            _ => self.observer.moment(self.summary.events, &message.id, &message.text),
        }
        let (id, severity) = (message.id.clone(), message.severity);
        let group = self.messages.entry((Reverse(severity), id)).or_insert_with(|| MessageGroup {
            id: message.id.clone(),
            severity,
            count: 0,
            examples: Vec::new(),
        });
        group.count += 1;
        if group.examples.len() < MOST_EXAMPLES && group.examples.iter().all(|example| example.text != message.text) {
            group.examples.push(message);
        }
    }

    fn mark(&mut self, kind: MarkKind, heap: Option<usize>, title: &str, detail: &str) {
        let event = self.summary.events;
        self.observer.moment(event, title, detail);
        self.marks[kind as usize] += 1;
        if self.marks[kind as usize] <= MOST_MARKS {
            self.summary.marks.push(Mark { event, kind, heap, text: shortened(&format!("{title}: {detail}"), 200) });
        }
    }
}

fn key(memory: &Memory) -> Key {
    (memory.device, memory.object.handle.0, memory.id.0)
}

fn owned_by(device: u32, object: &Object) -> RangeInclusive<Key> {
    (device, object.handle.0, 0)..=(device, object.handle.0, u64::MAX)
}
