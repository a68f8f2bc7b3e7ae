//! Locks that outlast a panic. A panic loses its device, which can then still be destroyed.
//!
//! # Order
//!
//! A thread that holds one of these takes only those further down.
//!
//! 1. A command buffer's recorder. A primary one's comes before those of the secondary ones that it executes.
//! 2. A swapchain's output, and the commitment of lazily allocated memory.
//! 3. The scheduler's state, which is not held while a batch runs, or the books of the checks on the host, which are.
//! 4. The state of one object: a set, a fence, a semaphore, an event, a query pool, a swapchain, a pool.
//! 5. The address space, and the directory.
//! 6. The turn of a device's memory report, the faults, the heaps and their arenas.
//! 7. The journal, and then the trace file.
//! 8. Tables of handles, and an object's holdings and notes.
//!
//! Debug callbacks run with none held. Memory report callbacks, which may not call Vulkan, run under the turn.
//! A lock in a `static` is a [`ProcessLock`].

use crate::os::fork::ForkDelay;
use std::ops::{Deref, DerefMut};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// For a few instructions on the path of every call. It takes one atomic operation where a [`Lock`] takes two.
pub type BriefLock<T> = spin::mutex::SpinMutex<T, spin::Yield>;

#[derive(Default)]
pub struct Lock<T>(Mutex<T>);

/// For a `static`. No fork happens while it is held, so a child can always take it.
pub struct ProcessLock<T>(Lock<T>);

pub struct ProcessGuard<'a, T> {
    guard: MutexGuard<'a, T>,
    /// Dropped after the guard.
    _delay: ForkDelay,
}

impl<T> Lock<T> {
    pub const fn new(value: T) -> Self {
        Self(Mutex::new(value))
    }

    pub fn get_mut(&mut self) -> &mut T {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    /// `None` while another thread holds it, and after a panic under it.
    pub fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
        self.0.try_lock().ok()
    }

    pub fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<T> ProcessLock<T> {
    pub const fn new(value: T) -> Self {
        Self(Lock::new(value))
    }

    pub fn lock(&self) -> ProcessGuard<'_, T> {
        let delay = ForkDelay::begin();
        ProcessGuard { guard: self.0.lock(), _delay: delay }
    }
}

impl<T> Deref for ProcessGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.guard
    }
}

impl<T> DerefMut for ProcessGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.guard
    }
}
