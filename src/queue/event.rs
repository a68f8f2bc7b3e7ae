//! Events, and the commands on them.

use super::Point;
use crate::call::{Call, Result};
use crate::command::{Command, Execution};
use crate::lock::Lock;
use crate::object::{Object, ObjectBase};
use crate::registry::CommandInfo;
use crate::validate;
use ash::vk;
use std::sync::Arc;

pub struct Event {
    pub base: ObjectBase,
    pub is_device_only: bool,
    pub state: Lock<EventState>,
}

#[derive(Clone, Copy, Default)]
pub struct EventState {
    /// The call that set the event, while it is set.
    pub set_by: Option<&'static CommandInfo>,
    /// What that call was given.
    pub signal: Signal,
    /// The batch that changed it last, unless the host did.
    pub changed_at: Option<Point>,
}

/// What the command that sets an event and the one that waits for it have to agree on.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Signal {
    /// The source stages.
    pub stages: vk::PipelineStageFlags2,
    /// In the newer form: how many memory, buffer and image barriers there are.
    pub barriers: [u32; 3],
}

impl Signal {
    pub fn after(stages: vk::PipelineStageFlags2) -> Self {
        Self { stages, barriers: [0; 3] }
    }
}

object!(Event, vk::Event);

impl Object for Event {}

impl Event {
    /// Sets the event, or with no signal resets it.
    pub fn change(&self, call: &Call, signal: Option<Signal>, changed_at: Option<Point>) {
        let mut state = self.state.lock();
        *state = match signal {
            Some(_) if state.set_by.is_some() => EventState { changed_at, ..*state },
            Some(signal) => EventState { set_by: Some(call.context.command), signal, changed_at },
            None => EventState { changed_at, ..EventState::default() },
        };
    }
}

/// Sets or resets an event.
pub struct SetEvent {
    pub event: Arc<Event>,
    pub signal: Option<Signal>,
}

impl Command for SetEvent {
    fn execute(&self, call: &Call, execution: &mut Execution) -> Result<()> {
        self.event.change(call, self.signal, Some(execution.point));
        Ok(())
    }

    fn cost(&self) -> u64 {
        50
    }
}

/// Each event, with the signal that the wait expects of it.
pub struct WaitEvents(pub Vec<(Arc<Event>, Signal)>);

impl Command for WaitEvents {
    fn execute(&self, call: &Call, _: &mut Execution) -> Result<()> {
        for (event, expected) in &self.0 {
            let EventState { set_by, signal, .. } = *event.state.lock();
            set_by.inspect(|setter| validate::barrier::waited_event(call, event, setter, signal, *expected));
        }
        Ok(())
    }

    fn cost(&self) -> u64 {
        50 * self.0.len() as u64
    }

    fn obstacle(&self) -> Option<String> {
        self.0.iter().find(|(event, _)| event.state.lock().set_by.is_none()).map(|(event, _)| event.base.to_string())
    }
}
