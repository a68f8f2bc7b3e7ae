//! What fragments do to the tags of attachments, and what undefined texels do to fragments.
//!
//! Tags are changed by the thread that has the tile, just before the texels are.

use super::cover::Stamp;
use super::group::{COLUMNS, ROWS};
use super::pass::{Common, Pass};
use crate::coverage::{Coverage, lanes_of};
use crate::plan::{ColorWriter, Combine};
use crate::primitive::Primitive;
use crate::{DrawFindings, GraphicsStage, Row};
use ash::vk::{self, BlendFactor as Factor, BlendOp, CompareOp, LogicOp, StencilOp};
use mofette_format::lanes::each_lane;
use mofette_format::shadow::{ShadowMap, Tag};
use mofette_format::{Numeric, Surface, VECTOR};
use mofette_shader::{Decision, Invocation, ShaderFindings, UndefinedEvent, UndefinedFinding};

const ALPHA: usize = 3;

/// What a depth or stencil test does with its attachment.
struct TestUse<'a> {
    surface: &'a Surface<'a>,
    decision: Decision,
    reads: bool,
    replaces: bool,
}

fn is_open(compare: CompareOp) -> bool {
    !matches!(compare, CompareOp::ALWAYS | CompareOp::NEVER)
}

/// Reports the tests of a primitive that meet an undefined texel. That counts as defined afterwards.
#[inline(never)]
pub fn follow_tests(
    shadows: &ShadowMap,
    Common { plan, draw, layer, .. }: Common,
    primitive: &Primitive,
    stamps: &[Stamp],
    findings: &mut DrawFindings,
) {
    let depth = plan.tests.depth.as_ref().map(|(surface, test)| TestUse {
        surface: surface.get(),
        decision: Decision::DepthTest,
        reads: is_open(test.compare) || test.bounds.is_some(),
        replaces: test.writes && test.compare == CompareOp::ALWAYS,
    });
    let stencil = plan.tests.stencil.as_ref().map(|(surface, faces)| {
        let face = faces[usize::from(primitive.back_facing)];
        let is_fixed = |op: &StencilOp| matches!(*op, StencilOp::REPLACE | StencilOp::ZERO);
        TestUse {
            surface: surface.get(),
            decision: Decision::StencilTest,
            reads: is_open(face.compare_op) && face.compare_mask & 0xff != 0,
            replaces: face.write_mask & 0xff != 0
                && [face.fail_op, face.pass_op, face.depth_fail_op].iter().any(is_fixed),
        }
    });
    let mut found = ShaderFindings::default();
    for test in depth.into_iter().chain(stencil).filter(|test| test.reads || test.replaces) {
        let Some(shadow) = shadows.of_undefined(test.surface) else { continue };
        let format = test.surface.format();
        for (stamp, sample) in stamps.iter().flat_map(|it| (0..plan.samples.len()).map(move |sample| (it, sample))) {
            for lane in each_lane(lanes_of(stamp.alive, sample)) {
                let x = (stamp.corner & 0xffff) + COLUMNS[lane] as u32;
                let y = (stamp.corner >> 16) + ROWS[lane] as u32;
                let offset = test.surface.offset([x, y, layer.into()], sample as u32);
                let [origin, ..] = shadow.texel(format, offset);
                if test.reads && !origin.is_defined() {
                    let invocation = Invocation::Fragment { layer: layer.into(), y, x, sample: sample as u32 };
                    let event = UndefinedEvent::Decides { decision: test.decision, origin };
                    found.undefined.add(UndefinedFinding { invocation, word: 0, event, source: None });
                }
                shadow.set_texel(format, offset, [Tag::DEFINED; 4]);
            }
        }
    }
    if !found.is_empty() {
        findings.add(draw.tag, GraphicsStage::Fragment, found);
    }
}

/// The tags of all that goes into one sample.
struct Ingredients {
    source: [Tag; 4],
    second: [Tag; 4],
    target: [Tag; 4],
    /// The alpha of the source, which can make a factor zero.
    alpha: f32,
}

