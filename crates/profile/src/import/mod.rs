//! Makes a profile from what `vulkaninfo` or a Vulkan Profiles file says. Only the `mofette` command links this.

mod formats;
mod hardware;
mod identity;
mod limits;
mod support;
mod tree;
mod usable_for;
mod vulkan_profiles;

use crate::file;
use crate::gpu::description::Description;
use crate::input::{Error, Parsed, decode, find, short_name};
use crate::write::to_toml;
use mofette_registry::CORE_FEATURE_OFFSETS;
use std::collections::HashMap;
use std::path::Path;
use tree::Tree;
use vulkan_profiles::Selection;

const LARGEST_INPUT: usize = 64 << 20;

pub struct Imported {
    pub toml: String,
    /// What was assumed or could not be carried over, a sentence each.
    pub notes: Vec<String>,
}

/// What the input is, which decides what its silence means.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin {
    /// All about one GPU.
    Vulkaninfo,
    /// All the features and formats of one GPU, but not its name, its type or every limit.
    Export,
    /// The least that some GPUs have. What is not stated is as weak as Vulkan allows.
    Requirements,
}

struct Importer<'a> {
    origin: Origin,
    all: Vec<&'a Tree>,
    /// For each block of capabilities, the first tree with each key.
    blocks: Vec<HashMap<&'a str, &'a Tree>>,
    gpu: Description,
    notes: Vec<String>,
}

/// `gpu` picks by number among the GPUs of a text, or by name or number among the profiles of a file. The default is
/// the first. `folder` is where the profiles that it requires are looked for.
pub fn import(bytes: &[u8], gpu: Option<&str>, folder: Option<&Path>) -> Result<Imported, Error> {
    if bytes.len() > LARGEST_INPUT {
        return Err(Error::new("it is larger than 64 MiB, so it is not the output of vulkaninfo"));
    }
    let gpus = decode(bytes).and_then(|text| tree::parse(&text)).map_err(Error::new)?;
    let is_in_blocks = gpus.first().is_some_and(vulkan_profiles::is_in_format);
    let selection = if is_in_blocks { vulkan_profiles::select(&gpus[0], gpu, folder) } else { select_gpu(gpus, gpu) };
    let selection = selection.map_err(Error::new)?;
    let mut importer = Importer::new(&selection)?;
    // What is missing would be taken for what the GPU lacks.
    if let Some(key) = importer.first_missing("deviceName").filter(|_| !is_in_blocks) {
        let advice = "expected the whole output of vulkaninfo, without --summary";
        return Err(Error::new(format_args!("it does not state {key}; {advice}")));
    }
    let stand_in = importer.identity(&selection);
    importer.memory(stand_in)?;
    importer.queues()?;
    importer.limits();
    importer.features_and_extensions();
    importer.formats();
    let harmless = |note| Error::new(note).to_string();
    Ok(Imported { toml: to_toml(&[importer.gpu.finish(0)], &[]), notes: importer.notes.iter().map(harmless).collect() })
}

fn select_gpu(gpus: Vec<Tree>, wanted: Option<&str>) -> Parsed<Selection> {
    let count = gpus.len();
    let index = wanted.map_or(Some(0), |number| number.trim().parse().ok());
    let gpu = index.and_then(|index| gpus.into_iter().nth(index)).ok_or_else(|| match count {
        0 => "it describes no GPU; expected the output of `vulkaninfo`, or a Vulkan Profiles file".into(),
        _ => format!("it describes {count} GPU(s), numbered from 0"),
    })?;
    let is_first_of_several = wanted.is_none() && count > 1;
    let note = is_first_of_several.then(|| format!("this is the first of {count} GPUs; choose another by its number"));
    Ok(Selection { blocks: vec![gpu], notes: Vec::from_iter(note), ..Selection::default() })
}

impl<'a> Importer<'a> {
    fn new(selection: &'a Selection) -> Result<Self, Error> {
        let by_key = |block: &'a Tree| block.all().into_iter().rev().map(|tree| (&*tree.key, tree)).collect();
        let mut importer = Self {
            origin: Origin::Vulkaninfo,
            all: selection.blocks.iter().flat_map(Tree::all).collect(),
            blocks: selection.blocks.iter().map(by_key).collect(),
            gpu: file::built_in("discrete")?,
            notes: selection.notes.clone(),
        };
        if importer.first_missing("deviceName").is_some() {
            let is_one_gpu = importer.first_missing("vendorID").is_none();
            importer.origin = if is_one_gpu { Origin::Export } else { Origin::Requirements };
            importer.gpu.properties = file::built_in("minimum")?.properties;
        }
        Ok(importer)
    }

    fn get(&self, key: &str) -> Option<&'a Tree> {
        self.blocks.iter().find_map(|block| block.get(key)).copied()
    }

    fn whole(&self, key: &str) -> Option<u32> {
        self.get(key)?.number().map(|number| number as u32)
    }

    fn note_list(&mut self, what: &str, items: Vec<String>) {
        if !items.is_empty() {
            self.notes.push(format!("{what} ({}): {}", items.len(), items.join(", ")));
        }
    }

    /// Among this key and those that every description of a whole GPU has.
    fn first_missing(&self, key: &str) -> Option<String> {
        let core_features = CORE_FEATURE_OFFSETS.iter().map(|(feature, _)| feature.to_string());
        [key, "maxImageDimension2D"]
            .map(String::from)
            .into_iter()
            .chain(core_features)
            .find(|key| self.get(key).is_none())
    }
}

/// The bits of a mask, given by names or as a number, and the names that are not among `known`.
fn flags<N: AsRef<str>>(tree: &Tree, known: &[(N, u32)]) -> (u32, Vec<String>) {
    let names = tree.names();
    if names.is_empty()
        && let Some(bits) = tree.number().map(|number| number as u32)
    {
        let all = known.iter().fold(0, |all, (_, bit)| all | bit);
        return (bits & all, Vec::from_iter((bits & !all != 0).then(|| format!("{:#x}", bits & !all))));
    }
    let mut bits = 0;
    let mut strangers = Vec::new();
    for name in names.into_iter().map(short_name) {
        match find(name, known.iter().map(|(name, bit)| (name, bit))) {
            Some(bit) => bits |= bit,
            None => strangers.push(name.to_ascii_lowercase()),
        }
    }
    (bits, strangers)
}
