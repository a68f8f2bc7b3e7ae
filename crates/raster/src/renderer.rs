//! The queue of a pass, and the two phases that work it off.
//!
//! Each tile sees its draws, clears and resolves in the order in which they were queued (Vulkan spec,
//! "Rasterization Order"). The mutexes only hand each worker and job to one thread at a time: no thread ever
//! waits for one.

use crate::bins::touched_tiles;
use crate::front::{FrontWorker, Segment};
use crate::job::Job;
use crate::plan::Plan;
use crate::queue::{QueueItem, QueueView};
use crate::stages::{Piece, split};
use crate::tile::TileWorker;
use crate::{
    Counts, Draw, DrawFindings, DrawFootprint, FetchFinding, JOB_PRIMITIVES, MAX_EXTENT, MAX_FINDINGS, Rect,
    ShaderScratch, Targets,
};
use ash::vk;
use mofette_format::shadow::{ShadowMap, Tag};
use mofette_format::{HeldSurface, Texel};
use mofette_parallel::{Pool, Shares, SimdPath};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The jobs that are queued before they are worked off, which bounds memory and keeps it in cache.
const MAX_JOBS: usize = 16;
/// What a segment costs apart from its primitives, in primitives.
const SEGMENT_COST: u32 = 6;

/// Aligned, so that no two share a cache line.
#[derive(Default)]
#[repr(align(128))]
struct Worker {
    front: FrontWorker,
    tile: TileWorker,
    scratch: ShaderScratch,
}

/// Draws passes, one at a time. It keeps its scratch memory from one to the next.
pub struct Renderer {
    pool: Arc<Pool>,
    simd: SimdPath,
    targets: Targets,
    plan: Option<Arc<Plan>>,
    items: Vec<QueueItem>,
    segments: Vec<Segment>,
    /// The first segment of each job.
    job_starts: Vec<usize>,
    last_job_cost: u32,
    /// Whether a stipple pattern runs on from one job into the next.
    jobs_in_order: bool,
    /// Whether all work up to the next flush stays on one thread.
    is_serial: bool,
    stipple_phase: f32,
    pieces: Vec<Piece>,
    jobs: Vec<Mutex<Job>>,
    workers: Vec<Mutex<Worker>>,

    halted: AtomicBool,
    counts: Counts,
    findings: Vec<FetchFinding>,
}

impl Renderer {
    /// A renderer without targets.
    pub fn new(pool: Arc<Pool>, simd: SimdPath) -> Self {
        Self {
            pool,
            simd,
            targets: Targets::default(),
            plan: None,
            items: Vec::new(),
            segments: Vec::new(),
            job_starts: Vec::new(),
            last_job_cost: 0,
            jobs_in_order: false,
            is_serial: false,
            stipple_phase: 0.0,
            pieces: Vec::new(),
            jobs: Vec::new(),
            workers: Vec::new(),

            halted: AtomicBool::new(false),
            counts: Counts::default(),
            findings: Vec::new(),
        }
    }

    /// Finishes what is queued, and sets the targets of the draws that follow.
    pub fn begin(&mut self, mut targets: Targets) {
        self.flush();
        targets.area = targets.area.intersect(Rect::of_size(MAX_EXTENT, MAX_EXTENT));
        targets.layers = if targets.view_mask == 0 { targets.layers.clamp(1, u16::MAX.into()) } else { u32::BITS };
        for surface in targets.colors.iter().chain([&targets.depth, &targets.stencil]).flatten() {
            targets.area = targets.area.intersect(pixels_of(surface));
            targets.layers = targets.layers.min(surface.get().extent()[2]);
        }
        self.targets = targets;
        self.plan = None;
    }

    /// Finishes what is queued, and lets go of the targets, so that an idle renderer holds no device memory.
    pub fn end(&mut self) {
        self.begin(Targets::default());
        self.workers.iter().for_each(|worker| lock(worker).scratch.footprints.clear());
    }

