//! The system's loader, pointed at the library that cargo built for these tests.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

pub fn manifest() -> &'static Path {
    static PATH: OnceLock<PathBuf> = OnceLock::new();
    PATH.get_or_init(|| {
        let folder = std::env::current_exe().unwrap().parent().unwrap().to_owned();
        let text = include_str!("../../../icd.json").replace("./target/release/", "./");
        let path = folder.join("mofette_icd.json");
        if std::fs::read_to_string(&path).ok().as_ref() != Some(&text) {
            let file = tempfile::NamedTempFile::new_in(&folder).unwrap();
            std::fs::write(&file, text).unwrap();
            file.persist(&path).unwrap();
        }
        path
    })
}

pub fn entry() -> &'static ash::Entry {
    static ENTRY: OnceLock<ash::Entry> = OnceLock::new();
    // Every test comes through here before any C code can read the environment.
    ENTRY.get_or_init(|| unsafe {
        std::env::remove_var("VK_DRIVER_FILES");
        std::env::set_var("VK_ICD_FILENAMES", manifest());
        std::env::set_var("VK_LOADER_LAYERS_DISABLE", "~implicit~");
        std::env::set_var("NODEVICE_SELECT", "1");
        ash::Entry::load().expect("the Vulkan loader (libvulkan1) is installed")
    })
}
