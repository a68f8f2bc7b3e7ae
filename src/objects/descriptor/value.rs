//! One descriptor: as a set stores it, and with its references followed.

use super::{DescriptorType, LayoutBinding};
use crate::handle::{Entry, ObjectBase};
use crate::objects::buffer::Buffer;
use crate::objects::directory::{ObjectRef, Visit};
use crate::objects::image::{BufferView, ImageView, Sampler};
use ash::vk;
use std::ops::Range;

/// It keeps nothing alive, so writing one, copying one and resetting a pool count no references.
#[derive(Clone, Copy, Default)]
pub enum Descriptor {
    #[default]
    Unwritten,
    Null,
    Sampler(ObjectRef),
    Image {
        view: ObjectRef,
        layout: vk::ImageLayout,
    },
    Combined {
        view: ObjectRef,
        layout: vk::ImageLayout,
        sampler: ObjectRef,
    },
    Texels(ObjectRef),
    Buffer {
        buffer: ObjectRef,
        offset: u64,
        range: u64,
        /// The largest dynamic offset that keeps the range inside the buffer.
        slack: u32,
    },
}

/// What a descriptor that shaders may use leads to.
#[derive(Clone, Copy)]
pub enum Referent<'a> {
    Null,
    Sampler(&'a Sampler),
    Image(ImageInLayout<'a>),
    Texels(&'a BufferView),
    Buffer(BufferWindow<'a>),
    /// The bytes are with the contents of the set.
    Inline,
}

#[derive(Clone, Copy)]
pub struct ImageInLayout<'a> {
    pub view: &'a ImageView,
    pub layout: vk::ImageLayout,
    pub sampler: Option<&'a Sampler>,
}

#[derive(Clone, Copy)]
pub struct BufferWindow<'a> {
    pub buffer: &'a Buffer,
    pub offset: u64,
    /// May be `WHOLE_SIZE`.
    pub range: u64,
}

/// Why shaders may not use a descriptor.
#[derive(Clone, Copy)]
pub enum DescriptorFlaw<'a> {
    Unwritten,
    Stale(ObjectRef),
    /// The image or buffer of a view, or the memory of either.
    Lost(&'a ObjectBase),
}

/// When an object counts as gone.
#[derive(Clone, Copy)]
pub enum Viewpoint {
    /// For the application: once it is destroyed.
    Recording,
    /// For submitted work: once it is reclaimed.
    Execution,
}

impl Descriptor {
    /// Follows the descriptor at this element of the binding.
    #[inline]
    pub fn follow<'a>(
        self,
        visit: &'a Visit,
        binding: &'a LayoutBinding,
        element: u32,
        viewpoint: Viewpoint,
    ) -> Result<Referent<'a>, DescriptorFlaw<'a>> {
        let immutable = binding.immutable_samplers.get(element as usize).map(|sampler| &**sampler);
        let sampler = |own| immutable.map_or_else(|| visit.get(own).ok_or(DescriptorFlaw::Stale(own)), Ok);
        let image = |view, layout, sampler| {
            Ok(Referent::Image(ImageInLayout {
                view: visit.get(view).ok_or(DescriptorFlaw::Stale(view))?,
                layout,
                sampler,
            }))
        };
        let referent = match self {
            Self::Unwritten if binding.is_inline() => Referent::Inline,
            Self::Unwritten if binding.kind == DescriptorType::Sampler => {
                return immutable.map(Referent::Sampler).ok_or(DescriptorFlaw::Unwritten);
            }
            Self::Unwritten => return Err(DescriptorFlaw::Unwritten),
            Self::Null => Referent::Null,
            Self::Sampler(own) => Referent::Sampler(sampler(own)?),
            Self::Image { view, layout } => image(view, layout, None)?,
            Self::Combined { view, layout, sampler: own } => image(view, layout, Some(sampler(own)?))?,
            Self::Texels(view) => Referent::Texels(visit.get(view).ok_or(DescriptorFlaw::Stale(view))?),
            Self::Buffer { buffer, offset, range, .. } => Referent::Buffer(BufferWindow {
                buffer: visit.get(buffer).ok_or(DescriptorFlaw::Stale(buffer))?,
                offset,
                range,
            }),
        };
        let is_gone = |part: &&ObjectBase| match viewpoint {
            Viewpoint::Recording => part.is_destroyed(),
            Viewpoint::Execution => part.is_reclaimed(),
        };
        referent
            .parts()
            .into_iter()
            .flatten()
            .find(is_gone)
            .map_or(Ok(referent), |part| Err(DescriptorFlaw::Lost(part)))
    }

    /// What holds the bytes that it leads to.
    pub fn buffer_or_image(self, visit: &Visit) -> Option<&ObjectBase> {
        match self {
            Self::Image { view, .. } | Self::Combined { view, .. } => Some(&visit.get::<ImageView>(view)?.image.base),
            Self::Texels(view) => Some(&visit.get::<BufferView>(view)?.buffer.base),
            Self::Buffer { buffer, .. } => Some(&visit.get::<Buffer>(buffer)?.base),
            Self::Unwritten | Self::Null | Self::Sampler(_) => None,
        }
    }

    /// The objects that it names itself, as far as they are there.
    pub fn entries(self, visit: &Visit) -> impl Iterator<Item = &Entry> {
        let references = match self {
            Self::Unwritten | Self::Null => [None, None],
            Self::Sampler(only) | Self::Texels(only) => [Some(only), None],
            Self::Image { view: only, .. } | Self::Buffer { buffer: only, .. } => [Some(only), None],
            Self::Combined { view, sampler, .. } => [Some(view), Some(sampler)],
        };
        references.into_iter().flatten().filter_map(|reference| visit.entry(reference))
    }
}

