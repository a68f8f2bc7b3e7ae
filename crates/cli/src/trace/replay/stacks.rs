//! The modules, sites and stacks that one process has defined.

use crate::trace::model::{Site, Stack};
use anyhow::{Context, Result};
use mofette_trace::{Module, ModuleId, SiteId, StackId};
use rustc_hash::FxHashMap;
use std::rc::Rc;

#[derive(Default)]
pub struct Stacks {
    modules: FxHashMap<ModuleId, Rc<Module>>,
    sites: FxHashMap<SiteId, Rc<Site>>,
    stacks: FxHashMap<StackId, Rc<Stack>>,
}

impl Stacks {
    pub fn define_module(&mut self, module: Module) {
        self.modules.insert(module.id, Rc::new(module));
    }

    pub fn define_site(&mut self, record: mofette_trace::Site) -> Result<()> {
        let module = record.module.map(|id| defined(&self.modules, id, "module")).transpose()?;
        self.sites.insert(record.id, Rc::new(Site { module, record }));
        Ok(())
    }

    pub fn define_stack(&mut self, record: &mofette_trace::Stack) -> Result<()> {
        let sites = record.sites.iter().map(|id| defined(&self.sites, *id, "site")).collect::<Result<_>>()?;
        self.stacks.insert(record.id, Rc::new(Stack::new(record.id, sites)));
        Ok(())
    }

    pub fn get(&self, id: Option<StackId>) -> Result<Option<Rc<Stack>>> {
        id.map(|id| defined(&self.stacks, id, "stack")).transpose()
    }
}

fn defined<T>(table: &FxHashMap<u32, Rc<T>>, id: u32, what: &str) -> Result<Rc<T>> {
    table.get(&id).cloned().with_context(|| format!("there is no {what} {id} at this point"))
}
