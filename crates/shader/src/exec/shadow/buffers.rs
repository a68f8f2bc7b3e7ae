//! The tags of buffers. Nearly all are defined, so one look at the bytes around a whole batch usually settles it.

use super::{ShadowState, Tags, WordOperand};
use crate::exec::machine::{first_lane, for_each_lane};
use crate::exec::{Machine, Operation};
use crate::ir::{MemoryAccess, Space};
use crate::{AccessKind, Destination, LaneMask};
use mofette_format::shadow::Tag;
use mofette_format::{Batch, Memory, lanes};
use mofette_parallel::dispatch;
use mofette_parallel::fearless_simd::{prelude::*, u32x16};
use std::ops::Range;

/// Where the lanes are further apart, it is quicker to look at each.
const LONGEST_HULL: usize = 40 << 10;

/// The bytes from the first that a batch accesses to the last.
struct Hull {
    bytes: Range<usize>,
    /// The lanes access all of them.
    is_dense: bool,
}

impl Hull {
    #[inline]
    fn new(batch: &Batch, offsets: WordOperand, access: MemoryAccess) -> Self {
        let size = u32::from(access.bytes);
        let lane = first_lane(batch.mask);
        let first_offset = offsets.get(lane).wrapping_add(access.offset);
        if offsets.is_uniform() {
            return Self { bytes: first_offset as usize..first_offset as usize + size as usize, is_dense: true };
        }
        dispatch!(batch.simd, simd => {
            let filler = u32x16::splat(simd, first_offset);
            let mut lowest = filler;
            let mut highest = filler;
            let mut is_in_order = true;
            for (first, active) in batch.vectors() {
                let own = lanes::load(simd, offsets.0, first) + access.offset;
                let in_order = (lanes::numbers(simd) + (first as u32).wrapping_sub(lane as u32)) * size + first_offset;
                is_in_order &= own.simd_eq(in_order).to_bitmask() as u16 & active == active;
                let own = lanes::mask(simd, active).select(own, filler);
                lowest = lowest.min(own);
                highest = highest.max(own);
            }
            let start = lowest.to_array().into_iter().min().unwrap_or(0) as usize;
            let end = highest.to_array().into_iter().max().unwrap_or(0) as usize + size as usize;
            let count: u32 = batch.mask.iter().map(|word| word.count_ones()).sum();
            Self { bytes: start..end, is_dense: is_in_order && end - start == (count * size) as usize }
        })
    }
}

/// The operands that say where an access goes.
struct Places<'c> {
    call: &'c Operation,
    access: MemoryAccess,
    kind: AccessKind,
    offsets: WordOperand<'c>,
}

impl<'c> Places<'c> {
    /// # Safety
    /// The call is the running one, and starts with a handle or an address, and an offset.
    unsafe fn new(machine: &Machine, call: &'c Operation, access: MemoryAccess, kind: AccessKind) -> Self {
        // SAFETY: by the contract.
        Self { call, access, kind, offsets: unsafe { WordOperand::new(machine, call.args[1]) } }
    }

    #[inline(always)]
    fn root(&self, machine: &Machine, lane: usize) -> u64 {
        // SAFETY: by the contract of `new`.
        unsafe { machine.read(self.call.args[0], lane) }
    }

