//! What a draw's state lets it do with each attachment.

use crate::DrawState;
use crate::plan::changes_stencil;
use ash::vk;

/// Whether fragments can read an attachment, and write it.
#[derive(Clone, Copy)]
pub struct AttachmentUse {
    /// For a test, a blend or a logical operation.
    pub reads: bool,
    /// Some fragment may change it.
    pub writes: bool,
}

impl DrawState {
    /// For the colour attachment at a location.
    pub fn color_use(&self, location: usize) -> AttachmentUse {
        let has_output = self.interface.fragment.colors.get(location).is_some_and(|rows| *rows != [None; 4]);
        let blend = self.blend.get(location).filter(|blend| has_output && !blend.color_write_mask.is_empty());
        let reads = blend.is_some_and(|blend| blend.blend_enable != vk::FALSE || self.logic_op.is_some());
        AttachmentUse { reads, writes: blend.is_some() }
    }

    /// For the depth attachment.
    pub fn depth_use(&self) -> AttachmentUse {
        let tests = &self.depth_stencil;
        let reads = tests.depth_test.is_some() || tests.depth_bounds.is_some();
        AttachmentUse { reads, writes: tests.depth_test.is_some() && tests.depth_write }
    }

    /// For the stencil attachment.
    pub fn stencil_use(&self) -> AttachmentUse {
        let faces = self.depth_stencil.stencil;
        AttachmentUse { reads: faces.is_some(), writes: faces.iter().flatten().any(changes_stencil) }
    }
}
