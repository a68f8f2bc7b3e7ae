//! Khronos's Vulkan Profiles format: blocks of capabilities, and named profiles that each combine some.
//!
//! `vulkaninfo --json` and vulkan.gpuinfo.org write one block for a GPU. A baseline may need several, offer
//! alternatives, and require other profiles.

use super::tree::{self, Tree};
use super::{LARGEST_INPUT, support};
use crate::input::{Parsed, decode, find, unknown};
use std::fs;
use std::path::Path;

const MOST_REQUIRED: usize = 64;
const MOST_BLOCKS: usize = 1024;
/// Of the files in which a required profile is looked for.
const MOST_NEIGHBOURS: usize = 1000;

/// One profile of a file, with all that it requires.
#[derive(Default)]
pub struct Selection {
    pub label: String,
    pub name: String,
    /// The highest `api-version`.
    pub api_version: Option<u32>,
    /// Its own come first.
    pub blocks: Vec<Tree>,
    pub notes: Vec<String>,
}

pub fn is_in_format(document: &Tree) -> bool {
    document.child("profiles").is_some()
}

/// `wanted` is a name or a number. `folder` may have the files of required profiles.
pub fn select(document: &Tree, wanted: Option<&str>, folder: Option<&Path>) -> Parsed<Selection> {
    let profiles = named(document, "profiles");
    let (name, profile) = match wanted {
        None => profiles.first().copied().ok_or("it has no profile")?,
        Some(wanted) => {
            let by_number = wanted.parse().ok().and_then(|number: usize| profiles.get(number).copied());
            let by_name = || find(wanted, profiles.iter().map(|it| (it.0, *it)));
            by_number.or_else(by_name).ok_or_else(|| unknown("profile", wanted, profiles.iter().map(|it| it.0)))?
        }
    };
    let label = profile.child("label").map(|label| label.value.trim()).filter(|label| !label.is_empty());
    let mut selection = Selection { label: label.unwrap_or(name).into(), name: name.into(), ..Selection::default() };
    if wanted.is_none() && profiles.len() > 1 {
        let others = Vec::from_iter(profiles[1..].iter().map(|(name, _)| *name)).join(", ");
        selection.notes.push(format!("this is {name}; --gpu NAME chooses one of the file's others: {others}"));
    }
    let mut neighbours = Vec::new();
    let mut needed = vec![name.to_owned()];
    for index in 0.. {
        let Some(name) = needed.get(index).cloned() else { break };
        if index > MOST_REQUIRED {
            return Err(format!("it requires more than {MOST_REQUIRED} other profiles"));
        }
        if !neighbours.iter().chain([document]).any(|home| profile_in(home, &name).is_some()) {
            neighbours.extend(folder.and_then(|folder| file_with(&name, folder)));
        }
        let mut homes = [document].into_iter().chain(&neighbours);
        let Some((home, profile)) = homes.find_map(|home| Some((home, profile_in(home, &name)?))) else {
            let lack = "is neither in the file nor in one beside it, so what it adds is missing";
            selection.notes.push(format!("the required profile {name} {lack}"));
            continue;
        };
        selection.notes.extend((index > 0).then(|| format!("the required profile {name} is included")));
        selection.add(&name, profile, home)?;
        for required in items(profile, "profiles") {
            if !needed.contains(&required.key) && needed.len() <= MOST_REQUIRED + 1 {
                needed.push(required.key.clone());
            }
        }
    }
    Ok(selection)
}

impl Selection {
    fn add(&mut self, name: &str, profile: &Tree, document: &Tree) -> Parsed<()> {
        self.api_version = self.api_version.max(profile.child("api-version").and_then(Tree::dotted_version));
        let blocks = named(document, "capabilities");
        if blocks.is_empty() || items(profile, "capabilities").is_empty() {
            return Err(format!("the profile {name} has no capabilities"));
        }
        let block = |reference: &Tree| {
            let by_name = blocks.iter().find(|(name, _)| *name == reference.key);
            // The draft of the format had a list of blocks, whose only one needed no name.
            let only = blocks.first().filter(|(_, block)| blocks.len() == 1 && block.key.is_empty());
            let missing = || format!("{name} needs the capabilities {:?}, which its file lacks", reference.key);
            by_name.or(only).map(|(_, block)| *block).ok_or_else(missing)
        };
        for entry in items(profile, "capabilities") {
            let alternatives = alternatives(entry).iter().map(block).collect::<Parsed<Vec<_>>>()?;
            let chosen = alternatives.iter().min_by_key(|block| support::count_unimplemented(block));
            let chosen = chosen.ok_or_else(|| format!("{name} has an empty list of alternatives"))?;
            if alternatives.len() > 1 {
                let names = Vec::from_iter(alternatives.iter().map(|block| &*block.key)).join(", ");
                self.notes.push(format!("of the alternatives {names}, it has {}", chosen.key));
            }
            if self.blocks.len() == MOST_BLOCKS {
                return Err(format!("it combines more than {MOST_BLOCKS} blocks of capabilities"));
            }
            self.blocks.push((*chosen).clone());
        }
        let optional = Vec::from_iter(items(profile, "optionals").iter().flat_map(alternatives).map(|it| &*it.key));
        self.notes.extend((!optional.is_empty()).then(|| format!("optional, and left out: {}", optional.join(", "))));
        Ok(())
    }
}

/// An entry of a list of capabilities is a name, or a list of names of which a GPU needs one.
fn alternatives(entry: &Tree) -> &[Tree] {
    if entry.key.is_empty() { &entry.children } else { std::slice::from_ref(entry) }
}

fn items<'a>(tree: &'a Tree, key: &str) -> &'a [Tree] {
    tree.child(key).map_or(&[], |list| &list.children)
}

/// In the order of their names. The draft of the format had a member `name` in place of a key.
fn named<'a>(document: &'a Tree, key: &str) -> Vec<(&'a str, &'a Tree)> {
    let name = |item: &'a Tree| item.child("name").filter(|_| item.key.is_empty()).map_or(&*item.key, |it| &it.value);
    let mut named = Vec::from_iter(items(document, key).iter().map(|item| (name(item), item)));
    named.sort_by_key(|(name, _)| *name);
    named
}

fn profile_in<'a>(document: &'a Tree, name: &str) -> Option<&'a Tree> {
    named(document, "profiles").into_iter().find(|(own, _)| *own == name).map(|(_, profile)| profile)
}

/// Files that cannot be read are passed over: they may have nothing to do with profiles.
fn file_with(name: &str, folder: &Path) -> Option<Tree> {
    let mut paths = Vec::from_iter(fs::read_dir(folder).ok()?.flatten().map(|entry| entry.path()));
    paths.retain(|path| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json")));
    paths.sort();
    paths.iter().take(MOST_NEIGHBOURS).find_map(|path| {
        fs::metadata(path).ok().filter(|file| file.is_file() && file.len() <= LARGEST_INPUT as u64)?;
        let text = decode(&fs::read(path).ok()?).ok().filter(|text| text.contains(name))?;
        let document = tree::parse(&text).ok()?.pop()?;
        (profile_in(&document, name).is_some() && document.child("capabilities").is_some()).then_some(document)
    })
}
