//! The checks that generated code is made of. Each reports under the id of the member that `call` is at.
//!
//! The unsafe functions trust a pointer that is not null to lead to what its type and count say.

use super::generated::structures;
use crate::call::Call;
use crate::handle::{Allocator, BadHandle, Key, ObjectHandle};
use crate::input::arguments;
use crate::report::{Ensured, Error, Finding, Result};
use ash::vk::{self, Handle};
use mofette_registry::{AddedValue, EnumType, FlagType, Level, commands};
use std::ffi::{CStr, c_char};
use std::fmt::Arguments;
use std::sync::Arc;

/// A longer chain is taken for a loop.
const LONGEST_CHAIN: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Presence {
    Required,
    Optional,
}

/// A structure with `sType` and `pNext`.
pub struct Tagged {
    pub name: &'static str,
    pub structure_type: i32,
    /// The structure types that may be chained to it.
    pub extensions: &'static [i32],
    /// False for a structure that can itself extend another: the specification sets no rules on what follows it.
    pub has_chain_rules: bool,
    pub repeatable: bool,
    pub check_members: unsafe fn(&Call, *const vk::BaseInStructure) -> Result<()>,
}

#[cold]
#[inline(never)]
fn report(call: &Call, rule: &str, text: Arguments) {
    call.report(finding(call, rule), &[], text);
}

#[cold]
fn refuse(call: &Call, rule: &str, text: Arguments) -> Error {
    call.refuse(finding(call, rule), &[], text)
}

fn finding(call: &Call, rule: &str) -> Finding {
    Finding::error(format!("VUID-{}-{}-{rule}", call.scope, call.member()))
}

pub fn anything<T>(_: &Call, _: &T) -> Result<()> {
    Ok(())
}

#[inline]
pub fn enumerant(call: &Call, value: i32, ty: &EnumType) -> Result<()> {
    if ty.is_basic(value) { Ok(()) } else { added_enumerant(call, value, ty) }
}

fn added_enumerant(call: &Call, value: i32, ty: &EnumType) -> Result<()> {
    let Some(added) = ty.find_added(value) else {
        let text = format_args!("{value} is not a value of {}", ty.name);
        return if is_query(call) { Ok(()) } else { Err(refuse(call, "parameter", text)) };
    };
    if call.optional_terms().is_some() && !added.needs.holds(call.api_version(), |extension| call.has(extension)) {
        not_enabled(call, added);
    }
    Ok(())
}

/// Many such values also have an explicit rule, which says more.
#[cold]
fn not_enabled(call: &Call, added: &AddedValue) {
    call.report(finding(call, "parameter").giving_way(), &[], format_args!("{added}"));
}

/// Programs may ask a physical device about any value, and are told that it is unsupported.
fn is_query(call: &Call) -> bool {
    call.context.command.level == Level::PhysicalDevice && !call.is(&commands::CREATE_DEVICE)
}

#[inline]
pub fn flags(call: &Call, bits: u64, ty: &FlagType, presence: Presence) -> Result<()> {
    if bits & !ty.basic != 0 {
        added_flags(call, bits, ty);
    } else if bits == 0 && presence == Presence::Required && ty.known() != 0 {
        report(call, "requiredbitmask", format_args!("is 0, but needs at least one bit"));
    }
    Ok(())
}

fn added_flags(call: &Call, bits: u64, ty: &FlagType) {
    let unknown = bits & !ty.known();
    if unknown != 0 && !is_query(call) {
        let rule = if ty.known() == 0 { "zerobitmask" } else { "parameter" };
        report(call, rule, format_args!("{bits:#x} has the bits {unknown:#x}, which mean nothing here"));
    } else if call.optional_terms().is_some()
        && let Some(added) = ty.first_not_enabled(bits, call.api_version(), |extension| call.has(extension))
    {
        not_enabled(call, added);
    }
}

pub fn flag_bit(call: &Call, bit: u64, ty: &FlagType, presence: Presence) -> Result<()> {
    let is_one_bit = bit.is_power_of_two() && (bit & ty.basic != 0 || bit & ty.known() != 0 || is_query(call));
    if is_one_bit || bit == 0 && (presence == Presence::Optional || ty.names_zero) {
        return flags(call, bit, ty, Presence::Optional);
    }
    Err(refuse(call, "parameter", format_args!("{bit:#x} is not exactly one of the bits {:#x}", ty.known())))
}

pub fn callback(call: &Call, is_set: bool) -> Result<()> {
    if is_set { Ok(()) } else { Err(refuse(call, "parameter", format_args!("is null, but has to be a function"))) }
}

