//! An instance and a device with callbacks, which fails its test on any error or warning that was not expected.

use super::{Event, Features, Heard, Message, entry};
use ash::ext::debug_utils;
use ash::vk;
use std::ffi::CString;
use std::ops::Deref;

const LEAK: &str = "vkDestroyDevice-device-05137";

pub struct Options {
    pub entry: ash::Entry,
    pub api_version: u32,
    /// Changes the features, which start as [`Features::usual`].
    pub features: fn(&mut Features),
    /// Picks from the device extensions on offer.
    pub extensions: fn(&str) -> bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { entry: entry().clone(), api_version: vk::API_VERSION_1_3, features: |_| {}, extensions: |_| true }
    }
}

/// Derefs to the device. Objects need not be destroyed: dropping the rig ignores leaks.
pub struct Rig {
    pub entry: ash::Entry,
    pub instance: ash::Instance,
    pub physical_device: vk::PhysicalDevice,
    pub device: ash::Device,
    /// The first queue of family 0. The device has every queue of every family.
    pub queue: vk::Queue,
    /// For family 0, with `RESET_COMMAND_BUFFER`.
    pub pool: vk::CommandPool,
    pub debug: debug_utils::Device,
    pub heard: Box<Heard>,
    messenger: vk::DebugUtilsMessengerEXT,
    has_device: bool,
    is_closed: bool,
}

impl Deref for Rig {
    type Target = ash::Device;

    fn deref(&self) -> &ash::Device {
        &self.device
    }
}

impl Rig {
    pub fn new() -> Self {
        Self::with(Options::default())
    }

    pub fn with_features(features: fn(&mut Features)) -> Self {
        Self::with(Options { features, ..Options::default() })
    }

    /// With no feature and no device extension.
    pub fn bare() -> Self {
        Self::with(Options { features: |all| *all = Features::default(), extensions: |_| false, ..Options::default() })
    }

    pub fn with(options: Options) -> Self {
        let entry = options.entry.clone();
        let heard = Box::<Heard>::default();
        unsafe {
            let offered = entry.enumerate_instance_extension_properties(None).unwrap();
            let is_loaders = |it: &&vk::ExtensionProperties| {
                it.extension_name_as_c_str().unwrap().to_string_lossy().contains("LUNARG")
            };
            let names: Vec<_> =
                offered.iter().filter(|it| !is_loaders(it)).map(|it| it.extension_name.as_ptr()).collect();
            let application = vk::ApplicationInfo::default().api_version(options.api_version);
            let info = vk::InstanceCreateInfo::default().application_info(&application).enabled_extension_names(&names);
            let instance = entry.create_instance(&info, None).unwrap();
            let messenger = debug_utils::Instance::new(&entry, &instance)
                .create_debug_utils_messenger(&heard.messenger_info(), None)
                .unwrap();
            let physical_device = instance.enumerate_physical_devices().unwrap()[0];
            let device = create_device(&instance, physical_device, &options, &heard);
            let pool_info =
                vk::CommandPoolCreateInfo::default().flags(vk::CommandPoolCreateFlags::RESET_COMMAND_BUFFER);
            let queue = device.get_device_queue(0, 0);
            let pool = device.create_command_pool(&pool_info, None).unwrap();
            let debug = debug_utils::Device::new(&instance, &device);
            Self {
                entry,
                instance,
                physical_device,
                device,
                queue,
                pool,
                debug,
                heard,
                messenger,
                has_device: true,
                is_closed: false,
            }
        }
    }

    /// Asserts that `mistake` raises this error or warning, perhaps more than once, and no other.
    /// An id is the released or the current one, without `VUID-`.
    #[track_caller]
    pub fn expect<T>(&self, id: &str, mistake: impl FnOnce() -> T) -> Message {
        self.expect_all(&[id], mistake).into_iter().find(|message| message.is(id)).unwrap()
    }

    #[track_caller]
    pub fn expect_all<T>(&self, ids: &[&str], mistake: impl FnOnce() -> T) -> Vec<Message> {
        self.assert_no_errors();
        self.heard.layer_messages.lock().unwrap().clear();
        mistake();
        let messages = self.expect_heard(ids);
        self.heard.print_layer_verdict(&messages);
        messages
    }

    /// Asserts that these errors and warnings, and no others, have come since the last look.
    #[track_caller]
    pub fn expect_heard(&self, ids: &[&str]) -> Vec<Message> {
        let messages = self.heard.take_messages();
        let all_came = ids.iter().all(|id| messages.iter().any(|message| message.is(id)));
        let none_else = messages.iter().all(|message| !message.is_complaint() || ids.iter().any(|id| message.is(id)));
        assert!(all_came && none_else, "expected {ids:?}, but heard {:#?}", texts(&messages));
        messages
    }

