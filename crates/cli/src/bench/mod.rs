//! Sets a program up to run on the carried driver.

mod clients;
mod layer;
mod traces;

pub use clients::{is_cpu, is_uncertified};
pub use layer::KHRONOS_LAYER;
pub use traces::Traces;

use crate::process::keeper::Orders;
use crate::{driver, ids, os, text};
use anyhow::{Context, Result};
use mofette_profile::Profile;
use mofette_profile::checks::Checks;
use mofette_profile::settings::Settings;
use mofette_trace::{MANIFEST_VARIABLES, RunFolder};
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};
use tempfile::TempDir;

/// The variables by which the loader could drop our driver or its GPUs, and what each goes by.
pub const LOADER_FILTERS: [(&str, &str); 5] = [
    ("VK_LOADER_DRIVERS_SELECT", "drivers by their manifest's name"),
    ("VK_LOADER_DRIVERS_DISABLE", "drivers by their manifest's name"),
    ("VK_LOADER_VENDOR_ID_FILTER", "GPUs by their vendor id"),
    ("VK_LOADER_DEVICE_ID_FILTER", "GPUs by their device id"),
    ("VK_LOADER_DRIVER_ID_FILTER", "GPUs by their driver id"),
];

#[derive(clap::Args)]
pub struct Options {
    /// The simulated GPU: a name from `mofette profile list`, or a file [default: discrete]
    #[arg(long, short, value_name = "NAME|FILE", env = "MOFETTE_PROFILE", hide_env_values = true)]
    profile: Option<OsString>,
    /// Faults to inject, such as device-oom:at=3 or device-lost:at=2
    #[arg(long, value_name = "LIST", env = "MOFETTE_FAULTS", hide_env_values = true)]
    faults: Option<String>,
    /// Drop the messages with these ids
    #[arg(long, value_name = "ID", value_delimiter = ',', env = "MOFETTE_SILENCE", hide_env_values = true)]
    silence: Vec<String>,
    /// Find missing barriers, races and undefined values, and fail on warnings too
    #[arg(long)]
    pub strict: bool,
    /// Checks to add or leave out, such as hazards, no-races, host-reads, nan, excess-barriers or all
    #[arg(long, value_name = "LIST", env = "MOFETTE_CHECKS", hide_env_values = true, allow_hyphen_values = true)]
    checks: Vec<String>,
    /// Put the Khronos validation layer on top, and count its messages too
    #[arg(long)]
    pub layer: bool,
}

impl Options {
    pub fn from_environment() -> Self {
        Self {
            profile: env::var_os("MOFETTE_PROFILE"),
            faults: env::var("MOFETTE_FAULTS").ok(),
            silence: Vec::new(),
            strict: false,
            layer: false,
            checks: env::var("MOFETTE_CHECKS").into_iter().collect(),
        }
    }

    pub fn fall_back_on(&mut self, profile: &str) {
        self.profile = Some(self.profile().unwrap_or(profile.as_ref()).to_owned());
    }

    fn profile(&self) -> Option<&OsStr> {
        self.profile.as_deref().filter(|profile| !profile.is_empty())
    }

    fn checks(&self) -> Result<Checks> {
        let start = if self.strict { Checks::STRICT } else { Checks::NONE };
        start.changed_by(&self.checks.join(",")).map_err(anyhow::Error::msg)
    }

    fn faults_with(&self, fault: Option<&str>) -> String {
        let own = self.faults.as_deref().map(str::trim).filter(|faults| !faults.is_empty());
        own.into_iter().chain(fault).collect::<Vec<_>>().join(",")
    }

    /// The flags that repeat a run with one more fault.
    pub fn flags_with(&self, fault: &str) -> Vec<String> {
        let profile = self.profile().unwrap_or_default().to_string_lossy().into_owned();
        let flags = [
            ("--profile", profile),
            ("--checks", self.checks.join(",")),
            ("--silence", self.silence.join(",")),
            ("--faults", self.faults_with(Some(fault))),
        ];
        let given = flags.into_iter().filter(|(_, value)| !value.is_empty());
        let switches = [self.strict.then_some("--strict"), self.layer.then_some("--layer")];
        switches
            .into_iter()
            .flatten()
            .map(str::to_owned)
            .chain(given.flat_map(|(flag, value)| [flag.into(), value]))
            .collect()
    }
}

