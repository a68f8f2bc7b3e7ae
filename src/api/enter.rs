//! The way into every call: set the thread up, find the object, catch a panic, and deliver what the call found.

use super::{implicit, inherited};
use crate::call::Call;
use crate::device::{Device, Dispatchable, Instance};
use crate::handle::{BadHandle, HasBase, ObjectHandle, dispatchable, downcast_ref};
use crate::objects::physical_device::PhysicalDevice;
use crate::os::{self, Guest, fork};
use crate::record::Recorder;
use crate::report::{Context, Result};
use crate::validate;
use ash::vk;
use mofette_registry::{CommandInfo, commands};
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
    let answer = || {
        let context = Context::new(command, None, None);
        let call = Call::new(&context, None, None);
        run(&call, None, || body(&call))
    };
    // The loader asks what is on offer long before it wants an instance, and may unload the library in between.
    if std::ptr::eq(command, &commands::CREATE_INSTANCE) { without_handle(answer) } else { as_guest(answer) }
}

/// For a way into the driver that no handle leads to, and that may leave something behind.
pub fn without_handle<T>(work: impl FnOnce() -> T) -> T {
    os::settle_in(dispatchable::count_calls);
    as_guest(work)
}

fn as_guest<T>(work: impl FnOnce() -> T) -> T {
    let _guest = Guest::arrive();
    let _busy = fork::Busy::begin();
    work()
}

pub fn object<H, T, R>(command: &'static CommandInfo, handle: H, body: Body<H::Object, T>) -> R
where
    H: ObjectHandle<Object: Dispatchable>,
    T: Outcome<R>,
    R: Returned,
{
    let _guest = Guest::arrive();
    let subject = match dispatchable::find::<H::Object>(handle.as_raw()) {
        Ok(subject) => subject,
        Err(flaw) => return R::failure(bad_subject(command, H::TYPE, handle.as_raw(), flaw)),
    };
    let instance = subject.instance();
    let device = subject.device();
    let is_inherited = instance.generation.is_inherited();
    if is_inherited && instance.machine.generation.is_torn() {
        return R::failure(inherited::answer_untouched(command));
    }
    let context = Context::new(command, Some(instance.audience()), Some(subject.base()));
    let call = Call::new(&context, Some(&instance.terms), device.map(Device::terms));
    run(&call, device, || {
        validate::device::command_is_enabled(&call);
        let lost = device.filter(|device| is_inherited && device.lose_if_inherited());
        body(&call, &subject).inspect_err(|error| {
            lost.inspect(|device| inherited::explain(&call, device, *error));
        })
    })
}

/// For `vkCmd*`. Running out of memory is kept for `vkEndCommandBuffer` to return.
pub fn recording(
    command: &'static CommandInfo,
    handle: vk::CommandBuffer,
    body: &mut dyn FnMut(&Call, &mut Recorder) -> Result<()>,
) {
    object(command, handle, &mut |call, command_buffer| {
        command_buffer.edit(call, |recorder| {
            if !recorder.has_room(call) {
                return Ok(());
            }
            validate::command_buffer::may_record(call, recorder)?;
            recorder.record(call, &command_buffer.base, |recorder| body(call, recorder))
        })
    })
}

/// A panic becomes a message and a lost device.
#[inline(always)]
fn run<T: Outcome<R>, R: Returned>(call: &Call, device: Option<&Device>, work: impl FnOnce() -> Result<T>) -> R {
    let returned = match (call.catch_panic(work), device) {
        (Ok(Ok(outcome)), _) => outcome.into_returned(),
        (Ok(Err(error)), _) => R::failure(call.settle(error)),
        (Err(_), None) => R::failure(vk::Result::ERROR_UNKNOWN),
        (Err(_), Some(device)) => {
            device.scheduler.lose();
            R::failure(vk::Result::ERROR_DEVICE_LOST)
        }
    };
    call.context.deliver();
    returned
}

/// Tells the nearest living ancestor's audience of a first parameter that leads nowhere.
#[cold]
fn bad_subject(command: &'static CommandInfo, object_type: vk::ObjectType, handle: u64, flaw: BadHandle) -> vk::Result {
    let _busy = fork::Busy::begin();
    let owner = dispatchable::former_owner(handle);
    let device = owner.as_deref().and_then(downcast_ref::<Device>);
    let physical_device = owner.as_deref().and_then(downcast_ref::<PhysicalDevice>);
    let instance = owner.as_deref().and_then(downcast_ref::<Instance>);
    let instance = instance.or(physical_device.map(Dispatchable::instance)).or(device.map(Dispatchable::instance));
    if instance.is_some_and(|instance| instance.machine.generation.is_torn()) {
        return inherited::answer_untouched(command);
    }
    let context = Context::new(command, instance.map(Instance::audience), device.map(HasBase::base));
    let call = Call::new(&context, instance.map(|instance| &instance.terms), device.map(Device::terms));
    let result = call.settle(implicit::bad_handle(&call.field(command.subject), object_type, handle, flaw));
    context.deliver();
    result
}
