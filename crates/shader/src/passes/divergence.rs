//! Finds the values about which the lanes of a batch may disagree. The others are computed once.
//!
//! Each block has a *split*: the latest varying branch since which its lanes have not met again.
//! A phi varies if an edge brings a split from within the region that its block closes. A loop
//! diverges if an exit has a split from inside, and then a value that outlives it needs a `Keep`.

use crate::ir::{Cfg, Exit, Function, Inst, MemoryAccess, Op, ProbeOp, ShadowOp, Space, Ty, Value};

/// After this many rounds every loop is taken to diverge, so that the time stays linear.
const PATIENCE: usize = 12;

struct Analysis {
    cfg: Cfg,
    homes: Vec<u32>,
    /// By header.
    diverges: Vec<bool>,
    /// The position of the branch plus one, or 0.
    splits: Vec<u32>,
    changed: bool,
}

pub fn run(function: &mut Function) {
    let analysis = analyse(function);
    if analysis.diverges.contains(&true) {
        analysis.insert_keeps(function);
    }
    if function.body().any(|inst| inst.op == Op::Barrier) {
        analysis.probe_barriers(function);
    }
}

/// Whether each block is the header of a loop that diverges. It marks values, but inserts nothing.
pub fn loops(function: &mut Function) -> Vec<bool> {
    analyse(function).diverges
}

fn analyse(function: &mut Function) -> Analysis {
    let cfg = Cfg::new(function);
    let blocks = function.blocks.len();
    let homes = function.defining_blocks();
    let diverges = vec![false; blocks];
    let splits = vec![0; blocks];
    let mut analysis = Analysis { cfg, homes, diverges, splits, changed: true };
    for round in 0..=PATIENCE {
        if !std::mem::take(&mut analysis.changed) {
            break;
        }
        analysis.round(function, round == PATIENCE);
    }
    analysis
}

fn always_varies(inst: &Inst, several_workgroups: bool) -> bool {
    match inst.op {
        Op::Load(MemoryAccess { space, .. }) | Op::Shadow(ShadowOp::Load(MemoryAccess { space, .. })) => {
            space == Space::Workgroup && several_workgroups
        }
        Op::Alu(_) | Op::Parameter(_) | Op::BufferSize => false,
        _ => true,
    }
}

impl Analysis {
    fn outlives_divergent_loop(&self, value: Value, user: u32) -> bool {
        self.cfg.loops_between(self.homes[value.index()], user).any(|header| self.diverges[header as usize])
    }

    fn varies(&self, function: &Function, value: Value, user: u32) -> bool {
        function[value].varying || self.outlives_divergent_loop(value, user)
    }

    fn edge_split(&self, function: &Function, from: u32, to: u32) -> u32 {
        let condition = function.blocks[from as usize].exit.condition();
        let splits_here = condition.is_some_and(|condition| self.varies(function, condition, from))
            || self.cfg.loops_between(from, to).any(|header| self.diverges[header as usize]);
        if splits_here { from + 1 } else { self.splits[from as usize] }
    }

    fn round(&mut self, function: &mut Function, assume_the_worst: bool) {
        // Forward edges that may still lead past the current block, in the order of their sources.
        let mut open_edges: Vec<(u32, u32)> = Vec::new();
        for at in 0..function.blocks.len() as u32 {
            let block = &function.blocks[at as usize];
            let forward = block.preds.iter().filter(|&&pred| pred < at);
            let split = forward.map(|&pred| self.edge_split(function, pred, at)).max().unwrap_or(0);
            let dominator = self.cfg.dominator(at);
            let start = self.cfg.loops_between(dominator, at).last().unwrap_or(dominator);
            while open_edges.pop_if(|&mut (_, target)| target <= at).is_some() {}
            let all_meet_here = open_edges.last().is_none_or(|&(source, _)| source < start);
            self.splits[at as usize] = if all_meet_here { self.splits[start as usize] } else { split };

            let is_header = self.cfg.is_header(at);
            self.diverges[at as usize] |= is_header && assume_the_worst;
            self.mark_phis(function, at, if is_header { assume_the_worst } else { split > start });
            for index in 0..function.blocks[at as usize].insts.len() {
                let value = function.blocks[at as usize].insts[index];
                let inst = &function[value];
                function[value].varying = inst.varying
                    || always_varies(inst, function.several_workgroups)
                    || inst.args.iter().any(|&arg| self.varies(function, arg, at));
            }

            match function.blocks[at as usize].exit {
                Exit::Jump(header) if header <= at => self.changed |= self.mark_phis(function, header, false),
                exit => {
                    for &target in exit.targets() {
                        open_edges.push((at, target));
                        let split = self.edge_split(function, at, target);
                        for header in self.cfg.loops_between(at, target).filter(|&header| split > header) {
                            self.changed |= !std::mem::replace(&mut self.diverges[header as usize], true);
                        }
                    }
                }
            }
        }
    }

    /// Returns whether a phi has newly been found to vary.
    fn mark_phis(&self, function: &mut Function, at: u32, all: bool) -> bool {
        let mut changed = false;
        for index in 0..function.blocks[at as usize].phis.len() {
            let block = &function.blocks[at as usize];
            let phi = block.phis[index];
            let mut edges = function[phi].args.iter().zip(&block.preds);
            if !function[phi].varying && (all || edges.any(|(&arg, &pred)| self.varies(function, arg, pred))) {
                function[phi].varying = true;
                changed = true;
            }
        }
        changed
    }

    /// Only a barrier that lanes can miss needs to ask who has come.
    fn probe_barriers(&self, function: &mut Function) {
        let is_split = |at: u32| {
            self.splits[at as usize] != 0 || self.cfg.loops_between(at, 0).any(|header| self.diverges[header as usize])
        };
        for at in (0..function.blocks.len()).filter(|&at| is_split(at as u32)) {
            for value in std::mem::take(&mut function.blocks[at].insts) {
                if function[value].op == Op::Barrier {
                    let probe = function.add(Op::Probe(ProbeOp::Arrival), Ty::Void, &[], function[value].word);
                    function.blocks[at].insts.push(probe);
                }
                function.blocks[at].insts.push(value);
            }
        }
    }

    fn insert_keeps(&self, function: &mut Function) {
        let mut keeps = vec![None; function.insts.len()];
        let mut kept = |function: &mut Function, value: Value, user: u32| {
            if !self.outlives_divergent_loop(value, user) {
                return value;
            }
            *keeps[value.index()].get_or_insert_with(|| {
                let keep = function.add(Op::Keep, function[value].ty, &[value], 0);
                function[keep].varying = true;
                keep
            })
        };
        let mut blocks = std::mem::take(&mut function.blocks);
        for (at, block) in (0..).zip(&mut blocks) {
            for value in block.values() {
                for index in 0..function[value].args.len() {
                    let user = if function[value].op == Op::Phi { block.preds[index] } else { at };
                    function[value].args[index] = kept(function, function[value].args[index], user);
                }
            }
            if let Exit::Branch(condition, _) = &mut block.exit {
                *condition = kept(function, *condition, at);
            }
        }
        for block in &mut blocks {
            // Those of phis come first, so that the next round's value can take the phi's register.
            let first: Vec<_> = block.phis.iter().filter_map(|phi| keeps[phi.index()]).collect();
            let last: Vec<_> = block.insts.iter().filter_map(|value| keeps[value.index()]).collect();
            block.insts.splice(..0, first);
            block.insts.extend(last);
        }
        function.blocks = blocks;
    }
}
