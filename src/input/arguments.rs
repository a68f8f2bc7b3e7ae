//! Structures from the application that have passed their implicit checks.

use ash::vk;
use std::ffi::{CStr, c_char};
use std::ops::Deref;

/// A checked structure. Its generated methods follow its pointers, and are named without the `p_`.
#[repr(transparent)]
pub struct In<T>(T);

impl<T> Deref for In<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: vk::TaggedStructure> In<T> {
    /// The first structure of that type in the `pNext` chain.
    pub fn next<U: vk::TaggedStructure>(&self) -> Option<&In<U>> {
        self.all_next().next()
    }

    pub fn all_next<'a, U: vk::TaggedStructure + 'a>(&'a self) -> impl Iterator<Item = &'a In<U>> {
        let matching = self.chain().filter(|(structure_type, _)| *structure_type == U::STRUCTURE_TYPE);
        // SAFETY: the implicit checks covered each structure of a known type in the chain.
        matching.map(|(_, structure)| unsafe { &*structure.cast() })
    }

    /// The type and address of each chained structure.
    pub fn chain(&self) -> impl Iterator<Item = (vk::StructureType, *const u8)> {
        // SAFETY: a tagged structure starts with the base members, and the checks walked this chain to its end.
        unsafe { chain(std::ptr::from_ref(self).cast()) }.map(|(structure_type, link)| (structure_type, link.cast()))
    }
}

/// The structures after `head`.
///
/// # Safety
/// Each `pNext` must be null or lead to a tagged structure.
pub unsafe fn chain<'a>(
    head: *const vk::BaseInStructure<'a>,
) -> impl Iterator<Item = (vk::StructureType, *const vk::BaseInStructure<'a>)> {
    let mut link = head;
    std::iter::from_fn(move || {
        // SAFETY: the caller's contract.
        unsafe {
            link = Some((*link).p_next).filter(|next| !next.is_null())?;
            Some(((*link).s_type, link))
        }
    })
}

/// # Safety
/// `U` must be `T`, or `In<T>` for a value that has passed its checks.
pub unsafe fn cast<T, U>(value: &T) -> &U {
    const { assert!(size_of::<T>() == size_of::<U>()) };
    // SAFETY: the caller's contract; `In` is transparent.
    unsafe { &*std::ptr::from_ref(value).cast() }
}

/// # Safety
/// As for [`cast`].
pub unsafe fn cast_slice<T, U>(values: &[T]) -> &[U] {
    const { assert!(size_of::<T>() == size_of::<U>()) };
    // SAFETY: the caller's contract; `In` is transparent.
    unsafe { std::slice::from_raw_parts(values.as_ptr().cast(), values.len()) }
}

/// Empty for a null pointer.
///
/// # Safety
/// Otherwise, unless `count` is zero, it must lead to that many values.
pub unsafe fn slice<'a, T>(first: *const T, count: usize) -> &'a [T] {
    // SAFETY: the caller's contract.
    if first.is_null() || count == 0 { &[] } else { unsafe { std::slice::from_raw_parts(first, count) } }
}

/// # Safety
/// The pointer must be null or a C string.
pub unsafe fn text<'a>(first: *const c_char) -> Option<&'a CStr> {
    // SAFETY: the caller's contract.
    (!first.is_null()).then(|| unsafe { CStr::from_ptr(first) })
}
