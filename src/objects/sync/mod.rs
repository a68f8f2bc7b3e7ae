//! Fences, semaphores and events, and the points on queues that they stand for.

mod event;
mod fence;
mod point;
mod semaphore;

pub use event::{Event, EventState, Signal};
pub use fence::Fence;
pub use point::Point;
pub use semaphore::{Semaphore, SemaphoreValue};
