//! The state of one batch.
//!
//! A frame serves any code, one at a time: `prepare` sizes it for some code, and every unchecked access of a
//! kernel relies on that.

use super::{Code, Location, REGISTER_BYTES};
use crate::{LaneMask, Register, ScratchRefused};

/// No block waits.
pub(super) const NOWHERE: u32 = u32::MAX;

#[derive(Default)]
pub struct Frame {
    storage: Vec<Register>,
    /// The index in `storage` of the base.
    base: usize,
    pub(super) queue: Queue,
    /// The lanes that it was started with.
    pub(super) started: LaneMask,
    /// How often a machine has run it.
    pub(super) runs: u32,
}

/// The lanes that wait at each block.
#[derive(Default)]
pub(super) struct Queue {
    lanes: Vec<LaneMask>,
    /// A bit for each block at which any do.
    occupied: Vec<u64>,
    /// The earliest such block.
    pub first: u32,
}

impl Frame {
    /// Makes room for the code and sets its constants. Registers keep whatever they held.
    ///
    /// After a failure the frame is prepared for no code.
    pub fn prepare(&mut self, code: &Code) -> Result<(), ScratchRefused> {
        self.base = code.small_bytes.div_ceil(REGISTER_BYTES) as usize;
        let registers = self.base + code.registers as usize;
        if self.storage.len() < registers {
            self.grow(registers)?;
        }
        let base = self.base();
        for &(offset, bits) in &code.constants {
            // SAFETY: constants lie within `small_bytes` below the base, and are aligned.
            unsafe { base.offset(offset as isize).cast::<u64>().write(bits) };
        }
        if self.queue.lanes.len() < code.plain.blocks.len() {
            self.queue.lanes.resize(code.plain.blocks.len(), [0; 4]);
        }
        self.queue.occupied.resize(code.plain.blocks.len().div_ceil(64), 0);
        self.queue.clear();
        Ok(())
    }

    #[cold]
    fn grow(&mut self, registers: usize) -> Result<(), ScratchRefused> {
        let refusal = ScratchRefused(registers * size_of::<Register>());
        self.storage.try_reserve_exact(registers - self.storage.len()).map_err(|_| refusal)?;
        self.storage.resize(registers, Register::ZERO);
        Ok(())
    }

    /// Makes room for just so many registers. The frame is then prepared for no code.
    pub fn shrink_to(&mut self, registers: usize) {
        *self = Self { storage: vec![Register::ZERO; registers], ..Self::default() };
    }

    pub(super) fn base(&mut self) -> *mut u8 {
        self.storage.as_mut_ptr().wrapping_add(self.base).cast()
    }

    pub fn registers_mut(&mut self) -> &mut [Register] {
        &mut self.storage[self.base..]
    }

    /// The frame must have been prepared.
    pub(super) fn set_parameters(&mut self, first: u32, values: [u32; 3]) {
        assert!(self.base > 0);
        for (index, value) in (first..).zip(values) {
            // SAFETY: the parameters lie in the register below the base.
            unsafe { self.base().offset(Location::parameter(index).offset as isize).cast::<u64>().write(value.into()) };
        }
    }

    /// Makes the lanes wait at the start of the code.
    #[inline]
    pub fn start(&mut self, lanes: LaneMask) {
        self.started = lanes;
        if lanes != [0; 4] {
            self.queue.add(0, lanes);
        }
    }
}

impl Queue {
    pub fn clear(&mut self) {
        self.occupied.fill(0);
        self.first = NOWHERE;
    }

    #[inline]
    pub fn add(&mut self, block: u32, lanes: LaneMask) {
        let word = &mut self.occupied[block as usize / 64];
        let bit = 1 << (block % 64);
        let waiting = &mut self.lanes[block as usize];
        *waiting = if *word & bit == 0 { lanes } else { std::array::from_fn(|index| waiting[index] | lanes[index]) };
        *word |= bit;
        self.first = self.first.min(block);
    }

    /// The lanes that wait at the earliest block.
    pub fn first_lanes(&self) -> LaneMask {
        self.lanes.get(self.first as usize).copied().unwrap_or_default()
    }

    /// Takes the earliest block and its lanes.
    #[inline]
    pub fn pop(&mut self) -> Option<(u32, LaneMask)> {
        let block = self.first;
        let lanes = *self.lanes.get(self.first as usize)?;
        let start = block as usize / 64;
        self.occupied[start] &= !(1 << (block % 64));
        let next = self.occupied[start..].iter().position(|&word| word != 0).map(|index| start + index);
        self.first = next.map_or(NOWHERE, |index| index as u32 * 64 + self.occupied[index].trailing_zeros());
        Some((block, lanes))
    }
}
