//! A heap, its blocks, and what is inside them.
//!
//! A *block* is an allocation that resources are bound to: any `VkDeviceMemory`, and the memory of a swapchain. The
//! rest of a heap's allocations is what the driver holds for pipelines, command buffers and the like.

use super::{Group, Holding, Time, Timeline, first_few};
use crate::text::shortened;
use serde::Serialize;

#[derive(Default, Serialize)]
pub struct Heap {
    pub gpu: String,
    pub gpu_index: u32,
    pub index: u32,
    pub size: u64,
    pub device_local: bool,
    /// Traces of release 0.1.0 do not say.
    pub host_visible: Option<bool>,
    /// Of all allocations, the driver's own included.
    pub peak_bytes: u64,
    pub peak_event: u64,
    pub allocations: u64,
    pub failed_allocations: u64,
    /// The allocations behind `peak_bytes`.
    pub at_peak: Vec<Holding>,
    /// The blocks when they took the most room and, among such times, were fullest.
    pub blocks_at_peak: Usage,
    /// The blocks when the most bytes were bound.
    pub blocks_at_bound_peak: Usage,
    /// The blocks at exit, of all processes together.
    pub blocks_at_exit: Usage,
    /// What was bound at the bound peak.
    #[serde(serialize_with = "first_few")]
    pub resources_at_peak: Vec<Group>,
    /// The blocks behind `blocks_at_peak`, the largest first.
    #[serde(skip)]
    pub block_maps: Vec<BlockMap>,
    /// When `peak_bytes` was reached.
    #[serde(skip)]
    pub peak_time: Time,
    /// Of all allocations.
    #[serde(skip)]
    pub timeline: Timeline,
    #[serde(skip)]
    pub bound_timeline: Timeline,
}

impl Heap {
    /// Such as `heap 2 (device, mappable)`. Safe for a terminal.
    pub fn title(&self, with_gpu: bool) -> String {
        let place = match (self.device_local, self.host_visible) {
            (true, Some(true)) => "device, mappable",
            (true, _) => "device",
            (false, _) => "host",
        };
        let title = format!("heap {} ({place})", self.index);
        if with_gpu { format!("{title} of GPU {}, {}", self.gpu_index, shortened(&self.gpu, 60)) } else { title }
    }

    pub fn is_touched(&self) -> bool {
        self.allocations + self.failed_allocations > 0
    }
}

/// The state of some blocks at one time.
#[derive(Clone, Copy, Default, PartialEq, Serialize)]
pub struct Usage {
    pub allocated_bytes: u64,
    /// Covered by a buffer or an image. A byte that several of them alias counts once.
    pub bound_bytes: u64,
    pub unused_bytes: u64,
    /// The longest unused stretch within one block.
    pub largest_hole: u64,
    #[serde(skip)]
    pub time: Time,
}

/// One block at the peak.
pub struct BlockMap {
    /// Its `bytes` are the block's size.
    pub memory: Group,
    /// By offset. Pieces overlap where resources alias.
    pub pieces: Vec<Piece>,
}

/// A resource in a block. It covers `resource.bytes` from `offset`.
pub struct Piece {
    pub offset: u64,
    pub resource: Group,
}

impl BlockMap {
    pub fn usage(&self) -> Usage {
        let mut usage = Usage { allocated_bytes: self.memory.bytes, ..Usage::default() };
        let mut covered_to = 0;
        let ranges = self.pieces.iter().map(|piece| piece.offset..piece.offset + piece.resource.bytes);
        for range in ranges.chain(std::iter::once(self.memory.bytes..self.memory.bytes)) {
            let hole = range.start.saturating_sub(covered_to);
            usage.unused_bytes += hole;
            usage.largest_hole = usage.largest_hole.max(hole);
            covered_to = covered_to.max(range.end);
        }
        usage.bound_bytes = usage.allocated_bytes - usage.unused_bytes;
        usage
    }
}
