//! The values in which tests get what a `Gpu` has recorded.

use super::stack::{Stack, Uncompared};
use ash::vk::{self, DebugUtilsMessageSeverityFlagsEXT as Severity, DeviceMemoryReportEventTypeEXT as EventType};
use mofette_registry::OBJECT_KINDS;
use mofette_trace::{self as trace, Uses};
use std::fmt;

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
    pub(super) stack: Uncompared,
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
    pub(super) stack: Uncompared,
    pub(super) earlier_stack: Uncompared,
}

/// An object that has not been destroyed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LiveObject {
    /// With the name that it has now.
    pub object: Object,
    /// As in [`MemoryEvent`]. An object of an instance has none.
    pub device: Option<u32>,
    pub(super) stack: Uncompared,
}

/// A buffer or an image.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Resource {
    /// With the name that it had last.
    pub object: Object,
    /// As in [`MemoryEvent`].
    pub device: u32,
    /// The size of a buffer, or the bytes that an image requires.
    pub size: u64,
    /// Such as `TRANSFER_DST | SAMPLED`.
    pub usage: String,
    /// `None` for a buffer.
    pub image: Option<ImageShape>,
    /// Where it was bound.
    pub binding: Option<Binding>,
    /// It has not been destroyed.
    pub is_alive: bool,
    /// Those of its memory too.
    pub(super) uses: Uses,
    pub(super) stack: Uncompared,
}

/// The format and the dimensions of an image.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ImageShape {
    /// Such as `R8G8B8A8_UNORM`.
    pub format: String,
    /// Width, height and depth.
    pub extent: [u32; 3],
    /// Mip levels.
    pub levels: u32,
    /// Array layers.
    pub layers: u32,
    /// Samples in each texel.
    pub samples: u32,
}

/// The bytes of an allocation that a resource covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Binding {
    /// The raw handle of the `VkDeviceMemory`, or of the swapchain.
    pub memory: u64,
    /// That of the allocation's [`MemoryEvent`].
    pub id: u64,
    /// In bytes.
    pub offset: u64,
    /// That of the resource's memory requirements.
    pub size: u64,
}

impl LiveObject {
    /// Of the call that created it.
    pub fn stack(&self) -> Stack {
        self.stack.0
    }
}

impl Resource {
    /// Of the call that created it.
    pub fn stack(&self) -> Stack {
        self.stack.0
    }

    /// Whether it is certain that no submitted work has used it.
    pub fn never_used(&self) -> bool {
        self.uses.never_used()
    }

    /// Whether the device has written it, and it is certain that nothing has read it.
    pub fn never_read(&self) -> bool {
        self.uses.never_read()
    }

    /// Whether it is not a transient attachment, and has been used like one.
    pub fn could_be_transient(&self) -> bool {
        self.uses.could_be_transient() && !self.usage.contains("TRANSIENT_ATTACHMENT")
    }
}

impl ImageShape {
    pub(super) fn new(image: &trace::Image) -> Self {
        let trace::Image { extent, levels, layers, samples, .. } = *image;
        Self { format: image.format.clone(), extent, levels, layers, samples }
    }
}

impl Binding {
    pub(super) fn overlaps(&self, other: &Self) -> bool {
        self.id == other.id && self.offset < other.offset + other.size && other.offset < self.offset + self.size
    }
}

impl MemoryEvent {
    /// Of the call that asked for the memory. The end of an allocation has no frames.
    pub fn stack(&self) -> Stack {
        self.stack.0
    }

    pub(super) fn begins(&self) -> bool {
        matches!(self.kind, EventType::ALLOCATE | EventType::IMPORT)
    }

    /// Two imports of one file share their id.
    pub(super) fn identity(&self) -> (u32, u64, u64) {
        (self.device, self.id, self.object.handle)
    }
}

impl Object {
    pub(super) fn new(object: &trace::Object) -> Self {
        let kind = OBJECT_KINDS.iter().find(|kind| kind.name == object.kind).map(|kind| kind.object_type);
        Self { kind: kind.unwrap_or_default(), handle: object.handle.0, name: object.name.clone() }
    }
}

impl Message {
    /// Of the call. For a leak that is the one that created the object, and for a finding of execution the one that
    /// recorded the command.
    pub fn stack(&self) -> Stack {
        self.stack.0
    }

    /// Of the earlier command, in a message about two, such as a hazard. Other messages have no frames here.
    pub fn earlier_stack(&self) -> Stack {
        self.earlier_stack.0
    }

    pub(super) fn is_error(&self) -> bool {
        self.severity == Severity::ERROR
    }

    pub(super) fn new(message: &trace::Message, stack: Uncompared, earlier_stack: Uncompared) -> Self {
        let severity = match message.severity {
            trace::Severity::Verbose => Severity::VERBOSE,
            trace::Severity::Info => Severity::INFO,
            trace::Severity::Warning => Severity::WARNING,
            trace::Severity::Error => Severity::ERROR,
        };
        let [id, call, text] = [&message.id, &message.call, &message.text].map(String::clone);
        Self {
            severity,
            id,
            call,
            text,
            objects: message.objects.iter().map(Object::new).collect(),
            stack,
            earlier_stack,
        }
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
