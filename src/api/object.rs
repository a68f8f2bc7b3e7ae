//! What works on objects of any type: destruction and private data.

use crate::call::Call;
use crate::device::{Device, Dispatchable};
use crate::execute::{Timeline, check_unused};
use crate::handle::{Allocator, Object, ObjectBase, Typed};
use crate::input::In;
use crate::report::{Ensured, Result};
use crate::validate;
use ash::vk::{self, Handle};
use mofette_registry::Feature;
use std::sync::Arc;

/// Serves every `vkDestroy*` that has no handler of its own.
pub fn destroy<H: Handle + Copy>(
    call: &Call,
    parent: &impl Dispatchable,
    handle: H,
    allocator: Option<Allocator>,
) -> Result<()> {
    if !handle.is_null() {
        destroy_checked(call, parent, &*call.find(handle).ok().ensured()?, allocator);
    }
    Ok(())
}

/// Checks the rules that all objects share, and destroys the object.
pub fn destroy_checked(call: &Call, parent: &impl Dispatchable, object: &dyn Object, allocator: Option<Allocator>) {
    let base = object.base();
    validate::lifetime::destroy(call, object, allocator.is_some());
    let Some(device) = parent.device().filter(|_| !base.kind().of_instance) else {
        return parent.instance().destroy(call, object, allocator);
    };
    if base.is_exposed() {
        if !base.in_recorded_use() && device.scheduler.inspect(Timeline::has_long_work) {
            return device.destroy_ahead_of_work(call, object, allocator);
        }
        // Only running the shaders shows whether they use it.
        device.scheduler.finish_runnable_work();
    }
    check_unused(call, base, base.in_use() || object.parts().iter().any(|part| part.base().in_use()));
    device.destroy(call, object, allocator);
}

pub struct PrivateDataSlot {
    base: ObjectBase,
}

object!(PrivateDataSlot, vk::PrivateDataSlot);

impl Object for PrivateDataSlot {}

pub fn create_private_data_slot(
    call: &Call,
    device: &Device,
    _: &In<vk::PrivateDataSlotCreateInfo>,
    allocator: Option<Allocator>,
    slot: &mut vk::PrivateDataSlot,
) -> Result<()> {
    validate::device::command_feature(call, Feature::PrivateData);
    *slot = device.create(call, allocator, |base| Ok(PrivateDataSlot { base }))?.handle();
    Ok(())
}

pub fn set_private_data(
    call: &Call,
    _: &Device,
    object_type: vk::ObjectType,
    handle: u64,
    slot: &Arc<PrivateDataSlot>,
    data: u64,
) -> Result<()> {
    let object = validate::debug::private_data_holder(call, object_type, handle)?;
    object.base().with_notes(|notes| notes.private_data.insert(slot.base.key, data));
    Ok(())
}

pub fn get_private_data(
    call: &Call,
    _: &Device,
    object_type: vk::ObjectType,
    handle: u64,
    slot: &Arc<PrivateDataSlot>,
    data: &mut u64,
) -> Result<()> {
    *data = 0;
    let object = validate::debug::private_data_holder(call, object_type, handle)?;
    *data = object.base().with_notes(|notes| notes.private_data.get(&slot.base.key).copied().unwrap_or(0));
    Ok(())
}
