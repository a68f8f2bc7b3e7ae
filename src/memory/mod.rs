//! Simulated heaps, the ledger that every byte goes through, and `VkDeviceMemory`.

mod address_space;
mod arena;
mod device_memory;
mod external;
mod heaps;
mod ledger;
mod mapping;
mod max_tree;
mod non_coherent;
mod placement;
mod span;

pub use address_space::AddressSpace;
pub use device_memory::{Access, Allocation, Binding, DeviceMemory, Source};
pub use external::{HOST_POINTER_TYPES, HostImport, SharedMemory, external_properties, host_pointer_memory_types};
pub use heaps::Heaps;
pub use ledger::{Charge, Ledger, Origin, Request};
pub use span::Span;

/// Bytes after the end of the driver's own allocations, which catch host writes past a mapping.
const GUARD_SIZE: usize = 64;
