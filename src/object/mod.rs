//! What all Vulkan objects have in common: handles, creation, lookup and destruction.

mod base;
mod dispatchable;
mod host_memory;
mod table;

pub use base::{Key, ObjectBase};
pub use dispatchable::{Dispatchable, find_dispatchable, former_owner};
pub use host_memory::Allocator;
pub use table::{BadHandle, ObjectTable};

use crate::call::{Call, REFUSED, Result};
use crate::memory::{Origin, Request};
use crate::report::Finding;
use ash::vk::{self, Handle};
use std::any::Any;
use std::sync::Arc;

/// Ties a type with a `base: ObjectBase` field to its handle type.
macro_rules! object {
    ($object:ty, $handle:ty) => {
        impl $crate::object::HasBase for $object {
            fn base(&self) -> &$crate::object::ObjectBase {
                &self.base
            }
        }

        impl $crate::object::Typed for $object {
            type Handle = $handle;
        }

        impl $crate::object::ObjectHandle for $handle {
            type Object = $object;
        }
    };
}

pub trait HasBase {
    fn base(&self) -> &ObjectBase;
}

pub trait Object: HasBase + Any + Send + Sync {
    /// The bytes that the driver holds for the object on the simulated GPU. It must not depend on the host.
    fn internal_size(&self) -> u64 {
        0
    }

    /// Whether it goes away with a pool or another owner, and so is never a leak of its own.
    fn is_owned(&self) -> bool {
        false
    }

    /// The objects that go away with this one, such as a pool's command buffers.
    fn parts(&self) -> Vec<Arc<dyn Object>> {
        Vec::new()
    }

    /// For the objects that are bound to memory.
    fn memory_requirements(&self) -> Option<vk::MemoryRequirements> {
        None
    }

    /// Visits the objects that a command uses by using this one.
    fn dependencies(&self, _visit: &mut dyn FnMut(Arc<dyn Object>)) {}

    /// Runs in the call that destroys the handle. Recorded commands may keep the value for longer.
    fn on_destroy(&self, _call: &Call) {}
}

pub trait Typed: Object + Sized {
    type Handle: Handle + Copy;

    fn handle(&self) -> Self::Handle {
        Self::Handle::from_raw(self.base().raw_handle())
    }
}

pub trait ObjectHandle: Handle + Copy {
    type Object: Typed;
}

/// Notes that shaders can reach the object and its dependencies without any recording knowing of it.
pub fn expose(object: &dyn Object) {
    object.base().mark_exposed();
    object.dependencies(&mut |dependency| expose(&*dependency));
}

pub fn downcast<T: Object>(object: Arc<dyn Object>) -> Option<Arc<T>> {
    (object as Arc<dyn Any + Send + Sync>).downcast().ok()
}

impl<'a> Call<'a> {
    /// Makes an object and its handle, and charges its internal memory. A failure leaves nothing behind.
    pub fn create<T: Typed>(
        &self,
        allocator: Option<Allocator>,
        build: impl FnOnce(ObjectBase) -> Result<T>,
    ) -> Result<Arc<T>> {
        let kind = const { Key::kind_number(T::Handle::TYPE) };
        crate::fault::new_object(self, Key::kind_of(kind))?;
        let table = self.table_for(Key::kind_of(kind).of_instance);
        let base = self.new_base(table.reserve(kind)?, allocator)?;
        let (key, handle) = (base.key, base.raw_handle());
        let built = build(base).and_then(|object| self.charge(object.base(), object.internal_size()).map(|()| object));
        let object = Arc::new(built.inspect_err(|_| self.abandon(key, handle))?);
        if key.kind().dispatchable {
            dispatchable::publish(object.clone());
        }
        table.publish(key, object.clone());
        Ok(object)
    }

    #[inline]
    fn new_base(&self, key: Key, allocator: Option<Allocator>) -> Result<ObjectBase> {
        let inherited = self.optional_device().and_then(|device| device.allocator).or(self.instance().allocator);
        let base = ObjectBase::new(key, allocator, inherited, self.context.subject);
        base.inspect_err(|_| self.table_for(key.kind().of_instance).remove(key))
    }

