//! What instrumented code can raise.

use crate::ShaderEvent;
use crate::module::Index;
use std::fmt::Debug;

/// Words the finding of an [`Op::Raise`](super::Op::Raise). It is asked only for a finding that is kept.
pub trait Alarm: Debug + Send + Sync {
    /// `details` are the instruction's arguments after the condition, in the lane that raised it.
    fn event(&self, module: &Index, details: &[u64]) -> ShaderEvent;
}
