//! What every command can do, and the state that commands hand on while a queue runs them.

use super::Engine;
use super::access::{AccessVisitor, ResourceAccess};
use super::commands::draw::PendingDraws;
use super::commands::pass::PassExecution;
use super::commands::query::Starts;
use super::hazards::BatchWatch;
use super::host::RunLog;
use super::undefined::PendingExposure;
use crate::call::Call;
use crate::handle::{Key, Labels, Object};
use crate::objects::directory::Visit;
use crate::objects::sync::Point;
use crate::report::{Result, UsedResources};
use std::collections::HashMap;
use std::sync::Arc;

/// A command with everything that it needs captured at recording.
pub trait Execute {
    /// Rules checked here reach the application when it learns that the work is done.
    /// A lost device ends the batch; any other error skips just this command.
    fn execute(&self, call: &Call, engine: &Engine, execution: &mut Execution) -> Result<()>;

    /// A rough bound on the nanoseconds that it takes. Cheap submissions run inside the submit call.
    fn cost(&self) -> u64;

    /// Shows all that it may read and write, but for what shaders reach: only running them tells that.
    fn accesses(&self, visit: &mut AccessVisitor);

    /// Shows just what it touches if it runs now, for the checks on luck. Shaders and attachments tell their own.
    fn touches(&self, visit: &mut AccessVisitor) {
        self.accesses(visit);
    }

    /// The queue pauses before the command for as long as this says what it waits for.
    fn obstacle(&self) -> Option<String> {
        None
    }
}

/// The cost of a command whose shaders may run for any time.
pub const UNBOUNDED_COST: u64 = u64::MAX;

/// Lasts for one batch of a submission, across its command buffers.
#[derive(Default)]
pub struct Execution {
    /// The batch's place on its queue.
    pub point: Point,
    /// The name of the call that submitted the batch.
    pub submitter: &'static str,
    /// These carry over from batch to batch.
    pub labels: Labels,
    /// What shaders reached that no recording holds. It is in use like the rest of the batch.
    pub late_uses: HashMap<Key, Arc<dyn Object>>,
    /// What shaders have done with buffers and images, if there is a trace.
    pub reached: Option<Box<UsedResources>>,
    /// While the batch runs, from its first shader with descriptors on.
    pub visit: Option<Arc<Visit>>,
    /// While a check needs to know what orders what.
    pub watch: Option<Box<BatchWatch>>,
    /// While the batch runs, if a check watches the host.
    pub host: Option<Box<RunLog>>,
    pub draws: PendingDraws,
    pub pass: PassExecution,
    pub queries: Starts,
    pub exposures: Vec<PendingExposure>,
}

impl Execution {
    /// The funnel of the checks on luck: the running command has read or written this.
    pub fn touched(&mut self, call: &Call, access: ResourceAccess) {
        self.watch.iter_mut().for_each(|watch| watch.touched(&access));
        self.host.iter_mut().for_each(|log| log.touched(call, &access));
    }

    pub fn use_late(&mut self, object: Arc<dyn Object>) {
        if self.late_uses.insert(object.base().key, object.clone()).is_none() {
            object.base().begin_late_use();
            object.dependencies(&mut |dependency| self.use_late(dependency));
        }
    }
}
