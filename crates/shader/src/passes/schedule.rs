//! Puts uniform instructions and loads as early as they can go, which leaves the arithmetic on
//! lanes in long runs that can be fused. Only arithmetic is passed, and never by an effect.

use crate::ir::{Function, Op, ProbeOp};

/// Every early load needs a register until it is used, and together they have to stay in the cache.
const MOST_EARLY_LOADS: usize = 12;

pub fn run(function: &mut Function) {
    let mut is_late = vec![false; function.insts.len()];
    let mut late = Vec::new();
    for block in &mut function.blocks {
        let mut placed = 0;
        let mut early_loads = 0;
        for index in 0..block.insts.len() {
            let value = block.insts[index];
            let inst = &function.insts[value.index()];
            let is_load = inst.varying && matches!(inst.op, Op::Load(_) | Op::LoadLocal { .. });
            let waits = inst.args.iter().any(|arg| is_late[arg.index()]);
            let is_arithmetic = inst.varying && matches!(inst.op, Op::Alu(_));
            if is_arithmetic {
                is_late[value.index()] = true;
                late.push(value);
                continue;
            }
            let is_fixed = inst.op.has_effect() && !matches!(inst.op, Op::Probe(ProbeOp::Index(_)));
            early_loads += usize::from(is_load);
            if waits || early_loads > MOST_EARLY_LOADS || inst.varying && !is_load || is_fixed {
                for value in late.drain(..) {
                    block.insts[placed] = value;
                    is_late[value.index()] = false;
                    placed += 1;
                }
                early_loads = usize::from(is_load);
            }
            block.insts[placed] = value;
            placed += 1;
        }
        late.iter().for_each(|value| is_late[value.index()] = false);
        block.insts.splice(placed.., late.drain(..));
    }
}
