//! Uses the CPU's registers as a cache of places in the frame.
//!
//! A value's place is its own for as long as it lives, so it can be evicted to there at any time.

use super::assembler::{Assembler, Isa};
use super::instructions::{self, SCRATCH};
use super::wide;
use crate::exec::{Arithmetic, Location, Step};
use crate::ir::{Alu, Ty};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

/// Mask registers follow the vector registers in the cache. `k0` cannot select, and `k7` is scratch.
const MASKS: Range<usize> = 33..39;

#[derive(Clone, Copy)]
struct Cached {
    location: Location,
    /// The frame does not have the value yet.
    dirty: bool,
    last_used: usize,
}

pub struct Fuser<'a> {
    assembler: &'a mut Assembler,
    constants: &'a FxHashMap<i32, u64>,
    cache: [Option<Cached>; MASKS.end],
    now: usize,
}

impl<'a> Fuser<'a> {
    pub fn new(assembler: &'a mut Assembler, constants: &'a FxHashMap<i32, u64>) -> Self {
        Self { assembler, constants, cache: [None; MASKS.end], now: 0 }
    }

    pub fn run(&mut self, steps: &[Step]) {
        // A result has to reach the frame unless a later step replaces it or is its last use.
        let mut ended = FxHashSet::default();
        let backward = steps.iter().rev().filter_map(|step| {
            let (arithmetic, outlives) = (step.arithmetic?, ended.insert(step.to));
            ended.extend((0..3).filter(|index| arithmetic.last_uses >> index & 1 != 0).map(|index| step.args[index]));
            Some((step, arithmetic, outlives))
        });
        for (step, arithmetic, outlives) in backward.collect::<Vec<_>>().into_iter().rev() {
            self.now += 1;
            self.step(step, arithmetic, outlives);
        }
    }

    fn step(&mut self, step: &Step, Arithmetic { alu, uniform, last_uses }: Arithmetic, outlives: bool) {
        let is_shift = matches!(alu, Alu::Shl | Alu::UShr | Alu::SShr) || wide::is_shift(alu);
        let count = self.constants.get(&step.args[1]).filter(|_| is_shift).map(|&count| count as u8);
        let (mut sources, mut ending) = ([0; 3], [false; 3]);
        for (index, ty) in alu.arguments().into_iter().enumerate().take(if count.is_some() { 1 } else { 3 }) {
            if ty != Ty::Void {
                sources[index] =
                    self.fetch(Location { offset: step.args[index], ty, varying: uniform >> index & 1 == 0 });
                ending[index] = last_uses >> index & 1 != 0 || step.args[index] == step.to;
            }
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
        self.cache[to] = Some(Cached { location, dirty: !outlives, last_used: self.now });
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

    /// Evicts the value that has gone unused the longest, which is never an operand of this step.
    fn free_register(&mut self, ty: Ty) -> usize {
        let age = |&register: &usize| self.cache[register].map(|cached| cached.last_used);
        let register = self.file(ty).min_by_key(age).expect("a file has registers");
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
        self.cache[register].get_or_insert(Cached { location, dirty: false, last_used: 0 }).last_used = self.now;
        register
    }
}

/// The number of a register within its file.
fn number(register: usize) -> u8 {
    (register % 32) as u8
}
