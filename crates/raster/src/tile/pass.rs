//! A batch of quads on its way through the fragment shader: what all its lanes share, and where their words are.

use super::group::Group;
use super::quads::Quads;
use crate::plan::{Order, Plan};
use crate::{Draw, Location, Rect, Row};
use mofette_format::VECTOR;
use mofette_shader::Register;
use std::ops::Range;
use std::sync::Arc;

/// The words from one row of inputs or outputs to the next.
pub const STRIDE: usize = Register::STRIDE;

/// What all fragments of a batch have in common.
#[derive(Clone, Copy)]
pub struct Common<'a> {
    pub draw: &'a Draw,
    pub plan: &'a Plan,
    pub layer: u16,
    pub viewport: u8,
    /// Only set if the tests after shading depend on it.
    pub back_facing: bool,
}

impl PartialEq for Common<'_> {
    fn eq(&self, other: &Self) -> bool {
        let shader =
            |common: &Self| common.draw.shaders.fragment.as_ref().map(|shader| Arc::as_ptr(shader).cast::<()>());
        std::ptr::eq(self.plan, other.plan)
            && shader(self) == shader(other)
            && (self.layer, self.viewport, self.back_facing) == (other.layer, other.viewport, other.back_facing)
    }
}

/// One run of the shader over a batch.
pub struct Pass<'a> {
    pub common: Common<'a>,
    pub quads: &'a Quads,
    /// Nothing if it holds the whole tile.
    pub area: Option<&'a Rect>,
    /// The sample that is shaded, unless the shader runs once for a whole pixel.
    pub sample: Option<usize>,
}

impl Pass<'_> {
    #[inline(always)]
    pub fn group(&self, vector: usize) -> Group {
        self.quads.group(vector, self.area)
    }

    #[inline]
    pub fn samples(&self) -> Range<usize> {
        self.sample.map_or(0..self.common.plan.samples.len(), |sample| sample..sample + 1)
    }

    pub fn tests_late(&self) -> bool {
        self.common.plan.order != Order::Early && !self.common.plan.tests.is_empty()
    }

    /// The point that stands for a location in this pass.
    #[inline(always)]
    pub fn place(&self, location: Location) -> Location {
        match (self.sample, location) {
            (Some(_), Location::Center) if !self.common.plan.state.multisample.sample_shading => Location::Center,
            (Some(_), _) => Location::Sample,
            (None, Location::Sample) => Location::Center,
            (None, _) => location,
        }
    }

    /// The first word of a vector in a row.
    #[inline(always)]
    pub fn word(&self, row: Row, vector: usize) -> usize {
        usize::from(row) * STRIDE + vector * VECTOR
    }
}
