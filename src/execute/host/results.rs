//! The bytes of one memory object that the device has written and the host may not read yet.
//!
//! Reading takes a barrier to the host, a wait for the work, and in non-coherent memory an invalidate after that.
//! Vulkan spec, "Host Access to Device Memory Objects" and "Availability, Visibility, and Domain Operations".

use super::RunLog;
use super::breach::{Breach, Breaches, Cause, Lack};
use crate::execute::hazards::BatchWatch;
use crate::handle::Key;
use crate::memory::DeviceMemory;
use crate::objects::sync::Point;
use crate::os::{HandlerReplaced, PageGuard};
use ash::vk;
use mofette_hazard::RangeMap;
use std::ops::Range;

#[derive(Default)]
pub(super) struct UnreadyResults {
    results: RangeMap<Option<Unready>>,
    /// While the memory is mapped, from its first result on.
    guard: Option<PageGuard>,
}

#[derive(Clone, PartialEq)]
struct Unready {
    cause: Cause,
    /// The batch that the application has yet to observe: that of the write, or of the barrier after it.
    awaited: Option<Point>,
    lacks_barrier: bool,
    lacks_invalidate: bool,
}

impl Unready {
    fn lack(&self) -> Option<Lack> {
        let lacks = [
            (self.awaited.is_some(), Lack::Wait),
            (self.lacks_barrier, Lack::Barrier),
            (self.lacks_invalidate, Lack::Invalidate),
        ];
        lacks.into_iter().find_map(|(is_lacking, lack)| is_lacking.then_some(lack))
    }
}

impl UnreadyResults {
    pub fn add(&mut self, memory: &DeviceMemory, bytes: Range<u64>, cause: &Cause) {
        let lacks_invalidate = !memory.flags.contains(vk::MemoryPropertyFlags::HOST_COHERENT);
        let new = Unready { cause: cause.clone(), awaited: Some(cause.point), lacks_barrier: true, lacks_invalidate };
        self.results.update(bytes, |_, result| *result = Some(new.clone()));
    }

    /// At the end of a run. The model has forgotten the writes that were waited for, which are available.
    pub fn follow_barriers(&mut self, memory: &DeviceMemory, log: &RunLog, order: &BatchWatch) {
        let mut shown = Vec::new();
        for (bytes, result) in self.unready(0..memory.size).filter(|(_, result)| result.lacks_barrier) {
            if result.awaited.is_none() {
                shown.extend(log.shown(memory).map(|part| part.start.max(bytes.start)..part.end.min(bytes.end)));
                continue;
            }
            let mut start = bytes.start;
            for hidden in order.hidden_from_host(memory, bytes.clone()) {
                shown.push(start..hidden.start);
                start = hidden.end;
            }
            shown.push(start..bytes.end);
        }
        for bytes in shown {
            self.change(bytes, |result| {
                result.lacks_barrier = false;
                result.awaited = Some(log.point);
            });
        }
    }

    pub fn observe(&mut self, is_observed: &dyn Fn(Point) -> bool) {
        self.results.update_all(|result| {
            result.iter_mut().for_each(|result| result.awaited = result.awaited.filter(|point| !is_observed(*point)));
            result.take_if(|result| result.lack().is_none());
        });
    }

    /// One that comes before the wait or the barrier may find nothing to fetch.
    pub fn invalidate(&mut self, bytes: Range<u64>) {
        self.change(bytes, |result| result.lacks_invalidate &= result.awaited.is_some() || result.lacks_barrier);
    }

    pub fn forget(&mut self, resource: Key) {
        self.results.update_all(|result| drop(result.take_if(|result| result.cause.resource == resource)));
    }

    pub fn has_seen_reads(&self) -> bool {
        self.guard.as_ref().is_some_and(PageGuard::has_seen_reads)
    }

    /// Lets the driver at the bytes, and notes what the host has read.
    pub fn open(&mut self, memory: &DeviceMemory, breaches: &mut Breaches) {
        let Some(guard) = &self.guard else { return };
        let sightings = guard.open();
        for read in &sightings.reads {
            let offset = read.offset as u64;
            let Some((bytes, result)) = self.unready(0..memory.size).find(|(bytes, _)| bytes.contains(&offset)) else {
                continue;
            };
            if let Some(lack) = result.lack() {
                breaches.add(Breach::Read { offset, bytes, lack, reader: read.stack.keep() }, &result.cause, memory);
            }
        }
        for bytes in sightings.unwatched() {
            self.results.update(bytes.start as u64..bytes.end as u64, |_, result| *result = None);
        }
    }

    /// Before the application goes on.
    pub fn close(&mut self, memory: &DeviceMemory, breaches: &mut Breaches) {
        let Some(mapped) = memory.mapped_range() else {
            self.guard = None;
            return;
        };
        let runs = Vec::from_iter(self.unready(mapped).map(|(bytes, _)| bytes.start as usize..bytes.end as usize));
        if runs.is_empty() {
            return;
        }
        // SAFETY: memory that is neither imported nor exported has whole pages of an arena. The owner of these results
        // keeps it alive, and drops them first.
        let guard = self.guard.get_or_insert_with(|| unsafe { PageGuard::new(memory.host_bytes()) });
        if let Err(HandlerReplaced) = guard.close(runs) {
            breaches.give_up("the application has replaced the driver's handler of SIGSEGV");
        }
    }

    fn unready(&self, bytes: Range<u64>) -> impl Iterator<Item = (Range<u64>, &Unready)> {
        self.results.within(bytes).filter_map(|(bytes, result)| Some((bytes, result.as_ref()?)))
    }

    fn change(&mut self, bytes: Range<u64>, change: impl Fn(&mut Unready)) {
        self.results.update(bytes, |_, result| {
            result.iter_mut().for_each(&change);
            result.take_if(|result| result.lack().is_none());
        });
    }
}
