//! The descriptors in a set.

use super::{Binding, Run};
use crate::buffer::Buffer;
use crate::image::{BufferView, ImageView, Sampler};
use crate::object::{Object, ObjectBase, expose};
use ash::vk;
use mofette_format::Memory;
use mofette_shader::texture::Texture;
use smallvec::SmallVec;
use std::ops::Range;
use std::sync::Arc;

const PAGE_SLOTS: usize = 256;

/// Copies share their pages until one is written, so running work keeps an unchanging view for
/// little, and a huge array costs only the pages in use.
#[derive(Clone, Default)]
pub struct Contents {
    pages: SmallVec<[Arc<Vec<Descriptor>>; 1]>,
}

/// It keeps its resources alive, and has their bytes at hand for the threads that run shaders.
#[derive(Clone, Default)]
pub enum Descriptor {
    #[default]
    Unwritten,
    Null,
    Sampler(Arc<Sampler>),
    Image(ImageInLayout),
    Texels(Arc<BufferView>, Arc<Texture>),
    Buffer(BufferRange),
    Inline(Vec<u8>),
}

#[derive(Clone)]
pub struct ImageInLayout {
    pub view: Arc<ImageView>,
    pub texture: Arc<Texture>,
    pub layout: vk::ImageLayout,
    pub sampler: Option<Arc<Sampler>>,
}

#[derive(Clone)]
pub struct BufferRange {
    pub buffer: Arc<Buffer>,
    /// Of the whole buffer.
    pub bytes: Memory,
    pub offset: u64,
    /// May be `WHOLE_SIZE`.
    pub range: u64,
}

impl Contents {
    pub fn get(&self, slot: usize) -> &Descriptor {
        let page = self.pages.get(slot / PAGE_SLOTS);
        page.and_then(|page| page.get(slot % PAGE_SLOTS)).unwrap_or(const { &Descriptor::Unwritten })
    }

    pub fn get_mut(&mut self, slot: usize) -> &mut Descriptor {
        let (page, index) = (slot / PAGE_SLOTS, slot % PAGE_SLOTS);
        if self.pages.len() <= page {
            self.pages.resize(page + 1, Arc::default());
        }
        let page = Arc::make_mut(&mut self.pages[page]);
        if page.len() <= index {
            page.resize(index + 1, Descriptor::Unwritten);
        }
        &mut page[index]
    }

    /// Stores one descriptor for each element of the runs.
    pub fn store(&mut self, runs: &[Run], descriptors: impl IntoIterator<Item = Descriptor>) {
        let slots = runs.iter().flat_map(|run| run.elements.clone().map(|element| run.binding.slot(element)));
        slots.zip(descriptors).for_each(|(slot, descriptor)| *self.get_mut(slot) = descriptor);
    }

    /// Stores one byte for each element of runs in inline uniform blocks.
    pub fn store_bytes(&mut self, runs: &[Run], mut bytes: &[u8]) {
        for Run { binding, elements } in runs {
            let (part, rest) = bytes.split_at(elements.len());
            let mut block = self.inline_block(binding);
            block[elements.start as usize..elements.end as usize].copy_from_slice(part);
            (*self.get_mut(binding.first_slot), bytes) = (Descriptor::Inline(block), rest);
        }
    }

    pub fn inline_block(&self, binding: &Binding) -> Vec<u8> {
        match self.get(binding.first_slot) {
            Descriptor::Inline(block) => block.clone(),
            _ => vec![0; binding.count as usize],
        }
    }
}

impl Descriptor {
    /// The buffer, buffer view or image view.
    pub fn resource(&self) -> Option<&dyn Object> {
        match self {
            Self::Image(image) => Some(&*image.view),
            Self::Texels(view, _) => Some(&**view),
            Self::Buffer(range) => Some(&*range.buffer),
            _ => None,
        }
    }

    pub fn shared_resource(&self) -> Option<Arc<dyn Object>> {
        match self {
            Self::Image(image) => Some(image.view.clone()),
            Self::Texels(view, _) => Some(view.clone()),
            Self::Buffer(range) => Some(range.buffer.clone()),
            _ => None,
        }
    }

    /// For a descriptor that is put where recordings do not look.
    pub fn expose(&self) {
        self.resource().into_iter().for_each(expose);
        self.own_sampler().into_iter().for_each(|sampler| expose(&**sampler));
    }

    /// The sampler that applies at this element of the binding.
    pub fn sampler<'a>(&'a self, binding: &'a Binding, element: u32) -> Option<&'a Arc<Sampler>> {
        binding.immutable_samplers.get(element as usize).or(self.own_sampler())
    }

    fn own_sampler(&self) -> Option<&Arc<Sampler>> {
        match self {
            Self::Sampler(sampler) => Some(sampler),
            Self::Image(image) => image.sampler.as_ref(),
            _ => None,
        }
    }

    /// Something that it refers to and that has been destroyed.
    pub fn destroyed_part(&self) -> Option<&ObjectBase> {
        let (view, resource, binding, sampler) = match self {
            Self::Sampler(sampler) => (None, &sampler.base, None, None),
            Self::Image(ImageInLayout { view, sampler, .. }) => {
                (Some(&view.base), &view.image.base, view.image.binding.get(), sampler.as_ref())
            }
            Self::Texels(view, _) => (Some(&view.base), &view.buffer.base, view.buffer.binding.get(), None),
            Self::Buffer(range) => (None, &range.buffer.base, range.buffer.binding.get(), None),
            Self::Unwritten | Self::Null | Self::Inline(_) => return None,
        };
        let parts = [view, Some(resource), binding.map(|it| &it.memory.base), sampler.map(|it| &it.base)];
        parts.into_iter().flatten().find(|part| part.is_destroyed())
    }

    /// Whether a shader may use it in this binding.
    pub fn is_valid(&self, binding: &Binding) -> bool {
        match self {
            Self::Unwritten if binding.kind == vk::DescriptorType::SAMPLER => !binding.immutable_samplers.is_empty(),
            Self::Unwritten => binding.is_inline(),
            _ => self.destroyed_part().is_none(),
        }
    }

    /// Why it is not valid, as the end of a sentence.
    pub fn flaw(&self) -> String {
        match self.destroyed_part() {
            Some(part) => format!("refers to {part}, which has been destroyed"),
            None => "has never been written".into(),
        }
    }
}

impl BufferRange {
    pub fn size(&self) -> u64 {
        if self.range == vk::WHOLE_SIZE { self.buffer.size.saturating_sub(self.offset) } else { self.range }
    }

    /// The bytes that shaders see, cut off at the end of the buffer.
    pub fn visible(&self, dynamic_offset: u32) -> Range<u64> {
        let start = self.offset.saturating_add(dynamic_offset.into());
        start.min(self.buffer.size)..start.saturating_add(self.size()).min(self.buffer.size)
    }
}
