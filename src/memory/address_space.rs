//! From a device address to its buffer.

use crate::buffer::Buffer;
use crate::lock::Lock;
use crate::report::ObjectDescription;
use mofette_format::Memory;
use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;

/// So many destroyed buffers are remembered, to explain a stale address.
const REMEMBERED: usize = 256;

/// The buffers that shaders can reach by address.
#[derive(Default)]
pub struct AddressSpace(Lock<State>);

#[derive(Default)]
struct State {
    /// By address and key.
    live: BTreeMap<(u64, u64), AddressedBuffer>,
    map: Option<AddressMap>,
    destroyed: VecDeque<(Range<u64>, ObjectDescription)>,
}

#[derive(Clone)]
pub struct AddressedBuffer {
    pub buffer: Arc<Buffer>,
    pub address: u64,
    pub bytes: Memory,
}

/// The buffers at one moment, without those that lie inside another. Their starts and their ends both rise.
#[derive(Clone)]
pub struct AddressMap(pub Arc<[AddressedBuffer]>);

impl AddressedBuffer {
    pub fn end(&self) -> u64 {
        self.address + self.buffer.size
    }
}

impl AddressSpace {
    pub fn insert(&self, entry: AddressedBuffer) {
        let mut state = self.0.lock();
        state.live.insert((entry.address, entry.buffer.base.key.0), entry);
        state.map = None;
    }

    pub fn remove(&self, buffer: &Buffer, address: u64) {
        let mut state = self.0.lock();
        if let Some(entry) = state.live.remove(&(address, buffer.base.key.0)) {
            state.map = None;
            state.destroyed.truncate(REMEMBERED - 1);
            state.destroyed.push_front((address..entry.end(), buffer.base.describe()));
        }
    }

    pub fn map(&self) -> AddressMap {
        let State { live, map, .. } = &mut *self.0.lock();
        let mut end = 0;
        let reaches_further = |entry: &&AddressedBuffer| {
            let is_further = entry.end() > end;
            end = end.max(entry.end());
            is_further
        };
        map.get_or_insert_with(|| AddressMap(live.values().filter(reaches_further).cloned().collect())).clone()
    }

    /// The buffer that had the address last, if it was destroyed recently.
    pub fn former_owner(&self, address: u64) -> Option<ObjectDescription> {
        self.0.lock().destroyed.iter().find(|(range, _)| range.contains(&address)).map(|(_, buffer)| buffer.clone())
    }
}

impl AddressMap {
    /// The index of the last buffer that starts at or before the address. It may end before it, too.
    pub fn nearest(&self, address: u64) -> Option<usize> {
        self.0.partition_point(|entry| entry.address <= address).checked_sub(1)
    }
}
