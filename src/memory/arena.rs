//! The host memory behind a heap: one reservation, handed out in pages.

use crate::lock::Lock;
use crate::os::{self, AddressRange, tsan};
use mofette_format::Memory;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

/// A larger block goes back to the system as soon as it is freed.
const LARGEST_KEPT_BLOCK: usize = 1 << 20;
/// Smaller ones are kept for reuse, which needs no system call, up to this total.
const MOST_KEPT: usize = 64 << 20;
/// The reservation is committed from its start, so much at a time.
const COMMIT_STEP: usize = 16 << 20;

/// Orders one owner of some pages before the next, for ThreadSanitizer.
static REUSE: u8 = 0;

pub struct Arena {
    size: usize,
    page_size: usize,
    /// Made on first use. Without it, and when it is too fragmented, a block gets a mapping of its own.
    reservation: OnceLock<Option<AddressRange>>,
    free: Lock<FreeSpace>,
}

#[derive(Default)]
struct FreeSpace {
    /// Ranges that hold zeros and no RAM, from offset to size.
    clean: BTreeMap<usize, usize>,
    /// The same as (size, offset).
    clean_by_size: BTreeSet<(usize, usize)>,
    /// Offsets of freed blocks that still hold their bytes, by their number of pages.
    kept: Vec<Vec<usize>>,
    kept_size: usize,
    /// Where the committed part of the reservation ends.
    committed: usize,
}

pub struct ArenaBlock {
    start: usize,
    size: usize,
    home: Home,
}

enum Home {
    Arena(Arc<Arena>),
    Own(AddressRange),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FreshBytes {
    Any,
    Zero,
}

/// The calling thread frees memory that it may have written through a mapping. Any thread may get the pages next.
pub fn note_host_is_done_with_memory() {
    tsan::release(&REUSE);
}

impl Arena {
    /// Twice the capacity leaves room for guard bytes, host copies and gaps.
    pub fn new(capacity: u64) -> Self {
        let page_size = os::page_size();
        let size = usize::try_from(capacity).unwrap_or(usize::MAX).saturating_mul(2) / page_size * page_size;
        let mut free = FreeSpace::default();
        free.add_clean(0, size);
        Self { size, page_size, reservation: OnceLock::new(), free: Lock::new(free) }
    }

    /// `None` if the system refuses the address space or the memory.
    pub fn allocate(self: &Arc<Self>, size: usize, contents: FreshBytes) -> Option<ArenaBlock> {
        let size = size.checked_next_multiple_of(self.page_size)?;
        let block = match self.take_from_reservation(size, contents) {
            Some(start) => ArenaBlock { start, size, home: Home::Arena(self.clone()) },
            None => {
                let own = AddressRange::allocate(size).ok()?;
                ArenaBlock { start: own.start(), size, home: Home::Own(own) }
            }
        };
        tsan::acquire(&REUSE);
        Some(block)
    }

    /// Gives the address of committed pages.
    fn take_from_reservation(&self, size: usize, contents: FreshBytes) -> Option<usize> {
        // Under a limit, address space that lies idle here would be missing for the application.
        let reserve = || if os::has_address_space_limit() { None } else { AddressRange::reserve(self.size).ok() };
        let reservation = self.reservation.get_or_init(reserve).as_ref()?;
        let mut free = self.free.lock();
        let kept = (contents == FreshBytes::Any).then(|| free.take_kept(size / self.page_size, size)).flatten();
        let offset = kept.or_else(|| free.take_clean(size))?;
        if offset + size > free.committed {
            let end = (offset + size).next_multiple_of(COMMIT_STEP).min(self.size);
            reservation.commit(free.committed..end).inspect_err(|_| free.add_clean(offset, size)).ok()?;
            free.committed = end;
        }
        Some(reservation.start() + offset)
    }

    fn locate(&self, block: &ArenaBlock) -> (&AddressRange, usize) {
        let reservation = self.reservation.get().and_then(Option::as_ref).expect("the block came from it");
        (reservation, block.start - reservation.start())
    }

    fn free(&self, block: &ArenaBlock) {
        let (reservation, offset) = self.locate(block);
        if block.size > LARGEST_KEPT_BLOCK {
            reservation.discard(offset..offset + block.size);
            return self.free.lock().add_clean(offset, block.size);
        }
        let mut free = self.free.lock();
        free.keep(block.size / self.page_size, offset, block.size);
        if free.kept_size > MOST_KEPT {
            for (offset, size) in free.take_all_kept(self.page_size) {
                reservation.discard(offset..offset + size);
                free.add_clean(offset, size);
            }
        }
    }
}

impl FreeSpace {
    fn keep(&mut self, pages: usize, offset: usize, size: usize) {
        if self.kept.len() <= pages {
            self.kept.resize_with(pages + 1, Vec::new);
        }
        self.kept[pages].push(offset);
        self.kept_size += size;
    }

    fn take_kept(&mut self, pages: usize, size: usize) -> Option<usize> {
        let offset = self.kept.get_mut(pages)?.pop()?;
        self.kept_size -= size;
        Some(offset)
    }

    /// As (offset, size), with neighbours joined.
    fn take_all_kept(&mut self, page_size: usize) -> BTreeMap<usize, usize> {
        let mut joined = Self::default();
        for (pages, offsets) in std::mem::take(&mut self.kept).into_iter().enumerate() {
            offsets.into_iter().for_each(|offset| joined.add_clean(offset, pages * page_size));
        }
        self.kept_size = 0;
        joined.clean
    }

    /// Takes the smallest range that fits.
    fn take_clean(&mut self, size: usize) -> Option<usize> {
        let (available, offset) = *self.clean_by_size.range((size, 0)..).next()?;
        self.remove_clean(offset, available);
        self.add_clean(offset + size, available - size);
        Some(offset)
    }

    fn add_clean(&mut self, mut offset: usize, mut size: usize) {
        if size == 0 {
            return;
        }
        if let Some(&following) = self.clean.get(&(offset + size)) {
            self.remove_clean(offset + size, following);
            size += following;
        }
        if let Some((&start, &preceding)) =
            self.clean.range(..offset).next_back().filter(|(start, size)| *start + *size == offset)
        {
            self.remove_clean(start, preceding);
            (offset, size) = (start, size + preceding);
        }
        self.clean.insert(offset, size);
        self.clean_by_size.insert((size, offset));
    }

    fn remove_clean(&mut self, offset: usize, size: usize) {
        self.clean.remove(&offset);
        self.clean_by_size.remove(&(size, offset));
    }
}

impl ArenaBlock {
    pub fn bytes(&self) -> Memory<'_> {
        // SAFETY: the block owns these pages of a mapping that it keeps alive.
        unsafe { Memory::new(std::ptr::with_exposed_provenance_mut(self.start), self.size) }
    }

    /// Gives a large block's RAM back early, while something still refers to the block.
    pub fn discard(&self) {
        match &self.home {
            Home::Own(mapping) => mapping.discard(0..self.size),
            Home::Arena(arena) if self.size > LARGEST_KEPT_BLOCK => {
                let (reservation, offset) = arena.locate(self);
                reservation.discard(offset..offset + self.size);
            }
            Home::Arena(_) => {}
        }
    }
}

impl Drop for ArenaBlock {
    fn drop(&mut self) {
        if let Home::Arena(arena) = &self.home {
            arena.free(self);
        }
    }
}
