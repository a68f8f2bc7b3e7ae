//! Rectangles of pixels. One whose corners have crossed is empty, so an intersection never fails.

use crate::words::Each;
use ash::vk;
use mofette_format::Surface;

/// Pixels from `min` up to, and without, `max`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rect {
    /// The first column and row.
    pub min: [u32; 2],
    /// The column and row after the last.
    pub max: [u32; 2],
}

impl Rect {
    /// These pixels in every slice of a surface, unless there are none or some are outside.
    pub fn window<'a>(self, surface: &Surface<'a>) -> Option<Surface<'a>> {
        let Self { min, max } = self;
        surface.window(
            [min[0], min[1], 0],
            [max[0].checked_sub(min[0])?, max[1].checked_sub(min[1])?, surface.extent()[2]],
        )
    }

    /// The pixels of an image of that size.
    pub fn of_size(width: u32, height: u32) -> Self {
        Self { min: [0, 0], max: [width, height] }
    }

    /// The pixels in both.
    #[inline]
    #[must_use]
    pub fn intersect(self, other: Self) -> Self {
        Self {
            min: [self.min[0].max(other.min[0]), self.min[1].max(other.min[1])],
            max: [self.max[0].min(other.max[0]), self.max[1].min(other.max[1])],
        }
    }

    /// Whether there is no pixel.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.min[0] >= self.max[0] || self.min[1] >= self.max[1]
    }

    /// The part with no negative coordinate.
    #[inline]
    pub(crate) fn from_signed(min: [i32; 2], max: [i32; 2]) -> Self {
        Self { min: min.each(|value| value.max(0) as u32), max: max.each(|value| value.max(0) as u32) }
    }
}

impl From<vk::Rect2D> for Rect {
    fn from(vk::Rect2D { offset, extent }: vk::Rect2D) -> Self {
        let max = [offset.x.saturating_add_unsigned(extent.width), offset.y.saturating_add_unsigned(extent.height)];
        Self::from_signed([offset.x, offset.y], max)
    }
}
