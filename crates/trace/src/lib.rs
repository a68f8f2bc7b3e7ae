//! The records of a trace file: JSON Lines, a [`Header`] and then one [`Record`] to a line.
//!
//! Users keep these files, so a field is never removed or given a new meaning within a [`VERSION`].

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

/// One line after the header. `device` numbers the devices of a file from 1, in order of creation.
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
}

impl Record {
    /// The values of `event`. A reader skips other records, which a later release may write.
    pub const KINDS: [&str; 10] = [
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
    ];
}

/// An injected fault. It comes before the records of what it caused.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fault {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub device: Option<u32>,
    /// As in `MOFETTE_FAULTS`, such as `device-oom`.
    pub kind: String,
    /// Which of the fault's occasions this was, from 1: with the same filters, `at=NUMBER` hits it again.
    pub number: u64,
    pub call: String,
    /// Nothing failed: the record only marks a point at which the fault could strike.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub dry_run: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub object_type: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub heap: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub size: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Heap {
    pub size: u64,
    pub device_local: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Memory {
    pub device: u32,
    /// The `memoryObjectId`; zero for a failed allocation.
    pub id: Hex,
    pub size: u64,
    pub heap: u32,
    pub object: Object,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Object {
    /// The handle type, such as `VkBuffer`.
    #[serde(rename = "type")]
    pub kind: String,
    /// The handle. For a dispatchable object, whose handle is an address, a repeatable stand-in.
    pub handle: Hex,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Message {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub device: Option<u32>,
    pub severity: Severity,
    pub kind: MessageKind,
    pub id: String,
    pub number: i32,
    pub call: String,
    pub text: String,
    pub objects: Vec<Object>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub queue_labels: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub command_buffer_labels: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Severity {
    Verbose,
    Info,
    Warning,
    Error,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MessageKind {
    General,
    Validation,
    Performance,
}

/// A 64-bit number, written as a string since many JSON readers keep only 53 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Hex(pub u64);

impl From<Hex> for String {
    fn from(number: Hex) -> Self {
        format!("{:#x}", number.0)
    }
}

impl TryFrom<String> for Hex {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let number = text.strip_prefix("0x").and_then(|digits| u64::from_str_radix(digits, 16).ok());
        number.map(Self).ok_or_else(|| format!("{text:?} is not a hexadecimal number such as \"0x1f\""))
    }
}
