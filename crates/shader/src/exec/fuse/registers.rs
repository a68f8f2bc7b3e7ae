//! Uses the CPU's registers as a cache of places in the frame.
//!
//! A value's place is its own for as long as it lives, so it can be evicted to there at any time.

use super::assembler::{Assembler, Isa};
use super::instructions::{self, SCRATCH};
use super::places::operands;
use super::wide;
use crate::exec::{Arithmetic, Location, Step};
use crate::ir::{Alu, Ty};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::ops::Range;

/// Mask registers follow the vector registers in the cache. `k0` cannot select, and `k7` is scratch.
const MASKS: Range<usize> = 33..39;

const NEVER: usize = usize::MAX;

#[derive(Clone, Copy)]
struct Cached {
    location: Location,
    /// The frame does not have the value yet.
    dirty: bool,
    next_use: usize,
}

/// A step, and what the steps after it need.
struct Planned<'a> {
    step: &'a Step,
    arithmetic: Arithmetic,
    /// The result has to reach the frame, as no later step replaces it or is its last use.
    outlives: bool,
    /// The number of the next step that reads each operand, and the result.
    next_uses: [usize; 4],
}

pub struct Fuser<'a> {
    assembler: &'a mut Assembler,
    constants: &'a FxHashMap<i32, u64>,
    cache: [Option<Cached>; MASKS.end],
}

impl<'a> Fuser<'a> {
    pub fn new(assembler: &'a mut Assembler, constants: &'a FxHashMap<i32, u64>) -> Self {
        Self { assembler, constants, cache: [None; MASKS.end] }
    }

    pub fn run(&mut self, steps: &[Step]) {
        let mut ended = FxHashSet::default();
        let mut uses = FxHashMap::default();
        let backward = steps.iter().enumerate().rev().filter_map(|(number, step)| {
            let arithmetic = step.arithmetic?;
            let outlives = ended.insert(step.to);
            ended.extend((0..3).filter(|index| arithmetic.last_uses >> index & 1 != 0).map(|index| step.args[index]));
            let of_result = uses.remove(&step.to).unwrap_or(NEVER);
            let [a, b, c] = step.args.map(|arg| uses.get(&arg).copied().unwrap_or(NEVER));
            uses.extend(operands(step, arithmetic).map(|(_, location)| (location.offset, number)));
            Some(Planned { step, arithmetic, outlives, next_uses: [a, b, c, of_result] })
        });
        backward.collect::<Vec<_>>().into_iter().rev().for_each(|planned| self.step(planned));
    }

    fn step(&mut self, Planned { step, arithmetic, outlives, next_uses }: Planned) {
        let Arithmetic { alu, last_uses, .. } = arithmetic;
        let is_shift = matches!(alu, Alu::Shl | Alu::UShr | Alu::SShr) || wide::is_shift(alu);
        let count = self.constants.get(&step.args[1]).filter(|_| is_shift).map(|&count| count as u8);
        let operands = || operands(step, arithmetic).take(if count.is_some() { 1 } else { 3 });
        let mut sources = [0; 3];
        let mut ending = [false; 3];
        for (index, location) in operands() {
            sources[index] = self.fetch(location);
            let is_last = location.varying && last_uses >> index & 1 != 0 || location.offset == step.to;
            let is_in_frame = self.cache[sources[index]].is_some_and(|cached| !cached.dirty);
            ending[index] = is_last || is_in_frame && next_uses[index] == NEVER;
        }

        // The result takes the register of an operand that ends here, the addend's for preference.
        let location = Location { offset: step.to, ty: alu.result(), varying: true };
        self.find(location.offset).into_iter().for_each(|stale| self.cache[stale] = None);
        let ended = (0..3).rev().filter(|&index| ending[index]).map(|index| sources[index]);
        ended.clone().for_each(|register| self.cache[register] = None);
        let reused = ended.into_iter().find(|register| self.file(location.ty).contains(register));
        let to = reused.unwrap_or_else(|| self.free_register(location.ty));

        let numbers = sources.map(number);
        match count {
            Some(count) if wide::is_shift(alu) => wide::shift(self.assembler, alu, number(to), numbers[0], count),
            None if wide::exists(alu) => wide::operation(self.assembler, alu, number(to), numbers),
            Some(count) => instructions::shift(self.assembler, alu, number(to), numbers[0], count),
            None => instructions::operation(self.assembler, alu, number(to), numbers),
        }
        if outlives {
            instructions::store(self.assembler, location, number(to));
        }
        for (index, _) in operands() {
            self.cache[sources[index]].iter_mut().for_each(|cached| cached.next_use = next_uses[index]);
        }
        self.cache[to] = Some(Cached { location, dirty: !outlives, next_use: next_uses[3] });
    }

    /// The registers for a type. With AVX2, a Boolean is a vector.
    fn file(&self, ty: Ty) -> Range<usize> {
        match self.assembler.isa {
            Isa::Avx2 => SCRATCH.len()..16,
            Isa::Avx512 if ty == Ty::Bool => MASKS,
            Isa::Avx512 => SCRATCH.len()..32,
        }
    }

    fn find(&self, offset: i32) -> Option<usize> {
        self.cache.iter().position(|cached| cached.is_some_and(|cached| cached.location.offset == offset))
    }

    /// Evicts the value that is needed last, which is never an operand of this step.
    fn free_register(&mut self, ty: Ty) -> usize {
        let urgency = |&register: &usize| self.cache[register].map(|cached| Reverse(cached.next_use));
        let register = self.file(ty).min_by_key(urgency).expect("a file has registers");
        if let Some(Cached { location, dirty: true, .. }) = self.cache[register].take() {
            instructions::store(self.assembler, location, number(register));
        }
        register
    }

    fn fetch(&mut self, location: Location) -> usize {
        let holds = |cached: &Option<Cached>| cached.is_some_and(|cached| cached.location == location);
        let register = self.cache.iter().position(holds).unwrap_or_else(|| {
            let register = self.free_register(location.ty);
            instructions::load(self.assembler, location, number(register));
            register
        });
        self.cache[register].get_or_insert(Cached { location, dirty: false, next_use: 0 }).next_use = 0;
        register
    }
}

/// The number of a register within its file.
fn number(register: usize) -> u8 {
    (register % 32) as u8
}
