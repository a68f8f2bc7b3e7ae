//! Turns a short loop of arithmetic that lanes leave at different times into one block of several rounds.
//!
//! All lanes run all of those rounds, and selections keep the values with which each lane would have left.
//! The block becomes one run of machine code, so its values stay in the CPU's registers from round to round.
//! It leaves the emptied blocks for `straighten` to remove.

use super::divergence;
use crate::ir::{Alu, Block, Cfg, Exit, Function, Op, Ty, Value};

/// The greatest weight of a loop that gets so many rounds. Lanes run half of them in vain, on average.
const ROUNDS: [(usize, usize); 2] = [(20, 4), (64, 2)];
/// That of an operation which is not cheap.
const HEAVY: usize = 6;

struct Loop {
    header: u32,
    latch: u32,
    /// Where all its exits lead.
    after: u32,
    rounds: usize,
}

/// Some lanes, where nothing stands for all.
type Predicate = Option<Value>;

struct Unroller<'a> {
    function: &'a mut Function,
    /// What stands for each old value: that of the current round, and later the one that lanes leave with.
    table: &'a mut [Value],
    insts: Vec<Value>,
    /// The values that outlive the loop and the phis after it, with what they have been given so far.
    results: Vec<(Value, Option<Value>)>,
}

pub fn run(function: &mut Function) {
    let cfg = Cfg::new(function);
    let headers = (0..function.blocks.len() as u32).filter(|&at| cfg.is_header(at));
    let mut loops: Vec<_> = headers.filter_map(|header| Loop::new(function, header, cfg.latch(header))).collect();
    if loops.is_empty() {
        return;
    }
    let diverges = divergence::loops(function);
    loops.retain(|found| diverges[found.header as usize]);
    let outlives = values_that_outlive_their_loop(function, &cfg);
    let mut table = function.identity();
    for found in &loops {
        let own = function.blocks[found.header as usize..=found.latch as usize].iter().flat_map(Block::values);
        let phis_after = function.blocks[found.after as usize].phis.iter().copied();
        let results =
            own.filter(|value| outlives[value.index()]).chain(phis_after).map(|value| (value, None)).collect();
        Unroller { function, table: &mut table, insts: Vec::new(), results }.unroll(found);
    }
    (0..function.insts.len() as u32).for_each(|value| function.replace_args(Value(value), &table));
    function.replace_on_edges(&table);
}

/// An argument of a phi counts as used at the start of its edge.
fn values_that_outlive_their_loop(function: &Function, cfg: &Cfg) -> Vec<bool> {
    let homes = function.defining_blocks();
    let mut outlives = vec![false; function.insts.len()];
    let mut note =
        |value: Value, at: u32| outlives[value.index()] |= !cfg.contains(cfg.innermost(homes[value.index()]), at);
    for (at, block) in (0..).zip(&function.blocks) {
        for &phi in &block.phis {
            function[phi].args.iter().zip(&block.preds).for_each(|(&arg, &pred)| note(arg, pred));
        }
        let args = block.insts.iter().flat_map(|&value| function[value].args.iter().copied());
        args.chain(block.exit.condition()).for_each(|arg| note(arg, at));
    }
    outlives
}

impl Loop {
    fn new(function: &Function, header: u32, latch: u32) -> Option<Self> {
        let mut weight = 0;
        let mut after = None;
        for (at, block) in (header..).zip(&function.blocks[header as usize..=latch as usize]) {
            for &value in &block.insts {
                let Op::Alu(alu) = function[value].op else { return None };
                weight += if alu.is_cheap() { 1 } else { HEAVY };
            }
            weight += usize::from(block.exit.condition().is_some()) + if at == header { 0 } else { block.phis.len() };
            let is_awkward =
                |&target: &u32| target <= at && at != latch || target > latch && *after.get_or_insert(target) != target;
            if block.exit == Exit::Return || block.exit.targets().iter().any(is_awkward) || weight > ROUNDS[1].0 {
                return None;
            }
        }
        Some(Self { header, latch, after: after?, rounds: ROUNDS.iter().find(|(most, _)| weight <= *most)?.1 })
    }
}

