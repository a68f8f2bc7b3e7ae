//! The structures between the loader and a layer. They are in `vk_layer.h`, and not in the registry.

use crate::os;
use ash::vk;
use std::ffi::c_void;

/// `VK_LAYER_LINK_INFO`
const LINK_INFO: i32 = 0;

/// `VkNegotiateLayerInterface`
#[repr(C)]
pub struct Negotiation {
    s_type: i32,
    next: *mut c_void,
    pub(super) version: u32,
    pub(super) get_instance_proc_addr: Option<vk::PFN_vkGetInstanceProcAddr>,
    /// Without it, the loader leaves the layer out of devices.
    get_device_proc_addr: vk::PFN_vkVoidFunction,
    get_physical_device_proc_addr: vk::PFN_vkVoidFunction,
}

/// The start of `VkLayerInstanceCreateInfo`.
#[repr(C)]
pub struct LinkInfo<'a> {
    s_type: vk::StructureType,
    next: *const c_void,
    function: i32,
    link: Option<&'a LayerLink<'a>>,
}

/// `VkLayerInstanceLink`: the way to the next layer, or at last to the loader.
#[repr(C)]
pub struct LayerLink<'a> {
    next: Option<&'a LayerLink<'a>>,
    pub get_instance_proc_addr: vk::PFN_vkGetInstanceProcAddr,
    get_physical_device_proc_addr: vk::PFN_vkVoidFunction,
}

impl<'a> LinkInfo<'a> {
    /// Takes this layer's link off the list, as each layer has to.
    ///
    /// # Safety
    /// The loader must have passed `info` to this layer.
    pub unsafe fn take_link(info: &'a vk::InstanceCreateInfo) -> Option<&'a LayerLink<'a>> {
        let mut next = info.p_next.cast::<Self>().cast_mut();
        // SAFETY: each structure of a chain starts with these two members. The others are read only of the loader's
        // own, which it expects to be changed.
        unsafe {
            while !next.is_null() {
                if (*next).s_type == vk::StructureType::LOADER_INSTANCE_CREATE_INFO && (*next).function == LINK_INFO {
                    let link = (*next).link?;
                    (*next).link = link.next;
                    return Some(link);
                }
                next = (*next).next.cast::<Self>().cast_mut();
            }
        }
        None
    }
}

impl LayerLink<'_> {
    pub fn and_those_below(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |link| link.next)
    }

    /// The path of the library to which it leads.
    pub fn library(&self) -> Option<String> {
        Some(os::library_at(self.get_instance_proc_addr as *const ())?.to_string_lossy().into_owned())
    }
}
