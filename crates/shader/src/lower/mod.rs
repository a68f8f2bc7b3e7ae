//! Turns vectorised IR into steps: kernels with the places of their operands.
//!
//! The executor does not check the places in a step, so its safety rests on this: each operand lies inside the
//! frame, has the size of its type, and is its value's own for as long as that lives.

mod layout;
mod liveness;
mod registers;
mod steps;

pub use layout::workgroup_layout;

use crate::error::{Result, too_large};
use crate::exec::{self, Code, Location, Rows, WorkgroupLayout};
use crate::ir::{Cfg, Exit, Function, Op, Ty, Value};
use crate::{Options, limits};
use liveness::Liveness;
use registers::Registers;

const END: u32 = u32::MAX;

pub struct Lowered {
    pub code: Code,
    /// The numbers of the `Input`s and then the `Output`s, in the order of the frame's first registers.
    pub inputs: Vec<u32>,
    pub outputs: Vec<u32>,
}

struct Lowerer<'a> {
    function: &'a Function,
    live: Liveness,
    registers: Registers,
    locations: Vec<Option<Location>>,
    /// For each position, a list of the values that need a place from there on, and one of those that end there.
    starts: Lists,
    ends: Lists,
    /// Registers for broadcast operands, which last for one step.
    temporaries: Vec<Location>,
    /// The last step loads or stores whole vectors, and no barrier came since.
    joinable: bool,
    outputs: Vec<(u32, Location)>,
    code: Code,
}

/// Lists of values, in which each value occurs once at most.
struct Lists {
    heads: Vec<u32>,
    next: Vec<u32>,
}

impl Lists {
    fn new(lists: u32, values: usize) -> Self {
        Self { heads: vec![END; lists as usize], next: vec![END; values] }
    }

    fn push(&mut self, list: u32, value: Value) {
        self.next[value.index()] = std::mem::replace(&mut self.heads[list as usize], value.0);
    }

    fn pop(&mut self, list: u32) -> Option<Value> {
        let head = &mut self.heads[list as usize];
        let next = *self.next.get(*head as usize)?;
        Some(Value(std::mem::replace(head, next)))
    }
}

pub fn lower(mut function: Function, layout: WorkgroupLayout, options: &Options) -> Result<Lowered> {
    let cfg = Cfg::new(&function);
    liveness::untangle_back_edges(&mut function, &cfg);
    let live = Liveness::new(&function, &cfg);
    let positions = live.spans.last().map_or(0, |&[_, end]| end + 2);
    let values = function.insts.len();
    let mut lowerer = Lowerer {
        function: &function,
        live,
        registers: Registers::new(),
        locations: vec![None; values],
        starts: Lists::new(positions, values),
        ends: Lists::new(positions, values),
        temporaries: Vec::new(),
        joinable: false,
        outputs: Vec::new(),
        code: Code::new(layout, options),
    };
    lowerer.code.plain.steps.reserve(positions as usize / 2);
    let inputs = lowerer.pin_interface();
    lowerer.plan_lifetimes();
    lowerer.blocks();

    let Lowerer { mut code, registers, outputs, .. } = lowerer;
    // A value with a tag takes up to three times the room.
    let share = if options.checks.follows_values() { 3 } else { 1 };
    if registers.count > limits::INVOCATION_BYTES / 4 * share {
        return Err(too_large!("an invocation needs more than {} bytes", limits::INVOCATION_BYTES));
    }
    code.small_bytes = registers.small_bytes;
    code.registers = registers.count;
    code.regions = function.regions;
    code.formats = function.formats;
    code.races = function.races;
    code.alarms = function.alarms;
    code.plain.skip_empty_blocks();
    Ok(Lowered { code, inputs, outputs: outputs.into_iter().map(|(index, _)| index).collect() })
}

