//! The depth bounds, stencil and depth tests.
//!
//! They run in that order, for each sample. Vulkan spec, "Depth Bounds Test" and "Stencil Test", and "Depth
//! Test".

use super::cover::Stamps;
use super::group::{Group, points_at};
use super::sheet::Sheet;
use crate::coverage::{Coverage, lanes_of};
use crate::plan::{DepthTest, Order, Plan, Tests, changes_stencil};
use crate::primitive::{DEPTH, Primitive};
use ash::vk::{self, CompareOp, StencilOp};
use mofette_format::lanes::{self, bits, clamp, floats, signed};
use mofette_parallel::fearless_simd::{f32x16, i32x16, prelude::*, u32x16};
use mofette_parallel::{SimdPath, dispatch};

/// The tests for one sample of one face.
#[derive(Clone, Copy)]
pub struct Tester<'a> {
    depth: Option<(Sheet<'a>, DepthTest)>,
    stencil: Option<(Sheet<'a>, vk::StencilOpState)>,
    writes_stencil: bool,
    largest_depth: Option<u32>,
    range: [f32; 2],
    writes: bool,
}

impl Tests {
    #[inline(always)]
    pub fn tester(&self, layer: u16, sample: usize, back_facing: bool, range: [f32; 2], writes: bool) -> Tester<'_> {
        let face = usize::from(back_facing);
        Tester {
            depth: self.depth.as_ref().map(|(surface, test)| (Sheet::new(surface.get(), layer, sample), *test)),
            stencil: self
                .stencil
                .as_ref()
                .map(|(surface, faces)| (Sheet::new(surface.get(), layer, sample), faces[face])),
            writes_stencil: writes && self.stencil.as_ref().is_some_and(|(_, faces)| changes_stencil(&faces[face])),
            largest_depth: self.largest_depth,
            range,
            writes,
        }
    }

    /// Tests the stamps of a primitive before they are shaded. `is_inside` says that the area holds all.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn filter<S: Simd>(
        &self,
        simd: S,
        path: SimdPath,
        plan: &Plan,
        primitive: &Primitive,
        stamps: &mut Stamps,
        is_inside: bool,
    ) {
        let source = &primitive.source;
        let planes = primitive.planes;
        let (surface, depth) = match &self.depth {
            Some(depth) if is_inside && self.is_plain_float_depth => depth,
            _ if self.is_empty() => return,
            _ => return self.filter_any(path, plan, primitive, stamps, is_inside),
        };
        let [low, high] = plan.viewports[usize::from(source.viewport)].depth_range;
        let op = depth.compare;
        let writes = depth.writes && plan.order == Order::Early;
        for (sample, &position) in plan.samples.iter().enumerate() {
            let Some(sheet) = Sheet::new(surface.get(), source.layer, sample).words() else { return };
            for stamp in stamps.iter_mut() {
                let rows = sheet.stamp(stamp.corner);
                let active = lanes_of(stamp.alive, sample);
                let new = clamp(planes.at(DEPTH, points_at(simd, stamp.corner, position)), low, high);
                let old = rows.load_words(simd);
                let passed = active & compare(op, new, floats(old));
                if writes && passed == u16::MAX {
                    rows.store_words(bits(new));
                    continue;
                }
                if writes && passed != 0 {
                    rows.store_words(lanes::mask(simd, passed).select(bits(new), old));
                }
                stamp.alive ^= Coverage::from(active ^ passed) << (16 * sample);
            }
        }
    }

    #[inline(never)]
    fn filter_any(&self, path: SimdPath, plan: &Plan, primitive: &Primitive, stamps: &mut Stamps, is_inside: bool) {
        let source = &primitive.source;
        let planes = primitive.planes;
        let area = Some(&plan.area).filter(|_| !is_inside);
        let range = plan.viewports[usize::from(source.viewport)].depth_range;
        for (sample, &position) in plan.samples.iter().enumerate() {
            let tester = self.tester(source.layer, sample, primitive.back_facing, range, plan.order == Order::Early);
            with_tester!(path, simd, tester => for stamp in stamps.iter_mut() {
                let active = lanes_of(stamp.alive, sample);
                let depth = planes.at(DEPTH, points_at(simd, stamp.corner, position));
                let passed = tester.test(&Group::stamp(stamp.corner, area), depth, active);
                stamp.alive ^= Coverage::from(active ^ passed) << (16 * sample);
            })
        }
    }
}

/// Evaluates an expression with a SIMD token and a [`Tester`], in code that knows the usual attachments.
macro_rules! with_tester {
    ($path:expr, $simd:ident, $tester:ident => $work:expr) => {
        match $tester.shape() {
            (4, false) => dispatch!($path, $simd => { let $tester = $tester.of_shape(4, false); $work }),
            (2, false) => dispatch!($path, $simd => { let $tester = $tester.of_shape(2, false); $work }),
            (4, true) => dispatch!($path, $simd => { let $tester = $tester.of_shape(4, true); $work }),
            _ => dispatch!($path, $simd => $work),
        }
    };
}
pub(super) use with_tester;

