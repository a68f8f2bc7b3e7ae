//! The checks on luck. Each can fail a program that works on this driver, or slow it down, so all are off until asked
//! for.

use crate::input::{Parsed, choose};
use std::fmt;
use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Check {
    /// Two accesses to the same memory with no dependency between them, or too weak a one.
    Hazards,
    /// Exclusive resources on a queue family that does not own them.
    Ownership,
    /// The host changes what submitted work may still use.
    HostWrites,
    /// The host reads results too early. It takes the page tables and a signal handler.
    HostReads,
    /// Data races inside a dispatch or a draw.
    Races,
    UndefinedValues,
    UndefinedResults,
    /// The first instruction that makes a NaN or an infinity.
    Nan,
    /// Barriers that ordered nothing in the whole run.
    ExcessBarriers,
}

/// A set of checks. Its text is a list that is read from left to right: `strict,-races,nan`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Checks(u16);

const NAMES: [(&str, Check); 9] = [
    ("hazards", Check::Hazards),
    ("ownership", Check::Ownership),
    ("host-writes", Check::HostWrites),
    ("host-reads", Check::HostReads),
    ("races", Check::Races),
    ("undefined-values", Check::UndefinedValues),
    ("undefined-results", Check::UndefinedResults),
    ("nan", Check::Nan),
    ("excess-barriers", Check::ExcessBarriers),
];

impl Checks {
    pub const NONE: Self = Self(0);
    pub const STRICT: Self = Self::of(&[
        Check::Hazards,
        Check::Ownership,
        Check::HostWrites,
        Check::Races,
        Check::UndefinedValues,
        Check::UndefinedResults,
    ]);
    pub const ALL: Self = Self((1 << NAMES.len()) - 1);

    pub const fn of(checks: &[Check]) -> Self {
        match checks {
            [] => Self::NONE,
            [first, rest @ ..] => Self(1 << *first as u16 | Self::of(rest).0),
        }
    }

    #[inline]
    pub const fn has(self, check: Check) -> bool {
        self.0 >> check as u16 & 1 == 1
    }

    #[inline]
    pub const fn has_any(self, others: Self) -> bool {
        self.0 & others.0 != 0
    }

    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Adds each name of the list, and takes out each that has `-` or `no-` before it. `none` starts anew.
    pub fn changed_by(self, list: &str) -> Parsed<Self> {
        let mut words = list.split(|symbol: char| symbol == ',' || symbol.is_whitespace()).filter(|it| !it.is_empty());
        words.try_fold(self, |checks, word| {
            let word = word.to_ascii_lowercase();
            let left_out = ["-", "no-", "no_"].iter().find_map(|prefix| word.strip_prefix(prefix));
            let named = Self::named(left_out.unwrap_or(&word))?;
            Ok(match left_out {
                Some(_) => Self(checks.0 & !named.0),
                None if named.is_empty() => Self::NONE,
                None => Self(checks.0 | named.0),
            })
        })
    }

    fn named(name: &str) -> Parsed<Self> {
        let groups = [("strict", Self::STRICT), ("all", Self::ALL), ("none", Self::NONE)];
        let single = NAMES.map(|(name, check)| (name, Self::of(&[check])));
        choose("check", name, groups.into_iter().chain(single))
    }
}

impl FromStr for Checks {
    type Err = String;

    fn from_str(list: &str) -> Parsed<Self> {
        Self::NONE.changed_by(list)
    }
}

impl fmt::Display for Checks {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let is_strict = self.0 & Self::STRICT.0 == Self::STRICT.0;
        let single = NAMES.iter().filter(|(_, check)| self.has(*check) && !(is_strict && Self::STRICT.has(*check)));
        let words: Vec<_> = is_strict.then_some("strict").into_iter().chain(single.map(|(name, _)| *name)).collect();
        formatter.write_str(&words.join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_read_from_left_to_right() {
        let checks: Checks = "Strict, -races no-host_writes,nan".parse().unwrap();
        assert_eq!(checks.to_string(), "hazards,ownership,undefined-values,undefined-results,nan");
        assert_eq!("all,none,races".parse(), Ok(Checks::of(&[Check::Races])));
        assert_eq!(Checks::ALL.to_string(), "strict,host-reads,nan,excess-barriers");
    }

    #[test]
    fn every_set_is_read_back_from_its_text() {
        for checks in (0..=Checks::ALL.0).map(Checks) {
            assert_eq!(checks.to_string().parse(), Ok(checks));
        }
    }

    #[test]
    fn an_unknown_name_gets_a_suggestion() {
        let refusal = "strict,-hazard".parse::<Checks>().unwrap_err();
        assert_eq!(refusal, r#"unknown check "hazard"; did you mean "hazards"?"#);
    }
}
