//! Which top-level modules of a crate import which.
//!
//! A name that the root re-exports counts for the module that it comes from. Items under `#[cfg(test)]` do not count:
//! a unit test may use what it likes.

use crate::paths::{GLOB, names_in_root};
use anyhow::{Context, Result};
use quote::ToTokens;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use syn::{Expr, ExprLit, Item, ItemMod, Lit, UseTree};

/// For each top-level module: the others that it imports, each with the first file that does so.
pub struct Imports(BTreeMap<String, BTreeMap<String, PathBuf>>);

/// Where some items stand.
struct Place {
    file: PathBuf,
    /// It holds the files of their submodules.
    folder: PathBuf,
    depth: usize,
}

/// A name in the crate's root that a file uses.
struct Mention {
    name: String,
    file: PathBuf,
}

impl Imports {
    /// Reads the crate whose root is the file `root`.
    pub fn of_crate(root: &Path) -> Result<Self> {
        let items = parse(root)?;
        let place = Place { file: root.to_owned(), folder: root.with_file_name(""), depth: 0 };
        let mut mentions = BTreeMap::new();
        for item in &items {
            if let Item::Mod(module) = item {
                mentions.insert(module.ident.to_string(), mentions_in(module, &place)?);
            }
        }
        let names = RootNames::new(&items, mentions.keys().cloned().collect());
        let mut graph = BTreeMap::new();
        for (module, mentions) in mentions {
            let mut imported = BTreeMap::new();
            for Mention { name, file } in mentions {
                for home in names.homes(&name).iter().filter(|home| **home != module) {
                    imported.entry(home.clone()).or_insert_with(|| file.clone());
                }
            }
            graph.insert(module, imported);
        }
        Ok(Self(graph))
    }

    /// Describes each import that is part of a circle.
    pub fn circles(&self) -> Vec<String> {
        self.describe(|from, to| self.reaches(to, from))
    }

    /// Describes each breach of `layers`, which lists all top-level modules from the highest to the lowest.
    pub fn breaches(&self, layers: &[&str]) -> Vec<String> {
        let rank = |module: &str| layers.iter().position(|layer| *layer == module);
        let mut breaches = self.describe(|from, to| rank(from).zip(rank(to)).is_some_and(|(from, to)| to < from));
        let unplaced = self.0.keys().filter(|module| rank(module).is_none());
        breaches.extend(unplaced.map(|module| format!("{module} has no place among the layers")));
        let absent = layers.iter().filter(|layer| !self.0.contains_key(**layer));
        breaches.extend(absent.map(|layer| format!("the layer {layer} does not exist")));
        breaches
    }

    fn describe(&self, is_wrong: impl Fn(&str, &str) -> bool) -> Vec<String> {
        let mut descriptions = Vec::new();
        for (from, imported) in &self.0 {
            for (to, file) in imported.iter().filter(|(to, _)| is_wrong(from, to)) {
                descriptions.push(format!("{from} imports {to} in {}", file.display()));
            }
        }
        descriptions
    }

    fn reaches(&self, start: &str, goal: &str) -> bool {
        let mut seen = BTreeSet::new();
        let mut open = vec![start];
        while let Some(module) = open.pop() {
            if seen.insert(module) {
                open.extend(self.0[module].keys().map(String::as_str));
            }
        }
        seen.contains(goal)
    }
}

/// What the names in a crate's root stand for.
struct RootNames {
    modules: BTreeSet<String>,
    /// The modules that each name comes from. That is none for what the root defines or takes from another crate.
    homes: BTreeMap<String, Vec<String>>,
    /// Any other name may come from these, which the root re-exports whole.
    globbed: Vec<String>,
}

impl RootNames {
    fn new(items: &[Item], modules: BTreeSet<String>) -> Self {
        let mut names = Self { modules, homes: BTreeMap::new(), globbed: Vec::new() };
        for item in items {
            match item {
                Item::Use(import) => names.add(&import.tree, None),
                _ => names.homes.extend(defined_name(item).map(|name| (name, Vec::new()))),
            }
        }
        names.homes.extend(names.modules.iter().map(|module| (module.clone(), vec![module.clone()])));
        names.homes.insert(GLOB.to_owned(), names.modules.iter().cloned().collect());
        names
    }

