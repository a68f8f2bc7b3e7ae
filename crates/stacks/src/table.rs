//! The modules, sites and stacks of the process, each kept once and for ever.

use foldhash::HashMap;
use mofette_trace::Frame;
use std::borrow::Borrow;
use std::hash::Hash;
use std::num::NonZeroU32;

/// A call stack. Its number depends on what else the process has captured, so it never appears in a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Stack(NonZeroU32);

pub type ModuleIndex = NonZeroU32;
pub type SiteIndex = NonZeroU32;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct ModuleFile {
    pub path: String,
    pub build_id: Option<String>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum SiteKey {
    Native {
        module: ModuleIndex,
        offset: usize,
    },
    Python(Box<Frame>),
    /// Code that belongs to no module, whose address would not repeat.
    Generated,
}

#[derive(Default)]
pub struct Table {
    pub modules: Interned<ModuleFile>,
    pub sites: Interned<SiteKey>,
    stacks: Interned<Vec<SiteIndex>>,
}

impl Table {
    pub fn module(&mut self, file: &ModuleFile) -> ModuleIndex {
        self.modules.index_of(file)
    }

    pub fn site(&mut self, key: &SiteKey) -> SiteIndex {
        self.sites.index_of(key)
    }

    pub fn stack(&mut self, sites: &[SiteIndex]) -> Stack {
        Stack(self.stacks.index_of(sites))
    }

    /// The stack with more callers.
    pub fn extend(&mut self, inner: Stack, outer: &[SiteIndex]) -> Stack {
        let sites = [self.sites_of(inner), outer].concat();
        self.stack(&sites)
    }

    pub fn sites_of(&self, stack: Stack) -> &[SiteIndex] {
        self.stacks.get(stack.0)
    }
}

/// Numbers distinct values from 1.
pub struct Interned<T> {
    values: Vec<T>,
    indices: HashMap<T, NonZeroU32>,
}

impl<T> Default for Interned<T> {
    fn default() -> Self {
        Self { values: Vec::new(), indices: HashMap::default() }
    }
}

impl<T: Eq + Hash> Interned<T> {
    fn index_of<V>(&mut self, value: &V) -> NonZeroU32
    where
        V: ToOwned<Owned = T> + Eq + Hash + ?Sized,
        T: Borrow<V>,
    {
        if let Some(index) = self.indices.get(value) {
            return *index;
        }
        let index = NonZeroU32::MIN.saturating_add(self.values.len() as u32);
        self.values.push(value.to_owned());
        self.indices.insert(value.to_owned(), index);
        index
    }

    pub fn get(&self, index: NonZeroU32) -> &T {
        &self.values[index.get() as usize - 1]
    }
}
