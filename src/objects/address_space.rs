//! From a device address to its buffer.

use crate::handle::ObjectDescription;
use crate::lock::Lock;
use crate::memory::{Binding, MaxTree};
use crate::objects::buffer::Buffer;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

/// So many destroyed buffers are remembered, to explain a stale address.
const REMEMBERED: usize = 256;

/// The buffers that shaders can reach by address.
#[derive(Default)]
pub struct AddressSpace(Lock<State>);

#[derive(Default)]
struct State {
    /// By address and key. Each weighs the address of its end.
    live: MaxTree<(u64, u64), Arc<Buffer>>,
    destroyed: VecDeque<(Range<u64>, ObjectDescription)>,
}

impl AddressSpace {
    pub fn insert(&self, buffer: Arc<Buffer>, address: u64) {
        self.0.lock().live.insert((address, buffer.base.key.0), address + buffer.size, buffer);
    }

    pub fn remove(&self, buffer: &Buffer) {
        let Some(address) = buffer.binding.get().filter(|_| buffer.is_addressable()).map(Binding::address) else {
            return;
        };
        let mut state = self.0.lock();
        if let Some(entry) = state.live.remove((address, buffer.base.key.0)) {
            state.destroyed.truncate(REMEMBERED - 1);
            state.destroyed.push_front((address..entry.weight, buffer.base.describe()));
        }
    }

    /// Of the buffers that start at or before the address, the one that reaches furthest, with its addresses.
    /// It may end before the address, too.
    pub fn nearest(&self, address: u64) -> Option<(Range<u64>, Arc<Buffer>)> {
        let live = &self.0.lock().live;
        let entry = live.first_weighing(live.greatest_weight_up_to((address, u64::MAX)))?;
        (entry.key.0 <= address).then(|| (entry.key.0..entry.weight, entry.value.clone()))
    }

    /// The buffer that had the address last, if it was destroyed recently.
    pub fn former_owner(&self, address: u64) -> Option<ObjectDescription> {
        self.0.lock().destroyed.iter().find(|(range, _)| range.contains(&address)).map(|(_, buffer)| buffer.clone())
    }
}
