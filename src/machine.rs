//! The simulated hardware, which instances share.

use crate::lock::Lock;
use crate::memory::Heaps;
use crate::profile::Profile;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Weak};

/// The GPUs that an instance sees.
pub struct Machine {
    pub gpus: Vec<Arc<SimulatedGpu>>,
    devices_created: AtomicU32,
    /// Set for the machines of the loader's instances, which share one if their keys are equal.
    key: Option<String>,
}

pub struct SimulatedGpu {
    pub profile: Profile,
    pub heaps: Heaps,
}

static SHARED: Lock<Vec<Weak<Machine>>> = Lock::new(Vec::new());

impl Machine {
    pub fn new(profiles: Vec<Profile>) -> Arc<Self> {
        Arc::new(Self::with_key(profiles, None))
    }

    /// The machine that living instances with this key have, or else a new one.
    pub fn shared(key: &str, profiles: Vec<Profile>) -> Arc<Self> {
        // Dropped after the guard, since the last reference to a machine takes the lock.
        let alive: Vec<_>;
        let mut shared = SHARED.lock();
        alive = shared.iter().filter_map(Weak::upgrade).collect();
        alive.iter().find(|machine| machine.key.as_deref() == Some(key)).cloned().unwrap_or_else(|| {
            let machine = Arc::new(Self::with_key(profiles, Some(key.to_owned())));
            shared.push(Arc::downgrade(&machine));
            machine
        })
    }

    fn with_key(profiles: Vec<Profile>, key: Option<String>) -> Self {
        let gpu = |profile| Arc::new(SimulatedGpu { heaps: Heaps::new(&profile), profile });
        Self { gpus: profiles.into_iter().map(gpu).collect(), devices_created: AtomicU32::new(0), key }
    }

    /// The device bits for the handles of a new device. Zero stands for instances.
    pub fn next_device_tag(&self) -> u8 {
        (self.devices_created.fetch_add(1, Ordering::Relaxed) % 255 + 1) as u8
    }
}

impl Drop for Machine {
    /// Nothing may stay allocated, since the library may be unloaded next.
    fn drop(&mut self) {
        let mut shared = SHARED.lock();
        shared.retain(|machine| machine.strong_count() > 0);
        shared.shrink_to_fit();
    }
}
