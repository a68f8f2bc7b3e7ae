//! What the rasteriser asks of shaders.
//!
//! Inputs and outputs are rows of 32-bit words: one row for each scalar, one word for each lane.

use crate::{MAX_COLORS, MAX_FINDINGS};
use mofette_format::Batch;
use mofette_shader::{Environment, Findings, Program, Stage};
use std::collections::BTreeMap;

/// The number of a row among a shader's outputs.
pub type Row = u16;

/// What programs keep between calls on one thread.
#[derive(Default)]
pub struct Scratch {
    pub(crate) registers: mofette_shader::Scratch,
    pub(crate) findings: ShaderFindings,
}

/// What programs found, by the tag of the draw and the stage. Only the lowest tags are kept.
///
/// Fragments of draws that share a batch count as those of the first.
#[derive(Debug, Default)]
pub struct ShaderFindings(pub BTreeMap<(u64, Stage), Findings>);

impl ShaderFindings {
    pub(crate) fn add(&mut self, tag: u64, stage: Stage, findings: Findings) {
        // What ends the device has to be heard.
        let is_fatal = findings.exhausted_budget();
        self.0.entry((tag, stage)).or_default().merge(findings);
        if self.0.len() > MAX_FINDINGS && !is_fatal {
            let last = self.0.iter().rev().find(|(_, findings)| !findings.exhausted_budget()).map(|(key, _)| *key);
            last.and_then(|key| self.0.remove(&key));
        }
    }
}

/// A program with the resources that it was bound to.
pub trait Shader: Send + Sync {
    /// Computes outputs from inputs. A fragment shader takes discarded lanes out of the batch's mask.
    ///
    /// # Errors
    /// [`Halt`] makes the renderer drop all remaining work.
    fn run(&self, call: &mut Call<'_>) -> Result<(), Halt>;

    /// A fragment program whose registers can serve as the rows, which spares [`Shader::run`] and its copies.
    fn in_registers(&self) -> Option<(&Program, Environment<'_>)> {
        None
    }
}

/// A shader could not finish.
#[derive(Clone, Copy, Debug)]
pub struct Halt;

/// One batch of vertices or fragments.
pub struct Call<'a> {
    /// Fragments come in quads of four lanes, row by row. Their lanes outside the mask are helpers.
    pub batch: Batch,
    /// The words from one row to the next: at least the number of lanes, in whole vectors.
    pub stride: usize,
    /// The rows that the interface lists.
    pub inputs: &'a [u32],
    /// The rows to fill.
    pub outputs: &'a mut [u32],
    /// Belongs to the calling thread.
    pub scratch: &'a mut Scratch,
    /// The tag of the draw.
    pub tag: u64,
    pub(crate) invocations: Invocations<'a>,
}

/// What the lanes of a batch stand for.
#[derive(Clone, Copy)]
pub(crate) enum Invocations<'a> {
    Vertices { view: u32, vertices: &'a [u32], instances: &'a [u32] },
    Fragments { layer: u32, sample: u32, quads: &'a [u32], sample_positions: &'a [[i32; 2]] },
}

impl Invocations<'_> {
    pub fn stage(&self) -> Stage {
        match self {
            Self::Vertices { .. } => Stage::Vertex,
            Self::Fragments { .. } => Stage::Fragment,
        }
    }
}

/// How the stages of a pipeline connect to the fixed functions and to each other.
#[derive(Clone, Debug, Default)]
pub struct Interface {
    /// The last stage before clipping.
    pub vertex: VertexInterface,
    /// Empty if there is no fragment shader.
    pub fragment: FragmentInterface,
}

