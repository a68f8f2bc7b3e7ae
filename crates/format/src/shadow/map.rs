//! Finds the shadow of device bytes by their address.

use super::Shadowed;
use super::pages::Pages;
use crate::Memory;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, PoisonError, RwLock};

/// The shadows of the allocations of one device.
#[derive(Default)]
pub struct ShadowMap(RwLock<BTreeMap<usize, Arc<Pages>>>);

impl fmt::Debug for ShadowMap {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("ShadowMap").finish_non_exhaustive()
    }
}

impl ShadowMap {
    /// Gives an allocation a shadow, in which all is defined.
    ///
    /// # Safety
    /// The allocation starts on a word, and is readable up to the end of its last word. It stays so until it has been
    /// removed, and for as long as a [`Memory`] inside it lives.
    pub unsafe fn insert(&self, allocation: Memory, is_mappable: bool) {
        let start = allocation.as_ptr().expose_provenance();
        let pages = Arc::new(Pages::new(start, allocation.len(), is_mappable));
        self.0.write().unwrap_or_else(PoisonError::into_inner).insert(start, pages);
    }

    /// Forgets the allocation that starts at this address.
    pub fn remove(&self, address: usize) {
        self.0.write().unwrap_or_else(PoisonError::into_inner).remove(&address);
    }

    /// The shadow of some bytes, if they lie in an allocation that has one.
    pub fn of<'a>(&self, memory: Memory<'a>) -> Option<Shadowed<'a>> {
        let address = memory.as_ptr().addr();
        let all = self.0.read().unwrap_or_else(PoisonError::into_inner);
        let (_, pages) = all.range(..=address).next_back()?;
        let is_inside = !memory.is_empty() && address - pages.start + memory.len() <= pages.len;
        is_inside.then(|| Shadowed::new(pages.clone(), memory))
    }
}
