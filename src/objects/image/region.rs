//! The parts of images and buffers that transfers name.
//!
//! A region can be made from any numbers that an application passes, without overflow. Only the rules establish that it
//! lies inside its image or buffer.

use super::object::counted;
use super::{Image, Subresources};
use ash::vk::{self, ImageAspectFlags as Aspects};
use mofette_format::{Corners, Format};
use std::ops::Range;

/// A box in some layers of one level.
#[derive(Clone)]
pub struct ImageRegion {
    pub aspects: Aspects,
    pub level: u32,
    pub layers: Range<u32>,
    /// Only a blit can have the higher corner first.
    pub corners: [[i64; 3]; 2],
}

/// Where the texels of a region lie in a buffer.
#[derive(Clone, Copy)]
pub struct BufferRegion {
    pub offset: u64,
    pub row_pitch: u64,
    pub slice_pitch: u64,
    /// From the first byte to the last. It saturates.
    pub size: u64,
    /// No byte in between is skipped.
    pub is_tight: bool,
    row_size: u64,
    /// Of one slice.
    rows: u64,
    slices: u64,
}

impl ImageRegion {
    pub fn between(image: &Image, subresource: &vk::ImageSubresourceLayers, corners: [vk::Offset3D; 2]) -> Self {
        Self {
            aspects: subresource.aspect_mask,
            level: subresource.mip_level,
            layers: counted(subresource.base_array_layer, subresource.layer_count, image.info.shape.layers),
            corners: corners.map(|corner| [corner.x, corner.y, corner.z].map(i64::from)),
        }
    }

    pub fn new(
        image: &Image,
        subresource: &vk::ImageSubresourceLayers,
        offset: vk::Offset3D,
        extent: vk::Extent3D,
    ) -> Self {
        let mut region = Self::between(image, subresource, [offset; 2]);
        for (end, side) in region.corners[1].iter_mut().zip([extent.width, extent.height, extent.depth]) {
            *end += i64::from(side);
        }
        region
    }

    pub fn along(&self, axis: usize) -> Range<i64> {
        let [a, b] = self.corners.map(|corner| corner[axis]);
        a.min(b)..a.max(b)
    }

    pub fn extent(&self) -> [u64; 3] {
        [0, 1, 2].map(|axis| self.corners[0][axis].abs_diff(self.corners[1][axis]))
    }

    pub fn subresources(&self) -> Subresources {
        Subresources { aspects: self.aspects, levels: self.level..self.level + 1, layers: self.layers.clone() }
    }

    /// Its layers, or its depth slices if the image is 3D.
    pub fn slices(&self, image: &Image) -> Range<u32> {
        if image.is_3d() { self.along(2).start as u32..self.along(2).end as u32 } else { self.layers.clone() }
    }

    /// Its corners within its layers, or within all slices if the image is 3D.
    pub fn blit_corners(&self, image: &Image) -> Corners {
        let mut corners = self.corners.map(|corner| corner.map(|coordinate| coordinate as i32));
        if !image.is_3d() {
            corners[0][2] = 0;
            corners[1][2] = self.layers.len() as i32;
        }
        corners
    }

    pub fn texels(&self) -> u64 {
        self.extent().into_iter().fold(self.layers.len() as u64, u64::saturating_mul)
    }
}

impl BufferRegion {
    /// `plane` is the format of the region's aspect.
    pub fn new(copy: &vk::BufferImageCopy, plane: &Format, slices: u32) -> Self {
        let vk::Extent3D { width, height, .. } = copy.image_extent;
        let row = |texels: u32| u64::from(texels.div_ceil(plane.block[0])) * u64::from(plane.bytes);
        let rows = |texels: u32| u64::from(texels.div_ceil(plane.block[1]));
        let row_pitch = row(copy.buffer_row_length.max(width));
        let slice_pitch = row_pitch.saturating_mul(rows(copy.buffer_image_height.max(height)));
        let size = (slice_pitch.saturating_mul(slices.saturating_sub(1).into()))
            .saturating_add(row_pitch.saturating_mul(rows(height).saturating_sub(1)))
            .saturating_add(row(width));
        let is_tight = size == row(width).saturating_mul(rows(height)).saturating_mul(slices.into());
        let offset = copy.buffer_offset;
        Self {
            offset,
            row_pitch,
            slice_pitch,
            size,
            is_tight,
            row_size: row(width),
            rows: rows(height),
            slices: slices.into(),
        }
    }

    /// The bytes that hold texels, for a region that lies inside its buffer.
    pub fn runs(&self) -> impl Iterator<Item = Range<u64>> {
        let runs = if self.is_tight { 1 } else { self.rows * self.slices };
        let length = if self.is_tight { self.size } else { self.row_size };
        let rows = self.rows.max(1);
        let start = move |run: u64| self.offset + run / rows * self.slice_pitch + run % rows * self.row_pitch;
        (0..runs).map(start).map(move |start| start..start + length)
    }
}
