//! Quads that wait to be shaded, from any number of primitives.
//!
//! They stay in primitive order. Two may be at the same place, and are then written in separate rounds.

use super::cover::Stamp;
use super::group::{Group, QUAD_CORNERS};
use crate::coverage::{Coverage, EACH_SAMPLE};
use crate::words::Each;
use crate::{LANES, Rect};

const MAX_QUADS: usize = LANES / 4;
/// The lanes of the first quad of a vector, for each sample.
const FIRST_QUAD: Coverage = 0xf * EACH_SAMPLE;

/// The quads of one primitive, which start where those of the run before end.
#[derive(Clone, Copy)]
pub struct Run {
    pub job: u16,
    pub primitive: u32,
    pub end: u16,
}

pub struct Quads {
    len: usize,
    pub corners: [u32; MAX_QUADS],
    /// For each vector, as in a stamp.
    pub covered: [Coverage; MAX_QUADS / 4],
    pub alive: [Coverage; MAX_QUADS / 4],
    /// A bit for each vector that is known to be a stamp.
    stamps: u16,
    pub runs: Vec<Run>,
}

impl Default for Quads {
    fn default() -> Self {
        Self {
            len: 0,
            corners: [0; MAX_QUADS],
            covered: [0; MAX_QUADS / 4],
            alive: [0; MAX_QUADS / 4],
            stamps: 0,
            runs: Vec::new(),
        }
    }
}

impl Quads {
    pub fn clear(&mut self) {
        self.len = 0;
        self.stamps = 0;
        self.covered = [0; MAX_QUADS / 4];
        self.alive = [0; MAX_QUADS / 4];
        self.runs.clear();
    }

    pub fn vectors(&self) -> usize {
        self.len.div_ceil(4)
    }

    /// Whether another stamp might not fit.
    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.len > MAX_QUADS - 4
    }

    /// Adds the quads of a stamp that have a live sample.
    #[inline(always)]
    pub fn push(&mut self, stamp: &Stamp) {
        if self.len.is_multiple_of(4) && stamp.is_whole() {
            return self.push_whole(stamp);
        }
        for (quad, offset) in QUAD_CORNERS.into_iter().enumerate() {
            let index = self.len % MAX_QUADS;
            let alive = stamp.alive >> (4 * quad) & FIRST_QUAD;
            let covered = if alive == 0 { 0 } else { stamp.covered >> (4 * quad) & FIRST_QUAD };
            self.corners[index] = stamp.corner + offset;
            self.alive[index / 4] |= alive << (index % 4 * 4);
            self.covered[index / 4] |= covered << (index % 4 * 4);
            self.len += usize::from(alive != 0);
        }
    }

    /// Adds a stamp as one vector. The last vector must be complete.
    #[inline(always)]
    pub fn push_whole(&mut self, stamp: &Stamp) {
        let vector = self.len % MAX_QUADS / 4;
        self.corners.as_chunks_mut().0[vector] = QUAD_CORNERS.each(|offset| stamp.corner + offset);
        self.covered[vector] = stamp.covered;
        self.alive[vector] = stamp.alive;
        self.stamps |= 1 << vector;
        self.len += 4;
    }

    /// The area is left out if it holds the whole tile.
    #[inline(always)]
    pub fn group(&self, vector: usize, area: Option<&Rect>) -> Group {
        let corners = self.corners.as_chunks().0[vector % (MAX_QUADS / 4)];
        let is_inside = area.is_none_or(|area| Group::is_within(corners, area));
        Group { corners, is_stamp: is_inside & (self.stamps >> (vector % 16) & 1 == 1), is_inside }
    }

    /// Completes the last vector with dead quads.
    #[inline(always)]
    pub fn pad(&mut self) {
        while !self.len.is_multiple_of(4) {
            self.corners[self.len] = self.corners[self.len - 1];
            self.len += 1;
        }
    }

    /// Assigns the quads since the last run to a primitive.
    #[inline(always)]
    pub fn end_run(&mut self, run: Run) {
        if self.len as u16 > self.runs.last().map_or(0, |last| last.end) {
            self.runs.push(Run { end: self.len as u16, ..run });
        }
    }
}
