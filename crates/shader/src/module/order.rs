//! Puts the blocks of a function in the order in which diverged invocations meet again.

use super::{Index, SpirvBlock};
use crate::error::{Result, bad};
use spirv::Op;

/// Reverse post-order in which a header's merge block, then its continue target, are visited first
/// and so come last. Blocks that nothing refers to are dropped.
pub(super) fn structured(index: &Index, mut blocks: Vec<SpirvBlock>) -> Result<Vec<SpirvBlock>> {
    let mut to_visit = Vec::with_capacity(blocks.len());
    for at in 0..blocks.len() {
        let word = blocks[at].terminator;
        let find = |label: &u32| find_block(index, &blocks, *label).map_err(|error| error.at(word));
        let targets = target_labels(index, word)?.iter().map(find).collect::<Result<Vec<_>>>()?;
        let mut next = targets.clone();
        if blocks[at].merge != 0 {
            let merge = index.instruction(blocks[at].merge)?;
            if blocks[at].is_loop_header {
                next.push(find(&merge.get(1)?)?);
            }
            next.push(find(&merge.get(0)?)?);
        }
        to_visit.push(next);
        blocks[at].targets = targets;
    }

    let mut seen = vec![false; blocks.len()];
    let mut stack = vec![0];
    let mut order = Vec::with_capacity(blocks.len());
    seen[0] = true;
    while let Some(&at) = stack.last() {
        match to_visit[at].pop() {
            Some(next) if !std::mem::replace(&mut seen[next as usize], true) => stack.push(next as usize),
            Some(_) => {}
            None => order.extend(stack.pop()),
        }
    }
    order.reverse();

    let mut position = vec![0; blocks.len()];
    order.iter().enumerate().for_each(|(new, &old)| position[old] = new as u32);
    let moved = |old: usize| {
        let mut block = std::mem::take(&mut blocks[old]);
        block.targets.iter_mut().for_each(|target| *target = position[*target as usize]);
        block
    };
    Ok(order.into_iter().map(moved).collect())
}

fn find_block(index: &Index, blocks: &[SpirvBlock], label: u32) -> Result<u32> {
    let start = index.definition(label)?.end();
    match blocks.binary_search_by_key(&start, |block| block.start) {
        Ok(at) => Ok(at as u32),
        Err(_) => Err(bad!("%{label} is not a block of this function")),
    }
}

fn target_labels(index: &Index, word: u32) -> Result<Vec<u32>> {
    let terminator = index.instruction(word)?;
    Ok(match terminator.op() {
        Op::Branch => vec![terminator.get(0)?],
        Op::BranchConditional => vec![terminator.get(1)?, terminator.get(2)?],
        Op::Switch => {
            let literal_words = if index.bits_of(terminator.get(0)?) == Some(64) { 2 } else { 1 };
            let cases = terminator.rest(2).chunks_exact(literal_words + 1).map(|case| case[literal_words]);
            [terminator.get(1)?].into_iter().chain(cases).collect()
        }
        _ => Vec::new(),
    })
}
