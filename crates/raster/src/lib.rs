//! Vertices to pixels.
//!
//! A [`Renderer`] queues the draws, clears and resolves of a pass and does them in two parallel
//! phases. The first takes batches of primitives through a list of stages, clips them, and sorts them
//! into rows of tiles. In the second, each worker takes whole tiles and keeps the order of primitives
//! within them. The queue is bounded: when it is full, it is worked off in the middle of a pass.
//!
//! Shaders are behind the [`Shader`] trait; [`Link`] and [`Bound`] put compiled programs there.
//! What is queued keeps its shaders and its memory alive. No state, index or position leads to an
//! access outside that memory; a vertex fetch out of bounds leaves as a [`FetchFinding`]. Pixels, counts
//! and findings are the same for every SIMD path and thread count.

mod attachment_use;
mod bins;
mod blend;
mod coverage;
mod draw;
mod fetched;
mod footprint;
mod front;
mod interface;
mod job;
mod limits;
mod link;
mod plan;
mod primitive;
mod program;
mod queue;
mod rect;
mod renderer;
mod setup;
mod shader;
mod stage;
mod stages;
mod state;
mod tile;
mod words;

pub use attachment_use::AttachmentUse;
pub use draw::{Counts, Draw, FetchFault, FetchFinding, Indices, Targets, VertexBuffer};
pub use footprint::DrawFootprint;
pub use interface::{
    FragmentInput, FragmentInterface, Interface, Location, RasterizerInterface, Row, Slope, VertexInput,
    VertexInterface,
};
pub use limits::{MAX_COLORS, MAX_DISTANCES, MAX_EXTENT, MAX_LINE_WIDTH, MAX_POINT_SIZE, SUBPIXEL_BITS};
pub use link::{Link, LinkedProgram};
pub use program::Bound;
pub use rect::Rect;
pub use renderer::Renderer;
pub use shader::{DrawFindings, Halt, Shader, ShaderCall, ShaderScratch};
pub use stage::{GraphicsStage, PerStage};
pub use state::{Attribute, DepthBias, DepthStencil, DrawState, Lines, Multisample, Rasterization, Stipple};

use limits::{JOB_PRIMITIVES, LANES, MAX_FINDINGS, TILE};
use shader::Invocations;
