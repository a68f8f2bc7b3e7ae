//! What tags stand for, and the messages that say so.
//!
//! A device remembers the latest origins only, so that a program can run for hours. An older tag still gives a message.

use super::Shadows;
use crate::handle::{Key, Object, ObjectBase, ObjectDescription};
use crate::report::Reporter;
use ash::vk::ObjectType;
use mofette_format::shadow::{OriginKind, Tag};
use mofette_shader::{Program, ProgramOrigin};
use std::collections::HashMap;
use std::fmt;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

/// At least so many are remembered, and at most twice as many.
const GENERATION: usize = 1 << 16;

/// Where undefined values came from.
#[derive(Clone)]
pub struct ValueOrigin {
    resource: Option<ObjectDescription>,
    /// It follows the resource, if there is one.
    text: String,
}

#[derive(Default)]
pub(super) struct Origins {
    recent: HashMap<Tag, ValueOrigin>,
    older: HashMap<Tag, ValueOrigin>,
    /// The lists whose origins are among the recent ones, by their addresses.
    programs: HashMap<usize, Arc<[ProgramOrigin]>>,
}

impl ValueOrigin {
    pub(super) fn unwritten(resource: &ObjectBase) -> Self {
        Self { resource: Some(resource.describe()), text: "in a part that nothing has written".into() }
    }

    /// For the running command. `means` fits after "with".
    pub fn discarded(reporter: &Reporter, image: &ObjectBase, means: &str) -> Self {
        let call = reporter.context.command.name;
        let label = reporter.context.execution.and_then(|labels| labels.of_command_buffer.innermost_region());
        let label = label.map(|label| format!(" in {:?}", label.name.to_string_lossy())).unwrap_or_default();
        Self { resource: Some(image.describe()), text: format!("whose contents {call}{label} discarded with {means}") }
    }

    fn identity(&self) -> (Option<u64>, &str) {
        (self.resource.as_ref().map(|resource| resource.key.0), &self.text)
    }
}

impl Origins {
    fn find(&self, tag: Tag) -> Option<&ValueOrigin> {
        self.recent.get(&tag).or_else(|| self.older.get(&tag))
    }

    fn insert(&mut self, tag: Tag, origin: ValueOrigin) {
        if self.recent.len() >= GENERATION {
            self.older = std::mem::take(&mut self.recent);
            self.programs.clear();
        }
        self.recent.insert(tag, origin);
    }
}

impl Shadows {
    /// The same origin always gets the same tag.
    pub fn tag_of(&self, origin: ValueOrigin) -> Tag {
        let mut origins = self.origins.lock();
        let mut hash = BuildHasherDefault::<DefaultHasher>::new().hash_one(origin.identity());
        let tag = |hash| Tag::new(OriginKind::Resource, hash);
        while origins.find(tag(hash)).is_some_and(|other| other.identity() != origin.identity()) {
            hash = hash.wrapping_add(1);
        }
        origins.insert(tag(hash), origin);
        tag(hash)
    }

    /// Notes the origins of a program that is about to run.
    pub fn learn(&self, program: &Program) {
        let Some(list) = program.origins().filter(|list| !list.is_empty()) else { return };
        let mut origins = self.origins.lock();
        if origins.programs.len() >= GENERATION {
            origins.programs.clear();
        }
        if origins.programs.insert(list.as_ptr().addr(), list.clone()).is_none() {
            list.iter().for_each(|it| origins.insert(it.tag, ValueOrigin { resource: None, text: it.text.clone() }));
        }
    }

    /// Whether a tag stands for a part of a buffer that nothing has written.
    pub(super) fn is_of_buffer(&self, tag: Tag) -> bool {
        let origins = self.origins.lock();
        let resource = origins.find(tag).and_then(|origin| origin.resource.as_ref());
        resource.is_some_and(|resource| resource.key.kind().object_type == ObjectType::BUFFER)
    }

    /// Reports that an undefined value has decided something, which `usage` says.
    pub fn report(&self, reporter: &Reporter, objects: &[&ObjectBase], usage: fmt::Arguments, tag: Tag) {
        let origin = self.describe(tag);
        let kind = tag.kind();
        rules! { reporter, [], objects;
            warn "MOFETTE-undefined-value" if matches!(kind, OriginKind::Resource | OriginKind::Variable)
                => "{usage}; it comes from {origin}";
            warn "MOFETTE-undefined-result" if kind == OriginKind::Result => "{usage}; it comes from {origin}";
            warn "MOFETTE-nan" if kind == OriginKind::Nan => "{usage}; it comes from {origin}";
        }
    }

    fn describe(&self, tag: Tag) -> String {
        let origin = self.origins.lock().find(tag).cloned();
        let Some(ValueOrigin { resource, text }) = origin else {
            return "a resource or shader that is too old to be remembered".into();
        };
        let Some(resource) = resource else { return text };
        format!("{}, {text}", self.if_alive(resource.key).map_or(resource, |object| object.base().describe()))
    }

    pub(super) fn if_alive(&self, key: Key) -> Option<Arc<dyn Object>> {
        self.objects.upgrade()?.visit(key, |entry| entry.object().clone())
    }
}