pub fn array_length(call: &Call, count: usize) {
    if count == 0 {
        report(call, "arraylength", format_args!("is 0, but has to be at least 1"));
    }
}

pub fn handle<H: Handle + Copy>(call: &Call, handle: H, presence: Presence) -> Result<()> {
    let is_fine = handle.is_null() && presence == Presence::Optional || call.is_live(handle);
    if is_fine { Ok(()) } else { Err(refuse_handle(call, handle)) }
}

#[inline]
pub fn object<H: ObjectHandle>(call: &Call, handle: H) -> Result<Arc<H::Object>> {
    call.try_get(handle).ok_or_else(|| refuse_handle(call, handle))
}

pub fn optional_object<H: ObjectHandle>(call: &Call, handle: H) -> Result<Option<Arc<H::Object>>> {
    (!handle.is_null()).then(|| object(call, handle)).transpose()
}

#[cold]
fn refuse_handle<H: Handle + Copy>(call: &Call, handle: H) -> Error {
    bad_handle(call, H::TYPE, handle.as_raw(), call.flaw(handle))
}

#[cold]
pub fn bad_handle(call: &Call, object_type: vk::ObjectType, handle: u64, flaw: BadHandle) -> Error {
    let kind = Key::kind_of(Key::kind_number(object_type));
    // A dispatchable handle is a host address, which would make the text differ from run to run.
    let value = if kind.dispatchable || handle == 0 { String::new() } else { format!(" {handle:#x}") };
    let text = format_args!("the {}{value} {flaw}", kind.name);
    let command = call.context.command;
    match (flaw, command.subject) {
        (BadHandle::Foreign, "device" | "instance") if call.scope == command.name => refuse(call, "parent", text),
        (BadHandle::Foreign, _) if call.scope == command.name => {
            call.refuse(Finding::error(format!("VUID-{}-commonparent", call.scope)), &[], text)
        }
        _ => refuse(call, "parameter", text),
    }
}

/// Whether there is anything behind the pointer to look at.
pub fn leads_somewhere<T>(call: &Call, first: *const T, count: usize, presence: Presence) -> Result<bool> {
    if count == 0 || first.is_null() && presence == Presence::Optional {
        return Ok(false);
    }
    let flaw = match count.checked_mul(size_of::<T>()).and_then(|size| isize::try_from(size).ok()) {
        _ if first.is_null() => "is null",
        _ if !first.is_aligned() => "is not aligned for its type",
        None => "cannot lead to so many items",
        Some(_) => return Ok(true),
    };
    Err(refuse(call, "parameter", format_args!("the pointer {flaw}, and the call needs {count} item(s) there")))
}

pub unsafe fn pointer<'a, T>(
    call: &Call,
    target: *const T,
    presence: Presence,
    check: impl Fn(&Call, &T) -> Result<()>,
) -> Result<Option<&'a T>> {
    // SAFETY: the caller's contract, and the pointer is aligned.
    let target = leads_somewhere(call, target, 1, presence)?.then(|| unsafe { &*target });
    target.map(|target| check(call, target).map(|()| target)).transpose()
}

pub unsafe fn required<'a, T>(call: &Call, target: *const T, check: impl Fn(&Call, &T) -> Result<()>) -> Result<&'a T> {
    // SAFETY: the caller's contract.
    unsafe { pointer(call, target, Presence::Required, check) }?.ensured()
}

/// Refuses a pointer that cannot be followed, where the specification has no implicit rule for it.
fn check_without_rule<T>(call: &Call, first: *const T, presence: Presence) -> Result<()> {
    rules! { call, [], [];
        refuse "MOFETTE-null-array" if first.is_null() && presence == Presence::Required || !first.is_aligned()
            => "the pointer is null or misaligned";
    }
    Ok(())
}

/// For a parameter that C declares as an array.
pub unsafe fn fixed_array<'a, T>(call: &Call, array: *const T) -> Result<&'a T> {
    check_without_rule(call, array, Presence::Required)?;
    // SAFETY: the caller's contract, and the pointer is aligned.
    Ok(unsafe { &*array })
}

/// As [`pointer()`], for a member that only explicit rules cover.
pub unsafe fn conditional_pointer<'a, T>(
    call: &Call,
    target: *const T,
    presence: Presence,
    check: impl Fn(&Call, &T) -> Result<()>,
) -> Result<Option<&'a T>> {
    check_without_rule(call, target, presence)?;
    // SAFETY: the caller's contract.
    unsafe { pointer(call, target, presence, check) }
}

