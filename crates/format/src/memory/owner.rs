//! What keeps device bytes alive.
//!
//! The driver's memory objects are owners. Sharing one costs a count, so only what outlasts a call does it.

use super::range::Memory;
use std::cell::UnsafeCell;
use std::fmt;
use std::sync::Arc;

/// Something that has device bytes for as long as it lives.
pub trait MemoryOwner: Send + Sync + 'static {
    /// All of its bytes.
    fn memory(&self) -> Memory<'_>;
}

/// Bytes together with a share in their owner.
#[derive(Clone)]
pub struct HeldMemory {
    /// Borrowed from `owner`, so it leaves only with the lifetime of `self`.
    memory: Memory<'static>,
    owner: Option<Arc<dyn MemoryOwner>>,
}

impl HeldMemory {
    /// No bytes at all.
    pub const EMPTY: Self = Self { memory: Memory::EMPTY, owner: None };

    /// All bytes of an owner.
    #[inline]
    pub fn new(owner: Arc<impl MemoryOwner>) -> Self {
        let borrowed = owner.memory();
        // SAFETY: while we have a share, the owner does not move and nobody can drop it or borrow it mutably.
        // That is all that the borrow promised.
        let memory = unsafe { Memory::new(borrowed.as_ptr(), borrowed.len()) };
        Self { memory, owner: Some(owner) }
    }

    /// Borrows the bytes.
    #[inline(always)]
    pub fn get(&self) -> Memory<'_> {
        self.memory
    }

    /// Narrows them to a part, unless that reaches past the end.
    #[inline]
    pub fn slice(self, offset: usize, len: usize) -> Option<Self> {
        Some(Self { memory: self.memory.slice(offset, len)?, owner: self.owner })
    }

    /// The bytes, for a view of them that is stored beside `self`.
    ///
    /// # Safety
    /// Nothing made from the result may be used once `self` and its clones are gone.
    pub(crate) unsafe fn get_unbounded(&self) -> Memory<'static> {
        self.memory
    }
}

impl fmt::Debug for HeldMemory {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.memory.fmt(formatter)
    }
}

/// Bytes on the host's heap that can stand in for device memory.
pub struct OwnedMemory {
    words: Box<[UnsafeCell<u64>]>,
    len: usize,
}

// SAFETY: the words are reached only as `Memory`, which all threads may share.
unsafe impl Sync for OwnedMemory {}

impl OwnedMemory {
    /// `len` bytes of zero, aligned to 8.
    pub fn zeroed(len: usize) -> Self {
        Self { words: (0..len.div_ceil(8)).map(|_| UnsafeCell::new(0)).collect(), len }
    }

    /// Borrows the bytes.
    pub fn memory(&self) -> Memory<'_> {
        // SAFETY: the words hold `len` bytes, live as long as `self`, and are cells.
        unsafe { Memory::new(UnsafeCell::raw_get(self.words.as_ptr()).cast(), self.len) }
    }
}

impl MemoryOwner for OwnedMemory {
    fn memory(&self) -> Memory<'_> {
        self.memory()
    }
}

impl From<OwnedMemory> for HeldMemory {
    fn from(owner: OwnedMemory) -> Self {
        Self::new(Arc::new(owner))
    }
}
