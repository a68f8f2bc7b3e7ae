//! From trace files to a [`Summary`], in one pass and in memory that follows what was alive at once.
//!
//! `reader` turns lines into records, `replay` keeps the books, and `model` is what comes out.

mod model;
mod reader;
mod replay;

pub use model::*;
pub use replay::Replay;
pub use replay::follow::{Account, Follower, Holdings};

use crate::files;
use anyhow::Result;
use std::path::PathBuf;

pub fn summarise(paths: &[PathBuf], observer: &mut dyn Observer, excuses: &dyn Excuses) -> Result<Summary> {
    let mut replay = Replay::new(observer, excuses);
    for path in paths {
        replay.read(&files::name_of(path), &mut files::open_json(path)?)?;
    }
    Ok(replay.finish())
}
