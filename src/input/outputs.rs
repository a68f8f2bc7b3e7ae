//! Where a call writes its results.

use ash::vk;
use std::ops::{Deref, DerefMut};

/// An output structure whose `pNext` chain has been checked.
#[repr(transparent)]
pub struct Out<T>(T);

impl<T> Deref for Out<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for Out<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

impl<T: vk::TaggedStructure> Out<T> {
    /// The first structure of that type in the `pNext` chain. Leave its `pNext` as it is.
    pub fn next<U: vk::TaggedStructure>(&mut self) -> Option<&mut U> {
        let (_, structure) = self.chain().find(|(structure_type, _)| *structure_type == U::STRUCTURE_TYPE)?;
        // SAFETY: its type says what it is, and the application lent the chain for writing.
        Some(unsafe { &mut *structure.cast() })
    }

    /// The type and address of each chained structure.
    pub fn chain(&mut self) -> impl Iterator<Item = (vk::StructureType, *mut u8)> {
        // SAFETY: a tagged structure starts with the base members, and the checks walked this chain to its end.
        let chain = unsafe { super::arguments::chain(std::ptr::from_mut(self).cast()) };
        chain.map(|(structure_type, link)| (structure_type, link.cast_mut().cast()))
    }
}

/// A count and an optional array: the application asks for the count, or for as many items as fit.
pub struct Enumeration<'a, T> {
    count: &'a mut dyn Count,
    items: Option<&'a mut [T]>,
}

impl<'a, T> Enumeration<'a, T> {
    pub fn new(count: &'a mut dyn Count, items: Option<&'a mut [T]>) -> Self {
        Self { count, items }
    }

    pub fn items(&self) -> &[T] {
        self.items.as_deref().unwrap_or_default()
    }

    /// The number of items that fit, if the application gave an array.
    pub fn capacity(&self) -> Option<usize> {
        self.items.as_deref().map(<[T]>::len)
    }

    /// Gives `SUCCESS` or `INCOMPLETE`.
    pub fn fill(self, values: impl IntoIterator<Item = T>) -> vk::Result {
        self.fill_with(values, |item, value| *item = value)
    }

    /// Says that there are no items.
    pub fn fill_nothing(self) {
        self.count.set(0);
    }

    /// For items whose `pNext` must be kept.
    pub fn fill_with<V>(self, values: impl IntoIterator<Item = V>, mut write: impl FnMut(&mut T, V)) -> vk::Result {
        let mut values = values.into_iter();
        self.count.set(match self.items {
            Some(items) => items.iter_mut().zip(&mut values).map(|(item, value)| write(item, value)).count(),
            None => values.by_ref().count(),
        });
        if values.next().is_some() { vk::Result::INCOMPLETE } else { vk::Result::SUCCESS }
    }
}

pub trait Count {
    fn get(&self) -> usize;
    fn set(&mut self, count: usize);
}

impl Count for u32 {
    fn get(&self) -> usize {
        *self as usize
    }

    fn set(&mut self, count: usize) {
        *self = count as u32;
    }
}

impl Count for usize {
    fn get(&self) -> usize {
        *self
    }

    fn set(&mut self, count: usize) {
        *self = count;
    }
}
