//! Keeps the books that the driver kept, from its records.
//!
//! This module takes each record to its step, and opens and closes processes. Whatever is alive at the end of a
//! process is retired then, by the same steps as if the program had destroyed it.

mod allocations;
mod blocks;
mod books;
mod coverage;
pub mod follow;
mod growth;
mod key;
mod memory;
mod messages;
mod objects;
mod probes;
mod scopes;
mod stacks;
mod trend;

use super::model::{
    Excuses, GROWTH_ID, Group, Growth, Holding, MarkKind, Observer, Process, ScopeKind, Span, Summary, Suspect, Time,
};
use super::reader::{Entry, Reader};
use crate::text::{count, shell_words, shortened};
use anyhow::{Context, Result};
use books::{Books, ProcessBooks};
use growth::{Ending, Fate};
use key::ObjectKey;
use mofette_trace::Record;
use mofette_trace::ScopeKind::Phase;
use rustc_hash::FxHashMap;
use scopes::{Ended, MOST_OPEN, Scopes};
use std::cmp::Reverse;
use std::io::BufRead;

/// Of each kind of scope.
const MOST_SPANS: usize = 1000;
/// More than the driver writes in days, and too few to overflow a count.
const MOST_REPEATS: u64 = 1 << 32;
/// Python has begun to shut down, and will now destroy much of what the program never let go.
const EXIT_PHASE: &str = "exit";

pub struct Replay<'a> {
    books: Books<'a>,
    /// The time at which the process began.
    start: Time,
    has_noted_exit: bool,
    spans: FxHashMap<ScopeKind, usize>,
}

impl<'a> Replay<'a> {
    pub fn new(observer: &'a mut dyn Observer, excuses: &'a dyn Excuses) -> Self {
        Self { books: Books::new(observer, excuses), start: 0, has_noted_exit: false, spans: FxHashMap::default() }
    }

    pub fn read(&mut self, name: &str, input: &mut dyn BufRead) -> Result<()> {
        let mut reader = Reader::new(name, input);
        while let Some(entry) = reader.next()? {
            match entry {
                Entry::Process => self.begin_process(),
                Entry::Record(record) => self.apply(record).with_context(|| reader.place())?,
            }
        }
        self.books.summary.may_lack_a_message |= reader.has_cut_a_message;
        let warnings = &mut self.books.summary.trace_warnings;
        warnings.extend(reader.warnings());
        if let unmatched @ 1.. = std::mem::take(&mut self.books.unmatched) {
            let records = count(unmatched, "record");
            warnings.push(format!("{name}: skipped {records} that repeat or lack an allocation"));
        }
        Ok(())
    }

    pub fn finish(mut self) -> Summary {
        self.end_process();
        let mut summary = self.books.summary;
        for heap in &mut summary.heaps {
            Holding::group(&mut heap.at_peak);
            Group::join(&mut heap.resources_at_peak);
            heap.block_maps.sort_by_key(|block| Reverse((block.memory.bytes, block.pieces.len())));
        }
        Holding::group(&mut summary.leaks);
        Holding::group(&mut summary.held_at_exit);
        Group::join(&mut summary.leaked);
        Group::join(&mut summary.alive_at_exit);
        summary.never_used.settle();
        summary.never_read.settle();
        summary.could_be_transient.settle();
        summary.growth.sort_by_key(|growth| Reverse((growth.bytes, growth.count)));
        summary.incidents.sort_by_key(|incident| Reverse(incident.severity));
        summary.messages = self.books.messages.into_values().collect();
        summary.messages.sort_by_key(|group| Reverse((group.severity, group.count)));
        summary
    }

    fn apply(&mut self, record: Record) -> Result<()> {
        let books = &mut self.books;
        let times = std::mem::replace(&mut books.process.times, 1);
        books.summary.events += if record.is_detail() { 0 } else { times };
        books.summary.duration += u64::from(takes_time(&record));
        let now = books.now();
        match record {
            Record::DeviceCreated { device, gpu, gpu_index, heaps } => {
                books.create_device(device, &gpu, gpu_index, &heaps)?;
            }
            Record::DeviceDestroyed { device } => drop(books.process.devices.remove(&device)),
            Record::Allocate(memory) | Record::Import(memory) => books.allocate(&memory)?,
            Record::Free(memory) | Record::Unimport(memory) => books.free(&memory),
            Record::AllocationFailed(memory) => books.fail_allocation(&memory, times)?,
            Record::Name { device, object } => books.rename(device, &object),
            Record::Message(message) => books.hear(message, times)?,
            Record::Fault(fault) => books.note_fault(fault, times)?,
            Record::Create(creation) => books.create(creation)?,
            Record::Destroy(ended) => books.destroy(ObjectKey::new(ended.device, ended.handle)),
            Record::Bind(binding) => books.bind(&binding),
            Record::Use(usage) => books.note_use(&usage),
            Record::ScopeBegin(scope) if scope.kind == Phase && scope.name == EXIT_PHASE => self.note_exit(now),
            Record::ScopeBegin(scope) => books.process.scopes.begin(scope, now),
            Record::ScopeEnd(scope) => {
                if let Some(ended) = books.process.scopes.end(&scope, now) {
                    self.end_scope(ended);
                }
            }
            Record::Present(present) => {
                books.process.probes.note_work(present.device);
                books.process.sources.end_frame(now);
                let span = books.process.scopes.present(now);
                self.note_span(span);
            }
            // It follows the header, so no scope has anything to lose.
            Record::Process(process) if now == self.start => {
                let command = Some(shell_words(process.command.iter().map(String::as_str)));
                books.process.scopes = Scopes::new(Process { number: books.summary.processes, command }, now);
            }
            Record::Process(_) => books.unmatched += 1,
            Record::Module(module) => books.process.stacks.define_module(module),
            Record::Site(site) => books.process.stacks.define_site(site)?,
            Record::Stack(stack) => {
                books.summary.has_stacks = true;
                books.process.stacks.define_stack(&stack)?;
            }
            Record::Repeat { times } => books.process.times = times.clamp(1, MOST_REPEATS),
            Record::Layer { .. } => {
                books.process.has_layer = true;
                books.summary.has_layer = true;
            }
            Record::Incomplete { cause } => {
                let cause = shortened(&cause, 300);
                books.summary.trace_warnings.push(format!("the trace is incomplete: {cause}"));
                books.summary.losses.push(cause);
            }
        }
        Ok(())
    }

