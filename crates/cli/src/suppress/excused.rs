//! What single tests say that they may cause. They say so while the program runs.

use crate::ids;
use crate::signature::Pattern;
use crate::trace::Suspect;
use rustc_hash::FxHashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

#[derive(Default)]
pub struct ExcusedByTest(Mutex<FxHashMap<String, Vec<Pattern>>>);

impl ExcusedByTest {
    pub fn add(&self, test: &str, ids: impl IntoIterator<Item = Pattern>) {
        self.by_test().entry(test.into()).or_default().extend(ids);
    }

    pub fn covers(&self, suspect: &Suspect) -> bool {
        let matches = |given: &Pattern| suspect.ids.iter().any(|id| ids::matches(given, id));
        suspect.test.is_some_and(|test| self.by_test().get(test).is_some_and(|ids| ids.iter().any(matches)))
    }

    fn by_test(&self) -> MutexGuard<'_, FxHashMap<String, Vec<Pattern>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
