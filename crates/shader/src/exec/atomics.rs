//! Atomics, in the order of the lanes.

use super::locator::Locator;
use super::machine::{Bits, Numbers, first_lane, for_each_lane, is_empty, live_vectors, only, vector_of};
use super::memory::{read_bytes, write_bytes};
use super::{Location, Machine, Operation, Step};
use crate::ir::alu::{self, rows};
use crate::ir::{Alu, Atomic, Op};
use crate::{AccessKind, LANES, LaneMask};
use mofette_format::{Memory, VECTOR};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU32, AtomicU64};

macro_rules! atomic_function {
    ($name:ident, $change:ident, $cell:ty, $word:ty) => {
        /// Returns the old value. A word that stays the same is not written.
        #[inline(always)]
        fn $change(cell: &$cell, new: impl Fn($word) -> $word) -> $word {
            cell.fetch_update(SeqCst, SeqCst, |old| Some(new(old)).filter(|&new| new != old)).unwrap_or_else(|old| old)
        }

        /// Returns the old value.
        #[inline]
        pub(super) fn $name(cell: &$cell, atomic: Atomic, value: $word, comparator: $word) -> $word {
            match atomic {
                Atomic::Load => cell.load(SeqCst),
                Atomic::Exchange => cell.swap(value, SeqCst),
                Atomic::CompareExchange => {
                    cell.compare_exchange(comparator, value, SeqCst, SeqCst).unwrap_or_else(|old| old)
                }
                Atomic::Update(Alu::IAdd | Alu::IAdd64) => cell.fetch_add(value, SeqCst),
                Atomic::Update(alu) => $change(cell, |old| alu.evaluate([old.into(), value.into(), 0]) as $word),
            }
        }
    };
}

atomic_function!(update_word, change, AtomicU32, u32);
atomic_function!(update_wide, change_wide, AtomicU64, u64);

/// What memory becomes, given what it was, the value and the comparator.
#[inline(always)]
fn updated(atomic: Atomic, [old, value, comparator]: [u64; 3]) -> u64 {
    match atomic {
        Atomic::Update(alu) => alu.evaluate([old, value, 0]),
        Atomic::Exchange => value,
        Atomic::CompareExchange if old == comparator => value,
        _ => old,
    }
}

pub unsafe fn atomic(machine: &mut Machine, step: &Step) {
    let call = machine.call(step);
    let mut lanes = machine.effective();
    let Op::Atomic(memory, atomic) = call.op else { return };
    let [root, _, value, comparator] = call.args[..] else { return };
    let result = call.results[0];
    // SAFETY: the locations are the call's, and `locate` checks the bytes and their alignment.
    unsafe {
        // Helpers get zero.
        for_each_lane(machine.helpers, |lane| machine.write(result, lane, 0));
        if memory.bytes == 4 && !root.varying && result == Location::words(result.offset) && !is_empty(lanes) {
            lanes = WordAtomic::new(machine, call, atomic, lanes).map_or(lanes, |words| words.update(lanes));
        }
        let mut locator = Locator::new(machine, call, AccessKind::Atomic);
        let values = machine.numbers(value);
        let comparators = machine.numbers(comparator);
        for_each_lane(lanes, |lane| {
            let value = values.get(lane);
            let comparator = comparators.get(lane);
            let old = match locator.locate(machine, lane) {
                None => 0,
                // Only this thread sees workgroup memory.
                Some((place, true)) => {
                    let old = read_bytes(place, memory.bytes);
                    write_bytes(place, memory.bytes, updated(atomic, [old, value, comparator]));
                    old
                }
                Some((place, _)) if memory.bytes == 8 => {
                    update_wide(AtomicU64::from_ptr(place.cast()), atomic, value, comparator)
                }
                Some((place, _)) => {
                    update_word(AtomicU32::from_ptr(place.cast()), atomic, value as u32, comparator as u32).into()
                }
            };
            machine.write(result, lane, old);
        });
    }
}

/// An atomic of 32 bits whose lanes all name the same buffer or variable.
struct WordAtomic<'m, 'a> {
    machine: &'m Machine<'a>,
    atomic: Atomic,
    memory: Memory<'a>,
    is_shared: bool,
    /// Whether all lanes name the same word, too.
    is_one_word: bool,
    addend: u32,
    offsets: Numbers,
    values: Numbers,
    comparators: Numbers,
    results: *mut u32,
}

