//! Which values an enum or a type of flags may have, and which of them something has to enable first.
//!
//! A value of an extension is valid only where that extension, or a version that took it in, is enabled (spec:
//! Fundamentals, Valid Usage for Extensions).

mod table;

pub use table::*;

use crate::{Condition, Extension};
use std::fmt;
use std::ops::RangeInclusive;

pub struct EnumType {
    pub name: &'static str,
    /// The values that are valid wherever the type is.
    pub basic: &'static [RangeInclusive<i32>],
    /// Sorted by value.
    pub added: &'static [AddedValue],
}

pub struct FlagType {
    /// The bits that are valid wherever the type is.
    pub basic: u64,
    /// Its bits include a `NONE`, which may stand where a single bit is due.
    pub names_zero: bool,
    pub added: &'static [AddedValue],
}

/// A value or a bit that an extension adds to a type. It displays as what it needs.
pub struct AddedValue {
    pub value: u64,
    pub name: &'static str,
    /// One of the extensions that add it.
    pub extension: &'static str,
    pub needs: Condition,
}

impl EnumType {
    #[inline]
    pub fn is_basic(&self, value: i32) -> bool {
        self.basic.iter().any(|range| range.contains(&value))
    }

    pub fn find_added(&self, value: i32) -> Option<&'static AddedValue> {
        let index = self.added.binary_search_by_key(&u64::try_from(value).ok()?, |added| added.value).ok()?;
        Some(&self.added[index])
    }
}

impl FlagType {
    /// Every bit that has a meaning, enabled or not.
    pub fn known(&self) -> u64 {
        self.added.iter().fold(self.basic, |mask, added| mask | added.value)
    }

    /// The first of these bits that a device of this version, with the extensions that it `has`, may not use.
    pub fn first_not_enabled(
        &self,
        bits: u64,
        version: u32,
        has: impl Fn(Extension) -> bool,
    ) -> Option<&'static AddedValue> {
        let bits = bits & !self.basic;
        self.added.iter().find(|added| added.value & bits != 0 && !added.needs.holds(version, &has))
    }
}

impl fmt::Display for AddedValue {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self { name, extension, needs, .. } = self;
        if needs.0.is_empty() {
            write!(formatter, "{name} needs {extension}, which the device does not offer")
        } else {
            write!(formatter, "{name} needs {needs}")
        }
    }
}
