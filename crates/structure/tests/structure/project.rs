//! The checks, on the project's own source.

use mofette_structure::{Imports, MAX_COLUMNS, long_lines};
use std::fs;
use std::path::{Path, PathBuf};

/// The modules of the driver, from the highest layer to the lowest. An import may only go down.
const LAYERS: &[&str] = &[
    "embedded", "api", "device", "validate", "present", "record", "execute", "objects", "memory", "call", "report",
    "handle", "input", "lock", "os",
];

fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap()
}

fn crate_roots() -> Vec<PathBuf> {
    let members = fs::read_dir(project().join("crates")).unwrap().map(|entry| entry.unwrap().path());
    let mut roots = Vec::new();
    for package in members.chain([project().to_owned(), project().join("icd")]) {
        let own: Vec<_> = ["src/lib.rs", "src/main.rs"].map(|root| package.join(root)).into();
        assert!(own.iter().any(|root| root.exists()), "{} has no crate root", package.display());
        roots.extend(own.into_iter().filter(|root| root.exists()));
    }
    roots
}

#[test]
fn the_driver_imports_only_from_lower_layers() {
    let breaches = Imports::of_crate(&project().join("src/lib.rs")).unwrap().breaches(LAYERS);
    assert!(breaches.is_empty(), "see docs/architecture.md for the layers: {breaches:#?}");
}

#[test]
fn no_crate_has_modules_that_import_each_other() {
    let circles: Vec<_> = crate_roots().iter().flat_map(|root| Imports::of_crate(root).unwrap().circles()).collect();
    assert!(circles.is_empty(), "these imports form circles: {circles:#?}");
}

#[test]
fn no_hand_written_line_is_too_wide() {
    let lines = long_lines(project()).unwrap();
    assert!(lines.is_empty(), "wider than {MAX_COLUMNS} columns: {lines:#?}");
}
