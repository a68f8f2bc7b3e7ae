//! The application's debug report callbacks and debug utils messengers.

use super::{AddressBinding, MessageKind, RaisedMessage, Severity};
use crate::handle::{Labels, Object, ObjectBase, ObjectDescription};
use crate::os;
use ash::vk::{
    self, DebugReportFlagsEXT as ReportFlags, DebugUtilsMessageSeverityFlagsEXT as Severities,
    DebugUtilsMessageTypeFlagsEXT as Types,
};
use std::ffi::{CStr, CString, c_void};
use std::ptr;

const LAYER_PREFIX: &CStr = c"Mofette";

#[derive(Clone, Copy)]
pub struct Listener {
    filter: Filter,
    user_data: usize,
}

#[derive(Clone, Copy)]
enum Filter {
    Report(ReportFlags, vk::PFN_vkDebugReportCallbackEXT),
    Utils(Severities, Types, vk::PFN_vkDebugUtilsMessengerCallbackEXT),
}

/// The parameters of a debug report callback.
#[derive(Clone, Copy)]
pub struct Report<'a> {
    pub flags: ReportFlags,
    pub object_type: vk::DebugReportObjectTypeEXT,
    pub object: u64,
    pub location: usize,
    pub code: i32,
    pub prefix: &'a CStr,
    pub text: &'a CStr,
}

impl Listener {
    /// # Safety
    /// The callback must keep Vulkan's contract for as long as the listener is registered.
    pub unsafe fn report(info: &vk::DebugReportCallbackCreateInfoEXT) -> Self {
        Self { filter: Filter::Report(info.flags, info.pfn_callback), user_data: info.p_user_data.expose_provenance() }
    }

    /// # Safety
    /// As for [`Listener::report`].
    pub unsafe fn utils(info: &vk::DebugUtilsMessengerCreateInfoEXT) -> Self {
        let filter = Filter::Utils(info.message_severity, info.message_type, info.pfn_user_callback);
        Self { filter, user_data: info.p_user_data.expose_provenance() }
    }

    fn user_data(self) -> *mut c_void {
        ptr::with_exposed_provenance_mut(self.user_data)
    }

    /// Whether it can hear a message with text.
    pub fn hears_messages(self) -> bool {
        !matches!(self.filter, Filter::Utils(_, Types::DEVICE_ADDRESS_BINDING, _))
    }

    /// The result of a callback only means something to layers, so it is dropped.
    pub fn hear_report(self, report: Report) {
        if let Filter::Report(wanted, Some(callback)) = self.filter
            && wanted.intersects(report.flags)
        {
            let Report { flags, object_type, object, location, code, prefix, text } = report;
            // SAFETY: the contract of `Listener::report`, and both strings outlive the call.
            os::as_application(|| unsafe {
                callback(flags, object_type, object, location, code, prefix.as_ptr(), text.as_ptr(), self.user_data())
            });
        }
    }

    pub fn hear_utils(self, severity: Severities, types: Types, data: &vk::DebugUtilsMessengerCallbackDataEXT) {
        if let Filter::Utils(severities, wanted, Some(callback)) = self.filter
            && severities.intersects(severity)
            && wanted.intersects(types)
        {
            // SAFETY: the contract of `Listener::utils`, and the data outlives the call.
            os::as_application(|| unsafe { callback(severity, types, data, self.user_data()) });
        }
    }
}

pub fn deliver_message(listeners: &[Listener], message: &RaisedMessage, is_behind_loader: bool) {
    let c_string = |text: String| CString::new(text.replace('\0', "\\0")).unwrap_or_default();
    let id = c_string(message.finding.id.to_string());
    let text = c_string(message.to_string());
    let for_application = |object| match object_info(object) {
        info if is_behind_loader && object.key.is_wrapped_by_loaders() => {
            vk::DebugUtilsObjectNameInfoEXT { object_handle: 0, ..info }
        }
        info => info,
    };
    let objects: Vec<_> = message.objects.iter().map(for_application).collect();
    let queue_labels = label_infos(&message.queue_labels);
    let command_buffer_labels = label_infos(&message.command_buffer_labels);
    let data = vk::DebugUtilsMessengerCallbackDataEXT {
        p_message_id_name: id.as_ptr(),
        message_id_number: message.finding.number(),
        p_message: text.as_ptr(),
        queue_label_count: queue_labels.len() as u32,
        p_queue_labels: first_or_null(&queue_labels),
        cmd_buf_label_count: command_buffer_labels.len() as u32,
        p_cmd_buf_labels: first_or_null(&command_buffer_labels),
        object_count: objects.len() as u32,
        p_objects: first_or_null(&objects),
        ..Default::default()
    };
    let severity = match message.finding.severity {
        Severity::Verbose => Severities::VERBOSE,
        Severity::Info => Severities::INFO,
        Severity::Warning => Severities::WARNING,
        Severity::Error => Severities::ERROR,
    };
    let types = match message.finding.kind {
        MessageKind::General => Types::GENERAL,
        MessageKind::Validation => Types::VALIDATION,
        MessageKind::Performance => Types::PERFORMANCE,
    };
    deliver_utils(listeners, severity, types, &data, (LAYER_PREFIX, &text), &objects);
}

