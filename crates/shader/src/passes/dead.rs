//! Removes the instructions that no effect or branch depends on.

use crate::ir::{Function, Value};

pub fn run(function: &mut Function) {
    let mut needed = vec![false; function.insts.len()];
    let mut pending: Vec<Value> = Vec::with_capacity(64);
    for block in &function.blocks {
        pending.extend(block.insts.iter().filter(|&&value| function[value].op.has_effect()));
        pending.extend(block.exit.condition());
        while let Some(value) = pending.pop() {
            if !std::mem::replace(&mut needed[value.index()], true) {
                pending.extend_from_slice(&function[value].args);
            }
        }
    }
    for block in &mut function.blocks {
        block.phis.retain(|value| needed[value.index()]);
        block.insts.retain(|value| needed[value.index()]);
    }
}
