//! The way into every call: find its object, catch a panic, and deliver what it found.

use super::implicit;
use crate::call::{Call, Context, Result};
use crate::command::Recorder;
use crate::device::Device;
use crate::instance::{Instance, PhysicalDevice};
use crate::object::{BadHandle, Dispatchable, HasBase, ObjectHandle, downcast, find_dispatchable, former_owner};
use crate::registry::CommandInfo;
use crate::report::Finding;
use crate::validate;
use ash::vk;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

/// What a C function returns.
pub trait Returned {
    fn failure(error: vk::Result) -> Self;
}

impl Returned for vk::Result {
    fn failure(error: vk::Result) -> Self {
        error
    }
}

impl Returned for () {
    fn failure(_: vk::Result) {}
}

impl Returned for u32 {
    fn failure(_: vk::Result) -> Self {
        0
    }
}

impl Returned for u64 {
    fn failure(_: vk::Result) -> Self {
        0
    }
}

/// What a handler may give for a C function that returns `R`.
pub trait Outcome<R> {
    fn into_returned(self) -> R;
}

impl<R> Outcome<R> for R {
    fn into_returned(self) -> R {
        self
    }
}

impl Outcome<vk::Result> for () {
    fn into_returned(self) -> vk::Result {
        vk::Result::SUCCESS
    }
}

type Body<'a, Subject, T> = &'a mut dyn FnMut(&Call, &Arc<Subject>) -> Result<T>;

pub fn global<T: Outcome<R>, R: Returned>(
    command: &'static CommandInfo,
    body: &mut dyn FnMut(&Call) -> Result<T>,
) -> R {
    let context = Context::new(command, None, None);
    let call = context.call(None);
    let outcome = catch_panic(&call, || body(&call));
    context.deliver();
    outcome.map_or_else(R::failure, T::into_returned)
}

pub fn object<H, T, R>(command: &'static CommandInfo, handle: H, body: Body<H::Object, T>) -> R
where
    H: ObjectHandle<Object: Dispatchable>,
    T: Outcome<R>,
    R: Returned,
{
    let subject = match find_dispatchable::<H::Object>(handle.as_raw()) {
        Ok(subject) => subject,
        Err(flaw) => return R::failure(bad_subject(command, H::TYPE, handle.as_raw(), flaw)),
    };
    let (instance, device) = Dispatchable::family(&subject);
    let context = Context::new(command, Some(instance), Some(subject.base()));
    let call = context.call(device);
    let outcome = catch_panic(&call, || {
        validate::device::command_is_enabled(&call);
        body(&call, &subject)
    });
    context.deliver();
    outcome.map_or_else(R::failure, T::into_returned)
}

/// For `vkCmd*`. Running out of memory is kept for `vkEndCommandBuffer` to return.
pub fn recording(
    command: &'static CommandInfo,
    handle: vk::CommandBuffer,
    body: &mut dyn FnMut(&Call, &mut Recorder) -> Result<()>,
) {
    object(command, handle, &mut |call, command_buffer| command_buffer.record(call, body))
}

/// Turns a panic into a message and a lost device.
pub fn catch_panic<T>(call: &Call, work: impl FnOnce() -> Result<T>) -> Result<T> {
    panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| Err(report_panic(call, &*payload)))
}

#[cold]
fn report_panic(call: &Call, payload: &dyn std::any::Any) -> vk::Result {
    // A panic leaves thread-local destructors in this library, which must not dangle.
    crate::os::stay_loaded();
    let cause = payload.downcast_ref::<&str>().copied().or(payload.downcast_ref::<String>().map(String::as_str));
    let text = format_args!("a fault in Mofette itself, please report it: {}", cause.unwrap_or("unknown panic"));
    call.report(Finding::failure("MOFETTE-internal-error"), &[], text);
    call.optional_device().map_or(vk::Result::ERROR_UNKNOWN, |device| device.scheduler.lose())
}

#[cold]
fn bad_subject(command: &'static CommandInfo, object_type: vk::ObjectType, handle: u64, flaw: BadHandle) -> vk::Result {
    let owner = former_owner(handle);
    let device = owner.clone().and_then(downcast::<Device>);
    let physical_device = owner.clone().and_then(downcast::<PhysicalDevice>);
    let instance = owner.and_then(downcast::<Instance>);
    let instance = instance.as_ref().or(physical_device.as_ref().map(|it| &it.instance));
    let context = Context::new(command, instance.or(device.as_ref().map(|it| &it.instance)), None);
    let error = implicit::bad_handle(&context.call(device.as_ref()).field(command.subject), object_type, handle, flaw);
    context.deliver();
    error
}
