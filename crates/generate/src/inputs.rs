//! Finds and reads what the generator works from.

use crate::ash_items::AshItems;
use crate::parse;
use crate::registry::Registry;
use anyhow::{Context, Result, ensure};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

pub struct Inputs {
    pub xml: String,
    pub extensions: Vec<String>,
    pub released_spirv: Vec<String>,
    pub ash: AshItems,
}

impl Inputs {
    pub fn read(root: &Path) -> Result<Self> {
        Ok(Self {
            xml: fs::read_to_string(registry_folder(root)?.join("vk.xml"))?,
            extensions: names_in(&root.join("crates/registry/extensions.txt"))?,
            released_spirv: names_in(&root.join("crates/registry/released_spirv.txt"))?,
            ash: AshItems::read(&ash_folder(root)?)?,
        })
    }

    pub fn registry(&self) -> Result<Registry> {
        let extensions: Vec<_> = self.extensions.iter().map(String::as_str).collect();
        let mut registry = parse::registry(&self.xml, &extensions, &self.ash)?;
        for item in &mut registry.spirv_items {
            // Some have lost their suffix since.
            let mut names = ["", "KHR", "EXT"].into_iter().map(|suffix| format!("{}{suffix}", item.name));
            item.known_to_first_release = names.any(|name| self.released_spirv.contains(&name));
        }
        Ok(registry)
    }
}

/// Khronos's description of SPIR-V, and of `GLSL.std.450`.
pub struct Grammar {
    pub core: serde_json::Value,
    pub glsl: serde_json::Value,
}

impl Grammar {
    pub fn read(root: &Path) -> Result<Self> {
        let folder = output_of(Command::new(root.join("scripts/khronos-spirv")).arg("grammar"))?;
        let read = |name: &str| -> Result<_> {
            let path = Path::new(folder.trim_end()).join(name);
            Ok(serde_json::from_slice(&fs::read(&path).with_context(|| format!("cannot read {}", path.display()))?)?)
        };
        Ok(Self { core: read("spirv.core.grammar.json")?, glsl: read("extinst.glsl.std.450.grammar.json")? })
    }
}

/// Asked at run time, since checkouts can share a target folder.
pub fn project_root() -> PathBuf {
    let package = std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_else(|| env!("CARGO_MANIFEST_DIR").into());
    Path::new(&package).join("../..")
}

/// Where `vk.xml` and `validusage.json` are.
pub fn registry_folder(root: &Path) -> Result<PathBuf> {
    Ok(output_of(&mut Command::new(root.join("scripts/registry")))?.trim_end().into())
}

fn ash_folder(root: &Path) -> Result<PathBuf> {
    let arguments = ["metadata", "--format-version=1", "--filter-platform=x86_64-unknown-linux-gnu"];
    let metadata = output_of(Command::new(env!("CARGO")).args(arguments).current_dir(root))?;
    let metadata: serde_json::Value = serde_json::from_str(&metadata)?;
    let packages = metadata["packages"].as_array().context("cargo metadata lists no packages")?;
    let ash = packages.iter().find(|package| package["name"] == "ash").context("ash is not locked")?;
    Ok(Path::new(ash["manifest_path"].as_str().context("ash has no manifest")?).with_file_name(""))
}

fn output_of(command: &mut Command) -> Result<String> {
    let output = command.output().with_context(|| format!("cannot run {command:?}"))?;
    ensure!(output.status.success(), "{command:?} failed:\n{}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8(output.stdout)?)
}

/// The words of a file, apart from its comments.
fn names_in(path: &Path) -> Result<Vec<String>> {
    let text = fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
    Ok(text.lines().filter(|line| !line.starts_with('#')).flat_map(str::split_whitespace).map(str::to_owned).collect())
}
