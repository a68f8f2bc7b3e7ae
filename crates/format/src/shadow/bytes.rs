//! The tags of a range of bytes. Offsets count from its start, and what lies past its end is defined and stays so.

use super::Tag;
use super::pages::{PAGE_WORDS, Pages, UNWRITTEN_WORD, WATCHED};
use crate::Memory;
use std::ops::Range;
use std::sync::Arc;

/// Bytes together with their shadow.
#[derive(Clone)]
pub struct Shadowed<'a> {
    pub(super) pages: Arc<Pages>,
    /// It keeps the allocation alive.
    memory: Memory<'a>,
    /// Where the bytes start in the allocation.
    pub(super) base: usize,
}

/// A byte that a search has found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UndefinedByte {
    /// Where it is.
    pub offset: usize,
    /// Where it came from, as a whole tag.
    pub origin: Tag,
}

/// A bit for each of the first `count` bytes.
#[inline(always)]
fn first_bytes(count: usize) -> u32 {
    (1 << count) - 1
}

impl<'a> Shadowed<'a> {
    pub(super) fn new(pages: Arc<Pages>, memory: Memory<'a>) -> Self {
        Self { base: memory.as_ptr().addr() - pages.start, pages, memory }
    }

    /// The bytes themselves.
    #[inline(always)]
    pub fn memory(&self) -> Memory<'a> {
        self.memory
    }

    /// Whether the host can map them.
    pub fn is_mappable(&self) -> bool {
        self.pages.is_mappable
    }

    /// The tag of a value of up to four bytes. The bytes that it lacks are defined.
    #[inline(always)]
    pub fn get(&self, offset: usize, bytes: usize) -> Tag {
        if self.memory.slice(offset, bytes).is_none() {
            return Tag::DEFINED;
        }
        let at = self.base + offset;
        let first = self.pages.get(at / 4);
        if bytes == 4 && at.is_multiple_of(4) {
            return first;
        }
        let second = if at % 4 + bytes > 4 { self.pages.get(at / 4 + 1) } else { Tag::DEFINED };
        let wanted = first_bytes(bytes) << (at % 4);
        let origin = if first.undefined_bytes() & wanted == 0 { second } else { first };
        origin.in_bytes(((first.undefined_bytes() | second.undefined_bytes() << 4) & wanted) >> (at % 4))
    }

    /// Sets the tag of a value of up to four bytes.
    #[inline(always)]
    pub fn set(&self, offset: usize, bytes: usize, tag: Tag) {
        if self.memory.slice(offset, bytes).is_none() {
            return;
        }
        let at = self.base + offset;
        if bytes == 4 && at.is_multiple_of(4) {
            return self.pages.set(at / 4, Tag::BYTES, tag);
        }
        let replaced = first_bytes(bytes) << (at % 4);
        let undefined = tag.undefined_bytes() << (at % 4);
        self.pages.set(at / 4, replaced & Tag::BYTES, tag.in_bytes(undefined));
        if replaced > Tag::BYTES {
            self.pages.set(at / 4 + 1, replaced >> 4, tag.in_bytes(undefined >> 4));
        }
    }

    /// Gives all bytes of a range the same origin, or makes them defined.
    pub fn fill(&self, range: Range<usize>, tag: Tag) {
        let Range { start, end } = self.clipped(range);
        let words = self.whole_words(start..end);
        let head_end = (4 * words.start - self.base).min(end);
        let tail_start = (4 * words.end - self.base).min(end);
        for edge in [start..head_end, tail_start..end].into_iter().filter(|edge| !edge.is_empty()) {
            self.set(edge.start, edge.len(), tag.whole());
        }
        self.pages.fill(words, tag.whole().0);
    }

    /// Overwrites the whole words of a range with a pattern. They have the tag until the host writes something else.
    pub fn watch(&self, range: Range<usize>, tag: Tag) {
        let words = self.whole_words(self.clipped(range));
        let pattern = [UNWRITTEN_WORD.to_ne_bytes(); PAGE_WORDS];
        for first in words.clone().step_by(PAGE_WORDS) {
            self.memory.write(4 * first - self.base, pattern[..PAGE_WORDS.min(words.end - first)].as_flattened());
        }
        self.pages.fill(words, tag.whole().0 | WATCHED);
    }

    /// Gives the undefined bytes of a range the origin that `new` makes of theirs, if it makes one.
    pub fn rename(&self, range: Range<usize>, new: impl Fn(Tag) -> Option<Tag>) {
        self.pages.replace(self.words_around(range), |cell| {
            let origin = Some(Tag(cell & !WATCHED).whole()).filter(|origin| !origin.is_defined())?;
            Some(new(origin)?.whole().0 | cell & (WATCHED | Tag::BYTES))
        });
    }

    /// Lets a range count as defined, but for the words that are still waiting for the host.
    pub fn define_unwatched(&self, range: Range<usize>) {
        self.pages.replace(self.words_around(range), |cell| (cell != 0 && cell & WATCHED == 0).then_some(0));
    }

    /// Whether all words that a range touches are defined.
    #[inline]
    pub fn are_words_defined(&self, range: Range<usize>) -> bool {
        self.pages.first_undefined(self.words_around(range)).is_none()
    }

    /// The first undefined byte of a range.
    pub fn first_undefined(&self, range: Range<usize>) -> Option<UndefinedByte> {
        self.first_among(range, Pages::first_undefined)
    }

    /// The first undefined byte that the device has put into a range, as opposed to one that waits for the host.
    pub fn first_unwatched(&self, range: Range<usize>) -> Option<UndefinedByte> {
        self.first_among(range, Pages::first_unwatched)
    }

    fn first_among(
        &self,
        range: Range<usize>,
        find: fn(&Pages, Range<usize>) -> Option<usize>,
    ) -> Option<UndefinedByte> {
        let range = self.clipped(range);
        let mut words = self.words_around(range.clone());
        loop {
            let word = find(&self.pages, words.clone())?;
            let bytes =
                (4 * word).saturating_sub(self.base).max(range.start)..(4 * word + 4 - self.base).min(range.end);
            let tag = self.get(bytes.start, bytes.len());
            if !tag.is_defined() {
                let offset = bytes.start + tag.undefined_bytes().trailing_zeros() as usize;
                return Some(UndefinedByte { offset, origin: tag.whole() });
            }
            words.start = word + 1;
        }
    }

    /// Follows a copy from the bytes of `source` at `from`. Without a shadow, a source is defined. Returns whether an
    /// undefined byte was among them.
    pub fn copy(&self, range: Range<usize>, source: Option<&Shadowed>, from: usize) -> bool {
        let Some(source) = source else {
            self.fill(range, Tag::DEFINED);
            return false;
        };
        let in_source = |offset: usize| from + offset - range.start;
        let mut has_undefined = false;
        let mut done = range.start;
        while let Some(found) = source.first_undefined(in_source(done)..in_source(range.end)) {
            has_undefined = true;
            let start = range.start + found.offset - from;
            self.fill(done..start, Tag::DEFINED);
            // More are likely near it.
            let end = range.end.min(start + 4 * PAGE_WORDS);
            done = start;
            while done < end {
                let bytes = (4 - (self.base + done) % 4).min(end - done);
                self.set(done, bytes, source.get(in_source(done), bytes));
                done += bytes;
            }
        }
        self.fill(done..range.end, Tag::DEFINED);
        has_undefined
    }

    fn clipped(&self, range: Range<usize>) -> Range<usize> {
        let end = range.end.min(self.memory.len());
        range.start.min(end)..end
    }

    /// Those of the allocation that lie inside a range.
    fn whole_words(&self, range: Range<usize>) -> Range<usize> {
        let first = (self.base + range.start).div_ceil(4);
        first..((self.base + range.end) / 4).max(first)
    }

    #[inline]
    pub(super) fn words_around(&self, range: Range<usize>) -> Range<usize> {
        let range = self.clipped(range);
        if range.is_empty() { 0..0 } else { (self.base + range.start) / 4..(self.base + range.end).div_ceil(4) }
    }
}
