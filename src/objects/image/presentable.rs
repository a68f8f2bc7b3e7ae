//! An image's ties to a swapchain.

use crate::handle::Key;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Default)]
pub struct Presentable {
    /// For an image that the application made to share the memory of one of this swapchain's.
    pub alias_of: OnceLock<Key>,
    /// Its commands may have changed the layout.
    has_alias: AtomicBool,
    /// From the execution of its presentation until it is acquired.
    is_withheld: AtomicBool,
}

impl Presentable {
    pub fn is_withheld(&self) -> bool {
        self.is_withheld.load(Ordering::Relaxed)
    }

    pub fn set_withheld(&self, is_withheld: bool) {
        self.is_withheld.store(is_withheld, Ordering::Relaxed);
    }

    pub fn note_alias(&self) {
        self.has_alias.store(true, Ordering::Relaxed);
    }

    pub fn has_alias(&self) -> bool {
        self.has_alias.load(Ordering::Relaxed)
    }
}
