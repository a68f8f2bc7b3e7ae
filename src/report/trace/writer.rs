//! Records to the lines of one file, with those that have to come before them.
//!
//! After the first loss nothing more is written, since later records would refer to what is missing. The user hears of
//! it, and so does the run that watches the file.

use super::output::Output;
use super::presence::Presence;
use super::repeats::Repeats;
use super::scopes::{EnvironmentScopes, Epoch};
use crate::os;
use crate::report::{Severity, print};
use mofette_stacks::{Numbering, PythonWatch, Stack};
use mofette_trace::{FORMAT, Header, Process, Record, RunFolder, VERSION};
use std::fmt::Display;
use std::io;
use std::path::PathBuf;

/// Where a trace goes, and what it holds.
#[derive(Clone)]
pub struct Destination {
    /// As `MOFETTE_TRACE` has it.
    pub setting: PathBuf,
    /// If the setting is a run's folder.
    pub run: Option<RunFolder>,
    pub has_stacks: bool,
    pub limit: u64,
}

pub struct Writer {
    output: Output,
    witness: Witness,
    has_failed: bool,
    /// How many instances write here.
    users: usize,
    presence: Option<Presence>,
    scopes: EnvironmentScopes,
    numbering: Numbering,
    repeats: Repeats,
    /// The records of one write, and their text. Both are kept for their room.
    records: Vec<Record>,
    text: Vec<u8>,
}

/// Tells the run, if there is one, of a loss.
struct Witness {
    run: Option<RunFolder>,
    /// Read early, since that takes a descriptor.
    program: String,
}

impl Witness {
    fn new(run: Option<RunFolder>, command: &[String]) -> Self {
        let program = command.first().and_then(|path| path.rsplit('/').next()).unwrap_or("a program");
        Self { run, program: format!("{program:.60} (pid {})", std::process::id()) }
    }

    fn tell(&self, cause: &dyn Display) {
        if let Some(run) = &self.run {
            run.note_loss(&format!("{} could not write its trace: {cause}", self.program));
        }
    }
}

/// The stacks that go with a record.
#[derive(Clone, Copy, Default)]
pub struct RecordStacks {
    pub own: Option<Stack>,
    /// Only a message can have this.
    pub earlier: Option<Stack>,
}

impl RecordStacks {
    pub(super) fn kept_if(self, is_wanted: bool) -> Self {
        if is_wanted { self } else { Self::default() }
    }
}

impl From<Option<Stack>> for RecordStacks {
    fn from(own: Option<Stack>) -> Self {
        Self { own, earlier: None }
    }
}

impl Writer {
    pub fn create(destination: &Destination, python: Option<PythonWatch>) -> io::Result<Self> {
        let Destination { setting, run, has_stacks, limit } = destination;
        let command = os::command_line();
        let witness = Witness::new(run.clone(), &command);
        let opening = opening(has_stacks.then_some(Process { command }))?;
        let output = std::path::absolute(setting).and_then(|path| Output::take_unused(&path, *limit, &opening));
        Ok(Self {
            output: output.inspect_err(|error| witness.tell(error))?,
            witness,
            has_failed: false,
            users: 0,
            presence: None,
            scopes: EnvironmentScopes::new(*has_stacks, python),
            numbering: Numbering::default(),
            repeats: Repeats::default(),
            records: Vec::new(),
            text: Vec::new(),
        })
    }

    /// False if the file has been removed or emptied, so that the process needs another.
    pub fn can_go_on(&self) -> bool {
        let is_gone = self.output.is_gone();
        if is_gone {
            self.witness.tell(&"something has removed it");
        }
        !is_gone
    }

    pub fn add_user(&mut self) {
        self.users += 1;
        if self.presence.is_none() {
            // Where files cannot be locked, the run still waits for a process that has the loader.
            self.presence = self.witness.run.as_ref().and_then(|run| Presence::announce(run).ok());
        }
    }

    pub fn remove_user(&mut self) {
        self.users -= 1;
        if self.users == 0 {
            self.repeats.release(&mut self.records);
            self.flush();
            self.output.close();
            self.presence = None;
        }
    }

    pub fn write(&mut self, mut record: Record, stacks: RecordStacks) {
        self.look_at_scopes();
        if let Some((field, stack)) = record.stack_mut().zip(stacks.own) {
            let _delay = os::fork::ForkDelay::begin();
            *field = Some(self.numbering.id(stack, &mut self.records));
            if let Record::Message(message) = &mut record {
                message.earlier_stack = stacks.earlier.map(|stack| self.numbering.id(stack, &mut self.records));
            }
        }
        self.repeats.admit(record, &mut self.records);
        self.flush();
    }

    pub fn change_scope(&mut self, change: Record) {
        self.repeats.restart(&mut self.records);
        self.write(change, RecordStacks::default());
        self.scopes.next_epoch();
    }

    pub fn epoch(&mut self) -> Epoch {
        self.look_at_scopes();
        self.flush();
        self.scopes.epoch()
    }

    fn look_at_scopes(&mut self) {
        let mut changes = Vec::new();
        self.scopes.look(&mut changes);
        if !changes.is_empty() {
            // What is held back belongs to the scopes that end here.
            self.repeats.restart(&mut self.records);
            self.records.append(&mut changes);
        }
    }

    fn flush(&mut self) {
        if self.has_failed || self.records.is_empty() {
            return self.records.clear();
        }
        let has_message = self.records.iter().any(|record| matches!(record, Record::Message(_)));
        self.text.clear();
        self.records.drain(..).for_each(|record| add_line(record, &mut self.text));
        if let Err(error) = self.output.append(&self.text, has_message) {
            self.give_up(&error);
        }
    }

    #[cold]
    fn give_up(&mut self, error: &io::Error) {
        self.has_failed = true;
        self.witness.tell(error);
        print(Severity::Error, &format_args!("the trace {:?} is incomplete: {error}", self.output.path()));
        // A write that the system refused may have left half a line, which no other can follow.
        if self.witness.run.is_none() && error.raw_os_error().is_none() {
            self.text.clear();
            add_line(Record::Incomplete { cause: error.to_string() }, &mut self.text);
            // If not even this fits, stderr has said it.
            let _ = self.output.append_last(&self.text);
        }
    }
}

fn add_line(mut record: Record, text: &mut Vec<u8>) {
    record.clip();
    record.write_line(text);
}

/// The lines with which a process starts.
fn opening(process: Option<Process>) -> io::Result<Vec<u8>> {
    let mut text = serde_json::to_vec(&Header { format: FORMAT.into(), version: VERSION })?;
    text.push(b'\n');
    if let Some(process) = process {
        add_line(Record::Process(process), &mut text);
    }
    Ok(text)
}
