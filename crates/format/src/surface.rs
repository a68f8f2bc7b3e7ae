//! A box of texels that is proven to lie inside its memory.
//!
//! The proof is made once, when a surface or a window is made. Whoever stays within its extent needs no other.

use crate::{Format, HeldMemory, Memory, Texel};

/// One aspect of one level of an image, a part of that, or texels in a buffer.
///
/// Its slices are array layers or depth slices. Within a slice, each sample has rows of its own.
/// Only [`copy`](crate::copy) and [`fill`](crate::fill) reach beyond its first 4 GiB, which no image does.
#[derive(Clone, Copy, Debug)]
pub struct Surface<'a> {
    memory: Memory<'a>,
    format: &'static Format,
    extent: [u32; 3],
    samples: u32,
    row_pitch: usize,
    sample_pitch: usize,
    slice_pitch: usize,
}

impl<'a> Surface<'a> {
    /// A surface with one sample, unless it is empty or reaches past the end of `memory`.
    pub fn new(
        memory: Memory<'a>,
        format: &'static Format,
        extent: [u32; 3],
        row_pitch: usize,
        slice_pitch: usize,
    ) -> Option<Self> {
        Self { memory, format, extent, samples: 1, row_pitch, sample_pitch: 0, slice_pitch }.checked()
    }

    pub(crate) fn with_samples(self, samples: u32, sample_pitch: usize) -> Option<Self> {
        Self { samples, sample_pitch, ..self }.checked()
    }

    fn checked(self) -> Option<Self> {
        let [_, rows, slices] = self.blocks();
        let mut end = self.row_bytes();
        for (count, pitch) in [(rows, self.row_pitch), (self.samples, self.sample_pitch), (slices, self.slice_pitch)] {
            end = end.checked_add((count.checked_sub(1)? as usize).checked_mul(pitch)?)?;
        }
        (self.extent[0] > 0 && end <= self.memory.len()).then_some(self)
    }

    /// The bytes from the first texel on.
    #[inline]
    pub fn memory(&self) -> Memory<'a> {
        self.memory
    }

    /// The format of the texels.
    #[inline]
    pub fn format(&self) -> &'static Format {
        self.format
    }

    /// The width and height in texels, and the number of slices.
    #[inline]
    pub fn extent(&self) -> [u32; 3] {
        self.extent
    }

    /// The number of samples in a texel.
    #[inline]
    pub fn samples(&self) -> u32 {
        self.samples
    }

    /// The bytes from one row of texels or blocks to the next.
    #[inline]
    pub fn row_pitch(&self) -> usize {
        self.row_pitch
    }

    /// The bytes from one sample of a texel to its next.
    #[inline]
    pub fn sample_pitch(&self) -> usize {
        self.sample_pitch
    }

    /// The bytes from one slice to the next.
    #[inline]
    pub fn slice_pitch(&self) -> usize {
        self.slice_pitch
    }

    /// The extent in blocks.
    pub fn blocks(&self) -> [u32; 3] {
        let [width, height, slices] = self.extent;
        [width.div_ceil(self.format.block[0]), height.div_ceil(self.format.block[1]), slices]
    }

    /// The bytes of one row, without padding.
    pub fn row_bytes(&self) -> usize {
        self.blocks()[0] as usize * self.format.bytes as usize
    }

    /// Where a texel lies in [`Surface::memory`]. For a compressed format, `x` and `y` count blocks.
    #[inline]
    pub fn offset(&self, [x, y, slice]: [u32; 3], sample: u32) -> usize {
        x as usize * self.format.bytes as usize
            + y as usize * self.row_pitch
            + sample as usize * self.sample_pitch
            + slice as usize * self.slice_pitch
    }

    /// A part, unless it is empty or reaches outside. An origin inside a block moves to its corner.
    pub fn window(&self, origin: [u32; 3], extent: [u32; 3]) -> Option<Self> {
        if (0..3).any(|axis| origin[axis] >= self.extent[axis] || extent[axis] > self.extent[axis] - origin[axis]) {
            return None;
        }
        let start = self.offset(self.block_of(origin), 0);
        Self { memory: self.memory.slice(start, self.memory.len() - start)?, extent, ..*self }.checked()
    }

    /// The same bytes in a format of the same size. If the blocks differ, one stands for another.
    pub fn reinterpret(&self, format: &'static Format) -> Option<Self> {
        let [columns, rows, slices] = self.blocks();
        let extent = match format.block == self.format.block {
            true => self.extent,
            false => [columns.checked_mul(format.block[0])?, rows.checked_mul(format.block[1])?, slices],
        };
        (format.bytes == self.format.bytes).then_some(Self { format, extent, ..*self })
    }

    /// The value of one texel, unless it is outside.
    pub fn texel(&self, position: [u32; 3], sample: u32) -> Option<Texel> {
        if sample >= self.samples || (0..3).any(|axis| position[axis] >= self.extent[axis]) {
            return None;
        }
        let mut raw = [0; 16];
        let raw = raw.get_mut(..self.format.bytes as usize)?;
        self.memory.try_read(self.offset(self.block_of(position), sample), raw);
        let [width, height] = self.format.block;
        Some(self.format.decode_in_block(raw, position[1] % height * width + position[0] % width))
    }

    fn block_of(&self, [x, y, slice]: [u32; 3]) -> [u32; 3] {
        [x / self.format.block[0], y / self.format.block[1], slice]
    }
}

/// A [`Surface`] that keeps its memory alive.
#[derive(Clone, Debug)]
pub struct HeldSurface {
    /// Borrowed from `memory`, so it leaves only with the lifetime of `self`.
    surface: Surface<'static>,
    memory: HeldMemory,
}

impl HeldSurface {
    /// The surface that `place` finds in some memory, if it finds one.
    pub fn new(memory: HeldMemory, place: impl FnOnce(Memory<'_>) -> Option<Surface<'_>>) -> Option<Self> {
        // SAFETY: `place` takes any lifetime, so it can keep nothing, and its result stays beside `memory`.
        let surface = place(unsafe { memory.get_unbounded() })?;
        Some(Self { surface, memory })
    }

    /// Borrows the surface.
    #[inline(always)]
    pub fn get(&self) -> &Surface<'_> {
        &self.surface
    }

    /// The surface that `change` makes of this one, such as a window, if it makes one.
    pub fn map(self, change: impl FnOnce(Surface<'_>) -> Option<Surface<'_>>) -> Option<Self> {
        Some(Self { surface: change(self.surface)?, memory: self.memory })
    }
}
