//! The one way to make an object and to end it, so that no handle, allocator block or charge is forgotten.

use super::{Faults, Ledger};
use crate::handle::{Allocator, Entry, Key, ObjectBase, ObjectTable, Typed, dispatchable};
use crate::report::{Journal, Reporter, Result};
use std::sync::Arc;

/// The objects of one instance or device.
pub struct ObjectStore {
    pub table: Arc<ObjectTable>,
    /// For the objects that are given none.
    pub allocator: Option<Allocator>,
    pub faults: Arc<Faults>,
    /// The objects of an instance hold no device memory.
    pub ledger: Option<Arc<Ledger>>,
    /// If there is a trace.
    pub journal: Option<Arc<Journal>>,
}

impl ObjectStore {
    /// Makes an object and its handle, and charges its internal memory. A failure leaves nothing behind.
    pub fn create<T: Typed>(
        &self,
        reporter: &Reporter,
        allocator: Option<Allocator>,
        build: impl FnOnce(ObjectBase) -> Result<T>,
    ) -> Result<Arc<T>> {
        let kind = Key::kind_of(T::KIND);
        self.faults.new_object(reporter, kind)?;
        reporter.need_room(0)?;
        let key = self.table.reserve(T::KIND)?;
        let base = ObjectBase::new(key, allocator, self.allocator, reporter.context.subject);
        let base = base.inspect_err(|_| self.table.remove(key))?;
        let handle = base.raw_handle();
        let built = build(base).and_then(|object| self.charge(reporter, &object).map(|()| object));
        let object = Arc::new(built.inspect_err(|_| self.remove(key, handle))?);
        if kind.dispatchable {
            dispatchable::publish(Entry::new(object.clone()));
        }
        self.table.publish(Entry::new(object.clone()));
        // Queues and the like are not the application's doing, and a swapchain records its images itself.
        if let Some(journal) = self.journal.as_ref().filter(|_| !object.is_owned() || object.pool().is_some()) {
            journal.created(object.base(), object.pool(), object.resource());
        }
        Ok(object)
    }

    /// Ends the handle. It is true for the one caller that gets to destroy the object.
    #[inline]
    pub fn withdraw(&self, base: &ObjectBase) -> bool {
        let is_first = base.mark_destroyed();
        if is_first {
            self.remove(base.key, base.raw_handle());
        }
        is_first
    }

    /// Gives back all that a withdrawn object holds.
    #[inline]
    pub fn release(&self, reporter: &Reporter, base: &ObjectBase, allocator: Option<Allocator>) {
        let mut holdings = base.with_holdings(std::mem::take);
        if let Some(ledger) = &self.ledger {
            ledger.release_holdings(reporter, &mut holdings, base);
        }
        if let Some(journal) = &self.journal {
            journal.destroyed(base);
        }
        holdings.free_host_block(allocator.filter(|_| base.has_own_allocator));
    }

    #[inline]
    fn charge(&self, reporter: &Reporter, object: &impl Typed) -> Result<()> {
        match (&self.ledger, object.internal_size()) {
            (Some(ledger), size @ 1..) => ledger.charge(reporter, object.base(), size),
            _ => Ok(()),
        }
    }

    fn remove(&self, key: Key, handle: u64) {
        self.table.remove(key);
        if key.kind().dispatchable {
            dispatchable::release(handle);
        }
    }
}
