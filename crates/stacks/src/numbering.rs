//! From the stacks of the process to the records of one trace.

use crate::table::{ModuleIndex, SiteIndex, SiteKey, Stack, Table};
use foldhash::HashMap;
use mofette_trace::{Hex, Module, ModuleId, Record, Site, SiteId, StackId};

/// The modules, sites and stacks that a trace has defined. Ids follow the order of first use, so they repeat.
#[derive(Default)]
pub struct Numbering {
    modules: HashMap<ModuleIndex, ModuleId>,
    sites: HashMap<SiteIndex, SiteId>,
    stacks: HashMap<Stack, StackId>,
}

impl Numbering {
    /// Adds to `definitions` the records that have to come before this use of the id.
    pub fn id(&mut self, stack: Stack, definitions: &mut Vec<Record>) -> StackId {
        if let Some(id) = self.stacks.get(&stack) {
            return *id;
        }
        let table = &crate::state().table;
        let sites = table.sites_of(stack).iter().map(|site| self.site_id(*site, table, definitions)).collect();
        let id = self.stacks.len() as StackId + 1;
        self.stacks.insert(stack, id);
        definitions.push(Record::Stack(mofette_trace::Stack { id, sites }));
        id
    }

    fn site_id(&mut self, index: SiteIndex, table: &Table, definitions: &mut Vec<Record>) -> SiteId {
        if let Some(id) = self.sites.get(&index) {
            return *id;
        }
        let id = self.sites.len() as SiteId + 1;
        self.sites.insert(index, id);
        let mut site = Site { id, module: None, offset: None, frames: Vec::new() };
        match table.sites.get(index) {
            SiteKey::Native { module, offset } => {
                site.module = Some(self.module_id(*module, table, definitions));
                site.offset = Some(Hex(*offset as u64));
            }
            SiteKey::Python(frame) => site.frames.push((**frame).clone()),
            SiteKey::Generated => {}
        }
        definitions.push(Record::Site(site));
        id
    }

    fn module_id(&mut self, index: ModuleIndex, table: &Table, definitions: &mut Vec<Record>) -> ModuleId {
        let next = self.modules.len() as ModuleId + 1;
        *self.modules.entry(index).or_insert_with(|| {
            let file = table.modules.get(index).clone();
            definitions.push(Record::Module(Module { id: next, path: file.path, build_id: file.build_id }));
            next
        })
    }
}
