//! The `MOFETTE_*` environment variables, read anew for each instance.

use crate::checks::Checks;
use crate::input::parse_size;
use mofette_ids::Spelling;
use mofette_parallel::SimdPath;
use mofette_trace::{RunFolder, Severity};
use std::ffi::OsString;
use std::path::PathBuf;

const MOST_THREADS: usize = 1024;
const POISON: u8 = 0xcd;
const DEFAULT_REPEATS: u64 = 100;
const DEFAULT_TRACE_LIMIT: u64 = 4 << 30;

pub struct Settings {
    pub messages: MessageSettings,
    pub trace: Option<PathBuf>,
    /// The most bytes in the trace of one process.
    pub trace_limit: u64,
    /// Whether the trace has call stacks and the command line.
    pub stacks: bool,
    pub profile: Option<PathBuf>,
    pub faults: String,
    pub checks: Checks,
    /// The folder for presented frames.
    pub frames: Option<PathBuf>,
    /// Whether each process and surface has a folder of its own in that one.
    pub keeps_frames_apart: bool,
    pub simd: SimdPath,
    pub threads: usize,
    /// The steps in loops after which a shader counts as endless.
    pub step_budget: u64,
    /// The byte for fresh memory and discarded contents.
    pub poison: Option<u8>,
    /// Whether each submission is listed on stderr.
    pub lists_commands: bool,
}

#[derive(Clone)]
pub struct MessageSettings {
    /// The least severity that goes to stderr.
    pub log: Option<Severity>,
    pub silenced: Vec<String>,
    pub ids: Spelling,
    pub abort_on_error: bool,
    /// How often one id is delivered.
    pub repeats: u64,
}

impl Default for MessageSettings {
    fn default() -> Self {
        Self {
            log: Some(Severity::Warning),
            silenced: Vec::new(),
            ids: Spelling::Released,
            abort_on_error: false,
            repeats: DEFAULT_REPEATS,
        }
    }
}

impl Settings {
    pub fn from_environment() -> Result<Self, String> {
        let defaults = MessageSettings::default();
        let ids = |list: &str| Some(list.split([',', ' ']).filter(|id| !id.is_empty()).map(str::to_owned).collect());
        let limit = |text: &str| text.parse().ok().map(|count| if count == 0 { u64::MAX } else { count });
        let messages = MessageSettings {
            log: read("MOFETTE_LOG", "off, error, warning, info or verbose", log_level)?.unwrap_or(defaults.log),
            silenced: read("MOFETTE_SILENCE", "message ids separated by commas", ids)?.unwrap_or_default(),
            ids: read("MOFETTE_IDS", "released or current", spelling)?.unwrap_or(defaults.ids),
            abort_on_error: switch("MOFETTE_ABORT")?.unwrap_or(defaults.abort_on_error),
            repeats: read("MOFETTE_REPEATS", "a count, or 0 for no limit", limit)?.unwrap_or(defaults.repeats),
        };
        let paths: Vec<_> = SimdPath::NAMES.into_iter().filter(|name| SimdPath::named(name).is_some()).collect();
        let paths = format!("what this CPU has: {}", paths.join(", "));
        let threads = |text: &str| text.parse().ok().filter(|count| (1..=MOST_THREADS).contains(count));
        Ok(Self {
            messages,
            trace: path("MOFETTE_TRACE"),
            trace_limit: read("MOFETTE_TRACE_LIMIT", "a size such as 16GiB", |text| parse_size(text).ok())?
                .unwrap_or(DEFAULT_TRACE_LIMIT),
            stacks: switch("MOFETTE_STACKS")?.unwrap_or(false),
            profile: path("MOFETTE_PROFILE"),
            faults: variable("MOFETTE_FAULTS").unwrap_or_default().to_string_lossy().into_owned(),
            checks: checks()?,
            frames: path("MOFETTE_FRAMES"),
            keeps_frames_apart: switch("MOFETTE_FRAMES_APART")?.unwrap_or(false),
            poison: switch("MOFETTE_POISON")?.unwrap_or(false).then_some(POISON),
            lists_commands: switch("MOFETTE_LIST_COMMANDS")?.unwrap_or(false),
            step_budget: read("MOFETTE_STEP_BUDGET", "a count, or 0 for no limit", limit)?
                .unwrap_or(mofette_shader::limits::DEFAULT_STEP_BUDGET),
            simd: read("MOFETTE_SIMD", &paths, |name| SimdPath::named(&name.to_ascii_lowercase()))?
                .unwrap_or_else(SimdPath::best),
            threads: read("MOFETTE_THREADS", &format!("a number from 1 to {MOST_THREADS}"), threads)?
                .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from)),
        })
    }
}

fn variable(name: &str) -> Option<OsString> {
    std::env::var_os(name).or_else(|| RunFolder::withheld_setting(name))
}

/// An empty variable counts as unset.
fn read<T>(name: &str, expected: &str, parse: impl FnOnce(&str) -> Option<T>) -> Result<Option<T>, String> {
    let value = variable(name).unwrap_or_default();
    match value.to_string_lossy().trim() {
        "" => Ok(None),
        text => parse(text).map(Some).ok_or_else(|| format!("{name} is {text:?}; expected {expected}")),
    }
}

fn checks() -> Result<Checks, String> {
    let list = variable("MOFETTE_CHECKS").unwrap_or_default();
    list.to_string_lossy().parse().map_err(|cause| format!("MOFETTE_CHECKS: {cause}"))
}

fn path(name: &str) -> Option<PathBuf> {
    variable(name).filter(|path| !path.is_empty()).map(PathBuf::from)
}

fn switch(name: &str) -> Result<Option<bool>, String> {
    read(name, "1 or 0", |text| match &*text.to_ascii_lowercase() {
        "1" | "on" | "true" | "yes" => Some(true),
        "0" | "off" | "false" | "no" => Some(false),
        _ => None,
    })
}

fn spelling(text: &str) -> Option<Spelling> {
    match &*text.to_ascii_lowercase() {
        "released" => Some(Spelling::Released),
        "current" => Some(Spelling::Current),
        _ => None,
    }
}

fn log_level(text: &str) -> Option<Option<Severity>> {
    Some(match &*text.to_ascii_lowercase() {
        "off" | "none" => None,
        "error" => Some(Severity::Error),
        "warning" | "warn" => Some(Severity::Warning),
        "info" => Some(Severity::Info),
        "verbose" | "debug" => Some(Severity::Verbose),
        _ => return None,
    })
}
