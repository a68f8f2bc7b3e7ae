//! For how long each value needs its register, on a line of positions through all blocks.
//!
//! One interval is exact enough, because a batch runs both sides of a branch in that order.

use crate::ir::{Cfg, Function, Op, Value};

pub struct Liveness {
    /// For each block, the position of its start and of its exit. Its instructions are at the even ones between.
    pub spans: Vec<[u32; 2]>,
    /// The first and last position of each value.
    pub intervals: Vec<[u32; 2]>,
    /// The value whose register this one shares, which is mostly itself.
    pub owners: Vec<Value>,
}

/// Makes the values on a back edge independent of the order in which they are copied.
pub fn untangle_back_edges(function: &mut Function, cfg: &Cfg) {
    let homes = function.defining_blocks();
    for header in (0..function.blocks.len() as u32).filter(|&at| cfg.is_header(at)) {
        for index in 0..function.blocks[header as usize].phis.len() {
            let phi = function.blocks[header as usize].phis[index];
            let next = function[phi].args[1];
            if next != phi && function[next].op == Op::Phi && homes[next.index()] == header {
                function[phi].args[1] = function.add(Op::Copy, function[next].ty, &[next], 0);
                let copy = function[phi].args[1];
                function.blocks[cfg.latch(header) as usize].insts.push(copy);
            }
        }
    }
}

impl Liveness {
    pub fn new(function: &Function, cfg: &Cfg) -> Self {
        let homes = function.defining_blocks();
        let mut spans = Vec::with_capacity(function.blocks.len());
        let mut intervals = vec![[0, 0]; homes.len()];
        let mut last_exits = vec![0; function.blocks.len()];
        let mut position = 0;
        for (at, block) in (0..).zip(&function.blocks) {
            let start = position;
            block.phis.iter().for_each(|phi| intervals[phi.index()] = [start, start]);
            for &value in &block.insts {
                position += 2;
                intervals[value.index()] = [position, position + 1];
                if let Op::Result(_) = function[value].op {
                    intervals[value.index()][0] = intervals[function[value].args[0].index()][0];
                }
            }
            spans.push([start, position + 2]);
            for header in block.exit.targets().iter().flat_map(|&target| cfg.loops_between(at, target)) {
                last_exits[header as usize] = position + 2;
            }
            position += 4;
        }

        let loop_start = |header: u32| spans[header as usize][0];
        let loop_end = |header: u32| spans[cfg.latch(header) as usize][1];
        // For a phi of a loop, the position after which this round no longer needs it.
        let mut needed_until = vec![0; homes.len()];
        let mut note_use = |value: Value, at: u32, position: u32| {
            let home = homes[value.index()];
            let interval = &mut intervals[value.index()];
            let position = cfg.loops_between(at, home).last().map_or(position, loop_end);
            let left = cfg.loops_between(home, at).last();
            interval[1] = interval[1].max(position);
            if let Some(header) = left.filter(|_| function[value].op == Op::Keep) {
                interval[0] = interval[0].min(loop_start(header));
            }
            let needed = &mut needed_until[value.index()];
            *needed = (*needed).max(if left.is_some() { last_exits[home as usize] } else { position });
        };
        for (at, block) in (0..).zip(&function.blocks) {
            for &phi in &block.phis {
                let edges = function[phi].args.iter().zip(&block.preds);
                edges.for_each(|(&arg, &pred)| note_use(arg, pred, spans[pred as usize][1]));
            }
            let [start, end] = spans[at as usize];
            for (&value, position) in block.insts.iter().zip((start + 2..).step_by(2)) {
                function[value].args.iter().for_each(|&arg| note_use(arg, at, position));
            }
            block.exit.condition().into_iter().for_each(|condition| note_use(condition, at, end));
        }

        let mut owners = function.identity();
        for (at, block) in (0..).zip(&function.blocks).filter(|(_, block)| !block.phis.is_empty()) {
            // Lanes that leave a loop write their phi while others go round again.
            let written = |&pred: &u32| cfg.loops_between(pred, at).last().map_or(spans[pred as usize][1], loop_start);
            let first_write = block.preds.iter().map(written).min().unwrap_or(0);
            for &phi in &block.phis {
                intervals[phi.index()][0] = first_write;
                if !cfg.is_header(at) {
                    continue;
                }
                let next = function[phi].args[1];
                let [made, mut end] = intervals[next.index()];
                let in_place = matches!(function[next].op, Op::Alu(_) | Op::Copy)
                    && function[next].varying == function[phi].varying
                    && cfg.innermost(homes[next.index()]) == at
                    && owners[next.index()] == next
                    && needed_until[phi.index()] <= made;
                if in_place {
                    owners[next.index()] = phi
                } else {
                    end = loop_end(at)
                }
                intervals[phi.index()][1] = intervals[phi.index()][1].max(end);
            }
        }
        Self { spans, intervals, owners }
    }
}
