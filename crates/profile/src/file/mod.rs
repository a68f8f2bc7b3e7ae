//! Profile files: finding them, what they extend, and their GPUs.
//!
//! Users keep these files, so within a [`VERSION`] no key is removed or given a new meaning.

mod gpu;
mod lists;
pub(crate) mod node;
mod visibility;

use crate::fault::{self, Fault};
use crate::gpu::Profile;
use crate::gpu::description::Description;
use crate::input::{Error, decode, find, unknown};
use node::{Node, Result, Source, Table};
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

pub const VERSION: u32 = 1;
const DEFAULT: &str = "discrete";
const LARGEST_FILE: u64 = 1 << 20;
const DEEPEST_EXTENDS: usize = 16;
const MOST_GPUS: usize = 16;

/// A profile that needs no file.
pub struct BuiltIn {
    pub name: &'static str,
    pub summary: &'static str,
    text: &'static str,
}

/// The default comes first.
pub const BUILT_IN: [BuiltIn; 6] = [
    BuiltIn {
        name: DEFAULT,
        summary: "A graphics card with 8 GiB, of which the host can map 256 MiB",
        text: include_str!("../built_in/discrete.toml"),
    },
    BuiltIn {
        name: "discrete-rebar",
        summary: "A graphics card with 8 GiB, all of which the host can map",
        text: include_str!("../built_in/discrete-rebar.toml"),
    },
    BuiltIn {
        name: "integrated",
        summary: "One coherent heap of 4 GiB that the host shares, and one queue",
        text: include_str!("../built_in/integrated.toml"),
    },
    BuiltIn {
        name: "mobile",
        summary: "One heap of 1 GiB, with lazily allocated and non-coherent memory",
        text: include_str!("../built_in/mobile.toml"),
    },
    BuiltIn {
        name: "minimum",
        summary: "The worst limits and alignments that Vulkan allows, and nothing optional",
        text: include_str!("../built_in/minimum.toml"),
    },
    BuiltIn {
        name: "desktop",
        summary: "Poses as an ordinary graphics card with coherent memory, so programs accept it unchanged",
        text: include_str!("../built_in/desktop.toml"),
    },
];

pub struct Loaded {
    pub gpus: Vec<Profile>,
    pub faults: Vec<Fault>,
    /// All the text that went into it.
    pub key: String,
}

impl Loaded {
    /// Whether the driver would accept this `MOFETTE_FAULTS` with these GPUs.
    pub fn check_faults(&self, faults: &str) -> Result<()> {
        fault::parse(faults, &Vec::from_iter(&self.gpus)).map(drop).map_err(Error::new)
    }
}

#[derive(Default)]
struct Loader {
    /// The place and the text of each, since they are checked against the finished GPUs.
    faults: Vec<(String, String)>,
    key: String,
    depth: usize,
}

/// Loads a built-in profile, several of them joined by commas, or a file. `None` is the default profile.
pub fn load(name_or_path: Option<&Path>) -> Result<Loaded> {
    let mut loader = Loader::default();
    let gpus = loader.find(name_or_path.unwrap_or(DEFAULT.as_ref()), "".as_ref(), None)?;
    loader.finish(gpus)
}

pub fn load_text(text: &str) -> Result<Loaded> {
    let mut loader = Loader::default();
    let name = "profile".to_owned();
    let text = decode(text.as_bytes()).map_err(|cause| Error::at(&name, cause))?;
    let gpus = loader.read(&Source { name, text, folder: PathBuf::new() }, false)?;
    loader.finish(gpus)
}

/// The first GPU of a built-in profile.
pub fn built_in(name: &str) -> Result<Description> {
    Ok(Loader::default().find(name.as_ref(), "".as_ref(), None)?.swap_remove(0))
}

fn keys() -> Vec<&'static str> {
    [&gpu::KEYS[..], &["version", "faults", "gpus"]].concat()
}

