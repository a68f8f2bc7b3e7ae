//! Gathers the bytes of a [`Footprint`](crate::Footprint).
//!
//! A watched version of the code has one more step before each load, store and atomic that can reach a resource. The
//! other versions have none, so they pay nothing. Image instructions look after themselves.

use super::machine::{first_lane, for_each_lane, is_empty};
use super::wide::{self, Wide};
use super::{Code, Location, Machine, Operation, Step, Version};
use crate::footprint::{Track, for_each_run};
use crate::ir::{Atomic, ELEMENT_BITS, LAST_ELEMENT, Op, RegionKind, Space};
use crate::{AccessKind, LANES, LaneMask, Route};
use mofette_parallel::fearless_simd::Simd;
use std::ops::Range;

/// Offsets wrap around here.
const OFFSETS: u64 = 1 << u32::BITS;

impl Code {
    /// The same version, with the steps that gather.
    pub(super) fn watched(&self, version: &Version) -> &Version {
        self.tiers.watched[usize::from(!std::ptr::eq(version, &self.plain))].get_or_init(|| {
            let note = wide::kernel::<Note>(self.simd);
            let mut watched = Version::default();
            for block in &version.blocks {
                for step in &version.steps[block.steps.start as usize..block.steps.end as usize] {
                    watched.steps.extend(step.reaches_resource.then_some(Step { run: note, ..*step }));
                    watched.steps.push(*step);
                }
                watched.end_block(block.exit);
            }
            watched
        })
    }
}

impl Machine<'_> {
    /// Where accesses through a handle are noted. `None` if nothing is watched or the handle is no descriptor's.
    #[inline]
    pub(super) fn track(&mut self, handle: u32, access: AccessKind) -> Option<&mut Track> {
        let footprint = self.findings.footprint.as_deref_mut()?;
        let region = self.code.regions.get((handle >> ELEMENT_BITS) as usize)?;
        let RegionKind::Descriptor { set, binding, .. } = region.kind else { return None };
        Some(footprint.track(Route::Descriptor { set, binding, element: handle & LAST_ELEMENT }, access))
    }
}

/// What the lanes of one step have in common.
#[derive(Clone, Copy)]
struct Noted {
    access: AccessKind,
    /// With those of the calls that were joined to it.
    bytes: u32,
    /// Added to each lane's offset.
    addend: u32,
    roots: Location,
    offsets: Location,
}

/// The step is that of the access itself.
struct Note;

impl Wide for Note {
    #[inline(always)]
    unsafe fn run<S: Simd, const FMA: bool>(simd: S, machine: &mut Machine, step: &Step) {
        let call = machine.call(step);
        let lanes = machine.effective();
        if is_empty(lanes) {
            return;
        }
        // SAFETY: the call is the load, store or atomic that runs next.
        unsafe {
            let noted = Noted::new(machine, call);
            match call.memory_access().space {
                Space::Physical => noted.by_address(simd, machine, lanes),
                _ if noted.roots.varying => noted.by_each_handle(machine, lanes),
                _ => noted.by_one_handle(simd, machine, lanes),
            }
        }
    }
}

/// # Safety
/// For every function, the call is a load, store or atomic of the running code, and its operands are in place.
impl Noted {
    #[inline(always)]
    unsafe fn new(machine: &Machine, call: &Operation) -> Self {
        let (access, term) = match call.op {
            Op::Load(_) => (AccessKind::Read, call.args.get(2)),
            Op::Store(_) => (AccessKind::Write, call.args.get(3)),
            Op::Atomic(_, Atomic::Load) => (AccessKind::Read, None),
            _ => (AccessKind::Atomic, None),
        };
        let memory = call.memory_access();
        // SAFETY: the term is uniform.
        let term = term.map_or(0, |term| unsafe { machine.uniform(term.offset) });
        Self {
            access,
            bytes: u32::from(memory.bytes) * u32::from(call.joined),
            addend: memory.offset.wrapping_add(term as u32),
            roots: call.args[0],
            offsets: call.args[1],
        }
    }

