//! The stacks of one process.

use crate::{Place, Resolver};
use mofette_trace::{Frame, Module, ModuleId, Record, Site, SiteId, StackId};
use std::collections::HashMap;

/// What the `module`, `site` and `stack` records of one process say. An id that no record defined gives no frames.
#[derive(Debug, Default)]
pub struct Stacks {
    modules: HashMap<ModuleId, Module>,
    sites: HashMap<SiteId, Site>,
    stacks: HashMap<StackId, Box<[SiteId]>>,
}

impl Stacks {
    /// Keeps the record if it is a module, a site or a stack.
    pub fn add(&mut self, record: &Record) {
        match record {
            Record::Module(module) => drop(self.modules.insert(module.id, module.clone())),
            Record::Site(site) => drop(self.sites.insert(site.id, site.clone())),
            Record::Stack(stack) => drop(self.stacks.insert(stack.id, stack.sites.as_slice().into())),
            _ => {}
        }
    }

    /// Fills in the frames of a native site that has none, so that it can be read without the module's file.
    pub fn resolve_site(&self, site: &mut Site, resolver: &mut Resolver) {
        site.frames = self.frames(site, resolver);
    }

    /// Every frame of a stack, innermost first.
    pub fn places(&self, stack: StackId, resolver: &mut Resolver) -> Vec<Place> {
        let sites = self.stacks.get(&stack).into_iter().flatten().filter_map(|site| self.sites.get(site));
        let mut places = Vec::new();
        for site in sites {
            let mut frames = self.frames(site, resolver);
            if frames.is_empty() {
                frames.push(Frame::default());
            }
            let module = self.module_of(site).map(|module| &module.path);
            let offset = site.offset.map(|offset| offset.0);
            places.extend(frames.into_iter().map(|frame| Place { module: module.cloned(), offset, frame }));
        }
        places
    }

    fn module_of(&self, site: &Site) -> Option<&Module> {
        self.modules.get(&site.module?)
    }

    fn frames(&self, site: &Site, resolver: &mut Resolver) -> Vec<Frame> {
        match self.module_of(site).zip(site.offset) {
            Some((module, offset)) if site.frames.is_empty() => resolver.resolve(module, offset.0),
            _ => site.frames.clone(),
        }
    }
}