pub struct Bench<'a> {
    options: &'a Options,
    scratch: TempDir,
    manifest: PathBuf,
    library: PathBuf,
    profile: mofette_profile::Loaded,
    profile_setting: OsString,
    checks: Checks,
    layer_settings: Vec<(&'static str, OsString)>,
    /// The run that has started us.
    outer: Option<RunFolder>,
}

impl<'a> Bench<'a> {
    /// Bad settings are refused here, as a program would show them only as a missing GPU.
    pub fn new(options: &'a Options) -> Result<Self> {
        let wanted = options.profile().unwrap_or("discrete".as_ref());
        let profile = mofette_profile::load(Some(wanted.as_ref()))?;
        profile.check_faults(&options.faults_with(None))?;
        let checks = options.checks()?;
        Settings::from_environment().map_err(anyhow::Error::msg)?;
        // The layer has ids that we do not know.
        for id in options.silence.iter().flat_map(|ids| ids.split_whitespace()).filter(|_| !options.layer) {
            ids::check_silenced(id).inspect(|complaint| text::warn(&format!("--silence: {complaint}")));
        }
        os::catch_interruptions().context("cannot catch signals")?;
        let scratch = TempDir::with_prefix("mofette-").context("cannot make a temporary folder; check TMPDIR")?;
        let profile_setting = if mofette_profile::BUILT_IN.iter().any(|profile| profile.name == wanted) {
            wanted.to_owned()
        } else {
            // A resolved copy is found from any working directory.
            let copy = scratch.path().join("profile.toml");
            fs::write(&copy, profile.to_toml()).with_context(|| format!("cannot write {}", copy.display()))?;
            copy.into()
        };
        let manifest = driver::unpack(scratch.path())?;
        let library = manifest.with_file_name(driver::LIBRARY_NAME);
        let layer_settings = if options.layer { layer::settings(scratch.path(), &library)? } else { Vec::new() };
        let outer = RunFolder::of_this_process();
        Ok(Self { options, scratch, manifest, library, profile, profile_setting, checks, layer_settings, outer })
    }

    pub fn gpus(&self) -> &[Profile] {
        &self.profile.gpus
    }

    pub fn is_strict(&self) -> bool {
        self.options.strict
    }

    pub fn wants_layer(&self) -> bool {
        self.options.layer
    }

    pub fn check_fault(&self, fault: &str) -> Result<()> {
        Ok(self.profile.check_faults(fault)?)
    }

    /// For a run that an outer run is to judge as well.
    pub fn shared_traces(&self) -> Result<Traces> {
        self.outer.as_ref().map_or_else(|| self.private_traces(), |outer| Traces::within_run(outer, &self.library))
    }

    pub fn private_traces(&self) -> Result<Traces> {
        Traces::within(self.scratch.path(), &self.library)
    }

    pub fn orders(&self, program: &[OsString]) -> Orders {
        Orders { scratch: self.scratch.path().into(), own_group: false, program: program.into() }
    }

    /// Gives the command the variables of a run, with one more fault.
    pub fn prepare(&self, command: &mut Command, traces: &Traces, fault: Option<&str>) -> Result<()> {
        command.env_remove("VK_ADD_DRIVER_FILES");
        for (name, _) in LOADER_FILTERS {
            command.env_remove(name);
        }
        // The loader splits its variables at colons.
        let manifest = Some(traces.folder.manifest()).filter(|path| !path.to_string_lossy().contains(':'));
        command.envs(MANIFEST_VARIABLES.map(|name| (name, manifest.as_ref().unwrap_or(&self.manifest))));
        command.env("MOFETTE_TRACE", traces.folder.path()).env("MOFETTE_PROFILE", &self.profile_setting);
        command.env("MOFETTE_STACKS", "1").env("MOFETTE_LIBRARY", &self.library);
        command.env("MOFETTE_FAULTS", self.options.faults_with(fault));
        command.env("MOFETTE_CHECKS", self.checks.to_string());
        command.env("MOFETTE_SILENCE", self.options.silence.join(","));
        command.envs(self.layer_settings.iter().cloned());
        for (name, value) in clients::settings(self.gpus()).into_iter().filter(|(name, _)| !self.is_users_own(name)) {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        traces.keep_settings(command).context("cannot write to the temporary folder; check TMPDIR")
    }

    /// What an outer run has set was meant for its GPUs.
    fn is_users_own(&self, name: &str) -> bool {
        let of_outer = self.outer.as_ref().and_then(|outer| outer.setting(name.as_ref()));
        env::var_os(name).is_some_and(|value| Some(value) != of_outer)
    }
}
