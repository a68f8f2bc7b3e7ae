//! The records of devices, allocations and bindings.

use super::allocations::{Allocation, AllocationKey};
use super::blocks::{self, Binding, BlockKey};
use super::books::{Books, MEMORY_TYPE};
use super::key::ObjectKey;
use crate::text::bytes;
use crate::trace::model::{Group, Heap, Holding, MarkKind, Place, Time};
use anyhow::{Context, Result, ensure};
use mofette_trace::{self as traced, Memory, Uses};

const MOST_HEAPS: usize = 1024;

impl Books<'_> {
    pub fn create_device(&mut self, device: u32, gpu: &str, gpu_index: u32, heaps: &[traced::Heap]) -> Result<()> {
        let describe = |(index, heap): (u32, &traced::Heap)| Heap {
            gpu: gpu.into(),
            gpu_index,
            index,
            size: heap.size,
            device_local: heap.device_local,
            host_visible: heap.host_visible,
            ..Heap::default()
        };
        let positions = (0..).zip(heaps).map(describe).map(|heap| self.position(heap)).collect::<Result<_>>()?;
        self.process.devices.insert(device, positions);
        self.process.probes.note_device(device);
        self.summary.devices += 1;
        // A forked child counts on from its parent, whose instance may have the layer.
        if device == 1 && !self.process.has_layer {
            self.summary.without_layer.push(self.process.scopes.context().situation.process.clone());
        }
        Ok(())
    }

    fn position(&mut self, heap: Heap) -> Result<usize> {
        let heaps = &mut self.summary.heaps;
        let identity = |heap: &Heap| (heap.gpu_index, heap.index, heap.size);
        let known = heaps.iter().position(|known| identity(known) == identity(&heap) && known.gpu == heap.gpu);
        if let Some(known) = known {
            return Ok(known);
        }
        ensure!(heaps.len() < MOST_HEAPS, "the traces have more than {MOST_HEAPS} different heaps");
        heaps.push(heap);
        Ok(heaps.len() - 1)
    }

    fn heap_of(&self, Memory { device, heap, .. }: &Memory) -> Result<usize> {
        let heaps = self.process.devices.get(device);
        let heaps = heaps.with_context(|| format!("there is no device {device} at this point"))?;
        heaps.get(*heap as usize).copied().with_context(|| format!("device {device} has no heap {heap}"))
    }

    pub fn allocate(&mut self, memory: &Memory) -> Result<()> {
        let heap = self.heap_of(memory)?;
        let key = AllocationKey::of(memory);
        if self.process.allocations.get(key).is_some() {
            self.unmatched += 1;
            return Ok(());
        }
        self.summary.heaps[heap].allocations += 1;
        self.process.charge(key.owner, memory.size);
        let allocation = Allocation { label: self.label(&memory.object), size: memory.size, since: self.now(), heap };
        if self.process.allocations.add(key, allocation)? {
            self.note_allocations(heap, self.now());
            self.note_level();
        }
        if memory.object.kind == MEMORY_TYPE && self.process.objects.contains_key(&key.owner) {
            self.open_block(key);
        }
        Ok(())
    }

    pub fn fail_allocation(&mut self, memory: &Memory, times: u64) -> Result<()> {
        let heap = self.heap_of(memory)?;
        self.summary.heaps[heap].failed_allocations += times;
        let detail = format!("{} for a {}", bytes(memory.size), memory.object.kind);
        self.mark(MarkKind::FailedAllocation, Some(heap), "allocation failed", &detail);
        Ok(())
    }

    pub fn free(&mut self, memory: &Memory) {
        let key = AllocationKey::of(memory);
        let Some(&Allocation { heap, size, .. }) = self.process.allocations.get(key) else {
            return self.unmatched += 1;
        };
        self.process.refund(key.owner, size);
        let had_block = self.process.blocks.contains(BlockKey::new(memory.device, heap, key.id));
        if self.retire_allocation(key, self.now()).is_some() {
            self.note_allocations(heap, self.now());
            if had_block {
                self.note_blocks(heap, self.now());
            }
            self.note_level();
        }
    }

    /// Gives what the allocation held, unless another still refers to its memory.
    ///
    /// Only now is its last name known, so this is when it joins the list of what was alive at the peak.
    pub fn retire_allocation(&mut self, key: AllocationKey, now: Time) -> Option<Holding> {
        let Allocation { label, size, since, heap } = self.process.allocations.remove(key)?;
        let block = BlockKey::new(key.owner.device(), heap, key.id);
        for resident in self.process.blocks.residents(block) {
            self.unbind(resident, Some(block), now);
        }
        if let Some(place) = self.process.blocks.place(block) {
            let memory = Group { label: label.clone(), shape: None, count: 1, bytes: size, since, place };
            self.process.blocks.close(block, memory, &mut self.summary.heaps);
        }
        let heap = &mut self.summary.heaps[heap];
        self.observer.lifetime(since..now, heap, &label, size);
        let holding = Holding { label, count: 1, bytes: size };
        if since <= heap.peak_time {
            heap.at_peak.push(holding.clone());
        }
        Some(holding)
    }

    pub fn note_allocations(&mut self, heap: usize, time: Time) {
        let used = self.process.allocations.used(heap);
        let heap = &mut self.summary.heaps[heap];
        if used > heap.peak_bytes {
            heap.peak_bytes = used;
            heap.peak_event = self.summary.events;
            heap.peak_time = time;
            heap.at_peak.clear();
        }
        heap.timeline.note(time, used);
        self.observer.usage(time, heap, used);
    }

    pub fn note_blocks(&mut self, heap: usize, time: Time) {
        blocks::note_usage(&mut self.summary.heaps[heap], self.process.blocks.usage(heap, time), self.observer);
    }

    /// The blocks among an object's allocations.
    pub fn blocks_of(&self, owner: ObjectKey) -> Vec<BlockKey> {
        let owned = self.process.allocations.owned_by(owner);
        owned.map(|(key, allocation)| BlockKey::new(owner.device(), allocation.heap, key.id)).collect()
    }

    /// Makes a block of an allocation, unless it is one. Gives the block and its heap.
    pub fn open_block(&mut self, key: AllocationKey) -> Option<(BlockKey, usize)> {
        let &Allocation { heap, size, .. } = self.process.allocations.get(key)?;
        let block = BlockKey::new(key.owner.device(), heap, key.id);
        if !self.process.blocks.contains(block) && size > 0 {
            let place = match self.process.objects.get(&key.owner) {
                Some(owner) => owner.group().place,
                None => Place { stack: None, situation: self.process.scopes.context().situation.clone() },
            };
            self.process.blocks.open(block, heap, size, place, self.summary.duration);
            self.note_blocks(heap, self.now());
        }
        Some((block, heap))
    }

    pub fn bind(&mut self, record: &traced::Binding) {
        if self.try_to_bind(record).is_none() {
            self.unmatched += 1;
        }
    }

    fn try_to_bind(&mut self, record: &traced::Binding) -> Option<()> {
        let key = ObjectKey::new(Some(record.device), record.handle);
        let owner = ObjectKey::new(Some(record.device), record.memory);
        let allocation = AllocationKey { owner, id: record.id.0 };
        // Lazily allocated memory takes no room, and neither does what is bound to it.
        if self.process.allocations.get(allocation)?.size == 0 {
            return Some(());
        }
        let (block, heap) = self.open_block(allocation)?;
        let range = record.offset..record.offset.checked_add(record.size)?;
        let binding = Binding { block, range, since: self.now() };
        let resource = self.process.objects.get_mut(&key)?.resource.as_mut()?;
        let aliases = self.process.blocks.bind(key, &binding)?;
        resource.bindings.push(binding);
        resource.last_block = Some(block);
        for alias in aliases {
            self.process.objects.get_mut(&alias)?.resource.as_mut()?.uses |= Uses::ALIASED;
        }
        // A resource that owns its memory has been charged for it.
        if owner != key {
            self.process.charge(key, record.size);
            self.process.objects.entry(owner).and_modify(|memory| memory.life.serves_others = true);
        }
        self.note_blocks(heap, self.now());
        self.note_level();
        Some(())
    }

    /// Ends a resource's bindings to one block, or to all. Gives the heaps that this changed.
    pub fn unbind(&mut self, key: ObjectKey, only: Option<BlockKey>, now: Time) -> Vec<usize> {
        let Some(object) = self.process.objects.get_mut(&key).filter(|object| object.resource.is_some()) else {
            return Vec::new();
        };
        let mut group = object.group();
        let mut heaps = Vec::new();
        let mut freed = 0;
        if let Some(resource) = &mut object.resource {
            for binding in resource.bindings.extract_if(.., |binding| only.is_none_or(|only| binding.block == only)) {
                group.bytes = binding.range.end - binding.range.start;
                let (heap, uses) = self.process.blocks.unbind(key, &binding, &group, &mut self.summary.heaps);
                self.observer.binding(binding.since..now, &self.summary.heaps[heap], &group);
                resource.uses |= uses;
                freed += group.bytes;
                heaps.push(heap);
            }
        }
        self.process.refund(key, freed);
        heaps
    }
}
