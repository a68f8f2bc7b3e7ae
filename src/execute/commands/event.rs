//! The commands that set, reset and wait for events.

use super::barrier::Barrier;
use crate::call::Call;
use crate::execute::Engine;
use crate::execute::access::AccessVisitor;
use crate::execute::execution::{Execute, Execution};
use crate::objects::stages::expand;
use crate::objects::sync::{Event, EventState, Signal};
use crate::report::Result;
use ash::vk::PipelineStageFlags2 as Stages;
use mofette_registry::{CommandInfo, commands};
use std::sync::Arc;

/// Sets or resets an event.
pub struct SetEvent {
    pub event: Arc<Event>,
    pub signal: Option<Signal>,
    /// The newer form repeats the barriers of the wait. They take effect once, there.
    pub barrier: Option<Barrier>,
}

pub struct WaitEvents {
    /// Each with the signal that the wait expects of it.
    pub events: Vec<(Arc<Event>, Signal)>,
    /// One for each event, or in the older form one for all.
    pub barriers: Vec<Barrier>,
}

impl Execute for SetEvent {
    fn execute(&self, call: &Call, _: &Engine, execution: &mut Execution) -> Result<()> {
        self.event.change(call.context.command, self.signal, Some(execution.point));
        Ok(())
    }

    fn cost(&self) -> u64 {
        50
    }

    fn accesses(&self, _: &mut AccessVisitor) {}
}

impl Execute for WaitEvents {
    fn execute(&self, call: &Call, engine: &Engine, execution: &mut Execution) -> Result<()> {
        for (event, expected) in &self.events {
            let EventState { set_by, signal, .. } = *event.state.lock();
            set_by.inspect(|setter| waited_event(call, event, setter, signal, *expected));
        }
        self.barriers.iter().try_for_each(|barrier| barrier.execute(call, engine, execution))
    }

    fn cost(&self) -> u64 {
        50 * self.events.len() as u64 + self.barriers.iter().map(Execute::cost).sum::<u64>()
    }

    fn accesses(&self, _: &mut AccessVisitor) {}

    fn obstacle(&self) -> Option<String> {
        let unset = self.events.iter().find(|(event, _)| event.state.lock().set_by.is_none());
        unset.map(|(event, _)| event.base.to_string())
    }
}

/// For a wait that ends. `setter` gave the event its `signal`.
fn waited_event(call: &Call, event: &Event, setter: &CommandInfo, signal: Signal, expected: Signal) {
    let [by_older, by_newer, by_host] =
        [&commands::CMD_SET_EVENT, &commands::CMD_SET_EVENT2, &commands::SET_EVENT].map(|it| std::ptr::eq(setter, it));
    // A mask that takes in more than the event's stages does no harm.
    let is_covered = expected.stages.contains(Stages::ALL_COMMANDS) || expand(expected.stages).contains(signal.stages);
    let on_device = expected.stages & !(Stages::HOST | Stages::TOP_OF_PIPE);
    rules! { call, [], [event];
        report only "vkCmdWaitEvents-pEvents-03847" if by_newer
            => "the event was set by vkCmdSetEvent2, which only vkCmdWaitEvents2 may wait for";
        report only "vkCmdWaitEvents2-pEvents-03837" if by_older
            => "the event was set by vkCmdSetEvent, which only vkCmdWaitEvents may wait for";
        report only "vkCmdWaitEvents-srcStageMask-01158" if !by_newer && !is_covered
            => "srcStageMask is {:?}, but {} set the event after {:?}", expected.stages, setter.name, signal.stages;
        report only "vkCmdWaitEvents2-pEvents-10788" if by_newer && signal != expected
            => "the wait has {:?} memory, buffer and image barriers after {:?}, \
                but the event was set with {:?} after {:?}",
                expected.barriers, expected.stages, signal.barriers, signal.stages;
        report only "vkCmdWaitEvents2-pEvents-03839" if by_host && !on_device.is_empty()
            => "the host set the event, so its barriers cannot wait for {on_device:?}";
    }
}
