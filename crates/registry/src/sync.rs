//! Which queues support which pipeline stages, and which stages make which accesses.
//!
//! The tables hold every stage and access of the registry, those of extensions that the driver lacks too.

mod table;

pub use table::{ACCESSES, STAGES};

use ash::vk::{AccessFlags2 as Accesses, PipelineStageFlags2 as Stages, QueueFlags};

pub struct StageInfo {
    pub stage: Stages,
    /// A queue needs one of these. Empty if every queue supports the stage.
    pub queues: QueueFlags,
    /// What it stands for, if it is a group. `ALL_COMMANDS` has none, since it depends on the queue.
    pub parts: Stages,
}

pub struct AccessInfo {
    pub access: Accesses,
    /// The stages that can make it. Empty if it goes with any.
    pub stages: Stages,
    /// What it stands for, if it is a group.
    pub parts: Accesses,
}

/// The stages, groups among them, that a mask may name on such a queue (spec: Supported Pipeline Stage Flags).
pub fn stages_of_queue(queue: QueueFlags) -> Stages {
    let supported = STAGES.iter().filter(|info| info.queues.is_empty() || info.queues.intersects(queue));
    supported.fold(Stages::NONE, |all, info| all | info.stage)
}

/// The mask together with all that its groups stand for on such a queue (spec: Pipeline Stages).
pub fn expand_stages(mut stages: Stages, queue: QueueFlags) -> Stages {
    if stages.contains(Stages::ALL_COMMANDS) {
        // The host is no stage of any command.
        return stages | stages_of_queue(queue) & !Stages::HOST;
    }
    // A group may hold a group, which the table then lists before it.
    for info in STAGES.iter().rev() {
        if stages.contains(info.stage) {
            stages |= info.parts;
        }
    }
    stages
}

/// The accesses that go with one of these stages, which have been expanded (spec: Supported Access Types).
pub fn accesses_of_stages(stages: Stages) -> Accesses {
    let supported = ACCESSES.iter().filter(|info| info.stages.is_empty() || info.stages.intersects(stages));
    supported.fold(Accesses::NONE, |all, info| all | info.access)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn accesses(stages: Stages, queue: QueueFlags) -> Accesses {
        accesses_of_stages(expand_stages(stages, queue))
    }

    #[test]
    fn expanding_twice_adds_nothing() {
        for info in STAGES {
            let once = expand_stages(info.stage, QueueFlags::GRAPHICS);
            assert_eq!(expand_stages(once, QueueFlags::GRAPHICS), once, "{:?}", info.stage);
        }
        assert!(expand_stages(Stages::ALL_GRAPHICS, QueueFlags::GRAPHICS).contains(Stages::INDEX_INPUT));
    }

    #[test]
    fn all_commands_means_those_of_the_queue() {
        let on_transfer = accesses(Stages::ALL_COMMANDS, QueueFlags::TRANSFER);
        assert!(on_transfer.contains(Accesses::TRANSFER_WRITE | Accesses::MEMORY_READ));
        assert!(!on_transfer.intersects(Accesses::SHADER_READ | Accesses::HOST_READ));
        let on_compute = accesses(Stages::ALL_COMMANDS, QueueFlags::COMPUTE);
        assert!(on_compute.contains(Accesses::SHADER_READ | Accesses::TRANSFER_READ));
        assert!(!on_compute.intersects(Accesses::INDEX_READ));
    }

    #[test]
    fn a_transfer_queue_has_no_shader_stages() {
        let stages = stages_of_queue(QueueFlags::TRANSFER);
        assert!(stages.contains(Stages::COPY | Stages::HOST | Stages::TOP_OF_PIPE | Stages::ALL_COMMANDS));
        assert!(!stages.intersects(Stages::COMPUTE_SHADER | Stages::ALL_GRAPHICS | Stages::DRAW_INDIRECT));
    }
}
