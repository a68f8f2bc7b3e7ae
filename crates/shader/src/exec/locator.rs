//! Finds and checks the bytes of an access that goes lane by lane.
//!
//! A place that it returns has room for the whole access. For every other lane it reports the fault, unless
//! that is allowed (Vulkan spec, "Shader Out-of-Bounds Memory Access").

use super::machine::Numbers;
use super::{Machine, Operation};
use crate::ir::{self, Space};
use crate::{AccessKind, ShaderEvent};
use mofette_format::{Memory, VECTOR};

/// One instruction's operands, and the memory that its last lane reached.
pub(super) struct Locator<'c, 'a> {
    call: &'c Operation,
    access: AccessKind,
    roots: Numbers,
    offsets: Numbers,
    addend: u32,
    bytes: u8,
    is_physical: bool,
    /// The handle of `memory`, or its device address.
    root: u64,
    memory: Memory<'a>,
    is_shared: bool,
}

impl<'c, 'a> Locator<'c, 'a> {
    /// # Safety
    /// The call is a load, store or atomic of the running code, as `access` says. The result is used
    /// only during its step.
    #[inline(always)]
    pub unsafe fn new(machine: &Machine, call: &'c Operation, access: AccessKind) -> Self {
        let ir::MemoryAccess { space, offset, bytes } = call.memory_access();
        let term = match access {
            AccessKind::Read => call.args.get(2),
            AccessKind::Write => call.args.get(3),
            AccessKind::Atomic => None,
        };
        // SAFETY: by the contract, the locations are the call's, and the term is uniform.
        let (roots, offsets, term) = unsafe {
            (machine.numbers(call.args[0]), machine.numbers(call.args[1]), term.map(|it| machine.uniform(it.offset)))
        };
        let addend = offset.wrapping_add(term.unwrap_or(0) as u32);
        let is_physical = space == Space::Physical;
        Self {
            call,
            access,
            roots,
            offsets,
            addend,
            bytes,
            is_physical,
            root: 0,
            memory: Memory::EMPTY,
            is_shared: false,
        }
    }

    /// The bytes that a lane accesses and whether they are workgroup memory, or else reports why not.
    #[inline(always)]
    pub fn locate(&mut self, machine: &mut Machine<'a>, lane: usize) -> Option<(*mut u8, bool)> {
        let root = self.roots.get(lane);
        let offset = self.addend.wrapping_add(self.offsets.get(lane) as u32);
        let place = match self.within_known(machine, lane, root, offset) {
            Some(place) => place,
            None => self.look_up(machine, lane, root, offset)?,
        };
        Some((place, self.is_shared))
    }

    /// For an access whose handle or address is uniform, after a lane was located: the memory, whether it
    /// is workgroup memory, and what to add to a lane's offset. `None` if that takes more than 32 bits.
    pub fn last_memory(&self) -> Option<(Memory<'a>, bool, u32)> {
        let start = if self.is_physical { self.roots.get(0).checked_sub(self.root)? } else { 0 };
        Some((self.memory, self.is_shared, self.addend.checked_add(start.try_into().ok()?)?))
    }

    #[inline(always)]
    fn within_known(&self, machine: &Machine<'a>, lane: usize, root: u64, offset: u32) -> Option<*mut u8> {
        let start = match self.is_physical {
            true => root.wrapping_add(offset.into()).checked_sub(self.root)?.try_into().ok()?,
            false => (root == self.root).then_some(offset as usize)?,
        };
        let memory = machine.for_vector(self.memory, self.is_shared, lane / VECTOR);
        let place = memory.slice(start, self.bytes.into())?.as_ptr();
        let needs_alignment = self.access == AccessKind::Atomic && !self.is_shared;
        (!needs_alignment || place.addr() & (usize::from(self.bytes) - 1) == 0).then_some(place)
    }

    #[inline(never)]
    fn look_up(&mut self, machine: &mut Machine<'a>, lane: usize, root: u64, offset: u32) -> Option<*mut u8> {
        let access = self.access;
        let bytes = self.bytes.into();
        if !self.is_physical {
            let found = machine.resolve(root as u32);
            self.memory = if access == AccessKind::Read { found.memory } else { found.writable_memory() };
            self.root = root;
            self.is_shared = found.is_shared;
            let place = self.within_known(machine, lane, root, offset);
            let place = place.or_else(|| machine.late_push_constant(self.call, lane, root as u32, offset));
            if place.is_none() {
                machine.memory_fault(self.call, lane, root as u32, access, [offset, bytes]);
            }
            return place;
        }
        let address = root.wrapping_add(offset.into());
        let place = machine.buffer_at(address, self.bytes).and_then(|buffer| {
            (self.root, self.memory) = buffer;
            self.within_known(machine, lane, root, offset)
        });
        if place.is_none() && !machine.is_helper(lane) {
            machine.report(self.call.word, lane, |_| ShaderEvent::BadAddress { access, address, bytes });
        }
        place
    }
}
