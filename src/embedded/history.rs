//! What a `Gpu` has recorded, and the values in which tests get it.

use crate::lock::Lock;
use crate::report::RecordSink;
use ash::vk::{self, DebugUtilsMessageSeverityFlagsEXT as Severity, DeviceMemoryReportEventTypeEXT as EventType};
use mofette_registry::OBJECT_KINDS;
use mofette_trace::{self as trace, Record};
use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::sync::atomic::AtomicU32;

/// An allocation, an import, the end of either, or a failed allocation.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemoryEvent {
    /// As in `VK_EXT_device_memory_report`.
    pub kind: EventType,
    /// The position of the physical device, for a profile with several GPUs.
    pub gpu: u32,
    /// Counts the logical devices of the `Gpu` from 0, in order of creation.
    pub device: u32,
    /// The `memoryObjectId`; zero for a failed allocation.
    pub id: u64,
    /// In bytes. The end of an allocation repeats it.
    pub size: u64,
    /// The index of the heap.
    pub heap: u32,
    /// What the memory is for: a `VkDeviceMemory`, or an object for which the driver holds memory.
    pub object: Object,
}

/// A Vulkan object as it was when an event or a message named it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Object {
    /// Its type.
    pub kind: vk::ObjectType,
    /// The raw handle; zero for a failed allocation. A dispatchable object has a repeatable stand-in.
    pub handle: u64,
    /// From `VK_EXT_debug_utils`.
    pub name: Option<String>,
}

/// Something that the driver said.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// Exactly one bit.
    pub severity: Severity,
    /// A VUID, or an id that starts with `MOFETTE-`. Assert on this: the text may be reworded.
    pub id: String,
    /// The command that it concerns, such as `vkCmdCopyBuffer`.
    pub call: String,
    /// What happened.
    pub text: String,
    /// Most important first.
    pub objects: Vec<Object>,
}

#[derive(Default)]
pub struct History {
    devices: AtomicU32,
    log: Lock<Log>,
}

#[derive(Default)]
struct Log {
    /// From a device's number in the records to its GPU and its place among this history's devices.
    devices: HashMap<u32, (u32, u32)>,
    events: Vec<MemoryEvent>,
    /// The names that living objects have been given since their allocation, by device and handle.
    names: HashMap<(u32, u64), Option<String>>,
    messages: Vec<Message>,
    faults_injected: usize,
}

impl RecordSink for History {
    fn add(&self, record: &Record) {
        let mut log = self.log.lock();
        match record {
            Record::DeviceCreated { device, gpu_index, .. } => {
                let place = log.devices.len() as u32;
                log.devices.insert(*device, (*gpu_index, place));
            }
            Record::DeviceDestroyed { .. } => {}
            Record::Allocate(memory) => log.add_event(EventType::ALLOCATE, memory),
            Record::Free(memory) => log.add_event(EventType::FREE, memory),
            Record::Import(memory) => log.add_event(EventType::IMPORT, memory),
            Record::Unimport(memory) => log.add_event(EventType::UNIMPORT, memory),
            Record::AllocationFailed(memory) => log.add_event(EventType::ALLOCATION_FAILED, memory),
            Record::Name { device, object } => {
                let (_, device) = log.place(*device);
                log.names.insert((device, object.handle.0), object.name.clone());
            }
            Record::Message(message) => log.messages.push(Message::new(message)),
            Record::Fault(fault) => log.faults_injected += usize::from(!fault.dry_run),
            _ => {}
        }
    }

    fn devices(&self) -> &AtomicU32 {
        &self.devices
    }
}

impl History {
    pub fn events(&self) -> Vec<MemoryEvent> {
        self.log.lock().events.clone()
    }

    pub fn messages(&self) -> Vec<Message> {
        self.log.lock().messages.clone()
    }

    pub fn faults_injected(&self) -> usize {
        self.log.lock().faults_injected
    }

    pub fn live_allocations(&self) -> Vec<MemoryEvent> {
        let (log, mut live) = (self.log.lock(), HashMap::new());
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
    fn place(&self, device: u32) -> (u32, u32) {
        self.devices.get(&device).copied().unwrap_or_default()
    }

    fn add_event(&mut self, kind: EventType, memory: &trace::Memory) {
        let ((gpu, device), object) = (self.place(memory.device), Object::new(&memory.object));
        self.events.push(MemoryEvent {
            kind,
            gpu,
            device,
            id: memory.id.0,
            size: memory.size,
            heap: memory.heap,
            object,
        });
    }
}

pub fn peak_usage(events: &[MemoryEvent], mut counts: impl FnMut(&MemoryEvent) -> bool) -> u64 {
    let (mut live, mut usage, mut peak) = (HashMap::new(), 0, 0);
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

impl MemoryEvent {
    fn begins(&self) -> bool {
        matches!(self.kind, EventType::ALLOCATE | EventType::IMPORT)
    }

    /// Two imports of one file share their id.
    fn identity(&self) -> (u32, u64, u64) {
        (self.device, self.id, self.object.handle)
    }
}

impl Object {
    fn new(object: &trace::Object) -> Self {
        let kind = OBJECT_KINDS.iter().find(|kind| kind.name == object.kind).map(|kind| kind.object_type);
        Self { kind: kind.unwrap_or_default(), handle: object.handle.0, name: object.name.clone() }
    }
}

impl Message {
    fn new(message: &trace::Message) -> Self {
        let severity = match message.severity {
            trace::Severity::Verbose => Severity::VERBOSE,
            trace::Severity::Info => Severity::INFO,
            trace::Severity::Warning => Severity::WARNING,
            trace::Severity::Error => Severity::ERROR,
        };
        let [id, call, text] = [&message.id, &message.call, &message.text].map(String::clone);
        Self { severity, id, call, text, objects: message.objects.iter().map(Object::new).collect() }
    }
}

impl fmt::Display for MemoryEvent {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{:?} of {} bytes in heap {} for {}", self.kind, self.size, self.heap, self.object)
    }
}

impl fmt::Display for Object {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let kind = OBJECT_KINDS.iter().find(|kind| kind.object_type == self.kind).map_or("object", |kind| kind.name);
        write!(formatter, "{kind} {:#x}", self.handle)?;
        self.name.as_ref().map_or(Ok(()), |name| write!(formatter, " {name:?}"))
    }
}

impl fmt::Display for Message {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}: {} [{}]", self.call, self.text, self.id)
    }
}
