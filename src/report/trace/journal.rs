//! The records of the objects of one device or instance, from creation to destruction.

use super::{Epoch, Trace};
use crate::handle::{Key, ObjectBase, ResourceShape};
use crate::lock::Lock;
use foldhash::HashMap;
use mofette_stacks::Stack;
use mofette_trace::{Binding, Creation, Destruction, Hex, Record, Use, Uses};
use std::ops::Range;
use std::sync::Arc;

pub struct Journal {
    trace: Arc<Trace>,
    /// Its number in the trace. An instance has none.
    device: Option<u32>,
    lives: Lock<HashMap<Key, Life>>,
}

/// What has been recorded of a live object.
struct Life {
    creation: Option<Stack>,
    uses: Uses,
    /// Of its last `use` record.
    epoch: Epoch,
}

/// What some submitted work does with buffers and images.
#[derive(Default)]
pub struct UsedResources {
    /// Of the submission.
    pub epoch: Epoch,
    uses: HashMap<Key, Uses>,
}

impl UsedResources {
    #[inline]
    pub fn add(&mut self, resource: &ObjectBase, uses: Uses) {
        *self.uses.entry(resource.key).or_default() |= uses;
    }

    /// Adds the uses of an earlier submission, and takes its epoch.
    pub fn absorb(&mut self, earlier: Self) {
        for (key, uses) in std::mem::replace(&mut self.uses, earlier.uses) {
            *self.uses.entry(key).or_default() |= uses;
        }
        self.epoch = earlier.epoch;
    }

    pub fn is_empty(&self) -> bool {
        self.uses.is_empty()
    }
}

impl Journal {
    pub fn new(trace: Arc<Trace>, device: Option<u32>) -> Arc<Self> {
        Arc::new(Self { trace, device, lives: Lock::default() })
    }

    pub fn epoch(&self) -> Epoch {
        self.trace.epoch()
    }

    /// `parent` is the pool or swapchain with which the object ends.
    pub fn created(&self, object: &ObjectBase, parent: Option<Key>, resource: Option<ResourceShape>) {
        let stack = self.trace.stack();
        self.lives.lock().insert(object.key, Life { creation: stack, uses: Uses::NONE, epoch: Epoch::default() });
        let mut creation = Creation {
            device: self.device,
            object: object.describe().to_trace(),
            parent: parent.map(|parent| Hex(parent.0)),
            buffer: None,
            image: None,
            stack: None,
        };
        match resource {
            Some(ResourceShape::Buffer(buffer)) => creation.buffer = Some(buffer),
            Some(ResourceShape::Image(image)) => creation.image = Some(image),
            None => {}
        }
        self.trace.write_with(Record::Create(creation), stack);
    }

    /// The stack of the call that made a live object.
    pub fn creation_of(&self, object: &ObjectBase) -> Option<Stack> {
        self.lives.lock().get(&object.key)?.creation
    }

    /// `owner` and `id` are those of the allocation's memory event.
    pub fn bound(&self, resource: &ObjectBase, owner: Key, id: u64, bytes: Range<u64>) {
        self.trace.write(Record::Bind(Binding {
            device: self.device.unwrap_or_default(),
            handle: Hex(resource.key.0),
            memory: Hex(owner.0),
            id: Hex(id),
            offset: bytes.start,
            size: bytes.end - bytes.start,
        }));
    }

    /// Notes that the host or shaders have gained a way to the object.
    pub fn reachable(&self, object: &ObjectBase, way: Uses) {
        let mut lives = self.lives.lock();
        if let Some(life) = lives.get_mut(&object.key).filter(|life| !life.uses.intersects(way)) {
            life.uses |= way;
            self.write_use(object.key, way);
        }
    }

    /// Writes the uses that are new, and the first of each resource in this epoch.
    pub fn used(&self, used: &UsedResources) {
        let is_current = used.epoch == self.epoch();
        let mut lives = self.lives.lock();
        let mut news = Vec::new();
        for (key, uses) in &used.uses {
            let Some(life) = lives.get_mut(key) else { continue };
            if !uses.without(life.uses).is_empty() || is_current && life.epoch < used.epoch {
                life.uses |= *uses;
                life.epoch = life.epoch.max(used.epoch);
                news.push((*key, *uses));
            }
        }
        news.sort_unstable_by_key(|(key, _)| (key.generation(), key.0));
        news.into_iter().for_each(|(key, uses)| self.write_use(key, uses));
    }

    /// It says nothing of an object whose creation was not recorded.
    pub fn destroyed(&self, object: &ObjectBase) {
        let Some(life) = self.lives.lock().remove(&object.key) else { return };
        if life.uses.awaits_shaders() && !object.in_use() {
            self.write_use(object.key, Uses::SETTLED);
        }
        self.trace.write(Record::Destroy(Destruction { device: self.device, handle: Hex(object.key.0) }));
    }

    fn write_use(&self, key: Key, uses: Uses) {
        self.trace.write(Record::Use(Use { device: self.device.unwrap_or_default(), handle: Hex(key.0), uses }));
    }
}
