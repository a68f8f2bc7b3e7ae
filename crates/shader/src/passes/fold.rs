//! Propagates constants, applies the rules of `algebra`, and decides branches on constants.
//!
//! It leaves unreachable blocks and their edges for `straighten` to remove.

use super::algebra::Rewriter;
use super::undefined;
use crate::ir::{Alu, Exit, Function, Inst, Op, ProbeOp, Value};

pub fn run(function: &mut Function) {
    let mut table = function.identity();
    let mut reachable = vec![false; function.blocks.len()];
    reachable[0] = true;
    let mut old = Vec::new();
    for at in 0..function.blocks.len() {
        if !reachable[at] {
            function.blocks[at].exit = Exit::Return;
            continue;
        }
        let mut phis = std::mem::take(&mut function.blocks[at].phis);
        phis.retain(|&phi| {
            table[phi.index()] = only_value(function, at as u32, phi, &table).unwrap_or(phi);
            table[phi.index()] == phi
        });

        let mut insts = std::mem::take(&mut function.blocks[at].insts);
        old.append(&mut insts);
        for value in old.drain(..) {
            function.replace_args(value, &table);
            if cannot_fire(function, &function[value]) {
                continue;
            }
            let unmarked = undefined::needlessly_marked(function, value);
            table[value.index()] = unmarked.unwrap_or_else(|| Rewriter { function, insts: &mut insts }.place(value));
        }

        let mut exit = function.blocks[at].exit;
        if let Exit::Branch(condition, targets @ [yes, no]) = exit {
            let condition = table[condition.index()];
            exit = match function[condition].op {
                Op::Const(bits) => Exit::Jump(if bits != 0 { yes } else { no }),
                Op::Alu(Alu::Not) => Exit::Branch(function[condition].args[0], [no, yes]),
                _ => Exit::Branch(condition, targets),
            };
        }
        exit.targets().iter().for_each(|&target| reachable[target as usize] = true);
        let block = &mut function.blocks[at];
        block.phis = phis;
        block.insts = insts;
        block.exit = exit;
    }
    function.replace_on_edges(&table);
}

fn cannot_fire(function: &Function, inst: &Inst) -> bool {
    let first = || function.as_constant(inst.args[0]);
    match inst.op {
        Op::Raise(_) => first() == Some(0),
        Op::Probe(ProbeOp::Index(index)) => first().is_some_and(|value| value < index.limit.into()),
        _ => false,
    }
}

/// The value that a phi gets on every edge that is left, if they agree.
fn only_value(function: &Function, at: u32, phi: Value, table: &[Value]) -> Option<Value> {
    let is_taken = |pred: u32| function.blocks[pred as usize].exit.targets().contains(&at);
    let edges = function.blocks[at as usize].preds.iter().zip(&function[phi].args);
    let mut values = edges.filter(|&(&pred, &arg)| is_taken(pred) && arg != phi).map(|(_, arg)| table[arg.index()]);
    values.next().filter(|&first| values.all(|other| other == first))
}
