//! A batch while it is watched: its waits, what each of its commands touches, and its signals.

use super::extents::PlacedResource;
use super::message::{Findings, Site, Tag};
use super::passes::PassWatch;
use super::{HazardWatch, WatchBooks};
use crate::call::Call;
use crate::execute::access::{Part, ResourceAccess};
use crate::execute::{Batch, Command, StagedSemaphore};
use crate::memory::DeviceMemory;
use ash::vk::{AccessFlags2 as Accesses, PipelineStageFlags2 as Stages};
use mofette_hazard::{Access, Completion, Extent, Rank, Scope, Signal, Tick, Ticket, Usage};
use std::ops::Range;
use std::sync::Arc;

pub struct BatchWatch {
    pub(super) device: Arc<HazardWatch>,
    pub(super) line: usize,
    pub(super) family: u32,
    number: u64,
    ticket: Ticket,
    has_begun: bool,
    /// What a presentation waits for.
    pub(super) awaited: Signal,
    completion: Option<Completion>,
    /// Of the running command.
    pub(super) touches: Vec<Touch>,
    pub(super) pass: Option<PassWatch>,
}

pub(super) struct Touch {
    pub resident: PlacedResource,
    pub extent: Extent,
    pub manner: Manner,
}

#[derive(Clone, Copy)]
pub(super) struct Manner {
    pub usage: Usage,
    pub rank: Rank,
    pub is_exact: bool,
    pub loaded_at: Tick,
}

impl HazardWatch {
    /// In the call that submits the batch.
    pub fn submit(self: &Arc<Self>, call: &Call, batch: &mut Batch) {
        let books = &mut *self.books.lock();
        books.submitted += 1;
        let number = books.submitted;
        if self.checks_hazards() {
            books.presentations.submit(call, batch, number, &books.observed, &mut books.said);
            books.queries.submit(batch, number, &books.observed);
        }
        batch.execution.watch = Some(Box::new(BatchWatch {
            device: self.clone(),
            line: batch.queue.line,
            family: batch.queue.family,
            number,
            ticket: books.model.order.submit(),
            has_begun: false,
            awaited: Signal::default(),
            completion: None,
            touches: Vec::new(),
            pass: None,
        }));
    }
}

impl BatchWatch {
    /// Whenever the batch starts to run or goes on.
    pub fn begin(&mut self, waits: &[StagedSemaphore], is_presentation: bool) {
        if std::mem::replace(&mut self.has_begun, true) {
            return;
        }
        let WatchBooks { model, signals, log, .. } = &mut *self.device.books.lock();
        model.order.begin_batch(self.line, &self.ticket);
        for wait in waits {
            let Some(signal) = signals.take(&wait.target) else { continue };
            if is_presentation {
                self.awaited = self.awaited.union(&signal);
            } else {
                model.order.wait(self.line, &signal, Scope::new(wait.stages, Accesses::NONE));
                log.note_wait(self.line, &model.order, wait.stages);
            }
        }
    }

    /// Before its semaphores are signalled.
    pub fn end(&mut self, call: &Call, signals: &[StagedSemaphore]) {
        let books = &mut *self.device.books.lock();
        self.completion = Some(books.model.order.end_batch(self.line, &self.ticket));
        for StagedSemaphore { target, stages } in signals {
            let signal = books.model.order.signal(self.line, Scope::new(*stages, Accesses::NONE));
            books.signals.add(call, &target.semaphore, target.value, signal);
        }
        self.touches = Vec::new();
        self.pass = None;
    }

    /// The host has learnt that the batch is done.
    pub fn observed(&self) {
        let books = &mut *self.device.books.lock();
        self.completion.iter().for_each(|completion| books.model.order.observe(completion));
        books.observed[self.line] = books.observed[self.line].max(self.number);
    }

    /// The running command has read or written this.
    pub fn touched(&mut self, access: &ResourceAccess) {
        let &ResourceAccess { ref part, scope, exact } = access;
        let use_of = |accesses| Usage::new(scope.stages, accesses);
        let writes = Accesses::SHADER_STORAGE_WRITE | Accesses::SHADER_WRITE | Accesses::TRANSFER_WRITE;
        let usages = [use_of(scope.accesses & !writes), use_of(scope.accesses & writes)];
        let rank = match scope.accesses {
            Accesses::INPUT_ATTACHMENT_READ => Rank::Input,
            _ if usages.iter().all(Option::is_some) => Rank::Atomic,
            _ => Rank::Plain,
        };
        let loaded_at = self.pass.as_mut().map_or(0, |pass| pass.note_shader_access(part, rank));
        for usage in usages.into_iter().flatten() {
            self.add(part, Manner { usage, rank, is_exact: exact, loaded_at });
        }
    }

    pub(super) fn add(&mut self, part: &Part, manner: Manner) {
        let Some(resident) = PlacedResource::of(part) else { return };
        resident.for_each_extent(part, |extent| self.touches.push(Touch { resident, extent, manner }));
    }

    /// After a command has run. A draw has only been queued then, and ends with [`Self::end_draw`].
    pub fn end_command(&mut self, call: &Call, command: &Command) {
        match command {
            Command::Barrier(barrier) => self.barrier(call, barrier),
            Command::SetEvent(set) => self.set_event(call, set),
            Command::WaitEvents(wait) => self.wait_for_events(call, wait),
            Command::BeginPass(begin) => self.begin_pass(call, &begin.0),
            Command::NextSubpass(_) => self.next_subpass(call),
            Command::EndPass(_) => self.end_pass(call),
            Command::ClearAttachments(clear) => self.clear_attachments(call, clear),
            Command::Present(present) => self.present(call, &present.image),
            _ => drop(self.check_touches(call)),
        }
    }

    /// Holds the touches so far against earlier ones, as those of one command, and gives its tick.
    pub(super) fn check_touches(&mut self, call: &Call) -> Option<Tick> {
        if self.touches.is_empty() {
            return None;
        }
        let books = &mut *self.device.books.lock();
        let tick = books.model.order.advance();
        let site = Site::of(call);
        let mut findings = Findings::new(self.line);
        self.touches.sort_by_key(|touch| touch.manner.usage.writes());
        for Touch { resident, extent, manner } in self.touches.drain(..) {
            let Manner { usage, rank, is_exact, loaded_at } = manner;
            let tag = Tag::new(&site, resident.key, (!is_exact).then_some(&extent));
            if self.device.checks_owners && resident.is_exclusive {
                books.owners.access(call, &resident, &extent, self.family, usage.writes(), &tag, &mut books.said);
            }
            let mut extents = books.tenants.shared_pages(call, &resident, &extent);
            if self.device.checks_hazards() {
                books.tenants.access(call, &resident, &extent, usage.writes(), &tag, &mut books.said);
            }
            extents.insert(0, extent);
            for extent in extents {
                let access = Access { extent, usage, rank, is_exact, loaded_at, tag: &tag };
                books.model.access(self.line, access, &mut |hazard| findings.add(hazard, Some(usage), rank));
            }
        }
        findings.report(call, &self.device, books);
        Some(tick)
    }

    /// The parts of a range with a write that the barriers so far have not made visible to the host.
    pub fn hidden_from_host(&self, memory: &DeviceMemory, bytes: Range<u64>) -> Vec<Range<u64>> {
        let extent = Extent { memory: memory.base.key.0, bytes, region: None };
        let reading = Usage::new(Stages::HOST, Accesses::HOST_READ);
        reading.map(|usage| self.device.books.lock().model.hidden_from(self.line, &extent, usage)).unwrap_or_default()
    }
}
