//! The records of a trace file: JSON Lines, a [`Header`] and then one [`Record`] to a line.
//!
//! Users keep these files, so a field is never removed or given a new meaning within a [`VERSION`].

mod event;
mod hex;
mod life;
pub mod limits;
mod line;
mod run_folder;
mod scope;
mod stack;
mod uses;

pub use event::{Fault, Heap, Memory, Message, MessageKind, Object, Severity};
pub use hex::Hex;
pub use life::{Binding, Buffer, Creation, Destruction, Image, Use};
pub use run_folder::{MANIFEST_VARIABLES, RunFolder};
pub use scope::{Present, Process, Scope, ScopeKind};
pub use stack::{Frame, Module, ModuleId, Site, SiteId, Stack, StackId};
pub use uses::Uses;

use serde::{Deserialize, Serialize};

/// The value of [`Header::format`].
pub const FORMAT: &str = "mofette-trace";
/// The value of [`Header::version`] in the files that this release writes.
pub const VERSION: u32 = 1;
/// Set in the [`Memory::id`] of shareable memory. Private ids count up from 1.
pub const SHARED_ID_BIT: u64 = 1 << 63;

/// The first line of a trace.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Header {
    pub format: String,
    pub version: u32,
}

/// One line after the header. `device` numbers the devices of a process from 1, in order of creation.
///
/// Write it with [`Record::write_line`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub enum Record {
    DeviceCreated {
        device: u32,
        gpu: String,
        /// Tells the GPUs of a profile apart, which may share a name.
        #[serde(default)]
        gpu_index: u32,
        heaps: Vec<Heap>,
    },
    DeviceDestroyed {
        device: u32,
    },
    Allocate(Memory),
    Free(Memory),
    Import(Memory),
    Unimport(Memory),
    AllocationFailed(Memory),
    /// The application named an object, or took its name away.
    Name {
        device: u32,
        object: Object,
    },
    Message(Message),
    Fault(Fault),
    Create(Creation),
    Destroy(Destruction),
    Bind(Binding),
    Use(Use),
    ScopeBegin(Scope),
    ScopeEnd(Scope),
    Present(Present),
    Process(Process),
    Module(Module),
    Site(Site),
    Stack(Stack),
    /// The next record, a message, a fault or a failed allocation, stands for so many.
    Repeat {
        times: u64,
    },
    /// The Khronos validation layer is on top of an instance, and its messages are in the trace.
    Layer {
        library: String,
    },
    /// The process went on, and its trace does not.
    Incomplete {
        cause: String,
    },
}

impl Record {
    /// The values of `event`. A reader skips other records, which a later release may write.
    pub const KINDS: [&str; 24] = [
        "device_created",
        "device_destroyed",
        "allocate",
        "free",
        "import",
        "unimport",
        "allocation_failed",
        "name",
        "message",
        "fault",
        "create",
        "destroy",
        "bind",
        "use",
        "scope_begin",
        "scope_end",
        "present",
        "process",
        "module",
        "site",
        "stack",
        "repeat",
        "layer",
        "incomplete",
    ];

    /// Whether the record only adds detail to the memory events, names, messages and faults.
    ///
    /// Release 0.1.0 skips these, so they do not count as events.
    pub fn is_detail(&self) -> bool {
        !matches!(
            self,
            Self::DeviceCreated { .. }
                | Self::DeviceDestroyed { .. }
                | Self::Allocate(_)
                | Self::Free(_)
                | Self::Import(_)
                | Self::Unimport(_)
                | Self::AllocationFailed(_)
                | Self::Name { .. }
                | Self::Message(_)
                | Self::Fault(_)
        )
    }

    /// The device that the record tells of, if any.
    pub fn device(&self) -> Option<u32> {
        match self {
            Self::DeviceCreated { device, .. }
            | Self::DeviceDestroyed { device }
            | Self::Name { device, .. }
            | Self::Allocate(Memory { device, .. })
            | Self::Free(Memory { device, .. })
            | Self::Import(Memory { device, .. })
            | Self::Unimport(Memory { device, .. })
            | Self::AllocationFailed(Memory { device, .. })
            | Self::Bind(Binding { device, .. })
            | Self::Use(Use { device, .. })
            | Self::Present(Present { device }) => Some(*device),
            Self::Message(Message { device, .. })
            | Self::Fault(Fault { device, .. })
            | Self::Create(Creation { device, .. })
            | Self::Destroy(Destruction { device, .. })
            | Self::ScopeBegin(Scope { device, .. })
            | Self::ScopeEnd(Scope { device, .. }) => *device,
            Self::Process(_)
            | Self::Module(_)
            | Self::Site(_)
            | Self::Stack(_)
            | Self::Repeat { .. }
            | Self::Layer { .. }
            | Self::Incomplete { .. } => None,
        }
    }

    /// The record's `stack` field, if its kind has one.
    pub fn stack_mut(&mut self) -> Option<&mut Option<StackId>> {
        match self {
            Self::Allocate(memory) | Self::Import(memory) | Self::AllocationFailed(memory) => Some(&mut memory.stack),
            Self::Message(message) => Some(&mut message.stack),
            Self::Fault(fault) => Some(&mut fault.stack),
            Self::Create(creation) => Some(&mut creation.stack),
            _ => None,
        }
    }

    /// What the driver would have written without `MOFETTE_STACKS`, if anything.
    pub fn into_plain(mut self) -> Option<Self> {
        if let Some(stack) = self.stack_mut() {
            *stack = None;
        }
        if let Self::Message(message) = &mut self {
            message.earlier_stack = None;
        }
        match &self {
            Self::Process(_) | Self::Module(_) | Self::Site(_) | Self::Stack(_) => None,
            Self::ScopeBegin(scope) | Self::ScopeEnd(scope) if scope.inherited => None,
            _ => Some(self),
        }
    }
}