/// What a vertex shader reads and writes.
#[derive(Clone, Debug, Default)]
pub struct VertexInterface {
    /// What each input row holds.
    pub inputs: Vec<VertexInput>,
    /// The number of output rows after the first four, which are the position.
    pub extra_outputs: Row,
    /// Without it, points have size 1.
    pub point_size: Option<Row>,
    /// At most [`MAX_DISTANCES`](crate::MAX_DISTANCES).
    pub clip_distances: Vec<Row>,
    /// At most [`MAX_DISTANCES`](crate::MAX_DISTANCES).
    pub cull_distances: Vec<Row>,
    /// The layer to draw to.
    pub layer: Option<Row>,
    /// The index of the viewport.
    pub viewport: Option<Row>,
}

/// An input of a vertex shader.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VertexInput {
    /// Zero if the state has no such attribute.
    Attribute {
        /// Matches [`Attribute::location`](crate::Attribute::location).
        location: u32,
        /// From 0 to 3.
        component: u8,
    },
    /// Zero in all lanes.
    Zero,
    /// Includes the base vertex.
    VertexIndex,
    /// Includes the base instance.
    InstanceIndex,
    /// The first vertex, or the offset that is added to indices.
    BaseVertex,
    /// The first instance.
    BaseInstance,
    /// The number of the draw within its command.
    DrawIndex,
    /// The view, in a pass with several.
    ViewIndex,
}

/// What a fragment shader reads, writes and does.
#[derive(Clone, Debug, Default)]
pub struct FragmentInterface {
    /// What each input row holds.
    pub inputs: Vec<FragmentInput>,
    /// The number of output rows.
    pub outputs: Row,
    /// By location and component.
    pub colors: [[Option<Row>; 4]; MAX_COLORS],
    /// The second source of blending.
    pub second_color: [Option<Row>; 4],
    /// Replaces the interpolated depth.
    pub depth: Option<Row>,
    /// Removes samples.
    pub sample_mask: Option<Row>,
    /// Whether lanes may leave the mask.
    pub discards: bool,
    /// Whether the shader does more than write its outputs.
    pub has_side_effects: bool,
    /// Whether the shader has an input attachment.
    pub reads_attachments: bool,
    /// Whether the tests come first in any case.
    pub early_tests: bool,
    /// Whether the shader runs for each sample.
    pub per_sample: bool,
}

/// An input of a fragment shader. Rows are those of the vertex shader's outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FragmentInput {
    /// The same word in all lanes.
    Constant(u32),
    /// The word of the provoking vertex.
    Flat(Row),
    /// An interpolated float.
    Smooth {
        /// The value at the vertices.
        row: Row,
        /// Whether it is linear in clip space, not on the screen.
        perspective: bool,
        /// Where in the pixel it is taken.
        location: Location,
    },
    /// A part of a plane, with which a shader can interpolate anywhere: a value at some point is its
    /// plane there, divided by the plane of the constant 1.
    Plane {
        /// The value at the vertices, or else the constant 1.
        row: Option<Row>,
        /// As for [`FragmentInput::Smooth`].
        perspective: bool,
        /// The part.
        slope: Slope,
    },
    /// One of x, y, depth and 1/w.
    Coordinate(u8),
    /// 1 for a front face, else 0.
    FrontFacing,
    /// One of the two coordinates within a point.
    PointCoordinate(u8),
    /// Counts the primitives of an instance.
    PrimitiveId,
    /// The sample that is being shaded.
    SampleId,
    /// One of the two coordinates of that sample within the pixel.
    SamplePosition(u8),
    /// The covered samples that this invocation stands for.
    SampleMask,
    /// The view, in a pass with several.
    ViewIndex,
    /// The layer that is drawn to, which is the view in a pass with several.
    Layer,
}

/// A point within a pixel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Location {
    /// The middle.
    Center,
    /// Inside both the pixel and the primitive.
    Centroid,
    /// The sample that is being shaded.
    Sample,
}

/// A part of a function that is linear on the screen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slope {
    /// Its value in the middle of the pixel.
    None,
    /// Its change from one column to the next.
    X,
    /// Its change from one row to the next.
    Y,
}

impl VertexInterface {
    pub(crate) fn outputs(&self) -> usize {
        4 + usize::from(self.extra_outputs)
    }
}
