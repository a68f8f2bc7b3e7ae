//! Memory that is kept for the moment at which the system refuses more.
//!
//! Rust aborts when an allocation fails. Large allocations ask first, with `has_room`. The countless small ones
//! cannot, so the library's allocator gives up a piece of the reserve and tries again. From then on, calls that would
//! take more memory fail, until the reserve is whole again.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering};

const PIECE: Layout = Layout::new::<[u8; 2 << 20]>();

/// They are never touched, so they take no RAM. They come from the system's allocator, so that what the application
/// frees can refill them.
static PIECES: [AtomicPtr<u8>; 8] = [const { AtomicPtr::new(ptr::null_mut()) }; _];
static IS_DRAWN_ON: AtomicBool = AtomicBool::new(false);
static HOLDERS: AtomicUsize = AtomicUsize::new(0);

/// There is a reserve while one of these lives.
pub struct Reserve(());

/// The system's allocator, with the reserve behind it.
pub struct ReservingAllocator;

/// False while the system refuses to refill the reserve.
#[inline]
pub fn has_spare_memory() -> bool {
    !IS_DRAWN_ON.load(Ordering::Relaxed) || refill()
}

/// True once half of the reserve is gone. Work that cannot fail more gently has to stop then.
#[inline]
pub fn is_memory_exhausted() -> bool {
    let missing = || PIECES.iter().filter(|place| place.load(Ordering::Relaxed).is_null()).count();
    !has_spare_memory() && 2 * missing() >= PIECES.len()
}

impl Reserve {
    /// Makes do with as much as the system gives.
    pub fn hold() -> Self {
        HOLDERS.fetch_add(1, Ordering::Relaxed);
        refill();
        Self(())
    }
}

impl Drop for Reserve {
    fn drop(&mut self) {
        if HOLDERS.fetch_sub(1, Ordering::Relaxed) == 1 {
            while free_a_piece() {}
            IS_DRAWN_ON.store(false, Ordering::Relaxed);
        }
    }
}

#[cold]
fn refill() -> bool {
    for place in PIECES.iter().filter(|place| place.load(Ordering::Relaxed).is_null()) {
        // SAFETY: the layout is not empty.
        let piece = unsafe { System.alloc(PIECE) };
        if piece.is_null() {
            return false;
        }
        free(place.swap(piece, Ordering::AcqRel));
    }
    IS_DRAWN_ON.store(false, Ordering::Relaxed);
    true
}

/// False if none is left.
fn free_a_piece() -> bool {
    let mut pieces = PIECES.iter().map(|place| place.swap(ptr::null_mut(), Ordering::AcqRel));
    pieces.find(|piece| !piece.is_null()).map(free).is_some()
}

fn free(piece: *mut u8) {
    if !piece.is_null() {
        // SAFETY: `refill` allocated it so, and a swap has taken it out of its place.
        unsafe { System.dealloc(piece, PIECE) };
    }
}

#[inline(always)]
fn with_reserve(size: usize, allocate: impl Fn() -> *mut u8) -> *mut u8 {
    match allocate() {
        block if block.is_null() => draw_on_reserve(size, &allocate),
        block => block,
    }
}

#[cold]
fn draw_on_reserve(size: usize, allocate: &dyn Fn() -> *mut u8) -> *mut u8 {
    let mut block = ptr::null_mut::<u8>();
    while block.is_null() && size <= PIECES.len() * PIECE.size() && free_a_piece() {
        IS_DRAWN_ON.store(true, Ordering::Relaxed);
        block = allocate();
    }
    block
}

// SAFETY: every block is one of `System`, and an attempt that fails changes nothing.
unsafe impl GlobalAlloc for ReservingAllocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is the same.
        with_reserve(layout.size(), move || unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is the same.
        with_reserve(layout.size(), move || unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's contract is the same.
        with_reserve(size, move || unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's contract is the same.
        unsafe { System.dealloc(block, layout) }
    }
}
