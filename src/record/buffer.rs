//! Command buffers.

use super::{CommandPool, Recorder, Stage};
use crate::execute::Recording;
use crate::handle::{Entry, Key, Object, ObjectBase};
use crate::lock::Lock;
use crate::report::Reporter;
use ash::vk;
use std::sync::Arc;

pub struct CommandBuffer {
    pub base: ObjectBase,
    /// Its device.
    pub parent: Entry,
    pub pool: Arc<CommandPool>,
    pub is_secondary: bool,
    pub recorder: Lock<Recorder>,
}

object!(CommandBuffer, vk::CommandBuffer);

impl CommandBuffer {
    /// For the calls that need the pool to themselves.
    pub fn edit<T>(&self, reporter: &Reporter, edit: impl FnOnce(&mut Recorder) -> T) -> T {
        let _claim = reporter.claim(&self.pool.base);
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

impl Object for CommandBuffer {
    fn is_owned(&self) -> bool {
        true
    }

    fn pool(&self) -> Option<Key> {
        Some(self.pool.base.key)
    }

    fn on_destroy(&self) {
        self.recorder.lock().reset(&self.base);
        self.pool.forget(&self.base);
    }
}
