//! Lets the `mofette` command carry the driver, since `cargo install` keeps only executables.
//!
//! The command depends on `mofette-icd`, so cargo has built the shared library, once, before it compiles the
//! command. Stable cargo does not tell a build script where that file is. It does tell the compiler where the
//! crate's rlib is, the two are written side by side, and a macro runs inside the compiler.

use proc_macro::{Literal, TokenStream};
use std::path::{Path, PathBuf};

/// The driver's shared library as a `&'static [u8]`. It is empty where nothing is linked, as under `cargo check`.
#[proc_macro]
pub fn driver_library(_: TokenStream) -> TokenStream {
    let source = match library_path() {
        Some(path) => format!("include_bytes!({}).as_slice()", Literal::string(&path.to_string_lossy())),
        None => "&[]".into(),
    };
    source.parse().expect("both are expressions")
}

fn library_path() -> Option<PathBuf> {
    let arguments = std::env::args_os().map(|argument| argument.to_string_lossy().into_owned());
    // Cargo moves a long command line into a file, one argument to a line.
    let expand = |argument: String| match argument.strip_prefix('@').map(std::fs::read_to_string) {
        Some(Ok(text)) => text.lines().map(str::to_owned).collect(),
        _ => vec![argument],
    };
    arguments.flat_map(expand).find_map(|argument| {
        let rlib = Path::new(argument.strip_prefix("mofette_icd=")?);
        (rlib.extension()? == "rlib").then(|| std::path::absolute(rlib.with_extension("so")).ok())?
    })
}
