//! What a pipeline decides about a shader. Translation and lowering read it; a running program does not.

use crate::Stage;
use mofette_parallel::SimdPath;

/// What a pipeline decides about one of its shaders.
#[derive(Clone, Copy, Debug)]
pub struct Options<'a> {
    pub stage: Stage,
    pub entry_point: &'a str,
    /// Each `SpecId` with the little-endian bytes of its value.
    pub specialization: &'a [(u32, &'a [u8])],
    /// A power of two from 4 to 64.
    pub subgroup_size: u32,
    /// Accesses outside a buffer are no findings. They are harmless either way.
    pub robust_buffers: bool,
    /// Accesses outside an image are no findings. They are harmless either way.
    pub robust_images: bool,
    pub checks: ShaderChecks,
    pub simd: SimdPath,
}

/// The checks that need instrumented code. One that is off costs nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ShaderChecks {
    pub races: bool,
    pub undefined_values: bool,
    pub undefined_results: bool,
    pub nan: bool,
}

impl ShaderChecks {
    /// Whether values have tags in device memory and between stages.
    pub fn follows_memory(self) -> bool {
        self.undefined_values || self.undefined_results
    }

    /// Whether values have tags at all.
    pub fn follows_values(self) -> bool {
        self.follows_memory() || self.nan
    }
}

impl Options<'_> {
    /// The entry point `main`, subgroups of 32, no robustness, no checks and the widest SIMD path.
    pub fn new(stage: Stage) -> Self {
        Self {
            stage,
            entry_point: "main",
            specialization: &[],
            subgroup_size: 32,
            robust_buffers: false,
            robust_images: false,
            checks: ShaderChecks::default(),
            simd: SimdPath::best(),
        }
    }
}
