//! Finds the cells that the lanes of a probed instruction are about to access.
//!
//! A lane that is out of bounds accesses none. The instruction itself reports that.

use crate::RacePlace;
use crate::exec::machine::{Bits, Numbers};
use crate::exec::{Machine, Operation};
use crate::ir::{MemoryAccess, Operand, Space};
use crate::texture::Texture;
use mofette_format::{Memory, VECTOR};

/// The bytes of four scalars of 64 bits.
pub type StoredBytes = [u8; 32];

/// What one lane accesses.
#[derive(Clone, Copy)]
pub struct Spot<'a> {
    pub memory: Memory<'a>,
    pub first_cell: u64,
    pub cells: usize,
}

/// The operands of a probe.
pub trait Probed<'a> {
    fn spot(&self, machine: &mut Machine<'a>, lane: usize) -> Option<Spot<'a>>;
    /// What a lane of a plain write puts there.
    fn stored(&self, machine: &mut Machine<'a>, lane: usize) -> StoredBytes;
    /// Names the byte at an offset within a lane's spot.
    fn place(&self, machine: &Machine<'a>, lane: usize, within: u32) -> RacePlace;
}

/// Adjacent scalars in a buffer or in workgroup memory.
pub struct ProbedScalars<'c> {
    call: &'c Operation,
    pub first: MemoryAccess,
    /// Those of all the scalars.
    pub bytes: u8,
    /// A cell has `1 << grain_bits` bytes.
    pub grain_bits: u32,
    /// The host address of cell 0.
    origin: usize,
    roots: Numbers,
    offsets: Numbers,
}

/// A texel of an image or of a texel buffer.
pub struct ProbedTexel([Option<Numbers>; Operand::COUNT]);

/// Texels have cells of their own, above those of bytes, for each size of texel.
const TEXEL_SIZE_SHIFT: u32 = 57;

impl<'c> ProbedScalars<'c> {
    /// # Safety
    /// The call is the running one, and the result is used only during its step.
    #[inline(always)]
    pub unsafe fn new(machine: &Machine, call: &'c Operation, first: MemoryAccess, scalars: u8) -> Self {
        let plan = &machine.code.races;
        let is_shared = first.space == Space::Workgroup;
        // SAFETY: by the contract.
        let [roots, offsets] = [call.args[0], call.args[1]].map(|location| unsafe { machine.numbers(location) });
        Self {
            call,
            first,
            bytes: first.bytes * scalars,
            grain_bits: if is_shared { plan.workgroup_grain } else { plan.buffer_grain }.trailing_zeros(),
            origin: if is_shared { machine.shared.as_ptr().addr() } else { 0 },
            roots,
            offsets,
        }
    }

    #[inline(always)]
    pub fn cell_at(&self, memory: Memory) -> u64 {
        (memory.as_ptr().addr().wrapping_sub(self.origin) >> self.grain_bits) as u64
    }

    #[inline(always)]
    fn offset(&self, lane: usize) -> u32 {
        self.first.offset.wrapping_add(self.offsets.get(lane) as u32)
    }

    /// So many bytes from the first that a lane accesses, if they are all inside.
    #[inline(always)]
    pub fn memory<'a>(&self, machine: &mut Machine<'a>, lane: usize, bytes: usize) -> Option<Memory<'a>> {
        if self.first.space == Space::Physical {
            let address = self.roots.get(lane).wrapping_add(self.offset(lane).into());
            let (start, buffer) = machine.buffer_at(address, self.bytes)?;
            return buffer.slice(address.wrapping_sub(start) as usize, bytes);
        }
        let found = machine.resolve(self.roots.get(lane) as u32);
        machine.for_vector(found.memory, found.is_shared, lane / VECTOR).slice(self.offset(lane) as usize, bytes)
    }

    /// Whether each lane of a vector accesses the bytes right after those of the one before.
    #[inline(always)]
    pub fn is_dense(&self, machine: &Machine, vector: usize) -> bool {
        let [root, offset] = [self.call.args[0], self.call.args[1]];
        if self.first.space == Space::Physical {
            let lanes = vector * VECTOR..(vector + 1) * VECTOR;
            let first = self.roots.get(lanes.start);
            return (0..).zip(lanes).all(|(n, lane)| self.roots.get(lane).wrapping_sub(first) == n * self.bytes as u64);
        }
        if root.varying || !offset.varying {
            return false;
        }
        // SAFETY: the offset is a register of words.
        let offsets = unsafe { &*machine.at::<[u32; VECTOR]>(offset.offset).add(vector % VECTOR) };
        let strays = |lane: usize| offsets[lane].wrapping_sub(offsets[0]) ^ (lane as u32 * u32::from(self.bytes));
        (0..VECTOR).fold(0, |any, lane| any | strays(lane)) == 0
    }

    /// Whether two lanes of one vector access the same bytes.
    #[inline(always)]
    pub fn coincide(&self, lane: usize, other: usize) -> bool {
        self.offsets.get(lane) == self.offsets.get(other) && self.roots.get(lane) == self.roots.get(other)
    }
}

