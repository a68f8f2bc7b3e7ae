//! From a handle to its object.

use super::Call;
use crate::handle::{BadHandle, Entry, Key, Object, ObjectHandle, ObjectTable, dispatchable};
use crate::report::{Error, Finding, Result};
use ash::vk::Handle;
use std::sync::Arc;

impl<'a> Call<'a> {
    /// The object behind a handle from a checked structure or array.
    #[inline]
    pub fn get<H: ObjectHandle>(&self, handle: H) -> Result<Arc<H::Object>> {
        self.try_get(handle).ok_or_else(|| self.lost_race())
    }

    /// Like [`Call::get`], for a handle that may be null.
    pub fn get_optional<H: ObjectHandle>(&self, handle: H) -> Result<Option<Arc<H::Object>>> {
        (!handle.is_null()).then(|| self.get(handle)).transpose()
    }

    /// The object behind a handle that nothing has checked. It reports nothing.
    #[inline]
    pub fn try_get<H: ObjectHandle>(&self, handle: H) -> Option<Arc<H::Object>> {
        self.visit(const { Key::kind_number(H::TYPE) }, handle.as_raw(), Entry::typed)?
    }

    #[inline]
    pub fn is_live<H: Handle>(&self, handle: H) -> bool {
        self.visit(const { Key::kind_number(H::TYPE) }, handle.as_raw(), |_| ()).is_some()
    }

    /// Why a handle leads to no object, as the end of a sentence.
    #[cold]
    pub fn flaw<H: Handle>(&self, handle: H) -> BadHandle {
        self.diagnose(const { Key::kind_number(H::TYPE) }, handle.as_raw())
    }

    #[inline]
    pub fn find<H: Handle>(&self, handle: H) -> std::result::Result<Arc<dyn Object>, BadHandle> {
        self.find_raw(const { Key::kind_number(H::TYPE) }, handle.as_raw())
    }

    #[inline]
    pub fn find_raw(&self, kind: u8, handle: u64) -> std::result::Result<Arc<dyn Object>, BadHandle> {
        self.visit(kind, handle, |entry| entry.object().clone()).ok_or_else(|| self.diagnose(kind, handle))
    }

    /// `visitor` may run under a brief lock. With a constant kind, only one of the ways remains.
    #[inline(always)]
    fn visit<R>(&self, kind: u8, handle: u64, visitor: impl FnOnce(&Entry) -> R) -> Option<R> {
        let table = self.table_of(kind)?;
        if !Key::kind_of(kind).dispatchable {
            return (Key(handle).kind_bits() == kind).then(|| table.visit(Key(handle), visitor))?;
        }
        let entry = dispatchable::find_entry(handle).ok().filter(|entry| entry.key().kind_bits() == kind)?;
        let is_it = |ours: *const ()| std::ptr::addr_eq(ours, Arc::as_ptr(entry.object()));
        let is_ours = handle == self.instance_terms().handle
            || table.visit(entry.key(), |ours| is_it(Arc::as_ptr(ours.object()).cast())) == Some(true);
        is_ours.then(|| visitor(&entry))
    }

    #[cold]
    fn diagnose(&self, kind: u8, handle: u64) -> BadHandle {
        match self.table_of(kind) {
            _ if handle == 0 => BadHandle::Null,
            None => BadHandle::Foreign,
            Some(table) if !Key::kind_of(kind).dispatchable => table.diagnose(kind, Key(handle)),
            Some(_) => match dispatchable::find_entry(handle).map(|entry| entry.key()) {
                Ok(key) if key.kind_bits() != kind => BadHandle::OtherKind(key.kind()),
                Ok(_) => BadHandle::Foreign,
                Err(flaw) => flaw,
            },
        }
    }

    #[inline(always)]
    fn table_of(&self, kind: u8) -> Option<&'a ObjectTable> {
        match Key::kind_of(kind).of_instance {
            true => Some(&self.instance_terms().objects),
            false => self.device.map(|device| &*device.objects),
        }
    }

    #[cold]
    fn lost_race(&self) -> Error {
        let text = format_args!("an object that this call uses is null, or was destroyed by another thread meanwhile");
        self.refuse(Finding::error("MOFETTE-object-vanished"), &[], text)
    }
}
