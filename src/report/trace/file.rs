//! One instance's way into the trace file of this process.
//!
//! An instance that a forked child has inherited writes to a file of the child's. That file gets the devices that the
//! child creates. Of inherited devices it gets only errors and warnings: the rest is the parent's to record.

use super::claims::{Claims, FileClaim};
use super::scopes::Epoch;
use super::writer::{Destination, RecordStacks, Writer};
use crate::os::fork::Generation;
use crate::report::{Severity, print};
use mofette_trace::Record;
use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering;

pub struct TraceFile {
    destination: Destination,
    /// Of the process that opened it.
    generation: Generation,
    claim: Arc<FileClaim>,
}

impl TraceFile {
    pub fn open(destination: Destination) -> io::Result<Self> {
        let claim = Claims::of_this_process().claim(&destination)?;
        claim.writer.lock().add_user();
        Ok(Self { destination, generation: Generation::current(), claim })
    }

    pub fn next_device_number(&self) -> Option<u32> {
        let claim = if self.is_inherited() { &self.claim_in_child()? } else { &self.claim };
        Some(claim.next_device_number())
    }

    pub fn write(&self, record: Record, stacks: RecordStacks) {
        let stacks = stacks.kept_if(self.destination.has_stacks);
        if !self.is_inherited() {
            self.claim.writer.lock().write(record, stacks);
        } else if let Some(claim) = self.claim_in_child_for(&record) {
            claim.writer.lock().write(record, stacks);
        }
    }

    pub fn change_scope(&self, change: Record) {
        self.with_writer(|writer| writer.change_scope(change));
    }

    pub fn epoch(&self) -> Epoch {
        self.with_writer(Writer::epoch).unwrap_or_default()
    }

    fn is_inherited(&self) -> bool {
        self.generation.is_inherited()
    }

    /// A child does not take a file for this alone.
    fn with_writer<T>(&self, work: impl FnOnce(&mut Writer) -> T) -> Option<T> {
        let claim = if self.is_inherited() { &self.earlier_claim_in_child()? } else { &self.claim };
        Some(work(&mut claim.writer.lock()))
    }

    #[cold]
    fn claim_in_child_for(&self, record: &Record) -> Option<Arc<FileClaim>> {
        let last_inherited = Claims::of_this_process().last_inherited_device;
        match (record, record.device()) {
            (_, Some(device)) if device > last_inherited => self.earlier_claim_in_child(),
            (Record::Message(message), _) if message.is_leak() || message.severity < Severity::Warning => None,
            (Record::Message(_) | Record::Create(_), None) | (Record::Message(_), Some(_)) => self.claim_in_child(),
            (_, Some(_)) => None,
            (_, None) => self.earlier_claim_in_child(),
        }
    }

    fn earlier_claim_in_child(&self) -> Option<Arc<FileClaim>> {
        Claims::of_this_process().find(&self.destination.setting)
    }

    fn claim_in_child(&self) -> Option<Arc<FileClaim>> {
        let complain = |error| print(Severity::Error, &format_args!("a forked child cannot have a trace: {error}"));
        let claim = Claims::of_this_process().claim(&self.destination).map_err(complain).ok()?;
        if !claim.has_inherited_user.swap(true, Ordering::Relaxed) {
            claim.writer.lock().add_user();
        }
        Some(claim)
    }
}

impl Drop for TraceFile {
    fn drop(&mut self) {
        if !self.is_inherited() {
            self.claim.writer.lock().remove_user();
        }
    }
}