    /// Queues setting a rectangle of every slice and sample to one value.
    pub fn clear(&mut self, target: HeldSurface, rect: Rect, value: Texel) {
        let rect = rect.intersect(pixels_of(&target));
        if let Some((shadows, target)) = self.settled_shadows().zip(rect.window(target.get())) {
            shadows.fill(&target, Tag::DEFINED);
        }
        let raw = target.get().format().encode(value);
        self.push_whole(QueueItem::Clear { target, rect, raw });
    }

    /// Queues combining the samples in a rectangle of every slice.
    pub fn resolve(&mut self, source: HeldSurface, target: HeldSurface, rect: Rect, mode: vk::ResolveModeFlags) {
        let rect = rect.intersect(pixels_of(&source)).intersect(pixels_of(&target));
        if let Some(shadows) = self.settled_shadows()
            && let Some((source, target)) = rect.window(source.get()).zip(rect.window(target.get()))
        {
            shadows.resolve(&source, &target, mode);
        }
        self.push_whole(QueueItem::Resolve { source, target, rect, mode });
    }

    /// Queues a draw.
    pub fn draw(&mut self, draw: Draw) {
        if draw.count == 0 || draw.instances == 0 || draw.shaders.vertex.is_none() {
            return;
        }
        let plan = match &self.plan {
            Some(plan) if Arc::ptr_eq(&plan.state, &draw.state) => Arc::clone(plan),
            _ => Arc::clone(self.plan.insert(Arc::new(Plan::new(Arc::clone(&draw.state), &self.targets)))),
        };
        let mut pieces = std::mem::take(&mut self.pieces);
        split(&draw, &mut pieces);
        let in_order = pieces.len() > 1 && draw.state.rasterization.lines.stipple.is_some();
        let instances = draw.instances;
        let views = self.targets.view_mask.max(1);
        let together = match pieces[..] {
            [whole] => (JOB_PRIMITIVES / whole.primitives.max(1)).max(1),
            _ => 1,
        };
        self.items.push(QueueItem::Draw(draw, plan));
        for view in (0..u32::BITS - views.leading_zeros()).filter(|view| views >> view & 1 == 1) {
            for first in (0..instances).step_by(together as usize) {
                if pieces.is_empty() || self.halted.load(Ordering::Relaxed) {
                    break;
                }
                let count = together.min(instances - first);
                for &piece in &pieces {
                    let segment = Segment { item: 0, view, instances: first..first + count, piece };
                    self.push_segment(segment, piece.primitives.max(1) * count);
                    self.jobs_in_order |= in_order;
                }
            }
        }
        if pieces.is_empty() {
            self.items.pop();
        }
        self.pieces = pieces;
    }

    /// Keeps all work up to the next flush on one thread, so that shaders run in the same order every time.
    pub fn serialise(&mut self) {
        self.is_serial = true;
    }

    /// Finishes what is queued.
    pub fn flush(&mut self) {
        self.work_off();
        self.is_serial = false;
        self.items.clear();
        *self.halted.get_mut() = false;
    }

    /// The totals of all finished work.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// The findings of finished work that have not been taken yet.
    pub fn take_findings(&mut self) -> Vec<FetchFinding> {
        self.tidy_findings();
        std::mem::take(&mut self.findings)
    }

    /// What programs found in finished work, and has not been taken yet.
    pub fn take_shader_findings(&mut self) -> DrawFindings {
        let mut all = DrawFindings::default();
        for worker in &self.workers {
            for ((tag, stage), findings) in std::mem::take(&mut lock(worker).scratch.findings).0 {
                all.add(tag, stage, findings);
            }
        }
        all
    }

    /// What the finished work of a watched draw touched, if that has not been taken yet.
    pub fn take_footprint(&mut self, tag: u64) -> DrawFootprint {
        let mut all = DrawFootprint::default();
        for worker in &mut self.workers {
            let worker = worker.get_mut().unwrap_or_else(PoisonError::into_inner);
            worker.scratch.footprints.take(tag).into_iter().for_each(|footprint| all.merge(footprint));
        }
        all
    }

    /// The tags of the attachments, if there are any, with all that is queued in them.
    fn settled_shadows(&mut self) -> Option<Arc<ShadowMap>> {
        let shadows = self.targets.shadows.clone()?;
        self.work_off();
        Some(shadows)
    }

