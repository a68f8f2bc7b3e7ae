//! The JSON trace event format, written while the trace is read. One record of ours is one microsecond.

use crate::trace::{Group, Heap, Label, Observer, ScopeKind, Span, Time, Usage};
use serde::Serialize;
use serde_json::json;
use std::io::{self, Write};
use std::ops::Range;

/// The viewer groups tracks by process, so the messages and scopes pose as one, and each heap as another.
const RUN: usize = 1;
const FIRST_HEAP: usize = 2;
/// The viewer takes a thread with the number of its process for the main one.
const FIRST_LANE: usize = 10_000;

pub struct Writer<W> {
    out: W,
    /// The first failure, after which nothing is written.
    result: io::Result<()>,
    separator: &'static str,
    heaps: Vec<HeapGroup>,
    lanes: Vec<Lane>,
    slices: u64,
}

struct HeapGroup {
    gpu: String,
    gpu_index: u32,
    index: u32,
    /// What its counters of blocks say now.
    blocks: Option<Usage>,
}

/// A track of scopes. The viewer wants the slices of a track to nest, and scopes may overlap.
struct Lane {
    kind: ScopeKind,
    /// The slices that lie within no other, in order.
    outermost: Vec<Range<Time>>,
}

impl Lane {
    /// Takes a slice that ends after all others, unless it would start in the middle of one.
    fn take(&mut self, times: &Range<Time>) -> bool {
        let earlier = self.outermost.partition_point(|other| other.start < times.start);
        let fits = self.outermost[..earlier].last().is_none_or(|last| last.end <= times.start);
        if fits {
            self.outermost.truncate(earlier);
            self.outermost.push(times.clone());
        }
        fits
    }
}

#[derive(Serialize)]
struct Event<'a, A> {
    ph: &'a str,
    pid: usize,
    ts: u64,
    name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    cat: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    id2: Option<Local>,
    args: A,
}

#[derive(Serialize)]
struct Local {
    local: u64,
}

#[derive(Serialize)]
struct Size {
    bytes: u64,
}

#[derive(Serialize)]
struct Resource {
    bytes: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    shape: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    created_at: Option<String>,
}

impl<W: Write> Writer<W> {
    pub fn new(mut out: W) -> Self {
        let result = out.write_all(br#"{"traceEvents":["#);
        let mut writer = Self { out, result, separator: "\n", heaps: Vec::new(), lanes: Vec::new(), slices: 0 };
        writer.name_group(RUN, "messages and scopes");
        writer
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.result?;
        self.out.write_all(b"\n]}\n")?;
        self.out.flush()
    }

    fn emit(&mut self, event: &impl Serialize) {
        if self.result.is_ok() {
            let separator = std::mem::replace(&mut self.separator, ",\n");
            let separated = self.out.write_all(separator.as_bytes());
            self.result = separated.and_then(|()| Ok(serde_json::to_writer(&mut self.out, event)?));
        }
    }

    fn name_group(&mut self, pid: usize, name: &str) {
        self.emit(&json!({ "ph": "M", "pid": pid, "name": "process_name", "args": { "name": name } }));
    }

    fn group(&mut self, heap: &Heap) -> usize {
        let is_it = |it: &HeapGroup| it.index == heap.index && it.gpu_index == heap.gpu_index && it.gpu == heap.gpu;
        if let Some(position) = self.heaps.iter().position(is_it) {
            return FIRST_HEAP + position;
        }
        let pid = FIRST_HEAP + self.heaps.len();
        self.name_group(pid, &heap.title(true));
        let gpu = heap.gpu.clone();
        self.heaps.push(HeapGroup { gpu, gpu_index: heap.gpu_index, index: heap.index, blocks: None });
        pid
    }

    /// The thread that stands for the first lane with room.
    fn lane(&mut self, kind: ScopeKind, times: &Range<Time>) -> usize {
        if let Some(position) = self.lanes.iter_mut().position(|lane| lane.kind == kind && lane.take(times)) {
            return FIRST_LANE + position;
        }
        let tid = FIRST_LANE + self.lanes.len();
        let args = json!({ "name": kind.plural() });
        self.emit(&json!({ "ph": "M", "pid": RUN, "tid": tid, "name": "thread_name", "args": args }));
        self.lanes.push(Lane { kind, outermost: vec![times.clone()] });
        tid
    }

    fn counter(&mut self, pid: usize, ts: Time, name: &str, bytes: u64) {
        self.emit(&Event { ph: "C", pid, ts, name, cat: None, id2: None, args: Size { bytes } });
    }

    fn slice(&mut self, times: Range<Time>, heap: &Heap, label: &Label, args: &impl Serialize) {
        let pid = self.group(heap);
        let name = label.name.as_ref().unwrap_or(&label.kind);
        self.slices += 1;
        for (ph, ts) in [("b", times.start), ("e", times.end)] {
            let id2 = Some(Local { local: self.slices });
            self.emit(&Event { ph, pid, ts, name, cat: Some(&label.kind), id2, args });
        }
    }
}

fn counters(usage: Usage) -> [(&'static str, u64); 4] {
    [
        ("blocks", usage.allocated_bytes),
        ("bound", usage.bound_bytes),
        ("unused", usage.unused_bytes),
        ("largest hole", usage.largest_hole),
    ]
}

impl<W: Write> Observer for Writer<W> {
    fn usage(&mut self, time: Time, heap: &Heap, bytes: u64) {
        let pid = self.group(heap);
        self.counter(pid, time, "used", bytes);
    }

    fn blocks(&mut self, heap: &Heap, usage: Usage) {
        let pid = self.group(heap);
        let before = self.heaps[pid - FIRST_HEAP].blocks.replace(usage).map(counters);
        for (position, (name, bytes)) in counters(usage).into_iter().enumerate() {
            if before.is_none_or(|before| before[position] != (name, bytes)) {
                self.counter(pid, usage.time, name, bytes);
            }
        }
    }

    fn lifetime(&mut self, times: Range<Time>, heap: &Heap, label: &Label, bytes: u64) {
        self.slice(times, heap, label, &Size { bytes });
    }

    fn binding(&mut self, times: Range<Time>, heap: &Heap, resource: &Group) {
        let shape = resource.shape.as_ref().map(ToString::to_string);
        let created_at = resource.place.origin().map(ToString::to_string);
        self.slice(times, heap, &resource.label, &Resource { bytes: resource.bytes, shape, created_at });
    }

    fn span(&mut self, span: &Span) {
        let Range { mut start, end } = span.times;
        // A process opens just before its first record, where the one before it has not ended yet.
        if span.kind == ScopeKind::Process {
            start = end.min(start + 1);
        }
        let tid = self.lane(span.kind, &(start..end));
        self.emit(&json!({ "ph": "X", "pid": RUN, "tid": tid, "ts": start, "dur": end - start, "name": span.name }));
    }

    fn moment(&mut self, ts: Time, name: &str, text: &str) {
        self.emit(&json!({ "ph": "i", "s": "p", "pid": RUN, "ts": ts, "name": name, "args": { "text": text } }));
    }
}
