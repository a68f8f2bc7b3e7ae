//! Notes on objects, which the objects themselves need no room for.

use crate::call::Call;
use crate::handle::Key;
use foldhash::HashMap;

const LEAST_SWEPT: usize = 64;

/// The notes on destroyed objects are dropped whenever the table has doubled.
pub(super) struct SideTable<V> {
    notes: HashMap<Key, V>,
    sweep_at: usize,
}

impl<V> Default for SideTable<V> {
    fn default() -> Self {
        Self { notes: HashMap::default(), sweep_at: LEAST_SWEPT }
    }
}

pub(super) fn is_alive(call: &Call, key: Key) -> bool {
    call.terms().objects.visit(key, |_| ()).is_some()
}

impl<V> SideTable<V> {
    pub fn get(&self, key: Key) -> Option<&V> {
        self.notes.get(&key)
    }

    pub fn get_mut(&mut self, key: Key) -> Option<&mut V> {
        self.notes.get_mut(&key)
    }

    pub fn remove(&mut self, key: Key) -> Option<V> {
        self.notes.remove(&key)
    }

    pub fn insert(&mut self, call: &Call, key: Key, note: V) {
        self.sweep(call);
        self.notes.insert(key, note);
    }

    pub fn entry(&mut self, call: &Call, key: Key) -> &mut V
    where
        V: Default,
    {
        self.sweep(call);
        self.notes.entry(key).or_default()
    }

    fn sweep(&mut self, call: &Call) {
        if self.notes.len() >= self.sweep_at {
            self.notes.retain(|key, _| is_alive(call, *key));
            self.sweep_at = (2 * self.notes.len()).max(LEAST_SWEPT);
        }
    }
}
