//! What the rows of each stage hold.
//!
//! Inputs and outputs are rows of 32-bit words: one row for each scalar, one word for each lane. The
//! first four rows that reach the rasteriser are the position.

use crate::MAX_COLORS;

/// The number of a row among a shader's outputs.
pub type Row = u16;

/// How the stages of a pipeline connect to the fixed functions and to each other.
#[derive(Clone, Debug, Default)]
pub struct Interface {
    /// What the vertex shader reads and writes.
    pub vertex: VertexInterface,
    /// What the fixed functions read of the last stage before them.
    pub rasterizer: RasterizerInterface,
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
}

/// The rows, besides the position, that steer clipping and rasterisation.
#[derive(Clone, Debug, Default)]
pub struct RasterizerInterface {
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
    /// The tag of a component of an attribute, which says whether that is undefined.
    AttributeTag {
        /// As for the attribute.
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
    /// The tags of the colours, where those can be undefined.
    pub color_tags: [[Option<Row>; 4]; MAX_COLORS],
    /// Those of the second source.
    pub second_color_tags: [Option<Row>; 4],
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

/// An input of a fragment shader. Rows are those that reach the rasteriser.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FragmentInput {
    /// The same word in all lanes.
    Constant(u32),
    /// The word of the provoking vertex.
    Flat(Row),
    /// The tag of a value that all vertices have a share in.
    Tag(Row),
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