impl Lowerer<'_> {
    /// Gives inputs, outputs and locals their registers. An output's value is computed in place.
    fn pin_interface(&mut self) -> Vec<u32> {
        let function = self.function;
        let mut inputs: Vec<_> =
            function.body().filter_map(|inst| if let Op::Input(n) = inst.op { Some(n) } else { None }).collect();
        inputs.sort_unstable();
        inputs.dedup();
        self.registers.fresh(inputs.len() as u32);
        for &value in function.blocks.iter().flat_map(|block| &block.insts) {
            match function[value].op {
                Op::Input(index) => {
                    let register = inputs.partition_point(|&other| other < index) as u32;
                    self.locations[value.index()] = Some(Location::words((register * exec::REGISTER_BYTES) as i32));
                }
                Op::Parameter(index) => self.locations[value.index()] = Some(Location::parameter(index)),
                Op::Output(index) => {
                    let register = Location::words(self.registers.fresh(1));
                    let source = function[value].args[0];
                    self.outputs.push((index, register));
                    if function[source].varying && self.live.owners[source.index()] == source {
                        self.locations[source.index()].get_or_insert(register);
                    }
                }
                _ => {}
            }
        }
        for local in &function.locals {
            let offset = self.registers.fresh(local.bytes / 4);
            self.code.locals.push(Rows { offset, bytes: local.bytes, id: local.id });
        }
        inputs
    }

    fn plan_lifetimes(&mut self) {
        for value in self.function.blocks.iter().flat_map(|block| block.values()) {
            let index = value.index();
            let [start, end] = self.live.intervals[value.index()];
            if self.function[value].ty != Ty::Void
                && self.locations[index].is_none()
                && self.live.owners[index] == value
            {
                self.starts.push(start, value);
                self.ends.push(end, value);
            }
        }
    }

    fn allocate(&mut self, position: u32) {
        while let Some(value) = self.starts.pop(position) {
            let inst = &self.function[value];
            self.locations[value.index()] = Some(self.registers.take(inst.ty, inst.varying));
        }
    }

    fn release(&mut self, position: u32) {
        while let Some(value) = self.ends.pop(position) {
            let location = self.location(value);
            self.registers.release(location);
        }
    }

    /// Constants get their place on first use.
    fn location(&mut self, value: Value) -> Location {
        let owner = self.live.owners[value.index()];
        *self.locations[owner.index()].get_or_insert_with(|| {
            let offset = self.registers.fresh_small(8);
            let bits = self.function.as_constant(owner);
            self.code.constants.push((offset, bits.expect("a value is allocated before it is used")));
            Location { offset, ty: self.function[owner].ty, varying: false }
        })
    }

    /// A block of the IR becomes several where it has barriers to stop at, or phis on a branch's edges.
    fn blocks(&mut self) {
        let function = self.function;
        let has_phis = |target: u32| !function.blocks[target as usize].phis.is_empty();
        let stops = self.code.layout.parts > 1;
        let is_stop = |value: Value| stops && function[value].op == Op::Barrier;
        // For each block, its first piece and the size of all blocks before it.
        let mut starts = vec![(0, 0)];
        for block in &function.blocks {
            let edges =
                block.exit.targets().iter().filter(|&&target| block.exit.condition().is_some() && has_phis(target));
            let pieces = 1 + edges.count() + block.insts.iter().filter(|&&value| is_stop(value)).count();
            let (first, size) = starts[starts.len() - 1];
            starts.push((first + pieces as u32, size + (block.phis.len() + block.insts.len()) as u32 + 4));
        }

        self.clear_locals();
        for (at, block) in (0..).zip(&function.blocks) {
            let [start, end] = self.live.spans[at as usize];
            self.allocate(start);
            self.release(start);
            for (index, position) in (0..block.insts.len()).zip((start + 2..).step_by(2)) {
                self.instruction(&block.insts[index..], position);
                self.release(position);
                self.release(position + 1);
                if is_stop(block.insts[index]) {
                    self.code.plain.end_block(exec::StepExit::Barrier { word: function[block.insts[index]].word });
                }
            }
            self.allocate(end);
            match block.exit {
                Exit::Return => self.code.plain.end_block(exec::StepExit::Return),
                Exit::Jump(target) => {
                    self.phi_copies(at, target);
                    let (header, size_before) = starts[target as usize];
                    self.code.plain.end_block(match target <= at {
                        true => exec::StepExit::Repeat {
                            header,
                            cost: starts[at as usize + 1].1 - size_before,
                            word: block.word,
                        },
                        false => exec::StepExit::Jump(header),
                    });
                }
                Exit::Branch(condition, targets) => {
                    let mut next_edge = self.code.plain.blocks.len() as u32;
                    let pieces = targets.map(|target| {
                        next_edge += u32::from(has_phis(target));
                        if has_phis(target) { next_edge } else { starts[target as usize].0 }
                    });
                    let condition = self.location(condition);
                    self.code.plain.end_block(exec::StepExit::Branch(condition, pieces));
                    for target in targets.into_iter().filter(|&target| has_phis(target)) {
                        self.phi_copies(at, target);
                        self.code.plain.end_block(exec::StepExit::Jump(starts[target as usize].0));
                    }
                }
            }
            self.release(end);
        }
    }

    /// Only the lanes on an edge into a loop's header will ever read its phis, so those need no mask.
    fn phi_copies(&mut self, from: u32, to: u32) {
        let target = &self.function.blocks[to as usize];
        let edge = target.edge_from(from);
        let is_header = target.preds.last().is_some_and(|&pred| pred >= to);
        for &phi in &target.phis {
            let to = self.location(phi);
            let from = self.location(self.function[phi].args[edge]);
            self.copy(to, from, !is_header);
        }
    }
}
