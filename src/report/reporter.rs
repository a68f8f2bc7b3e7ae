//! A place in a call, at which findings are reported.

use super::{Context, DeviceLog, Error, Finding, Journal, Notice, RaisedMessage, Reported, Result, Trace};
use crate::handle::{Claim, Labels, ObjectBase};
use crate::os;
use ash::vk;
use mofette_registry::CommandInfo;
use mofette_stacks::Stack;
use std::any::Any;
use std::fmt::{self, Write};
use std::panic::{self, AssertUnwindSafe};

/// It is cheap to make one for each member that is looked at.
#[derive(Clone, Copy)]
pub struct Reporter<'a> {
    pub context: &'a Context<'a>,
    pub device_log: Option<&'a DeviceLog>,
    /// The command or structure whose rules apply here.
    pub scope: &'static str,
    path: Option<(&'a Reporter<'a>, PathStep)>,
}

#[derive(Clone, Copy)]
enum PathStep {
    Field(&'static str),
    Index(usize),
    Element(&'static str, usize),
}

/// A panic, which has been reported as a fault of the driver.
pub struct Panicked;

impl<'a> Reporter<'a> {
    #[inline]
    pub fn new(context: &'a Context<'a>, device_log: Option<&'a DeviceLog>) -> Self {
        Self { context, device_log, scope: context.command.name, path: None }
    }

    pub fn field(&'a self, name: &'static str) -> Self {
        Self { path: Some((self, PathStep::Field(name))), ..*self }
    }

    pub fn index(&'a self, index: usize) -> Self {
        Self { path: Some((self, PathStep::Index(index))), ..*self }
    }

    /// The place `name[index]`.
    pub fn element(&'a self, name: &'static str, index: usize) -> Self {
        Self { path: Some((self, PathStep::Element(name, index))), ..*self }
    }

    /// Prefers this structure's ids, where a rule has ids for several that the command takes.
    pub fn within(&self, scope: &'static str) -> Self {
        Self { scope, ..*self }
    }

    pub fn on(&self, device_log: &'a DeviceLog) -> Self {
        Self { device_log: Some(device_log), ..*self }
    }

    pub fn is(&self, command: &CommandInfo) -> bool {
        std::ptr::eq(self.context.command, command)
    }

    /// The name of the innermost member or parameter.
    pub fn member(&self) -> &'static str {
        match self.path {
            Some((_, PathStep::Field(name) | PathStep::Element(name, _))) => name,
            Some((parent, PathStep::Index(_))) => parent.member(),
            None => "",
        }
    }

    pub fn trace(&self) -> Option<&'a Trace> {
        self.context.audience()?.trace.as_deref()
    }

