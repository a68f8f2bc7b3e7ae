//! Splits the offset of each load and store into a varying, a uniform and a constant term.
//!
//! The varying term is then often the same for many accesses and for all rounds of a loop, and so
//! is its `Pattern`, which tells the executor where it can move whole vectors.

use super::algebra::Rewriter;
use crate::ir::{Alu, Function, Op, Space, Ty, Value};
use rustc_hash::FxHashMap;

/// How many operations back a term is looked for.
const DEPTH: u32 = 6;

#[derive(Clone, Copy)]
pub struct Terms {
    pub varying: Value,
    pub uniform: Value,
    pub constant: u32,
}

pub fn run(function: &mut Function) {
    let zero = function.word(0);
    // For accesses that vary although their offset does not.
    let zeros = function.add(Op::Copy, Ty::W32, &[zero], 0);
    function[zeros].varying = true;
    function.blocks[0].insts.insert(0, zeros);

    let mut known = FxHashMap::default();
    for at in 0..function.blocks.len() {
        let old = std::mem::take(&mut function.blocks[at].insts);
        let mut insts = Vec::with_capacity(old.len() + 8);
        known.clear();
        for value in old {
            if let Op::Load(memory) | Op::Store(memory) = function[value].op
                && memory.space != Space::Physical
            {
                let offset = function[value].args[1];
                let varies = function[value].varying;
                let (terms, pattern) = *known.entry((offset, varies)).or_insert_with(|| {
                    let mut terms = terms(&mut Rewriter { function, insts: &mut insts }, offset);
                    if varies && terms.varying == zero {
                        terms.varying = zeros;
                    }
                    let pattern = varies.then(|| function.add(Op::Pattern, Ty::W64, &[terms.varying], 0));
                    pattern.inspect(|&pattern| function[pattern].varying = false);
                    insts.extend(pattern);
                    (terms, pattern)
                });
                let inst = &mut function[value];
                if let Op::Load(memory) | Op::Store(memory) = &mut inst.op {
                    memory.offset = memory.offset.wrapping_add(terms.constant);
                }
                inst.args[1] = terms.varying;
                inst.args.push(terms.uniform);
                inst.args.extend(pattern);
            }
            insts.push(value);
        }
        function.blocks[at].insts = insts;
    }
}

/// Three words whose sum is the value.
pub fn terms(rewriter: &mut Rewriter, value: Value) -> Terms {
    let zero = rewriter.function.word(0);
    split(rewriter, value, zero, DEPTH)
}

fn split(rewriter: &mut Rewriter, value: Value, zero: Value, depth: u32) -> Terms {
    let inst = &rewriter.function[value];
    let (varying, uniform) = if inst.varying { (value, zero) } else { (zero, value) };
    let whole = Terms { varying, uniform, constant: 0 };
    let (alu, a, b) = match (inst.op, &inst.args[..]) {
        (Op::Const(bits), _) => return Terms { varying: zero, uniform: zero, constant: bits as u32 },
        (Op::Alu(alu @ (Alu::IAdd | Alu::ISub | Alu::IMul | Alu::Shl)), &[a, b]) if depth > 0 => (alu, a, b),
        _ => return whole,
    };
    let (a, b) = if alu == Alu::IMul && rewriter.function[b].varying { (b, a) } else { (a, b) };
    let is_sum = matches!(alu, Alu::IAdd | Alu::ISub);
    if !is_sum && rewriter.function[b].varying {
        return whole;
    }
    let mut left = split(rewriter, a, zero, depth - 1);
    let right = match rewriter.function.as_constant(b) {
        _ if is_sum => split(rewriter, b, zero, depth - 1),
        Some(bits) => Terms { varying: b, uniform: b, constant: bits as u32 },
        None => {
            left.uniform = rewriter.with(Alu::IAdd, left.uniform, left.constant);
            left.constant = 0;
            Terms { varying: b, uniform: b, constant: 0 }
        }
    };
    let constant = alu.evaluate([left.constant.into(), right.constant.into(), 0]) as u32;
    // Nothing came apart, so the value itself serves.
    if constant == 0 && [[left.varying, right.varying], [left.uniform, right.uniform]].contains(&[a, b]) {
        return whole;
    }
    let mut combine = |a, b| if a == zero && !is_sum { zero } else { rewriter.op(alu, &[a, b]) };
    Terms { varying: combine(left.varying, right.varying), uniform: combine(left.uniform, right.uniform), constant }
}
