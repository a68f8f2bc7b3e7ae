//! Explains a change of a figure by the objects that changed most.

use super::stock::Stock;
use crate::findings::Finding;
use crate::trace::{Holding, Label};
use serde::Serialize;
use std::cmp::Reverse;
use std::collections::BTreeMap;

const MOST_CAUSES: usize = 10;

#[derive(Serialize)]
pub struct Cause {
    #[serde(flatten)]
    pub label: Label,
    pub old: u64,
    pub new: u64,
    /// The objects and their line. Printable.
    pub text: String,
    /// Their stack and test in the later run.
    #[serde(skip)]
    pub finding: Option<Finding>,
}

/// One side's list, and the figure that it would add up to if it were whole.
pub struct Listing<'a, T> {
    pub items: Vec<&'a T>,
    pub total: u64,
}

pub fn of_allocations(old: &Listing<Holding>, new: &Listing<Holding>) -> Vec<Cause> {
    let cause = |holding: &Holding| Cause {
        label: holding.label.clone(),
        old: 0,
        new: 0,
        text: holding.label.to_string(),
        finding: None,
    };
    largest_changes([old, new], |holding| holding.label.clone(), |holding| holding.bytes, cause)
}

pub fn of_stocks(old: &Listing<Stock>, new: &Listing<Stock>, by_stack: bool) -> Vec<Cause> {
    let cause = |stock: &Stock| Cause {
        label: stock.label(),
        old: 0,
        new: 0,
        text: stock.describe(),
        finding: stock.finding.clone(),
    };
    largest_changes([old, new], |stock| stock.key(by_stack), |stock| stock.bytes, cause)
}

fn largest_changes<T, K: Ord>(
    sides: [&Listing<T>; 2],
    key: impl Fn(&T) -> K,
    amount: impl Fn(&T) -> u64,
    describe: impl Fn(&T) -> Cause,
) -> Vec<Cause> {
    let mut changes = BTreeMap::<K, (&T, [Option<u64>; 2])>::new();
    // The later side goes first, since its items are the ones to describe.
    for side in [1, 0] {
        for item in &sides[side].items {
            let sum = changes.entry(key(item)).or_insert((item, [None; 2])).1[side].get_or_insert(0);
            *sum = sum.saturating_add(amount(item));
        }
    }
    // A baseline lists only the largest names, so one that it lacks may have been there, up to this size.
    let unlisted = sides.map(|side| {
        let amounts = || side.items.iter().map(|item| amount(item));
        let missing = side.total.saturating_sub(amounts().fold(0, u64::saturating_add));
        amounts().fold(missing, u64::min)
    });
    let certain = |(item, amounts): (_, [Option<u64>; 2])| {
        let [old, new] = amounts.map(|amount| amount.unwrap_or(0));
        let is_certain = (0..2).all(|side| amounts[side].is_some() || old.max(new) > unlisted[side]);
        (is_certain && old != new).then_some((item, old, new))
    };
    let mut changes: Vec<_> = changes.into_values().filter_map(certain).collect();
    changes.sort_by_key(|(_, old, new)| Reverse(old.abs_diff(*new)));
    changes.into_iter().take(MOST_CAUSES).map(|(item, old, new)| Cause { old, new, ..describe(item) }).collect()
}
