//! The simulated hardware, which instances share.

use crate::lock::ProcessLock;
use crate::memory::{Faults, Heaps, SimulatedGpu};
use crate::os::Reserve;
use crate::os::fork::Generation;
use crate::report::RecordSink;
use mofette_profile::checks::Checks;
use mofette_profile::input::Parsed;
use mofette_profile::settings::Settings;
use mofette_profile::{self as profile, Loaded, fault};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Weak};

/// The GPUs that an instance sees.
pub struct Machine {
    pub gpus: Vec<Arc<SimulatedGpu>>,
    pub faults: Arc<Faults>,
    /// Only a `Gpu` of the Rust API keeps one.
    pub history: Option<Arc<dyn RecordSink>>,
    /// What a `Gpu` of the Rust API has chosen in place of the setting.
    pub checks: Option<Checks>,
    /// A forked child gets a machine of its own, with empty heaps.
    pub generation: Generation,
    devices_created: AtomicU32,
    /// Set for the machines of the loader's instances, which share one if their keys are equal.
    key: Option<String>,
    /// Only the shared library has the allocator that draws on it.
    reserve: Option<Reserve>,
}

static SHARED: ProcessLock<Vec<Weak<Machine>>> = ProcessLock::new(Vec::new());
/// Faults count for the whole process, so their machine outlives its instances.
static KEPT: ProcessLock<Vec<Arc<Machine>>> = ProcessLock::new(Vec::new());

impl Machine {
    pub fn new(loaded: Loaded, history: Option<Arc<dyn RecordSink>>) -> Self {
        let gpu = |(index, profile)| {
            Arc::new(SimulatedGpu { index, heaps: Heaps::new(&profile), profile: Arc::new(profile) })
        };
        let gpus = (0..).zip(loaded.gpus).map(gpu).collect();
        let faults = Arc::<Faults>::default();
        faults.add(loaded.faults);
        Self {
            gpus,
            faults,
            history,
            checks: None,
            generation: Generation::current(),
            reserve: None,
            devices_created: AtomicU32::new(0),
            key: None,
        }
    }

    /// The machine that other instances with these settings have, or else a new one.
    pub fn shared(settings: &Settings) -> Parsed<Arc<Self>> {
        let loaded = profile::load(settings.profile.as_deref()).map_err(|error| format!("MOFETTE_PROFILE: {error}"))?;
        let key = Some(loaded.key.clone() + &settings.faults);
        let mut machine = Self::new(loaded, None);
        machine.inject(&settings.faults).map_err(|cause| format!("MOFETTE_FAULTS: {cause}"))?;
        machine.key = key;
        machine.reserve = Some(Reserve::hold());
        Ok(Self::share(Arc::new(machine)))
    }

    fn share(machine: Arc<Self>) -> Arc<Self> {
        // Dropped after the guard, since the last reference to a machine takes the lock.
        let alive: Vec<_>;
        let mut shared = SHARED.lock();
        alive = shared.iter().filter_map(Weak::upgrade).collect();
        if let Some(equal) =
            alive.iter().find(|other| other.key == machine.key && other.generation == machine.generation)
        {
            return equal.clone();
        }
        shared.push(Arc::downgrade(&machine));
        if !machine.faults.is_empty() {
            KEPT.lock().push(machine.clone());
        }
        machine
    }

    /// Adds faults, written as in `MOFETTE_FAULTS`.
    pub fn inject(&self, faults: &str) -> Parsed<()> {
        let profiles: Vec<_> = self.gpus.iter().map(|gpu| &*gpu.profile).collect();
        fault::parse(faults, &profiles).map(|faults| self.faults.add(faults))
    }

    /// The device bits for the handles of a new device. Zero stands for instances.
    pub fn next_device_tag(&self) -> u8 {
        (self.devices_created.fetch_add(1, Ordering::Relaxed) % 255 + 1) as u8
    }
}

impl Drop for Machine {
    /// Nothing may stay allocated, or a leak checker would show it.
    fn drop(&mut self) {
        let mut shared = SHARED.lock();
        shared.retain(|machine| machine.strong_count() > 0);
        shared.shrink_to_fit();
    }
}
