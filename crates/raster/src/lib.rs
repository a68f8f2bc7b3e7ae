//! Vertices to pixels.
//!
//! A [`Renderer`] queues the draws, clears and resolves of a pass and does them in two parallel
//! phases. The first shades vertices in batches, clips, and sorts primitives into rows of tiles. In
//! the second, each worker takes whole tiles and keeps the order of primitives within them. The
//! queue is bounded: when it is full, it is worked off in the middle of a pass.
//!
//! Shaders are behind the [`Shader`] trait; [`Link`] and [`Bound`] put compiled programs there.
//! No state, index or position leads to an access outside
//! the given surfaces and buffers; a vertex fetch out of bounds leaves as a [`Finding`]. Pixels, counts and
//! findings are the same for every SIMD path and thread count.

mod draw;
mod geometry;
mod link;
mod plan;
mod primitive;
mod program;
mod rect;
mod renderer;
mod shader;
mod state;
mod tile;
mod words;

pub use draw::{Counts, Draw, Fault, Finding, Indices, Targets, VertexBuffer};
pub use link::{Link, OutputRows};
pub use program::Bound;
pub use rect::Rect;
pub use renderer::Renderer;
use shader::Invocations;
pub use shader::{
    Call, FragmentInput, FragmentInterface, Halt, Interface, Location, Row, Scratch, Shader, ShaderFindings, Slope,
    VertexInput, VertexInterface,
};
pub use state::{Attribute, DepthBias, DepthStencil, Lines, Multisample, Rasterization, State, Stipple};

/// The most colour attachments of a pass.
pub const MAX_COLORS: usize = 8;
/// The largest width and height of a pass.
pub const MAX_EXTENT: u32 = 16384;
/// The most clip distances of a shader, and also the most cull distances.
pub const MAX_DISTANCES: usize = 8;
/// Larger points are drawn at this size.
pub const MAX_POINT_SIZE: f32 = 1024.0;
/// Wider lines are drawn at this width.
pub const MAX_LINE_WIDTH: f32 = 256.0;
/// Vertices snap to a grid of this many bits below a pixel.
pub const SUBPIXEL_BITS: u32 = 8;

/// The most lanes of one call of a shader.
const LANES: usize = mofette_shader::LANES;
/// The findings that are kept until they are taken.
const MAX_FINDINGS: usize = 1024;
