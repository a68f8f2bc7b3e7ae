//! Keeps a program that retries without end from filling the disk with one failure.
//!
//! The first of a kind are written one by one. Later ones are counted, and written as one record after a `repeat`.
//! The trace of a process that is killed lacks at most a sixteenth of the count.

use foldhash::HashMap;
use foldhash::quality::FixedState;
use mofette_trace::Record;
use std::hash::{BuildHasher, Hash, Hasher};

const WRITTEN_SINGLY: u64 = 10_000;
/// What is held back is written when it reaches this part of what has been.
const HELD_PART: u64 = 16;
/// With more kinds of failure than this, counting starts anew.
const MOST_KINDS: usize = 4096;
/// Its text is the program's output.
const PRINTF_ID: &str = "MOFETTE-debug-printf";

#[derive(Default)]
pub struct Repeats {
    positions: HashMap<u64, usize>,
    /// In order of first occurrence, so that traces repeat.
    series: Vec<Series>,
}

/// The failures of one kind.
#[derive(Default)]
struct Series {
    written: u64,
    held: u64,
    /// The latest of those that are held.
    example: Option<Record>,
}

impl Repeats {
    /// Adds the record to those to write, or holds it back.
    pub fn admit(&mut self, record: Record, records: &mut Vec<Record>) {
        let Some(kind) = kind_of_failure(&record) else {
            if matches!(record, Record::DeviceDestroyed { .. }) {
                self.release(records);
            }
            return records.push(record);
        };
        if self.series.len() == MOST_KINDS {
            self.restart(records);
        }
        let position = *self.positions.entry(kind).or_insert_with(|| {
            self.series.push(Series::default());
            self.series.len() - 1
        });
        let series = &mut self.series[position];
        series.held += 1;
        series.example = Some(record);
        if series.written < WRITTEN_SINGLY || series.held >= series.written / HELD_PART {
            series.release(records);
        }
    }

    /// Adds all that is held back.
    pub fn release(&mut self, records: &mut Vec<Record>) {
        self.series.iter_mut().for_each(|series| series.release(records));
    }

    /// The same, and what follows counts as new.
    pub fn restart(&mut self, records: &mut Vec<Record>) {
        self.release(records);
        self.positions.clear();
        self.series.clear();
    }
}

impl Series {
    fn release(&mut self, records: &mut Vec<Record>) {
        let times = std::mem::take(&mut self.held);
        self.written += times;
        records.extend((times > 1).then_some(Record::Repeat { times }));
        records.extend(self.example.take());
    }
}

/// Equal for the failures that a summary counts as one. `None` for a record that has to be written in any case.
fn kind_of_failure(record: &Record) -> Option<u64> {
    let mut hasher = FixedState::default().build_hasher();
    match record {
        Record::AllocationFailed(memory) => (memory.heap, &memory.object.kind, memory.stack).hash(&mut hasher),
        Record::Fault(fault) if !fault.dry_run => (&fault.kind, &fault.call, fault.stack).hash(&mut hasher),
        Record::Message(message) if !message.is_leak() && message.id != PRINTF_ID => {
            (&message.id, message.severity as u8, &message.call, message.stack, message.earlier_stack)
                .hash(&mut hasher);
            message.objects.iter().for_each(|object| (&object.kind, &object.name).hash(&mut hasher));
        }
        _ => return None,
    }
    (std::mem::discriminant(record), record.device()).hash(&mut hasher);
    Some(hasher.finish())
}