impl Loader {
    /// `asker` is the `extends` that names the profile.
    fn find(&mut self, wanted: &Path, folder: &Path, asker: Option<Node>) -> Result<Vec<Description>> {
        let fail = |cause: String| asker.map_or_else(|| Error::new(&cause), |node| node.error(&cause));
        if self.depth > DEEPEST_EXTENDS {
            return Err(fail(format!("extends goes more than {DEEPEST_EXTENDS} deep; does a file extend itself?")));
        }
        let names = wanted.to_string_lossy();
        let known = || BUILT_IN.iter().map(|profile| (profile.name, profile));
        let Some(built_in) = names.split(',').map(|name| find(name, known())).collect::<Option<Vec<_>>>() else {
            let path = folder.join(wanted);
            let bytes = read_file(&path).map_err(|error| match error.kind() {
                io::ErrorKind::NotFound if !names.contains(['/', '.']) => {
                    let stranger = names.split(',').find(|name| find(name, known()).is_none()).unwrap_or_default();
                    fail(unknown("profile", stranger, known().map(|(name, _)| name)))
                }
                _ => fail(format!("the profile {path:?} cannot be read: {error}")),
            })?;
            let text = decode(&bytes).map_err(|cause| Error::at(path.display(), cause))?;
            // What a failed export leaves must not pass for the default GPU.
            if text.trim().is_empty() {
                return Err(Error::at(path.display(), "the file is empty"));
            }
            let folder = path.parent().unwrap_or(folder).to_owned();
            return self.read(&Source { name: path.display().to_string(), text, folder }, false);
        };
        let mut gpus = Vec::new();
        for &BuiltIn { name, text, .. } in built_in {
            gpus.extend(
                self.read(&Source { name: name.into(), text: text.into(), folder: PathBuf::new() }, name == DEFAULT)?,
            );
            check_count(&gpus).map_err(fail)?;
        }
        Ok(gpus)
    }

    fn read(&mut self, source: &Source, is_default: bool) -> Result<Vec<Description>> {
        self.key.extend([&*source.text, "\0"]);
        let value = source.parse()?;
        let root = Node::root(source, &value);
        // A later version may have keys that this one would take for mistakes.
        if let Some(version) = root.entries()?.iter().find(|entry| entry.key == "version")
            && version.whole()? != VERSION
        {
            return Err(version.expected(format_args!("{VERSION}; a later version needs a later Mofette")));
        }
        let top = root.table(&keys())?;
        let base = match top.get("extends") {
            None if is_default => vec![Description::bare()],
            extends => self.extend(extends, source)?,
        };
        for node in top.items("faults") {
            let fault = (node.place(), node.text()?.to_owned());
            // Several GPUs may extend one file.
            if !self.faults.contains(&fault) {
                self.faults.push(fault);
            }
        }
        let Some(list) = top.get("gpus") else { return edit(base, &[&top]) };
        let mut gpus = Vec::new();
        for entry in list.items() {
            let own = entry.table(&gpu::KEYS)?;
            let base = own.get("extends").map_or_else(|| Ok(base.clone()), |node| self.extend(Some(node), source))?;
            gpus.extend(edit(base, &[&top, &own])?);
            entry.check(check_count(&gpus))?;
        }
        list.check(check_count(&gpus)).map(|()| gpus)
    }

    fn extend(&mut self, extends: Option<Node>, source: &Source) -> Result<Vec<Description>> {
        let wanted = extends.map_or(Ok(DEFAULT), |node| node.text())?;
        self.depth += 1;
        let gpus = self.find(wanted.as_ref(), &source.folder, extends);
        self.depth -= 1;
        gpus
    }

    fn finish(self, gpus: Vec<Description>) -> Result<Loaded> {
        let gpus: Vec<_> = gpus.into_iter().enumerate().map(|(index, gpu)| gpu.finish(index)).collect();
        let profiles = Vec::from_iter(&gpus);
        let mut faults = Vec::new();
        for (place, text) in &self.faults {
            faults.extend(fault::parse(text, &profiles).map_err(|cause| Error::at(place, cause))?);
        }
        Ok(Loaded { gpus, faults, key: self.key })
    }
}

/// Applies the tables in order to each GPU, which then has to be a valid one.
fn edit(mut gpus: Vec<Description>, tables: &[&Table]) -> Result<Vec<Description>> {
    for gpu in &mut gpus {
        tables.iter().try_for_each(|table| gpu::apply(table, gpu))?;
        gpu::check(tables, gpu)?;
    }
    Ok(gpus)
}

fn check_count(gpus: &[Description]) -> std::result::Result<(), String> {
    (1..=MOST_GPUS).contains(&gpus.len()).then_some(()).ok_or_else(|| format!("a profile has 1 to {MOST_GPUS} GPUs"))
}

fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    match File::open(path)?.take(LARGEST_FILE + 1).read_to_end(&mut bytes)? as u64 {
        ..=LARGEST_FILE => Ok(bytes),
        _ => Err(io::Error::other("it is larger than 1 MiB")),
    }
}
