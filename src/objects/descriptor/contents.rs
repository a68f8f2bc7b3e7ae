//! The descriptors in a set.

use super::{Descriptor, LayoutBinding, Run, SetLayout};
use std::collections::BTreeMap;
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
    rare: Option<Arc<RareContents>>,
}

/// Apart, as most sets have neither.
#[derive(Clone, Default)]
struct RareContents {
    later_pages: Vec<Page>,
    /// By the slot of their binding.
    inline_blocks: BTreeMap<usize, Arc<[u8]>>,
}

/// The emptied first pages of a pool's former sets, by length. Without them, each reset would give
/// memory back to the system that the next sets have to fault in again.
#[derive(Default)]
pub struct SparePages {
    by_length: Vec<Vec<Arc<[Descriptor]>>>,
    slots: usize,
}

impl Contents {
    pub fn new(layout: &SetLayout, variable_count: u32) -> Self {
        Self { slots: layout.slots(variable_count), first_page: None, rare: None }
    }

    pub fn get(&self, slot: usize) -> Descriptor {
        let page = match slot / PAGE_SLOTS {
            0 => Some(&self.first_page),
            number => self.rare.as_ref().and_then(|rare| rare.later_pages.get(number - 1)),
        };
        page.and_then(|page| page.as_ref()?.get(slot % PAGE_SLOTS)).copied().unwrap_or_default()
    }

    /// The descriptors from a slot to the end of its page.
    fn rest_of_page(&mut self, slot: usize) -> &mut [Descriptor] {
        let number = slot / PAGE_SLOTS;
        let index = slot % PAGE_SLOTS;
        let page = if number == 0 {
            &mut self.first_page
        } else {
            let pages = &mut Arc::make_mut(self.rare.get_or_insert_default()).later_pages;
            pages.resize(pages.len().max(number), None);
            &mut pages[number - 1]
        };
        let length = PAGE_SLOTS.min(self.slots - number * PAGE_SLOTS);
        &mut Arc::make_mut(page.get_or_insert_with(|| (0..length).map(|_| Descriptor::Unwritten).collect()))[index..]
    }

    /// `descriptors` has one for each element of the runs.
    pub fn store(&mut self, runs: &[Run], mut descriptors: &[Descriptor]) {
        for Run { binding, elements } in runs {
            let mut slot = binding.slot(elements.start);
            let end = binding.slot(elements.end);
            while slot < end {
                let page = self.rest_of_page(slot);
                let count = page.len().min(end - slot);
                page[..count].copy_from_slice(&descriptors[..count]);
                descriptors = &descriptors[count..];
                slot += count;
            }
        }
    }

    /// Stores one byte for each element of runs in inline uniform blocks.
    pub fn store_bytes(&mut self, runs: &[Run], mut bytes: &[u8]) {
        let blocks = &mut Arc::make_mut(self.rare.get_or_insert_default()).inline_blocks;
        for Run { binding, elements } in runs {
            let (part, rest) = bytes.split_at(elements.len());
            let block = blocks.entry(binding.first_slot).or_insert_with(|| vec![0; binding.count as usize].into());
            Arc::make_mut(block)[elements.start as usize..elements.end as usize].copy_from_slice(part);
            bytes = rest;
        }
    }

    /// The first page, emptied, unless a copy shares it.
    pub fn take_spare_page(&mut self) -> Option<Arc<[Descriptor]>> {
        let mut page = self.first_page.take()?;
        Arc::get_mut(&mut page)?.fill(Descriptor::Unwritten);
        Some(page)
    }

    /// `None` until it is written.
    pub fn inline_block(&self, binding: &LayoutBinding) -> Option<&[u8]> {
        self.rare.as_ref()?.inline_blocks.get(&binding.first_slot).map(Arc::as_ref)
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
