//! Atomics, in the order of the lanes.

use super::locator::Locator;
use super::machine::{first_lane, for_each_lane, is_empty};
use super::memory::{read_bytes, write_bytes};
use super::{Machine, Step};
use crate::Access;
use crate::ir::{Alu, Atomic, Op};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU32, AtomicU64};

macro_rules! atomic_function {
    ($name:ident, $cell:ty, $word:ty) => {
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
                Atomic::Update(alu) => {
                    let changed = |old: $word| {
                        Some(alu.evaluate([old.into(), value.into(), 0]) as $word).filter(|&new| new != old)
                    };
                    cell.fetch_update(SeqCst, SeqCst, changed).unwrap_or_else(|old| old)
                }
            }
        }
    };
}

atomic_function!(update_word, AtomicU32, u32);
atomic_function!(update_wide, AtomicU64, u64);

pub unsafe fn atomic(machine: &mut Machine, step: &Step) {
    let (call, lanes) = (machine.call(step), machine.effective());
    let (Op::Atomic(memory, atomic), &[root, offset, value, comparator]) = (call.op, &call.args[..]) else { return };
    let result = call.results[0];
    // SAFETY: the locations are the call's, and `locate` checks the bytes and their alignment.
    unsafe {
        let mut locator = Locator::new(machine, call, Access::Atomic);
        let (values, comparators) = (machine.numbers(value), machine.numbers(comparator));
        // Helpers get zero.
        for_each_lane(machine.helpers, |lane| machine.write(result, lane, 0));

        // A counter that all lanes add to is locked once.
        if atomic == Atomic::Update(Alu::IAdd)
            && !(root.varying || offset.varying || is_empty(lanes))
            && let Some((place, false)) = locator.locate(machine, first_lane(lanes))
        {
            let mut sum = 0u32;
            for_each_lane(lanes, |lane| sum = sum.wrapping_add(values.get(lane) as u32));
            let mut running = AtomicU32::from_ptr(place.cast()).fetch_add(sum, SeqCst);
            return for_each_lane(lanes, |lane| {
                machine.write(result, lane, running.into());
                running = running.wrapping_add(values.get(lane) as u32);
            });
        }

        for_each_lane(lanes, |lane| {
            let (value, comparator) = (values.get(lane), comparators.get(lane));
            let old = match locator.locate(machine, lane) {
                None => 0,
                // Only this thread sees workgroup memory.
                Some((place, true)) => {
                    let old = read_bytes(place, memory.bytes);
                    let new = match atomic {
                        Atomic::Update(Alu::IAdd) => old + value,
                        Atomic::Update(alu) => alu.evaluate([old, value, 0]),
                        Atomic::Exchange => value,
                        Atomic::CompareExchange if old == comparator => value,
                        _ => old,
                    };
                    write_bytes(place, memory.bytes, new);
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