    /// Forgets the messages so far that have this id, for a test in which they may or may not come.
    pub fn excuse(&self, id: &str) {
        self.heard.messages.lock().unwrap().retain(|message| message.id != id);
    }

    /// Warnings count as errors. Also forgets the other messages so far.
    #[track_caller]
    pub fn assert_no_errors(&self) {
        let mut messages = self.heard.take_messages();
        messages.retain(Message::is_complaint);
        assert!(messages.is_empty(), "unexpected errors or warnings: {:#?}", texts(&messages));
    }

    /// The memory events since the last call.
    pub fn events(&self) -> Vec<Event> {
        self.heard.take_events()
    }

    pub fn name(&self, handle: impl vk::Handle, name: &str) {
        let name = CString::new(name).unwrap();
        let info = vk::DebugUtilsObjectNameInfoEXT::default().object_handle(handle).object_name(&name);
        unsafe { self.debug.set_debug_utils_object_name(&info) }.unwrap();
    }

    pub fn limits(&self) -> vk::PhysicalDeviceLimits {
        unsafe { self.instance.get_physical_device_properties(self.physical_device) }.limits
    }

    /// Destroys the device ahead of the instance, asserts that there was no error or warning, and gives the leaks.
    pub fn close_device(&mut self) -> Vec<Message> {
        if std::mem::take(&mut self.has_device) {
            unsafe { self.device.destroy_device(None) };
        }
        let errors = self.heard.take_messages().into_iter().filter(Message::is_complaint);
        let (leaks, others): (Vec<_>, Vec<_>) = errors.partition(|message| message.is(LEAK));
        assert!(others.is_empty() || std::thread::panicking(), "unexpected errors or warnings: {:#?}", texts(&others));
        leaks
    }

    /// Destroys the device, and makes another on the same instance.
    pub fn replace_device(&mut self) {
        self.close_device();
        unsafe {
            self.device = create_device(&self.instance, self.physical_device, &Options::default(), &self.heard);
            self.queue = self.get_device_queue(0, 0);
            self.pool = self.create_command_pool(&Default::default(), None).unwrap();
        }
        self.debug = debug_utils::Device::new(&self.instance, &self.device);
        self.has_device = true;
    }

    /// Destroys the device and the instance, and gives what that caused.
    pub fn close(&mut self) -> (Vec<Message>, Vec<Event>) {
        self.is_closed = true;
        unsafe {
            if self.has_device {
                self.device.destroy_device(None);
            }
            debug_utils::Instance::new(&self.entry, &self.instance).destroy_debug_utils_messenger(self.messenger, None);
            self.instance.destroy_instance(None);
        }
        (self.heard.take_messages(), self.heard.take_events())
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        if !self.is_closed {
            let (mut messages, _) = self.close();
            messages.retain(|message| message.is_complaint() && !message.is(LEAK));
            assert!(
                messages.is_empty() || std::thread::panicking(),
                "unexpected errors or warnings: {:#?}",
                texts(&messages)
            );
        }
    }
}

fn texts(messages: &[Message]) -> Vec<&str> {
    messages.iter().map(|message| &*message.text).collect()
}

unsafe fn create_device(
    instance: &ash::Instance,
    physical_device: vk::PhysicalDevice,
    options: &Options,
    heard: &Heard,
) -> ash::Device {
    let offered = unsafe { instance.enumerate_device_extension_properties(physical_device) }.unwrap();
    let is_wanted =
        |it: &&vk::ExtensionProperties| (options.extensions)(it.extension_name_as_c_str().unwrap().to_str().unwrap());
    let names: Vec<_> = offered.iter().filter(is_wanted).map(|it| it.extension_name.as_ptr()).collect();
    let families = unsafe { instance.get_physical_device_queue_family_properties(physical_device) };
    let queue_info = |(family, properties): (usize, &vk::QueueFamilyProperties)| {
        vk::DeviceQueueCreateInfo::default()
            .queue_family_index(family as u32)
            .queue_priorities(&[1.0; 64][..properties.queue_count as usize])
    };
    let queues: Vec<_> = families.iter().enumerate().map(queue_info).collect();
    let mut features = Features::usual(instance, physical_device);
    (options.features)(&mut features);
    let mut report = heard.memory_report_info();
    let mut device = None;
    features.chained(|chain| {
        report.p_next = std::ptr::from_ref(chain).cast();
        let mut info = vk::DeviceCreateInfo::default().queue_create_infos(&queues).enabled_extension_names(&names);
        info.p_next = (&raw const report).cast();
        device = Some(unsafe { instance.create_device(physical_device, &info, None) }.unwrap());
    });
    // Switching a feature off while its extension stays on is itself a mistake, though not the one under test.
    heard
        .messages
        .lock()
        .unwrap()
        .retain(|message| !message.id.starts_with("VkDeviceCreateInfo-ppEnabledExtensionNames"));
    device.unwrap()
}
