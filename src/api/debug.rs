//! `VK_EXT_debug_report` and `VK_EXT_debug_utils`.

use crate::call::Call;
use crate::device::{Device, Instance};
use crate::execute::Queue;
use crate::execute::commands::label::LabelCommand;
use crate::handle::{Allocator, Label, Typed};
use crate::input::In;
use crate::record::Recorder;
use crate::report::{self, DebugMessenger, DebugReportCallback, Listener, Report, Result};
use crate::validate;
use ash::vk;
use mofette_trace::{Hex, Record, Scope, ScopeKind};
use std::ffi::CStr;
use std::sync::Arc;

pub fn create_debug_report_callback_ext(
    call: &Call,
    instance: &Instance,
    info: &In<vk::DebugReportCallbackCreateInfoEXT>,
    allocator: Option<Allocator>,
    handle: &mut vk::DebugReportCallbackEXT,
) -> Result<()> {
    let callback = instance.create(call, allocator, |base| Ok(DebugReportCallback { base }))?;
    // SAFETY: the application promises that its callback keeps the contract until it is destroyed.
    instance.audience().add_listener(callback.base.key, unsafe { Listener::report(info) });
    *handle = callback.handle();
    Ok(())
}

pub fn create_debug_utils_messenger_ext(
    call: &Call,
    instance: &Instance,
    info: &In<vk::DebugUtilsMessengerCreateInfoEXT>,
    allocator: Option<Allocator>,
    handle: &mut vk::DebugUtilsMessengerEXT,
) -> Result<()> {
    let messenger = instance.create(call, allocator, |base| Ok(DebugMessenger { base }))?;
    if !super::layer::is_relay(info) {
        // SAFETY: the application promises that its callback keeps the contract until it is destroyed.
        instance.audience().add_listener(messenger.base.key, unsafe { Listener::utils(info) });
    }
    *handle = messenger.handle();
    Ok(())
}

/// A loader passes the message to the driver and delivers it too, so only without one is it ours to deliver.
#[expect(clippy::too_many_arguments, reason = "Vulkan's signature")]
pub fn debug_report_message_ext(
    call: &Call,
    instance: &Instance,
    flags: vk::DebugReportFlagsEXT,
    object_type: vk::DebugReportObjectTypeEXT,
    object: u64,
    location: usize,
    code: i32,
    prefix: &CStr,
    text: &CStr,
) -> Result<()> {
    // Behind a loader the object may be another driver's.
    if !instance.audience().is_behind_loader {
        validate::debug::injected_object(call, object_type, object);
        let listeners = instance.audience().listeners(call.context.command);
        report::deliver_report(&listeners, Report { flags, object_type, object, location, code, prefix, text });
    }
    Ok(())
}

pub fn submit_debug_utils_message_ext(
    call: &Call,
    instance: &Instance,
    severity: vk::DebugUtilsMessageSeverityFlagsEXT,
    types: vk::DebugUtilsMessageTypeFlagsEXT,
    data: &In<vk::DebugUtilsMessengerCallbackDataEXT>,
) -> Result<()> {
    if !instance.audience().is_behind_loader {
        validate::debug::injected_objects(call, data.objects());
        let texts = (data.message_id_name().unwrap_or_default(), data.message().unwrap_or_default());
        let first_object = data.objects().first().map(|object| **object);
        // Callbacks get a well-formed head and chain, whatever was reported about the application's.
        let binding = data.next::<vk::DeviceAddressBindingCallbackDataEXT>();
        let binding =
            binding.map(|it| vk::DeviceAddressBindingCallbackDataEXT { p_next: std::ptr::null_mut(), ..**it });
        let data = &vk::DebugUtilsMessengerCallbackDataEXT {
            s_type: vk::StructureType::DEBUG_UTILS_MESSENGER_CALLBACK_DATA_EXT,
            p_next: binding.as_ref().map_or(std::ptr::null(), |binding| std::ptr::from_ref(binding).cast()),
            flags: Default::default(),
            ..**data
        };
        report::deliver_utils(
            &instance.audience().listeners(call.context.command),
            severity,
            types,
            data,
            texts,
            first_object.as_slice(),
        );
    }
    Ok(())
}

