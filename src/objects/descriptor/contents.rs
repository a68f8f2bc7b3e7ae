//! The descriptors in a set.

use super::{Binding, Run, SetLayout};
use crate::handle::{Object, ObjectBase, expose};
use crate::objects::buffer::Buffer;
use crate::objects::image::{BufferView, ImageView, Sampler};
use ash::vk;
use mofette_shader::texture::Texture;
use std::ops::Range;
use std::sync::Arc;

const PAGE_SLOTS: usize = 256;

/// Nothing until one of its descriptors is written.
type Page = Option<Arc<[Descriptor]>>;

/// Copies share their pages until one is written, so running work keeps an unchanging view for
/// little, and a huge array costs only the pages in use.
#[derive(Clone)]
pub struct Contents {
    slots: usize,
    first_page: Page,
    later_pages: Option<Arc<Vec<Page>>>,
}

/// The emptied first pages of a pool's former sets, by length. Without them, each reset would give
/// memory back to the system that the next sets have to fault in again.
#[derive(Default)]
pub struct SparePages {
    by_length: Vec<Vec<Arc<[Descriptor]>>>,
    slots: usize,
}

/// It keeps its resources alive.
#[derive(Clone, Default)]
pub enum Descriptor {
    #[default]
    Unwritten,
    Null,
    Sampler(Arc<Sampler>),
    Image(ImageInLayout),
    Texels(Arc<BufferView>, Arc<Texture>),
    Buffer(BufferRange),
    Inline(Box<[u8]>),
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
    pub offset: u64,
    /// May be `WHOLE_SIZE`.
    pub range: u64,
}

impl Contents {
    pub fn new(layout: &SetLayout, variable_count: u32) -> Self {
        Self { slots: layout.slots(variable_count), first_page: None, later_pages: None }
    }

    pub fn get(&self, slot: usize) -> &Descriptor {
        let page = match slot / PAGE_SLOTS {
            0 => Some(&self.first_page),
            number => self.later_pages.as_ref().and_then(|pages| pages.get(number - 1)),
        };
        page.and_then(|page| page.as_ref()?.get(slot % PAGE_SLOTS)).unwrap_or(const { &Descriptor::Unwritten })
    }

    /// The descriptors from a slot to the end of its page.
    fn rest_of_page(&mut self, slot: usize) -> &mut [Descriptor] {
        let (number, index) = (slot / PAGE_SLOTS, slot % PAGE_SLOTS);
        let page = if number == 0 {
            &mut self.first_page
        } else {
            let pages = Arc::make_mut(self.later_pages.get_or_insert_default());
            pages.resize(pages.len().max(number), None);
            &mut pages[number - 1]
        };
        let length = PAGE_SLOTS.min(self.slots - number * PAGE_SLOTS);
        &mut Arc::make_mut(page.get_or_insert_with(|| (0..length).map(|_| Descriptor::Unwritten).collect()))[index..]
    }

    /// Swaps the elements of the runs with `descriptors`, which has one for each.
    pub fn swap(&mut self, runs: &[Run], mut descriptors: &mut [Descriptor]) {
        for Run { binding, elements } in runs {
            let (mut slot, end) = (binding.slot(elements.start), binding.slot(elements.end));
            while slot < end {
                let page = self.rest_of_page(slot);
                let count = page.len().min(end - slot);
                let (part, rest) = descriptors.split_at_mut(count);
                page[..count].swap_with_slice(part);
                (slot, descriptors) = (slot + count, rest);
            }
        }
    }

    /// Stores one byte for each element of runs in inline uniform blocks.
    pub fn store_bytes(&mut self, runs: &[Run], mut bytes: &[u8]) {
        for Run { binding, elements } in runs {
            let (part, rest) = bytes.split_at(elements.len());
            let mut block = self.inline_block(binding);
            block[elements.start as usize..elements.end as usize].copy_from_slice(part);
            (self.rest_of_page(binding.first_slot)[0], bytes) = (Descriptor::Inline(block), rest);
        }
    }

    /// The first page, emptied, unless a copy shares it.
    pub fn take_spare_page(&mut self) -> Option<Arc<[Descriptor]>> {
        let mut page = self.first_page.take()?;
        Arc::get_mut(&mut page)?.fill_with(Descriptor::default);
        Some(page)
    }

    pub fn inline_block(&self, binding: &Binding) -> Box<[u8]> {
        match self.get(binding.first_slot) {
            Descriptor::Inline(block) => block.clone(),
            _ => vec![0; binding.count as usize].into(),
        }
    }
}

impl SparePages {
    /// Gives new contents their first page, if there is one of that length.
    pub fn furnish(&mut self, contents: &mut Contents) {
        contents.first_page = self.by_length.get_mut(contents.slots.min(PAGE_SLOTS)).and_then(Vec::pop);
        self.slots -= contents.first_page.as_ref().map_or(0, |page| page.len());
    }

    /// Takes a page from [`Contents::take_spare_page`], unless that makes more than `most_slots`.
    pub fn keep(&mut self, page: Arc<[Descriptor]>, most_slots: usize) {
        if self.slots + page.len() <= most_slots {
            self.slots += page.len();
            self.by_length.resize_with(self.by_length.len().max(page.len() + 1), Vec::new);
            self.by_length[page.len()].push(page);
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

    /// What holds the bytes that it leads to.
    pub fn buffer_or_image(&self) -> Option<&ObjectBase> {
        match self {
            Self::Image(image) => Some(&image.view.image.base),
            Self::Texels(view, _) => Some(&view.buffer.base),
            Self::Buffer(range) => Some(&range.buffer.base),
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
