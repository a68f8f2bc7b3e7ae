//! What was agreed when an instance or a device was created, and which handles are its own.

use crate::handle::ObjectTable;
use crate::report::{Audience, DeviceLog};
use mofette_profile::Profile;
use mofette_profile::checks::Checks;
use mofette_registry::Capabilities;
use std::sync::Arc;

pub struct InstanceTerms {
    pub handle: u64,
    pub api_version: u32,
    pub enabled: Capabilities,
    pub objects: Arc<ObjectTable>,
    pub audience: Arc<Audience>,
}

pub struct DeviceTerms {
    pub handle: u64,
    /// The lower of the application's and the GPU's.
    pub api_version: u32,
    /// With the instance's extensions.
    pub enabled: Capabilities,
    pub profile: Arc<Profile>,
    /// How many queues the device has of each family.
    pub queue_counts: Vec<u32>,
    pub checks: Checks,
    pub objects: Arc<ObjectTable>,
    pub log: DeviceLog,
}

impl DeviceTerms {
    pub fn queue_count(&self, family: u32) -> u32 {
        self.queue_counts.get(family as usize).copied().unwrap_or(0)
    }
}
