//! Finds the reads of workgroup memory that barriers keep apart from every write, whatever the invocations do.
//!
//! A *phase* is what runs from one barrier for workgroup memory, or from the start, to the next. Only accesses that
//! can be in the same phase can race. That spares the inner loops of most tiled algorithms their probes.

use crate::ir::{ELEMENT_BITS, Function, Inst, MemoryClass, MemoryScope, Op, ProbeOp, RegionKind, Space, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// A bit for each phase. Beyond 64 they share bits, which only costs probes.
type PhaseSet = u64;

const FIRST_PHASE: PhaseSet = 1;

pub struct Phases {
    exposed_reads: FxHashSet<Value>,
}

struct PhasedAccess {
    value: Value,
    /// Where its variable starts, which those that alias have in common. `None` if it could be any.
    variable: Option<u32>,
    phases: PhaseSet,
}

impl Phases {
    pub fn new(function: &Function) -> Self {
        let (reads, writes): (Vec<_>, Vec<_>) =
            accesses(function).into_iter().partition(|access| matches!(function[access.value].op, Op::Load(_)));
        let mut written: FxHashMap<Option<u32>, PhaseSet> = FxHashMap::default();
        writes.iter().for_each(|write| *written.entry(write.variable).or_default() |= write.phases);
        let written_at_all = written.values().fold(0, |all, phases| all | phases);
        let phases_of = |variable| written.get(&variable).copied().unwrap_or(0);
        let is_exposed = |read: &&PhasedAccess| match read.variable {
            Some(_) => read.phases & (phases_of(read.variable) | phases_of(None)) != 0,
            None => read.phases & written_at_all != 0,
        };
        Self { exposed_reads: reads.iter().filter(is_exposed).map(|read| read.value).collect() }
    }

    pub fn may_meet_write(&self, read: Value) -> bool {
        self.exposed_reads.contains(&read)
    }
}

fn starts_phase(inst: &Inst) -> bool {
    let Op::Probe(ProbeOp::Barrier(MemoryScope::Workgroup, semantics)) = inst.op else { return false };
    semantics.releases && semantics.scope >= MemoryScope::Workgroup && semantics.covers(MemoryClass::Workgroup)
}

fn variable(function: &Function, handle: Value) -> Option<u32> {
    match function.regions.get(function.as_constant(handle)? as usize >> ELEMENT_BITS)?.kind {
        RegionKind::Workgroup { offset, .. } => Some(offset),
        _ => None,
    }
}

fn accesses(function: &Function) -> Vec<PhasedAccess> {
    let mut at_start: Vec<PhaseSet> = vec![0; function.blocks.len()];
    at_start[0] = FIRST_PHASE;
    loop {
        let mut accesses = Vec::new();
        let mut last_started = FIRST_PHASE;
        let mut is_settled = true;
        for (at, block) in function.blocks.iter().enumerate() {
            let mut phases = at_start[at];
            for &value in &block.insts {
                let inst = &function[value];
                if starts_phase(inst) {
                    last_started = last_started.rotate_left(1);
                    phases = last_started;
                } else if let Op::Load(memory) | Op::Store(memory) | Op::Atomic(memory, _) = inst.op
                    && memory.space == Space::Workgroup
                {
                    accesses.push(PhasedAccess { value, variable: variable(function, inst.args[0]), phases });
                }
            }
            for &target in block.exit.targets() {
                let known = &mut at_start[target as usize];
                is_settled &= target as usize > at || phases & !*known == 0;
                *known |= phases;
            }
        }
        if is_settled {
            return accesses;
        }
    }
}
