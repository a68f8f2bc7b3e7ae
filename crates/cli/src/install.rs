//! `mofette install`

use crate::driver::{self, LIBRARY_NAME};
use crate::text::{self, printable, shell_words};
use anyhow::{Context, Result};
use serde_json::json;
use std::fs;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  mofette install
  VK_DRIVER_FILES=~/.local/share/mofette/icd.json vulkaninfo --summary
  mofette install --prefix /usr/local --register    (in a container with no GPU)";

/// What `find_package(Mofette)` needs, by its path under the prefix.
const BUILD_FILES: [(&str, &str); 3] = [
    ("include/mofette.h", include_str!("../../../include/mofette.h")),
    ("share/cmake/Mofette/MofetteConfig.cmake", include_str!("../../../cmake/MofetteConfig.cmake")),
    ("share/cmake/Mofette/MofetteConfigVersion.cmake", include_str!("../../../cmake/MofetteConfigVersion.cmake")),
];

/// Write the driver's library and manifest, for use without `mofette run`
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Install {
    /// Write to lib/mofette and share/mofette under this folder [default: ~/.local]
    #[arg(long, value_name = "DIR")]
    prefix: Option<PathBuf>,
    /// Also write a manifest to share/vulkan/icd.d, so that every Vulkan program sees Mofette and may prefer it
    #[arg(long)]
    register: bool,
    /// Also write the CMake package to share/cmake, and the C header to include
    #[arg(long)]
    cmake: bool,
    /// Remove what an earlier install wrote under the prefix
    #[arg(long, conflicts_with_all = ["register", "cmake"])]
    uninstall: bool,
}

impl Install {
    pub fn execute(self, json: bool) -> Result<()> {
        let prefix = self.prefix.or_else(|| Some(std::env::home_dir()?.join(".local")));
        let prefix = std::path::absolute(prefix.context("there is no home folder; pass --prefix")?)?;
        let library = prefix.join("lib/mofette").join(LIBRARY_NAME);
        let manifest = prefix.join("share/mofette/icd.json");
        let registration = prefix.join("share/vulkan/icd.d/mofette_icd.json");
        let build_files = BUILD_FILES.map(|(path, _)| prefix.join(path));
        if self.uninstall {
            return uninstall([registration, manifest, library].into_iter().chain(build_files), json);
        }
        driver::write_library(&library)?;
        driver::write_manifest(&manifest, "../../lib/mofette/")?;
        let build_files = if self.cmake { &build_files[..] } else { &[] };
        for (path, (_, text)) in build_files.iter().zip(BUILD_FILES) {
            driver::replace(path, text.as_bytes(), 0o644)?;
        }
        if self.register {
            driver::write_manifest(&registration, "../../../lib/mofette/")?;
        }
        let registration = registration.exists().then(|| registration.to_string_lossy());
        let library = library.to_string_lossy();
        let manifest = manifest.to_string_lossy();
        if json {
            let files = json!({ "library": library, "manifest": manifest, "registration": registration });
            return text::print_json("install", &files);
        }
        let quoted = printable(&shell_words([&*manifest]));
        let effect = match registration {
            Some(file) => format!(
                "Registered in {}\nPrograms whose loader searches that folder now see Mofette, and may prefer it to a \
                 real GPU.\n`mofette install --uninstall` with the same prefix undoes that.",
                printable(&file)
            ),
            None => format!(
                "No program sees the driver until you ask for it:\n  \
                 export VK_DRIVER_FILES={quoted} VK_ICD_FILENAMES={quoted}"
            ),
        };
        let written = [library, manifest].into_iter().chain(build_files.iter().map(|file| file.to_string_lossy()));
        let written = String::from_iter(written.map(|file| format!("Wrote {}\n", printable(&file))));
        text::print(&format!("{written}{effect}\n"))
    }
}

fn uninstall(files: impl Iterator<Item = PathBuf>, json: bool) -> Result<()> {
    let mut removed = Vec::new();
    for file in files.filter(|file| file.exists()) {
        fs::remove_file(&file).with_context(|| format!("cannot remove {}", file.display()))?;
        if let Some(folder) = file.parent().filter(|folder| folder.ends_with("mofette") || folder.ends_with("Mofette"))
        {
            // It stays if the user keeps something else there.
            let _ = fs::remove_dir(folder);
        }
        removed.push(file.to_string_lossy().into_owned());
    }
    match &removed[..] {
        _ if json => text::print_json("uninstall", &json!({ "removed": removed })),
        [] => text::print("Nothing is installed under this prefix.\n"),
        files => text::print(&files.iter().map(|file| format!("Removed {}\n", printable(file))).collect::<String>()),
    }
}
