//! Buffers.

use super::ownership::Releases;
use crate::handle::{Object, ObjectBase, ResourceShape};
use crate::memory::{Access, MemoryBinding};
use crate::report::{Ensured, Reporter, Result};
use ash::vk;
use mofette_format::{HeldMemory, Memory};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

pub struct Buffer {
    pub base: ObjectBase,
    pub size: u64,
    pub usage: vk::BufferUsageFlags,
    pub is_concurrent: bool,
    pub external_types: vk::ExternalMemoryHandleTypeFlags,
    pub requirements: vk::MemoryRequirements,
    pub binding: OnceLock<MemoryBinding>,
    pub releases: Releases,
}

object!(Buffer, vk::Buffer);

impl Buffer {
    /// Whether the buffer has memory, and that has not been freed.
    pub fn is_bound(&self) -> bool {
        self.binding.get().is_some_and(|binding| !binding.memory.base.is_destroyed())
    }

    /// As [`Self::is_bound`], for submitted work, which finds freed memory until that is reclaimed.
    pub fn has_bytes(&self) -> bool {
        self.binding.get().is_some_and(|binding| !binding.memory.base.is_reclaimed())
    }

    pub fn is_addressable(&self) -> bool {
        self.usage.contains(vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS)
    }

    /// `None` unless shaders can reach it by address.
    pub fn addresses(&self) -> Option<Range<u64>> {
        let start = self.binding.get().filter(|_| self.is_addressable())?.address();
        Some(start..start + self.size)
    }

    /// Whether `size` bytes from `offset` lie inside the buffer.
    pub fn contains(&self, offset: u64, size: u64) -> bool {
        offset <= self.size && size <= self.size - offset
    }

    /// The bytes for threads that run shaders. Their command declares the access afterwards.
    pub fn bytes(&self) -> Option<Memory<'_>> {
        self.binding.get()?.bytes(self.size).ok()
    }

    /// The bytes for a command that is executing. The rules at recording keep it from failing.
    pub fn access(&self, reporter: &Reporter, range: Range<u64>, access: Access) -> Result<Memory<'_>> {
        let binding = self.binding.get().filter(|_| range.end <= self.size).ensured()?;
        binding.access(reporter, &self.base, range, access)
    }

    /// Bytes to keep, once [`Buffer::access`] has been told of them.
    pub fn hold(&self, range: Range<u64>) -> Result<HeldMemory> {
        self.binding.get().ensured()?.hold(range)
    }
}

impl Object for Buffer {
    fn resource(&self) -> Option<ResourceShape> {
        Some(ResourceShape::Buffer(mofette_trace::Buffer { size: self.size, usage: format!("{:?}", self.usage) }))
    }

    fn memory_requirements(&self) -> Option<vk::MemoryRequirements> {
        Some(self.requirements)
    }

    fn dependencies(&self, visit: &mut dyn FnMut(Arc<dyn Object>)) {
        self.binding.get().into_iter().for_each(|binding| visit(binding.memory.clone()));
    }
}
