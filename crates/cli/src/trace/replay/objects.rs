//! The records of an object's life.

use super::books::{Books, LiveObject, MEMORY_TYPE, Resource};
use super::growth::{Fate, Life};
use super::key::ObjectKey;
use crate::trace::model::{Shape, Summary, Tally, Time};
use anyhow::Result;
use mofette_trace::{Creation, Object, Use, Uses};
use std::rc::Rc;

impl Books<'_> {
    pub fn create(&mut self, record: Creation) -> Result<()> {
        self.summary.has_resources = true;
        let key = ObjectKey::new(record.device, record.object.handle);
        // Instances count their handles alike, and the driver does not say when an abandoned one is gone.
        self.destroy(key);
        let label = self.label(&record.object);
        let birth = self.process.scopes.context();
        let place = self.process.place(record.stack)?;
        if record.object.kind == "VkDevice" {
            self.process.probes.note_creator(place.stack.as_deref());
        }
        let source = self.process.sources.id(&label.kind, &place);
        let life = Life {
            source,
            since: self.now(),
            test_number: birth.test_number,
            serves_others: false,
            fate: Fate::Destroyed,
        };
        let resource = record.buffer.map(Shape::Buffer).or(record.image.map(Shape::Image)).map(|shape| {
            let has_parent = record.parent.is_some();
            Box::new(Resource {
                shape: Rc::new(shape),
                uses: Uses::NONE,
                bindings: Vec::new(),
                last_block: None,
                has_parent,
            })
        });
        let bytes = self.process.allocations.bytes_of(key);
        self.process.sources.add(source, 1, bytes);
        let object = LiveObject { label, stack: place.stack, birth, life, bytes, most_bytes: bytes, resource };
        self.process.objects.insert(key, Box::new(object));
        if record.object.kind == MEMORY_TYPE {
            let allocation = self.process.allocations.owned_by(key).map(|(key, _)| *key).next();
            allocation.and_then(|allocation| self.open_block(allocation));
        }
        Ok(())
    }

    pub fn rename(&mut self, device: u32, object: &Object) {
        let key = ObjectKey::new(Some(device), object.handle);
        let name = object.name.as_deref().map(Rc::from);
        self.process.allocations.rename(key, &name);
        let objects = &mut self.process.objects;
        // The objects of an instance are named through a device too.
        let key = if objects.contains_key(&key) { key } else { ObjectKey::new(None, object.handle) };
        if let Some(live) = objects.get_mut(&key).filter(|live| *live.label.kind == object.kind) {
            live.label.name = name;
        }
    }

    pub fn note_use(&mut self, record: &Use) {
        let key = ObjectKey::new(Some(record.device), record.handle);
        let tests_ended = self.process.scopes.tests_ended();
        let Some(object) = self.process.objects.get_mut(&key) else { return };
        let is_by_work = record.uses.intersects(Uses::READ | Uses::WRITTEN | Uses::ATTACHMENT);
        if is_by_work {
            self.process.probes.note_work(record.device);
        }
        object.life.serves_others |= is_by_work && object.life.test_number.is_some_and(|test| test < tests_ended);
        match &mut object.resource {
            Some(resource) => resource.uses |= record.uses,
            None => self.blocks_of(key).into_iter().for_each(|block| self.process.blocks.add_uses(block, record.uses)),
        }
    }

    pub fn destroy(&mut self, key: ObjectKey) {
        let now = self.now();
        for heap in self.retire_object(key, now) {
            self.note_blocks(heap, now);
            self.note_level();
        }
    }

    /// Gives the heaps whose blocks this changed.
    pub fn retire_object(&mut self, key: ObjectKey, now: Time) -> Vec<usize> {
        let heaps = self.unbind(key, None, now);
        let Some(object) = self.process.objects.remove(&key) else { return heaps };
        let LiveObject { life, ref label, .. } = *object;
        self.process.sources.remove(life.source, 1, object.bytes);
        self.process.sources.retire(life, &label.kind, || object.group());
        self.process.scopes.retire(&object.birth, life.fate == Fate::Leaked, || object.group());
        if life.fate != Fate::Destroyed {
            self.summary.object_counts.entry(label.kind.clone()).or_default().at_exit += 1;
        }
        if life.fate == Fate::AliveAtExit {
            object.group().add_to(&mut self.summary.alive_at_exit);
        }
        if let Some(resource) = object.resource.as_ref().filter(|resource| !resource.has_parent)
            && object.most_bytes > 0
            && let Some(tally) = waste(&mut self.summary, resource)
        {
            tally.add(object.group());
        }
        heaps
    }
}

/// The list on which a resource belongs, if it took more memory than it needed to.
fn waste<'a>(summary: &'a mut Summary, resource: &Resource) -> Option<&'a mut Tally> {
    let is_transient = matches!(&*resource.shape, Shape::Image(image) if image.is_transient());
    match resource.uses {
        uses if uses.never_used() => Some(&mut summary.never_used),
        _ if is_transient => None,
        uses if uses.never_read() => Some(&mut summary.never_read),
        uses if uses.could_be_transient() => Some(&mut summary.could_be_transient),
        _ => None,
    }
}
