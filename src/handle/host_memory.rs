//! The application's `VkAllocationCallbacks`.
//!
//! Each object takes one block from them, so that they see every object and can fail its creation.
//! The object's real state lives on the Rust heap.

use crate::os;
use ash::prelude::VkResult;
use ash::vk;
use std::ffi::c_void;

const BLOCK_SIZE: usize = 256;
const BLOCK_ALIGNMENT: usize = 16;

type Allocate = unsafe extern "system" fn(*mut c_void, usize, usize, vk::SystemAllocationScope) -> *mut c_void;
type Free = unsafe extern "system" fn(*mut c_void, *mut c_void);

#[derive(Clone, Copy)]
pub struct Allocator {
    user_data: usize,
    allocate: Allocate,
    free: Free,
}

impl Allocator {
    /// # Safety
    /// The callbacks must keep Vulkan's contract for as long as objects use them.
    pub unsafe fn new(callbacks: &vk::AllocationCallbacks) -> Option<Self> {
        let user_data = callbacks.p_user_data.expose_provenance();
        Some(Self { user_data, allocate: callbacks.pfn_allocation?, free: callbacks.pfn_free? })
    }

    fn user_data(self) -> *mut c_void {
        std::ptr::with_exposed_provenance_mut(self.user_data)
    }
}

pub struct HostBlock {
    allocator: Allocator,
    address: usize,
}

impl HostBlock {
    pub fn new(allocator: Allocator, object_type: vk::ObjectType) -> VkResult<Self> {
        let scope = match object_type {
            vk::ObjectType::INSTANCE | vk::ObjectType::PHYSICAL_DEVICE => vk::SystemAllocationScope::INSTANCE,
            vk::ObjectType::DEVICE | vk::ObjectType::QUEUE => vk::SystemAllocationScope::DEVICE,
            _ => vk::SystemAllocationScope::OBJECT,
        };
        // SAFETY: the contract of `Allocator::new`.
        let allocate = || unsafe { (allocator.allocate)(allocator.user_data(), BLOCK_SIZE, BLOCK_ALIGNMENT, scope) };
        match os::as_application(allocate) {
            block if block.is_null() => Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY),
            block => Ok(Self { allocator, address: block.expose_provenance() }),
        }
    }

    /// Callbacks given at destruction take precedence: their user data may differ.
    pub fn free_with(mut self, allocator: Option<Allocator>) {
        self.allocator = allocator.unwrap_or(self.allocator);
    }
}

impl Drop for HostBlock {
    fn drop(&mut self) {
        let block = std::ptr::with_exposed_provenance_mut(self.address);
        // SAFETY: the block came from this allocator or a compatible one, and is freed once.
        os::as_application(|| unsafe { (self.allocator.free)(self.allocator.user_data(), block) });
    }
}
