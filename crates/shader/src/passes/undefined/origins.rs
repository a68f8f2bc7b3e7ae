//! Gives a tag and words to each place at which a value can become undefined.

use crate::ir::Cause;
use crate::module::Index;
use crate::{ProgramOrigin, Stage};
use mofette_format::shadow::{OriginKind, Tag};
use rustc_hash::FxHashMap;
use spirv::StorageClass;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

pub struct Origins<'a> {
    module: &'a Index,
    stage: String,
    texts: FxHashMap<Tag, String>,
}

impl<'a> Origins<'a> {
    pub fn new(module: &'a Index, stage: Stage) -> Self {
        Self { module, stage: format!("{stage:?}").to_lowercase(), texts: FxHashMap::default() }
    }

    pub fn finish(self) -> Vec<ProgramOrigin> {
        let mut all: Vec<_> = self.texts.into_iter().map(|(tag, text)| ProgramOrigin { tag, text }).collect();
        all.sort_unstable_by_key(|origin| origin.tag);
        all
    }

    pub fn cause(&mut self, cause: Cause, word: u32) -> Tag {
        self.add(cause.kind(), format!("{}, {}", cause.words(), self.place(word)))
    }

    /// A variable that is read at `word`. Its id is 0 if that is not known.
    pub fn variable(&mut self, id: u32, word: u32) -> Tag {
        let class =
            self.module.definition(id).and_then(|variable| variable.get(2)).ok().and_then(StorageClass::from_u32);
        let name = self.name(id);
        let text = match class {
            Some(StorageClass::Output) => format!("the output {name}, which the {} shader left unwritten", self.stage),
            Some(StorageClass::Workgroup) => {
                format!("the workgroup variable {name}, which was read before it was written, {}", self.place(word))
            }
            Some(_) => format!("the variable {name}, which was read before it was written, {}", self.place(word)),
            None => format!("workgroup memory that was read before it was written, {}", self.place(word)),
        };
        self.add(OriginKind::Variable, text)
    }

    /// `word` is that of the variable.
    pub fn input(&mut self, word: u32, location: u32, component: u32) -> Tag {
        let name = self.name(self.module.instruction(word).and_then(|variable| variable.get(1)).unwrap_or(0));
        let text = format!(
            "the {} shader's input {name} (location {location}, component {component}), which no earlier stage writes",
            self.stage
        );
        self.add(OriginKind::Variable, text)
    }

    fn name(&self, id: u32) -> String {
        let name = self.module.variable_name(id);
        if name.is_empty() { format!("%{id}") } else { format!("{name:?}") }
    }

    fn place(&self, word: u32) -> String {
        match self.module.source_line(word) {
            Some(line) => format!("at {line}"),
            None => format!("at SPIR-V word {word} of a {} shader", self.stage),
        }
    }

    fn add(&mut self, kind: OriginKind, text: String) -> Tag {
        let tag = Tag::new(kind, BuildHasherDefault::<DefaultHasher>::new().hash_one(&text));
        self.texts.insert(tag, text);
        tag
    }
}