pub fn set_debug_utils_object_name_ext(
    call: &Call,
    device: &Device,
    info: &In<vk::DebugUtilsObjectNameInfoEXT>,
) -> Result<()> {
    if is_loaders_own(call, info.object_type) {
        return Ok(());
    }
    let object = validate::debug::typed_handle(call, info.object_type, info.object_handle)?;
    object
        .base()
        .with_notes(|notes| notes.name = info.object_name().filter(|name| !name.is_empty()).map(CStr::to_owned));
    if let Some(trace) = call.trace() {
        trace.write(Record::Name { device: device.terms().log.number, object: object.base().describe().to_trace() });
    }
    Ok(())
}

pub fn set_debug_utils_object_tag_ext(
    call: &Call,
    _: &Device,
    info: &In<vk::DebugUtilsObjectTagInfoEXT>,
) -> Result<()> {
    if !is_loaders_own(call, info.object_type) {
        let object = validate::debug::typed_handle(call, info.object_type, info.object_handle)?;
        object.base().with_notes(|notes| notes.tags.insert(info.tag_name, info.tag().to_vec()));
    }
    Ok(())
}

/// A loader does not translate the handles of these objects for a name or a tag, or not in every case.
fn is_loaders_own(call: &Call, object_type: vk::ObjectType) -> bool {
    use vk::ObjectType as Type;
    let wrapped = [Type::DEBUG_UTILS_MESSENGER_EXT, Type::DEBUG_REPORT_CALLBACK_EXT, Type::SURFACE_KHR];
    call.instance_terms().audience.is_behind_loader && wrapped.contains(&object_type)
}

fn label(info: &In<vk::DebugUtilsLabelEXT>) -> Arc<Label> {
    Arc::new(Label { name: info.label_name().to_owned(), color: info.color })
}

/// Tells the trace of a change to the innermost region of the queue's labels.
fn trace_region(call: &Call, queue: &Queue, change: fn(Scope) -> Record) {
    if let Some(trace) = call.trace()
        && let Some(label) = queue.base.labels().innermost_region()
    {
        let scope = Scope::new(ScopeKind::Label, &label.name.to_string_lossy());
        trace.write(change(Scope {
            device: Some(call.terms().log.number),
            queue: Some(Hex(queue.base.key.0)),
            ..scope
        }));
    }
}

pub fn queue_begin_debug_utils_label_ext(call: &Call, queue: &Queue, info: &In<vk::DebugUtilsLabelEXT>) -> Result<()> {
    queue.base.with_notes(|notes| notes.labels.begin(label(info)));
    trace_region(call, queue, Record::ScopeBegin);
    Ok(())
}

pub fn queue_insert_debug_utils_label_ext(_: &Call, queue: &Queue, info: &In<vk::DebugUtilsLabelEXT>) -> Result<()> {
    queue.base.with_notes(|notes| notes.labels.insert(label(info)));
    Ok(())
}

pub fn queue_end_debug_utils_label_ext(call: &Call, queue: &Queue) -> Result<()> {
    trace_region(call, queue, Record::ScopeEnd);
    validate::debug::label_end(call, queue.base.with_notes(|notes| notes.labels.end()));
    Ok(())
}

pub fn cmd_begin_debug_utils_label_ext(
    call: &Call,
    recorder: &mut Recorder,
    info: &In<vk::DebugUtilsLabelEXT>,
) -> Result<()> {
    record_label(call, recorder, LabelCommand::Begin(label(info)))
}

pub fn cmd_insert_debug_utils_label_ext(
    call: &Call,
    recorder: &mut Recorder,
    info: &In<vk::DebugUtilsLabelEXT>,
) -> Result<()> {
    record_label(call, recorder, LabelCommand::Insert(label(info)))
}

pub fn cmd_end_debug_utils_label_ext(call: &Call, recorder: &mut Recorder) -> Result<()> {
    record_label(call, recorder, LabelCommand::End)
}

/// A primary command buffer may end a region that an earlier one began, which only execution can check.
fn record_label(call: &Call, recorder: &mut Recorder, command: LabelCommand) -> Result<()> {
    let is_balanced =
        call.context.subject.is_some_and(|buffer| buffer.with_notes(|notes| command.apply(&mut notes.labels)));
    if is_balanced || !recorder.is_secondary {
        recorder.push(call, command);
    } else {
        validate::debug::label_end(call, false);
    }
    Ok(())
}
