//! Simulated heaps, the ledger that every byte goes through, and `VkDeviceMemory`.
//!
//! Whatever takes memory can be made to fail, so injected faults and the making of objects are here too. The heaps and
//! the faults belong to a machine, and are handed to each device's [`Ledger`] and [`ObjectStore`].

mod arena;
mod device_memory;
mod external;
mod fault;
mod habits;
mod heaps;
mod ledger;
mod mapping;
mod max_tree;
mod non_coherent;
mod placement;
mod shadow;
mod store;
mod window;

pub use arena::note_host_is_done_with_memory;
pub use device_memory::{Access, Allocation, DeviceMemory, MemoryBinding, MemorySource};
pub use external::{HOST_POINTER_TYPES, HostImport, SharedMemory, external_properties, host_pointer_memory_types};
pub use fault::Faults;
pub use heaps::{Heaps, SimulatedGpu};
pub use ledger::{Ledger, LedgerOptions, Origin, Request};
pub use max_tree::MaxTree;
pub use shadow::{Exposure, Shadows, ValueOrigin};
pub use store::ObjectStore;

/// Bytes after the end of the driver's own allocations, which catch host writes past a mapping.
const GUARD_SIZE: usize = 64;
