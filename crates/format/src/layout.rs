//! Where the subresources of an image lie in its memory.
//!
//! Both tilings use this order, outermost first: plane (depth, then stencil), level, layer or depth
//! slice, sample, row. So the slices of a 3D level lie like layers, and can be viewed as such.

use crate::{Format, Memory, Surface};
use ash::vk::ImageAspectFlags as Aspects;
use std::ops::Range;

/// Rows start on a cache line, so threads that render different tiles share none.
const ROW_ALIGNMENT: u64 = 64;

/// What decides the layout of an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// The format of the image.
    pub format: &'static Format,
    /// The width, height and depth of level 0.
    pub extent: [u32; 3],
    /// The number of mip levels.
    pub levels: u32,
    /// The number of array layers.
    pub layers: u32,
    /// The number of samples in a texel.
    pub samples: u32,
}

impl Shape {
    /// The width, height and depth of a level.
    pub fn level_extent(&self, level: u32) -> [u32; 3] {
        self.extent.map(|side| side.checked_shr(level).unwrap_or(0).max(1))
    }
}

/// The place of every subresource of an image.
#[derive(Clone, Debug)]
pub struct Layout {
    shape: Shape,
    /// By plane, then by level.
    levels: Box<[Level]>,
}

/// The place of one level of one plane, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Level {
    /// From the start of the image.
    pub offset: u64,
    /// From one row of texels or blocks to the next.
    pub row_pitch: u64,
    /// From one layer or depth slice to the next.
    pub slice_pitch: u64,
    /// Of all slices together.
    pub size: u64,
}

impl Layout {
    /// The size of the largest image: offsets into it fit the 32 bits of a lane.
    pub const MAX_BYTES: u64 = 1 << 32;
    /// The most levels that an image can have.
    pub const MAX_LEVELS: usize = 16;

    /// Lays out an image, unless it is empty or too large.
    pub fn new(shape: Shape) -> Option<Self> {
        let counts = [shape.levels, shape.layers, shape.samples];
        if shape.extent.contains(&0) || counts.contains(&0) || shape.levels as usize > Self::MAX_LEVELS {
            return None;
        }
        let mut levels = Vec::new();
        let mut offset = 0u64;
        for plane in [Aspects::COLOR, Aspects::DEPTH, Aspects::STENCIL]
            .into_iter()
            .filter_map(|aspect| shape.format.plane(aspect))
        {
            for level in 0..shape.levels {
                let [width, height, depth] = shape.level_extent(level);
                let rows = u64::from(height.div_ceil(plane.block[1]));
                let row_pitch = row_pitch(u64::from(width.div_ceil(plane.block[0])) * u64::from(plane.bytes), rows);
                let slice_pitch = row_pitch.checked_mul(rows * u64::from(shape.samples))?;
                let size = slice_pitch.checked_mul(u64::from(depth) * u64::from(shape.layers))?;
                levels.push(Level { offset, row_pitch, slice_pitch, size });
                offset = offset.checked_add(size).filter(|&end| end <= Self::MAX_BYTES)?;
            }
        }
        Some(Self { shape, levels: levels.into() })
    }

    /// What the layout was made for.
    pub fn shape(&self) -> &Shape {
        &self.shape
    }

    /// The number of bytes that the image needs.
    pub fn size(&self) -> u64 {
        self.levels.last().map_or(0, |level| level.offset + level.size)
    }

    /// The place of a level of one aspect, if the image has it.
    pub fn level(&self, aspect: Aspects, level: u32) -> Option<Level> {
        self.shape.format.plane(aspect).filter(|_| level < self.shape.levels)?;
        let second_plane = aspect == Aspects::STENCIL && self.shape.format.has_depth();
        self.levels.get((level + u32::from(second_plane) * self.shape.levels) as usize).copied()
    }

    /// All slices of a level of one aspect, in an image that starts at the start of `memory`.
    pub fn surface<'a>(&self, memory: Memory<'a>, aspect: Aspects, level: u32) -> Option<Surface<'a>> {
        let place = self.level(aspect, level)?;
        let [width, height, depth] = self.shape.level_extent(level);
        let surface = Surface::new(
            memory.slice(place.offset as usize, place.size as usize)?,
            self.shape.format.plane(aspect)?,
            [width, height, depth * self.shape.layers],
            place.row_pitch as usize,
            place.slice_pitch as usize,
        );
        surface?.with_samples(self.shape.samples, (place.slice_pitch / u64::from(self.shape.samples)) as usize)
    }

    /// Some layers, or depth slices, of [`Layout::surface`].
    pub fn slices<'a>(
        &self,
        memory: Memory<'a>,
        aspect: Aspects,
        level: u32,
        slices: Range<u32>,
    ) -> Option<Surface<'a>> {
        let whole = self.surface(memory, aspect, level)?;
        let [width, height, _] = whole.extent();
        whole.window([0, 0, slices.start], [width, height, slices.end.checked_sub(slices.start)?])
    }
}

/// Rows that are a large power of two apart would compete for a few cache sets.
fn row_pitch(bytes: u64, rows: u64) -> u64 {
    let pitch = bytes.next_multiple_of(ROW_ALIGNMENT);
    let conflicts = pitch.is_multiple_of(2048) && pitch <= 32768 && rows > 8;
    pitch + if conflicts { ROW_ALIGNMENT } else { 0 }
}
