//! The life of an object: creation, binding, use and destruction.

use crate::{Hex, Object, StackId, Uses};
use serde::{Deserialize, Serialize};

/// The application got a handle. The `allocate` records of the same call may come before or after this.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Creation {
    /// Absent for an object of an instance, such as a surface.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub device: Option<u32>,
    pub object: Object,
    /// The pool or swapchain with which the object ends, so that it cannot leak by itself.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub parent: Option<Hex>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub buffer: Option<Buffer>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub image: Option<Image>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stack: Option<StackId>,
}

/// What a buffer was created with.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Buffer {
    pub size: u64,
    /// Such as `TRANSFER_DST | VERTEX_BUFFER`.
    pub usage: String,
}

/// What an image was created with.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Image {
    /// The bytes of memory that it requires.
    pub size: u64,
    /// Such as `R8G8B8A8_UNORM`.
    pub format: String,
    pub extent: [u32; 3],
    pub levels: u32,
    pub layers: u32,
    pub samples: u32,
    /// Such as `SAMPLED | COLOR_ATTACHMENT`.
    pub usage: String,
}

impl Image {
    /// Whether it was created as a transient attachment.
    pub fn is_transient(&self) -> bool {
        self.usage.contains("TRANSIENT_ATTACHMENT")
    }
}

/// A handle ended: by its own call, with its parent, or as a leak, after the leak's message.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Destruction {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub device: Option<u32>,
    pub handle: Hex,
}

/// A buffer or an image covers a range of an allocation, until either of them ends.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Binding {
    pub device: u32,
    /// The buffer or image.
    pub handle: Hex,
    /// The `object.handle` of the allocation's record.
    pub memory: Hex,
    /// The `id` of the allocation's record.
    pub id: Hex,
    pub offset: u64,
    /// The size of the resource's memory requirements.
    pub size: u64,
}

/// A buffer, an image or a `VkDeviceMemory` is used in ways in which it was not used before.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Use {
    pub device: u32,
    pub handle: Hex,
    /// Adds to the uses of earlier records.
    pub uses: Uses,
}
