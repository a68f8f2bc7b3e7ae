//! Address space, and the memory behind it.

use super::{checked, page_size};
use std::io;
use std::ops::Range;
use std::ptr;
use std::sync::OnceLock;

const READ_WRITE: i32 = libc::PROT_READ | libc::PROT_WRITE;
const PRIVATE: i32 = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;

/// Address space that the system does not count as memory until it is committed. Ranges in it are whole pages.
pub struct AddressRange {
    start: usize,
    size: usize,
}

impl AddressRange {
    pub fn reserve(size: usize) -> io::Result<Self> {
        // SAFETY: a new mapping at an address of the system's choice disturbs nothing.
        match unsafe { libc::mmap(ptr::null_mut(), size, libc::PROT_NONE, PRIVATE, -1, 0) } {
            libc::MAP_FAILED => Err(io::Error::last_os_error()),
            start => Ok(Self { start: start.expose_provenance(), size }),
        }
    }

    /// All of it is committed.
    pub fn allocate(size: usize) -> io::Result<Self> {
        let range = Self::reserve(size)?;
        range.commit(0..size).map(|()| range)
    }

    pub fn start(&self) -> usize {
        self.start
    }

    /// Makes pages usable. They hold zeros, and take no RAM until they are touched. A system that does not
    /// overcommit refuses here what it cannot back.
    pub fn commit(&self, pages: Range<usize>) -> io::Result<()> {
        // SAFETY: the pages are this mapping's, and gain rights only.
        checked(unsafe { libc::mprotect(self.address_of(&pages), pages.len(), READ_WRITE) }).map(drop)
    }

    /// Clears committed pages, and gives their RAM back if the system allows. They stay committed.
    pub fn discard(&self, pages: Range<usize>) {
        static ADVICE_CLEARS: OnceLock<bool> = OnceLock::new();
        let is_cleared = *ADVICE_CLEARS.get_or_init(advice_clears) && self.advise(&pages) || self.replace(&pages);
        if !is_cleared {
            // SAFETY: the pages are committed, and are only reached through raw pointers.
            unsafe { self.address_of(&pages).cast::<u8>().write_bytes(0, pages.len()) };
        }
    }

    /// The quick way. It fails for locked pages.
    fn advise(&self, pages: &Range<usize>) -> bool {
        // SAFETY: the pages are only reached through raw pointers, so no reference sees them change.
        unsafe { libc::madvise(self.address_of(pages), pages.len(), libc::MADV_DONTNEED) == 0 }
    }

    /// Maps new pages over the old.
    fn replace(&self, pages: &Range<usize>) -> bool {
        let address = self.address_of(pages);
        // SAFETY: as in `advise`, and the pages that this replaces are our own.
        unsafe { libc::mmap(address, pages.len(), READ_WRITE, PRIVATE | libc::MAP_FIXED, -1, 0) == address }
    }

    fn address_of(&self, pages: &Range<usize>) -> *mut libc::c_void {
        assert!(pages.start <= pages.end && pages.end <= self.size);
        ptr::with_exposed_provenance_mut(self.start + pages.start)
    }
}

impl Drop for AddressRange {
    fn drop(&mut self) {
        // SAFETY: the mapping is this value's own.
        unsafe { libc::munmap(self.address_of(&(0..self.size)), self.size) };
    }
}

/// Tries it on one page. Linux clears what it is advised to drop, but other systems and emulators need not.
fn advice_clears() -> bool {
    let page = 0..page_size();
    let Ok(range) = AddressRange::allocate(page.end) else { return false };
    let byte = range.address_of(&page).cast::<u8>();
    // SAFETY: the page is committed, and nothing else knows it.
    unsafe {
        byte.write_volatile(1);
        range.advise(&page) && byte.read_volatile() == 0
    }
}

/// Whether address space that is merely reserved counts against a limit, as it does under `ulimit -v`.
pub fn has_address_space_limit() -> bool {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: the call writes to `limit` only.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &raw mut limit) };
    limit.rlim_cur != libc::RLIM_INFINITY
}

/// Whether every page of a page-aligned range is mapped in this process.
pub fn is_mapped(start: *mut u8, size: usize) -> bool {
    // SAFETY: an asynchronous msync changes nothing; it fails if part of the range is unmapped.
    unsafe { libc::msync(start.cast(), size, libc::MS_ASYNC) == 0 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use mofette_format::Memory;

    #[test]
    fn either_way_of_discarding_clears_just_its_pages() {
        let page = page_size();
        let replace = |range: &AddressRange, pages| assert!(range.replace(&pages));
        for discard in [AddressRange::discard, replace] {
            let range = AddressRange::reserve(100 * page).unwrap();
            range.commit(0..3 * page).unwrap();
            // SAFETY: these pages are committed, and `range` outlives the bytes.
            let bytes = unsafe { Memory::new(ptr::with_exposed_provenance_mut(range.start()), 3 * page) };
            bytes.fill_bytes(7);
            discard(&range, page..2 * page);
            assert_eq!(bytes.to_vec(), [vec![7; page], vec![0; page], vec![7; page]].concat());
        }
    }
}
