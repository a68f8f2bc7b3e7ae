//! From the positions of a draw to batches of distinct vertices and the primitives between them.
//!
//! The order of primitives, of their corners and the provoking vertex are those of the Vulkan spec, "Primitive
//! Topologies". Where batches end depends on the draw alone, so the count of vertex invocations repeats.

use super::batch::{Assembled, PrimitiveBatch, PrimitiveKind};
use crate::{Draw, Halt, Indices, JOB_PRIMITIVES, LANES};
use ash::vk::PrimitiveTopology as Topology;
use std::ops::Range;

/// Slots in the cache of vertices. Twice a batch keeps collisions rare.
const CACHE: usize = 2 * LANES;

/// The primitives whose last vertex is at some positions of a draw.
#[derive(Clone, Copy, Default)]
pub struct Piece {
    start: u32,
    end: u32,
    /// Where the strip or fan begins that `start` belongs to.
    run_start: u32,
    first_id: u32,
    /// About how many there are, and never more.
    pub primitives: u32,
}

/// How a topology makes primitives of a run of vertices.
#[derive(Clone, Copy)]
struct Pattern {
    kind: PrimitiveKind,
    /// Whether a primitive shares vertices with the one before.
    joined: bool,
}

fn pattern_of(topology: Topology) -> Option<Pattern> {
    match topology {
        Topology::POINT_LIST => Some(Pattern { kind: PrimitiveKind::Point, joined: false }),
        Topology::LINE_LIST => Some(Pattern { kind: PrimitiveKind::Line, joined: false }),
        Topology::LINE_STRIP => Some(Pattern { kind: PrimitiveKind::Line, joined: true }),
        Topology::TRIANGLE_LIST => Some(Pattern { kind: PrimitiveKind::Triangle, joined: false }),
        Topology::TRIANGLE_STRIP | Topology::TRIANGLE_FAN => {
            Some(Pattern { kind: PrimitiveKind::Triangle, joined: true })
        }
        _ => None,
    }
}

/// Cuts one instance of a draw into pieces of at most a job.
pub fn split(draw: &Draw, pieces: &mut Vec<Piece>) {
    pieces.clear();
    let Some(Pattern { kind, joined }) = pattern_of(draw.state.topology) else { return };
    let corners = kind.corners();
    let step = if joined { 1 } else { corners };
    let in_run = |length: u32| if joined { length.saturating_sub(corners - 1) } else { length / corners };
    let mut run_start = 0;
    let mut before_run = 0;
    for start in (0..draw.count).step_by((JOB_PRIMITIVES * step) as usize) {
        let end = draw.count.min(start.saturating_add(JOB_PRIMITIVES * step));
        let first_id = before_run + in_run(start - run_start);
        pieces.push(Piece { start, end, run_start, first_id, primitives: (end - start).div_ceil(step) });
        if let Some(indices) = restarting(draw).filter(|_| end < draw.count) {
            for position in (start..end).filter(|&position| is_restart(draw, indices, position)) {
                before_run += in_run(position - run_start);
                run_start = position + 1;
            }
        }
    }
}

fn restarting(draw: &Draw) -> Option<&Indices> {
    draw.indices.as_ref().filter(|_| draw.state.restart)
}

#[inline(always)]
fn is_restart(draw: &Draw, indices: &Indices, position: u32) -> bool {
    indices.get(u64::from(draw.first) + u64::from(position)) == indices.restart()
}

/// The batch that is being filled.
pub struct Assembly {
    kind: PrimitiveKind,
    len: usize,
    vertex_indices: [u32; LANES],
    instance_indices: [u32; LANES],
    primitives: Vec<Assembled>,
    /// The lane that last took a vertex with these low bits.
    cache: [u8; CACHE],
    /// Lanes before this belong to other instances.
    instance_start: usize,
}

impl Default for Assembly {
    fn default() -> Self {
        Self {
            kind: PrimitiveKind::Point,
            len: 0,
            vertex_indices: [0; LANES],
            instance_indices: [0; LANES],
            primitives: Vec::new(),
            cache: [0; CACHE],
            instance_start: 0,
        }
    }
}

type Process<'a> = dyn FnMut(&PrimitiveBatch) -> Result<(), Halt> + 'a;

impl Assembly {
    /// Hands each batch of a piece to `process`, and returns the number of vertices that were read.
    pub fn assemble(
        &mut self,
        draw: &Draw,
        piece: Piece,
        instances: Range<u32>,
        process: &mut Process<'_>,
    ) -> Result<u64, Halt> {
        let Some(Pattern { kind, joined }) = pattern_of(draw.state.topology) else { return Ok(0) };
        self.kind = kind;
        self.reset();
        let mut vertices = 0;
        for instance in instances {
            self.instance_start = self.len;
            let instance = draw.first_instance.wrapping_add(instance);
            vertices += u64::from(match kind {
                PrimitiveKind::Point => self.walk::<1>(draw, piece, instance, false, process)?,
                PrimitiveKind::Line => self.walk::<2>(draw, piece, instance, joined, process)?,
                PrimitiveKind::Triangle => self.walk::<3>(draw, piece, instance, joined, process)?,
            });
        }
        if self.len > 0 {
            process(&self.batch())?;
        }
        Ok(vertices)
    }

