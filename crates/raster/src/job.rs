//! What one job of the first phase leaves for the tiles.
//!
//! Jobs are in the order of the queue, and so are the primitives within one. A tile that goes through both
//! in turn keeps primitive order, whichever threads made them.

use crate::bins::Bins;
use crate::primitive::Primitive;
use crate::words::Words;
use crate::{Counts, FetchFinding};

#[derive(Default)]
pub struct Job {
    /// The rows of the last stage, batch after batch.
    pub vertices: Words,
    /// How many of those some primitive refers to.
    pub used_words: usize,
    pub primitives: Vec<Primitive>,
    pub bins: Bins,
    pub counts: Counts,
    pub findings: Vec<FetchFinding>,
}