/// As [`array()`], for a member that only explicit rules cover.
pub unsafe fn conditional_array<'a, T>(
    call: &Call,
    first: *const T,
    count: usize,
    presence: Presence,
    check: impl Fn(&Call, &T) -> Result<()>,
) -> Result<&'a [T]> {
    if count > 0 {
        check_without_rule(call, first, presence)?;
    }
    // SAFETY: the caller's contract.
    unsafe { array(call, first, count, presence, check) }
}

pub unsafe fn array<'a, T>(
    call: &Call,
    first: *const T,
    count: usize,
    presence: Presence,
    check: impl Fn(&Call, &T) -> Result<()>,
) -> Result<&'a [T]> {
    if !leads_somewhere(call, first, count, presence)? {
        return Ok(&[]);
    }
    // SAFETY: the caller's contract, and the pointer is aligned.
    let items = unsafe { arguments::slice(first, count) };
    call.need_room_for_copies(items)?;
    // Bytes have no rules, and there can be many.
    if size_of::<T>() > 1 {
        items.iter().enumerate().try_for_each(|(index, item)| check(&call.index(index), item))?;
    }
    Ok(items)
}

pub unsafe fn text<'a>(call: &Call, first: *const c_char, presence: Presence) -> Result<Option<&'a CStr>> {
    leads_somewhere(call, first, 1, presence)?;
    // SAFETY: the caller's contract.
    let text = unsafe { arguments::text(first) };
    if let Some(text) = text.filter(|text| text.to_str().is_err()) {
        report(call, "parameter", format_args!("{text:?} is not UTF-8"));
    }
    Ok(text)
}

pub unsafe fn allocator(call: &Call, callbacks: *const vk::AllocationCallbacks) -> Result<Option<Allocator>> {
    // SAFETY: the caller's contract.
    let Some(callbacks) = (unsafe { pointer(call, callbacks, Presence::Optional, anything) })? else { return Ok(None) };
    crate::validate::lifetime::allocation_callbacks(call, callbacks)?;
    // SAFETY: the application promises that its callbacks keep their contract.
    Ok(unsafe { Allocator::new(callbacks) })
}

pub unsafe fn structure(call: &Call, value: *const vk::BaseInStructure, tagged: &Tagged) -> Result<()> {
    // SAFETY: the caller's contract; `tagged` describes the type of `value`.
    unsafe {
        header(call, value, tagged, true)?;
        (tagged.check_members)(call, value)
    }
}

/// Checks `sType` and the chain.
///
/// Structures of versions and extensions that the driver lacks are skipped (spec: Fundamentals, Valid Usage for
/// Structure Pointer Chains).
pub unsafe fn header(call: &Call, value: *const vk::BaseInStructure, tagged: &Tagged, is_input: bool) -> Result<()> {
    let call = &call.within(tagged.name);
    // SAFETY: the caller's contract.
    let vk::BaseInStructure { s_type, p_next: mut link, .. } = unsafe { *value };
    if s_type.as_raw() != tagged.structure_type {
        let expected = vk::StructureType::from_raw(tagged.structure_type);
        report(&call.field("sType"), "sType", format_args!("is {s_type:?}, not {expected:?}"));
    }
    let chain = &call.field("pNext");
    for length in 0.. {
        if link.is_null() {
            break;
        }
        if length == LONGEST_CHAIN || !link.is_aligned() {
            return Err(refuse_chain(chain, tagged));
        }
        // SAFETY: the caller's contract covers the chain, and the links up to this one are aligned.
        unsafe {
            if let Some(chained) = structures::tagged((*link).s_type) {
                let first = arguments::chain(value).find(|(other, _)| *other == (*link).s_type);
                check_link(chain, tagged, chained, first.is_some_and(|(_, first)| first != link));
                if is_input {
                    (chained.check_members)(&call.field(chained.name), link)?;
                }
            }
            link = (*link).p_next;
        }
    }
    Ok(())
}

fn check_link(chain: &Call, head: &Tagged, chained: &Tagged, is_repeat: bool) {
    if !head.has_chain_rules {
        return;
    }
    if !head.extensions.contains(&chained.structure_type) {
        report(chain, "pNext", format_args!("{} does not extend {}", chained.name, head.name));
    } else if is_repeat && !chained.repeatable {
        let id = format!("VUID-{}-sType-unique", head.name);
        chain.report(Finding::error(id), &[], format_args!("the chain holds {} twice", chained.name));
    }
}

#[cold]
fn refuse_chain(chain: &Call, head: &Tagged) -> Error {
    let finding = if head.has_chain_rules { finding(chain, "pNext") } else { Finding::error("MOFETTE-broken-chain") };
    let text = format_args!("the chain has a misaligned pointer, or no end within {LONGEST_CHAIN} structures");
    chain.refuse(finding, &[], text)
}
