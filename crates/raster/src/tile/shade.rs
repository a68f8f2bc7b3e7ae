//! Takes a batch of quads through the fragment shader and what follows it.
//!
//! After the shader come its sample mask and alpha to coverage, the late tests, sample counting and the
//! colours: the order of the Vulkan spec, "Fragment Operations".

use super::depth_stencil::with_tester;
use super::interpolate::Rows;
use super::pass::{Common, Pass, STRIDE};
use super::{Copies, Tile};
use crate::coverage::{Coverage, EACH_SAMPLE, any_sample, lanes_of};
use crate::plan::Order;
use crate::program::{BatchLanes, invoke};
use crate::words::{Each, load, load_floats, store};
use crate::{Counts, GraphicsStage, Halt, Invocations, LANES, ShaderCall, ShaderScratch};
use mofette_format::lanes::{bits, vector_of};
use mofette_format::{Batch, VECTOR};
use mofette_parallel::fearless_simd::prelude::*;
use mofette_parallel::{SimdPath, dispatch};
use mofette_shader::Register;

impl Tile<'_> {
    pub(super) fn shade_batch(&mut self, common: Common<'_>) -> Result<(), Halt> {
        // The scalar code gains from the bit instructions that come with the wider paths.
        dispatch!(self.shared.simd, _simd => self.shade_each_sample(common))
    }

    #[inline(always)]
    fn shade_each_sample(&mut self, common: Common<'_>) -> Result<(), Halt> {
        let plan = common.plan;
        let path = self.shared.simd;
        let rows = &mut *self.rows;
        let interface = &plan.state.interface.fragment;
        self.quads.pad();
        let quads = &*self.quads;
        let vectors = self.quads.vectors();
        let area = Some(&plan.area).filter(|_| !self.is_inside);
        rows.depths.grow(plan.samples.len() * LANES);
        rows.line_coverage.grow(LANES);

        for sample in 0..if plan.per_sample { plan.samples.len() } else { 1 } {
            let pass = Pass { common, quads, area, sample: plan.per_sample.then_some(sample) };
            let shaded = if plan.per_sample { 0xffff << (16 * sample) } else { Coverage::MAX };
            let mut alive = quads.alive.each(|alive| alive & shaded);
            let word = |first: usize| {
                (0..4).fold(0, |word, index| word | u64::from(any_sample(alive[first + index])) << (index * VECTOR))
            };
            let batch = Batch { simd: path, lanes: vectors * VECTOR, mask: [word(0), word(4), word(8), word(12)] };
            if batch.mask.iter().fold(0, |any, word| any | word) == 0 {
                continue;
            }
            let alive = &mut alive[..vectors];
            let tag = common.draw.tag;
            let layer = common.layer.into();
            let sample_positions = plan.samples;
            let jobs = self.jobs;
            let draw_of_quad = &|quad: usize| {
                let run = quads.runs.get(quads.runs.partition_point(|run| usize::from(run.end) <= quad));
                run.map_or(0, |run| jobs[usize::from(run.job)].primitives[run.primitive as usize].source.item)
            };
            let invocations = Invocations::Fragments {
                layer,
                sample: sample as u32,
                quads: &quads.corners,
                sample_positions,
                draw_of_quad,
            };
            let shader = common.draw.shaders.fragment.as_deref();
            if shader.is_some() {
                self.counts.fragment_invocations +=
                    batch.mask.iter().map(|word| u64::from(word.count_ones())).sum::<u64>();
            }
            if let Some((program, environment)) = shader.and_then(|shader| shader.in_registers()) {
                let ShaderScratch { registers, findings, footprints } = &mut *self.scratch;
                let stage = GraphicsStage::Fragment;
                let mut invoker = program.bind(registers, environment);
                footprints.lend(&mut invoker, environment, tag, stage);
                rows.interpolate(path, &pass, self.jobs, Register::as_rows_mut(invoker.inputs()));
                let mask = invoke(
                    program,
                    &mut invoker,
                    &batch,
                    &BatchLanes { invocations, interpolants: &[], stride: STRIDE },
                );
                if !invoker.is_out_of_budget() {
                    rows.finish(
                        &pass,
                        &Batch { mask, ..batch },
                        Register::as_rows_mut(invoker.outputs()),
                        alive,
                        self.counts,
                    );
                }
                findings.take_from(footprints.take_back(invoker, tag, stage), tag, stage)?;
                continue;
            }
            let Copies { inputs, outputs } = &mut *self.copies;
            inputs.grow(interface.inputs.len() * STRIDE);
            outputs.grow(usize::from(interface.outputs) * STRIDE);
            rows.interpolate(path, &pass, self.jobs, inputs);
            let mut call =
                ShaderCall { batch, stride: STRIDE, inputs, outputs, scratch: self.scratch, tag, invocations };
            shader.map_or(Ok(()), |shader| shader.run(&mut call))?;
            rows.finish(&pass, &call.batch, call.outputs, alive, self.counts);
        }
        Ok(())
    }
}

