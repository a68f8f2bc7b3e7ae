//! Replaces a branch around a few cheap instructions with selections.
//!
//! It leaves the empty arms for `straighten` to remove.

use super::algebra::Rewriter;
use crate::ir::{Alu, Exit, Function, Op, Ty, Value};
use std::mem::take;

/// Up to about this many instructions cost less than splitting a batch and joining it again.
const MOST_INSTRUCTIONS: usize = 8;

pub fn run(function: &mut Function) {
    for at in 0..function.blocks.len() as u32 {
        let Exit::Branch(condition, targets) = function.blocks[at as usize].exit else { continue };
        let [(first, join), (second, other_join)] = targets.map(|target| follow_arm(function, at, target));
        let arms = [first, second].into_iter().filter(|&arm| arm != at);
        let size: usize = arms.clone().map(|arm| function.blocks[arm as usize].insts.len()).sum();
        if join != other_join || function.blocks[join as usize].preds.len() != 2 || size > MOST_INSTRUCTIONS {
            continue;
        }

        let mut insts = take(&mut function.blocks[at as usize].insts);
        for arm in arms {
            let arm = &mut function.blocks[arm as usize];
            insts.append(&mut arm.insts);
            arm.exit = Exit::Return;
        }
        let edges = [first, second].map(|pred| function.blocks[join as usize].edge_from(pred));
        for phi in function.blocks[join as usize].phis.clone() {
            let ty = function[phi].ty;
            let choices = edges.map(|edge| function[phi].args[edge]);
            let selected = select(&mut Rewriter { function, insts: &mut insts }, ty, condition, choices);
            function[phi].args = [selected][..].into();
        }
        function.blocks[join as usize].preds = [at][..].into();
        let block = &mut function.blocks[at as usize];
        block.insts = insts;
        block.exit = Exit::Jump(join);
    }
}

/// The last block on one side of a branch and where that leads, past at most one block of cheap instructions.
fn follow_arm(function: &Function, branch: u32, target: u32) -> (u32, u32) {
    let arm = &function.blocks[target as usize];
    let is_cheap = |&value: &Value| matches!(function[value].op, Op::Alu(alu) if alu.is_cheap());
    match arm.exit {
        Exit::Jump(join)
            if join > target && arm.preds.len() == 1 && arm.phis.is_empty() && arm.insts.iter().all(is_cheap) =>
        {
            (target, join)
        }
        _ => (branch, target),
    }
}

fn select(rewriter: &mut Rewriter, ty: Ty, condition: Value, [yes, no]: [Value; 2]) -> Value {
    match ty {
        Ty::Bool if no == condition => rewriter.op(Alu::Both, &[condition, yes]),
        Ty::Bool if yes == condition => rewriter.op(Alu::Either, &[condition, no]),
        Ty::Bool => {
            let otherwise = rewriter.op(Alu::Not, &[condition]);
            let sides = [rewriter.op(Alu::Both, &[condition, yes]), rewriter.op(Alu::Both, &[otherwise, no])];
            rewriter.op(Alu::Either, &sides)
        }
        Ty::W64 => rewriter.op(Alu::Select64, &[condition, yes, no]),
        _ => rewriter.op(Alu::Select, &[condition, yes, no]),
    }
}
