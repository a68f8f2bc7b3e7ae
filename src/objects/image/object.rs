//! `VkImage`.
//!
//! An image exists only if its texels fit [`Layout::MAX_BYTES`]. Its bytes are reached through its binding, which fails
//! once the memory has been freed.

use super::Presentable;
use super::layouts::{Mismatch, RealLayouts};
use crate::handle::{Allocator, Object, ObjectBase, ResourceShape, Typed};
use crate::memory::{Access, HOST_POINTER_TYPES, MemoryBinding, ObjectStore};
use crate::objects::ownership::Releases;
use crate::report::{Ensured, Reporter, Result};
use ash::vk::{self, ImageAspectFlags as Aspects};
use mofette_format::{Format, HeldMemory, Layout, Memory, Shape, Surface};
use mofette_profile::Profile;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// What an image is created with.
#[derive(Clone)]
pub struct ImageInfo {
    pub kind: vk::ImageType,
    pub shape: Shape,
    pub tiling: vk::ImageTiling,
    pub usage: vk::ImageUsageFlags,
    pub stencil_usage: Option<vk::ImageUsageFlags>,
    pub flags: vk::ImageCreateFlags,
    pub view_formats: Vec<vk::Format>,
    pub is_concurrent: bool,
    pub external_types: vk::ExternalMemoryHandleTypeFlags,
    pub initial_layout: vk::ImageLayout,
}

pub struct Image {
    pub base: ObjectBase,
    pub info: ImageInfo,
    pub layout: Layout,
    pub requirements: vk::MemoryRequirements,
    pub binding: OnceLock<MemoryBinding>,
    /// It belongs to a swapchain.
    pub owned: bool,
    pub presentable: Presentable,
    pub releases: Releases,
    layouts: RealLayouts,
}

/// Some levels and layers of some aspects.
#[derive(Clone)]
pub struct Subresources {
    pub aspects: Aspects,
    pub levels: Range<u32>,
    pub layers: Range<u32>,
}

object!(Image, vk::Image);

impl ImageInfo {
    /// A 2D image with optimal tiling, one level and one layer.
    pub fn plain(format: &'static Format, [width, height]: [u32; 2], usage: vk::ImageUsageFlags) -> Self {
        Self {
            kind: vk::ImageType::TYPE_2D,
            shape: Shape { format, extent: [width, height, 1], levels: 1, layers: 1, samples: 1 },
            tiling: vk::ImageTiling::OPTIMAL,
            usage,
            stencil_usage: None,
            flags: vk::ImageCreateFlags::empty(),
            view_formats: Vec::new(),
            is_concurrent: false,
            external_types: vk::ExternalMemoryHandleTypeFlags::empty(),
            initial_layout: vk::ImageLayout::UNDEFINED,
        }
    }

    /// What an image of `size` bytes asks of its memory.
    pub fn requirements(&self, profile: &Profile, size: u64) -> vk::MemoryRequirements {
        let is_linear = self.tiling == vk::ImageTiling::LINEAR;
        let is_transient = self.usage.contains(vk::ImageUsageFlags::TRANSIENT_ATTACHMENT);
        let as_linear = mofette_profile::Resource::LinearImage { is_transient };
        let as_optimal = mofette_profile::Resource::OptimalImage { format: self.shape.format.vk, is_transient };
        let mut memory_type_bits = profile.memory_types_for(if is_linear { as_linear } else { as_optimal });
        if self.external_types.intersects(HOST_POINTER_TYPES) {
            memory_type_bits |= profile.memory_types_for(as_linear);
        }
        let alignment = if is_linear { profile.alignments.linear_image } else { profile.alignments.optimal_image };
        vk::MemoryRequirements { size: size.next_multiple_of(alignment), alignment, memory_type_bits }
    }
}

impl Image {
    pub fn create(
        reporter: &Reporter,
        store: &ObjectStore,
        profile: &Profile,
        info: ImageInfo,
        allocator: Option<Allocator>,
        owned: bool,
    ) -> Result<Arc<Self>> {
        let layout = Layout::new(info.shape);
        rules! { reporter, [], [];
            warn "MOFETTE-image-too-large" if layout.is_none()
                => "the image needs more than {} bytes, the maxResourceSize of every format", Layout::MAX_BYTES;
        }
        let layout = layout.ok_or(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?;
        let requirements = info.requirements(profile, layout.size());
        if !owned {
            store.faults.new_resource(reporter, Self::KIND, requirements.size)?;
        }
        let layouts = RealLayouts::new(&info);
        store.create(reporter, allocator, |base| {
            Ok(Self {
                base,
                info,
                layout,
                requirements,
                binding: OnceLock::new(),
                owned,
                presentable: Presentable::default(),
                releases: Releases::default(),
                layouts,
            })
        })
    }

    pub fn format(&self) -> &'static Format {
        self.info.shape.format
    }

    pub fn is_3d(&self) -> bool {
        self.info.kind == vk::ImageType::TYPE_3D
    }

    /// Whether the image has memory, and that has not been freed.
    pub fn is_bound(&self) -> bool {
        self.binding.get().is_some_and(|binding| !binding.memory.base.is_destroyed())
    }

