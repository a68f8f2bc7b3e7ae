//! Where the loader looks for drivers, and what can be wrong with a manifest.

use crate::files;
use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;
use std::env::{split_paths, var_os};
use std::fs;
use std::path::{Path, PathBuf};

/// The variable that replaces the loader's search, if one is set.
pub fn overriding_variable() -> Option<&'static str> {
    ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"].into_iter().find(|name| var_os(name).is_some())
}

pub fn listed_in(variable: &str) -> Vec<PathBuf> {
    split_paths(&var_os(variable).unwrap_or_default()).filter(|path| !path.as_os_str().is_empty()).collect()
}

pub fn search_folders() -> Vec<PathBuf> {
    let home = std::env::home_dir().unwrap_or_default();
    let or = |variable, defaults: &[PathBuf]| {
        Some(listed_in(variable)).filter(|list| !list.is_empty()).unwrap_or(defaults.into())
    };
    let roots = [
        or("XDG_CONFIG_HOME", &[home.join(".config")]),
        or("XDG_CONFIG_DIRS", &["/etc/xdg".into()]),
        vec!["/etc".into()],
        or("XDG_DATA_HOME", &[home.join(".local/share")]),
        or("XDG_DATA_DIRS", &["/usr/local/share".into(), "/usr/share".into()]),
    ];
    roots.concat().into_iter().map(|root| root.join("vulkan/icd.d")).collect()
}

/// Those that mention Mofette, of a file or the files of a folder.
pub fn ours_at(place: &Path) -> Vec<PathBuf> {
    let mut files: Vec<_> = match fs::read_dir(place) {
        Ok(entries) => entries.flatten().map(|entry| entry.path()).filter(|path| has_json_ending(path)).collect(),
        Err(_) => vec![place.to_owned()],
    };
    let mentions = |bytes: &[u8]| String::from_utf8_lossy(bytes).replace('\0', "").contains("mofette");
    let is_ours = |path: &Path| {
        mentions(path.file_name().unwrap_or_default().as_encoded_bytes())
            || read(path).is_ok_and(|bytes| mentions(&bytes))
    };
    files.retain(|path| path.is_file() && is_ours(path));
    files.sort();
    files
}

fn has_json_ending(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "json")
}

fn read(path: &Path) -> Result<Vec<u8>> {
    files::read_limited(files::open(path)?, 1)
}

pub fn check(path: &Path) -> Result<()> {
    ensure!(
        has_json_ending(path),
        "the loader wants a manifest, whose name ends in .json; `mofette install` writes one"
    );
    let bytes = read(path)?;
    if bytes.contains(&0) || bytes.starts_with("\u{feff}".as_bytes()) {
        bail!("the loader reads only UTF-8 with no byte-order mark");
    }
    let manifest: Value = serde_json::from_slice(&bytes).context("it is not valid JSON")?;
    let field = |pointer: &str| {
        manifest.pointer(pointer).and_then(Value::as_str).with_context(|| format!("it lacks {pointer}"))
    };
    field("/file_format_version")?;
    field("/ICD/api_version")?;
    let library = field("/ICD/library_path")?;
    // A bare name is looked up by the dynamic linker, whose complaint the probe passes on.
    if library.contains('/') {
        let library = path.with_file_name("").join(library);
        let hint =
            if library.to_string_lossy().contains("target/release") { "; run `cargo build --release`" } else { "" };
        ensure!(library.is_file(), "its library {} does not exist{hint}", library.display());
        let theirs = architecture(&library)?;
        let ours = architecture(&std::env::current_exe()?)?;
        ensure!(theirs == ours, "{} is not a library for this kind of CPU", library.display());
    }
    Ok(())
}

/// The magic number, word size and machine of an ELF file.
fn architecture(path: &Path) -> Result<Option<Vec<u8>>> {
    let (header, _) = files::peek(files::open(path)?, 20)?;
    Ok(header.get(18..20).map(|machine| [&header[..5], machine].concat()))
}
