//! Events.

use super::Point;
use crate::handle::{Object, ObjectBase};
use crate::lock::Lock;
use ash::vk;
use mofette_registry::CommandInfo;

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
    pub fn change(&self, by: &'static CommandInfo, signal: Option<Signal>, changed_at: Option<Point>) {
        let mut state = self.state.lock();
        *state = match signal {
            Some(_) if state.set_by.is_some() => EventState { changed_at, ..*state },
            Some(signal) => EventState { set_by: Some(by), signal, changed_at },
            None => EventState { changed_at, ..EventState::default() },
        };
    }
}
