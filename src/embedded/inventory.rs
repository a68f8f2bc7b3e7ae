//! The objects of a `Gpu`: all that are alive, and every buffer and image that there has been.

use super::records::{Binding, ImageShape, LiveObject, Object, Resource};
use super::stack::Uncompared;
use foldhash::HashMap;
use mofette_trace::{self as trace, Uses};
use std::collections::BTreeMap;

#[derive(Default)]
pub(super) struct Inventory {
    /// Counts the creations.
    pub created: u64,
    live: HashMap<Identity, Alive>,
    /// Oldest first, each with the number of its creation.
    resources: Vec<(u64, Resource)>,
}

/// A device's place among those of the `Gpu`, if the object has a device, and a handle.
pub(super) type Identity = (Option<u32>, u64);

struct Alive {
    /// The number of its creation.
    serial: u64,
    object: LiveObject,
    /// Its place among the resources.
    resource: Option<usize>,
    /// For what owns memory.
    block: Option<Box<Block>>,
}

/// The live resources in one object's memory, by their places among the resources.
#[derive(Default)]
struct Block {
    uses: Uses,
    /// Those that overlap no other, by id of the memory and offset.
    apart: BTreeMap<(u64, u64), usize>,
    aliased: Vec<usize>,
}

impl Inventory {
    pub fn create(&mut self, device: Option<u32>, creation: &trace::Creation, stack: Uncompared) {
        let object = Object::new(&creation.object);
        let describe = |size, usage: &String, image| Resource {
            object: object.clone(),
            device: device.unwrap_or_default(),
            size,
            usage: usage.clone(),
            image,
            binding: None,
            is_alive: true,
            uses: Uses::NONE,
            stack,
        };
        let buffer = creation.buffer.as_ref().map(|buffer| describe(buffer.size, &buffer.usage, None));
        let image = creation.image.as_ref().map(|it| describe(it.size, &it.usage, Some(ImageShape::new(it))));
        let resource = buffer.or(image).map(|resource| {
            self.resources.push((self.created, resource));
            self.resources.len() - 1
        });
        let identity = (device, object.handle);
        let entry = Alive { serial: self.created, object: LiveObject { object, device, stack }, resource, block: None };
        self.live.insert(identity, entry);
        self.created += 1;
    }

    pub fn rename(&mut self, identity: Identity, name: Option<&String>) {
        let Some(entry) = self.live.get_mut(&identity) else { return };
        entry.object.object.name = name.cloned();
        if let Some(place) = entry.resource {
            self.resources[place].1.object.name = name.cloned();
        }
    }

    pub fn bind(&mut self, device: u32, record: &trace::Binding) {
        let Some(place) = self.live.get(&(Some(device), record.handle.0)).and_then(|entry| entry.resource) else {
            return;
        };
        let Some(owner) = self.live.get_mut(&(Some(device), record.memory.0)) else { return };
        let block = owner.block.get_or_insert_default();
        let binding = Binding { memory: record.memory.0, id: record.id.0, offset: record.offset, size: record.size };
        let overlaps = |other: &usize| self.resources[*other].1.binding.is_some_and(|other| other.overlaps(&binding));
        let before_end = block.apart.range(..(binding.id, binding.offset + binding.size)).rev();
        let met = Vec::from_iter(before_end.take_while(|(_, other)| overlaps(other)).map(|(start, _)| *start));
        let first_new = block.aliased.len();
        if met.is_empty() && !block.aliased.iter().any(overlaps) {
            block.apart.insert((binding.id, binding.offset), place);
        } else {
            block.aliased.extend(met.iter().filter_map(|start| block.apart.remove(start)).chain([place]));
        }
        block.aliased[first_new..].iter().for_each(|aliased| self.resources[*aliased].1.uses |= Uses::ALIASED);
        let resource = &mut self.resources[place].1;
        resource.binding = Some(binding);
        resource.uses |= block.uses;
    }

    pub fn add_uses(&mut self, identity: Identity, uses: Uses) {
        let Some(entry) = self.live.get_mut(&identity) else { return };
        if let Some(place) = entry.resource {
            self.resources[place].1.uses |= uses;
        } else {
            let block = entry.block.get_or_insert_default();
            block.uses |= uses;
            block.apart.values().chain(&block.aliased).for_each(|place| self.resources[*place].1.uses |= uses);
        }
    }

    pub fn destroy(&mut self, identity: Identity) {
        let Some(place) = self.live.remove(&identity).and_then(|entry| entry.resource) else { return };
        let resource = &mut self.resources[place].1;
        resource.is_alive = false;
        if let Some(binding) = resource.binding
            && let Some(Alive { block: Some(block), .. }) = self.live.get_mut(&(Some(resource.device), binding.memory))
        {
            if resource.uses.intersects(Uses::ALIASED) {
                block.aliased.retain(|other| *other != place);
            } else {
                block.apart.remove(&(binding.id, binding.offset));
            }
        }
    }

    /// Those from the creation with this number on, oldest first.
    pub fn live_objects(&self, first: u64) -> Vec<LiveObject> {
        let mut entries = Vec::from_iter(self.live.values().filter(|entry| entry.serial >= first));
        entries.sort_by_key(|entry| entry.serial);
        entries.into_iter().map(|entry| entry.object.clone()).collect()
    }

    /// Those from the creation with this number on, oldest first.
    pub fn resources(&self, first: u64) -> Vec<Resource> {
        let skipped = self.resources.partition_point(|(serial, _)| *serial < first);
        self.resources[skipped..].iter().map(|(_, resource)| resource.clone()).collect()
    }
}
