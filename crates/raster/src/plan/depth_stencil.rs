//! Which of the depth bounds, stencil and depth tests a draw has, and what follows for their order.

use crate::DepthStencil;
use ash::vk::{self, CompareOp, StencilOp};
use mofette_format::{HeldSurface, Numeric, Surface};

/// A test is there only if the state asks for it and the pass has its attachment.
pub struct Tests {
    pub depth: Option<(HeldSurface, DepthTest)>,
    pub stencil: Option<(HeldSurface, [vk::StencilOpState; 2])>,
    /// The stored value of depth 1, unless depth is stored as a float.
    pub largest_depth: Option<u32>,
    /// Whether the only test is that of a float depth, for which there is a direct path.
    pub is_plain_float_depth: bool,
}

/// Depths are compared as floats in the units of the attachment.
#[derive(Clone, Copy)]
pub struct DepthTest {
    pub compare: CompareOp,
    pub writes: bool,
    pub bounds: Option<[f32; 2]>,
}

impl Tests {
    pub fn new(state: &DepthStencil, depth: Option<&HeldSurface>, stencil: Option<&HeldSurface>) -> Self {
        let unorm = depth.map(|surface| surface.get().format()).filter(|format| format.numeric == Numeric::Unorm);
        let largest_depth = unorm.map(|format| (1 << format.channels[0].bits.min(24)) - 1);
        let in_units = |bound: f32| largest_depth.map_or(bound, |largest| (bound * largest as f32).round_ties_even());
        let depth = depth.filter(|_| state.depth_test.is_some() || state.depth_bounds.is_some());
        let depth = depth.cloned().zip(Some(DepthTest {
            compare: state.depth_test.unwrap_or(CompareOp::ALWAYS),
            writes: state.depth_write && state.depth_test.is_some(),
            bounds: state.depth_bounds.map(|bounds| bounds.map(in_units)),
        }));
        let stencil = state.stencil.and_then(|faces| Some((stencil?.clone(), faces)));
        let is_plain_float_depth = stencil.is_none()
            && largest_depth.is_none()
            && state.depth_bounds.is_none()
            && depth.as_ref().is_some_and(|(surface, _)| surface.get().format().bytes == 4);
        Self { depth, stencil, largest_depth, is_plain_float_depth }
    }

    pub fn is_empty(&self) -> bool {
        self.depth.is_none() && self.stencil.is_none()
    }

    pub fn surfaces(&self) -> impl Iterator<Item = &Surface<'_>> {
        self.depth.iter().map(|(surface, _)| surface.get()).chain(self.stencil.iter().map(|(surface, _)| surface.get()))
    }

    pub fn has_stencil(&self) -> bool {
        self.stencil.is_some()
    }

    pub fn writes(&self) -> bool {
        self.depth.as_ref().is_some_and(|(_, depth)| depth.writes)
            || self.stencil.as_ref().is_some_and(|(_, faces)| faces.iter().any(changes_stencil))
    }

    /// Whether a fragment that fails now has no effect, and still fails after earlier ones have passed.
    pub fn can_preview(&self) -> bool {
        let only_tightens = |(_, depth): &(HeldSurface, DepthTest)| {
            !depth.writes || (depth.bounds.is_none() && depth.compare != CompareOp::NOT_EQUAL)
        };
        self.depth.as_ref().is_none_or(only_tightens)
            && self.stencil.as_ref().is_none_or(|(_, faces)| !faces.iter().any(changes_stencil))
    }

    /// The smallest difference that the depth format keeps, near `depth`.
    /// Vulkan spec, "Depth Bias Computation".
    pub fn depth_step(&self, depth: f32) -> f32 {
        match self.largest_depth {
            Some(largest) => 1.0 / largest as f32,
            None => f32::from_bits(depth.to_bits() & f32::INFINITY.to_bits()) * f32::EPSILON,
        }
    }
}

#[inline]
pub fn changes_stencil(face: &vk::StencilOpState) -> bool {
    face.write_mask & 0xff != 0 && [face.fail_op, face.depth_fail_op, face.pass_op] != [StencilOp::KEEP; 3]
}
