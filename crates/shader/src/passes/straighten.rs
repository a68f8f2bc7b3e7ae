//! Removes unreachable blocks and stale edges, and joins a block to the one before if that is its only way in.

use crate::ir::{Block, Exit, Function};
use std::mem::take;

pub fn run(function: &mut Function) {
    let mut blocks = take(&mut function.blocks);
    let mut reachable = vec![false; blocks.len()];
    reachable[0] = true;
    for (at, block) in blocks.iter_mut().enumerate() {
        if !reachable[at] {
            block.exit = Exit::Return;
        }
        block.exit.targets().iter().for_each(|&target| reachable[target as usize] = true);
    }
    for at in (0..blocks.len()).filter(|&at| reachable[at]) {
        remove_stale_edges(function, &mut blocks, at);
    }

    let mut position = vec![0; blocks.len()];
    let mut table = Vec::new();
    let mut last = 0;
    for (at, mut block) in blocks.into_iter().enumerate().filter(|&(at, _)| reachable[at]) {
        if block.preds.len() == 1 && !block.phis.is_empty() {
            if table.is_empty() {
                table = function.identity();
            }
            block.phis.drain(..).for_each(|phi| table[phi.index()] = table[function[phi].args[0].index()]);
        }
        match function.blocks.last_mut() {
            Some(before) if block.preds[..] == [last] && before.exit == Exit::Jump(at as u32) => {
                before.insts.append(&mut block.insts);
                before.exit = block.exit;
                before.word = block.word;
            }
            _ => function.blocks.push(block),
        }
        position[at] = function.blocks.len() as u32 - 1;
        last = at as u32;
    }

    for block in &mut function.blocks {
        block.preds.iter_mut().chain(block.exit.targets_mut()).for_each(|other| *other = position[*other as usize]);
    }
    if !table.is_empty() {
        (0..table.len() as u32).for_each(|value| function.replace_args(crate::ir::Value(value), &table));
        function.replace_on_edges(&table);
    }
}

fn remove_stale_edges(function: &mut Function, blocks: &mut [Block], at: usize) {
    let is_taken = |&pred: &u32| blocks[pred as usize].exit.targets().contains(&(at as u32));
    let Block { preds, phis, .. } = &blocks[at];
    if preds.iter().all(is_taken) {
        return;
    }
    for &phi in phis {
        let mut taken = preds.iter().map(is_taken);
        function[phi].args.retain(|_| taken.next() == Some(true));
    }
    blocks[at].preds = preds.iter().copied().filter(is_taken).collect();
}
