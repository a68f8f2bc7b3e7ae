//! `mofette shader`: what the driver would say of a SPIR-V module, and what it makes of it.

use crate::files;
use crate::text::{self, BAD, DOUBTFUL, GOOD, printable, styled};
use anyhow::{Context, Result, bail, ensure};
use ash::vk;
use mofette_profile::Profile;
use mofette_registry::{Capabilities, EXTENSIONS, FEATURES};
use mofette_shader::{EntryPoint, ErrorKind, Module, Options, Program, Stage, limits};
use mofette_spirv::{Target, Violation};
use serde::Serialize;
use std::ffi::OsString;
use std::fmt::Write;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  mofette shader blur.spv
  mofette shader blur.spv --profile mobile --vulkan 1.1 --without scalarBlockLayout
  mofette shader blur.spv --ir=promote

Exit status: 0 if the module is valid and compiles, 1 if not, 2 if mofette could not do its job.";

const LARGEST_MEBIBYTES: u64 = (limits::MODULE_WORDS as u64 * 4) >> 20;
const STAGES: [Stage; 3] = [Stage::Vertex, Stage::Fragment, Stage::Compute];
const INVALID: &str = "VUID-VkShaderModuleCreateInfo-pCode-08736";

/// Check a SPIR-V module against a simulated GPU, and print its IR
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Shader {
    /// The module, or `-` for standard input
    file: PathBuf,
    /// The GPU, with all its features and extensions enabled
    #[arg(long, value_name = "NAME|FILE", env = "MOFETTE_PROFILE", hide_env_values = true)]
    profile: Option<OsString>,
    /// Leave these features and extensions disabled
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    without: Vec<String>,
    /// The version that the application asks for [default: the GPU's]
    #[arg(long, value_name = "1.N", value_parser = minor_version)]
    vulkan: Option<u32>,
    /// Compile only the entry points of this name
    #[arg(long, value_name = "NAME")]
    entry: Option<String>,
    /// Print the IR after the last run of a pass, or after `all` of them
    #[arg(long, value_name = "PASS", num_args = 0..=1, require_equals = true, default_missing_value = "last")]
    ir: Option<String>,
}

#[derive(Default, Serialize)]
struct Verdict {
    messages: Vec<Remark>,
    listings: Vec<Listing>,
}

#[derive(Serialize)]
struct Remark {
    id: &'static str,
    severity: &'static str,
    word: Option<u32>,
    text: String,
}

#[derive(Serialize)]
struct Listing {
    entry_point: String,
    stage: String,
    pass: &'static str,
    ir: String,
}

fn minor_version(text: &str) -> Result<u32, &'static str> {
    text.strip_prefix("1.").and_then(|minor| minor.parse().ok()).ok_or("write a version such as 1.2")
}

impl Shader {
    pub fn execute(self, json: bool) -> Result<u8> {
        let name = files::name_of(&self.file);
        let bytes = files::read_limited(files::open(&self.file)?, LARGEST_MEBIBYTES);
        let bytes = bytes.with_context(|| format!("cannot read {name}"))?;
        let (words, rest) = bytes.as_chunks();
        let words: Vec<_> = words.iter().copied().map(u32::from_le_bytes).collect();
        ensure!(words.first() == Some(&mofette_shader::spirv::MAGIC_NUMBER), "{name} is not SPIR-V: compile it first");
        ensure!(rest.is_empty(), "{name} is cut short: its {} bytes are not whole words", bytes.len());
        let profile = mofette_profile::load(self.profile.as_ref().map(AsRef::as_ref))?;
        let verdict = self.judge(&words, profile.gpus.first().context("the profile has no GPU")?)?;
        if json { text::print_json("shader", &verdict) } else { text::print(&verdict.to_text(&name)) }?;
        Ok(verdict.has_errors().into())
    }

    fn enabled(&self, gpu: &Profile) -> Result<Capabilities> {
        let mut enabled = gpu.capabilities.clone();
        for name in &self.without {
            if let Some((feature, _)) = FEATURES.iter().find(|(_, known)| known == name) {
                enabled.set(*feature, false);
            } else if let Some(info) = EXTENSIONS.iter().find(|info| info.name.to_bytes() == name.as_bytes()) {
                enabled.set(info.extension, false);
            } else {
                bail!("--without: Mofette has no feature or extension named {name:?}");
            }
        }
        Ok(enabled)
    }

