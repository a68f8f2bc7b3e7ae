//! Instances and devices, assembled from parts that do not know them.
//!
//! Only `api` is given one. It hands each lower layer the part that it uses.

mod instance;
mod leaks;
mod logical;
mod machine;

pub use instance::{Instance, InstanceRequest};
pub use logical::{Device, DeviceRequest};
pub use machine::Machine;

use crate::execute::Queue;
use crate::handle::{Entry, Typed};
use crate::objects::physical_device::PhysicalDevice;
use crate::record::CommandBuffer;

/// An object that can be the first parameter of a command.
pub trait Dispatchable: Typed {
    fn instance(&self) -> &Instance;

    fn device(&self) -> Option<&Device> {
        None
    }
}

/// A queue or a command buffer. Its own layer keeps the device without knowing the type.
pub trait OfDevice: Typed {
    fn parent(&self) -> &Entry;

    #[inline]
    fn own_device(&self) -> &Device {
        self.parent().borrow().expect("a device made it")
    }
}

impl OfDevice for Queue {
    fn parent(&self) -> &Entry {
        &self.parent
    }
}

impl OfDevice for CommandBuffer {
    fn parent(&self) -> &Entry {
        &self.parent
    }
}

impl<T: OfDevice> Dispatchable for T {
    fn instance(&self) -> &Instance {
        &self.own_device().instance
    }

    fn device(&self) -> Option<&Device> {
        Some(self.own_device())
    }
}

impl Dispatchable for Device {
    fn instance(&self) -> &Instance {
        &self.instance
    }

    fn device(&self) -> Option<&Device> {
        Some(self)
    }
}

impl Dispatchable for PhysicalDevice {
    fn instance(&self) -> &Instance {
        self.parent.borrow().expect("an instance made it")
    }
}

impl Dispatchable for Instance {
    fn instance(&self) -> &Instance {
        self
    }
}
