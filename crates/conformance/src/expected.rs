//! The list of expected failures.
//!
//! Every entry gives a reason. An entry excuses a wrong result, and never a crash, a time-out or a flake.

use crate::cases::PACKAGE;
use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use std::path::Path;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Expected {
    #[serde(default, rename = "failure")]
    failures: Vec<Failure>,
    /// The project's list says nothing about other drivers.
    #[serde(skip)]
    is_only_for_mofette: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Failure {
    cases: Vec<String>,
    reason: String,
    profiles: Option<Vec<String>>,
}

impl Expected {
    pub fn load(file: Option<&Path>) -> Result<Self> {
        let Some(file) = file else {
            let own_list = Self::parse(include_str!("../expected-failures.toml"))?;
            return Ok(Self { is_only_for_mofette: true, ..own_list });
        };
        let read = || Self::parse(&std::fs::read_to_string(file)?);
        read().with_context(|| format!("cannot read {}", file.display()))
    }

    fn parse(text: &str) -> Result<Self> {
        let expected: Self = toml::from_str(text)?;
        for failure in &expected.failures {
            ensure!(!failure.reason.trim().is_empty(), "the entry for {:?} gives no reason", failure.cases);
        }
        Ok(expected)
    }

    /// Why the case fails. Another driver has no profile.
    pub fn reason(&self, case: &str, profile: Option<&str>) -> Option<&str> {
        if profile.is_none() && self.is_only_for_mofette {
            return None;
        }
        let failure = self.failures.iter().find(|failure| failure.applies_to(profile) && failure.names(case))?;
        Some(&failure.reason)
    }
}

impl Failure {
    fn applies_to(&self, profile: Option<&str>) -> bool {
        self.profiles.as_ref().is_none_or(|names| names.iter().any(|name| Some(name.as_str()) == profile))
    }

    fn names(&self, case: &str) -> bool {
        let mut patterns = self.cases.iter().map(|pattern| pattern.trim_start_matches(PACKAGE));
        patterns.any(|pattern| match pattern.strip_suffix('*') {
            Some(start) => case.starts_with(start),
            None => case == pattern,
        })
    }
}
