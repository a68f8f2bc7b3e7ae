//! A finding as one value, which each sink renders in its own way.

use super::{Journal, MessageKind, Severity, UsedResources, tally};
use crate::handle::{Labels, ObjectDescription};
use ash::vk;
use mofette_ids::{Pair, RENUMBERED, Spelling};
use mofette_stacks::Stack;
use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// Something that the application's debug callbacks or its trace are to hear.
pub enum Notice {
    Message(Box<RaisedMessage>),
    AddressBinding(Box<AddressBinding>),
    /// What the shaders of a batch reached.
    Reached(Arc<Journal>, Box<UsedResources>),
}

/// For `VK_EXT_device_address_binding_report`.
pub struct AddressBinding {
    pub object: ObjectDescription,
    pub addresses: Range<u64>,
    pub change: vk::DeviceAddressBindingTypeEXT,
    /// The application has not been given the object, which is what `INTERNAL_OBJECT` says.
    pub is_unknown_to_application: bool,
}

impl Notice {
    pub(super) fn is_error(&self) -> bool {
        matches!(self, Self::Message(message) if message.finding.severity == Severity::Error)
    }
}

/// What sort of message it is.
pub struct Finding {
    /// A VUID, or an id of our own that starts with `MOFETTE-`.
    pub id: Cow<'static, str>,
    /// Both ids, if Khronos has renumbered the rule since a release. `id` is one of them.
    renumbered: Option<Pair>,
    pub severity: Severity,
    pub kind: MessageKind,
    /// Whether the limit on repeats applies.
    pub capped: bool,
    /// It is dropped if the application hears of another error in the same call.
    pub gives_way: bool,
}

impl Finding {
    pub fn new(id: impl Into<Cow<'static, str>>, severity: Severity, kind: MessageKind) -> Self {
        let id = id.into();
        tally::say(&id);
        Self {
            renumbered: RENUMBERED.pair(&id),
            id,
            severity,
            kind,
            capped: severity >= Severity::Warning,
            gives_way: false,
        }
    }

    /// A mistake of the application.
    pub fn error(id: impl Into<Cow<'static, str>>) -> Self {
        Self::new(id, Severity::Error, MessageKind::Validation)
    }

    /// A failure that is not the misuse of a call.
    pub fn failure(id: &'static str) -> Self {
        Self::new(id, Severity::Error, MessageKind::General)
    }

    pub fn info(id: &'static str) -> Self {
        Self::new(id, Severity::Info, MessageKind::General)
    }

    /// For a mistake to which a release gave the id of another rule.
    pub fn released_as(self, released: Option<&'static str>) -> Self {
        let renumbered = self.renumbered.map(|pair| Pair { released: released.unwrap_or(pair.released), ..pair });
        Self { renumbered, ..self }
    }

    pub fn giving_way(self) -> Self {
        Self { gives_way: true, ..self }
    }

    pub fn uncapped(self) -> Self {
        Self { capped: false, ..self }
    }

    pub fn number(&self) -> i32 {
        mofette_ids::number(&self.id)
    }

    /// Chooses the id that the application is to see.
    pub(super) fn spell(&mut self, spelling: Spelling) {
        if let Some(pair) = self.renumbered {
            self.id = pair.spelled(spelling).into();
        }
    }

    pub fn other_id(&self) -> Option<&'static str> {
        self.renumbered.map(|pair| if self.id == pair.released { pair.current } else { pair.released })
    }
}

pub struct RaisedMessage {
    pub finding: Finding,
    /// The device's number in the trace.
    pub device: Option<u32>,
    pub call: &'static str,
    pub text: String,
    /// Most important first.
    pub objects: Vec<ObjectDescription>,
    pub queue_labels: Labels,
    pub command_buffer_labels: Labels,
    pub stack: Option<Stack>,
    /// Of the earlier call, in a message about two.
    pub earlier_stack: Option<Stack>,
}

impl RaisedMessage {
    pub fn to_trace(&self) -> mofette_trace::Message {
        mofette_trace::Message {
            device: self.device,
            severity: self.finding.severity,
            kind: self.finding.kind,
            id: self.finding.id.to_string(),
            number: self.finding.number(),
            call: self.call.into(),
            text: self.text.clone(),
            objects: self.objects.iter().map(ObjectDescription::to_trace).collect(),
            queue_labels: names(&self.queue_labels),
            command_buffer_labels: names(&self.command_buffer_labels),
            other_id: self.finding.other_id().map(str::to_owned),
            stack: None,
            earlier_stack: None,
        }
    }
}

/// The whole message, since many callbacks print nothing else.
impl fmt::Display for RaisedMessage {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}: {} [{}]", self.call, self.text, self.finding.id)?;
        match self.finding.renumbered {
            Some(pair) if self.finding.id == pair.released => write!(formatter, " (now {})", pair.current)?,
            Some(pair) => write!(formatter, " (formerly {})", pair.released)?,
            None => {}
        }
        for (position, object) in self.objects.iter().enumerate() {
            write!(formatter, "{} {object}", if position == 0 { " Objects:" } else { "," })?;
        }
        for (owner, labels) in [("queue", &self.queue_labels), ("command buffer", &self.command_buffer_labels)] {
            for (position, name) in names(labels).iter().enumerate() {
                match position {
                    0 => write!(formatter, "; {owner} labels: {name:?}")?,
                    _ => write!(formatter, " > {name:?}")?,
                }
            }
        }
        Ok(())
    }
}

fn names(labels: &Labels) -> Vec<String> {
    labels.oldest_first().iter().map(|label| label.name.to_string_lossy().into_owned()).collect()
}
