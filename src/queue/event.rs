//! Events, and the commands on them.

use super::Point;
use crate::call::{Call, Result};
use crate::command::{Command, Execution};
use crate::lock::Lock;
use crate::object::{Object, ObjectBase};
use crate::registry::{CommandInfo, commands};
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
    /// The batch that changed it last, unless the host did.
    pub changed_at: Option<Point>,
}

object!(Event, vk::Event);

impl Object for Event {}

impl Event {
    pub fn change(&self, call: &Call, set: bool, changed_at: Option<Point>) {
        let mut state = self.state.lock();
        *state = EventState { set_by: state.set_by.or(Some(call.context.command)).filter(|_| set), changed_at };
    }
}

/// Sets or resets an event.
pub struct SetEvent {
    pub event: Arc<Event>,
    pub set: bool,
}

impl Command for SetEvent {
    fn execute(&self, call: &Call, execution: &mut Execution) -> Result<()> {
        self.event.change(call, self.set, Some(execution.point));
        Ok(())
    }

    fn cost(&self) -> u64 {
        50
    }
}

pub struct WaitEvents(pub Vec<Arc<Event>>);

impl Command for WaitEvents {
    fn execute(&self, call: &Call, _: &mut Execution) -> Result<()> {
        for event in &self.0 {
            let set_by = event.state.lock().set_by;
            let was_set_by = |command| set_by.is_some_and(|setter| std::ptr::eq(setter, command));
            rules! { call, [], [event];
                report "vkCmdWaitEvents-pEvents-03847" if was_set_by(&commands::CMD_SET_EVENT2)
                    => "the event was set by vkCmdSetEvent2, which only vkCmdWaitEvents2 may wait for";
                report "vkCmdWaitEvents2-pEvents-03837" if was_set_by(&commands::CMD_SET_EVENT)
                    => "the event was set by vkCmdSetEvent, which only vkCmdWaitEvents may wait for";
            }
        }
        Ok(())
    }

    fn cost(&self) -> u64 {
        50 * self.0.len() as u64
    }

    fn obstacle(&self) -> Option<String> {
        self.0.iter().find(|event| event.state.lock().set_by.is_none()).map(|event| event.base.to_string())
    }
}
