//! What a `Gpu` has recorded.

use super::inventory::Inventory;
use super::records::{LiveObject, MemoryEvent, Message, Object, Resource};
use super::stack::Uncompared;
use crate::lock::Lock;
use crate::report::{RecordSink, RecordStacks};
use ash::vk::DeviceMemoryReportEventTypeEXT as EventType;
use mofette_trace::{self as trace, Record};
use std::collections::{BTreeMap, HashMap};
use std::sync::atomic::AtomicU32;

pub struct History {
    has_stacks: bool,
    devices: AtomicU32,
    log: Lock<Log>,
}

#[derive(Default)]
struct Log {
    /// By their numbers in the records.
    devices: HashMap<u32, DevicePlace>,
    events: Vec<MemoryEvent>,
    /// The names that living objects have been given since their allocation, by device and handle.
    names: HashMap<(u32, u64), Option<String>>,
    messages: Vec<Message>,
    inventory: Inventory,
    faults_injected: usize,
}

#[derive(Clone, Copy, Default)]
struct DevicePlace {
    gpu: u32,
    /// Among this history's devices.
    device: u32,
}

/// A moment of the history: how much of each kind came before it. The default is its start.
#[derive(Clone, Copy, Default)]
pub struct Mark {
    events: usize,
    messages: usize,
    creations: u64,
}

impl RecordSink for History {
    fn add(&self, record: &Record, stacks: RecordStacks) {
        self.log.lock().add(record, stacks);
    }

    fn devices(&self) -> &AtomicU32 {
        &self.devices
    }

    fn wants_stacks(&self) -> bool {
        self.has_stacks
    }
}

impl History {
    pub fn new(has_stacks: bool) -> Self {
        Self { has_stacks, devices: AtomicU32::new(0), log: Lock::default() }
    }

    pub fn mark(&self) -> Mark {
        let log = self.log.lock();
        Mark { events: log.events.len(), messages: log.messages.len(), creations: log.inventory.created }
    }

    pub fn events(&self, since: Mark) -> Vec<MemoryEvent> {
        self.log.lock().events[since.events..].to_vec()
    }

    pub fn messages(&self, since: Mark) -> Vec<Message> {
        self.log.lock().messages[since.messages..].to_vec()
    }

    pub fn resources(&self, since: Mark) -> Vec<Resource> {
        self.log.lock().inventory.resources(since.creations)
    }

    pub fn live_objects(&self, since: Mark) -> Vec<LiveObject> {
        self.log.lock().inventory.live_objects(since.creations)
    }

    pub fn faults_injected(&self) -> usize {
        self.log.lock().faults_injected
    }

    pub fn live_allocations(&self) -> Vec<MemoryEvent> {
        let log = self.log.lock();
        let mut live = HashMap::new();
        for (position, event) in log.events.iter().enumerate() {
            if event.begins() {
                live.insert(event.identity(), position)
            } else {
                live.remove(&event.identity())
            };
        }
        let renamed = |position: usize| {
            let mut event = log.events[position].clone();
            if let Some(name) = log.names.get(&(event.device, event.object.handle)) {
                event.object.name.clone_from(name);
            }
            (position, event)
        };
        BTreeMap::from_iter(live.into_values().map(renamed)).into_values().collect()
    }
}

impl Log {
    fn add(&mut self, record: &Record, stacks: RecordStacks) {
        let stack = stacks.own.into();
        match record {
            Record::DeviceCreated { device, gpu_index, .. } => {
                let place = DevicePlace { gpu: *gpu_index, device: self.devices.len() as u32 };
                self.devices.insert(*device, place);
            }
            Record::Allocate(memory) => self.add_event(EventType::ALLOCATE, memory, stack),
            Record::Free(memory) => self.add_event(EventType::FREE, memory, stack),
            Record::Import(memory) => self.add_event(EventType::IMPORT, memory, stack),
            Record::Unimport(memory) => self.add_event(EventType::UNIMPORT, memory, stack),
            Record::AllocationFailed(memory) => self.add_event(EventType::ALLOCATION_FAILED, memory, stack),
            Record::Name { device, object } => {
                let device = self.place(*device).device;
                self.names.insert((device, object.handle.0), object.name.clone());
                self.inventory.rename((Some(device), object.handle.0), object.name.as_ref());
                self.inventory.rename((None, object.handle.0), object.name.as_ref());
            }
            Record::Message(message) => self.messages.push(Message::new(message, stack, stacks.earlier.into())),
            Record::Fault(fault) => self.faults_injected += usize::from(!fault.dry_run),
            Record::Create(creation) => self.inventory.create(self.device(creation.device), creation, stack),
            Record::Destroy(end) => self.inventory.destroy((self.device(end.device), end.handle.0)),
            Record::Bind(binding) => self.inventory.bind(self.place(binding.device).device, binding),
            Record::Use(used) => self.inventory.add_uses((self.device(Some(used.device)), used.handle.0), used.uses),
            _ => {}
        }
    }

    fn place(&self, number: u32) -> DevicePlace {
        self.devices.get(&number).copied().unwrap_or_default()
    }

    fn device(&self, number: Option<u32>) -> Option<u32> {
        number.map(|number| self.place(number).device)
    }

    fn add_event(&mut self, kind: EventType, memory: &trace::Memory, stack: Uncompared) {
        let DevicePlace { gpu, device } = self.place(memory.device);
        let trace::Memory { id, size, heap, .. } = *memory;
        let object = Object::new(&memory.object);
        self.events.push(MemoryEvent { kind, gpu, device, id: id.0, size, heap, object, stack });
    }
}

pub fn peak_usage(events: &[MemoryEvent], mut counts: impl FnMut(&MemoryEvent) -> bool) -> u64 {
    let mut live = HashMap::new();
    let mut usage = 0;
    let mut peak = 0;
    for event in events {
        if event.begins() && counts(event) {
            live.insert(event.identity(), event.size);
            usage += event.size;
            peak = usage.max(peak);
        } else if !event.begins() {
            usage -= live.remove(&event.identity()).unwrap_or(0);
        }
    }
    peak
}
