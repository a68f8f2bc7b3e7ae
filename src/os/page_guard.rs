//! Sees the application read chosen bytes, by taking away their pages.
//!
//! A read of a guarded byte is noted, and its run of bytes is given back. A write gives its page back, since the bytes
//! may be the application's own from then on. Any other access to such a page is let through one instruction at a
//! time where the CPU can do that, and gives the page back otherwise. Either way the access succeeds.
//!
//! The kernel raises no signal for its own accesses, so a system call that is handed a closed page fails.

use super::fork::ForkDelay;
use super::page_size;
use super::signals::{Fault, Handler};
use mofette_format::Memory;
use mofette_stacks::RawStack;
use spin::mutex::SpinMutex;
use std::ffi::{c_int, c_void};
use std::ops::Range;

/// So many reads of one guard are kept until it is opened.
const MOST_READS: usize = 8;
/// Each step costs two signals. After so many, a page that is touched is given back.
const MOST_STEPS: u32 = 2048;
/// Each closed run of pages is one of the process's limited number of mappings.
const MOST_PAGE_RUNS: usize = 256;
/// For all threads together. One instruction can need several pages.
const MOST_LENT_PAGES: usize = 64;

static FAULTS: Handler = Handler::new(libc::SIGSEGV, on_fault);
static TRAPS: Handler = Handler::new(libc::SIGTRAP, on_trap);
/// Its holder never touches a guarded page, and the handlers allocate nothing under it.
static GUARDS: SpinMutex<Guards, spin::Yield> =
    SpinMutex::new(Guards { all: Vec::new(), lent: [None; _], can_step: false });

struct Guards {
    all: Vec<Guarded>,
    lent: [Option<LentPage>; MOST_LENT_PAGES],
    can_step: bool,
}

/// A page that is open for one instruction of a thread.
#[derive(Clone, Copy)]
struct LentPage {
    thread: usize,
    address: usize,
}

struct Guarded {
    addresses: Range<usize>,
    page_size: usize,
    /// Sorted offsets. There are none while the guard is open.
    runs: Vec<Range<usize>>,
    steps_left: u32,
    sightings: Sightings,
}

/// Watches some pages for as long as it lives. It starts open.
pub struct PageGuard {
    start: usize,
}

/// What happened while a guard was closed.
#[derive(Default)]
pub struct Sightings {
    pub reads: Vec<GuardedRead>,
    /// For each page, whether it was given back. Anything may have happened in it then.
    given_back: Vec<bool>,
}

pub struct GuardedRead {
    pub offset: usize,
    pub stack: RawStack,
}

/// Another handler of `SIGSEGV` has taken the place of ours, and would take a closed page for a crash.
pub struct HandlerReplaced;

impl PageGuard {
    /// # Safety
    /// The memory is whole pages of a private mapping, which outlives the guard and has no other.
    pub unsafe fn new(pages: Memory) -> Self {
        let start = pages.as_ptr().expose_provenance();
        let guarded = Guarded {
            addresses: start..start + pages.len(),
            page_size: page_size(),
            runs: Vec::new(),
            steps_left: 0,
            sightings: Sightings::default(),
        };
        with_guards(|guards| guards.all.push(guarded));
        Self { start }
    }

    /// Guards sorted runs of bytes, which must not be empty. The guard has to be open.
    pub fn close(&self, runs: Vec<Range<usize>>) -> Result<(), HandlerReplaced> {
        let may_step = Fault::steps_are_ours();
        with_guards(|guards| {
            if !FAULTS.install() {
                return Err(HandlerReplaced);
            }
            guards.can_step = may_step && TRAPS.install();
            if let Some(guarded) = guards.at(self.start) {
                guarded.close(runs);
            }
            Ok(())
        })
    }

    /// Whether [`Self::open`] would give a read.
    pub fn has_seen_reads(&self) -> bool {
        with_guards(|guards| guards.at(self.start).is_some_and(|guarded| !guarded.sightings.reads.is_empty()))
    }

    /// Gives every page back.
    pub fn open(&self) -> Sightings {
        with_guards(|guards| guards.at(self.start).map(Guarded::open).unwrap_or_default())
    }
}

/// For all but the handlers.
fn with_guards<T>(work: impl FnOnce(&mut Guards) -> T) -> T {
    let _delay = ForkDelay::begin();
    work(&mut GUARDS.lock())
}

impl Drop for PageGuard {
    fn drop(&mut self) {
        self.open();
        with_guards(|guards| guards.all.retain(|guarded| guarded.addresses.start != self.start));
    }
}

impl Sightings {
    /// The bytes of the pages that were given back.
    pub fn unwatched(&self) -> impl Iterator<Item = Range<usize>> {
        let size = page_size();
        let mut end = 0;
        self.given_back.chunk_by(bool::eq).filter_map(move |pages| {
            let start = end;
            end += pages.len() * size;
            pages[0].then_some(start..end)
        })
    }
}

impl Guards {
    fn at(&mut self, address: usize) -> Option<&mut Guarded> {
        self.all.iter_mut().find(|guarded| guarded.addresses.contains(&address))
    }