    fn end_scope(&mut self, ended: Ended) {
        if ended.is_test {
            self.books.process.sources.end_test(ended.span.times.end);
        }
        self.note_span(ended.span);
    }

    fn note_span(&mut self, span: Span) {
        self.books.observer.span(&span);
        let spans = self.spans.entry(span.kind).or_default();
        *spans += 1;
        if *spans <= MOST_SPANS {
            self.books.summary.spans.push(span);
        }
    }

    fn begin_process(&mut self) {
        self.end_process();
        self.start = self.books.now();
        self.has_noted_exit = false;
        self.books.summary.processes += 1;
        let number = self.books.summary.processes;
        self.books.process = ProcessBooks::new(Process { number, command: None }, self.start);
        if number > 1 {
            self.books.mark(MarkKind::Process, None, &format!("process {number}"), "its trace starts here");
        }
    }

    fn end_process(&mut self) {
        if self.books.summary.processes == 0 {
            return;
        }
        let end = self.books.now() + 1;
        while let Some(ended) = self.books.process.scopes.end_any(end) {
            self.end_scope(ended);
        }
        let ending = match self.books.process.devices.len() {
            _ if self.has_noted_exit => Ending::Announced,
            0 => Ending::Orderly,
            // The announcement comes with the next record, and there was none.
            _ if self.books.process.scopes.has_phases => Ending::Announced,
            _ => Ending::Abrupt,
        };
        self.note_exit(end);
        self.retire_all(end);

        let next = ProcessBooks::new(Process { number: 0, command: None }, end);
        let process = std::mem::replace(&mut self.books.process, next);
        let summary = &mut self.books.summary;
        summary.probe_devices += process.probes.count();
        summary.open_devices += process.devices.keys().filter(|it| !process.probes.contains(**it)).count() as u64;
        for (block, bytes) in process.leaked_within {
            if block.is_none_or(|block| !process.leaked_blocks.contains(&block)) {
                summary.leaked_bytes = summary.leaked_bytes.saturating_add(bytes);
            }
        }
        process.sources.count_peaks(&mut summary.object_counts);
        if let skipped @ 1.. = process.scopes.skipped {
            let scopes = count(skipped, "scope");
            summary.trace_warnings.push(format!("skipped {scopes}, as {MOST_OPEN} were open already"));
        }
        summary.scopes.extend(process.scopes.finish());
        process.sources.finish(ending).into_iter().for_each(|growth| self.note_growth(growth));
    }

    /// What is alive now counts as alive at exit. The first call for a process decides.
    fn note_exit(&mut self, end: Time) {
        if std::mem::replace(&mut self.has_noted_exit, true) {
            return;
        }
        for object in self.books.process.objects.values_mut().filter(|object| object.life.fate == Fate::Destroyed) {
            object.life.fate = Fate::AliveAtExit;
        }
        for heap in self.books.process.blocks.heaps() {
            let usage = self.books.process.blocks.usage(heap, end);
            let all = &mut self.books.summary.heaps[heap].blocks_at_exit;
            all.allocated_bytes = all.allocated_bytes.saturating_add(usage.allocated_bytes);
            all.bound_bytes = all.bound_bytes.saturating_add(usage.bound_bytes);
            all.unused_bytes = all.unused_bytes.saturating_add(usage.unused_bytes);
            all.largest_hole = all.largest_hole.max(usage.largest_hole);
        }
    }

    fn retire_all(&mut self, end: Time) {
        let books = &mut self.books;
        // In order of creation, like objects come together and lie near each other in memory.
        let mut alive: Vec<_> = books.process.objects.iter().map(|(key, object)| (object.life.since, *key)).collect();
        alive.sort_unstable();
        for (_, key) in alive {
            books.retire_object(key, end);
        }
        while let Some(key) = books.process.allocations.first() {
            let holding = books.retire_allocation(key, end);
            books.summary.held_at_exit.extend(holding);
        }
        books.process.allocations.heaps().into_iter().for_each(|heap| books.note_allocations(heap, end));
        books.process.blocks.heaps().into_iter().for_each(|heap| books.note_blocks(heap, end));
    }

    fn note_growth(&mut self, mut growth: Growth) {
        growth.objects.retain(|group| !self.books.excuses.excuse(&Suspect::of_group(GROWTH_ID, group)));
        if growth.objects.is_empty() {
            self.books.summary.suppressed += growth.count.max(1);
        } else {
            self.books.summary.growth.push(growth);
        }
    }
}

/// False for remarks, and for what only a trace with stacks has, so that a run has the same times without them.
fn takes_time(record: &Record) -> bool {
    match record {
        Record::Process(_) | Record::Module(_) | Record::Site(_) | Record::Stack(_) => false,
        Record::Repeat { .. } | Record::Layer { .. } | Record::Incomplete { .. } => false,
        Record::ScopeBegin(scope) | Record::ScopeEnd(scope) => !scope.inherited,
        _ => true,
    }
}
