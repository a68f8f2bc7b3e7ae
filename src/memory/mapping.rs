//! The host's view of memory: map, unmap, flush and invalidate.

use super::device_memory::{Backing, is_non_coherent};
use super::non_coherent::HostCopy;
use super::{DeviceMemory, GUARD_SIZE, Ledger};
use crate::report::{Reporter, Result};
use ash::vk;
use mofette_format::Memory;
use mofette_trace::Uses;
use std::ops::Range;
use std::sync::atomic::Ordering;

const GUARD: [u8; GUARD_SIZE] = [0xa5; GUARD_SIZE];

pub struct Mapping {
    range: Range<usize>,
    /// What followed the range when it was mapped, unless that is the guard.
    bytes_after: Option<Box<[u8; GUARD_SIZE]>>,
}

impl DeviceMemory {
    pub fn mapped_range(&self) -> Option<Range<u64>> {
        self.mapping.lock().as_ref().map(|mapping| mapping.range.start as u64..mapping.range.end as u64)
    }

    /// The range must lie inside the memory.
    pub fn map(&self, reporter: &Reporter, ledger: &Ledger, range: Range<u64>) -> Result<*mut u8> {
        let gpu = &ledger.gpu;
        let heap = gpu.profile.memory.memory_types[self.memory_type as usize].heap_index;
        ledger.faults.map(reporter, self, heap, range.end - range.start)?;
        let range = range.start as usize..range.end as usize;
        if is_non_coherent(self.flags) && self.host_copy.get().is_none() {
            let atom = gpu.profile.properties.non_coherent_atom_size as usize;
            let copy = HostCopy::new(gpu.heaps.arena(heap), self.size as usize, atom, self.fresh_fill(ledger));
            let copy = copy.ok_or(vk::Result::ERROR_MEMORY_MAP_FAILED)?;
            self.shadow.iter().for_each(|shadow| copy.seed(|bytes| shadow.seed(bytes)));
            self.host_copy.get_or_init(|| copy.into());
        }
        let mut bytes_after = None;
        match self.watched_bytes(range.end) {
            Some(guard) if range.end as u64 == self.size => guard.write(0, &GUARD),
            Some(following) => following.read(0, &mut **bytes_after.insert(Box::new(GUARD))),
            None => {}
        }
        let start = self.host_bytes().part(range.clone()).as_ptr();
        if let Some(journal) = reporter.journal() {
            journal.reachable(&self.base, Uses::MAPPED);
        }
        *self.mapping.lock() = Some(Mapping { range, bytes_after });
        self.expose_unread(reporter);
        Ok(start)
    }

    /// Starts to fetch what freeing reads: the object, and the guard bytes. It often follows the end of a resource.
    pub fn prepare_to_free(&self) {
        mofette_parallel::prefetch_bytes(self, size_of::<Self>());
        mofette_parallel::prefetch(self.host_bytes().as_ptr().wrapping_add(self.size as usize));
    }

    /// False if the memory was not mapped.
    pub fn unmap(&self, reporter: &Reporter) -> bool {
        let Some(Mapping { range, bytes_after }) = self.mapping.lock().take() else { return false };
        let bytes_after = bytes_after.map_or(GUARD, |bytes| *bytes);
        let mut now = bytes_after;
        let only_the_host_writes_there = range.end as u64 == self.size
            || self.host_copy.get().is_some()
            || !self.device_may_have_written.load(Ordering::Relaxed);
        if let Some(following) = self.watched_bytes(range.end).filter(|_| only_the_host_writes_there) {
            following.read(0, &mut now);
        }
        rules! { reporter, [], [self];
            report "MOFETTE-write-past-mapping" if now != bytes_after
                => "the host wrote to offset {}, past the end of the mapped bytes {range:?}",
                   range.end + now.iter().zip(bytes_after).take_while(|(now, before)| **now == *before).count();
        }
        if let Some(host_copy) = self.host_copy.get() {
            host_copy.check_invalidated(reporter, &self.base, self.device_bytes(), range, "is unmapped");
        }
        true
    }

    /// Many programs never unmap their memory.
    pub fn check_at_exit(&self, reporter: &Reporter) {
        if let Some((host_copy, Range { start, end })) = self.host_copy.get().zip(self.mapped_range()) {
            let mapped = start as usize..end as usize;
            host_copy.check_invalidated(reporter, &self.base, self.device_bytes(), mapped, "is still mapped at exit");
        }
    }

    pub fn flush(&self, reporter: &Reporter, range: Range<u64>) {
        if let Some(host_copy) = self.host_copy.get() {
            host_copy.flush(reporter, &self.base, self.device_bytes(), range.start as usize..range.end as usize);
        }
    }

    pub fn invalidate(&self, range: Range<u64>) {
        if let Some(host_copy) = self.host_copy.get() {
            host_copy.invalidate(self.device_bytes(), range.start as usize..range.end as usize);
        }
    }

    /// What a mapping shows, and whatever guard bytes follow it.
    pub fn host_bytes(&self) -> Memory<'_> {
        self.host_copy.get().map_or_else(|| self.backing_bytes(), |host_copy| host_copy.bytes())
    }

    /// The bytes after a mapping that ends at `end`, unless others have a right to write them.
    fn watched_bytes(&self, end: usize) -> Option<Memory<'_>> {
        let is_ours = match self.backing {
            Backing::Heap(_) => true,
            Backing::Shared(_) => end as u64 == self.size,
            Backing::Host(..) => false,
        };
        self.host_bytes().get(end..end + GUARD_SIZE).filter(|_| is_ours)
    }
}
