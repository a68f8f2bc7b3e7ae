//! The presentation engine as one more agent: what it waits for, and what has to wait for it.

use super::extents::PlacedResource;
use super::message::{Findings, Said, Site, Tag};
use super::table::{SideTable, is_alive};
use super::{BatchWatch, HazardWatch, WatchBooks};
use crate::call::Call;
use crate::execute::access::Part;
use crate::execute::recording::Cursor;
use crate::execute::{Batch, Command, Provenance};
use crate::handle::Key;
use crate::objects::image::Image;
use crate::objects::sync::{Fence, Semaphore, SemaphoreValue};
use mofette_hazard::{Rank, Signal};
use std::ops::Range;

pub(super) struct Presentations {
    /// The last presentation of each image.
    images: SideTable<Submitted>,
    /// The last one that waited for each semaphore.
    semaphores: SideTable<Submitted>,
    /// What came before the last presentation of each image, once that has run.
    signals: SideTable<Signal>,
    /// What the fences of acquisitions stand for.
    fences: SideTable<Signal>,
    /// For each queue, the last batch up to which presentations are known to be done with their semaphores.
    finished: Vec<u64>,
}

#[derive(Clone, Copy)]
struct Submitted {
    line: usize,
    number: u64,
    image: Key,
    provenance: Provenance,
}

fn whole(image: &Image) -> Option<PlacedResource> {
    PlacedResource::of(&Part::Image { image, range: image.whole(), texels: None })
}

impl Presentations {
    pub fn new(queues: usize) -> Self {
        Self {
            images: SideTable::default(),
            semaphores: SideTable::default(),
            signals: SideTable::default(),
            fences: SideTable::default(),
            finished: vec![0; queues],
        }
    }

    pub fn submit(&mut self, call: &Call, batch: &Batch, number: u64, observed: &[u64], said: &mut Said) {
        batch.signals.iter().for_each(|signal| self.check_reuse(call, &signal.target.semaphore, observed, said));
        for work in batch.work.iter().filter(|_| batch.is_presentation) {
            let mut cursor = Cursor::default();
            while let Some(reached) = work.recording.next_step(&mut cursor) {
                let Command::Present(present) = &reached.step.command else { continue };
                let image = present.image.base.key;
                let submitted = Submitted { line: batch.queue.line, number, image, provenance: batch.provenance };
                self.images.insert(call, image, submitted);
                batch.waits.iter().for_each(|it| self.semaphores.insert(call, it.target.semaphore.base.key, submitted));
            }
        }
    }

    /// Only the return of an image tells that a presentation has taken its semaphores ("WSI Swapchain").
    fn check_reuse(&mut self, call: &Call, semaphore: &Semaphore, observed: &[u64], said: &mut Said) {
        let Some(Submitted { line, number, image, provenance }) = self.semaphores.remove(semaphore.base.key) else {
            return;
        };
        const ID: &str = "MOFETTE-present-semaphore-reused";
        if number <= self.finished[line] || !is_alive(call, image) || !said.is_new(ID, provenance, Provenance::of(call))
        {
            return;
        }
        let later_work_is_done = observed[line] > number;
        rules! { call, [], [semaphore];
            report "MOFETTE-present-semaphore-reused" if !later_work_is_done
                => "{} is signalled again, but the presentation that waits for it may not have taken it yet: its image \
                    has not been acquired since. Keep one such semaphore for each image of the swapchain",
                   semaphore.base;
            warn "MOFETTE-present-semaphore-reused" if later_work_is_done
                => "{} is signalled again, though the image of the presentation that waits for it has not been \
                    acquired since. A fence of later work is no proof that the presentation has taken it. Keep one \
                    such semaphore for each image of the swapchain", semaphore.base;
        }
        call.context.relate_last_message(provenance.stack);
    }
}

impl HazardWatch {
    /// Before the semaphore and the fence are signalled.
    pub fn acquire(&self, call: &Call, image: &Image, semaphore: Option<&SemaphoreValue>, fence: Option<&Fence>) {
        let WatchBooks { model, signals, presentations, observed, said, .. } = &mut *self.books.lock();
        let Some(resident) = whole(image) else { return };
        if let Some(Submitted { line, number, .. }) = presentations.images.remove(resident.key) {
            presentations.finished[line] = presentations.finished[line].max(number);
        }
        let presented = presentations.signals.remove(resident.key).unwrap_or_default();
        let tag = Tag::new(&Site::of(call), resident.key, None);
        let signal = model.acquire(&resident.extent(resident.start..resident.end), &presented, &tag);
        if let Some(SemaphoreValue { semaphore, value }) = semaphore {
            presentations.check_reuse(call, semaphore, observed, said);
            signals.add(call, semaphore, *value, signal.clone());
        }
        if let Some(fence) = fence {
            presentations.fences.insert(call, fence.base.key, signal);
        }
    }

    pub fn host_sees_signalled(&self, fence: &Fence) {
        let WatchBooks { model, presentations, .. } = &mut *self.books.lock();
        presentations.fences.remove(fence.base.key).inspect(|signal| model.order.observe_signal(signal));
    }

    pub fn host_resets_fence(&self, fence: &Fence) {
        self.books.lock().presentations.fences.remove(fence.base.key);
    }

    /// Programs have no better way to end their presentations, so an idle queue counts as done with them.
    pub fn host_sees_idle(&self, lines: Range<usize>) {
        let books = &mut *self.books.lock();
        books.presentations.finished[lines].fill(books.submitted);
    }
}

impl BatchWatch {
    pub(super) fn present(&self, call: &Call, image: &Image) {
        let Some(resident) = whole(image) else { return };
        let books = &mut *self.device.books.lock();
        let extent = resident.extent(resident.start..resident.end);
        let tag = Tag::new(&Site::of(call), resident.key, None);
        if self.device.checks_owners && resident.is_exclusive {
            books.owners.access(call, &resident, &extent, self.family, false, &tag, &mut books.said);
        }
        let awaited = books.model.order.before_presenting(self.line, &self.awaited);
        let mut findings = Findings::new(self.line);
        books.model.present(self.line, &extent, &awaited, &tag, &mut |it| findings.add(it, None, Rank::Display));
        books.presentations.signals.insert(call, resident.key, awaited);
        findings.report(call, &self.device, books);
    }
}
