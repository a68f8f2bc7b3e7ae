//! What a live handle leads to.

use super::{Key, Object, Typed};
use std::mem::ManuallyDrop;
use std::sync::Arc;

/// An object of any type, which its key tells without a virtual call.
#[derive(Clone)]
pub struct Entry {
    key: Key,
    object: Arc<dyn Object>,
}

impl Entry {
    #[inline]
    pub fn new<T: Typed>(object: Arc<T>) -> Self {
        let key = object.base().key;
        assert!(key.kind_bits() == T::KIND);
        Self { key, object }
    }

    pub fn key(&self) -> Key {
        self.key
    }

    pub fn object(&self) -> &Arc<dyn Object> {
        &self.object
    }

    #[inline]
    pub fn borrow<T: Typed>(&self) -> Option<&T> {
        // SAFETY: as in `typed`.
        (self.key.kind_bits() == T::KIND).then(|| unsafe { &*Arc::as_ptr(&self.object).cast() })
    }

    /// As [`Self::typed`], without a count of its own.
    ///
    /// # Safety
    /// The result must not be dropped, nor be used once the entry is gone.
    #[inline]
    pub(super) unsafe fn lend<T: Typed>(&self) -> Option<ManuallyDrop<Arc<T>>> {
        // SAFETY: the type is right as in `typed`, and by the contract the entry's count covers the result.
        let lend = || unsafe { Arc::from_raw(Arc::as_ptr(&self.object).cast()) };
        (self.key.kind_bits() == T::KIND).then(|| ManuallyDrop::new(lend()))
    }

    #[inline]
    pub fn typed<T: Typed>(&self) -> Option<Arc<T>> {
        // SAFETY: `new` made the pointer from the type of this kind, and `Typed` allows a kind only one type.
        (self.key.kind_bits() == T::KIND).then(|| unsafe { Arc::from_raw(Arc::into_raw(self.object.clone()).cast()) })
    }
}
