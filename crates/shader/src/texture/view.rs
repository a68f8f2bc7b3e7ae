//! What a descriptor holds of an image view or a texel buffer.
//!
//! Each level is checked against the memory when a texture is made, and each access again by its offset.

use ash::vk::{self, ImageViewType as Kind};
use mofette_format::lanes::{self, Vectors};
use mofette_format::{Format, HeldMemory, Layout, Memory, Surface};
use mofette_parallel::fearless_simd::{mask32x16, prelude::*, u32x16};
use std::sync::atomic::AtomicU32;

/// Which part of an image a [`Texture`] shows, and how.
#[derive(Clone, Copy, Debug)]
pub struct View {
    /// Its dimensions, and whether it has layers.
    pub kind: Kind,
    /// The format in which texels are read.
    pub format: &'static Format,
    /// With real counts. Of depth and stencil together, depth is shown.
    pub range: vk::ImageSubresourceRange,
    /// Where each component of a result comes from.
    pub swizzle: vk::ComponentMapping,
}

type ByLevel = [u32; Layout::MAX_LEVELS];

/// An image view, a texel buffer or a null descriptor. It keeps its memory alive.
#[derive(Clone, Debug)]
pub struct Texture {
    /// `None` for a null descriptor.
    pub(super) format: Option<&'static Format>,
    memory: HeldMemory,
    /// The number of coordinates that address a texel within a layer or a face.
    pub(super) axes: usize,
    pub(super) cube: bool,
    pub(super) arrayed: bool,
    pub(crate) is_buffer: bool,
    levels: u32,
    samples: u32,
    pub(super) sample_pitch: u32,
    swizzle: [Component; 4],
    /// The third axis counts slices: depth, layers or faces.
    extent: [ByLevel; 3],
    start: ByLevel,
    /// Between rows, and between slices.
    pitches: [ByLevel; 2],
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Component {
    Channel(u8),
    Constant(u32),
}

/// The level that each lane works on.
#[derive(Clone, Copy)]
pub(super) struct Level<S: Simd> {
    pub extent: [u32x16<S>; 3],
    pub start: u32x16<S>,
    pub pitches: [u32x16<S>; 2],
}

impl Texture {
    /// Reads give zero and writes do nothing.
    pub const NULL: &'static Self = &Self::EMPTY;

    const EMPTY: Self = Self {
        format: None,
        memory: HeldMemory::EMPTY,
        axes: 2,
        cube: false,
        arrayed: false,
        is_buffer: false,
        levels: 0,
        samples: 0,
        sample_pitch: 0,
        swizzle: [Component::Constant(0); 4],
        extent: [[0; _]; 3],
        start: [0; _],
        pitches: [[0; _]; 2],
    };

    /// A view of an image that starts at the start of the memory, unless it shows what the image lacks.
    pub fn image(layout: &Layout, held: HeldMemory, view: &View) -> Option<Self> {
        let range = view.range;
        let aspects = view.range.aspect_mask.as_raw();
        let aspect = vk::ImageAspectFlags::from_raw(aspects & aspects.wrapping_neg());
        let format = view.format.plane(aspect)?;
        let mut texture = Self {
            axes: match view.kind {
                Kind::TYPE_1D | Kind::TYPE_1D_ARRAY => 1,
                Kind::TYPE_3D => 3,
                _ => 2,
            },
            cube: matches!(view.kind, Kind::CUBE | Kind::CUBE_ARRAY),
            arrayed: matches!(view.kind, Kind::TYPE_1D_ARRAY | Kind::TYPE_2D_ARRAY | Kind::CUBE_ARRAY),
            ..Self::without_levels(format, view.swizzle)
        };
        let memory = held.get();
        let layers = range.base_array_layer..range.base_array_layer.checked_add(range.layer_count)?;
        for level in range.base_mip_level..range.base_mip_level.checked_add(range.level_count)? {
            let surface = match view.kind {
                Kind::TYPE_3D => layout.surface(memory, aspect, level),
                _ => layout.slices(memory, aspect, level, layers.clone()),
            };
            texture.push_level(memory, &surface?.reinterpret(format)?);
        }
        (texture.levels > 0 && !(texture.cube && range.layer_count < 6)).then_some(Self { memory: held, ..texture })
    }

