//! The stages that can be compiled.
//!
//! Whatever differs between them is decided in a `match` without a wildcard, so a new stage fails to compile
//! wherever it needs thought.

use spirv::ExecutionModel;

/// A pipeline stage that can be compiled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Stage {
    Vertex,
    Fragment,
    Compute,
}

impl Stage {
    /// The execution model of the stage's entry points.
    pub fn model(self) -> ExecutionModel {
        match self {
            Self::Vertex => ExecutionModel::Vertex,
            Self::Fragment => ExecutionModel::Fragment,
            Self::Compute => ExecutionModel::GLCompute,
        }
    }

    /// Whether invocations come in workgroups, which have a size, ids, barriers and memory.
    pub(crate) fn has_workgroups(self) -> bool {
        match self {
            Self::Compute => true,
            Self::Vertex | Self::Fragment => false,
        }
    }

    /// Whether inputs are interpolated over a primitive, and so can be taken at a sample.
    pub(crate) fn has_interpolated_inputs(self) -> bool {
        match self {
            Self::Fragment => true,
            Self::Vertex | Self::Compute => false,
        }
    }
}
