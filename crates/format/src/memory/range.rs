//! A borrowed range of device bytes. Every access is checked against its length.

use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::{self, NonNull};

/// Bytes that stay readable and writable for `'a`, and that any thread may change meanwhile.
///
/// ```compile_fail,E0597
/// let memory = {
///     let owner = mofette_format::OwnedMemory::zeroed(4);
///     owner.memory()
/// };
/// memory.write(0, &[1]);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Memory<'a> {
    pub(super) start: *mut u8,
    pub(super) len: usize,
    borrow: PhantomData<&'a ()>,
}

// SAFETY: the bytes belong to no thread. The parent module says what is assumed of races.
unsafe impl Send for Memory<'_> {}
// SAFETY: as for `Send`.
unsafe impl Sync for Memory<'_> {}

impl<'a> From<&'a mut [u8]> for Memory<'a> {
    #[inline]
    fn from(bytes: &'a mut [u8]) -> Self {
        Self { start: bytes.as_mut_ptr(), len: bytes.len(), borrow: PhantomData }
    }
}

impl Memory<'_> {
    /// No bytes at all.
    pub const EMPTY: Self = Self { start: NonNull::dangling().as_ptr(), len: 0, borrow: PhantomData };

    /// Wraps `len` bytes.
    ///
    /// # Safety
    /// For the lifetime of the result, the bytes must be readable from any thread. Unless nothing writes
    /// through it, they must also be writable, and no Rust reference to them may be live.
    #[inline]
    pub const unsafe fn new(start: *mut u8, len: usize) -> Self {
        Self { start, len, borrow: PhantomData }
    }

    /// The number of bytes.
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no bytes.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The address of the first byte.
    #[inline]
    pub fn as_ptr(&self) -> *mut u8 {
        self.start
    }

    /// A part, unless it reaches past the end.
    #[inline]
    pub fn slice(&self, offset: usize, len: usize) -> Option<Self> {
        let is_inside = offset <= self.len && len <= self.len - offset;
        is_inside.then(|| Self { start: self.start.wrapping_add(offset), len, ..*self })
    }

    /// A part, unless it reaches past the end or ends before it starts.
    #[inline]
    pub fn get(&self, range: Range<usize>) -> Option<Self> {
        self.slice(range.start, range.end.checked_sub(range.start)?)
    }

    /// A part that the caller knows to be there.
    ///
    /// # Panics
    /// If [`Memory::get`] finds none.
    #[inline]
    #[must_use]
    pub fn part(&self, range: Range<usize>) -> Self {
        self.get(range).expect("the range lies inside the memory")
    }

    /// Copies bytes out, or returns false if they reach past the end.
    #[inline]
    pub fn try_read(&self, offset: usize, bytes: &mut [u8]) -> bool {
        let Some(part) = self.slice(offset, bytes.len()) else { return false };
        // SAFETY: the part is in bounds, and `bytes` is a reference, so it lies elsewhere.
        unsafe { ptr::copy_nonoverlapping(part.start, bytes.as_mut_ptr(), part.len) };
        true
    }

    /// Copies bytes in, or returns false if they reach past the end.
    #[inline]
    pub fn try_write(&self, offset: usize, bytes: &[u8]) -> bool {
        let Some(part) = self.slice(offset, bytes.len()) else { return false };
        // SAFETY: the part is in bounds, and `bytes` is a reference, so it lies elsewhere.
        unsafe { ptr::copy_nonoverlapping(bytes.as_ptr(), part.start, part.len) };
        true
    }

    /// Copies bytes out.
    ///
    /// # Panics
    /// If they reach past the end.
    #[inline]
    pub fn read(&self, offset: usize, bytes: &mut [u8]) {
        assert!(self.try_read(offset, bytes), "the read lies inside the memory");
    }

    /// Copies bytes in.
    ///
    /// # Panics
    /// If they reach past the end.
    #[inline]
    pub fn write(&self, offset: usize, bytes: &[u8]) {
        assert!(self.try_write(offset, bytes), "the write lies inside the memory");
    }
}
