//! Performance warnings about a device's use of memory. Each is given once.

use super::SimulatedGpu;
use super::window::{WindowDemand, windows_of};
use crate::handle::{Charge, ObjectBase};
use crate::lock::BriefLock;
use crate::report::Reporter;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

const TINY_SIZE: u64 = 64 << 10;
const MANY_ALLOCATIONS: u32 = 1024;

#[derive(Default)]
pub struct MemoryHabits {
    told_of_tiny_allocations: AtomicBool,
    /// A bit for each heap.
    told_of_budget: AtomicU32,
    told_of_window: AtomicU32,
    windows: u32,
    /// Whether the device has ever allocated in a window.
    uses_windows: AtomicBool,
    demand: BriefLock<WindowDemand>,
}

impl MemoryHabits {
    pub fn new(gpu: &SimulatedGpu) -> Self {
        Self { windows: windows_of(&gpu.profile.memory), ..Self::default() }
    }

    pub fn note_count(&self, reporter: &Reporter, live: u32, size: u64) {
        let is_wasteful = live >= MANY_ALLOCATIONS && size < TINY_SIZE;
        rules! { reporter, [], [];
            advise "MOFETTE-many-small-allocations"
                if is_wasteful && !self.told_of_tiny_allocations.swap(true, Ordering::Relaxed)
                => "{live} allocations are alive, and this one has only {size} bytes; let small resources share \
                    larger blocks";
        }
    }

    pub fn note_usage(&self, reporter: &Reporter, gpu: &SimulatedGpu, owner: &ObjectBase, charge: &Charge) {
        let heap = charge.heap;
        let used = gpu.heaps.used(heap);
        let budget = gpu.heaps.budget(heap);
        rules! { reporter, [], [owner];
            advise "MOFETTE-over-budget" if used > budget && is_news(&self.told_of_budget, heap)
                => "heap {heap} has {used} bytes in use, which is more than its budget of {budget}";
        }
        if self.is_window(heap) {
            self.uses_windows.store(true, Ordering::Relaxed);
            self.demand.lock().allocate(heap, charge.address, charge.size);
            self.check_window(reporter, gpu, owner, heap);
        }
    }

    #[inline]
    pub fn note_release(&self, charge: &Charge) {
        if self.is_window(charge.heap) {
            self.demand.lock().free(charge.address);
        }
    }

    #[inline]
    pub fn note_binding(&self, reporter: &Reporter, gpu: &SimulatedGpu, resource: &ObjectBase, addresses: Range<u64>) {
        let window = self.uses_windows.load(Ordering::Relaxed).then(|| self.demand.lock().bind(addresses));
        if let Some(heap) = window.flatten() {
            self.check_window(reporter, gpu, resource, heap);
        }
    }

    fn is_window(&self, heap: u32) -> bool {
        self.windows & 1 << heap != 0
    }

    /// Other devices do not count: the tests of one process each have their own, and are not to blame for each other.
    fn check_window(&self, reporter: &Reporter, gpu: &SimulatedGpu, object: &ObjectBase, heap: u32) {
        let needed = self.demand.lock().of_heap(heap);
        let capacity = gpu.heaps.capacity(heap);
        rules! { reporter, [], [object];
            advise "MOFETTE-window-nearly-full" if needed > capacity / 10 * 9 && is_news(&self.told_of_window, heap)
                => "this device needs {needed} of the {capacity} bytes of heap {heap}, the small part of device memory \
                    that the host can map; keep staging data in host memory, and what the host does not write in \
                    memory that it cannot map";
        }
    }
}

fn is_news(told: &AtomicU32, heap: u32) -> bool {
    told.fetch_or(1 << heap, Ordering::Relaxed) & 1 << heap == 0
}
