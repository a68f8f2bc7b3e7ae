//! What a renderer has queued, as the workers of both phases see it. Nothing is added while they work.

use crate::plan::Plan;
use crate::{Draw, Rect};
use ash::vk;
use mofette_format::HeldSurface;
use mofette_parallel::SimdPath;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// Something that was queued.
pub enum QueueItem {
    Draw(Draw, Arc<Plan>),
    Clear { target: HeldSurface, rect: Rect, raw: [u8; 16] },
    Resolve { source: HeldSurface, target: HeldSurface, rect: Rect, mode: vk::ResolveModeFlags },
}

/// What the workers of both phases share.
pub struct QueueView<'a> {
    pub simd: SimdPath,
    pub items: &'a [QueueItem],
    /// A shader could not finish, so no more shaders run.
    pub halted: &'a AtomicBool,
}
