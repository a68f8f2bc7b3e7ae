//! From a device address to its buffer.
//!
//! Buffers may overlap. One is found from its binding until it is reclaimed, and is remembered for a while after that.

use crate::handle::ObjectDescription;
use crate::lock::Lock;
use crate::memory::MaxTree;
use crate::objects::buffer::Buffer;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

/// So many destroyed buffers are remembered, to explain a stale address.
const REMEMBERED: usize = 256;

/// The buffers that shaders can reach by address.
#[derive(Default)]
pub struct AddressSpace(Lock<Occupancy>);

#[derive(Default)]
struct Occupancy {
    /// By address and key. Each weighs the address of its end.
    live: MaxTree<(u64, u64), Resident>,
    insertions: u64,
    /// Destroyed and not yet reclaimed, oldest first, each with the count of insertions at its destruction.
    withdrawn: VecDeque<(u64, Arc<Buffer>)>,
    destroyed: VecDeque<(Range<u64>, ObjectDescription)>,
}

struct Resident {
    buffer: Arc<Buffer>,
    /// Which insertion this was, from 1.
    number: u64,
}

impl AddressSpace {
    pub fn insert(&self, buffer: Arc<Buffer>, address: u64) {
        let mut state = self.0.lock();
        state.insertions += 1;
        let number = state.insertions;
        state.live.insert((address, buffer.base.key.0), address + buffer.size, Resident { buffer, number });
    }

    /// Keeps a destroyed buffer's addresses from the buffers that come after it, until it is removed.
    pub fn withdraw(&self, buffer: Arc<Buffer>) {
        let mut state = self.0.lock();
        let insertions = state.insertions;
        state.withdrawn.push_back((insertions, buffer));
    }

    pub fn remove(&self, buffer: &Buffer) {
        let Some(Range { start: address, .. }) = buffer.addresses() else { return };
        let mut state = self.0.lock();
        if let Some(place) = state.withdrawn.iter().position(|(_, withdrawn)| withdrawn.base.key == buffer.base.key) {
            state.withdrawn.remove(place);
        }
        if let Some(entry) = state.live.remove((address, buffer.base.key.0)) {
            state.destroyed.truncate(REMEMBERED - 1);
            state.destroyed.push_front((address..entry.weight, buffer.base.describe()));
        }
    }

    /// Of the buffers that start at or before the address, the one that reaches furthest, with its addresses.
    /// It may end before the address, too.
    pub fn nearest(&self, address: u64) -> Option<(Range<u64>, Arc<Buffer>)> {
        let Occupancy { live, withdrawn, .. } = &*self.0.lock();
        let entry = live.first_weighing(live.greatest_weight_up_to((address, u64::MAX)))?;
        // Work that was submitted before a destruction means the old buffer, however soon a new one took its place.
        let mut older = withdrawn.iter().take_while(|(insertions, _)| *insertions < entry.value.number);
        let replaced = older
            .find_map(|(_, buffer)| Some((buffer.addresses().filter(|all| all.contains(&address))?, buffer.clone())));
        replaced.or_else(|| (entry.key.0 <= address).then(|| (entry.key.0..entry.weight, entry.value.buffer.clone())))
    }

    /// The buffer that had the address last, if it was destroyed recently.
    pub fn former_owner(&self, address: u64) -> Option<ObjectDescription> {
        self.0.lock().destroyed.iter().find(|(range, _)| range.contains(&address)).map(|(_, buffer)| buffer.clone())
    }
}
