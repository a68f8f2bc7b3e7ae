//! The files that this process has taken. All its instances append to the one that it took for a setting.
//!
//! A forked child starts with none, and touches no lock of its parent's, which a thread that is gone may hold.

use super::writer::{Destination, Writer};
use crate::lock::Lock;
use crate::os;
use mofette_stacks::PythonWatch;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32, Ordering};

/// The highest number that a device has had in this process, or in those that it was forked from.
static LAST_DEVICE: AtomicU32 = AtomicU32::new(0);

pub struct Claims {
    process: u32,
    /// Devices with numbers up to this were inherited.
    pub last_inherited_device: u32,
    taken: Lock<Vec<Arc<FileClaim>>>,
}

pub struct FileClaim {
    setting: PathBuf,
    devices: AtomicU32,
    /// Inherited instances count as one user, which stays for good.
    pub has_inherited_user: AtomicBool,
    pub writer: Lock<Writer>,
}

impl Claims {
    pub fn of_this_process() -> &'static Self {
        static LATEST: AtomicPtr<Claims> = AtomicPtr::new(std::ptr::null_mut());
        let process = std::process::id();
        loop {
            let latest = LATEST.load(Ordering::Acquire);
            // SAFETY: it is null or comes from a box below, which is never freed.
            if let Some(claims) = unsafe { latest.as_ref() }.filter(|claims| claims.process == process) {
                return claims;
            }
            let last_inherited_device = LAST_DEVICE.load(Ordering::Relaxed);
            let own = Box::into_raw(Box::new(Self { process, last_inherited_device, taken: Lock::default() }));
            // If another thread was first, its value serves.
            let _ = LATEST.compare_exchange(latest, own, Ordering::Release, Ordering::Relaxed);
        }
    }

    pub fn find(&self, setting: &Path) -> Option<Arc<FileClaim>> {
        self.taken.lock().iter().rfind(|claim| claim.setting == setting).cloned()
    }

    /// Takes a file, unless there is one for this setting.
    pub fn claim(&self, destination: &Destination) -> io::Result<Arc<FileClaim>> {
        let python = PythonWatch::start();
        let mut taken = self.taken.lock();
        let earlier = taken.iter().rfind(|claim| claim.setting == destination.setting);
        if let Some(claim) = earlier.filter(|claim| claim.writer.lock().can_go_on()) {
            return Ok(claim.clone());
        }
        let claim = Arc::new(FileClaim {
            setting: destination.setting.clone(),
            devices: AtomicU32::new(self.last_inherited_device),
            has_inherited_user: AtomicBool::new(false),
            writer: Lock::new(Writer::create(destination, python)?),
        });
        // The claim has to outlive the instance.
        os::stay_loaded();
        taken.push(claim.clone());
        Ok(claim)
    }
}

impl FileClaim {
    pub fn next_device_number(&self) -> u32 {
        let number = self.devices.fetch_add(1, Ordering::Relaxed) + 1;
        LAST_DEVICE.fetch_max(number, Ordering::Relaxed);
        number
    }
}