    /// That of the call's device, if there is a trace.
    #[inline]
    pub fn journal(&self) -> Option<&'a Journal> {
        self.device_log?.journal.as_deref()
    }

    /// As [`Context::stack`]. It is taken without a trace too, where a check gives one message for each place.
    #[inline]
    pub fn place(&self) -> Option<Stack> {
        match self.device_log {
            Some(log) if log.tells_places_apart => self.context.place(),
            _ => self.context.stack(),
        }
    }

    /// Queues a message. `objects` come most important first, and the call's subject follows them.
    #[cold]
    pub fn report(&self, finding: Finding, objects: &[&ObjectBase], text: fmt::Arguments) {
        let concerned = self.concerned(objects);
        let mut place = String::new();
        self.write_path(&mut place);
        let message = Box::new(RaisedMessage {
            finding,
            device: self.device_log.map(|log| log.number),
            call: self.context.command.name,
            text: if place.is_empty() { text.to_string() } else { format!("{place}: {text}") },
            objects: concerned.iter().map(|object| object.describe()).collect(),
            queue_labels: self.labels(&concerned, vk::ObjectType::QUEUE),
            command_buffer_labels: self.labels(&concerned, vk::ObjectType::COMMAND_BUFFER),
            stack: self.context.stack(),
            earlier_stack: None,
        });
        if let Some(log) = self.device_log {
            log.note(&message);
        }
        self.context.notify(Notice::Message(message));
    }

    /// Reports an error for which the call is skipped.
    #[cold]
    pub fn refuse(&self, finding: Finding, objects: &[&ObjectBase], text: fmt::Arguments) -> Error {
        self.report(finding, objects, text);
        Error::Refused(Reported(()))
    }

    /// Gives the result that the application is to see, and makes sure that it hears of work that was skipped.
    #[cold]
    pub fn settle(&self, error: Error) -> vk::Result {
        match error {
            Error::Failed(result) => return result,
            Error::Unforeseen(place) if !self.context.has_error() => {
                let text = format_args!("the call was skipped, and no rule says why; please report this ({place})");
                self.report(Finding::failure("MOFETTE-call-skipped"), &[], text);
            }
            Error::Refused(_) | Error::Destroyed | Error::Unforeseen(_) => {}
        }
        vk::Result::ERROR_VALIDATION_FAILED_EXT
    }

    /// Ends a part of a call whose failure does not stop the other parts.
    #[inline]
    pub fn carry_on<T>(&self, outcome: Result<T>) -> Option<T> {
        outcome.map_err(|error| self.settle(error)).ok()
    }

    /// Marks a call that the application has to synchronise, and reports another thread in such a call.
    #[inline]
    pub fn claim<'b>(&self, object: &'b ObjectBase) -> Option<Claim<'b>> {
        let thread = os::thread_id();
        let claim = object.try_claim(thread);
        rules! { self, [], [object];
            report "MOFETTE-unsynchronised-threads" if claim.as_ref().is_err_and(|holder| *holder != thread)
                => "another thread is using {object} at the same time; the application has to synchronise access to it";
        }
        claim.ok()
    }

    /// No panic may cross into the application. The caller has to lose the device after one.
    #[inline]
    pub fn catch_panic<T>(&self, work: impl FnOnce() -> T) -> std::result::Result<T, Panicked> {
        panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| self.report_panic(&*payload))
    }

    #[cold]
    fn report_panic(&self, payload: &dyn Any) -> Panicked {
        let cause = payload.downcast_ref::<&str>().copied().or(payload.downcast_ref::<String>().map(String::as_str));
        let cause = cause.unwrap_or("unknown panic");
        let text = format_args!("a fault in Mofette itself, please report it: {cause}");
        self.report(Finding::failure("MOFETTE-internal-error"), &[], text);
        Panicked
    }

    fn concerned<'b>(&'b self, named: &[&'b ObjectBase]) -> Vec<&'b ObjectBase> {
        let implied = self.context.subject.into_iter().chain(self.context.execution.map(|labels| labels.queue));
        let mut concerned = named.to_vec();
        concerned.extend(implied.filter(|implied| !named.iter().any(|named| std::ptr::eq(*named, *implied))));
        // Behind a loader these have no handle, and a debug report callback gets only the first object.
        concerned.sort_by_key(|object| object.key.is_wrapped_by_loaders());
        concerned
    }

    /// The open labels of the queue or of the command buffer.
    fn labels(&self, concerned: &[&ObjectBase], holder: vk::ObjectType) -> Labels {
        match self.context.execution {
            Some(labels) if holder == vk::ObjectType::QUEUE => labels.of_queue.clone(),
            Some(labels) => labels.of_command_buffer.clone(),
            None => {
                let holder = concerned.iter().find(|object| object.kind().object_type == holder);
                holder.map(|holder| holder.labels()).unwrap_or_default()
            }
        }
    }

    fn write_path(&self, text: &mut String) {
        let Some((parent, step)) = self.path else { return };
        parent.write_path(text);
        let dot = if text.is_empty() { "" } else { "." };
        // Writing to a string cannot fail.
        let _ = match step {
            PathStep::Field(name) => write!(text, "{dot}{name}"),
            PathStep::Index(index) => write!(text, "[{index}]"),
            PathStep::Element(name, index) => write!(text, "{dot}{name}[{index}]"),
        };
    }
}
