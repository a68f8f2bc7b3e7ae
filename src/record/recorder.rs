//! The changing part of a command buffer.
//!
//! Whatever a command uses is held from its recording on. Running out of memory does not fail a `vkCmd*`: the failure
//! is kept for `vkEndCommandBuffer` to return ("Command Buffer Recording").

use super::bound::BoundState;
use super::{ActiveQueries, BoundGraphics};
use crate::call::Call;
use crate::execute::{Command, Provenance, Recording, Step};
use crate::handle::{Object, ObjectBase};
use crate::memory::Ledger;
use crate::objects::directory::Directory;
use crate::objects::pass::CurrentPass;
use crate::report::{Error, Result};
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
    pub ledger: Arc<Ledger>,
    pub directory: Arc<Directory>,
    /// Numbers the recordings of a device.
    number: u64,
    charged: u64,
    used: u64,
    /// Running out of memory is returned when recording ends.
    failure: Option<Error>,
    /// The system has refused memory, so the rest of the recording is left out.
    is_starved: bool,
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
    pub graphics: BoundGraphics,
    pub pass: Option<CurrentPass>,
    pub queries: ActiveQueries,
}

impl Recorder {
    pub fn new(
        ledger: Arc<Ledger>,
        directory: Arc<Directory>,
        is_secondary: bool,
        queue_family: u32,
        queue_flags: vk::QueueFlags,
    ) -> Self {
        Self {
            stage: Stage::Initial,
            is_secondary,
            queue_family,
            queue_flags,
            recording: Recording::default(),
            state: RecordingState::default(),
            ledger,
            directory,
            number: 0,
            charged: 0,
            used: 0,
            failure: None,
            is_starved: false,
        }
    }

    /// Comes before each command. Without room it is skipped unchecked, as its rules would miss those skipped before.
    #[inline]
    pub fn has_room(&mut self, call: &Call) -> bool {
        if !self.is_starved
            && matches!(self.stage, Stage::Recording)
            && let Err(error) = self.recording.make_room(call)
        {
            self.is_starved = true;
            self.failure = Some(error);
            self.recording = Recording::default();
            self.state = RecordingState::default();
        }
        !self.is_starved
    }

    /// Appends a command. Whatever it uses must be held too.
    pub fn push(&mut self, call: &Call, command: impl Into<Command>) {
        self.recording.push(Step { provenance: Provenance::of(call), command: command.into() });
    }

    /// Keeps an object and its dependencies alive, counts them as in use while a submission is
    /// pending, and makes the recording invalid if one is destroyed.
    pub fn hold<T: Object>(&mut self, object: &Arc<T>) {
        if object.base().is_new_to(self.number) {
            self.add_resource(object.clone());
        }
    }

    pub fn hold_any(&mut self, object: &Arc<dyn Object>) {
        if object.base().is_new_to(self.number) {
            self.add_resource(object.clone());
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
        object.dependencies(&mut |dependency| self.hold_any(&dependency));
        self.recording.resources.push(object);
    }

    /// Counts the data that a command carries towards the command buffer's memory.
    pub fn add_payload(&mut self, size: usize) {
        self.used += size as u64;
    }

    /// Makes a secondary command buffer, as it is now, a part of this one.
    pub fn include(&mut self, secondary: Arc<dyn Object>, recording: Arc<Recording>) {
        recording.resources.iter().for_each(|resource| self.hold_any(resource));
        self.hold_any(&secondary);
        // The spec's "Command Buffers": all that was bound or set is undefined once a secondary one has run.
        self.state.bound = BoundState::default();
        self.state.graphics = BoundGraphics::default();
        self.recording.push_secondary(secondary, recording);
    }

    /// Runs the handler of a `vkCmd*`, and charges the command's memory to `owner`, the command buffer.
    pub fn record(
        &mut self,
        call: &Call,
        owner: &ObjectBase,
        handler: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        if self.state.pass.is_none() {
            self.recording.outline.note(call.context.command);
        }
        let outcome = handler(self);
        self.used += COMMAND_SIZE;
        if let Err(
            error @ Error::Failed(vk::Result::ERROR_OUT_OF_HOST_MEMORY | vk::Result::ERROR_OUT_OF_DEVICE_MEMORY),
        ) = outcome
        {
            self.failure.get_or_insert(error);
        }
        if self.used > self.charged && self.failure.is_none() {
            let block =
                self.charged.clamp(SMALLEST_BLOCK, LARGEST_BLOCK).max((self.used - self.charged).next_power_of_two());
            match self.ledger.charge(call, owner, block) {
                Ok(()) => self.charged += block,
                Err(error) => self.failure = Some(error),
            }
        }
        outcome
    }

    pub fn begin(&mut self, number: u64, usage: vk::CommandBufferUsageFlags) {
        self.stage = Stage::Recording;
        self.recording.usage = usage;
        self.number = number;
    }

    pub fn end(&mut self) -> Result<()> {
        let recording = std::mem::take(&mut self.recording);
        self.state = RecordingState::default();
        self.is_starved = false;
        self.stage = if self.failure.is_some() { Stage::Failed } else { Stage::Executable(Arc::new(recording)) };
        self.failure.map_or(Ok(()), Err)
    }

    /// The command memory stays charged, for the next recording.
    pub fn reset(&mut self, owner: &ObjectBase) {
        match std::mem::replace(&mut self.stage, Stage::Initial) {
            Stage::Executable(recording) => recording.outdate(),
            _ => (self.recording, self.state) = Default::default(),
        }
        self.used = 0;
        self.failure = None;
        self.is_starved = false;
        owner.clear_labels();
    }

    /// Gives the command memory back, unless a recording needs it.
    pub fn trim(&mut self, call: &Call, owner: &ObjectBase) {
        if self.used == 0 {
            self.ledger.release_charges(call, owner);
            self.charged = 0;
        }
    }
}
