//! Callbacks that keep what they hear.

use ash::vk;
use std::collections::BTreeSet;
use std::ffi::{CStr, c_char, c_void};
use std::sync::Mutex;
use std::thread::ThreadId;

const LOADERS_ID: &str = "Loader Message";

#[derive(Clone, Debug)]
pub struct Message {
    pub severity: vk::DebugUtilsMessageSeverityFlagsEXT,
    pub types: vk::DebugUtilsMessageTypeFlagsEXT,
    /// Without `VUID-`.
    pub id: String,
    /// Likewise. It is the same as `id`, unless the text says that the rule has been renumbered.
    pub current_id: String,
    pub full_id: Option<String>,
    pub number: i32,
    pub text: String,
    pub has_text: bool,
    pub objects: Vec<(vk::ObjectType, u64, Option<String>)>,
    /// `None` for a null pointer.
    pub queue_labels: Option<Vec<(String, [f32; 4])>>,
    pub command_buffer_labels: Option<Vec<(String, [f32; 4])>>,
    pub binding: Option<(vk::DeviceAddressBindingTypeEXT, u64, u64, vk::DeviceAddressBindingFlagsEXT)>,
    pub thread: ThreadId,
}

impl Message {
    /// Takes the released id or the current one.
    pub fn is(&self, id: &str) -> bool {
        self.id == id || self.current_id == id
    }

    /// Whether this is an error or a warning, which a test has to expect.
    pub fn is_complaint(&self) -> bool {
        use vk::DebugUtilsMessageSeverityFlagsEXT as Severity;
        self.severity.intersects(Severity::ERROR | Severity::WARNING)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Event {
    pub change: vk::DeviceMemoryReportEventTypeEXT,
    pub id: u64,
    pub size: u64,
    pub object_type: vk::ObjectType,
    pub handle: u64,
    pub heap: u32,
}

/// It must stay in place while a callback is registered with it.
#[derive(Default)]
pub struct Heard {
    pub messages: Mutex<Vec<Message>>,
    pub events: Mutex<Vec<Event>>,
    /// What the Khronos layer said, when `scripts/compare-validation` puts it on top.
    pub layer_messages: Mutex<Vec<Message>>,
}

impl Heard {
    /// Hears everything.
    pub fn messenger_info(&self) -> vk::DebugUtilsMessengerCreateInfoEXT<'static> {
        vk::DebugUtilsMessengerCreateInfoEXT::default()
            .message_severity(vk::DebugUtilsMessageSeverityFlagsEXT::from_raw(0x1111))
            .message_type(vk::DebugUtilsMessageTypeFlagsEXT::from_raw(0xf))
            .pfn_user_callback(Some(on_message))
            .user_data(std::ptr::from_ref(self).cast_mut().cast())
    }

    pub fn memory_report_info(&self) -> vk::DeviceDeviceMemoryReportCreateInfoEXT<'static> {
        vk::DeviceDeviceMemoryReportCreateInfoEXT::default()
            .pfn_user_callback(Some(on_event))
            .user_data(std::ptr::from_ref(self).cast_mut().cast())
    }

    /// Without the loader's own chatter.
    pub fn take_messages(&self) -> Vec<Message> {
        self.messages.lock().unwrap().drain(..).filter(|message| message.id != LOADERS_ID).collect()
    }

    /// For `scripts/compare-validation`: prints what the Khronos layer made of a mistake that gave these messages.
    pub fn print_layer_verdict(&self, ours: &[Message]) {
        let said: BTreeSet<_> = self.layer_messages.lock().unwrap().drain(..).map(|message| message.id).collect();
        let is_stated = |message: &&Message| message.is_complaint() && !message.current_id.starts_with("MOFETTE");
        for Message { current_id, .. } in ours.iter().filter(|_| is_under_layer()).filter(is_stated) {
            match said.contains(current_id) {
                true => eprintln!("layer-verdict {current_id} same"),
                false if said.is_empty() => eprintln!("layer-verdict {current_id} silent"),
                false => eprintln!("layer-verdict {current_id} other {said:?}"),
            }
        }
    }

