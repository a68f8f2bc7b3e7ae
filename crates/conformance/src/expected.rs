//! The list of expected failures.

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
            return Ok(Self { is_only_for_mofette: true, ..Self::parse(include_str!("../expected-failures.toml"))? });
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
        let matches = |pattern: &String| {
            let pattern = pattern.trim_start_matches(PACKAGE);
            pattern.strip_suffix('*').map_or(pattern == case, |start| case.starts_with(start))
        };
        let has_profile = |names: &Vec<String>| names.iter().any(|name| Some(name.as_str()) == profile);
        let applies =
            |entry: &&Failure| entry.profiles.as_ref().is_none_or(has_profile) && entry.cases.iter().any(matches);
        self.failures.iter().find(applies).map(|failure| failure.reason.as_str())
    }
}