    fn judge(&self, words: &[u32], gpu: &Profile) -> Result<Verdict> {
        let newest = vk::api_version_minor(gpu.properties.api_version);
        let minor = self.vulkan.unwrap_or(newest);
        ensure!(minor <= newest, "--vulkan: the GPU has only Vulkan 1.{newest}");
        let api_version = vk::make_api_version(0, 1, minor, 0);
        let target = Target { api_version, enabled: &self.enabled(gpu)?, limits: &gpu.properties };
        let mut verdict = Verdict::default();
        let parsed = Module::parse(words);
        verdict.add(mofette_spirv::validate(words, target), parsed.as_ref().ok());
        match parsed {
            Ok(module) => {
                let is_wanted = |entry: &&EntryPoint| self.entry.as_ref().is_none_or(|name| *name == entry.name);
                let wanted: Vec<_> = module.entry_points().iter().filter(is_wanted).collect();
                if let (Some(name), []) = (&self.entry, &wanted[..]) {
                    bail!("--entry: the module has no entry point named {name:?}");
                }
                wanted.into_iter().try_for_each(|entry| self.compile(&module, entry, gpu, &mut verdict))?;
            }
            Err(error) => verdict.refuse(&error),
        }
        Ok(verdict)
    }

    fn compile(&self, module: &Module, entry: &EntryPoint, gpu: &Profile, verdict: &mut Verdict) -> Result<()> {
        let Some(stage) = STAGES.into_iter().find(|stage| stage.model() == entry.model) else {
            verdict.unsupported(format!("Mofette has no {:?} shaders, such as {:?}", entry.model, entry.name));
            return Ok(());
        };
        let subgroup_size = gpu.properties.subgroup_size;
        let options = Options { entry_point: &entry.name, subgroup_size, ..Options::new(stage) };
        let program = match Program::compile(module, &options) {
            Ok(program) => program,
            Err(error) => {
                verdict.refuse(&error);
                return Ok(());
            }
        };
        if stage == Stage::Compute {
            let size = program.reflection().workgroup_size;
            let bytes = program.reflection().workgroup_bytes;
            verdict.add(mofette_spirv::validate_workgroup(size, bytes, &gpu.properties), None);
        }
        let Some(wanted) = &self.ir else { return Ok(()) };
        for (pass, ir) in chosen(Program::listings(module, &options)?, wanted)? {
            verdict.listings.push(Listing { entry_point: entry.name.clone(), stage: format!("{stage:?}"), pass, ir });
        }
        Ok(())
    }
}

fn chosen(mut all: Vec<(&'static str, String)>, wanted: &str) -> Result<Vec<(&'static str, String)>> {
    if wanted == "all" {
        return Ok(all);
    }
    let Some(index) = all.iter().rposition(|(pass, _)| *pass == wanted || wanted == "last") else {
        let passes: Vec<_> = all.iter().map(|(pass, _)| *pass).collect();
        bail!("--ir: no pass named {wanted:?} ran on this shader. These did: {}", passes.join(", "));
    };
    Ok(vec![all.swap_remove(index)])
}

impl Verdict {
    fn add(&mut self, violations: Vec<Violation>, module: Option<&Module>) {
        for violation in violations {
            let source = module.zip(violation.word).and_then(|(module, word)| module.source_line(word));
            let severity = if violation.is_warning { "warning" } else { "error" };
            let text = violation.describe(source);
            self.messages.push(Remark { id: violation.id, severity, word: violation.word, text });
        }
    }

    fn refuse(&mut self, error: &mofette_shader::Error) {
        if error.kind() != ErrorKind::Bad {
            self.unsupported(error.to_string());
        } else if !self.has_errors() {
            self.messages.push(Remark { id: INVALID, severity: "error", word: error.word(), text: error.to_string() });
        }
    }

    fn unsupported(&mut self, text: String) {
        self.messages.push(Remark { id: "MOFETTE-unsupported-shader", severity: "error", word: None, text });
    }

    fn has_errors(&self) -> bool {
        self.messages.iter().any(|remark| remark.severity == "error")
    }

    fn to_text(&self, name: &str) -> String {
        let mut all = String::new();
        for Listing { entry_point, stage, pass, ir } in &self.listings {
            _ = writeln!(all, "; {stage} {entry_point:?} after {pass}\n{ir}");
        }
        for Remark { id, severity, text, .. } in &self.messages {
            let style = if *severity == "error" { BAD } else { DOUBTFUL };
            _ = writeln!(all, "{}: {} [{id}]", styled(style, severity), printable(text));
        }
        let outcome = if self.has_errors() { styled(BAD, "failed") } else { styled(GOOD, "ok") };
        all + &format!("{}: {outcome}\n", printable(name))
    }
}
