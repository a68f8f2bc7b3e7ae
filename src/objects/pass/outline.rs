//! What a command buffer knows of render passes while it is recorded, and afterwards.

use super::{Description, Rendering, Signature};
use ash::vk;
use mofette_registry::CommandInfo;
use std::sync::Arc;

/// The subpass that commands are being recorded in.
#[derive(Clone)]
pub struct CurrentPass {
    pub signature: Arc<Signature>,
    /// `None` in dynamic rendering.
    pub render_pass: Option<Arc<Description>>,
    pub subpass: u32,
    /// `None` in a secondary command buffer that continues its primary's pass.
    pub rendering: Option<Arc<Rendering>>,
    /// Null in dynamic rendering, and where a secondary command buffer was not told.
    pub framebuffer: vk::Framebuffer,
    /// Whether its commands come from secondary command buffers.
    pub takes_secondaries: bool,
    /// Whether dynamic rendering suspends or resumes.
    pub flags: vk::RenderingFlags,
}

/// What a secondary command buffer was told about the place where it will run.
#[derive(Default)]
pub struct Inheritance {
    pub pass: Option<CurrentPass>,
    /// `Some` if an occlusion query may be active.
    pub occlusion: Option<vk::QueryControlFlags>,
    pub statistics: vk::QueryPipelineStatisticFlags,
}

/// What can be checked only once it is known where a recording runs.
#[derive(Default)]
pub struct Outline {
    pub inheritance: Inheritance,
    /// The types of the queries that it begins.
    pub query_types: Vec<vk::QueryType>,
    marks: Vec<PassMark>,
}

/// What matters between a suspended render pass instance and the one that resumes it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PassMark {
    Work,
    Begin,
    Resume,
    Suspend,
}

impl Outline {
    pub fn marks(&self) -> &[PassMark] {
        &self.marks
    }

    pub fn mark(&mut self, mark: PassMark) {
        if matches!(mark, PassMark::Resume | PassMark::Suspend) || !self.is_past_suspension() {
            self.marks.push(mark);
        }
    }

    /// Notes a command outside a render pass.
    pub fn note(&mut self, command: &CommandInfo) {
        // Labels do no work, and the others leave marks of their own.
        let is_exempt = || ["Label", "BeginRender", "ExecuteCommands"].iter().any(|part| command.name.contains(part));
        if !command.only_sets_state && !self.is_past_suspension() && !is_exempt() {
            self.marks.push(PassMark::Work);
        }
    }

    /// Only the first thing after a suspension, or at the start, can be a mistake.
    fn is_past_suspension(&self) -> bool {
        self.marks.last().is_some_and(|last| *last != PassMark::Suspend)
    }
}
