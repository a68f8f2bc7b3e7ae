//! Profiles: the built-in ones, what files can say, how that is enforced, and imports.

mod built_in;
mod enforced;
mod files;
mod import;
mod refusals;
mod usable_for;
mod vulkan_profiles;

use std::path::Path;

/// What `mofette profile show` prints for a file with these bytes, or the error without the folder.
fn show(bytes: impl AsRef<[u8]>) -> Result<String, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("gpu.toml"), bytes).unwrap();
    show_in(folder.path(), "gpu.toml")
}

fn show_in(folder: &Path, name: &str) -> Result<String, String> {
    let loaded = mofette_profile::load(Some(&folder.join(name)));
    loaded.map(|it| it.to_toml()).map_err(|error| error.to_string().replace(&format!("{}/", folder.display()), ""))
}

/// The text as Windows programs save it.
fn encodings(text: &str) -> [Vec<u8>; 4] {
    let text = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let wide = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    [wide(&text, u16::to_le_bytes), wide(&text, u16::to_be_bytes), wide(&text[3..], u16::to_le_bytes), text.into()]
}

/// Copies of a text with a few characters cut, doubled or changed.
fn damaged(text: &str, count: usize) -> impl Iterator<Item = String> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..count).map(move |_| {
        let mut symbols = Vec::from_iter(text.chars());
        for _ in 0..random.usize(1..4) {
            let start = random.usize(..symbols.len());
            let end = symbols.len().min(start + random.usize(..6));
            let filling = random.choice(["", "0", "-", "99999999999", ".", "\n", "\t", "[", "é", "e9"]).unwrap();
            symbols.splice(start..end, filling.chars());
        }
        String::from_iter(symbols)
    })
}
