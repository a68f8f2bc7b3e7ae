//! Replays the trace of a process that is still running, and keeps an account of each of its tests.
//!
//! An account has only what the body of its test made, so that it does not depend on the order of the tests.

use super::Replay;
use super::books::{LiveObject, MEMORY_TYPE};
use super::key::ObjectKey;
use crate::trace::model::{Excuses, Group, Summary, Time};
use anyhow::{Context, Result};
use mofette_trace::{Record, ScopeKind};
use rustc_hash::FxHashMap;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Seek, SeekFrom};
use std::path::PathBuf;
use std::rc::Rc;

/// pytest's name for the body of a test.
const BODY_PHASE: &str = "call";
/// Of one test in one process.
const MOST_RECORDS: usize = 100_000;

pub struct Follower<'a> {
    path: PathBuf,
    /// The bytes that have been read.
    position: u64,
    replay: Replay<'a>,
    is_in_fixture: bool,
    accounts: FxHashMap<Rc<str>, Account>,
}

#[derive(Default)]
pub struct Account {
    /// The blocks that the body allocated, and its buffers and images.
    pub allocated: Holdings,
    pub bound: Holdings,
    /// The first few memory events of the body, and messages and faults of any phase.
    pub records: Vec<Record>,
    pub records_left_out: u64,
    /// The ids of all messages, in both spellings.
    pub heard: Vec<String>,
}

/// The bytes of some objects, and which of them made the peak.
#[derive(Default)]
pub struct Holdings {
    pub peak_bytes: u64,
    peak_time: Time,
    bytes: u64,
    live: FxHashMap<ObjectKey, Held>,
    /// Those that were alive at the peak, and have ended.
    ended: Vec<Group>,
}

struct Held {
    bytes: u64,
    since: Time,
}

impl<'a> Follower<'a> {
    pub fn new(path: PathBuf, excuses: &'a dyn Excuses) -> Self {
        // An empty observer takes no room.
        let mut replay = Replay::new(Box::leak(Box::new(())), excuses);
        replay.begin_process();
        Self { path, position: 0, replay, is_in_fixture: false, accounts: FxHashMap::default() }
    }

    /// Reads the whole lines that are new. Flaws of the file are left to the verdict on the run, which reads it again.
    pub fn catch_up(&mut self) -> Result<()> {
        self.read_new_lines().with_context(|| format!("cannot follow the trace {}", self.path.display()))
    }

    fn read_new_lines(&mut self) -> Result<()> {
        if fs::metadata(&self.path)?.len() == self.position {
            return Ok(());
        }
        // It is not kept open, since a suite may start thousands of processes.
        let mut input = BufReader::new(File::open(&self.path)?);
        input.seek(SeekFrom::Start(self.position))?;
        let mut line = Vec::new();
        while input.read_until(b'\n', &mut line)? > 0 && line.ends_with(b"\n") {
            self.position += line.len() as u64;
            if let Some(record) = Record::from_line(line.trim_ascii_end()) {
                self.apply(record)?;
            }
            line.clear();
        }
        Ok(())
    }

    /// It has the errors, warnings and leaks so far, and no growth.
    pub fn summary(&self) -> &Summary {
        &self.replay.books.summary
    }

    pub fn account(&self, test: &str) -> Option<&Account> {
        self.accounts.get(test)
    }

    pub fn close_account(&mut self, test: &str) {
        self.accounts.remove(test);
    }

    /// What was alive at the peak of some holdings of this process.
    pub fn at_peak(&self, holdings: &Holdings) -> Vec<Group> {
        let objects = &self.replay.books.process.objects;
        let live = holdings.live.iter().filter(|(_, held)| held.since <= holdings.peak_time);
        let mut groups = Vec::from_iter(live.filter_map(|(key, _)| Some(objects.get(key)?.group())));
        groups.extend(holdings.ended.iter().cloned());
        Group::join(&mut groups);
        groups
    }

    fn apply(&mut self, record: Record) -> Result<()> {
        if let Record::ScopeBegin(scope) = &record
            && scope.kind == ScopeKind::Phase
        {
            self.is_in_fixture = scope.name != BODY_PHASE;
        }
        let Some(test) = self.replay.books.process.scopes.context().situation.test.clone() else {
            return self.replay.apply(record);
        };
        let account = self.accounts.entry(test).or_default();
        account.keep(&record, self.is_in_fixture);
        if let Record::Destroy(end) = &record {
            let key = ObjectKey::new(end.device, end.handle);
            self.replay.books.process.objects.get(&key).inspect(|object| account.end(key, object));
        }
        let grown = grown_by(&record).filter(|_| !self.is_in_fixture);
        let is_creation = matches!(record, Record::Create(_));
        self.replay.apply(record)?;
        let books = &self.replay.books;
        if let Some(key) = grown
            && let Some(object) = books.process.objects.get(&key)
            && let Some(holdings) = account.holdings_of(object)
            && (is_creation || holdings.live.contains_key(&key))
        {
            holdings.grow(key, object.bytes, books.now());
        }
        Ok(())
    }
}

/// The object that may have more bytes after this record.
fn grown_by(record: &Record) -> Option<ObjectKey> {
    match record {
        Record::Create(creation) => Some(ObjectKey::new(creation.device, creation.object.handle)),
        Record::Bind(binding) => Some(ObjectKey::new(Some(binding.device), binding.handle)),
        Record::Allocate(it) | Record::Import(it) => Some(ObjectKey::new(Some(it.device), it.object.handle)),
        _ => None,
    }
}

impl Account {
    fn keep(&mut self, record: &Record, is_in_fixture: bool) {
        use Record::*;
        match record {
            Message(message) => {
                for id in [&message.id].into_iter().chain(&message.other_id) {
                    if !self.heard.contains(id) {
                        self.heard.push(id.clone());
                    }
                }
            }
            Fault(_) => {}
            // The next record stands for so many.
            Repeat { times } => return self.records_left_out += times.saturating_sub(1),
            Allocate(_) | Free(_) | Import(_) | Unimport(_) | AllocationFailed(_) if !is_in_fixture => {}
            _ => return,
        }
        if self.records.len() < MOST_RECORDS {
            self.records.push(record.clone());
        } else {
            self.records_left_out += 1;
        }
    }

    fn holdings_of(&mut self, object: &LiveObject) -> Option<&mut Holdings> {
        if object.resource.is_some() {
            return Some(&mut self.bound);
        }
        (&*object.label.kind == MEMORY_TYPE).then_some(&mut self.allocated)
    }

    fn end(&mut self, key: ObjectKey, object: &LiveObject) {
        let Some(holdings) = self.holdings_of(object) else { return };
        let Some(held) = holdings.live.remove(&key) else { return };
        holdings.bytes = holdings.bytes.saturating_sub(held.bytes);
        if held.since <= holdings.peak_time {
            object.group().add_to(&mut holdings.ended);
        }
    }
}

impl Holdings {
    fn grow(&mut self, key: ObjectKey, bytes: u64, now: Time) {
        let before = self.live.insert(key, Held { bytes, since: now }).map_or(0, |held| held.bytes);
        self.bytes = self.bytes.saturating_sub(before).saturating_add(bytes);
        if self.bytes > self.peak_bytes {
            self.peak_bytes = self.bytes;
            self.peak_time = now;
            self.ended.clear();
        }
    }
}
