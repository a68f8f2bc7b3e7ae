//! Blend equations and logic operations.

use ash::vk::{self, BlendFactor as Factor, BlendOp, LogicOp};
use mofette_parallel::fearless_simd::{f32x16, prelude::*, u32x16};

pub type Color<S> = [f32x16<S>; 4];

/// The colours that a blend equation can draw on.
pub struct Operands<S: Simd> {
    pub source: Color<S>,
    pub second: Color<S>,
    pub target: Color<S>,
    pub constant: [f32; 4],
}

impl<S: Simd> Operands<S> {
    #[inline(always)]
    pub fn blend(&self, state: &vk::PipelineColorBlendAttachmentState) -> Color<S> {
        let color = (state.src_color_blend_factor, state.dst_color_blend_factor, state.color_blend_op);
        let alpha = (state.src_alpha_blend_factor, state.dst_alpha_blend_factor, state.alpha_blend_op);
        let mut result = self.source;
        for (channel, result) in result.iter_mut().enumerate() {
            let (source_factor, target_factor, op) = if channel < 3 { color } else { alpha };
            let (source, target) = (self.source[channel], self.target[channel]);
            let (from_source, from_target) =
                (self.scale(source, source_factor, channel), self.scale(target, target_factor, channel));
            *result = match op {
                BlendOp::SUBTRACT => from_source - from_target,
                BlendOp::REVERSE_SUBTRACT => from_target - from_source,
                BlendOp::MIN => smaller(source, target),
                BlendOp::MAX => source.simd_gt(target).select(source, target),
                _ => from_source + from_target,
            };
        }
        result
    }

    #[inline(always)]
    fn scale(&self, value: f32x16<S>, factor: Factor, channel: usize) -> f32x16<S> {
        let one = f32x16::splat(value.simd, 1.0);
        let operand = match factor {
            Factor::ONE => return value,
            Factor::SRC_COLOR | Factor::ONE_MINUS_SRC_COLOR => self.source[channel],
            Factor::DST_COLOR | Factor::ONE_MINUS_DST_COLOR => self.target[channel],
            Factor::SRC_ALPHA | Factor::ONE_MINUS_SRC_ALPHA => self.source[3],
            Factor::DST_ALPHA | Factor::ONE_MINUS_DST_ALPHA => self.target[3],
            Factor::CONSTANT_COLOR | Factor::ONE_MINUS_CONSTANT_COLOR => {
                f32x16::splat(value.simd, self.constant[channel])
            }
            Factor::CONSTANT_ALPHA | Factor::ONE_MINUS_CONSTANT_ALPHA => f32x16::splat(value.simd, self.constant[3]),
            Factor::SRC1_COLOR | Factor::ONE_MINUS_SRC1_COLOR => self.second[channel],
            Factor::SRC1_ALPHA | Factor::ONE_MINUS_SRC1_ALPHA => self.second[3],
            Factor::SRC_ALPHA_SATURATE if channel == 3 => return value,
            Factor::SRC_ALPHA_SATURATE => smaller(self.source[3], one - self.target[3]),
            _ => return f32x16::splat(value.simd, 0.0),
        };
        // The factors come in pairs, of which the second is one minus the first.
        let is_inverse = (factor.as_raw() % 2 == 1) == (factor.as_raw() <= Factor::SRC_ALPHA_SATURATE.as_raw());
        value * if is_inverse { one - operand } else { operand }
    }
}

/// Unlike `min`, this treats NaN alike on every CPU.
#[inline(always)]
fn smaller<S: Simd>(a: f32x16<S>, b: f32x16<S>) -> f32x16<S> {
    a.simd_lt(b).select(a, b)
}

/// The usual blend equations, which add both colours with factors of the form `a + b * source alpha`.
#[derive(Clone, Copy)]
pub struct AlphaBlend {
    /// `a` and `b` of the source and the target, for colour and for alpha.
    pub factors: [[[f32; 2]; 2]; 2],
}

impl AlphaBlend {
    pub fn new(state: &vk::PipelineColorBlendAttachmentState) -> Option<Self> {
        let linear = |factor| match factor {
            Factor::ZERO => Some([0.0, 0.0]),
            Factor::ONE => Some([1.0, 0.0]),
            Factor::SRC_ALPHA => Some([0.0, 1.0]),
            Factor::ONE_MINUS_SRC_ALPHA => Some([1.0, -1.0]),
            _ => None,
        };
        let color = [linear(state.src_color_blend_factor)?, linear(state.dst_color_blend_factor)?];
        let alpha = [linear(state.src_alpha_blend_factor)?, linear(state.dst_alpha_blend_factor)?];
        ([state.color_blend_op, state.alpha_blend_op] == [BlendOp::ADD; 2]).then_some(Self { factors: [color, alpha] })
    }
}

/// The number of an operation is its truth table.
#[inline(always)]
pub fn logic<S: Simd>(op: LogicOp, source: u32x16<S>, target: u32x16<S>) -> u32x16<S> {
    let row = |bit: u32| 0u32.wrapping_sub(op.as_raw() as u32 >> bit & 1);
    (source & ((target & row(0)) | (!target & row(1)))) | (!source & ((target & row(2)) | (!target & row(3))))
}