impl<'a> Probed<'a> for ProbedScalars<'_> {
    #[inline(always)]
    fn spot(&self, machine: &mut Machine<'a>, lane: usize) -> Option<Spot<'a>> {
        let memory = self.memory(machine, lane, self.bytes.into())?;
        Some(Spot { memory, first_cell: self.cell_at(memory), cells: usize::from(self.bytes) >> self.grain_bits })
    }

    fn stored(&self, machine: &mut Machine<'a>, lane: usize) -> StoredBytes {
        let mut stored = StoredBytes::default();
        for (scalar, &value) in stored.chunks_exact_mut(self.first.bytes.into()).zip(&self.call.args[2..]) {
            // SAFETY: the location is the call's, and stored values are numbers.
            let bits = unsafe { machine.read(value, lane) };
            scalar.copy_from_slice(&bits.to_le_bytes()[..scalar.len()]);
        }
        stored
    }

    fn place(&self, machine: &Machine<'a>, lane: usize, within: u32) -> RacePlace {
        let root = self.roots.get(lane);
        let offset = self.offset(lane).wrapping_add(within);
        match self.first.space {
            Space::Physical => RacePlace::Address(root.wrapping_add(offset.into())),
            Space::Workgroup => RacePlace::Workgroup { variable: machine.binding(root as u32).name, offset },
            Space::ReadOnly | Space::Storage => RacePlace::Buffer { binding: machine.binding(root as u32), offset },
        }
    }
}

impl ProbedTexel {
    /// # Safety
    /// The call is the running one, and the result is used only during its step.
    pub unsafe fn new(machine: &Machine, call: &Operation, operands: u32) -> Self {
        let mut numbers = [None; Operand::COUNT];
        for (place, &location) in Bits(operands.into()).zip(&call.args) {
            // SAFETY: by the contract.
            numbers[place] = Some(unsafe { machine.numbers(location) });
        }
        Self(numbers)
    }

    #[inline(always)]
    fn words<const N: usize>(&self, first: Operand, lane: usize) -> [u32; N] {
        std::array::from_fn(|index| self.0[first as usize + index].map_or(0, |numbers| numbers.get(lane) as u32))
    }

    #[inline(always)]
    pub fn texture<'a>(&self, machine: &mut Machine<'a>, lane: usize) -> Option<&'a Texture> {
        let [handle] = self.words(Operand::Texture, lane);
        machine.resolve(handle).texture
    }
}

impl<'a> Probed<'a> for ProbedTexel {
    #[inline(always)]
    fn spot(&self, machine: &mut Machine<'a>, lane: usize) -> Option<Spot<'a>> {
        let texture = self.texture(machine, lane)?;
        let [level] = self.words(Operand::Lod, lane);
        let [sample] = self.words(Operand::Sample, lane);
        let memory = texture.texel(self.words(Operand::Coordinates, lane), level, sample)?;
        let address = memory.as_ptr().addr();
        let grain = usize::from(machine.code.races.buffer_grain);
        // A texel buffer may also be bound as a storage buffer.
        Some(match texture.is_buffer && memory.len().is_multiple_of(grain) {
            true => Spot { memory, first_cell: (address / grain) as u64, cells: memory.len() / grain },
            false => {
                let first_cell = (memory.len() as u64) << TEXEL_SIZE_SHIFT | (address / memory.len()) as u64;
                Spot { memory, first_cell, cells: 1 }
            }
        })
    }

    fn stored(&self, machine: &mut Machine<'a>, lane: usize) -> StoredBytes {
        let mut stored = StoredBytes::default();
        if let Some(format) = self.texture(machine, lane).and_then(Texture::format) {
            let raw = format.encode(self.words(Operand::Data, lane));
            stored[..raw.len()].copy_from_slice(&raw);
        }
        stored
    }

    fn place(&self, machine: &Machine<'a>, lane: usize, _: u32) -> RacePlace {
        let [handle] = self.words(Operand::Texture, lane);
        RacePlace::Texel { binding: machine.binding(handle), coordinates: self.words(Operand::Coordinates, lane) }
    }
}
