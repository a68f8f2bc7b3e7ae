//! What the `mofette` command needs of the driver. It is no part of the public API.

use crate::input::{self, Error};
use crate::{fault, profile};
use std::ffi::OsStr;

pub use crate::profile::{Imported, import as import_profile};

pub struct LoadedProfile(profile::Loaded);

pub struct GpuSummary {
    pub name: String,
    pub device_type: &'static str,
    pub api_version: String,
    pub heaps: Vec<mofette_trace::Heap>,
}

/// Each name with a summary of one line. The default comes first.
pub fn built_in_profiles() -> impl Iterator<Item = (&'static str, &'static str)> {
    profile::BUILT_IN.into_iter().map(|(name, summary, _)| (name, summary))
}

/// Takes what `MOFETTE_PROFILE` takes.
pub fn load_profile(name_or_path: &OsStr) -> Result<LoadedProfile, Error> {
    profile::load(Some(name_or_path.as_ref())).map(LoadedProfile)
}

pub fn parse_size(text: &str) -> Result<u64, Error> {
    input::parse_size(text).map_err(Error::new)
}

impl LoadedProfile {
    pub fn to_toml(&self) -> String {
        profile::to_toml(&self.0.gpus, &self.0.faults)
    }

    pub fn gpus(&self) -> Vec<GpuSummary> {
        let summary = |gpu: &profile::Profile| GpuSummary {
            name: gpu.name.clone(),
            device_type: profile::device_type_name(gpu.properties.device_type),
            api_version: profile::version_text(gpu.properties.api_version),
            heaps: gpu.heaps.iter().map(profile::Heap::traced).collect(),
        };
        self.0.gpus.iter().map(summary).collect()
    }

    /// Whether the driver would accept this `MOFETTE_FAULTS` with the profile.
    pub fn check_faults(&self, faults: &str) -> Result<(), Error> {
        fault::parse(faults, &Vec::from_iter(&self.0.gpus)).map(drop).map_err(Error::new)
    }
}
