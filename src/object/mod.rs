//! What all Vulkan objects have in common: handles, creation and destruction.

mod base;
mod dispatchable;
mod entry;
mod host_memory;
mod lookup;
mod table;

pub use base::{Key, ObjectBase};
pub use dispatchable::{Dispatchable, find_dispatchable, former_owner};
use entry::Entry;
pub use host_memory::Allocator;
pub use table::{BadHandle, ObjectTable};

use crate::call::{Call, Result};
use crate::memory::{Origin, Request};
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
    type Handle: ObjectHandle<Object = Self>;

    /// The kind bits of its keys.
    const KIND: u8 = Key::kind_number(Self::Handle::TYPE);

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
        let kind = T::KIND;
        crate::fault::new_object(self, Key::kind_of(kind))?;
        let table = self.table_for(Key::kind_of(kind).of_instance);
        let base = self.new_base(table.reserve(kind)?, allocator)?;
        let (key, handle) = (base.key, base.raw_handle());
        let built = build(base).and_then(|object| self.charge(object.base(), object.internal_size()).map(|()| object));
        let object = Arc::new(built.inspect_err(|_| self.abandon(key, handle))?);
        if Key::kind_of(kind).dispatchable {
            dispatchable::publish(Entry::new(object.clone()));
        }
        table.publish(Entry::new(object.clone()));
        Ok(object)
    }

    #[inline(always)]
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

    fn table_for(&self, of_instance: bool) -> &'a ObjectTable {
        if of_instance { &self.instance().objects } else { &self.device().objects }
    }
}

/// Gives an object that is in no table, which only an instance is, its handle.
pub fn publish_root(object: Arc<impl Typed>) {
    dispatchable::publish(Entry::new(object));
}

pub fn withdraw_root(base: &ObjectBase) {
    dispatchable::release(base.raw_handle());
}
