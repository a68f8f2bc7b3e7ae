//! A bit for each of 2^64 positions, with memory only for the pages that have one set.

use rustc_hash::FxHashMap;
use std::ops::Range;

const PAGE_WORDS: u64 = 64;
const WORD_BITS: u64 = u64::BITS as u64;
/// So many pages are found without hashing.
const CACHED_PAGES: usize = 64;
/// No position is in the page of this number.
const NO_PAGE: u64 = u64::MAX;

type BitPage = [u64; PAGE_WORDS as usize];

#[derive(Debug)]
pub struct Bitmap {
    pages: Vec<BitPage>,
    /// From the number of a page to its place in `pages`.
    places: FxHashMap<u64, usize>,
    cache: [(u64, usize); CACHED_PAGES],
}

impl Default for Bitmap {
    fn default() -> Self {
        Self { pages: Vec::new(), places: FxHashMap::default(), cache: [(NO_PAGE, 0); CACHED_PAGES] }
    }
}

impl Bitmap {
    /// The run must not be empty.
    #[inline]
    pub fn set(&mut self, Range { mut start, end }: Range<u64>) {
        loop {
            let word_end = (start | (WORD_BITS - 1)).saturating_add(1);
            let count = end.min(word_end) - start;
            *self.word(start / WORD_BITS) |= u64::MAX >> (WORD_BITS - count) << (start % WORD_BITS);
            if end <= word_end {
                return;
            }
            start = word_end;
        }
    }

    pub fn merge(&mut self, other: &Self) {
        for (&number, &theirs) in &other.places {
            let ours = self.place(number);
            self.pages[ours].iter_mut().zip(&other.pages[theirs]).for_each(|(ours, theirs)| *ours |= theirs);
        }
    }

    /// In rising order. A run ends with its word, so the next may follow without a gap.
    pub fn into_runs(self) -> impl Iterator<Item = Range<u64>> {
        let Self { pages, places, .. } = self;
        let mut places: Vec<_> = places.into_iter().collect();
        places.sort_unstable();
        let words = places.into_iter().flat_map(move |(number, place)| (number * PAGE_WORDS..).zip(pages[place]));
        words.flat_map(|(number, word)| runs_of_word(word, number * WORD_BITS))
    }

    #[inline(always)]
    fn word(&mut self, number: u64) -> &mut u64 {
        let page = number / PAGE_WORDS;
        // The rows of an image are 16 pages apart.
        let slot = (page ^ page >> 4) as usize % CACHED_PAGES;
        if self.cache[slot].0 != page {
            self.cache[slot] = (page, self.place(page));
        }
        &mut self.pages[self.cache[slot].1][(number % PAGE_WORDS) as usize]
    }

    #[inline(never)]
    fn place(&mut self, page: u64) -> usize {
        *self.places.entry(page).or_insert_with(|| {
            self.pages.push([0; _]);
            self.pages.len() - 1
        })
    }
}

fn runs_of_word(mut word: u64, first: u64) -> impl Iterator<Item = Range<u64>> {
    std::iter::from_fn(move || {
        let start = std::num::NonZero::new(word)?.trailing_zeros();
        let end = start + (word >> start).trailing_ones();
        word &= u64::MAX.unbounded_shl(end);
        Some(first + u64::from(start)..first + u64::from(end))
    })
}