    #[inline(always)]
    unsafe fn by_one_handle<S: Simd>(self, simd: S, machine: &mut Machine, lanes: LaneMask) {
        // SAFETY: the handle is uniform.
        let handle = unsafe { machine.uniform(self.roots.offset) } as u32;
        let size = self.usable_bytes(machine, handle);
        let offsets = machine.at::<u32>(self.offsets.offset);
        let Some(track) = machine.track(handle, self.access) else { return };
        if self.offsets.varying {
            // SAFETY: the offsets are a register of words.
            let offsets = unsafe { &*offsets.cast() };
            for_each_run(simd, offsets, lanes, self.bytes, |offset, bytes| self.add(track, size, offset, bytes));
        } else {
            // SAFETY: a uniform word is the low half of its place.
            self.add(track, size, unsafe { *offsets }, self.bytes);
        }
    }

    #[inline(never)]
    unsafe fn by_each_handle(self, machine: &mut Machine, lanes: LaneMask) {
        // SAFETY: the locations are the call's.
        let [handles, offsets] = [self.roots, self.offsets].map(|location| unsafe { machine.numbers(location) });
        for_each_lane(lanes, |lane| {
            let handle = handles.get(lane) as u32;
            let size = self.usable_bytes(machine, handle);
            if let Some(track) = machine.track(handle, self.access) {
                self.add(track, size, offsets.get(lane) as u32, self.bytes);
            }
        });
    }

    #[inline(always)]
    unsafe fn by_address<S: Simd>(self, simd: S, machine: &mut Machine, lanes: LaneMask) {
        // SAFETY: the locations are the call's.
        let [roots, offsets] = unsafe { [machine.numbers(self.roots), machine.numbers(self.offsets)] };
        let address = |lane| roots.get(lane).wrapping_add(self.addend.wrapping_add(offsets.get(lane) as u32).into());
        let first = address(first_lane(lanes));
        if !self.roots.varying && !self.offsets.varying {
            return self.add_addresses(machine, first, self.bytes);
        }
        let mut low_halves = [0; LANES];
        let mut differences = 0;
        for_each_lane(lanes, |lane| {
            low_halves[lane % LANES] = address(lane) as u32;
            differences |= address(lane) ^ first;
        });
        if differences >= OFFSETS {
            return for_each_lane(lanes, |lane| self.add_addresses(machine, address(lane), self.bytes));
        }
        let high_half = first & !(OFFSETS - 1);
        for_each_run(simd, &low_halves, lanes, self.bytes, |low, bytes| {
            self.add_addresses(machine, high_half | u64::from(low), bytes);
        });
    }

    #[inline(always)]
    fn usable_bytes(self, machine: &mut Machine, handle: u32) -> u64 {
        let found = machine.resolve(handle);
        if self.access == AccessKind::Read { found.memory.len() as u64 } else { found.writable_memory().len() as u64 }
    }

    /// Adds what lies inside the `size` bytes of a descriptor.
    #[inline(always)]
    fn add(self, track: &mut Track, size: u64, offset: u32, bytes: u32) {
        let start = u64::from(offset.wrapping_add(self.addend));
        let end = start + u64::from(bytes);
        track.bytes.add(start..end.min(size));
        if end > OFFSETS {
            track.bytes.add(0..(end - OFFSETS).min(size));
        }
    }

    /// Adds what lies inside buffers.
    #[inline]
    fn add_addresses(self, machine: &mut Machine, first: u64, bytes: u32) {
        let Range { mut start, end } = first..first.saturating_add(bytes.into());
        while start < end {
            let Some((base, memory)) = machine.buffer_at(start, 1) else {
                start = start.saturating_add(self.bytes.into());
                continue;
            };
            let stop = end.min(base + memory.len() as u64).max(start + 1);
            if let Some(footprint) = &mut machine.findings.footprint {
                footprint.track(Route::Address, self.access).bytes.add(start..stop);
            }
            start = stop;
        }
    }
}
