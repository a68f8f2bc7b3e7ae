//! What works on objects of any type: destruction and private data.

use super::In;
use crate::call::{Call, REFUSED, Result};
use crate::device::Device;
use crate::object::{Allocator, Object, ObjectBase, Typed};
use crate::registry::Feature;
use crate::validate;
use ash::vk::{self, Handle};
use std::sync::Arc;

/// Serves every `vkDestroy*` that has no handler of its own.
pub fn destroy<H: Handle + Copy>(call: &Call, handle: H, allocator: Option<Allocator>) -> Result<()> {
    if !handle.is_null() {
        destroy_checked(call, &*call.find(handle).map_err(|_| REFUSED)?, allocator);
    }
    Ok(())
}

/// Checks the rules that all objects share, and destroys the object.
pub fn destroy_checked(call: &Call, object: &dyn Object, allocator: Option<Allocator>) {
    if object.base().is_exposed() {
        call.device().scheduler.finish_runnable_work();
    }
    validate::lifetime::destroy(call, object, allocator.is_some());
    call.destroy(object, allocator);
}

pub struct PrivateDataSlot {
    base: ObjectBase,
}

object!(PrivateDataSlot, vk::PrivateDataSlot);

impl Object for PrivateDataSlot {}

pub fn create_private_data_slot(
    call: &Call,
    _: &Device,
    _: &In<vk::PrivateDataSlotCreateInfo>,
    allocator: Option<Allocator>,
    slot: &mut vk::PrivateDataSlot,
) -> Result<()> {
    validate::device::command_feature(call, Feature::PrivateData);
    *slot = call.create(allocator, |base| Ok(PrivateDataSlot { base }))?.handle();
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