    /// Lets the access go on, unless it is none of ours.
    fn admit(&mut self, fault: &mut Fault) -> Option<()> {
        let address = fault.denied_address()?;
        let slot = self.lent.iter().position(Option::is_none).filter(|_| self.can_step && fault.can_step());
        let guarded = self.at(address)?;
        let offset = address - guarded.addresses.start;
        let page = guarded.pages_of(offset..offset + 1);
        let run = guarded.runs.get(guarded.runs.partition_point(|run| run.end <= offset));
        match (run.filter(|run| run.contains(&offset)).cloned(), slot) {
            (Some(run), _) if fault.is_read() => {
                if guarded.sightings.reads.len() < MOST_READS {
                    guarded.sightings.reads.push(GuardedRead { offset, stack: fault.stack() });
                }
                guarded.give_back(guarded.pages_of(run));
            }
            (None, Some(slot)) if guarded.is_closed(page.start) && guarded.steps_left > 0 => {
                guarded.steps_left -= 1;
                guarded.protect(page, libc::PROT_READ | libc::PROT_WRITE);
                self.lent[slot] = Some(LentPage { thread: super::thread_id(), address });
                fault.set_stepping(true);
            }
            // Another thread may also have opened the guard since the fault.
            _ => guarded.give_back(page),
        }
        Some(())
    }

    /// Closes the pages that the calling thread was lent, unless there are none.
    fn take_back(&mut self) -> bool {
        let thread = super::thread_id();
        let mut was_lent = false;
        for slot in 0..MOST_LENT_PAGES {
            let Some(LentPage { address, .. }) = self.lent[slot].take_if(|lent| lent.thread == thread) else {
                continue;
            };
            was_lent = true;
            let Some(guarded) = self.at(address) else { continue };
            let page = (address - guarded.addresses.start) / guarded.page_size;
            if guarded.is_closed(page) {
                guarded.protect(page..page + 1, libc::PROT_NONE);
            }
        }
        was_lent
    }
}

impl Guarded {
    fn close(&mut self, mut runs: Vec<Range<usize>>) {
        let size = self.page_size;
        let mut closed = 0;
        for group in runs.chunk_by(|low, high| high.start / size <= low.end.div_ceil(size)).take(MOST_PAGE_RUNS) {
            self.protect(self.pages_of(group[0].start..group[group.len() - 1].end), libc::PROT_NONE);
            closed += group.len();
        }
        runs.truncate(closed);
        self.runs = runs;
        self.steps_left = MOST_STEPS;
        let given_back = vec![false; self.addresses.len() / size];
        self.sightings = Sightings { reads: Vec::with_capacity(MOST_READS), given_back };
    }

    fn open(&mut self) -> Sightings {
        let runs = std::mem::take(&mut self.runs);
        if let Some((first, last)) = runs.first().zip(runs.last()) {
            self.protect(self.pages_of(first.start..last.end), libc::PROT_READ | libc::PROT_WRITE);
        }
        std::mem::take(&mut self.sightings)
    }

    fn pages_of(&self, bytes: Range<usize>) -> Range<usize> {
        bytes.start / self.page_size..bytes.end.div_ceil(self.page_size)
    }

    /// Whether a page has guarded bytes and has not been given back.
    fn is_closed(&self, page: usize) -> bool {
        let next = self.runs.get(self.runs.partition_point(|run| run.end <= page * self.page_size));
        next.is_some_and(|run| run.start < (page + 1) * self.page_size) && !self.sightings.given_back[page]
    }

    fn give_back(&mut self, pages: Range<usize>) {
        self.sightings.given_back.get_mut(pages.clone()).unwrap_or_default().fill(true);
        self.protect(pages, libc::PROT_READ | libc::PROT_WRITE);
    }

    fn protect(&self, pages: Range<usize>, protection: c_int) {
        let change = |start: usize, size: usize, protection| {
            // SAFETY: by the contract of `PageGuard::new`. Nobody holds a reference into device memory.
            unsafe { libc::mprotect(std::ptr::with_exposed_provenance_mut(start), size, protection) == 0 }
        };
        // It fails if the process may have no more mappings, and opening all pages takes no new one.
        if !change(self.addresses.start + pages.start * self.page_size, pages.len() * self.page_size, protection) {
            change(self.addresses.start, self.addresses.len(), libc::PROT_READ | libc::PROT_WRITE);
        }
    }
}

extern "C" fn on_fault(_: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel's arguments.
    let mut fault = unsafe { Fault::new(info, context) };
    // A crash elsewhere must not wait for the lock.
    let is_ours = fault.denied_address().is_some() && GUARDS.lock().admit(&mut fault).is_some();
    if !is_ours {
        FAULTS.pass_on(fault);
    }
}

extern "C" fn on_trap(_: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel's arguments.
    let mut fault = unsafe { Fault::new(info, context) };
    let is_ours = fault.is_end_of_step() && GUARDS.lock().take_back();
    if is_ours { fault.set_stepping(false) } else { TRAPS.pass_on(fault) }
}
