//! The checks, on small crates that are written for them.

use mofette_structure::{Imports, MAX_COLUMNS, long_lines};
use std::fs;
use tempfile::TempDir;

fn folder_of(files: &[(&str, &str)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

/// A crate in which `high` imports `middle` and that imports `low`. The module `low::inner` has the given text.
fn crate_with(inner: &str) -> Imports {
    let root = "mod high; mod middle; mod low;
        pub use high::{Thing, Other as Renamed};
        pub use crate::middle::*;
        pub use std::fmt::Debug;
        const OWN: u32 = 0;";
    let folder = folder_of(&[
        ("lib.rs", root),
        ("high.rs", "use crate::middle::Part;"),
        ("middle/mod.rs", "#[path = \"elsewhere.rs\"] mod moved;"),
        ("middle/elsewhere.rs", "use crate::low::inner;"),
        ("low.rs", "pub mod inner;"),
        ("low/inner.rs", inner),
    ]);
    Imports::of_crate(&folder.path().join("lib.rs")).unwrap()
}

#[test]
fn a_circle_is_found_however_it_is_written() {
    for inner in [
        "use crate::high::Thing;",
        "use crate::{low::{self, inner}, high::Thing};",
        "use {std::fmt, crate::high};",
        "use crate::*;",
        "use crate::Thing;",
        "use crate::Renamed;",
        "use super::super::high;",
        "use self::super::{super::high, inner};",
        "mod deeper { use super::super::super::high; }",
        "fn make() -> Vec<crate::high::Thing> { Vec::new() }",
        "fn show() { println!(\"{}\", crate::high::NAME); }",
        "macro_rules! make { () => { $crate::high::Thing } }",
        "#[cfg(not(test))] use crate::high;",
    ] {
        let circles = crate_with(inner).circles();
        let is_the_planted = |import: &String| import.starts_with("low imports high") && import.ends_with("inner.rs");
        assert!(circles.iter().any(is_the_planted), "{inner}: {circles:?}");
        assert!(circles.iter().any(|import| import.starts_with("middle imports low")), "{inner}: {circles:?}");
    }
}

#[test]
fn a_name_from_a_glob_counts_for_its_module() {
    let circles = crate_with("use crate::Part;").circles();
    assert!(circles.len() == 2 && circles[0].starts_with("low imports middle"), "{circles:?}");
}

#[test]
fn what_only_looks_like_a_circle_is_none() {
    for inner in [
        "use super::high;",
        "use super::{high, middle};",
        "mod deeper { use super::super::high; }",
        "use other::high;",
        "use crate::{Debug, OWN, low::high};",
        "pub(crate) fn high(self) {}",
        "/// See [`crate::high`].\nconst NAME: &str = \"crate::high\"; // crate::high",
        "#[cfg(test)] mod tests { use crate::high; }",
    ] {
        assert_eq!(crate_with(inner).circles(), [""; 0], "{inner}");
    }
}

#[test]
fn layers_are_complete_and_imports_go_down() {
    let imports = crate_with("");
    assert_eq!(imports.breaches(&["high", "middle", "low"]), [""; 0]);
    let upwards = imports.breaches(&["middle", "high", "low"]);
    assert!(upwards.len() == 1 && upwards[0].starts_with("high imports middle"), "{upwards:?}");
    assert_eq!(
        imports.breaches(&["high", "middle", "gone"]),
        ["low has no place among the layers", "the layer gone does not exist"]
    );
}

#[test]
fn only_hand_written_rust_is_measured() {
    let full = "é".repeat(MAX_COLUMNS);
    let wide = format!("{full}\n{full}x\n");
    let folder = folder_of(&[
        ("src/wide.rs", &wide),
        ("src/table.rs", &format!("// @generated\n{wide}")),
        ("notes.md", &wide),
        ("target/built.rs", &wide),
    ]);
    assert_eq!(long_lines(folder.path()).unwrap(), ["src/wide.rs:2"]);
}
