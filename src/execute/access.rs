//! What a command reads and writes, in the terms that barriers use.

use crate::handle::ObjectBase;
use crate::objects::buffer::Buffer;
use crate::objects::image::{Image, ImageRegion, Subresources};
use ash::vk::{AccessFlags2, PipelineStageFlags2};
use std::fmt;
use std::ops::Range;

/// Stages and the accesses in them: what a command does, or one side of a barrier.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SyncScope {
    pub stages: PipelineStageFlags2,
    pub accesses: AccessFlags2,
}

/// Some of a resource.
pub enum Part<'a> {
    Buffer { buffer: &'a Buffer, bytes: Range<u64> },
    Image { image: &'a Image, range: Subresources, texels: Option<TexelBox> },
}

/// Texels of one level, from `min` up to but not including `max`. Without a box, a part has all of its levels' texels.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct TexelBox {
    pub min: [u32; 3],
    pub max: [u32; 3],
}

pub struct ResourceAccess<'a> {
    pub part: Part<'a>,
    pub scope: SyncScope,
    /// All of the part was touched. Otherwise it is a hull around what was.
    pub exact: bool,
}

/// Is shown each access of a command.
pub type AccessVisitor<'v> = dyn FnMut(ResourceAccess) + 'v;

impl SyncScope {
    pub const NONE: Self = Self::new(PipelineStageFlags2::NONE, AccessFlags2::NONE);
    pub const INDIRECT_READ: Self = Self::new(PipelineStageFlags2::DRAW_INDIRECT, AccessFlags2::INDIRECT_COMMAND_READ);

    pub const fn new(stages: PipelineStageFlags2, accesses: AccessFlags2) -> Self {
        Self { stages, accesses }
    }

    pub const fn transfer_read(stage: PipelineStageFlags2) -> Self {
        Self::new(stage, AccessFlags2::TRANSFER_READ)
    }

    pub const fn transfer_write(stage: PipelineStageFlags2) -> Self {
        Self::new(stage, AccessFlags2::TRANSFER_WRITE)
    }

    pub fn of_buffer(self, buffer: &Buffer, bytes: Range<u64>) -> ResourceAccess<'_> {
        ResourceAccess { part: Part::Buffer { buffer, bytes }, scope: self, exact: true }
    }

    pub fn of_image(self, image: &Image, range: Subresources) -> ResourceAccess<'_> {
        ResourceAccess { part: Part::Image { image, range, texels: None }, scope: self, exact: true }
    }
}

impl<'a> ResourceAccess<'a> {
    /// Narrows an access to an image to a region's texels.
    pub fn of_region(scope: SyncScope, image: &'a Image, region: &ImageRegion) -> Self {
        let sides = [0, 1, 2].map(|axis| region.along(axis));
        let min = sides.clone().map(|side| side.start as u32);
        let texels = Some(TexelBox { min, max: sides.map(|side| side.end as u32) });
        Self { part: Part::Image { image, range: region.subresources(), texels }, scope, exact: true }
    }
}

impl Part<'_> {
    pub fn resource(&self) -> &ObjectBase {
        match self {
            Self::Buffer { buffer, .. } => &buffer.base,
            Self::Image { image, .. } => &image.base,
        }
    }
}

impl fmt::Display for SyncScope {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        // ash prints nothing for an empty mask.
        let named = |mask: String| if mask.is_empty() { "NONE".to_owned() } else { mask };
        write!(formatter, "{} in {}", named(format!("{:?}", self.accesses)), named(format!("{:?}", self.stages)))
    }
}

impl fmt::Display for Part<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Buffer { bytes, .. } => write!(formatter, "bytes {bytes:?}"),
            Self::Image { range: Subresources { aspects, levels, layers }, texels, .. } => {
                write!(formatter, "{aspects:?}, levels {levels:?}, layers {layers:?}")?;
                texels.map_or(Ok(()), |TexelBox { min, max }| write!(formatter, ", texels {min:?}..{max:?}"))
            }
        }?;
        write!(formatter, " of {}", self.resource())
    }
}
