//! The label stack of a queue or a command buffer.

use mofette_trace::limits::MOST_LABELS;
use std::ffi::CString;
use std::sync::Arc;

#[derive(Clone)]
pub struct Label {
    pub name: CString,
    pub color: [f32; 4],
}

/// A stack whose copies share their entries, so that messages and submissions can keep one cheaply.
#[derive(Clone, Default)]
pub struct Labels {
    innermost: Option<Arc<LabelRegion>>,
    /// An inserted label lasts until the next label command.
    inserted: Option<Arc<Label>>,
}

struct LabelRegion {
    label: Arc<Label>,
    outer: Option<Arc<LabelRegion>>,
}

impl Labels {
    pub fn begin(&mut self, label: Arc<Label>) {
        self.inserted = None;
        self.innermost = Some(Arc::new(LabelRegion { label, outer: self.innermost.take() }));
    }

    /// False if no region was open.
    pub fn end(&mut self) -> bool {
        self.inserted = None;
        self.innermost.take().map(|region| self.innermost = region.outer.clone()).is_some()
    }

    pub fn insert(&mut self, label: Arc<Label>) {
        self.inserted = Some(label);
    }

    pub fn drop_inserted(&mut self) {
        self.inserted = None;
    }

    pub fn innermost_region(&self) -> Option<Arc<Label>> {
        self.innermost.as_ref().map(|region| region.label.clone())
    }

    pub fn has_open_region(&self) -> bool {
        self.innermost.is_some()
    }

    /// Only the innermost few, since a program that forgets to end a region in each frame has no end of them.
    pub fn oldest_first(&self) -> Vec<&Label> {
        let regions = std::iter::successors(self.innermost.as_deref(), |region| region.outer.as_deref());
        let newest_first = self.inserted.as_deref().into_iter().chain(regions.map(|it| &*it.label));
        let mut labels: Vec<_> = newest_first.take(MOST_LABELS).collect();
        labels.reverse();
        labels
    }
}

impl Drop for LabelRegion {
    /// A loop, since a program that never ends its regions would overflow the stack in a recursion.
    fn drop(&mut self) {
        let mut outer = self.outer.take();
        while let Some(mut region) = outer.and_then(Arc::into_inner) {
            outer = region.outer.take();
        }
    }
}