    /// The whole texels that fit into the memory.
    pub fn buffer(held: HeldMemory, format: &'static Format) -> Self {
        let memory = held.get();
        let texels = memory.len().min(u32::MAX as usize) as u32 / format.bytes;
        let mut texture = Self { axes: 1, is_buffer: true, ..Self::without_levels(format, Default::default()) };
        if let Some(surface) = Surface::new(memory, format, [texels, 1, 1], 0, 0) {
            texture.push_level(memory, &surface);
        }
        Self { memory: held, ..texture }
    }

    fn without_levels(format: &'static Format, mapping: vk::ComponentMapping) -> Self {
        // Vulkan spec, "Component Substitution" and "Component Swizzle", as one step.
        let channel = |index: usize| match format.channels[index].bits {
            0 => Component::Constant(if index == 3 { format.one() } else { 0 }),
            _ => Component::Channel(index as u8),
        };
        let swizzle = std::array::from_fn(|index| match [mapping.r, mapping.g, mapping.b, mapping.a][index] {
            vk::ComponentSwizzle::ZERO => Component::Constant(0),
            vk::ComponentSwizzle::ONE => Component::Constant(format.one()),
            vk::ComponentSwizzle::R => channel(0),
            vk::ComponentSwizzle::G => channel(1),
            vk::ComponentSwizzle::B => channel(2),
            vk::ComponentSwizzle::A => channel(3),
            _ => channel(index),
        });
        Self { format: Some(format), swizzle, ..Self::EMPTY }
    }

    /// The surface is a part of `memory`.
    fn push_level(&mut self, memory: Memory, surface: &Surface) {
        let level = self.levels as usize;
        for (by_level, side) in self.extent.iter_mut().zip(surface.extent()) {
            by_level[level] = side;
        }
        self.start[level] = (surface.memory().as_ptr().addr() - memory.as_ptr().addr()) as u32;
        self.pitches[0][level] = surface.row_pitch() as u32;
        self.pitches[1][level] = surface.slice_pitch() as u32;
        self.samples = surface.samples();
        self.sample_pitch = surface.sample_pitch() as u32;
        self.levels += 1;
    }

    /// Whether this is a null descriptor.
    pub fn is_null(&self) -> bool {
        self.format.is_none()
    }

    /// The format in which texels are read, unless this is a null descriptor.
    pub fn format(&self) -> Option<&'static Format> {
        self.format
    }

    /// The number of levels.
    pub fn levels(&self) -> u32 {
        self.levels
    }

    /// The number of samples in a texel.
    pub fn samples(&self) -> u32 {
        self.samples
    }

    /// The size of a level along each axis, followed by the number of layers or cubes. Zero if there is no such level.
    pub fn size(&self, level: u32) -> [u32; 3] {
        let [width, height, slices] = self.extent(level);
        match self.axes {
            1 => [width, slices, 0],
            _ => [width, height, if self.cube { slices / 6 } else { slices }],
        }
    }

