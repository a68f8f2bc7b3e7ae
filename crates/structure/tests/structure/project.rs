//! The checks, on the project's own source.

use mofette_structure::Imports;

use std::path::Path;

/// The modules of the driver, from the highest layer to the lowest. An import may only go down.
const LAYERS: &[&str] = &[
    "embedded", "api", "device", "validate", "present", "record", "execute", "objects", "memory", "call", "report",
    "handle", "input", "os", "lock",
];

fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap()
}

#[test]
fn the_driver_imports_only_from_lower_layers() {
    let breaches = Imports::of_crate(&project().join("src/lib.rs")).unwrap().breaches(LAYERS);
    assert!(breaches.is_empty(), "see docs/architecture.md for the layers: {breaches:#?}");
}
