//! A place in the work of a queue.

/// A batch, and with it all earlier ones on its queue, as a signal covers those too ("Semaphore Signaling", "Fences").
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Point {
    pub line: usize,
    /// Counts the batches of the whole device from 1.
    pub sequence: u64,
}

impl Point {
    /// The batches before this one on its queue.
    pub fn earlier(self) -> Self {
        Self { sequence: self.sequence.saturating_sub(1), ..self }
    }
}
