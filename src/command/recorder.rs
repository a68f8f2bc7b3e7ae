//! The changing part of a command buffer.

use super::{Command, CommandBuffer, Execution, Recording, Step};
use crate::call::{Call, Result};
use crate::object::{Object, ObjectBase};
use crate::pipeline::BoundState;
use ash::vk;
use std::sync::Arc;

/// What any command takes of the simulated command memory, which grows in doubling blocks.
const COMMAND_SIZE: u64 = 64;
const SMALLEST_BLOCK: u64 = 4 << 10;
const LARGEST_BLOCK: u64 = 1 << 20;

pub struct Recorder {
    pub stage: Stage,
    pub is_secondary: bool,
    pub queue_family: u32,
    pub queue_flags: vk::QueueFlags,
    pub recording: Recording,
    pub state: RecordingState,
    /// Numbers the recordings of a device.
    number: u64,
    charged: u64,
    used: u64,
    /// Running out of memory is returned when recording ends.
    failure: Option<vk::Result>,
}

pub enum Stage {
    Initial,
    Recording,
    Executable(Arc<Recording>),
    /// Recording ran out of memory.
    Failed,
}

/// What earlier commands have set up for later ones. It starts anew with each recording.
#[derive(Default)]
pub struct RecordingState {
    pub bound: BoundState,
    pub graphics: crate::graphics::GraphicsState,
    pub pass: Option<crate::pass::CurrentPass>,
    pub queries: crate::query::ActiveQueries,
}

impl Recorder {
    pub fn new(is_secondary: bool, queue_family: u32, queue_flags: vk::QueueFlags) -> Self {
        Self {
            stage: Stage::Initial,
            is_secondary,
            queue_family,
            queue_flags,
            recording: Recording::default(),
            state: RecordingState::default(),
            number: 0,
            charged: 0,
            used: 0,
            failure: None,
        }
    }

    /// Appends a command. Whatever it uses must be held too.
    pub fn push(&mut self, call: &Call, command: impl Command) {
        self.recording.push(Step { origin: call.context.command, command: Arc::new(command) });
    }

    /// Keeps an object and its dependencies alive, counts them as in use while a submission is
    /// pending, and makes the recording invalid if one is destroyed.
    pub fn hold<T: Object>(&mut self, object: &Arc<T>) {
        if object.base().is_new_to(self.number) {
            self.add_resource(object.clone());
        }
    }

    pub fn hold_any(&mut self, object: Arc<dyn Object>) {
        if object.base().is_new_to(self.number) {
            self.add_resource(object);
        }
    }

    pub fn number(&self) -> u64 {
        self.number
    }

    /// Whether this is the last recording that took hold of the object.
    pub fn has_held(&self, object: &ObjectBase) -> bool {
        object.last_holder() == self.number
    }

    fn add_resource(&mut self, object: Arc<dyn Object>) {
        object.dependencies(&mut |dependency| self.hold_any(dependency));
        self.recording.resources.push(object);
    }

    /// Counts the data that a command carries towards the command buffer's memory.
    pub fn add_payload(&mut self, size: usize) {
        self.used += size as u64;
    }

    /// Copies in the steps of a secondary command buffer.
    pub fn include(&mut self, call: &Call, secondary: Arc<CommandBuffer>, recording: Arc<Recording>) {
        self.push(call, SwitchTo(Some(secondary.clone())));
        recording.steps.iter().for_each(|step| self.recording.push(step.clone()));
        self.push(call, SwitchTo(None));
        recording.resources.iter().for_each(|resource| self.hold_any(resource.clone()));
        self.hold(&secondary);
        self.state.bound = BoundState::default();
        self.recording.secondaries.push((secondary, recording));
    }

    pub(super) fn charge_command(&mut self, call: &Call, owner: &ObjectBase, outcome: Result<()>) {
        self.used += COMMAND_SIZE;
        let is_out_of_memory = |error: &vk::Result| {
            matches!(*error, vk::Result::ERROR_OUT_OF_HOST_MEMORY | vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)
        };
        self.failure = self.failure.or(outcome.err().filter(is_out_of_memory));
        if self.used > self.charged && self.failure.is_none() {
            let block =
                self.charged.clamp(SMALLEST_BLOCK, LARGEST_BLOCK).max((self.used - self.charged).next_power_of_two());
            match call.charge(owner, block) {
                Ok(()) => self.charged += block,
                Err(error) => self.failure = Some(error),
            }
        }
    }

    pub fn begin(&mut self, call: &Call, usage: vk::CommandBufferUsageFlags) {
        self.stage = Stage::Recording;
        self.recording.usage = usage;
        self.number = call.device().next_holder_number();
    }

    pub fn end(&mut self) -> Result<()> {
        let recording = std::mem::take(&mut self.recording);
        self.state = RecordingState::default();
        self.stage = if self.failure.is_some() { Stage::Failed } else { Stage::Executable(Arc::new(recording)) };
        self.failure.map_or(Ok(()), Err)
    }

    /// The command memory stays charged, for the next recording.
    pub fn reset(&mut self, owner: &ObjectBase) {
        match std::mem::replace(&mut self.stage, Stage::Initial) {
            Stage::Executable(recording) => recording.outdate(),
            _ => (self.recording, self.state) = Default::default(),
        }
        (self.used, self.failure) = (0, None);
        owner.clear_labels();
    }

    /// Gives the command memory back, unless a recording needs it.
    pub fn trim(&mut self, call: &Call, owner: &ObjectBase) {
        if self.used == 0 {
            owner.release_charges(call);
            self.charged = 0;
        }
    }
}

/// Makes messages name the secondary command buffer that a step came from.
struct SwitchTo(Option<Arc<CommandBuffer>>);

impl Command for SwitchTo {
    fn execute(&self, _: &Call, execution: &mut Execution) -> Result<()> {
        execution.secondary.clone_from(&self.0);
        Ok(())
    }

    fn cost(&self) -> u64 {
        20
    }
}