impl<'a> Referent<'a> {
    /// The buffer, buffer view or image view.
    pub fn resource(self) -> Option<&'a ObjectBase> {
        match self {
            Self::Image(image) => Some(&image.view.base),
            Self::Texels(view) => Some(&view.base),
            Self::Buffer(window) => Some(&window.buffer.base),
            Self::Null | Self::Sampler(_) | Self::Inline => None,
        }
    }

    /// All that it needs: a view, a resource, its memory and a sampler.
    #[inline]
    fn parts(self) -> [Option<&'a ObjectBase>; 4] {
        let memory = |binding: Option<&'a crate::memory::MemoryBinding>| binding.map(|binding| &binding.memory.base);
        match self {
            Self::Null | Self::Inline => [None; 4],
            Self::Sampler(sampler) => [None, None, None, Some(&sampler.base)],
            Self::Image(ImageInLayout { view, sampler, .. }) => {
                [Some(&view.base), Some(&view.image.base), memory(view.image.binding.get()), sampler.map(|it| &it.base)]
            }
            Self::Texels(view) => [Some(&view.base), Some(&view.buffer.base), memory(view.buffer.binding.get()), None],
            Self::Buffer(BufferWindow { buffer, .. }) => [None, Some(&buffer.base), memory(buffer.binding.get()), None],
        }
    }
}

impl DescriptorFlaw<'_> {
    /// As the end of a sentence.
    pub fn describe(self, visit: &Visit) -> String {
        match self {
            Self::Unwritten => "has never been written".into(),
            Self::Stale(reference) => format!("refers to {}, which has been destroyed", visit.former(reference)),
            Self::Lost(part) => format!("refers to {part}, which has been destroyed"),
        }
    }
}

impl BufferWindow<'_> {
    /// The bytes that shaders see, cut off at the end of the buffer.
    pub fn visible(&self, dynamic_offset: u32) -> Range<u64> {
        let total = self.buffer.size;
        let size = if self.range == vk::WHOLE_SIZE { total.saturating_sub(self.offset) } else { self.range };
        let start = self.offset.saturating_add(dynamic_offset.into());
        start.min(total)..start.saturating_add(size).min(total)
    }
}
