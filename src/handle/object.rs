//! The traits that tie a type of object to its handles.

use super::{Key, ObjectBase};
use ash::vk::{self, Handle};
use std::any::Any;
use std::sync::Arc;

/// Ties a type with a `base: ObjectBase` field to its handle type.
macro_rules! object {
    ($object:ty, $handle:ty) => {
        impl $crate::handle::HasBase for $object {
            fn base(&self) -> &$crate::handle::ObjectBase {
                &self.base
            }
        }

        impl $crate::handle::Typed for $object {
            type Handle = $handle;
        }

        impl $crate::handle::ObjectHandle for $handle {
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

    /// The pool from which the application took it.
    fn pool(&self) -> Option<Key> {
        None
    }

    /// What a trace says of a buffer or an image.
    fn resource(&self) -> Option<ResourceShape> {
        None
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
    fn on_destroy(&self) {}

    /// Runs once no submitted work can reach the object.
    fn on_reclaim(&self) {}
}

/// What a trace says of a buffer or an image.
pub enum ResourceShape {
    Buffer(mofette_trace::Buffer),
    Image(mofette_trace::Image),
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
    if object.base().is_exposed() {
        return;
    }
    object.base().mark_exposed();
    object.dependencies(&mut |dependency| expose(&*dependency));
}

pub fn downcast<T: Object>(object: Arc<dyn Object>) -> Option<Arc<T>> {
    (object as Arc<dyn Any + Send + Sync>).downcast().ok()
}

impl HasBase for ObjectBase {
    fn base(&self) -> &ObjectBase {
        self
    }
}

#[inline]
pub fn downcast_ref<T: Typed>(object: &dyn Object) -> Option<&T> {
    (object as &dyn Any).downcast_ref()
}
