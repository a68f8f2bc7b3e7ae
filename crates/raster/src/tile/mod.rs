//! The second phase: everything that touches one tile, in order.
//!
//! Pixels are handled in vectors of four quads. Where those form a square of four by four pixels,
//! that is a stamp.

mod color;
mod color_bytes;
mod cover;
mod depth_stencil;
mod group;
mod interpolate;
mod pass;
mod prefetch;
mod quads;
mod shade;
mod shadow;
mod sheet;
mod spans;

use crate::job::Job;
use crate::plan::{ColorWriter, Order, Plan};
use crate::primitive::{Primitive, PrimitiveShape};
use crate::queue::{QueueItem, QueueView};
use crate::words::Words;
use crate::{Counts, Draw, Rect, ShaderScratch, TILE};
use cover::Stamps;
use interpolate::Rows;
use mofette_format::Surface;
use mofette_parallel::dispatch;
use mofette_parallel::fearless_simd::Simd;
use pass::Common;
use prefetch::{prefetch, prefetch_primitive};
use quads::{Quads, Run};
use std::sync::atomic::Ordering;

/// With fewer whole stamps, a primitive is not worth the lanes that aligning them wastes.
const STAMPS_WORTH_ALIGNING: usize = 4;

/// After this many stamps, more are likely, and the whole tile is fetched.
const STAMPS_WORTH_PREFETCHING: usize = 16;

/// The memory that one thread needs.
#[derive(Default)]
pub struct TileWorker {
    found: Vec<u32>,
    stamps: Stamps,
    quads: Quads,
    rows: Rows,
    copies: Copies,
    pub counts: Counts,
}

/// The inputs and outputs of a shader that does not work in its own registers.
#[derive(Default)]
struct Copies {
    inputs: Words,
    outputs: Words,
}

/// The work on one tile.
struct Tile<'a> {
    shared: &'a QueueView<'a>,
    jobs: &'a [&'a Job],
    rect: Rect,
    quads: &'a mut Quads,
    /// Of the quads that wait to be shaded.
    common: Option<Common<'a>>,
    /// Whether the area of their pass holds the whole tile.
    is_inside: bool,
    /// Nothing once the attachments are in the cache.
    stamps_until_prefetch: Option<usize>,
    rows: &'a mut Rows,
    copies: &'a mut Copies,
    counts: &'a mut Counts,
    scratch: &'a mut ShaderScratch,
}

impl TileWorker {
    pub fn run(&mut self, shared: &QueueView<'_>, jobs: &[&Job], position: [u32; 2], scratch: &mut ShaderScratch) {
        let min = [position[0] * TILE[0], position[1] * TILE[1]];
        let rect = Rect { min, max: [min[0] + TILE[0], min[1] + TILE[1]] };
        let Self { found, stamps, quads, rows, copies, counts } = self;
        quads.clear();
        let mut tile = Tile {
            shared,
            jobs,
            rect,
            quads,
            common: None,
            is_inside: false,
            stamps_until_prefetch: Some(STAMPS_WORTH_PREFETCHING),
            rows,
            copies,
            counts,
            scratch,
        };
        dispatch!(shared.simd, simd => for (job_index, job) in jobs.iter().enumerate() {
            job.bins.find(position, found);
            found.iter().for_each(|&index| prefetch_primitive(&job.primitives[index as usize]));
            for &index in found.iter() {
                let run = Run { job: job_index as u16, primitive: index, end: 0 };
                tile.take(simd, &job.primitives[index as usize], run, stamps);
            }
        });
        tile.shade();
    }
}

impl<'a> Tile<'a> {
    #[inline(always)]
    fn take<S: Simd>(&mut self, simd: S, primitive: &Primitive, run: Run, stamps: &mut Stamps) {
        match &self.shared.items[primitive.source.item as usize] {
            QueueItem::Draw(draw, plan) => self.draw(simd, (draw, plan), primitive, run, stamps),
            QueueItem::Clear { target, rect, raw } => {
                self.shade();
                if let Some(target) = self.part_of(target.get(), *rect) {
                    prefetch(&target);
                    mofette_format::fill(None, &target, raw);
                    self.stamps_until_prefetch = None;
                }
            }
            QueueItem::Resolve { source, target, rect, mode } => {
                self.shade();
                if let Some((source, target)) = self.part_of(source.get(), *rect).zip(self.part_of(target.get(), *rect))
                {
                    mofette_format::resolve(None, self.shared.simd, &source, &target, *mode);
                }
            }
        }
    }