    fn batch(&self) -> PrimitiveBatch<'_> {
        PrimitiveBatch {
            kind: self.kind,
            primitives: &self.primitives,
            vertices: self.len,
            vertex_indices: &self.vertex_indices,
            instance_indices: &self.instance_indices,
        }
    }

    fn reset(&mut self) {
        self.len = 0;
        self.instance_start = 0;
        self.primitives.clear();
    }

    fn walk<const CORNERS: usize>(
        &mut self,
        draw: &Draw,
        piece: Piece,
        instance: u32,
        joined: bool,
        process: &mut Process<'_>,
    ) -> Result<u32, Halt> {
        let Piece { start, end, mut run_start, first_id: mut id, .. } = piece;
        let last = CORNERS as u32 - 1;
        let restart = restarting(draw);
        let is_fan = draw.state.topology == Topology::TRIANGLE_FAN;
        if !joined && draw.indices.is_none() {
            return self.walk_in_order::<CORNERS>(draw, piece, instance, process);
        }
        let mut restarts = 0;
        let mut position = start;
        let step = if joined || restart.is_some() { 1 } else { CORNERS as u32 };
        position = position.saturating_add(step - 1);
        while position < end {
            let here = position;
            let in_run = position - run_start;
            position = position.saturating_add(step);
            if restart.is_some_and(|indices| is_restart(draw, indices, here)) {
                run_start = here + 1;
                restarts += 1;
                continue;
            }
            if in_run < last || (!joined && step == 1 && in_run % CORNERS as u32 != last) {
                continue;
            }
            // Each order starts with the first provoking vertex, and `newest` is the last one.
            let first = here - last;
            let (positions, newest) = match CORNERS {
                3 if is_fan => ([here - 1, here, run_start], 1),
                3 if joined && in_run % 2 == 1 => ([first, here, here - 1], 1),
                _ => ([first, first.wrapping_add(1), here], CORNERS - 1),
            };
            if self.len + CORNERS > LANES {
                process(&self.batch())?;
                self.reset();
            }
            let mut lanes = [self.lane_for(vertex_at(draw, positions[0]), instance); 3];
            for corner in 1..CORNERS {
                lanes[corner] = self.lane_for(vertex_at(draw, positions[corner]), instance);
            }
            let provoking = lanes[if draw.state.rasterization.provoking_last { newest } else { 0 }];
            self.primitives.push(Assembled { lanes, provoking, continues: joined && in_run > last, id });
            id = id.wrapping_add(1);
        }
        Ok(end - start - restarts)
    }

    /// A list without indices shares no vertices.
    fn walk_in_order<const CORNERS: usize>(
        &mut self,
        draw: &Draw,
        piece: Piece,
        instance: u32,
        process: &mut Process<'_>,
    ) -> Result<u32, Halt> {
        let mut done = 0;
        let all = (piece.end - piece.start) as usize / CORNERS;
        let provoking = if draw.state.rasterization.provoking_last { CORNERS - 1 } else { 0 };
        while done < all {
            if self.len + CORNERS > LANES {
                process(&self.batch())?;
                self.reset();
            }
            let first = self.len;
            let count = ((LANES - self.len) / CORNERS).min(all - done);
            self.len += count * CORNERS;
            let first_vertex = draw.first.wrapping_add(piece.start + (done * CORNERS) as u32);
            for (step, vertex) in self.vertex_indices[first..self.len].iter_mut().enumerate() {
                *vertex = first_vertex.wrapping_add(step as u32);
            }
            self.instance_indices[first..self.len].fill(instance);
            self.primitives.extend((0..count).map(|index| {
                let lane = |corner| (first + index * CORNERS + if corner < CORNERS { corner } else { 0 }) as u8;
                let id = piece.first_id + (done + index) as u32;
                Assembled { lanes: [lane(0), lane(1), lane(2)], provoking: lane(provoking), continues: false, id }
            }));
            done += count;
        }
        Ok(piece.end - piece.start)
    }

    #[inline(always)]
    fn lane_for(&mut self, vertex: u32, instance: u32) -> u8 {
        let cached = &mut self.cache[vertex as usize % CACHE];
        let known = usize::from(*cached);
        let hit = (known >= self.instance_start) & (known < self.len) & (self.vertex_indices[known] == vertex);
        let lane = if hit { known } else { self.len };
        *cached = lane as u8;
        self.vertex_indices[lane % LANES] = vertex;
        self.instance_indices[lane % LANES] = instance;
        self.len += usize::from(lane == self.len);
        lane as u8
    }
}

#[inline(always)]
fn vertex_at(draw: &Draw, position: u32) -> u32 {
    match &draw.indices {
        Some(indices) => {
            indices.get(u64::from(draw.first) + u64::from(position)).wrapping_add_signed(indices.vertex_offset)
        }
        None => draw.first.wrapping_add(position),
    }
}