impl Unroller<'_> {
    fn unroll(mut self, found @ &Loop { header, latch, after, rounds }: &Loop) {
        let blocks: Vec<_> =
            self.function.blocks[header as usize..=latch as usize].iter_mut().map(std::mem::take).collect();
        let new_phi = |&old: &Value| {
            let ty = self.function[old].ty;
            let first = self.function[old].args[0];
            self.function.add(Op::Phi, ty, &[first], 0)
        };
        let phis: Vec<_> = blocks[0].phis.iter().map(new_phi).collect();
        let mut carried = phis.clone();
        let mut staying = None;
        for _ in 0..rounds {
            blocks[0].phis.iter().zip(&carried).for_each(|(old, &value)| self.table[old.index()] = value);
            staying = self.round(found, &blocks, staying);
            carried = blocks[0].phis.iter().map(|&old| self.table[self.function[old].args[1].index()]).collect();
        }
        phis.iter().zip(carried).for_each(|(&phi, next)| self.function[phi].args.push(next));

        let preds = &mut self.function.blocks[after as usize].preds;
        let edges = preds.partition_point(|&pred| pred < header)..preds.partition_point(|&pred| pred <= latch);
        preds.drain(edges.start + 1..edges.end);
        preds[edges.start] = header;
        for (old, result) in self.results {
            let result = result.expect("the loop has an exit");
            if self.function.blocks[after as usize].phis.contains(&old) {
                self.function[old].args.drain(edges.start + 1..edges.end);
                self.function[old].args[edges.start] = result;
            } else {
                self.table[old.index()] = result;
            }
        }
        let exit = Exit::Branch(staying.expect("the loop has an exit"), [latch, after]);
        self.function.blocks[header as usize] =
            Block { preds: blocks[0].preds.clone(), phis, insts: self.insts, exit, word: 0 };
        let preds = [header][..].into();
        let word = blocks[blocks.len() - 1].word;
        self.function.blocks[latch as usize] = Block { preds, exit: Exit::Jump(header), word, ..Block::default() };
    }

    /// Adds one round for the lanes that are `staying`, and gives those that stay after it.
    fn round(&mut self, &Loop { header, after, .. }: &Loop, blocks: &[Block], staying: Predicate) -> Predicate {
        // For each block, the lanes that would reach it if all began the round. That keeps uniform values uniform.
        let mut reaching: Vec<Predicate> = Vec::new();
        for (at, block) in (header..).zip(blocks) {
            let mut edges = Vec::new();
            for &pred in block.preds.iter().filter(|_| at != header) {
                let from = (pred - header) as usize;
                let taking = self.taking(blocks[from].exit, at);
                edges.push(self.both(reaching[from], taking));
            }
            for &phi in block.phis.iter().filter(|_| at != header) {
                let args = self.function[phi].args.clone().into_iter().zip(&edges);
                let chosen =
                    args.fold(None, |so_far, (arg, &edge)| Some(self.select(edge, self.table[arg.index()], so_far)));
                self.table[phi.index()] = chosen.expect("a phi has an argument");
            }
            let lanes = edges.into_iter().reduce(|a, b| Some(self.op(Alu::Either, &[a?, b?]))).flatten();
            reaching.push(lanes);
            for &value in &block.insts {
                let copy = Value(self.function.insts.len() as u32);
                self.function.insts.push(self.function[value].clone());
                self.function.replace_args(copy, self.table);
                self.function[copy].varying = false;
                self.insts.push(copy);
                self.table[value.index()] = copy;
            }
            if block.exit.targets().contains(&after) {
                let here = self.both(staying, lanes);
                self.offer_results(at, after, here);
            }
        }
        self.both(staying, reaching[reaching.len() - 1])
    }

    /// Those of the lanes that do not leave from this block after all are given other results later.
    fn offer_results(&mut self, at: u32, after: u32, lanes: Predicate) {
        for index in 0..self.results.len() {
            let (old, so_far) = self.results[index];
            let target = &self.function.blocks[after as usize];
            let value = if target.phis.contains(&old) { self.function[old].args[target.edge_from(at)] } else { old };
            self.results[index].1 = Some(self.select(lanes, self.table[value.index()], so_far));
        }
    }

    fn taking(&mut self, exit: Exit, target: u32) -> Predicate {
        let Exit::Branch(condition, [yes, _]) = exit else { return None };
        let condition = self.table[condition.index()];
        Some(if yes == target { condition } else { self.op(Alu::Not, &[condition]) })
    }

    fn both(&mut self, a: Predicate, b: Predicate) -> Predicate {
        a.zip(b).map(|(a, b)| self.op(Alu::Both, &[a, b])).or(a).or(b)
    }

    fn select(&mut self, lanes: Predicate, yes: Value, no: Option<Value>) -> Value {
        let Some((lanes, no)) = lanes.zip(no.filter(|&no| no != yes)) else { return yes };
        match self.function[yes].ty {
            Ty::Bool => {
                let differs = self.op(Alu::Differ, &[yes, no]);
                let flips = self.op(Alu::Both, &[lanes, differs]);
                self.op(Alu::Differ, &[no, flips])
            }
            Ty::W64 => self.op(Alu::Select64, &[lanes, yes, no]),
            _ => self.op(Alu::Select, &[lanes, yes, no]),
        }
    }

    fn op(&mut self, alu: Alu, args: &[Value]) -> Value {
        let value = self.function.add(Op::Alu(alu), alu.result(), args, 0);
        self.insts.push(value);
        value
    }
}
