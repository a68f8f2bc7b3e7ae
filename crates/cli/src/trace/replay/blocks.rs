//! The blocks of one process and what is bound to them, with each heap's peaks.
//!
//! Nothing is copied at a peak. A block or a binding joins the peak's list when it ends, if it began before the peak;
//! only then is its last name known. A new peak empties the list.

use super::coverage::{Coverage, Holes};
use super::key::ObjectKey;
use crate::trace::model::{BlockMap, Group, Heap, Observer, Piece, Place, Time, Usage};
use mofette_trace::{SHARED_ID_BIT, Uses};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use std::ops::Range;

/// Every import of shareable memory is the same block.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum BlockKey {
    Private { device: u32, id: u64 },
    Shared { heap: usize, id: u64 },
}

impl BlockKey {
    pub fn new(device: u32, heap: usize, id: u64) -> Self {
        if id & SHARED_ID_BIT == 0 { Self::Private { device, id } } else { Self::Shared { heap, id } }
    }
}

/// A resource's part of a block.
pub struct Binding {
    pub block: BlockKey,
    pub range: Range<u64>,
    pub since: Time,
}

struct Block {
    heap: usize,
    since: Time,
    place: Place,
    uses: Uses,
    coverage: Coverage,
    contents: Option<Box<Contents>>,
}

#[derive(Default)]
struct Contents {
    residents: FxHashSet<ObjectKey>,
    /// The end of each binding that has never overlapped another, by its start.
    unaliased: BTreeMap<u64, (u64, ObjectKey)>,
    /// The bindings that have ended and were there at the peak of `peak_time`.
    pieces: Vec<Piece>,
    peak_time: Time,
}

#[derive(Default)]
struct HeapBlocks {
    allocated: u64,
    holes: Holes,
}

#[derive(Default)]
pub struct Blocks {
    blocks: FxHashMap<BlockKey, Block>,
    heaps: BTreeMap<usize, HeapBlocks>,
}

impl Blocks {
    /// For a key that is not in use, and a size that is not zero.
    pub fn open(&mut self, key: BlockKey, heap: usize, size: u64, place: Place, now: Time) {
        let books = self.heaps.entry(heap).or_default();
        books.allocated += size;
        let coverage = Coverage::new(size, &mut books.holes);
        self.blocks.insert(key, Block { heap, since: now, place, uses: Uses::NONE, coverage, contents: None });
    }

    /// Where the block was allocated.
    pub fn place(&self, key: BlockKey) -> Option<Place> {
        self.blocks.get(&key).map(|block| block.place.clone())
    }

    pub fn add_uses(&mut self, key: BlockKey, uses: Uses) {
        self.blocks.entry(key).and_modify(|block| block.uses |= uses);
    }

    pub fn contains(&self, key: BlockKey) -> bool {
        self.blocks.contains_key(&key)
    }

    pub fn residents(&self, key: BlockKey) -> Vec<ObjectKey> {
        let contents = self.blocks.get(&key).and_then(|block| block.contents.as_deref());
        contents.map(|contents| contents.residents.iter().copied().collect()).unwrap_or_default()
    }

    /// Gives the resources that have become aliases, or `None` if the range is empty or lies outside the block.
    pub fn bind(&mut self, resource: ObjectKey, binding: &Binding) -> Option<Vec<ObjectKey>> {
        let range = binding.range.clone();
        let fits = |block: &&mut Block| !range.is_empty() && range.end <= block.coverage.size();
        let block = self.blocks.get_mut(&binding.block).filter(fits)?;
        let contents = block.contents.get_or_insert_default();
        contents.residents.insert(resource);
        if !block.coverage.cover(range.clone(), &mut self.heaps.entry(block.heap).or_default().holes) {
            contents.unaliased.insert(range.start, (range.end, resource));
            return Some(Vec::new());
        }
        let mut aliases = vec![resource];
        while let Some((&start, &(end, other))) = contents.unaliased.range(..range.end).next_back()
            && end > range.start
        {
            contents.unaliased.remove(&start);
            aliases.push(other);
        }
        Some(aliases)
    }

    /// Gives the position of the block's heap, and the uses of the block.
    pub fn unbind(&mut self, key: ObjectKey, binding: &Binding, resource: &Group, heaps: &mut [Heap]) -> (usize, Uses) {
        let block = self.blocks.get_mut(&binding.block).expect("a block's bindings end before it does");
        let contents = block.contents.get_or_insert_default();
        contents.residents.remove(&key);
        contents.unaliased.remove(&binding.range.start);
        block.coverage.uncover(binding.range.clone(), &mut self.heaps.entry(block.heap).or_default().holes);

        let heap = &mut heaps[block.heap];
        if binding.since <= heap.blocks_at_bound_peak.time {
            heap.resources_at_peak.push(resource.clone());
        }
        if binding.since <= heap.blocks_at_peak.time {
            contents
                .pieces_at(heap.blocks_at_peak.time)
                .push(Piece { offset: binding.range.start, resource: resource.clone() });
        }
        (block.heap, block.uses)
    }

    /// For a block to which nothing is bound any more.
    pub fn close(&mut self, key: BlockKey, memory: Group, heaps: &mut [Heap]) {
        let Some(block) = self.blocks.remove(&key) else { return };
        let books = self.heaps.entry(block.heap).or_default();
        books.allocated -= block.coverage.size();
        block.coverage.close(&mut books.holes);
        let heap = &mut heaps[block.heap];
        let peak_time = heap.blocks_at_peak.time;
        if block.since <= peak_time {
            let take = |mut contents: Box<Contents>| std::mem::take(contents.pieces_at(peak_time));
            let mut pieces = block.contents.map(take).unwrap_or_default();
            pieces.sort_by_key(|piece| piece.offset);
            heap.block_maps.push(BlockMap { memory, pieces });
        }
    }

    /// The positions of the heaps that have had a block.
    pub fn heaps(&self) -> Vec<usize> {
        self.heaps.keys().copied().collect()
    }

    pub fn usage(&self, heap: usize, time: Time) -> Usage {
        let usage = |books: &HeapBlocks| Usage {
            allocated_bytes: books.allocated,
            bound_bytes: books.allocated - books.holes.total(),
            unused_bytes: books.holes.total(),
            largest_hole: books.holes.largest(),
            time,
        };
        self.heaps.get(&heap).map_or(Usage { time, ..Usage::default() }, usage)
    }

    pub fn bound_bytes(&self) -> u64 {
        self.heaps.values().map(|books| books.allocated - books.holes.total()).sum()
    }
}

impl Contents {
    fn pieces_at(&mut self, peak_time: Time) -> &mut Vec<Piece> {
        if std::mem::replace(&mut self.peak_time, peak_time) != peak_time {
            self.pieces.clear();
        }
        &mut self.pieces
    }
}

/// Follows every change of the heap's blocks.
pub fn note_usage(heap: &mut Heap, usage: Usage, observer: &mut dyn Observer) {
    let fullness = |usage: &Usage| (usage.allocated_bytes, usage.bound_bytes);
    if fullness(&usage) > fullness(&heap.blocks_at_peak) {
        heap.blocks_at_peak = usage;
        heap.block_maps.clear();
    }
    if usage.bound_bytes > heap.blocks_at_bound_peak.bound_bytes {
        heap.blocks_at_bound_peak = usage;
        heap.resources_at_peak.clear();
    }
    heap.bound_timeline.note(usage.time, usage.bound_bytes);
    observer.blocks(heap, usage);
}
