//! `VkDescriptorSet`.
//!
//! Readers take a snapshot of the contents, so running work and updates never wait for one another.

use super::{Contents, DescriptorPool, Run, SetLayout};
use crate::handle::{Key, Object, ObjectBase};
use crate::lock::Lock;
use ash::vk;
use smallvec::SmallVec;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

pub struct DescriptorSet {
    pub base: ObjectBase,
    pub layout: Arc<SetLayout>,
    pub pool: Arc<DescriptorPool>,
    /// The size of the layout's variable binding.
    pub variable_count: u32,
    /// Its place among the sets of the pool.
    pub(super) index: usize,
    state: Lock<SetState>,
    revision: AtomicU64,
}

struct SetState {
    contents: Contents,
    /// For each binding: the recording that checked it last, and how many elements.
    checked: SmallVec<[(u64, u32); 4]>,
}

object!(DescriptorSet, vk::DescriptorSet);

impl DescriptorSet {
    pub(super) fn new(
        base: ObjectBase,
        layout: Arc<SetLayout>,
        variable_count: u32,
        contents: Contents,
        (pool, index): (Arc<DescriptorPool>, usize),
    ) -> Self {
        let state = Lock::new(SetState { contents, checked: SmallVec::new() });
        Self { base, layout, pool, variable_count, index, state, revision: AtomicU64::new(0) }
    }

    /// What the set holds now. Later updates leave the result alone.
    pub fn contents(&self) -> Contents {
        self.state.lock().contents.clone()
    }

    /// The contents, unless this recording has seen the first `count` elements of the binding as they are.
    pub fn unchecked_contents(&self, binding_index: usize, count: u32, recording: u64) -> Option<Contents> {
        let mut state = self.state.lock();
        state.checked.resize(self.layout.bindings.len(), (0, 0));
        let (checker, checked_count) = state.checked[binding_index];
        (checker != recording || checked_count < count).then(|| {
            state.checked[binding_index] = (recording, count);
            state.contents.clone()
        })
    }

    /// `edit` changes the descriptors of `runs`.
    pub fn update(&self, runs: &[Run], edit: impl FnOnce(&mut Contents)) {
        let mut state = self.state.lock();
        if runs.iter().any(|run| !run.binding.is_bindless()) {
            state.checked.clear();
        }
        if runs.iter().any(|run| !run.binding.may_change_while_bound()) {
            // The lock orders the writers.
            self.revision.store(self.revision() + 1, Ordering::Relaxed);
        }
        edit(&mut state.contents);
    }

    /// Counts the updates that invalidate the command buffers which have bound the set.
    pub fn revision(&self) -> u64 {
        self.revision.load(Ordering::Relaxed)
    }
}

impl Drop for DescriptorSet {
    fn drop(&mut self) {
        if let Some(page) = self.state.get_mut().contents.take_spare_page() {
            self.pool.keep_spare(page);
        }
    }
}

impl Object for DescriptorSet {
    fn is_owned(&self) -> bool {
        true
    }

    fn pool(&self) -> Option<Key> {
        Some(self.pool.base.key)
    }

    fn on_destroy(&self) {
        self.pool.take_back(self);
    }
}