impl<'m, 'a> WordAtomic<'m, 'a> {
    /// `None` if the first lane fails.
    ///
    /// # Safety
    /// The call is the running one, its first operand is uniform and its result a register of words.
    unsafe fn new(machine: &'m mut Machine<'a>, call: &Operation, atomic: Atomic, lanes: LaneMask) -> Option<Self> {
        // SAFETY: by the contract.
        unsafe {
            let mut locator = Locator::new(machine, call, AccessKind::Atomic);
            locator.locate(machine, first_lane(lanes))?;
            let (memory, is_shared, addend) = locator.last_memory()?;
            Some(Self {
                machine,
                atomic,
                memory,
                is_shared,
                is_one_word: !call.args[1].varying,
                addend,
                offsets: machine.numbers(call.args[1]),
                values: machine.numbers(call.args[2]),
                comparators: machine.numbers(call.args[3]),
                results: machine.at(call.results[0].offset),
            })
        }
    }

    /// Gives the lanes whose word is out of bounds or misaligned.
    fn update(&self, lanes: LaneMask) -> LaneMask {
        macro_rules! inlining {
            ($($row:ident)*) => {
                match self.atomic {
                    $(Atomic::Update(Alu::$row) => self.update_with(lanes, |args| alu::evaluate::<rows::$row>(args)),)*
                    atomic => self.update_with(lanes, |args| updated(atomic, args)),
                }
            };
        }
        inlining!(IAdd UMin UMax SMin SMax And Or)
    }

    #[inline(always)]
    fn update_with(&self, lanes: LaneMask, operation: impl Fn([u64; 3]) -> u64) -> LaneMask {
        let &Self { values, comparators, results, .. } = self;
        let next = move |old: u32, lane| operation([old.into(), values.get(lane), comparators.get(lane)]) as u32;
        // SAFETY: the result is a register.
        let give = move |lane: usize, old: u32| unsafe { *results.add(lane % LANES) = old };
        // SAFETY: `each_word` gives words that are in bounds and aligned. Only this thread sees workgroup memory.
        unsafe {
            if self.is_shared {
                return self.each_word(lanes, |lane, word| {
                    let old = *word;
                    *word = next(old, lane);
                    give(lane, old);
                });
            }
            let is_sum = self.atomic == Atomic::Update(Alu::IAdd);
            if !self.is_one_word {
                return self.each_word(lanes, |lane, word| {
                    let cell = AtomicU32::from_ptr(word);
                    give(
                        lane,
                        if is_sum { cell.fetch_add(next(0, lane), SeqCst) } else { change(cell, |it| next(it, lane)) },
                    );
                });
            }
            // The lanes take their turns on a copy, and the word is locked once.
            let take_turns = |mut word: u32| {
                for_each_lane(lanes, |lane| {
                    give(lane, word);
                    word = next(word, lane);
                });
                word
            };
            let failed = self.each_word(only(first_lane(lanes)), |_, word| {
                let cell = AtomicU32::from_ptr(word);
                _ = if is_sum { take_turns(cell.fetch_add(take_turns(0), SeqCst)) } else { change(cell, take_turns) };
            });
            if is_empty(failed) { failed } else { lanes }
        }
    }

    /// Gives the lanes that it left out.
    #[inline(always)]
    fn each_word(&self, lanes: LaneMask, mut visit: impl FnMut(usize, *mut u32)) -> LaneMask {
        let &Self { offsets, addend, .. } = self;
        let mut failed = [0; 4];
        for vector in Bits(live_vectors(lanes).into()) {
            let memory = self.machine.for_vector(self.memory, self.is_shared, vector);
            for lane in Bits(vector_of(&lanes, vector).into()).map(|lane| vector * VECTOR + lane) {
                let word = memory.slice(addend.wrapping_add(offsets.get(lane) as u32) as usize, 4);
                match word.map(|word| word.as_ptr().cast::<u32>()).filter(|word| word.is_aligned()) {
                    Some(word) => visit(lane, word),
                    None => failed[lane / 64 % 4] |= 1 << (lane % 64),
                }
            }
        }
        failed
    }
}
