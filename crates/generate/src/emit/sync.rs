//! Pipeline stages and accesses, and what supports each.

use super::joined;
use crate::registry::{Registry, SyncFlag};

pub fn source(registry: &Registry) -> String {
    let rows = |constructor: &str, flags: &[SyncFlag]| {
        let row = |SyncFlag { name, bit, support, parts }: &SyncFlag| {
            format!("// {name}\n{constructor}({bit:#x}, {support:#x}, {parts:#x}),\n")
        };
        joined(flags.iter().filter(|flag| flag.bit != 0).map(row), "")
    };
    let pipeline = |stages: &Vec<i128>| format!("&[{}],\n", joined(stages.iter().map(|bit| format!("{bit:#x}")), ", "));
    format!(
        "//! Pipeline stages and accesses, and what supports each.

        use crate::sync::{{AccessInfo, StageInfo}};
        use ash::vk::{{AccessFlags2, PipelineStageFlags2, QueueFlags}};

        pub static STAGES: &[StageInfo] = &[\n{}];

        pub static ACCESSES: &[AccessInfo] = &[\n{}];

        /// The bits of the stages of each kind of pipeline, in their logical order.
        pub static PIPELINES: &[&[u64]] = &[\n{}];

        const fn stage(bit: u64, queues: u32, parts: u64) -> StageInfo {{
            StageInfo {{
                stage: PipelineStageFlags2::from_raw(bit),
                queues: QueueFlags::from_raw(queues),
                parts: PipelineStageFlags2::from_raw(parts),
            }}
        }}

        const fn access(bit: u64, stages: u64, parts: u64) -> AccessInfo {{
            AccessInfo {{
                access: AccessFlags2::from_raw(bit),
                stages: PipelineStageFlags2::from_raw(stages),
                parts: AccessFlags2::from_raw(parts),
            }}
        }}",
        rows("stage", &registry.stages),
        rows("access", &registry.accesses),
        joined(registry.pipelines.iter().map(pipeline), ""),
    )
}
