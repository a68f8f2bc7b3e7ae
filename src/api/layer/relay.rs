//! The messenger that hears the Khronos layer, and hands its errors and warnings on as if they were the driver's.

use crate::os::Guest;
use crate::report::{Audience, Finding, MessageKind, Severity, Trace};
use ash::vk::{self, DebugUtilsMessageSeverityFlagsEXT as Severities, DebugUtilsMessageTypeFlagsEXT as Types};
use mofette_profile::settings::Settings;
use mofette_trace::{Hex, Message, Object, Record};
use std::ffi::{CStr, c_void};
use std::{panic, ptr, slice};

/// The loader speaks through messengers too.
const LOADER_ID: &str = "Loader Message";
/// Older layers start a message with its id and objects, which end in this and a number.
const OLD_PREAMBLE_END: &str = "| MessageID = ";
const QUOTE_START: &str = "The Vulkan spec states";

pub struct Relay(Audience);

impl Relay {
    /// `None` if the settings are bad, which the driver is about to say.
    pub fn new() -> Option<Box<Self>> {
        let _guest = Guest::arrive();
        let settings = Settings::from_environment().ok()?;
        let trace = Trace::new(&settings, None).ok()?;
        Some(Box::new(Self(Audience::new(settings.messages, trace, Vec::new(), true))))
    }

    pub fn info(&self) -> vk::DebugUtilsMessengerCreateInfoEXT<'_> {
        vk::DebugUtilsMessengerCreateInfoEXT::default()
            .message_severity(Severities::ERROR | Severities::WARNING)
            .message_type(Types::VALIDATION | Types::PERFORMANCE)
            .pfn_user_callback(CALLBACK)
            .user_data(ptr::from_ref(self).cast_mut().cast())
    }

    /// Puts on record that the layer in this library is being heard.
    pub fn announce(&self, library: String) {
        if let Some(trace) = &self.0.trace {
            trace.write(Record::Layer { library });
        }
    }

    /// # Safety
    /// The pointers in `data` must be as Vulkan promises a callback.
    unsafe fn hear(&self, severity: Severities, types: Types, data: &vk::DebugUtilsMessengerCallbackDataEXT) {
        // SAFETY: the caller's contract.
        let Some(id) = unsafe { data.message_id_name_as_c_str() }.map(owned).filter(|id| id != LOADER_ID) else {
            return;
        };
        let severity = if severity.contains(Severities::ERROR) { Severity::Error } else { Severity::Warning };
        let kind = if types.contains(Types::VALIDATION) { MessageKind::Validation } else { MessageKind::Performance };
        // SAFETY: the caller's contract.
        let message = unsafe {
            let whole = data.message_as_c_str().map(owned).unwrap_or_default();
            let (call, text) = call_and_text(&whole);
            let name = |label: &vk::DebugUtilsLabelEXT| label.label_name_as_c_str().map(owned);
            let labels = |first, count| items(first, count).iter().filter_map(name).collect();
            let describe = |object: &vk::DebugUtilsObjectNameInfoEXT| Object {
                kind: type_name(object.object_type),
                handle: Hex(object.object_handle),
                name: object.object_name_as_c_str().map(owned),
            };
            Message {
                device: None,
                severity,
                kind,
                id: id.clone(),
                other_id: None,
                number: 0,
                call: call.into(),
                text: format!("the Khronos layer says: {text}"),
                objects: items(data.p_objects, data.object_count).iter().map(describe).collect(),
                queue_labels: labels(data.p_queue_labels, data.queue_label_count),
                command_buffer_labels: labels(data.p_cmd_buf_labels, data.cmd_buf_label_count),
                stack: None,
                earlier_stack: None,
            }
        };
        // The driver reports each leak too, with its size and its place.
        if !message.is_leak() {
            self.0.relay(Finding::new(id, severity, kind), message);
        }
    }
}

/// A static, so that the function has one address.
static CALLBACK: vk::PFN_vkDebugUtilsMessengerCallbackEXT = Some(callback);

/// The loader gives each messenger to the driver too, whose messages are in the trace already.
pub fn is_relay(info: &vk::DebugUtilsMessengerCreateInfoEXT) -> bool {
    info.pfn_user_callback.zip(CALLBACK).is_some_and(|(theirs, ours)| ptr::fn_addr_eq(theirs, ours))
}

unsafe extern "system" fn callback(
    severity: Severities,
    types: Types,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT,
    relay: *mut c_void,
) -> vk::Bool32 {
    let _guest = Guest::arrive();
    // SAFETY: the data is valid during the call, and the relay outlives its messenger.
    let hear = || unsafe { (*relay.cast::<Relay>()).hear(severity, types, &*data) };
    // A panic has been printed, and must not cross into the layer.
    let _ = panic::catch_unwind(panic::AssertUnwindSafe(hear));
    vk::FALSE
}

fn owned(text: &CStr) -> String {
    text.to_string_lossy().into_owned()
}

/// # Safety
/// Unless `first` is null, it must point to so many items.
unsafe fn items<'a, T>(first: *const T, count: u32) -> &'a [T] {
    // SAFETY: the caller's contract.
    if first.is_null() { &[] } else { unsafe { slice::from_raw_parts(first, count as usize) } }
}

/// Takes `vkCmdFillBuffer(): size is 3. The Vulkan spec states: …` apart, and leaves out the quotation.
fn call_and_text(whole: &str) -> (&str, String) {
    let after_preamble = whole.split_once(OLD_PREAMBLE_END).and_then(|(_, rest)| rest.split_once("| "));
    let message = after_preamble.map_or(whole, |(_, message)| message);
    let message = message.split_once(QUOTE_START).map_or(message, |(message, _)| message);
    let (call, text) = match message.split_once(|symbol: char| !symbol.is_ascii_alphanumeric()) {
        Some((call, rest)) if call.starts_with("vk") => (call, rest.trim_start_matches([')', ':'])),
        _ => ("a call", message),
    };
    (call, text.split_whitespace().collect::<Vec<_>>().join(" "))
}

/// `SWAPCHAIN_KHR` gives `VkSwapchainKHR`.
fn type_name(object_type: vk::ObjectType) -> String {
    let spell = |word: &str| match word {
        "KHR" | "EXT" => word.to_owned(),
        _ => word.chars().take(1).chain(word.to_ascii_lowercase().chars().skip(1)).collect(),
    };
    format!("Vk{}", format!("{object_type:?}").split('_').map(spell).collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_of_old_and_new_layers_give_the_same_parts() {
        let new = "vkCmdFillBuffer(): size (3) is odd.\nThe Vulkan spec states: no (https://example.org)";
        let old = format!("Validation Error: [ VUID-a ] Object 0: handle = 0x1; | MessageID = 0x2 | {new}");
        for message in [new, &old] {
            assert_eq!(call_and_text(message), ("vkCmdFillBuffer", "size (3) is odd.".into()));
        }
        assert_eq!(call_and_text("Invalid handle"), ("a call", "Invalid handle".into()));
    }

    #[test]
    fn types_are_named_as_the_driver_names_them() {
        assert_eq!(type_name(vk::ObjectType::DEVICE_MEMORY), "VkDeviceMemory");
        assert_eq!(type_name(vk::ObjectType::SWAPCHAIN_KHR), "VkSwapchainKHR");
    }
}