/// Delivers a message in debug utils form, and its translation to the debug report callbacks.
pub fn deliver_utils(
    listeners: &[Listener],
    severity: Severities,
    types: Types,
    data: &vk::DebugUtilsMessengerCallbackDataEXT,
    (prefix, text): (&CStr, &CStr),
    objects: &[vk::DebugUtilsObjectNameInfoEXT],
) {
    let flags = match severity {
        Severities::ERROR => ReportFlags::ERROR,
        Severities::WARNING if types.contains(Types::PERFORMANCE) => ReportFlags::PERFORMANCE_WARNING,
        Severities::WARNING => ReportFlags::WARNING,
        Severities::INFO => ReportFlags::INFORMATION,
        _ => ReportFlags::DEBUG,
    };
    let kinds = &mofette_registry::OBJECT_KINDS;
    let kind = objects.first().and_then(|first| kinds.iter().find(|kind| kind.object_type == first.object_type));
    let object_type = kind.map_or(vk::DebugReportObjectTypeEXT::UNKNOWN, |kind| kind.report_type);
    let object = objects.first().map_or(0, |first| first.object_handle);
    let report = Report { flags, object_type, object, location: 0, code: data.message_id_number, prefix, text };
    for listener in listeners {
        listener.hear_utils(severity, types, data);
        listener.hear_report(report);
    }
}

/// Delivers a message in debug report form, and its translation to the debug utils messengers.
pub fn deliver_report(listeners: &[Listener], report: Report) {
    let (severity, types) = match report.flags {
        flags if flags.contains(ReportFlags::ERROR) => (Severities::ERROR, Types::VALIDATION),
        flags if flags.contains(ReportFlags::WARNING) => (Severities::WARNING, Types::VALIDATION),
        flags if flags.contains(ReportFlags::PERFORMANCE_WARNING) => (Severities::WARNING, Types::PERFORMANCE),
        flags if flags.contains(ReportFlags::INFORMATION) => (Severities::INFO, Types::GENERAL),
        _ => (Severities::VERBOSE, Types::GENERAL),
    };
    let kind = mofette_registry::OBJECT_KINDS.iter().find(|kind| kind.report_type == report.object_type);
    let object = kind.filter(|_| report.object_type != vk::DebugReportObjectTypeEXT::UNKNOWN).map(|kind| {
        vk::DebugUtilsObjectNameInfoEXT {
            object_type: kind.object_type,
            object_handle: report.object,
            ..Default::default()
        }
    });
    let data = vk::DebugUtilsMessengerCallbackDataEXT::default()
        .message_id_name(report.prefix)
        .message_id_number(report.code)
        .message(report.text)
        .objects(object.as_slice());
    for listener in listeners {
        listener.hear_report(report);
        listener.hear_utils(severity, types, &data);
    }
}

pub fn deliver_address_binding(listeners: &[Listener], binding: &AddressBinding) {
    let internal = vk::DeviceAddressBindingFlagsEXT::INTERNAL_OBJECT;
    let mut details = vk::DeviceAddressBindingCallbackDataEXT::default()
        .flags(if binding.is_unknown_to_application { internal } else { vk::DeviceAddressBindingFlagsEXT::empty() })
        .base_address(binding.addresses.start)
        .size(binding.addresses.end - binding.addresses.start)
        .binding_type(binding.change);
    let objects = [object_info(&binding.object)];
    let data = vk::DebugUtilsMessengerCallbackDataEXT::default().objects(&objects).push_next(&mut details);
    for listener in listeners {
        listener.hear_utils(Severities::INFO, Types::DEVICE_ADDRESS_BINDING, &data);
    }
}

fn object_info(object: &ObjectDescription) -> vk::DebugUtilsObjectNameInfoEXT<'_> {
    vk::DebugUtilsObjectNameInfoEXT {
        object_type: object.key.kind().object_type,
        object_handle: object.handle,
        p_object_name: object.name.as_deref().map_or(ptr::null(), CStr::as_ptr),
        ..Default::default()
    }
}

fn label_infos(labels: &Labels) -> Vec<vk::DebugUtilsLabelEXT<'_>> {
    let labels = labels.oldest_first().into_iter();
    labels.map(|label| vk::DebugUtilsLabelEXT::default().label_name(&label.name).color(label.color)).collect()
}

fn first_or_null<T>(items: &[T]) -> *const T {
    if items.is_empty() { ptr::null() } else { items.as_ptr() }
}

pub struct DebugMessenger {
    pub base: ObjectBase,
}

pub struct DebugReportCallback {
    pub base: ObjectBase,
}

object!(DebugMessenger, vk::DebugUtilsMessengerEXT);
object!(DebugReportCallback, vk::DebugReportCallbackEXT);

impl Object for DebugMessenger {}

impl Object for DebugReportCallback {}
