//! `mofette profile`

use crate::files;
use crate::table::table;
use crate::text::{self, bytes, printable};
use anyhow::{Context, Result};
use mofette_profile::{BUILT_IN, BuiltIn, Loaded, Profile, device_type_name, version_text};
use serde_json::{Value, json};
use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};

const EXAMPLES: &str = "\
Examples:
  mofette profile list
  mofette profile show mobile > small-phone.toml
  vulkaninfo | mofette profile import - --output my-gpu.toml
  mofette profile import VP_KHR_roadmap.json --gpu VP_KHR_roadmap_2024 --output roadmap.toml";

const LARGEST_IMPORT_MEBIBYTES: u64 = 64;

/// List, show or import profiles of simulated GPUs
#[derive(clap::Subcommand)]
#[command(after_help = EXAMPLES)]
pub enum Action {
    /// List the built-in profiles
    List,
    /// Check a profile, and print it as TOML with all that it inherits
    Show {
        #[arg(value_name = "NAME|FILE", default_value = "discrete")]
        profile: OsString,
    },
    /// Make a profile from the output of `vulkaninfo`, or from a Vulkan Profiles file
    Import {
        /// The text or JSON file, or `-` for standard input
        file: PathBuf,
        /// Which of the listed GPUs, as vulkaninfo numbers them, or which of the file's profiles [default: the first]
        #[arg(long, value_name = "N|NAME")]
        gpu: Option<String>,
        /// Write the profile to this file instead of stdout
        #[arg(long, short, value_name = "FILE")]
        output: Option<PathBuf>,
    },
}

/// Sizes in flags are spelled like those in profiles.
pub fn size(text: &str) -> Result<u64, String> {
    mofette_profile::input::parse_size(text)
}

impl Action {
    pub fn execute(self, json: bool) -> Result<()> {
        match self {
            Self::List => list(json),
            Self::Show { profile } => {
                let profile = mofette_profile::load(Some(profile.as_ref()))?;
                let toml = profile.to_toml();
                if json {
                    text::print_json("profile", &json!({ "gpus": gpus(&profile), "toml": toml }))
                } else {
                    text::print(&toml)
                }
            }
            Self::Import { file, gpu, output } => import(file, gpu, output, json),
        }
    }
}

fn gpus(profile: &Loaded) -> Vec<Value> {
    let describe = |gpu: &Profile| {
        json!({
            "name": gpu.name,
            "type": device_type_name(gpu.properties.device_type),
            "api_version": version_text(gpu.properties.api_version),
            "heaps": gpu.traced_heaps(),
        })
    };
    profile.gpus.iter().map(describe).collect()
}

fn list(json: bool) -> Result<()> {
    let load = |it: &BuiltIn| Ok((it.name, it.summary, mofette_profile::load(Some(it.name.as_ref()))?));
    let profiles: Vec<_> = BUILT_IN.iter().map(load).collect::<Result<_>>()?;
    if json {
        let describe = |(name, description, profile): &_| {
            let gpus = gpus(profile);
            json!({ "name": name, "description": description, "gpus": gpus })
        };
        return text::print_json("profiles", &json!({ "profiles": profiles.iter().map(describe).collect::<Vec<_>>() }));
    }
    let rows = profiles.iter().map(|(name, description, profile)| {
        let heaps: Vec<_> = profile.gpus.iter().flat_map(|gpu| &gpu.heaps).map(|heap| bytes(heap.size)).collect();
        [name.to_string(), heaps.join(", "), description.to_string()]
    });
    text::print(&table(["name", "heaps", "description"], rows))
}

fn import(file: PathBuf, gpu: Option<String>, output: Option<PathBuf>, json: bool) -> Result<()> {
    let stream = files::open(&file)?;
    let whole_path = std::path::absolute(&file).ok().filter(|_| file.as_os_str() != "-");
    let read = || {
        let bytes = files::read_limited(stream, LARGEST_IMPORT_MEBIBYTES)?;
        anyhow::Ok(mofette_profile::import(&bytes, gpu.as_deref(), whole_path.as_deref().and_then(Path::parent))?)
    };
    let imported = read().with_context(|| format!("cannot import {}", files::name_of(&file)))?;
    if let Some(output) = &output {
        files::refuse_to_overwrite(&file, output)?;
        text::written(files::create(output)?.write_all(imported.toml.as_bytes()))?;
    }
    if json {
        return text::print_json("import", &json!({ "toml": imported.toml, "notes": imported.notes }));
    }
    imported.notes.iter().for_each(|note| text::print_aside(&format!("mofette: note: {}\n", printable(note))));
    if output.is_none() { text::print(&imported.toml) } else { Ok(()) }
}
