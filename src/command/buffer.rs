//! Command buffers.

use super::{CommandPool, Recorder, Recording, Stage};
use crate::call::{Call, Result};
use crate::device::Device;
use crate::instance::Instance;
use crate::lock::Lock;
use crate::object::{Dispatchable, Object, ObjectBase};
use crate::validate;
use ash::vk;
use std::sync::Arc;

pub struct CommandBuffer {
    pub base: ObjectBase,
    pub device: Arc<Device>,
    pub pool: Arc<CommandPool>,
    pub is_secondary: bool,
    pub recorder: Lock<Recorder>,
}

object!(CommandBuffer, vk::CommandBuffer);

impl CommandBuffer {
    /// Runs a `vkCmd*` handler, after the checks that all of them share.
    pub fn record(&self, call: &Call, handler: &mut dyn FnMut(&Call, &mut Recorder) -> Result<()>) -> Result<()> {
        self.edit(call, |recorder| {
            validate::command_buffer::may_record(call, recorder)?;
            if recorder.state.pass.is_none() {
                recorder.recording.outline.note(call.context.command);
            }
            let outcome = handler(call, recorder);
            recorder.charge_command(call, &self.base, outcome);
            Ok(())
        })
    }

    /// For the calls that need the pool to themselves.
    pub fn edit<T>(&self, call: &Call, edit: impl FnOnce(&mut Recorder) -> T) -> T {
        let _claim = self.pool.base.claim(call);
        edit(&mut self.recorder.lock())
    }

    /// The finished recording, or else why there is none that could run.
    pub fn executable(&self) -> std::result::Result<Arc<Recording>, String> {
        let recording = match &self.recorder.lock().stage {
            Stage::Executable(recording) => recording.clone(),
            Stage::Initial => return Err("nothing has been recorded into it since it was allocated or reset".into()),
            Stage::Recording => return Err("its recording has not been ended".into()),
            Stage::Failed => return Err("its recording ran out of memory".into()),
        };
        match recording.destroyed_resource() {
            _ if recording.is_outdated() => Err("it was recorded for one submission, and has had it".into()),
            Some(resource) => Err(format!("it uses {}, which has been destroyed", resource.base())),
            None => Ok(recording),
        }
    }
}

impl Dispatchable for CommandBuffer {
    fn family(this: &Arc<Self>) -> (&Arc<Instance>, Option<&Arc<Device>>) {
        Device::family(&this.device)
    }
}

impl Object for CommandBuffer {
    fn is_owned(&self) -> bool {
        true
    }

    fn on_destroy(&self, _: &Call) {
        self.recorder.lock().reset(&self.base);
        self.pool.forget(&self.base);
    }
}
