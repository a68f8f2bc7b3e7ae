//! The sizes that the rasteriser is built for. None depends on the host.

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
pub const LANES: usize = mofette_shader::LANES;
/// The findings that are kept until they are taken.
pub const MAX_FINDINGS: usize = 1024;
/// The primitives of one job of the first phase.
pub const JOB_PRIMITIVES: u32 = 1024;
/// The width and height of a tile. Wide ones make for long runs of memory.
pub const TILE: [u32; 2] = [128, 32];