    /// The bytes of a texel, unless it is outside or compressed.
    #[inline]
    pub(crate) fn texel(&self, coords: [u32; 3], level: u32, sample: u32) -> Option<Memory<'_>> {
        let bytes = self.format.filter(|format| !format.is_compressed())?.bytes;
        let [x, y, slice] = self.by_axis(coords, 0);
        let [width, height, slices] = self.extent(level);
        if x >= width || y >= height || slice >= slices || sample >= self.samples {
            return None;
        }
        let [start, row_pitch, slice_pitch] =
            [&self.start, &self.pitches[0], &self.pitches[1]].map(|it| it[level as usize]);
        let offset = start + x * bytes + y * row_pitch + slice * slice_pitch + sample * self.sample_pitch;
        self.memory().slice(offset as usize, bytes as usize)
    }

    /// The texel for an atomic operation, unless it is outside or no aligned word.
    pub fn atomic_texel(&self, coords: [u32; 3], sample: u32) -> Option<&AtomicU32> {
        let word = self.texel(coords, 0, sample).filter(|texel| texel.len() == 4)?.as_ptr().cast::<u32>();
        // SAFETY: the word is aligned and inside memory that this texture keeps alive.
        word.is_aligned().then(|| unsafe { AtomicU32::from_ptr(word) })
    }

    #[inline(always)]
    pub(crate) fn memory(&self) -> Memory<'_> {
        self.memory.get()
    }

    pub(super) fn extent(&self, level: u32) -> [u32; 3] {
        self.extent.each_ref().map(|by_level| by_level.get(level as usize).copied().unwrap_or(0))
    }

    /// Where a texel, or its block, lies in the memory, unless it is outside.
    pub(super) fn texel_offset(&self, position: [u32; 3], level: u32, sample: u32) -> Option<usize> {
        let format = self.format?;
        let extent = self.extent(level);
        if sample >= self.samples || (0..3).any(|axis| position[axis] >= extent[axis]) {
            return None;
        }
        let [x, y, slice] = position;
        let [row_pitch, slice_pitch] = self.pitches.each_ref().map(|pitches| pitches[level as usize]);
        let in_slice =
            x / format.block[0] * format.bytes + y / format.block[1] * row_pitch + sample * self.sample_pitch;
        Some((self.start[level as usize] + slice * slice_pitch + in_slice) as usize)
    }

    /// A level in which the rows of each sample follow those of the last.
    pub(super) fn rows(&self, level: u32) -> Option<Surface<'_>> {
        let [width, height, slices] = self.extent(level);
        let [row_pitch, slice_pitch] = self.pitches.each_ref().map(|pitches| pitches[level as usize] as usize);
        let memory = self.memory().get(self.start[level as usize] as usize..self.memory().len())?;
        Surface::new(memory, self.format?, [width, height * self.samples, slices], row_pitch, slice_pitch)
    }

    /// Orders a shader's integer coordinates as column, row and slice.
    #[inline(always)]
    pub(super) fn by_axis<T>(&self, [first, second, third]: [T; 3], zero: T) -> [T; 3] {
        if self.axes == 1 { [first, zero, second] } else { [first, second, third] }
    }

    /// A lane whose level the view lacks gets another level or an empty one.
    #[inline(always)]
    pub(super) fn level<S: Simd>(&self, levels: u32x16<S>) -> Level<S> {
        let [width, height, slices] = &self.extent;
        Level {
            extent: [pick(width, levels), pick(height, levels), pick(slices, levels)],
            start: pick(&self.start, levels),
            pitches: [pick(&self.pitches[0], levels), pick(&self.pitches[1], levels)],
        }
    }

    pub(super) fn source(&self, component: u32) -> Component {
        self.swizzle[component as usize % 4]
    }

    #[inline(always)]
    pub(super) fn swizzled<S: Simd>(&self, texel: Vectors<S>) -> Vectors<S> {
        let [red, green, blue, alpha] = self.swizzle;
        [red.of(&texel), green.of(&texel), blue.of(&texel), alpha.of(&texel)]
    }
}

impl Component {
    #[inline(always)]
    pub(super) fn of<S: Simd>(self, texel: &Vectors<S>) -> u32x16<S> {
        match self {
            Self::Channel(index) => texel[usize::from(index) % 4],
            Self::Constant(value) => u32x16::splat(texel[0].simd, value),
        }
    }
}

#[inline(always)]
fn pick<S: Simd>(by_level: &ByLevel, levels: u32x16<S>) -> u32x16<S> {
    lanes::permute(u32x16::load_array_ref(levels.simd, by_level), levels)
}

impl<S: Simd> Level<S> {
    #[inline(always)]
    pub fn contains(&self, [x, y, slice]: [u32x16<S>; 3]) -> mask32x16<S> {
        x.simd_lt(self.extent[0]) & y.simd_lt(self.extent[1]) & slice.simd_lt(self.extent[2])
    }

    /// Where the texels, or blocks, of an image with `bytes` for each lie in its memory.
    #[inline(always)]
    pub fn offsets(&self, [x, y, slice]: [u32x16<S>; 3], bytes: u32) -> u32x16<S> {
        self.start + x * bytes + y * self.pitches[0] + slice * self.pitches[1]
    }

    /// Reads texels. Inactive lanes get the value of zero bytes.
    #[inline(always)]
    pub fn load(
        &self,
        format: &Format,
        memory: Memory,
        [mut x, mut y, slice]: [u32x16<S>; 3],
        active: mask32x16<S>,
    ) -> Vectors<S> {
        let mut in_block = x;
        if format.is_compressed() {
            let column = lanes::divide(x, format.block[0]);
            let row = lanes::divide(y, format.block[1]);
            x = column.0;
            y = row.0;
            in_block = row.1 * format.block[0] + column.1;
        }
        format.load(memory, self.offsets([x, y, slice], format.bytes), in_block, active)
    }
}
