//! What a recorded command is, and the state that commands hand on while a queue runs them.

use super::CommandBuffer;
use crate::call::{Call, Result};
use crate::object::{Key, Object};
use crate::queue::Point;
use crate::report::Labels;
use std::collections::HashMap;
use std::sync::Arc;

/// A command with everything that it needs captured at recording.
pub trait Command: Send + Sync + 'static {
    /// Rules checked here reach the application when it learns that the work is done.
    /// `ERROR_DEVICE_LOST` loses the device; any other error skips just this command.
    fn execute(&self, call: &Call, execution: &mut Execution) -> Result<()>;

    /// A rough bound on the nanoseconds that it takes. Cheap submissions run inside the submit call.
    fn cost(&self) -> u64 {
        u64::MAX
    }

    /// The queue pauses before the command for as long as this says what it waits for.
    fn obstacle(&self) -> Option<String> {
        None
    }
}

/// Lasts for one batch of a submission, across its command buffers.
#[derive(Default)]
pub struct Execution {
    /// The batch's place on its queue.
    pub point: Point,
    /// The name of the call that submitted the batch.
    pub submitter: &'static str,
    /// These carry over from batch to batch.
    pub labels: Labels,
    /// The secondary command buffer that is running, if one is.
    pub secondary: Option<Arc<CommandBuffer>>,
    /// What shaders reached that no recording holds. It is in use like the rest of the batch.
    pub late_uses: HashMap<Key, Arc<dyn Object>>,
    pub draws: crate::graphics::PendingDraws,
    pub pass: crate::pass::PassExecution,
    pub queries: crate::query::Starts,
}

impl Execution {
    pub fn use_late(&mut self, object: Arc<dyn Object>) {
        if self.late_uses.insert(object.base().key, object.clone()).is_none() {
            object.base().begin_use();
            object.dependencies(&mut |dependency| self.use_late(dependency));
        }
    }
}