impl Rows {
    /// All that follows the shader, whose batch lacks the discarded lanes by now.
    #[inline(always)]
    fn finish(&self, pass: &Pass<'_>, batch: &Batch, outputs: &mut [u32], alive: &mut [Coverage], counts: &mut Counts) {
        let plan = pass.common.plan;
        let path = batch.simd;
        for (vector, alive) in alive.iter_mut().enumerate().filter(|_| plan.state.interface.fragment.discards) {
            *alive &= Coverage::from(vector_of(&batch.mask, vector)) * EACH_SAMPLE;
        }
        self.apply_coverage(path, pass, outputs, alive);
        if pass.tests_late() {
            self.test(path, pass, outputs, alive);
        }
        if plan.order != Order::Early {
            counts.samples_passed += alive.iter().map(|alive| u64::from(alive.count_ones())).sum::<u64>();
        }
        for writer in &plan.colors {
            if let Some(shadows) = &plan.shadows {
                writer.follow(shadows, pass, outputs, alive);
            }
            writer.write(path, pass, outputs, alive);
        }
    }

    /// Lets the coverage of smooth lines change alpha, and lets outputs remove samples.
    #[inline(always)]
    fn apply_coverage(&self, path: SimdPath, pass: &Pass<'_>, outputs: &mut [u32], alive: &mut [Coverage]) {
        let plan = pass.common.plan;
        let interface = &plan.state.interface.fragment;
        let alpha = interface.colors[0][3].filter(|_| plan.state.multisample.alpha_to_coverage);
        if !plan.smooths_lines() && alpha.is_none() && interface.sample_mask.is_none() {
            return;
        }
        dispatch!(path, simd => for (vector, alive) in alive.iter_mut().enumerate() {
            for row in plan.colors.iter().filter(|_| plan.smooths_lines()).filter_map(|writer| writer.float_alpha()) {
                let word = pass.word(row, vector);
                let coverage = load_floats(simd, &self.line_coverage, vector * VECTOR);
                let alpha = load_floats(simd, outputs, word) * coverage;
                store(outputs, word, bits(alpha));
            }
            for sample in pass.samples() {
                let mut removed = 0;
                if let Some(row) = interface.sample_mask {
                    removed |= (load(simd, outputs, pass.word(row, vector)) & (1 << sample)).simd_eq(0).to_bitmask();
                }
                if let Some(row) = alpha {
                    let threshold = (sample as f32 + 0.5) / plan.samples.len() as f32;
                    removed |= (!load_floats(simd, outputs, pass.word(row, vector)).simd_ge(threshold)).to_bitmask();
                }
                *alive &= !(removed << (16 * sample));
            }
        })
    }

    fn test(&self, path: SimdPath, pass: &Pass<'_>, outputs: &[u32], alive: &mut [Coverage]) {
        let Common { plan, layer, viewport, back_facing, .. } = pass.common;
        let range = plan.viewports[usize::from(viewport)].depth_range;
        for sample in pass.samples() {
            let tester = plan.tests.tester(layer, sample, back_facing, range, true);
            let depths = match plan.state.interface.fragment.depth {
                Some(row) => &outputs[pass.word(row, 0)..],
                None => &self.depths[sample * LANES..],
            };
            with_tester!(path, simd, tester => for (vector, alive) in alive.iter_mut().enumerate() {
                let group = &pass.group(vector);
                let active = lanes_of(*alive, sample);
                let depth = load_floats(simd, depths, vector * VECTOR);
                for round in group.rounds(active) {
                    let failed = (active & round) ^ tester.test(group, depth, active & round);
                    *alive ^= Coverage::from(failed) << (16 * sample);
                }
            })
        }
    }
}
