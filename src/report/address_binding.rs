//! `VK_EXT_device_address_binding_report`.

use super::{Notice, ObjectDescription};
use crate::call::Call;
use crate::object::ObjectBase;
use crate::registry::Feature;
use ash::vk;
use std::ops::Range;

pub struct AddressBinding {
    pub object: ObjectDescription,
    pub addresses: Range<u64>,
    pub change: vk::DeviceAddressBindingTypeEXT,
    /// The memory is the driver's own.
    pub internal: bool,
}

impl AddressBinding {
    /// Queues the change if the device asked for such reports, and says whether it did.
    #[inline]
    pub fn report(
        call: &Call,
        object: &ObjectBase,
        addresses: Range<u64>,
        change: vk::DeviceAddressBindingTypeEXT,
        internal: bool,
    ) -> bool {
        let wanted = call.has(Feature::ReportAddressBinding);
        if wanted {
            call.notify(Notice::AddressBinding(Box::new(Self {
                object: object.describe(),
                addresses,
                change,
                internal,
            })));
        }
        wanted
    }
}
