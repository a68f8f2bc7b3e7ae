//! The Vulkan call in progress: whom it concerns, where in its parameters we are, and what it found.

use crate::device::Device;
use crate::instance::Instance;
use crate::object::{HasBase, ObjectBase};
use crate::registry::{Capability, CommandInfo, Properties};
use crate::report::{Finding, Labels, Message, Notice, Reporter};
use ash::vk;
use std::cell::{OnceCell, RefCell};
use std::fmt::{self, Write};
use std::sync::Arc;

pub type Result<T> = std::result::Result<T, vk::Result>;

/// The result of a call that was skipped because it broke a rule.
pub const REFUSED: vk::Result = vk::Result::ERROR_VALIDATION_FAILED_EXT;

/// What stays the same throughout a call, or throughout the execution of a recorded command.
pub struct Context<'a> {
    pub command: &'static CommandInfo,
    pub instance: Option<&'a Arc<Instance>>,
    /// The object of the first parameter.
    pub subject: Option<&'a ObjectBase>,
    /// While a queue executes a command: the labels that were open at it.
    pub execution: Option<&'a ExecutionLabels<'a>>,
    /// Takes the place of the instance's reporter while there is no instance yet.
    pub early_reporter: OnceCell<Arc<Reporter>>,
    /// Waits until no lock is held.
    pub notices: RefCell<Vec<Notice>>,
}

pub struct ExecutionLabels<'a> {
    pub queue: &'a ObjectBase,
    pub of_queue: &'a Labels,
    pub of_command_buffer: Labels,
}

impl<'a> Context<'a> {
    pub fn new(
        command: &'static CommandInfo,
        instance: Option<&'a Arc<Instance>>,
        subject: Option<&'a ObjectBase>,
    ) -> Self {
        Self {
            command,
            instance,
            subject,
            execution: None,
            early_reporter: OnceCell::new(),
            notices: RefCell::default(),
        }
    }

    pub fn call(&'a self, device: Option<&'a Arc<Device>>) -> Call<'a> {
        Call { context: self, instance: self.instance, device, scope: self.command.name, path: None }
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
        match self.early_reporter.get().or(self.instance.map(|instance| &instance.reporter)) {
            Some(reporter) => reporter.deliver(self.command, self.notices.take()),
            None => Reporter::without_instance().deliver(self.command, self.notices.take()),
        }
    }
}

/// A place in a call. It is cheap to make one for each member that is looked at.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub context: &'a Context<'a>,
    instance: Option<&'a Arc<Instance>>,
    device: Option<&'a Arc<Device>>,
    /// The command or structure whose rules apply here.
    pub scope: &'static str,
    path: Option<(&'a Call<'a>, Step)>,
}

#[derive(Clone, Copy)]
enum Step {
    Field(&'static str),
    Index(usize),
    Element(&'static str, usize),
}

impl<'a> Call<'a> {
    pub fn field(&'a self, name: &'static str) -> Self {
        Self { path: Some((self, Step::Field(name))), ..*self }
    }

    pub fn index(&'a self, index: usize) -> Self {
        Self { path: Some((self, Step::Index(index))), ..*self }
    }

    /// The place `name[index]`.
    pub fn element(&'a self, name: &'static str, index: usize) -> Self {
        Self { path: Some((self, Step::Element(name, index))), ..*self }
    }

    /// Prefers this structure's ids, where a rule has ids for several that the command takes.
    pub fn within(&self, scope: &'static str) -> Self {
        Self { scope, ..*self }
    }

    pub fn of(&self, instance: &'a Arc<Instance>) -> Self {
        Self { instance: Some(instance), ..*self }
    }

    pub fn on(&self, device: &'a Arc<Device>) -> Self {
        Self { device: Some(device), ..*self }
    }

    pub fn is(&self, command: &CommandInfo) -> bool {
        std::ptr::eq(self.context.command, command)
    }

    pub fn instance(&self) -> &'a Arc<Instance> {
        self.instance.expect("only global commands have no instance")
    }

    pub fn device(&self) -> &'a Arc<Device> {
        self.device.expect("only device commands ask for the device")
    }

    pub fn optional_device(&self) -> Option<&'a Arc<Device>> {
        self.device
    }

    /// Whether the device has the feature or extension enabled.
    pub fn has(&self, capability: impl Capability) -> bool {
        self.device().enabled.has(capability)
    }

    pub fn limits(&self) -> &'a Properties {
        &self.device().gpu.profile.properties
    }

    /// The name of the innermost member or parameter.
    pub fn member(&self) -> &'static str {
        match self.path {
            Some((_, Step::Field(name) | Step::Element(name, _))) => name,
            Some((parent, Step::Index(_))) => parent.member(),
            None => "",
        }
    }

    /// Queues a message. `objects` come most important first, and the call's subject follows them.
    #[cold]
    pub fn report(&self, finding: Finding, objects: &[&ObjectBase], text: fmt::Arguments) {
        let context = self.context;
        let mut concerned = objects.to_vec();
        let implied = context.subject.into_iter().chain(context.execution.map(|labels| labels.queue));
        concerned.extend(implied.filter(|implied| !objects.iter().any(|named| std::ptr::eq(*named, *implied))));
        if let (true, Some(device)) = (concerned.is_empty(), self.device) {
            concerned.push(device.base());
        }
        // Behind a loader the application knows these by other handles, so they do not come first.
        let hidden = [vk::ObjectType::INSTANCE, vk::ObjectType::PHYSICAL_DEVICE, vk::ObjectType::SURFACE_KHR];
        concerned.sort_by_key(|object| hidden.contains(&object.kind().object_type));
        let labels_of = |kind| concerned.iter().find(|object| object.kind().object_type == kind).map(|it| it.labels());
        let (queue_labels, command_buffer_labels) = match context.execution {
            Some(labels) => (labels.of_queue.clone(), labels.of_command_buffer.clone()),
            None => (
                labels_of(vk::ObjectType::QUEUE).unwrap_or_default(),
                labels_of(vk::ObjectType::COMMAND_BUFFER).unwrap_or_default(),
            ),
        };
        let mut place = String::new();
        self.write_path(&mut place);
        let message = Box::new(Message {
            finding,
            device: self.device.map(|device| device.trace_number),
            call: context.command.name,
            text: if place.is_empty() { text.to_string() } else { format!("{place}: {text}") },
            objects: concerned.iter().map(|object| object.describe()).collect(),
            queue_labels,
            command_buffer_labels,
        });
        crate::fault::note_message(self, &message);
        self.notify(Notice::Message(message));
    }

    pub fn notify(&self, notice: Notice) {
        self.context.notices.borrow_mut().push(notice);
    }

    fn write_path(&self, text: &mut String) {
        let Some((parent, step)) = self.path else { return };
        parent.write_path(text);
        let dot = if text.is_empty() { "" } else { "." };
        // Writing to a string cannot fail.
        let _ = match step {
            Step::Field(name) => write!(text, "{dot}{name}"),
            Step::Index(index) => write!(text, "[{index}]"),
            Step::Element(name, index) => write!(text, "{dot}{name}[{index}]"),
        };
    }
}
