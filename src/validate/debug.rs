//! Rules for names, tags, labels and private data.

use crate::call::Call;
use crate::handle::{BadHandle, Key, Object, downcast};
use crate::objects::physical_device::PhysicalDevice;
use crate::report::{Ensured, Result};
use ash::vk;
use std::sync::Arc;

/// Finds an object that is given as a type and a number.
pub fn typed_handle(call: &Call, object_type: vk::ObjectType, handle: u64) -> Result<Arc<dyn Object>> {
    let kind = Key::kind_number(object_type);
    rules! { call, [], [];
        refuse "vkSetDebugUtilsObjectNameEXT-pNameInfo-02587 | VkDebugUtilsObjectTagInfoEXT-objectType-01908
                | vkSetPrivateData-objectHandle-04017 | vkGetPrivateData-objectHandle-09498"
            if kind == 0 || object_type == vk::ObjectType::UNKNOWN
            => "objectType is {object_type:?}, which no object has";
    }
    let instance = call.instance_terms();
    // A loader passes its own pointer for the instance, and on some paths for a physical device.
    let may_be_loaders = instance.audience.is_behind_loader && handle != 0;
    let found = call.find_raw(
        kind,
        if may_be_loaders && object_type == vk::ObjectType::INSTANCE { instance.handle } else { handle },
    );
    if may_be_loaders && object_type == vk::ObjectType::PHYSICAL_DEVICE && found.is_err() {
        let mut all = instance.objects.all().into_iter().filter_map(downcast::<PhysicalDevice>);
        return all.find(|it| it.gpu.index == call.terms().log.gpu_index).map(|own| own as _).ensured();
    }
    if let Err(flaw) = found {
        rules! { call, [], [];
            refuse "vkSetDebugUtilsObjectNameEXT-pNameInfo-02588 | VkDebugUtilsObjectTagInfoEXT-objectHandle-01910
                    | vkSetPrivateData-objectHandle-04017 | vkGetPrivateData-objectHandle-09498"
                if matches!(flaw, BadHandle::Null) => "objectHandle is null";
            report "VkDebugUtilsObjectNameInfoEXT-objectType-02590 | VkDebugUtilsObjectTagInfoEXT-objectHandle-01910
                    | vkSetPrivateData-objectHandle-04017 | vkGetPrivateData-objectHandle-09498"
                if true => "the {} in objectHandle {flaw}", Key::kind_of(kind).name;
        }
    }
    found.ok().ensured()
}

pub fn private_data_holder(call: &Call, object_type: vk::ObjectType, handle: u64) -> Result<Arc<dyn Object>> {
    let object = typed_handle(call, object_type, handle)?;
    rules! { call, [], [object];
        refuse "vkSetPrivateData-objectHandle-04016 | vkGetPrivateData-objectType-04018"
            if object.base().kind().of_instance && handle != call.terms().handle
            => "only the device and its objects have private data";
    }
    Ok(object)
}

pub fn label_end(call: &Call, was_open: bool) {
    rules! { call, [], [];
        report "vkQueueEndDebugUtilsLabelEXT-None-01911 | vkCmdEndDebugUtilsLabelEXT-commandBuffer-01913" if !was_open
            => "no label region is open";
    }
}

pub fn injected_objects(call: &Call, objects: &[crate::input::In<vk::DebugUtilsObjectNameInfoEXT>]) {
    rules! { call, ["vkSubmitDebugUtilsMessageEXT"], [];
        report "objectType-02591" if objects.iter().any(|object| object.object_type == vk::ObjectType::UNKNOWN)
            => "one of pObjects has the type UNKNOWN";
    }
}

pub fn injected_object(call: &Call, object_type: vk::DebugReportObjectTypeEXT, handle: u64) {
    let kind = mofette_registry::OBJECT_KINDS.iter().find(|kind| kind.report_type == object_type);
    // Only keys say what they are without being looked up, and a loader has its own for the instance's objects.
    let stated =
        kind.filter(|kind| object_type.as_raw() != 0 && handle != 0 && !kind.dispatchable && !kind.of_instance);
    rules! { call, ["vkDebugReportMessageEXT"], [];
        report "objectType-01498"
            if stated.is_some_and(|kind| Key::kind_number(kind.object_type) != Key(handle).kind_bits())
            => "object is not a handle of the type {object_type:?}";
    }
}