    /// The memory that a lane reaches, and the offset in it.
    #[inline(always)]
    fn of_lane<'a>(&self, machine: &mut Machine<'a>, lane: usize) -> Option<(Memory<'a>, usize)> {
        let root = self.root(machine, lane);
        let offset = self.offsets.get(lane).wrapping_add(self.access.offset);
        if self.access.space == Space::Physical {
            let address = root.wrapping_add(offset.into());
            let (start, memory) = machine.buffer_at(address, self.access.bytes)?;
            return Some((memory, address.wrapping_sub(start) as usize));
        }
        let found = machine.resolve(root as u32);
        Some((if self.kind == AccessKind::Read { found.memory } else { found.writable_memory() }, offset as usize))
    }

    /// The memory of all lanes, if they name it by the same handle.
    #[inline(always)]
    fn common<'a>(&self, machine: &mut Machine<'a>) -> Option<Memory<'a>> {
        let is_common = self.access.space != Space::Physical && !self.call.args[0].varying;
        is_common.then(|| self.of_lane(machine, 0)).flatten().map(|(memory, _)| memory)
    }

    #[cold]
    fn report_exposed(&self, machine: &mut Machine, lanes: LaneMask) {
        for_each_lane(lanes, |lane| {
            let root = self.root(machine, lane);
            machine.report_exposed(self.call, lane, |machine| match self.access.space {
                Space::Physical => Destination::Address(root.wrapping_add(self.access.offset.into())),
                _ => Destination::Descriptor(machine.binding(root as u32)),
            });
        });
    }
}

/// # Safety
/// The call is the running one, and a [`Load`](crate::ir::ShadowOp::Load).
pub unsafe fn load<'a>(machine: &mut Machine<'a>, state: &mut ShadowState<'a>, call: &Operation, access: MemoryAccess) {
    // SAFETY: by the contract.
    let places = unsafe { Places::new(machine, call, access, AccessKind::Read) };
    // SAFETY: as above.
    let mut results = unsafe { Tags::all_defined(machine, call) };
    let lanes = machine.loading_lanes(call);
    let bytes = usize::from(access.bytes);
    let Some(memory) = places.common(machine) else {
        return for_each_lane(lanes, |lane| {
            if let Some((memory, offset)) = places.of_lane(machine, lane)
                && let Some(shadow) = state.of(machine, memory)
            {
                results.set(lane, shadow.get(offset, bytes));
            }
        });
    };
    let Some(shadow) = state.of(machine, memory) else { return };
    let hull = Hull::new(&machine.batch_of(lanes), places.offsets, access).bytes;
    if hull.len() > LONGEST_HULL || !shadow.are_words_defined(hull) {
        let offset = |lane| places.offsets.get(lane).wrapping_add(access.offset) as usize;
        for_each_lane(lanes, |lane| results.set(lane, shadow.get(offset(lane), bytes)));
    }
}

/// # Safety
/// The call is the running one, and a [`Store`](crate::ir::ShadowOp::Store) or its like. Some lane is no helper.
pub unsafe fn store<'a>(
    machine: &mut Machine<'a>,
    state: &mut ShadowState<'a>,
    call: &Operation,
    access: MemoryAccess,
    can_define: bool,
) {
    // SAFETY: by the contract.
    let places = unsafe { Places::new(machine, call, access, AccessKind::Write) };
    // SAFETY: as above.
    let tags = unsafe { WordOperand::new(machine, call.args[2]) };
    let batch = machine.batch_of(machine.effective());
    let is_defined = tags.is_zero(&batch);
    if is_defined && !can_define {
        return;
    }
    if is_defined && let Some(memory) = places.common(machine) {
        let Some(shadow) = state.of(machine, memory) else { return };
        let hull = Hull::new(&batch, places.offsets, access);
        if hull.bytes.len() <= LONGEST_HULL && shadow.are_words_defined(hull.bytes.clone()) {
            return;
        }
        if hull.is_dense {
            return shadow.fill(hull.bytes, Tag::DEFINED);
        }
    }
    let bytes = usize::from(access.bytes);
    let mut exposing = [0; 4];
    for_each_lane(batch.mask, |lane| {
        let given = Tag(tags.get(lane));
        let tag = given.in_bytes(given.undefined_bytes() & ((1 << bytes) - 1));
        if (can_define || !tag.is_defined())
            && let Some((memory, offset)) = places.of_lane(machine, lane)
            && let Some(shadow) = state.of(machine, memory)
        {
            shadow.set(offset, bytes, tag);
            exposing[lane / 64] |= u64::from(!tag.is_defined() && shadow.is_mappable()) << (lane % 64);
        }
    });
    if exposing != [0; 4] {
        places.report_exposed(machine, exposing);
    }
}
