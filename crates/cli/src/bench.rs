//! Sets a program up to run on the carried driver.

use crate::{driver, ids, os, text};
use anyhow::{Context, Result};
use mofette_profile::checks::Checks;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

/// What makes well-known clients choose Vulkan and accept an uncertified CPU device. The user's own values win.
const CLIENT_SETTINGS: [(&str, &str); 7] = [
    ("GALLIUM_DRIVER", "zink"),
    ("GGML_VK_VISIBLE_DEVICES", "0"),
    ("MESA_LOADER_DRIVER_OVERRIDE", "zink"),
    ("NODEVICE_SELECT", "1"),
    ("WGPU_ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER", "1"),
    ("WGPU_BACKEND", "vulkan"),
    ("WGPU_BACKEND_TYPE", "Vulkan"),
];

/// The variables by which the loader could add another driver or drop ours.
pub const LOADER_FILTERS: [&str; 3] = ["VK_ADD_DRIVER_FILES", "VK_LOADER_DRIVERS_SELECT", "VK_LOADER_DRIVERS_DISABLE"];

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
}

impl Options {
    pub fn from_environment() -> Self {
        Self {
            profile: std::env::var_os("MOFETTE_PROFILE"),
            faults: std::env::var("MOFETTE_FAULTS").ok(),
            silence: Vec::new(),
            strict: false,
            checks: std::env::var("MOFETTE_CHECKS").into_iter().collect(),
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
        let switches = self.strict.then(|| "--strict".to_owned());
        switches.into_iter().chain(given.flat_map(|(flag, value)| [flag.into(), value])).collect()
    }
}

pub struct Bench<'a> {
    options: &'a Options,
    scratch: TempDir,
    manifest: PathBuf,
    profile: mofette_profile::Loaded,
    profile_setting: OsString,
    checks: Checks,
}

impl<'a> Bench<'a> {
    /// Bad settings are refused here, as a program would show them only as a missing GPU.
    pub fn new(options: &'a Options) -> Result<Self> {
        let wanted = options.profile().unwrap_or("discrete".as_ref());
        let profile = mofette_profile::load(Some(wanted.as_ref()))?;
        profile.check_faults(&options.faults_with(None))?;
        let checks = options.checks()?;
        for id in options.silence.iter().flat_map(|ids| ids.split_whitespace()) {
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
        Ok(Self { options, manifest: driver::unpack(scratch.path())?, scratch, profile, profile_setting, checks })
    }

    pub fn check_fault(&self, fault: &str) -> Result<()> {
        Ok(self.profile.check_faults(fault)?)
    }

    pub fn traces(&self) -> Result<Traces> {
        Ok(Traces(TempDir::new_in(&self.scratch).context("cannot make a temporary folder; check TMPDIR")?))
    }

    pub fn command(&self, program: &[OsString], traces: &Traces, fault: Option<&str>) -> Command {
        let mut command = Command::new(&program[0]);
        command.args(&program[1..]);
        command.env("VK_DRIVER_FILES", &self.manifest).env("VK_ICD_FILENAMES", &self.manifest);
        for name in LOADER_FILTERS {
            command.env_remove(name);
        }
        command.env("MOFETTE_TRACE", traces.0.path()).env("MOFETTE_PROFILE", &self.profile_setting);
        command.env("MOFETTE_STACKS", "1");
        command.env("MOFETTE_LIBRARY", self.manifest.with_file_name(driver::LIBRARY_NAME));
        command.env("MOFETTE_FAULTS", self.options.faults_with(fault));
        command.env("MOFETTE_CHECKS", self.checks.to_string());
        command.env("MOFETTE_SILENCE", self.options.silence.join(","));
        // With this Zink takes only a CPU device, and without it only other kinds.
        let is_cpu = self.profile.gpus[0].properties.device_type == ash::vk::PhysicalDeviceType::CPU;
        let settings = CLIENT_SETTINGS.into_iter().chain(is_cpu.then_some(("LIBGL_ALWAYS_SOFTWARE", "1")));
        command.envs(settings.filter(|(name, _)| std::env::var_os(name).is_none()));
        command
    }
}

/// The folder in which each process of one run writes its trace.
pub struct Traces(TempDir);

impl Traces {
    pub fn folder(&self) -> &Path {
        self.0.path()
    }

    /// In the order in which the processes reached the driver.
    pub fn files(&self) -> Vec<PathBuf> {
        let files = (1..).map(|number| self.0.path().join(format!("{number}.jsonl")));
        // A process that was killed at once may have left an empty one.
        let sizes = files.map_while(|file| Some((fs::metadata(&file).ok()?.len(), file)));
        sizes.filter(|(size, _)| *size > 0).map(|(_, file)| file).collect()
    }
}