    fn abandon(&self, key: Key, handle: u64) {
        self.table_for(key.kind().of_instance).remove(key);
        if key.kind().dispatchable {
            dispatchable::release(handle);
        }
    }

    /// Charges more internal memory to an object, until it is destroyed.
    pub fn charge(&self, owner: &ObjectBase, size: u64) -> Result<()> {
        if size > 0 {
            let device = self.device();
            let heap = device.gpu.profile.internal_heap;
            let request = Request { heap, size, kind: owner.kind(), origin: Origin::Private };
            device.ledger.reserve(self, request)?.commit(self, owner);
        }
        Ok(())
    }

    /// Ends a handle, and gives back the memory that was charged to it. It checks no rule.
    pub fn destroy(&self, object: &dyn Object, allocator: Option<Allocator>) {
        let base = object.base();
        if base.in_use() {
            self.device().scheduler.before_destroying_used();
        }
        if !base.mark_destroyed() {
            return;
        }
        self.abandon(base.key, base.raw_handle());
        object.parts().iter().for_each(|part| self.destroy(&**part, allocator));
        object.on_destroy(self);
        base.release(self, allocator);
    }

    /// The object behind a handle from a checked structure or array.
    pub fn get<H: ObjectHandle>(&self, handle: H) -> Result<Arc<H::Object>> {
        self.try_get(handle).ok_or_else(|| self.lost_race())
    }

    /// Like [`Call::get`], for a handle that may be null.
    pub fn get_optional<H: ObjectHandle>(&self, handle: H) -> Result<Option<Arc<H::Object>>> {
        (!handle.is_null()).then(|| self.get(handle)).transpose()
    }

    /// The object behind a handle that nothing has checked. It reports nothing.
    pub fn try_get<H: ObjectHandle>(&self, handle: H) -> Option<Arc<H::Object>> {
        downcast(self.find(handle).ok()?)
    }

    /// Why a handle leads to no object, as the end of a sentence.
    pub fn flaw<H: Handle>(&self, handle: H) -> BadHandle {
        self.find(handle).err().unwrap_or(BadHandle::Unknown)
    }

    pub fn find<H: Handle>(&self, handle: H) -> std::result::Result<Arc<dyn Object>, BadHandle> {
        self.find_raw(const { Key::kind_number(H::TYPE) }, handle.as_raw())
    }

    #[inline]
    pub fn find_raw(&self, kind: u8, handle: u64) -> std::result::Result<Arc<dyn Object>, BadHandle> {
        let wanted = Key::kind_of(kind);
        if handle == 0 {
            return Err(BadHandle::Null);
        }
        if !wanted.of_instance && self.optional_device().is_none() {
            return Err(BadHandle::Foreign);
        }
        let table = self.table_for(wanted.of_instance);
        if !wanted.dispatchable {
            return table.get(kind, Key(handle));
        }
        let object = find_dispatchable(handle)?;
        let base = object.base();
        if base.kind().object_type != wanted.object_type {
            return Err(BadHandle::OtherKind(base.kind()));
        }
        let is_ours = |ours: &ObjectBase| std::ptr::eq(ours, base);
        if is_ours(self.instance().base()) || table.get(kind, base.key).is_ok_and(|ours| is_ours(ours.base())) {
            return Ok(object);
        }
        Err(BadHandle::Foreign)
    }

    fn table_for(&self, of_instance: bool) -> &'a ObjectTable {
        if of_instance { &self.instance().objects } else { &self.device().objects }
    }

    #[cold]
    fn lost_race(&self) -> vk::Result {
        let text = format_args!("an object that this call uses is null, or was destroyed by another thread meanwhile");
        self.report(Finding::error("MOFETTE-object-vanished"), &[], text);
        REFUSED
    }
}

/// Gives an object that is in no table, which only an instance is, its handle.
pub fn publish_root(object: Arc<dyn Object>) {
    dispatchable::publish(object);
}

pub fn withdraw_root(base: &ObjectBase) {
    dispatchable::release(base.raw_handle());
}
