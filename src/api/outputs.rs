//! The implicit checks on the places where a call writes its results.

use super::implicit::{self, Presence, Tagged};
use crate::call::Call;
use crate::input::{Count, Enumeration, Out};
use crate::report::Result;
use ash::vk;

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
    Ok(Enumeration::new(count, items))
}

pub unsafe fn structure_enumeration<'a, T>(
    call: &Call,
    count: &'a mut dyn Count,
    first: *mut T,
    tagged: &Tagged,
) -> Result<Enumeration<'a, Out<T>>> {
    // SAFETY: the caller's contract; `Out` is transparent.
    let enumeration = unsafe { enumeration(call, count, first.cast::<Out<T>>()) }?;
    for (index, item) in enumeration.items().iter().enumerate() {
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