impl Ingredients {
    /// The tag of a value times a blend factor. A factor that is surely zero hides the value.
    fn term(&self, value: Tag, factor: Factor, channel: usize) -> Tag {
        let is_known = self.source[ALPHA].is_defined();
        let of_factor = match factor {
            Factor::ZERO => return Tag::DEFINED,
            Factor::SRC_ALPHA if is_known && self.alpha == 0.0 => return Tag::DEFINED,
            Factor::ONE_MINUS_SRC_ALPHA if is_known && self.alpha == 1.0 => return Tag::DEFINED,
            Factor::SRC_COLOR | Factor::ONE_MINUS_SRC_COLOR => self.source[channel],
            Factor::DST_COLOR | Factor::ONE_MINUS_DST_COLOR => self.target[channel],
            Factor::SRC1_COLOR | Factor::ONE_MINUS_SRC1_COLOR => self.second[channel],
            Factor::SRC_ALPHA | Factor::ONE_MINUS_SRC_ALPHA => self.source[ALPHA],
            Factor::DST_ALPHA | Factor::ONE_MINUS_DST_ALPHA => self.target[ALPHA],
            Factor::SRC1_ALPHA | Factor::ONE_MINUS_SRC1_ALPHA => self.second[ALPHA],
            Factor::SRC_ALPHA_SATURATE if channel != ALPHA => self.source[ALPHA].max(self.target[ALPHA]),
            _ => Tag::DEFINED,
        };
        value.max(of_factor)
    }

    fn blended(&self, state: &vk::PipelineColorBlendAttachmentState, channel: usize) -> Tag {
        let (op, [of_source, of_target]) = match channel {
            ALPHA => (state.alpha_blend_op, [state.src_alpha_blend_factor, state.dst_alpha_blend_factor]),
            _ => (state.color_blend_op, [state.src_color_blend_factor, state.dst_color_blend_factor]),
        };
        match op {
            BlendOp::MIN | BlendOp::MAX => self.source[channel].max(self.target[channel]),
            _ => self.term(self.source[channel], of_source, channel).max(self.term(
                self.target[channel],
                of_target,
                channel,
            )),
        }
    }

    fn combined(&self, combine: &Combine, state: &vk::PipelineColorBlendAttachmentState, channel: usize) -> Tag {
        match *combine {
            _ if state.color_write_mask.as_raw() >> channel & 1 == 0 => self.target[channel],
            Combine::Bytes(None) | Combine::Replace => self.source[channel],
            Combine::Bytes(Some(_)) | Combine::Blend { .. } => self.blended(state, channel),
            Combine::Logic(LogicOp::CLEAR | LogicOp::SET) => Tag::DEFINED,
            Combine::Logic(LogicOp::COPY | LogicOp::COPY_INVERTED) => self.source[channel],
            Combine::Logic(LogicOp::NO_OP | LogicOp::INVERT) => self.target[channel],
            Combine::Logic(_) => self.source[channel].max(self.target[channel]),
        }
    }
}

impl ColorWriter {
    /// Does to the tags what [`ColorWriter::write`] does to the texels.
    #[inline(never)]
    pub fn follow(&self, shadows: &ShadowMap, pass: &Pass<'_>, outputs: &[u32], alive: &[Coverage]) {
        let surface = self.surface();
        let Some(shadow) = shadows.of(surface.memory()) else { return };
        let state = &pass.common.plan.state;
        let interface = &state.interface.fragment;
        // A component that the fixed functions replace has no row.
        let used =
            |tags: [Option<Row>; 4], values: [Option<Row>; 4]| std::array::from_fn(|it| values[it].and(tags[it]));
        let source: [_; 4] = used(interface.color_tags[self.location], self.source);
        let second: [_; 4] = used(interface.second_color_tags, self.second);
        let is_defined = |&row: &Row| outputs[pass.word(row, 0)..][..alive.len() * VECTOR].iter().all(|&tag| tag == 0);
        if source.iter().chain(&second).flatten().all(is_defined) && shadow.is_surface_defined(surface) {
            return;
        }

        let format = surface.format();
        let is_clamped = matches!(format.numeric, Numeric::Unorm | Numeric::Srgb);
        for (vector, sample) in (0..alive.len()).flat_map(|vector| pass.samples().map(move |sample| (vector, sample))) {
            let corners = pass.group(vector).corners;
            for lane in each_lane(lanes_of(alive[vector], sample)) {
                let corner = corners[lane / 4];
                let pixel = [(corner & 0xffff) + lane as u32 % 2, (corner >> 16) + lane as u32 / 2 % 2];
                let offset = surface.offset([pixel[0], pixel[1], pass.common.layer.into()], sample as u32);
                let word = |row: Option<Row>| row.map(|row| outputs[pass.word(row, vector) + lane]);
                let tag = |row| Tag(word(row).unwrap_or(0)).whole();
                let alpha = word(self.source[ALPHA]).map_or(1.0, f32::from_bits);
                let all = Ingredients {
                    source: source.map(tag),
                    second: second.map(tag),
                    target: shadow.texel(format, offset),
                    alpha: if is_clamped { alpha.clamp(0.0, 1.0) } else { alpha },
                };
                let tags =
                    std::array::from_fn(|channel| all.combined(&self.combine, &state.blend[self.location], channel));
                if tags != all.target {
                    shadow.set_texel(format, offset, tags);
                }
            }
        }
    }
}
