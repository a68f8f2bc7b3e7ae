//! Blend equations and logic operations.
//!
//! Vulkan spec, "Blend Factors" and "Blend Operations", and "Logical Operations".

use ash::vk::{self, BlendFactor as Factor, BlendOp, LogicOp};
use mofette_format::lanes::{bits, floats};
use mofette_parallel::fearless_simd::{f32x16, prelude::*, u32x16};

/// The channels that equations can draw on, from these places on.
pub type Operands<S> = [f32x16<S>; 16];
pub const SOURCE: usize = 0;
pub const TARGET: usize = 4;
pub const SECOND: usize = 8;
const SATURATED: usize = 12;
/// It has to hold zero.
const ZERO: usize = 13;

/// An equation for each channel, in a form that needs no choice among the factors for each vector.
#[derive(Clone, Copy)]
pub struct Equations {
    channels: [(BlendOp, [Term; 2]); 4],
}

/// `value * (base + operand)`, or with the operand negated.
#[derive(Clone, Copy)]
struct Term {
    value: usize,
    base: f32,
    operand: usize,
    sign: u32,
}

impl Equations {
    pub fn new(state: &vk::PipelineColorBlendAttachmentState, constant: [f32; 4]) -> Self {
        let color = (state.color_blend_op, [state.src_color_blend_factor, state.dst_color_blend_factor]);
        let alpha = (state.alpha_blend_op, [state.src_alpha_blend_factor, state.dst_alpha_blend_factor]);
        let equation = |channel| {
            let (op, [source, target]) = if channel < 3 { color } else { alpha };
            (op, [Term::new(SOURCE, source, channel, constant), Term::new(TARGET, target, channel, constant)])
        };
        Self { channels: std::array::from_fn(equation) }
    }

    /// Whether more than the source and the target count, and so [`Equations::prepare`] is needed.
    pub fn need_more(&self) -> bool {
        self.channels.iter().flat_map(|(_, terms)| terms).any(|term| (SECOND..ZERO).contains(&term.operand))
    }

    #[inline(always)]
    pub fn prepare<S: Simd>(operands: &mut Operands<S>) {
        operands[SATURATED] =
            smaller(operands[SOURCE + 3], f32x16::splat(operands[0].simd, 1.0) - operands[TARGET + 3]);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn blend<S: Simd>(&self, channel: usize, operands: &Operands<S>) -> f32x16<S> {
        let (op, [of_source, of_target]) = &self.channels[channel];
        let source = operands[SOURCE + channel];
        let target = operands[TARGET + channel];
        match *op {
            BlendOp::ADD => of_source.of(operands) + of_target.of(operands),
            BlendOp::SUBTRACT => of_source.of(operands) - of_target.of(operands),
            BlendOp::REVERSE_SUBTRACT => of_target.of(operands) - of_source.of(operands),
            BlendOp::MIN => smaller(source, target),
            _ => source.simd_gt(target).select(source, target),
        }
    }
}

impl Term {
    fn new(color: usize, factor: Factor, channel: usize, constant: [f32; 4]) -> Self {
        // The factors come in pairs, of which the second is one minus the first.
        let is_inverse = (factor.as_raw() % 2 == 1) == (factor.as_raw() <= Factor::SRC_ALPHA_SATURATE.as_raw());
        // Adding a negative zero changes no bit.
        let fixed = |base| Self { value: color + channel, base, operand: ZERO, sign: 1 << 31 };
        let of_constant = |value: f32| fixed(if is_inverse { 1.0 - value } else { value });
        let operand = match factor {
            Factor::ONE => return fixed(1.0),
            Factor::SRC_COLOR | Factor::ONE_MINUS_SRC_COLOR => SOURCE + channel,
            Factor::DST_COLOR | Factor::ONE_MINUS_DST_COLOR => TARGET + channel,
            Factor::SRC_ALPHA | Factor::ONE_MINUS_SRC_ALPHA => SOURCE + 3,
            Factor::DST_ALPHA | Factor::ONE_MINUS_DST_ALPHA => TARGET + 3,
            Factor::CONSTANT_COLOR | Factor::ONE_MINUS_CONSTANT_COLOR => return of_constant(constant[channel]),
            Factor::CONSTANT_ALPHA | Factor::ONE_MINUS_CONSTANT_ALPHA => return of_constant(constant[3]),
            Factor::SRC1_COLOR | Factor::ONE_MINUS_SRC1_COLOR => SECOND + channel,
            Factor::SRC1_ALPHA | Factor::ONE_MINUS_SRC1_ALPHA => SECOND + 3,
            Factor::SRC_ALPHA_SATURATE if channel == 3 => return fixed(1.0),
            Factor::SRC_ALPHA_SATURATE => SATURATED,
            // Zero times an infinite value has to be zero too.
            _ => return Self { value: ZERO, ..fixed(1.0) },
        };
        if is_inverse { Self { operand, ..fixed(1.0) } } else { Self { operand, sign: 0, ..fixed(-0.0) } }
    }

    #[inline(always)]
    fn of<S: Simd>(&self, operands: &Operands<S>) -> f32x16<S> {
        operands[self.value % 16] * (floats(bits(operands[self.operand % 16]) ^ self.sign) + self.base)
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