    fn part_of<'s>(&self, surface: &Surface<'s>, rect: Rect) -> Option<Surface<'s>> {
        rect.intersect(self.rect).window(surface)
    }

    fn prefetch(&self, plan: &Plan, layer: u16) {
        let Rect { min, max } = self.rect.intersect(plan.area);
        let origin = [min[0], min[1], layer.into()];
        let extent = [max[0] - min[0], max[1] - min[1], 1];
        let surfaces = plan.tests.surfaces().chain(plan.colors.iter().map(ColorWriter::surface));
        surfaces.filter_map(|surface| surface.window(origin, extent)).for_each(|part| prefetch(&part));
    }

    #[inline(always)]
    fn draw<S: Simd>(
        &mut self,
        simd: S,
        (draw, plan): (&'a Draw, &'a Plan),
        primitive: &Primitive,
        run: Run,
        stamps: &mut Stamps,
    ) {
        let path = self.shared.simd;
        stamps.cover(simd, path, plan, primitive, primitive.bounds().intersect(self.rect));
        if stamps.is_empty() {
            return;
        }
        if let Some(stipple) = plan.state.rasterization.lines.stipple
            && matches!(primitive.shape, PrimitiveShape::Line | PrimitiveShape::Band)
        {
            stamps.stipple(path, plan, primitive, stipple.pattern);
        }
        let back_facing = primitive.back_facing && plan.order != Order::Early && plan.tests.has_stencil();
        let common =
            Common { draw, plan, layer: primitive.source.layer, viewport: primitive.source.viewport, back_facing };
        if self.common != Some(common) {
            self.shade();
            self.common = Some(common);
            self.is_inside = self.rect.intersect(plan.area) == self.rect;
        }
        if let Some(remaining) = self.stamps_until_prefetch {
            self.stamps_until_prefetch = remaining.checked_sub(stamps.len());
            if remaining < stamps.len() {
                self.prefetch(plan, common.layer);
            }
        }
        if let Some(shadows) = &plan.shadows {
            shadow::follow_tests(shadows, common, primitive, stamps, &mut self.scratch.findings);
        }
        if plan.order != Order::Late {
            plan.tests.filter(simd, path, plan, primitive, stamps, self.is_inside);
        }
        if plan.order == Order::Early {
            self.counts.samples_passed += stamps.samples();
        }
        if plan.shades {
            self.queue(stamps, run);
        } else if draw.shaders.fragment.is_some() {
            self.counts.fragment_invocations += stamps.pixels();
        }
    }

    /// The stamps of one primitive never overlap, so they may be shaded in any order.
    #[inline(always)]
    fn queue(&mut self, stamps: &mut Stamps, run: Run) {
        if stamps.len() >= STAMPS_WORTH_ALIGNING
            && stamps.iter().filter(|it| it.is_whole()).nth(STAMPS_WORTH_ALIGNING - 1).is_some()
        {
            self.quads.pad();
            stamps.retain(
                #[inline(always)]
                |stamp| {
                    if stamp.is_whole() {
                        self.make_room(run);
                        self.quads.push_whole(stamp);
                    }
                    !stamp.is_whole()
                },
            );
        }
        for stamp in stamps.iter().filter(|stamp| stamp.alive != 0) {
            self.make_room(run);
            self.quads.push(stamp);
        }
        self.quads.end_run(run);
    }

    #[inline(always)]
    fn make_room(&mut self, run: Run) {
        if self.quads.is_full() {
            self.quads.end_run(run);
            self.shade();
        }
    }

    #[inline(never)]
    fn shade(&mut self) {
        if let Some(common) = self.common
            && !self.quads.runs.is_empty()
            && !self.shared.halted.load(Ordering::Relaxed)
            && self.shade_batch(common).is_err()
        {
            self.shared.halted.store(true, Ordering::Relaxed);
        }
        self.quads.clear();
    }
}
