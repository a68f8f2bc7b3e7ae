//! Where a call writes its results.

use super::implicit::{self, Presence, Tagged};
use crate::call::{Call, Result};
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

impl<T> Enumeration<'_, T> {
    /// The number of items that fit, if the application gave an array.
    pub fn capacity(&self) -> Option<usize> {
        self.items.as_deref().map(<[T]>::len)
    }

    /// Gives `SUCCESS` or `INCOMPLETE`.
    pub fn fill(self, values: impl IntoIterator<Item = T>) -> vk::Result {
        self.fill_with(values, |item, value| *item = value)
    }

    /// Says that there are no items.
    pub fn fill_nothing(self) -> Result<()> {
        self.count.set(0);
        Ok(())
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

// The functions below trust a pointer that is not null to lead to writable memory of the stated size.

pub unsafe fn value<'a, T>(call: &Call, target: *mut T) -> Result<&'a mut T> {
    // SAFETY: the caller's contract.
    Ok(&mut unsafe { values(call, target, 1) }?[0])
}

pub unsafe fn values<'a, T>(call: &Call, first: *mut T, count: usize) -> Result<&'a mut [T]> {
    if !implicit::leads_somewhere(call, first, count, Presence::Required)? {
        return Ok(&mut []);
    }
    // SAFETY: the caller's contract, and the pointer is aligned.
    Ok(unsafe { std::slice::from_raw_parts_mut(first, count) })
}

/// They start out null, which is what a call that fails leaves in them.
pub unsafe fn handles<'a, H: vk::Handle>(call: &Call, first: *mut H, count: usize) -> Result<&'a mut [H]> {
    // SAFETY: the caller's contract.
    let handles = unsafe { values(call, first, count) }?;
    handles.fill_with(|| H::from_raw(0));
    Ok(handles)
}

pub unsafe fn structure<'a, T>(call: &Call, target: *mut T, tagged: &Tagged) -> Result<&'a mut Out<T>> {
    // SAFETY: the caller's contract; `Out` is transparent.
    unsafe {
        let target = value(call, target.cast::<Out<T>>())?;
        implicit::header(call, std::ptr::from_ref(target).cast(), tagged, false)?;
        Ok(target)
    }
}

pub unsafe fn enumeration<'a, T>(call: &Call, count: &'a mut dyn Count, first: *mut T) -> Result<Enumeration<'a, T>> {
    // SAFETY: the caller's contract.
    let items = (!first.is_null()).then(|| unsafe { values(call, first, count.get()) }).transpose()?;
    Ok(Enumeration { count, items })
}

pub unsafe fn structure_enumeration<'a, T>(
    call: &Call,
    count: &'a mut dyn Count,
    first: *mut T,
    tagged: &Tagged,
) -> Result<Enumeration<'a, Out<T>>> {
    // SAFETY: the caller's contract; `Out` is transparent.
    let enumeration = unsafe { enumeration(call, count, first.cast::<Out<T>>()) }?;
    for (index, item) in enumeration.items.as_deref().unwrap_or_default().iter().enumerate() {
        // SAFETY: the caller's contract covers the chain of each item.
        unsafe { implicit::header(&call.index(index), std::ptr::from_ref(item).cast(), tagged, false) }?;
    }
    Ok(enumeration)
}

/// As [`value`], set to zeros.
///
/// # Safety
/// As for [`value`], and `T` is valid with all bytes zero.
pub unsafe fn cleared<'a, T>(call: &Call, pointer: *mut T) -> Result<&'a mut T> {
    // SAFETY: the caller's contract.
    unsafe {
        let target = value(call, pointer)?;
        std::ptr::from_mut(target).write_bytes(0, 1);
        Ok(target)
    }
}