    pub fn take_events(&self) -> Vec<Event> {
        std::mem::take(&mut self.events.lock().unwrap())
    }
}

fn is_under_layer() -> bool {
    std::env::var_os("VK_INSTANCE_LAYERS").is_some()
}

unsafe fn text(first: *const c_char) -> Option<String> {
    (!first.is_null()).then(|| unsafe { CStr::from_ptr(first) }.to_string_lossy().into_owned())
}

unsafe fn list<T, U>(first: *const T, count: u32, read: impl Fn(&T) -> U) -> Option<Vec<U>> {
    (!first.is_null()).then(|| unsafe { std::slice::from_raw_parts(first, count as usize) }.iter().map(read).collect())
}

unsafe extern "system" fn on_message(
    severity: vk::DebugUtilsMessageSeverityFlagsEXT,
    types: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT,
    heard: *mut c_void,
) -> vk::Bool32 {
    unsafe {
        let data = &*data;
        assert_eq!(data.s_type, vk::StructureType::DEBUG_UTILS_MESSENGER_CALLBACK_DATA_EXT);
        assert!(data.flags.is_empty());
        let label = |label: &vk::DebugUtilsLabelEXT| {
            assert_eq!(label.s_type, vk::StructureType::DEBUG_UTILS_LABEL_EXT);
            (text(label.p_label_name).unwrap(), label.color)
        };
        let object = |object: &vk::DebugUtilsObjectNameInfoEXT| {
            assert_eq!(object.s_type, vk::StructureType::DEBUG_UTILS_OBJECT_NAME_INFO_EXT);
            (object.object_type, object.object_handle, text(object.p_object_name))
        };
        let binding = data.p_next.cast::<vk::DeviceAddressBindingCallbackDataEXT>().as_ref().map(|it| {
            assert!(it.s_type == vk::StructureType::DEVICE_ADDRESS_BINDING_CALLBACK_DATA_EXT && it.p_next.is_null());
            (it.binding_type, it.base_address, it.size, it.flags)
        });
        let full_id = text(data.p_message_id_name);
        let id = full_id.as_deref().unwrap_or_default().trim_start_matches("VUID-").to_owned();
        let whole_text = text(data.p_message).unwrap_or_default();
        let successor = whole_text.split_once("] (now VUID-").and_then(|(_, rest)| rest.split(')').next());
        let message = Message {
            severity,
            types,
            current_id: successor.unwrap_or(&id).to_owned(),
            id,
            full_id,
            number: data.message_id_number,
            text: whole_text,
            has_text: !data.p_message.is_null(),
            objects: list(data.p_objects, data.object_count, object).unwrap_or_default(),
            queue_labels: list(data.p_queue_labels, data.queue_label_count, label),
            command_buffer_labels: list(data.p_cmd_buf_labels, data.cmd_buf_label_count, label),
            binding,
            thread: std::thread::current().id(),
        };
        let heard = &*heard.cast::<Heard>();
        // The driver repeats the id in the text, in brackets, and the layer does not.
        let lacks_our_form = message.full_id.as_ref().is_some_and(|id| !message.text.contains(&format!("[{id}]")));
        let list = if is_under_layer() && message.is_complaint() && lacks_our_form && message.id != LOADERS_ID {
            &heard.layer_messages
        } else {
            &heard.messages
        };
        list.lock().unwrap().push(message);
    }
    vk::FALSE
}

unsafe extern "system" fn on_event(data: *const vk::DeviceMemoryReportCallbackDataEXT, heard: *mut c_void) {
    let (data, heard) = unsafe { (&*data, &*heard.cast::<Heard>()) };
    assert_eq!(data.s_type, vk::StructureType::DEVICE_MEMORY_REPORT_CALLBACK_DATA_EXT);
    assert!(data.p_next.is_null() && data.flags.is_empty());
    heard.events.lock().unwrap().push(Event {
        change: data.ty,
        id: data.memory_object_id,
        size: data.size,
        object_type: data.object_type,
        handle: data.object_handle,
        heap: data.heap_index,
    });
}