    fn tidy_findings(&mut self) {
        self.findings.sort_by_key(FetchFinding::key);
        self.findings.dedup_by_key(|finding| finding.key());
        self.findings.truncate(MAX_FINDINGS);
    }

    fn push_whole(&mut self, item: QueueItem) {
        self.items.push(item);
        self.push_segment(Segment::default(), 0);
    }

    /// Adds a part of the last item.
    #[inline]
    fn push_segment(&mut self, segment: Segment, primitives: u32) {
        let cost = primitives + SEGMENT_COST;
        if self.job_starts.is_empty() || self.last_job_cost + cost > JOB_PRIMITIVES + SEGMENT_COST {
            if self.job_starts.len() == MAX_JOBS {
                self.work_off();
                self.items.drain(..self.items.len() - 1);
            }
            self.job_starts.push(self.segments.len());
            self.last_job_cost = 0;
        }
        self.last_job_cost += cost;
        self.segments.push(Segment { item: self.items.len() as u32 - 1, ..segment });
    }

    fn work_off(&mut self) {
        // Taken first, so that a panic in a shader leaves no work behind for the next pass.
        let mut segments = std::mem::take(&mut self.segments);
        let mut starts = std::mem::take(&mut self.job_starts);
        if !segments.is_empty() {
            starts.push(segments.len());
            self.workers.resize_with(self.pool.threads(), Mutex::default);
            self.jobs.resize_with(self.jobs.len().max(starts.len() - 1), Mutex::default);
            self.run_front(&segments, &starts);
            self.shade_tiles(starts.len() - 1);
            self.tidy_findings();
        }
        segments.clear();
        starts.clear();
        self.segments = segments;
        self.job_starts = starts;
        self.jobs_in_order = false;
    }

    fn run_front(&mut self, segments: &[Segment], starts: &[usize]) {
        let shared = QueueView { simd: self.simd, items: &self.items, halted: &self.halted };
        let count = starts.len() - 1;
        lock(&self.workers[0]).front.setup.stipple_phase = self.stipple_phase;
        self.share_out(count, if self.jobs_in_order { 1 } else { count }, &|worker, index| {
            let segments = &segments[starts[index]..starts[index + 1]];
            worker.front.run(&shared, segments, &mut lock(&self.jobs[index]), &mut worker.scratch);
        });
        self.stipple_phase = lock(&self.workers[0]).front.setup.stipple_phase;

        for job in &self.jobs[..count] {
            let mut job = lock(job);
            self.counts += job.counts;
            self.findings.append(&mut job.findings);
        }
    }

    fn shade_tiles(&mut self, job_count: usize) {
        let guards: Vec<_> = self.jobs[..job_count].iter().map(lock).collect();
        let jobs: Vec<&Job> = guards.iter().map(|job| &**job).collect();
        let tiles = touched_tiles(jobs.iter().map(|job| &job.bins));
        let shared = QueueView { simd: self.simd, items: &self.items, halted: &self.halted };
        self.share_out(tiles.len(), tiles.len(), &|worker, index| {
            worker.tile.run(&shared, &jobs, tiles[index], &mut worker.scratch);
        });

        for worker in &self.workers {
            self.counts += std::mem::take(&mut lock(worker).tile.counts);
        }
    }

    fn share_out(&self, count: usize, threads: usize, task: &(dyn Fn(&mut Worker, usize) + Sync)) {
        let threads = if self.is_serial { threads.min(1) } else { threads };
        let shares = Shares::new(count, threads.min(self.pool.threads()));
        let workers = &self.workers;
        self.pool.broadcast(threads, &|thread| {
            let worker = &mut *lock(&workers[thread]);
            shares.of(thread).for_each(|index| task(worker, index));
        });
    }
}

fn pixels_of(surface: &HeldSurface) -> Rect {
    let [width, height, _] = surface.get().extent();
    Rect::of_size(width.min(MAX_EXTENT), height.min(MAX_EXTENT))
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
