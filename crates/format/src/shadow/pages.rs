//! The tags of one allocation, in pages. A page whose words all have the same tag keeps only that.
//!
//! The host writes through its mapping without telling anybody. So mappable memory starts full of [`UNWRITTEN_WORD`],
//! and its cells are *watched*: such a cell counts only for as long as its word still holds that pattern.

use super::Tag;
use super::surfaces::Scans;
use std::ops::Range;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};
use std::sync::{Mutex, OnceLock, PoisonError};

/// Data hardly ever has it: it is a subnormal float, or a subnormal half and a NaN.
pub const UNWRITTEN_WORD: u32 = 0x8035_7da9;

pub(super) const PAGE_WORDS: usize = 1024;
/// The flag of a watched cell.
pub(super) const WATCHED: u32 = 1 << 31;
/// The state of a page whose words have cells of their own. No tag has this value.
const SPLIT: u32 = 1;

pub(super) struct Pages {
    /// The exposed address of the allocation, which is aligned to a word and padded to one.
    pub start: usize,
    pub len: usize,
    pub is_mappable: bool,
    pages: Box<[Page]>,
    splitting: Mutex<()>,
    /// How often a page that a scan had passed has got an undefined byte.
    pub spoilings: AtomicU64,
    pub scans: Scans,
}

struct Page {
    /// The cell of every word, or [`SPLIT`].
    state: AtomicU32,
    was_scanned: AtomicBool,
    cells: OnceLock<Box<[AtomicU32; PAGE_WORDS]>>,
}

/// Cuts a range at the multiples of [`PAGE_WORDS`].
fn by_page(words: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let pages = if words.is_empty() { 0..0 } else { words.start / PAGE_WORDS..words.end.div_ceil(PAGE_WORDS) };
    pages.map(move |page| words.start.max(page * PAGE_WORDS)..words.end.min((page + 1) * PAGE_WORDS))
}

fn within_page(words: &Range<usize>) -> Range<usize> {
    let first = words.start % PAGE_WORDS;
    first..first + words.len()
}

/// All methods need the allocation to be alive, which [`Shadowed`](super::Shadowed) proves.
impl Pages {
    pub fn new(start: usize, len: usize, is_mappable: bool) -> Self {
        let page = |_| Page { state: AtomicU32::new(0), was_scanned: AtomicBool::new(false), cells: OnceLock::new() };
        Self {
            start,
            len,
            is_mappable,
            pages: (0..len.div_ceil(4 * PAGE_WORDS)).map(page).collect(),
            splitting: Mutex::new(()),
            spoilings: AtomicU64::new(0),
            scans: Scans::default(),
        }
    }

    #[inline(always)]
    pub fn get(&self, word: usize) -> Tag {
        self.tag_of(self.cell(word), word)
    }

    #[inline(always)]
    fn cell(&self, word: usize) -> u32 {
        let page = &self.pages[word / PAGE_WORDS];
        match page.state.load(Acquire) {
            SPLIT => page.cells.get().map_or(0, |cells| cells[word % PAGE_WORDS].load(Relaxed)),
            state => state,
        }
    }

    /// Replaces the tags of some bytes of a word.
    #[inline(always)]
    pub fn set(&self, word: usize, bytes: u32, tag: Tag) {
        let page = &self.pages[word / PAGE_WORDS];
        if tag.is_defined() && page.state.load(Acquire) == Tag::DEFINED.0 {
            return;
        }
        let cell = &self.split(page)[word % PAGE_WORDS];
        if bytes == Tag::BYTES {
            cell.store(tag.0, Relaxed);
        } else {
            // Another thread may own the other bytes.
            _ = cell.fetch_update(Relaxed, Relaxed, |old| Some(self.tag_of(old, word).with_bytes_of(tag, bytes).0));
        }
        self.note_change(page, tag.0);
    }

    pub fn fill(&self, words: Range<usize>, cell: u32) {
        self.change(words, |_| Some(cell), true);
    }

    /// Gives each cell to `new`, and replaces it with the answer, if there is one.
    pub fn replace(&self, words: Range<usize>, new: impl Fn(u32) -> Option<u32>) {
        self.change(words, new, false);
    }

