//! What tells the objects of a process apart.

use mofette_trace::Hex;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectKey {
    /// 0 for an object of an instance.
    device: u32,
    handle: u64,
}

impl ObjectKey {
    pub fn new(device: Option<u32>, handle: Hex) -> Self {
        Self { device: device.unwrap_or(0), handle: handle.0 }
    }

    pub fn device(self) -> u32 {
        self.device
    }
}
