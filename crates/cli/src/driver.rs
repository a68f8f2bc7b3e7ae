//! The driver that this executable carries, and the files that make it loadable.

use crate::os;
use anyhow::{Context, Result, ensure};
use std::fs::{self, Permissions};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

pub const LIBRARY_NAME: &str = "libmofette_icd.so";
const MANIFEST: &str = include_str!("../../../icd.json");
static LIBRARY: &[u8] = mofette_embed::driver_library!();

pub fn write_library(path: &Path) -> Result<()> {
    ensure!(LIBRARY.starts_with(b"\x7fELF"), "this build of mofette carries no driver; build it with cargo");
    replace(path, LIBRARY, 0o755)
}

/// `folder` leads from the manifest to the library, and ends in a slash.
pub fn write_manifest(path: &Path, folder: &str) -> Result<()> {
    replace(path, MANIFEST.replace("./target/release/", folder).as_bytes(), 0o644)
}

/// The manifest leads to the library from anywhere.
pub fn write_manifest_of(path: &Path, library: &Path) -> Result<()> {
    let mut manifest: serde_json::Value = serde_json::from_str(MANIFEST)?;
    manifest["ICD"]["library_path"] = library.to_string_lossy().into();
    replace(path, manifest.to_string().as_bytes(), 0o644)
}

/// Never writes in place, since a running program may have the file mapped.
pub fn replace(path: &Path, contents: &[u8], mode: u32) -> Result<()> {
    let write = || -> Result<()> {
        let folder = path.parent().context("it has no folder")?;
        fs::create_dir_all(folder)?;
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        file.write_all(contents)?;
        file.as_file().set_permissions(Permissions::from_mode(mode))?;
        file.persist(path)?;
        Ok(())
    };
    if fs::read(path).is_ok_and(|present| present == contents) {
        return Ok(());
    }
    write().with_context(|| format!("cannot write {}", path.display()))
}

/// Gives a manifest of the carried driver, beside its library. The files go to the user's cache, where debuggers
/// and programs that outlive us still find them, or else into `scratch`.
pub fn unpack(scratch: &Path) -> Result<PathBuf> {
    let unpack_in = |folder: &Path| {
        write_library(&folder.join(LIBRARY_NAME))?;
        ensure!(
            os::can_hold_code(folder),
            "{} is mounted noexec; set XDG_CACHE_HOME to another folder",
            folder.display()
        );
        let manifest = folder.join("mofette_icd.json");
        write_manifest(&manifest, "./").map(|()| manifest)
    };
    cache_folder().and_then(|folder| unpack_in(&folder).ok()).map_or_else(|| unpack_in(scratch), Ok)
}

/// One for each place where the command is installed: versions side by side do not clash, and upgrades do not pile up.
fn cache_folder() -> Option<PathBuf> {
    let absolute = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let cache = absolute("XDG_CACHE_HOME").or_else(|| Some(absolute("HOME")?.join(".cache")))?;
    let mut hasher = DefaultHasher::new();
    std::env::current_exe().ok()?.hash(&mut hasher);
    let folder = cache.join(format!("mofette/{:016x}", hasher.finish()));
    // The loader splits its variables at colons.
    (!folder.to_string_lossy().contains(':')).then_some(folder)
}