    /// `first` is the first segment of the path so far, apart from `crate` and `self`.
    fn add(&mut self, tree: &UseTree, first: Option<&syn::Ident>) {
        let home = |first: Option<&syn::Ident>| first.and_then(|it| self.modules.get(&it.to_string())).cloned();
        match tree {
            UseTree::Path(path) if path.ident == "crate" || path.ident == "self" => self.add(&path.tree, first),
            UseTree::Path(path) => self.add(&path.tree, first.or(Some(&path.ident))),
            UseTree::Group(group) => group.items.iter().for_each(|tree| self.add(tree, first)),
            UseTree::Glob(_) => self.globbed.extend(home(first)),
            UseTree::Name(syn::UseName { ident: own @ name })
            | UseTree::Rename(syn::UseRename { ident: own, rename: name, .. }) => {
                let home = home(first.or(Some(own)));
                self.homes.entry(name.to_string()).or_default().extend(home);
            }
        }
    }

    fn homes(&self, name: &str) -> &[String] {
        self.homes.get(name).unwrap_or(&self.globbed)
    }
}

fn defined_name(item: &Item) -> Option<String> {
    let name = match item {
        Item::Const(it) => &it.ident,
        Item::Enum(it) => &it.ident,
        Item::Fn(it) => &it.sig.ident,
        Item::Static(it) => &it.ident,
        Item::Struct(it) => &it.ident,
        Item::Trait(it) => &it.ident,
        Item::Type(it) => &it.ident,
        _ => return None,
    };
    Some(name.to_string())
}

/// All that a module and its submodules use of the root. The module is declared at `outer`.
fn mentions_in(module: &ItemMod, outer: &Place) -> Result<Vec<Mention>> {
    let place = Place::of(module, outer);
    let items = match &module.content {
        Some((_, items)) => items.iter().filter(|item| !is_for_tests(item)).cloned().collect(),
        None => parse(&place.file)?,
    };
    let mut mentions = Vec::new();
    for item in &items {
        if let Item::Mod(inner) = item {
            mentions.extend(mentions_in(inner, &place)?);
        } else {
            let names = names_in_root(item.to_token_stream(), place.depth);
            mentions.extend(names.into_iter().map(|name| Mention { name, file: place.file.clone() }));
        }
    }
    Ok(mentions)
}

impl Place {
    /// Follows "Module source filenames" in the Rust reference.
    fn of(module: &ItemMod, outer: &Self) -> Self {
        let depth = outer.depth + 1;
        let folder = outer.folder.join(module.ident.to_string());
        if module.content.is_some() {
            return Self { file: outer.file.clone(), folder, depth };
        }
        if let Some(path) = stated_path(module) {
            let file = outer.file.with_file_name(path);
            return Self { folder: file.with_file_name(""), file, depth };
        }
        let beside = folder.with_extension("rs");
        let file = if beside.exists() { beside } else { folder.join("mod.rs") };
        Self { file, folder, depth }
    }
}

fn stated_path(module: &ItemMod) -> Option<String> {
    let attribute = module.attrs.iter().find(|attribute| attribute.path().is_ident("path"))?;
    match &attribute.meta.require_name_value().ok()?.value {
        Expr::Lit(ExprLit { lit: Lit::Str(path), .. }) => Some(path.value()),
        _ => None,
    }
}

/// The items of a file, without those for tests.
fn parse(file: &Path) -> Result<Vec<Item>> {
    let text = fs::read_to_string(file).with_context(|| format!("cannot read {}", file.display()))?;
    let mut items = syn::parse_file(&text).with_context(|| format!("cannot parse {}", file.display()))?.items;
    items.retain(|item| !is_for_tests(item));
    Ok(items)
}

fn is_for_tests(item: &Item) -> bool {
    let attributes = match item {
        Item::Fn(it) => &it.attrs,
        Item::Impl(it) => &it.attrs,
        Item::Mod(it) => &it.attrs,
        Item::Use(it) => &it.attrs,
        _ => return false,
    };
    let mut conditions = attributes.iter().filter(|attribute| attribute.path().is_ident("cfg"));
    conditions.any(|condition| condition.parse_args::<syn::Ident>().is_ok_and(|name| name == "test"))
}