impl Tester<'_> {
    /// The size of a depth, or else 0, and whether there is a stencil test.
    #[inline]
    pub fn shape(&self) -> (u32, bool) {
        (self.depth.map_or(0, |(sheet, _)| sheet.bytes), self.stencil.is_some())
    }

    /// The same tester, given its [`Tester::shape`].
    #[inline(always)]
    pub fn of_shape(self, bytes: u32, has_stencil: bool) -> Self {
        let (sheet, test) = self.depth.expect("the shape has a depth");
        let stencil = has_stencil.then(|| self.stencil.expect("the shape has a stencil"));
        let stencil = stencil.map(|(sheet, face)| (sheet.of_size(1), face));
        Self { depth: Some((sheet.of_size(bytes), test)), stencil, ..self }
    }

    /// Updates the attachments, and returns the lanes that pass.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn test<S: Simd>(&self, group: &Group, depth: f32x16<S>, mut active: u16) -> u16 {
        let simd = depth.simd;
        let mut depth_passes = u16::MAX;
        let mut depth_words = [u32x16::splat(simd, 0); 2];
        if let Some((sheet, state)) = self.depth {
            let raw = sheet.load(simd, group, active)[0];
            let mut new = clamp(depth, self.range[0], self.range[1]);
            let mut old = floats(raw);
            depth_words = [bits(new), raw];
            if let Some(largest) = self.largest_depth {
                new = (new * largest as f32).round_ties_even();
                old = signed(raw & largest).to_float();
                depth_words[0] = new.to_int::<i32x16<S>>().cast_unsigned();
            }
            if let Some([low, high]) = state.bounds {
                active &= (old.simd_ge(low) & old.simd_le(high)).to_bitmask() as u16;
            }
            depth_passes = compare(state.compare, new, old);
        }
        if let Some((sheet, face)) = self.stencil {
            let words = sheet.load(simd, group, active);
            let old = words[0];
            let mask = face.compare_mask & 0xff;
            let reference = f32x16::splat(simd, (face.reference & mask) as f32);
            let passes = compare(face.compare_op, reference, signed(old & mask).to_float());
            if self.writes_stencil {
                let mut new = old;
                let passed = active & passes;
                let outcomes = [active & !passes, passed & !depth_passes, passed & depth_passes];
                for (op, lanes) in [face.fail_op, face.depth_fail_op, face.pass_op].into_iter().zip(outcomes) {
                    if op != StencilOp::KEEP {
                        new = lanes::mask(simd, lanes).select(apply(op, old, face.reference), new);
                    }
                }
                sheet.flip(group, active, words, [(new ^ old) & (face.write_mask & 0xff); 4]);
            }
            active &= passes;
        }
        active &= depth_passes;
        if let Some((sheet, state)) = self.depth
            && state.writes
            && self.writes
            && active != 0
        {
            let [new, old] = depth_words;
            sheet.flip(group, active, [old; 4], [lanes::mask(simd, active).select(new, old) ^ old; 4]);
        }
        active
    }
}

#[inline(always)]
fn compare<S: Simd>(op: CompareOp, new: f32x16<S>, old: f32x16<S>) -> u16 {
    let passes = match op {
        CompareOp::LESS => new.simd_lt(old),
        CompareOp::EQUAL => new.simd_eq(old),
        CompareOp::LESS_OR_EQUAL => new.simd_le(old),
        CompareOp::GREATER => new.simd_gt(old),
        CompareOp::NOT_EQUAL => !new.simd_eq(old),
        CompareOp::GREATER_OR_EQUAL => new.simd_ge(old),
        CompareOp::ALWAYS => return u16::MAX,
        _ => return 0,
    };
    passes.to_bitmask() as u16
}

/// Only the low byte of the result counts.
#[inline(always)]
fn apply<S: Simd>(op: StencilOp, old: u32x16<S>, reference: u32) -> u32x16<S> {
    match op {
        StencilOp::ZERO => u32x16::splat(old.simd, 0),
        StencilOp::REPLACE => u32x16::splat(old.simd, reference),
        StencilOp::INCREMENT_AND_CLAMP => (old + 1).min(0xff),
        StencilOp::DECREMENT_AND_CLAMP => old.max(1) - 1,
        StencilOp::INVERT => !old,
        StencilOp::INCREMENT_AND_WRAP => old + 1,
        StencilOp::DECREMENT_AND_WRAP => old - 1,
        _ => old,
    }
}
