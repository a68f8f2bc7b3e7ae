//! Finds what a handle or a device address stands for, and words the faults of accesses through it.
//!
//! A handle is a value that the shader computed, so any number may come here. One that names nothing resolves
//! to no bytes.

use super::resolved::Resolved;
use super::{Machine, Operation};
use crate::finding::Topic;
use crate::ir::{ELEMENT_BITS, LAST_ELEMENT, Op, RegionKind};
use crate::texture::Texture;
use crate::{AccessKind, ArrayElement, DescriptorKind, Resource, ShaderEvent, ShaderMistake};
use mofette_format::Memory;

/// A machine remembers so many of the buffers that device addresses led to.
const REMEMBERED: usize = 8;

impl<'a> Machine<'a> {
    #[inline(always)]
    pub(super) fn resolve(&mut self, handle: u32) -> Resolved<'a> {
        match self.resolved.get((handle >> ELEMENT_BITS) as usize) {
            Some(known) if known.handle == handle => *known,
            _ => self.look_up(handle),
        }
    }

    /// The part of some memory that belongs to the workgroup of a vector's lanes.
    #[inline(always)]
    pub(super) fn for_vector(&self, memory: Memory<'a>, is_shared: bool, vector: usize) -> Memory<'a> {
        let offset = if is_shared { self.shared_offsets[vector % self.shared_offsets.len()] } else { 0 };
        // SAFETY: the memory of every workgroup has the same variables as that of the first.
        unsafe { Memory::new(memory.as_ptr().wrapping_add(offset as usize), memory.len()) }
    }

    #[inline(never)]
    fn look_up(&mut self, handle: u32) -> Resolved<'a> {
        let index = (handle >> ELEMENT_BITS) as usize;
        let mut found = Resolved { handle, ..Resolved::NOTHING };
        let Some(region) = self.code.regions.get(index) else { return found };
        // SAFETY: the bytes outlive the machine, and as they are not marked writable they are only read.
        let read_only = |start: *const u8, len| unsafe { Memory::new(start.cast_mut(), len) };
        match region.kind {
            RegionKind::Null => {}
            RegionKind::Table(ref words) => found.memory = read_only(words.as_ptr().cast(), words.len() * 4),
            RegionKind::PushConstants { start, bytes } => {
                // They seem to end at the first word that was not set, so that reads beyond take the slow way.
                let unset = self.environment.resources.unset_push_words() & u64::MAX.unbounded_shl(start / 4);
                let end = if unset == 0 { bytes } else { bytes.min(unset.trailing_zeros() * 4) };
                let pushed = self.environment.push_constants;
                found.memory = read_only(pushed.as_ptr(), pushed.len().min(end as usize));
            }
            RegionKind::Workgroup { offset, bytes } => {
                if let Some(memory) = self.shared.slice(offset as usize, bytes as usize) {
                    found.memory = memory;
                    found.is_writable = true;
                    found.is_shared = true;
                }
            }
            RegionKind::Descriptor { set, binding, kind } => {
                match self.environment.resources.descriptor(set, binding, handle & LAST_ELEMENT) {
                    Resource::Missing => {}
                    Resource::Null => (found.is_null, found.texture) = (true, Some(Texture::NULL)),
                    Resource::Buffer(memory) => {
                        found.memory = memory;
                        found.is_buffer = true;
                        found.is_writable = kind == DescriptorKind::StorageBuffer;
                    }
                    Resource::Inline(block) => {
                        found.memory = read_only(block.as_ptr(), block.len());
                        found.is_buffer = true;
                    }
                    Resource::Image { texture, sampler } => (found.texture, found.sampler) = (texture, sampler),
                }
            }
        }
        self.resolved[index] = found;
        found
    }

    /// The buffer that holds some bytes at a device address, with its own address. If none holds them all, the
    /// one that the address is in.
    #[inline(always)]
    pub(super) fn buffer_at(&mut self, address: u64, bytes: u8) -> Option<(u64, Memory<'a>)> {
        let holds = |(start, memory): &&(u64, Memory)| {
            memory.slice(address.wrapping_sub(*start) as usize, bytes.into()).is_some()
        };
        self.addressed.iter().find(holds).copied().or_else(|| self.remember_buffer_at(address))
    }

    #[inline(never)]
    fn remember_buffer_at(&mut self, address: u64) -> Option<(u64, Memory<'a>)> {
        let buffer = self.environment.resources.memory_at(address)?;
        self.addressed.truncate(REMEMBERED - 1);
        self.addressed.insert(0, buffer);
        Some(buffer)
    }

    pub(super) fn binding(&self, handle: u32) -> ArrayElement {
        let region = self.code.regions.get((handle >> ELEMENT_BITS) as usize);
        let (set, binding) = match region.map(|region| &region.kind) {
            Some(&RegionKind::Descriptor { set, binding, .. }) => (set, binding),
            _ => (0, 0),
        };
        let name = region.map(|region| self.module.variable_name(region.id)).unwrap_or_default();
        ArrayElement { set, binding, element: handle & LAST_ELEMENT, name }
    }

    /// The push constants that a read beyond the resolved ones gets. It reports those that were never set.
    #[cold]
    pub(super) fn late_push_constant(
        &mut self,
        call: &Operation,
        lane: usize,
        handle: u32,
        offset: u32,
    ) -> Option<*mut u8> {
        let region = self.code.regions.get((handle >> ELEMENT_BITS) as usize)?;
        let RegionKind::PushConstants { bytes: declared, .. } = region.kind else { return None };
        let bytes = call.memory_access().bytes.into();
        let end = offset.checked_add(bytes).filter(|&end| end <= declared && matches!(call.op, Op::Load(_)))?;
        let read = self.environment.push_constants.get(offset as usize..end as usize)?;
        let words = u64::MAX.unbounded_shl(offset / 4) & !u64::MAX.unbounded_shl(end.div_ceil(4));
        if self.environment.resources.unset_push_words() & words != 0 && !self.is_helper(lane) {
            self.note(call.word, lane, Topic::PushConstant, |_| ShaderMistake::UnsetPushConstant { offset, bytes });
        }
        Some(read.as_ptr().cast_mut())
    }

    /// Reports an access that did not fit the memory of a handle, unless that is allowed.
    #[cold]
    pub(super) fn memory_fault(
        &mut self,
        call: &Operation,
        lane: usize,
        handle: u32,
        access: AccessKind,
        [offset, bytes]: [u32; 2],
    ) {
        let found = self.resolve(handle);
        let code = self.code;
        let region = code.regions.get((handle >> ELEMENT_BITS) as usize).unwrap_or(&code.regions[0]);
        let size = match region.kind {
            RegionKind::PushConstants { bytes: declared, .. } if offset.saturating_add(bytes) <= declared => return,
            RegionKind::PushConstants { bytes: declared, .. } => declared.into(),
            _ if found.is_null || found.is_buffer && code.robust_buffers => return,
            _ => found.memory.len() as u64,
        };
        if self.is_helper(lane) {
            return;
        }
        self.report(call.word, lane, |machine| match region.kind {
            RegionKind::Descriptor { .. } if found.is_buffer => {
                ShaderEvent::BufferOutOfBounds { binding: machine.binding(handle), access, offset, bytes, size }
            }
            RegionKind::Descriptor { .. } => ShaderEvent::MissingDescriptor { binding: machine.binding(handle) },
            RegionKind::Null => ShaderEvent::BadAddress { access, address: offset.into(), bytes },
            _ => {
                ShaderEvent::VariableOutOfBounds { name: machine.module.variable_name(region.id), access, offset, size }
            }
        });
    }
}
