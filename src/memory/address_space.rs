//! From a device address to its memory.

use super::DeviceMemory;
use crate::lock::Lock;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The live allocations that were made with `DEVICE_ADDRESS`, by their first address.
#[derive(Default)]
pub struct AddressSpace(Lock<BTreeMap<u64, Arc<DeviceMemory>>>);

impl AddressSpace {
    pub fn insert(&self, memory: Arc<DeviceMemory>) {
        self.0.lock().insert(memory.address, memory);
    }

    pub fn remove(&self, address: u64) {
        let _memory = self.0.lock().remove(&address);
    }
}
