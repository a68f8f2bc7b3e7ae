//! A Vulkan layer that brings the messages of the Khronos validation layer into the trace, for `mofette run --layer`.
//!
//! That layer tells only the application's callbacks, if there are any, so its log cannot be relied on. This one sits
//! above it and adds a messenger to each instance. It wraps no handle and takes no part in devices.

mod interface;
mod relay;

pub use interface::Negotiation;
pub use relay::is_relay;

use crate::lock::ProcessLock;
use ash::vk::{self, Handle};
use interface::{LayerLink, LinkInfo};
use relay::Relay;
use std::ffi::{CStr, c_char};
use std::{mem, panic, ptr};

const INTERFACE_VERSION: u32 = 2;
const KHRONOS_LIBRARY: &str = "VkLayer_khronos_validation";

static INSTANCES: ProcessLock<Vec<LayeredInstance>> = ProcessLock::new(Vec::new());

struct LayeredInstance {
    key: DispatchKey,
    below: vk::PFN_vkGetInstanceProcAddr,
    messenger: vk::DebugUtilsMessengerEXT,
    /// The messenger points to it. There is none unless the Khronos layer is below.
    _relay: Option<Box<Relay>>,
}

/// The loader's table of functions, which stays the same however other layers wrap the handle.
#[derive(Clone, Copy, PartialEq)]
struct DispatchKey(usize);

impl DispatchKey {
    /// # Safety
    /// The instance must be null or alive.
    unsafe fn of(instance: vk::Instance) -> Option<Self> {
        // SAFETY: a dispatchable handle points to that table's address.
        unsafe { (instance.as_raw() as *const usize).as_ref() }.map(|table| Self(*table))
    }
}

/// `vkNegotiateLoaderLayerInterfaceVersion`.
pub fn negotiate(negotiation: &mut Negotiation) -> vk::Result {
    if negotiation.version < INTERFACE_VERSION {
        return vk::Result::ERROR_INITIALIZATION_FAILED;
    }
    negotiation.version = INTERFACE_VERSION;
    negotiation.get_instance_proc_addr = Some(get_instance_proc_addr);
    vk::Result::SUCCESS
}

unsafe extern "system" fn get_instance_proc_addr(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader passes a C string and a valid instance, and casts each function back to its type.
    unsafe {
        let own = match CStr::from_ptr(name).to_bytes() {
            b"vkGetInstanceProcAddr" => get_instance_proc_addr as *const (),
            b"vkCreateInstance" => create_instance as *const (),
            b"vkDestroyInstance" => destroy_instance as *const (),
            _ => {
                let key = DispatchKey::of(instance)?;
                let below = INSTANCES.lock().iter().find(|layered| layered.key == key)?.below;
                return below(instance, name);
            }
        };
        mem::transmute::<*const (), vk::PFN_vkVoidFunction>(own)
    }
}

/// The functions of the next layer.
struct Below {
    instance: ash::InstanceFnV1_0,
    debug: ash::ext::debug_utils::InstanceFn,
}

impl Below {
    /// # Safety
    /// The instance must have been created through `find`.
    unsafe fn load(find: vk::PFN_vkGetInstanceProcAddr, instance: vk::Instance) -> Self {
        // SAFETY: the caller's contract.
        let address = |name: &CStr| unsafe { find(instance, name.as_ptr()) }.map_or(ptr::null(), |it| it as *const _);
        Self { instance: ash::InstanceFnV1_0::load(address), debug: ash::ext::debug_utils::InstanceFn::load(address) }
    }
}

unsafe extern "system" fn create_instance(
    info: *const vk::InstanceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    instance: *mut vk::Instance,
) -> vk::Result {
    // SAFETY: the loader passes valid pointers.
    let create = || unsafe { create(&*info, allocator, instance) };
    let outcome = panic::catch_unwind(panic::AssertUnwindSafe(create));
    outcome.unwrap_or(Err(vk::Result::ERROR_INITIALIZATION_FAILED)).err().unwrap_or(vk::Result::SUCCESS)
}

/// # Safety
/// The arguments must be those that the loader has for a layer's `vkCreateInstance`.
unsafe fn create(
    info: &vk::InstanceCreateInfo,
    allocator: *const vk::AllocationCallbacks,
    instance: *mut vk::Instance,
) -> Result<(), vk::Result> {
    // SAFETY: the caller's contract.
    let link = unsafe { LinkInfo::take_link(info) }.ok_or(vk::Result::ERROR_INITIALIZATION_FAILED)?;
    let khronos =
        link.and_those_below().filter_map(LayerLink::library).find(|library| library.contains(KHRONOS_LIBRARY));
    let relay = khronos.as_ref().and_then(|_| Relay::new());

    let mut info = *info;
    let mut extensions = Vec::new();
    // In the chain it hears of the instance's own creation and destruction.
    let chained = relay.as_ref().map(|it| vk::DebugUtilsMessengerCreateInfoEXT { p_next: info.p_next, ..it.info() });
    if let Some(chained) = &chained {
        let own = (0..info.enabled_extension_count as usize).map(|at| info.pp_enabled_extension_names.wrapping_add(at));
        // SAFETY: the loader has read these names already.
        extensions.extend(own.map(|name| unsafe { *name }));
        extensions.push(ash::ext::debug_utils::NAME.as_ptr());
        info = info.enabled_extension_names(&extensions);
        info.p_next = ptr::from_ref(chained).cast();
    }

    // SAFETY: plain Vulkan on the next layer, with pointers that outlive the calls.
    unsafe {
        let below = link.get_instance_proc_addr;
        let create = below(vk::Instance::null(), c"vkCreateInstance".as_ptr());
        let create = mem::transmute::<vk::PFN_vkVoidFunction, Option<vk::PFN_vkCreateInstance>>(create);
        create.ok_or(vk::Result::ERROR_INITIALIZATION_FAILED)?(&info, allocator, instance).result()?;
        let key = DispatchKey::of(*instance).ok_or(vk::Result::ERROR_INITIALIZATION_FAILED)?;
        let mut messenger = vk::DebugUtilsMessengerEXT::null();
        if let Some((relay, library)) = relay.as_ref().zip(khronos) {
            let functions = Below::load(below, *instance);
            (functions.debug.create_debug_utils_messenger_ext)(*instance, &relay.info(), ptr::null(), &mut messenger)
                .result()
                .inspect_err(|_| (functions.instance.destroy_instance)(*instance, allocator))?;
            relay.announce(library);
        }
        INSTANCES.lock().push(LayeredInstance { key, below, messenger, _relay: relay });
    }
    Ok(())
}

unsafe extern "system" fn destroy_instance(instance: vk::Instance, allocator: *const vk::AllocationCallbacks) {
    // SAFETY: the loader passes a valid instance, and the relay lives until the calls have ended.
    unsafe {
        let key = DispatchKey::of(instance);
        let Some(layered) = INSTANCES.lock().extract_if(.., |layered| Some(layered.key) == key).next() else { return };
        let functions = Below::load(layered.below, instance);
        if !layered.messenger.is_null() {
            (functions.debug.destroy_debug_utils_messenger_ext)(instance, layered.messenger, ptr::null());
        }
        (functions.instance.destroy_instance)(instance, allocator);
    }
}
