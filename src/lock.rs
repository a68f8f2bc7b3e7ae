//! Locks that outlast a panic. A panic loses its device, which can then still be destroyed.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// For a few instructions on the path of every call. It takes one atomic operation where a [`Lock`] takes two.
pub type BriefLock<T> = spin::mutex::SpinMutex<T, spin::Yield>;

#[derive(Default)]
pub struct Lock<T>(Mutex<T>);

impl<T> Lock<T> {
    pub const fn new(value: T) -> Self {
        Self(Mutex::new(value))
    }

    pub fn get_mut(&mut self) -> &mut T {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
