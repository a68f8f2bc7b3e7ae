//! Makes the probes on indices cheap: drops those that cannot fire, and leaves the others one comparison of scalars.
//!
//! An index is split like an offset. The largest value of its varying term is known, or else found by an
//! instruction that loops and neighbouring accesses share.

use super::addresses;
use super::algebra::Rewriter;
use crate::ir::{Alu, Cfg, Exit, Function, IndexLimit, Op, ProbeOp, Ty, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// How many operations back a bound is looked for.
const DEPTH: u32 = 6;
/// So many facts are kept about one value, which keeps the time linear.
const MOST_FACTS: usize = 8;
const LARGEST_SIGNED: u32 = i32::MAX as u32;

/// What branches and earlier probes have shown.
struct Bounds {
    cfg: Cfg,
    facts: FxHashMap<Value, SmallVec<[Fact; 2]>>,
}

/// A value is at most `largest` in all that a block dominates.
#[derive(Clone, Copy)]
struct Fact {
    block: u32,
    largest: u32,
}

pub fn run(function: &mut Function) {
    if !function.body().any(|inst| matches!(inst.op, Op::Probe(ProbeOp::Index(_)))) {
        return;
    }
    let mut bounds = Bounds { cfg: Cfg::new(function), facts: FxHashMap::default() };
    for at in 0..function.blocks.len() as u32 {
        bounds.learn_from_branch(function, at);
        let old = std::mem::take(&mut function.blocks[at as usize].insts);
        let mut insts = Vec::with_capacity(old.len());
        for value in old {
            if let Op::Probe(ProbeOp::Index(limit)) = function[value].op {
                let index = function[value].args[0];
                if bounds.largest(function, index, at, DEPTH) < limit.limit {
                    continue;
                }
                bounds.split(&mut Rewriter { function, insts: &mut insts }, value, limit, at);
                bounds.learn(index, Fact { block: at, largest: limit.limit.saturating_sub(1) });
            }
            insts.push(value);
        }
        function.blocks[at as usize].insts = insts;
    }
}

impl Bounds {
    fn split(&self, rewriter: &mut Rewriter, probe: Value, limit: IndexLimit, at: u32) {
        let index = rewriter.function[probe].args[0];
        let terms = addresses::terms(rewriter, index);
        let function = &mut *rewriter.function;
        let known = self.largest(function, terms.varying, at, DEPTH);
        let largest = if known < limit.limit || !function[terms.varying].varying {
            function.word(known)
        } else {
            let largest = function.add(Op::Largest, Ty::W32, &[terms.varying], 0);
            function[largest].varying = false;
            rewriter.insts.push(largest);
            largest
        };
        let inst = &mut function[probe];
        inst.op = Op::Probe(ProbeOp::Index(IndexLimit { addend: terms.constant, ..limit }));
        inst.args = [terms.varying, terms.uniform, largest][..].into();
        inst.varying = false;
    }

    fn learn(&mut self, value: Value, fact: Fact) {
        let facts = self.facts.entry(value).or_default();
        if facts.len() == MOST_FACTS {
            facts.remove(0);
        }
        facts.push(fact);
    }

    fn learn_from_branch(&mut self, function: &Function, at: u32) {
        let [pred] = function.blocks[at as usize].preds[..] else { return };
        let Exit::Branch(condition, [yes, _]) = function.blocks[pred as usize].exit else { return };
        let (Op::Alu(alu), &[left, right]) = (function[condition].op, &function[condition].args[..]) else { return };
        if !matches!(alu, Alu::ULt | Alu::ULe | Alu::SLt | Alu::SLe) {
            return;
        }
        let holds = at == yes;
        let [lower, upper] = if holds { [left, right] } else { [right, left] };
        let is_strict = matches!(alu, Alu::ULt | Alu::SLt) == holds;
        let largest = self.largest(function, upper, pred, DEPTH);
        let is_unsigned = matches!(alu, Alu::ULt | Alu::ULe);
        if is_unsigned || largest <= LARGEST_SIGNED && self.is_not_negative(function, lower, pred) {
            self.learn(lower, Fact { block: at, largest: largest.saturating_sub(is_strict.into()) });
        }
    }

    /// A counter that starts at zero or above and goes up in small steps is taken not to overflow.
    fn is_not_negative(&self, function: &Function, value: Value, at: u32) -> bool {
        let is_small = |value| self.largest(function, value, at, DEPTH) <= u16::MAX.into();
        match (function[value].op, &function[value].args[..]) {
            (Op::Phi, &[first, next]) => {
                let counts_up = matches!(function[next].args[..], [from, step] if from == value && is_small(step));
                is_small(first) && function[next].op == Op::Alu(Alu::IAdd) && counts_up
            }
            _ => self.largest(function, value, at, DEPTH) <= LARGEST_SIGNED,
        }
    }

    /// A bound on a word, as an unsigned number, in the lanes that reach a block.
    fn largest(&self, function: &Function, value: Value, at: u32, depth: u32) -> u32 {
        let inst = &function[value];
        let of = |position: usize| self.largest(function, inst.args[position], at, depth - 1);
        let shift = || function.as_constant(inst.args[1]).filter(|&bits| bits < 32).map(|bits| bits as u32);
        let computed = match inst.op {
            Op::Const(bits) => return bits as u32,
            Op::Input(index) => function.largest_inputs.get(index as usize).copied(),
            _ if depth == 0 => None,
            Op::Alu(Alu::IAdd) => of(0).checked_add(of(1)),
            Op::Alu(Alu::IMul) => of(0).checked_mul(of(1)),
            Op::Alu(Alu::Shl) => shift().and_then(|bits| of(0).checked_mul(1 << bits)),
            Op::Alu(Alu::UShr) => Some(of(0) >> shift().unwrap_or(0)),
            Op::Alu(Alu::And | Alu::UMin) => Some(of(0).min(of(1))),
            Op::Alu(Alu::Or | Alu::Xor) => u32::MAX.checked_shr((of(0) | of(1)).leading_zeros()),
            Op::Alu(Alu::Select) => Some(of(1).max(of(2))),
            _ => None,
        };
        let facts = self.facts.get(&value).into_iter().flatten().filter(|fact| self.cfg.dominates(fact.block, at));
        facts.map(|fact| fact.largest).fold(computed.unwrap_or(u32::MAX), u32::min)
    }
}