    /// The usage that all of these aspects have.
    pub fn usage(&self, aspects: Aspects) -> vk::ImageUsageFlags {
        match self.info.stencil_usage {
            Some(stencil) if aspects == Aspects::STENCIL => stencil,
            Some(stencil) if aspects.contains(Aspects::STENCIL) => stencil & self.info.usage,
            _ => self.info.usage,
        }
    }

    pub fn whole(&self) -> Subresources {
        Subresources {
            aspects: self.format().aspects,
            levels: 0..self.info.shape.levels,
            layers: 0..self.info.shape.layers,
        }
    }

    /// Some layers, or depth slices, of one level, for a command that is executing.
    pub fn surface(
        &self,
        reporter: &Reporter,
        aspect: Aspects,
        level: u32,
        slices: Range<u32>,
        access: Access,
    ) -> Result<Surface<'_>> {
        let memory = self.access_slices(reporter, aspect, level, &slices, access)?;
        self.layout.slices(memory, aspect, level, slices).ensured()
    }

    /// All bytes of the image, for a command that accesses some slices of one level.
    pub(super) fn access_slices(
        &self,
        reporter: &Reporter,
        aspect: Aspects,
        level: u32,
        slices: &Range<u32>,
        access: Access,
    ) -> Result<Memory<'_>> {
        let place = self.layout.level(aspect, level).ensured()?;
        let [start, end] = [slices.start, slices.end].map(|slice| place.offset + u64::from(slice) * place.slice_pitch);
        self.memory(reporter, start..end, access)
    }

    /// All bytes of the image, for a command that accesses `used` of them.
    pub(super) fn memory(&self, reporter: &Reporter, used: Range<u64>, access: Access) -> Result<Memory<'_>> {
        let binding = self.binding.get().ensured()?;
        binding.access(reporter, &self.base, used, access)?;
        binding.bytes(self.layout.size())
    }

    /// All bytes of the image, to keep. Whoever uses them declares the access.
    pub(super) fn hold(&self) -> Result<HeldMemory> {
        self.binding.get().ensured()?.hold(0..self.layout.size())
    }

    /// The first of these subresources whose real layout is not `expected`. Any layout suits `UNDEFINED`.
    pub fn layout_mismatch(&self, range: &Subresources, expected: vk::ImageLayout) -> Option<Mismatch<'_>> {
        self.layouts.mismatch(self, range, expected)
    }

    pub fn set_layout(&self, range: &Subresources, layout: vk::ImageLayout) {
        self.layouts.set(self, range, Some(layout));
    }

    /// Lets any layout pass until the next transition, because someone else may change it.
    pub fn forget_layout(&self, range: &Subresources) {
        self.layouts.set(self, range, None);
    }

    /// The slices that make up some layers of a level. A 3D image has one layer, of all its slices.
    pub fn slices(&self, level: u32, layers: Range<u32>) -> Range<u32> {
        if self.is_3d() { 0..self.info.shape.level_extent(level)[2] } else { layers }
    }
}

impl Object for Image {
    fn is_owned(&self) -> bool {
        self.owned
    }

    fn resource(&self) -> Option<ResourceShape> {
        let Shape { format, extent, levels, layers, samples } = self.info.shape;
        Some(ResourceShape::Image(mofette_trace::Image {
            size: self.requirements.size,
            format: format!("{:?}", format.vk),
            extent,
            levels,
            layers,
            samples,
            usage: format!("{:?}", self.info.usage | self.info.stencil_usage.unwrap_or_default()),
        }))
    }

    fn memory_requirements(&self) -> Option<vk::MemoryRequirements> {
        Some(self.requirements)
    }

    fn dependencies(&self, visit: &mut dyn FnMut(Arc<dyn Object>)) {
        self.binding.get().into_iter().for_each(|binding| visit(binding.memory.clone()));
    }
}

impl Subresources {
    /// Resolves the counts that stand for the rest of `levels` and of `layers`.
    pub fn new(range: &vk::ImageSubresourceRange, levels: u32, layers: u32) -> Self {
        Self {
            aspects: range.aspect_mask,
            levels: counted(range.base_mip_level, range.level_count, levels),
            layers: counted(range.base_array_layer, range.layer_count, layers),
        }
    }

    pub fn only(&self, aspects: Aspects) -> Self {
        Self { aspects: self.aspects & aspects, ..self.clone() }
    }

    /// Each level of each aspect.
    pub fn planes(&self) -> impl Iterator<Item = (Aspects, u32)> {
        each_aspect(self.aspects).flat_map(|aspect| self.levels.clone().map(move |level| (aspect, level)))
    }
}

pub(super) fn counted(first: u32, count: u32, total: u32) -> Range<u32> {
    first..if count == vk::REMAINING_ARRAY_LAYERS { total } else { first.saturating_add(count) }
}

pub fn each_aspect(aspects: Aspects) -> impl Iterator<Item = Aspects> {
    [Aspects::COLOR, Aspects::DEPTH, Aspects::STENCIL].into_iter().filter(move |aspect| aspects.contains(*aspect))
}
