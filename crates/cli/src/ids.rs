//! Checks the message ids that users type.

use crate::signature::Pattern;
use crate::trace::{GROWTH_ID, LEAK_ID};
use mofette_profile::input::unknown;

/// A complaint about an id for `--silence`, which may also be a message's number.
pub fn check_silenced(given: &str) -> Option<String> {
    let is_known = mofette_ids::known().any(|id| mofette_ids::names(given, id));
    (!is_known).then(|| unknown("id", given, mofette_ids::known()))
}

/// A complaint about the id of a suppression.
pub fn check_suppressed(given: &Pattern) -> Option<String> {
    let ids = || [LEAK_ID, GROWTH_ID].into_iter().chain(mofette_ids::known());
    (!ids().any(|id| matches(given, id))).then(|| unknown("id", given.text(), ids()))
}

/// A message's number stands for its id.
pub fn matches(given: &Pattern, id: &str) -> bool {
    given.matches(id) || mofette_ids::names(given.text(), id)
}