    fn change(&self, words: Range<usize>, new: impl Fn(u32) -> Option<u32>, ignores_old: bool) {
        for part in by_page(words) {
            let page = &self.pages[part.start / PAGE_WORDS];
            let state = page.state.load(Acquire);
            if state != SPLIT || ignores_old {
                let Some(cell) = new(state).filter(|&cell| cell != state) else { continue };
                let is_whole = part.start.is_multiple_of(PAGE_WORDS) && part.end == self.page_around(part.start).end;
                if is_whole && page.state.compare_exchange(state, cell, AcqRel, Relaxed).is_ok() {
                    self.note_change(page, cell);
                    continue;
                }
            }
            let mut changes = 0;
            for cell in &self.split(page)[within_page(&part)] {
                if let Some(new) = new(cell.load(Relaxed)) {
                    cell.store(new, Relaxed);
                    changes |= new;
                }
            }
            self.note_change(page, changes);
        }
    }

    /// The first word with an undefined byte.
    #[inline]
    pub fn first_undefined(&self, words: Range<usize>) -> Option<usize> {
        by_page(words)
            .filter(|part| !self.is_plainly_defined(part))
            .find_map(|mut part| part.find(|&word| !self.get(word).is_defined()))
    }

    /// The first word with an undefined byte that is not watched.
    pub fn first_unwatched(&self, words: Range<usize>) -> Option<usize> {
        let counts = |cell: u32| cell != 0 && cell & WATCHED == 0;
        let may_have_one = |part: &Range<usize>| counts(self.pages[part.start / PAGE_WORDS].state.load(Acquire));
        by_page(words).filter(may_have_one).find_map(|mut part| part.find(|&word| counts(self.cell(word))))
    }

    /// From now on, [`Self::spoilings`] shows whether these words may have become undefined.
    pub fn mark_scanned(&self, words: Range<usize>) {
        by_page(words).for_each(|part| self.pages[part.start / PAGE_WORDS].was_scanned.store(true, Release));
    }

    /// A quick answer for some words of one page. No means that they need a closer look.
    #[inline]
    fn is_plainly_defined(&self, words: &Range<usize>) -> bool {
        let page = &self.pages[words.start / PAGE_WORDS];
        match page.state.load(Acquire) {
            0 => true,
            SPLIT => page.cells.get().is_some_and(|cells| {
                cells[within_page(words)].iter().fold(0, |any, cell| any | cell.load(Relaxed)) == 0
            }),
            state if state & WATCHED != 0 => {
                // Once the host has written all of a page, nobody has to compare it again.
                let all = self.page_around(words.start);
                let is_written = !self.holds_pattern(all.end - 1)
                    && !all.fold(false, |found, word| found | self.holds_pattern(word));
                is_written && page.state.compare_exchange(state, 0, AcqRel, Relaxed).is_ok()
            }
            _ => false,
        }
    }

    fn page_around(&self, word: usize) -> Range<usize> {
        let first = word - word % PAGE_WORDS;
        first..(first + PAGE_WORDS).min(self.len.div_ceil(4))
    }

    #[inline(always)]
    fn tag_of(&self, cell: u32, word: usize) -> Tag {
        if cell & WATCHED == 0 {
            return Tag(cell);
        }
        if !self.holds_pattern(word) {
            return Tag::DEFINED;
        }
        // What the host wrote may end with a single byte, which is that of the pattern too often.
        let follows_written = word > 0 && !self.holds_pattern(word - 1);
        Tag(cell & !WATCHED | u32::from(follows_written))
    }

    #[inline(always)]
    fn holds_pattern(&self, word: usize) -> bool {
        // SAFETY: callers stay within the allocation, which is alive. The `memory` module covers races.
        unsafe { std::ptr::with_exposed_provenance::<u32>(self.start).add(word).read_unaligned() == UNWRITTEN_WORD }
    }

    #[inline(always)]
    fn note_change(&self, page: &Page, cell: u32) {
        if cell != 0 && page.was_scanned.load(Acquire) && page.was_scanned.swap(false, AcqRel) {
            self.spoilings.fetch_add(1, AcqRel);
        }
    }

    #[inline(always)]
    fn split<'p>(&self, page: &'p Page) -> &'p [AtomicU32; PAGE_WORDS] {
        match page.cells.get() {
            Some(cells) if page.state.load(Acquire) == SPLIT => cells,
            _ => self.split_now(page),
        }
    }

    #[cold]
    fn split_now<'p>(&self, page: &'p Page) -> &'p [AtomicU32; PAGE_WORDS] {
        let _alone = self.splitting.lock().unwrap_or_else(PoisonError::into_inner);
        let cells = page.cells.get_or_init(|| Box::new([const { AtomicU32::new(0) }; PAGE_WORDS]));
        let state = page.state.load(Acquire);
        if state != SPLIT {
            cells.iter().for_each(|cell| cell.store(state, Relaxed));
            page.state.store(SPLIT, Release);
        }
        cells
    }
}
