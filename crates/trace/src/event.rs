//! Memory events, messages and faults.

use crate::{Hex, StackId};
use serde::{Deserialize, Serialize};

/// The two released ids, and the current one of the first.
const LEAK_IDS: [&str; 3] =
    ["VUID-vkDestroyDevice-device-00378", "VUID-vkDestroyInstance-instance-00629", "VUID-vkDestroyDevice-device-05137"];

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
    /// Of the call that the fault struck.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stack: Option<StackId>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Heap {
    pub size: u64,
    pub device_local: bool,
    /// Whether any of its memory types can be mapped. Release 0.1.0 did not say.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub host_visible: Option<bool>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Memory {
    pub device: u32,
    /// The `memoryObjectId`; zero for a failed allocation.
    pub id: Hex,
    pub size: u64,
    pub heap: u32,
    pub object: Object,
    /// Of the call that asked for the memory. The end of an allocation has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stack: Option<StackId>,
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
    /// The same rule's other id, where Khronos has renumbered it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub other_id: Option<String>,
    pub number: i32,
    pub call: String,
    pub text: String,
    pub objects: Vec<Object>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub queue_labels: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub command_buffer_labels: Vec<String>,
    /// Of the call; for a leak, of the object's creation; for a finding of execution, of the command's recording.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stack: Option<StackId>,
    /// Of the earlier call, in a message about two.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub earlier_stack: Option<StackId>,
}

impl Message {
    /// Whether its first object has outlived its device or instance.
    pub fn is_leak(&self) -> bool {
        LEAK_IDS.contains(&self.id.as_str())
    }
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
