//! Which queues support which pipeline stages, and which stages make which accesses.
//!
//! The tables hold every stage and access of the registry, those of extensions that the driver lacks too.

mod table;

pub use table::{ACCESSES, PIPELINES, STAGES};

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

/// A mask for each bit of another. Every barrier is looked up, so only the bits that it has should cost time.
struct ByBit([u64; u64::BITS as usize]);

impl ByBit {
    const EMPTY: Self = Self([0; _]);

    /// Adds `value` to the entry of each bit of `mask`.
    const fn add(&mut self, mut mask: u64, value: u64) {
        while mask != 0 {
            self.0[mask.trailing_zeros() as usize] |= value;
            mask &= mask - 1;
        }
    }

    /// The union of the entries of the bits of `mask`.
    #[inline]
    const fn union(&self, mut mask: u64) -> u64 {
        let mut all = 0;
        while mask != 0 {
            all |= self.0[mask.trailing_zeros() as usize];
            mask &= mask - 1;
        }
        all
    }
}

static STAGES_OF_CAPABILITY: ByBit = {
    let mut table = ByBit::EMPTY;
    let mut rest = STAGES;
    while let [info, later @ ..] = rest {
        let queues = if info.queues.is_empty() { u32::MAX } else { info.queues.as_raw() };
        table.add(queues as u64, info.stage.as_raw());
        rest = later;
    }
    table
};

static PARTS_OF_STAGE: ByBit = {
    let mut table = ByBit::EMPTY;
    let mut rest = STAGES;
    while let [info, later @ ..] = rest {
        // A group may hold a group, which the registry then lists before it.
        table.add(info.stage.as_raw(), info.parts.as_raw() | table.union(info.parts.as_raw()));
        rest = later;
    }
    table
};

/// An access that goes with any stage has none here.
static STAGES_OF_ACCESS: ByBit = {
    let mut table = ByBit::EMPTY;
    let mut rest = ACCESSES;
    while let [info, later @ ..] = rest {
        table.add(info.access.as_raw(), info.stages.as_raw());
        rest = later;
    }
    table
};

/// The stages, groups among them, that a mask may name on such a queue (spec: Supported Pipeline Stage Flags).
#[inline]
pub fn stages_of_queue(queue: QueueFlags) -> Stages {
    Stages::from_raw(STAGES_OF_CAPABILITY.union(queue.as_raw().into()))
}

/// The mask together with all that its groups stand for on such a queue (spec: Pipeline Stages).
#[inline]
pub fn expand_stages(stages: Stages, queue: QueueFlags) -> Stages {
    let named = stages | Stages::from_raw(PARTS_OF_STAGE.union(stages.as_raw()));
    // The host is no stage of any command.
    if stages.contains(Stages::ALL_COMMANDS) { named | stages_of_queue(queue) & !Stages::HOST } else { named }
}

/// Those of the accesses that none of the stages makes on such a queue (spec: Supported Access Types).
#[inline]
pub fn stray_accesses(stages: Stages, accesses: Accesses, queue: QueueFlags) -> Accesses {
    let stages = expand_stages(stages, queue).as_raw();
    let mut stray = 0;
    let mut rest = accesses.as_raw();
    while rest != 0 {
        let access = 1 << rest.trailing_zeros();
        let makers = STAGES_OF_ACCESS.union(access);
        if makers != 0 && makers & stages == 0 {
            stray |= access;
        }
        rest &= !access;
    }
    Accesses::from_raw(stray)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn accesses(stages: Stages, queue: QueueFlags) -> Accesses {
        !stray_accesses(stages, !Accesses::NONE, queue)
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
