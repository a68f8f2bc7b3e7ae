//! From trace files to a [`Summary`], in one pass and in memory that follows what was alive at once.

mod reader;
mod replay;
mod summary;
mod timeline;

pub use replay::{Observer, Replay};
pub use summary::{Heap, Holding, Label, Mark, MarkKind, MessageGroup, Summary};
pub use timeline::Timeline;

use crate::{files, text};
use anyhow::Result;
use mofette_trace::Fault;
use std::path::PathBuf;

pub fn summarise(paths: &[PathBuf], observer: &mut dyn Observer) -> Result<Summary> {
    let mut replay = Replay::new(observer);
    for path in paths {
        replay.read(&files::name_of(path), &mut files::open_json(path)?)?;
    }
    Ok(replay.finish())
}

/// Safe for a terminal.
pub fn describe_fault(fault: &Fault) -> String {
    let details =
        [fault.object_type.clone(), fault.size.map(text::bytes), fault.heap.map(|heap| format!("heap {heap}"))];
    let details = details.into_iter().flatten().collect::<Vec<_>>().join(", ");
    let details = if details.is_empty() { details } else { format!(" ({details})") };
    text::shortened(&format!("{} {} in {}{details}", fault.kind, fault.number, fault.call), 200)
}
