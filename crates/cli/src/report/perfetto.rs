//! The JSON trace event format, written while the trace is read. One event of ours is one microsecond.

use crate::trace::{Heap, Label, Observer};
use serde::Serialize;
use serde_json::json;
use std::io::{self, Write};
use std::ops::Range;

/// Each heap of each GPU is a process to the viewer, which gives it a track group of its own.
const MESSAGES: usize = 1;
const FIRST_HEAP: usize = 2;

pub struct Writer<W> {
    out: W,
    /// The first failure, after which nothing is written.
    result: io::Result<()>,
    separator: &'static str,
    heaps: Vec<(u32, u32, String)>,
    slices: u64,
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

impl<W: Write> Writer<W> {
    pub fn new(mut out: W) -> Self {
        let result = out.write_all(br#"{"traceEvents":["#);
        let mut writer = Self { out, result, separator: "\n", heaps: Vec::new(), slices: 0 };
        writer.name_group(MESSAGES, "messages");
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
        let is_it =
            |known: &(u32, u32, String)| (known.0, known.1, &known.2) == (heap.gpu_index, heap.index, &heap.gpu);
        FIRST_HEAP
            + self.heaps.iter().position(is_it).unwrap_or_else(|| {
                self.name_group(FIRST_HEAP + self.heaps.len(), &heap.title(true));
                self.heaps.push((heap.gpu_index, heap.index, heap.gpu.clone()));
                self.heaps.len() - 1
            })
    }
}

impl<W: Write> Observer for Writer<W> {
    fn usage(&mut self, ts: u64, heap: &Heap, bytes: u64) {
        let pid = self.group(heap);
        self.emit(&Event { ph: "C", pid, ts, name: "used", cat: None, id2: None, args: Size { bytes } });
    }

    fn lifetime(&mut self, events: Range<u64>, heap: &Heap, label: &Label, bytes: u64) {
        let (pid, name) = (self.group(heap), label.name.as_ref().unwrap_or(&label.kind));
        self.slices += 1;
        for (ph, ts) in [("b", events.start), ("e", events.end)] {
            let id2 = Some(Local { local: self.slices });
            self.emit(&Event { ph, pid, ts, name, cat: Some(&label.kind), id2, args: Size { bytes } });
        }
    }

    fn moment(&mut self, ts: u64, name: &str, text: &str) {
        self.emit(&json!({ "ph": "i", "s": "p", "pid": MESSAGES, "ts": ts, "name": name, "args": { "text": text } }));
    }
}
