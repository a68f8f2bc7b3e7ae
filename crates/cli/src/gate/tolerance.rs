//! How far a figure may grow.

use crate::profile;
use serde::Serialize;

/// A count fails only if it more than doubles and also grows by this much.
const MANY_MORE_OBJECTS: u64 = 100;

#[derive(clap::Args)]
pub struct Tolerances {
    /// The growth that each figure in bytes is allowed, such as 5% or 16MiB; of several, the largest counts
    /// [default: 0]
    #[arg(long, value_name = "PERCENT%|SIZE", value_parser = tolerance)]
    tolerance: Vec<Tolerance>,
}

#[derive(Clone, Copy)]
enum Tolerance {
    Percent(f64),
    Bytes(u64),
}

fn tolerance(text: &str) -> Result<Tolerance, String> {
    if let Some(digits) = text.trim().strip_suffix('%') {
        let percent = digits.trim().parse().ok().filter(|percent: &f64| percent.is_finite() && *percent >= 0.0);
        return percent.map(Tolerance::Percent).ok_or_else(|| "expected a percentage such as 2.5%".into());
    }
    if text.trim().parse::<f64>().is_ok_and(|number| number != 0.0) {
        return Err(format!("write {text}% or {text}B"));
    }
    profile::size(text).map(Tolerance::Bytes)
}

impl Tolerances {
    /// The most bytes that pass.
    pub fn limit(&self, old: u64) -> u64 {
        let allowance = |tolerance: &Tolerance| match *tolerance {
            Tolerance::Percent(percent) => (old as f64 * percent / 100.0) as u64,
            Tolerance::Bytes(bytes) => bytes,
        };
        old.saturating_add(self.tolerance.iter().map(allowance).max().unwrap_or(0))
    }

    pub fn bytes(&self, old: u64, new: u64) -> Change {
        Change::new(old, new, self.limit(old))
    }
}

/// A figure in two runs.
#[derive(Clone, Copy, Serialize)]
pub struct Change {
    pub old: u64,
    pub new: u64,
    /// The highest value that passes.
    pub limit: u64,
    pub passed: bool,
}

impl Change {
    fn new(old: u64, new: u64, limit: u64) -> Self {
        Self { old, new, limit, passed: new <= limit }
    }

    /// Of errors or leaks.
    pub fn of_problems(old: u64, new: u64) -> Self {
        Self::new(old, new, old)
    }

    /// Of the living objects of one type.
    pub fn of_objects(old: u64, new: u64) -> Self {
        Self::new(old, new, old.saturating_add(old.max(MANY_MORE_OBJECTS - 1)))
    }
}
