//! Pipeline stages, where no particular queue is in question.

use ash::vk::{PipelineStageFlags2 as Stages, QueueFlags};
use mofette_registry::sync;

/// A queue that runs every command of the driver.
pub const GENERAL_QUEUE: QueueFlags =
    QueueFlags::from_raw(QueueFlags::GRAPHICS.as_raw() | QueueFlags::COMPUTE.as_raw());

/// Adds the single stages that the groups in a mask stand for.
pub fn expand(stages: Stages) -> Stages {
    sync::expand_stages(stages, GENERAL_QUEUE)
}
