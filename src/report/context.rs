//! What stays the same throughout a call, or throughout the execution of a recorded command.

use super::{Audience, Journal, Notice, RaisedMessage};
use crate::handle::{Labels, ObjectBase};
use mofette_registry::CommandInfo;
use mofette_stacks::Stack;
use std::cell::{OnceCell, RefCell};
use std::sync::{Arc, OnceLock};

/// The messages that come with the loss of a device.
const CAUSES_OF_LOSS: [&str; 5] = [
    "MOFETTE-step-budget",
    "MOFETTE-draw-too-large",
    "MOFETTE-endless-wait",
    "MOFETTE-internal-error",
    "MOFETTE-scratch-refused",
];

pub struct Context<'a> {
    pub command: &'static CommandInfo,
    /// The object of the first parameter.
    pub subject: Option<&'a ObjectBase>,
    /// While a queue executes a command: the labels that were open at it.
    pub execution: Option<&'a ExecutionLabels<'a>>,
    audience: Option<&'a Audience>,
    /// Takes the place of `audience` in the call that creates an instance.
    new_audience: OnceCell<Arc<Audience>>,
    /// They wait until no lock is held.
    notices: RefCell<Vec<Notice>>,
}

pub struct ExecutionLabels<'a> {
    pub queue: &'a ObjectBase,
    pub of_queue: &'a Labels,
    pub of_command_buffer: Labels,
    /// Of the call that recorded the command.
    pub stack: Option<Stack>,
}

/// All that reports know of a device.
pub struct DeviceLog {
    /// Its number in the trace.
    pub number: u32,
    /// The place of its GPU in the profile.
    pub gpu_index: u32,
    /// For `VK_EXT_device_fault`.
    pub cause_of_loss: OnceLock<String>,
    /// Commands keep their stacks even without a trace.
    pub tells_places_apart: bool,
    /// If there is a trace.
    pub journal: Option<Arc<Journal>>,
}

impl<'a> Context<'a> {
    #[inline]
    pub fn new(command: &'static CommandInfo, audience: Option<&'a Audience>, subject: Option<&'a ObjectBase>) -> Self {
        Self { command, subject, execution: None, audience, new_audience: OnceCell::new(), notices: RefCell::default() }
    }

    /// For a command that a queue executes.
    pub fn executing(self, labels: Option<&'a ExecutionLabels<'a>>) -> Self {
        Self { execution: labels, ..self }
    }

    /// `None` before an instance has read its settings, and for a call whose instance cannot be found.
    pub fn audience(&self) -> Option<&Audience> {
        self.audience.or(self.new_audience.get().map(Arc::as_ref))
    }

    /// The stack of the call, or of the call that recorded the command. It is `None` unless a trace wants it.
    #[inline]
    pub fn stack(&self) -> Option<Stack> {
        let trace = self.audience()?.trace.as_ref()?;
        self.execution.map_or_else(|| trace.stack(), |execution| execution.stack)
    }

    pub(super) fn place(&self) -> Option<Stack> {
        self.execution.map_or_else(|| Some(super::trace::capture_stack()), |execution| execution.stack)
    }

    pub fn begin_instance(&self, audience: Audience) -> &Arc<Audience> {
        self.new_audience.get_or_init(|| Arc::new(audience))
    }

    /// Whether the call makes the objects that it works on, so that the application has not been given them yet.
    pub fn makes_objects(&self) -> bool {
        ["vkCreate", "vkAllocate"].iter().any(|verb| self.command.name.starts_with(verb))
    }

    pub fn notify(&self, notice: Notice) {
        self.notices.borrow_mut().push(notice);
    }

    /// For a message whose cause lies in another call.
    pub fn blame_last_message_on(&self, stack: Option<Stack>) {
        if let Some(Notice::Message(message)) = self.notices.borrow_mut().last_mut() {
            message.stack = stack;
        }
    }

    /// For a message about two calls. This gives the place of the earlier one.
    pub fn relate_last_message(&self, stack: Option<Stack>) {
        if let Some(Notice::Message(message)) = self.notices.borrow_mut().last_mut() {
            message.earlier_stack = stack;
        }
    }

    pub(super) fn has_error(&self) -> bool {
        self.notices.borrow().iter().any(Notice::is_error)
    }

    /// Hands on what was found, for another call to deliver.
    #[inline]
    pub fn into_notices(self) -> Vec<Notice> {
        self.notices.into_inner()
    }

    /// Runs the application's callbacks. No lock may be held.
    #[inline]
    pub fn deliver(&self) {
        if !self.notices.borrow().is_empty() {
            self.deliver_notices();
        }
    }

    #[cold]
    fn deliver_notices(&self) {
        match self.audience() {
            Some(audience) => audience.deliver(self.command, self.notices.take()),
            None => Audience::without_instance().deliver(self.command, self.notices.take()),
        }
    }
}

impl DeviceLog {
    pub(super) fn note(&self, message: &RaisedMessage) {
        if CAUSES_OF_LOSS.contains(&&*message.finding.id) {
            self.cause_of_loss.get_or_init(|| format!("{}: {}", message.call, message.text));
        }
    }
}
