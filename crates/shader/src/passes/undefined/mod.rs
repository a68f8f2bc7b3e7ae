//! Follows undefined values through a program, and makes it report those that decide something.
//!
//! Each value that may be undefined gets a [`Shade`], which ordinary arithmetic computes beside it. Values that are
//! surely defined get none, and `dead` removes the parts of a shade that nothing asks for. No value of the program
//! changes, and no branch.

mod arithmetic;
mod interface;
mod lanes;
mod memory;
mod origins;
mod reach;
mod shade;

use crate::ir::{Builder, Function, Op, ShadowOp, Ty, Value};
use crate::module::Index;
use crate::{Decision, Options, ProgramOrigin, Varying};
use mofette_format::shadow::Tag;
use origins::Origins;
use reach::Reach;
use rustc_hash::FxHashSet;
use shade::Shade;

/// What the inputs and outputs of a function stand for. The pass appends those that carry tags.
pub struct Varyings<'a> {
    pub inputs: &'a mut Vec<Varying>,
    pub outputs: &'a mut Vec<Varying>,
}

struct Follower<'a> {
    b: Builder,
    options: &'a Options<'a>,
    varyings: Varyings<'a>,
    origins: Origins<'a>,
    reach: Reach,
    /// By value. `None` if it is surely defined.
    shades: Vec<Option<Shade>>,
    /// For each local that stays in memory, the one that holds its tags.
    tag_locals: Vec<u32>,
    /// The tags that the current block has checked.
    checked: FxHashSet<Value>,
    /// Outputs have to be written in the order of their numbers, so those of tags wait for the end of the block.
    tag_outputs: Vec<(u32, Value)>,
}

/// Before promotion: lets each read of a variable keep its name and its line.
pub fn mark_reads(function: &mut Function) {
    function.marks_unset = true;
    for at in 0..function.blocks.len() {
        let mut insts = Vec::new();
        for value in std::mem::take(&mut function.blocks[at].insts) {
            let inst = function[value].clone();
            if let Op::LoadLocal { local, .. } = inst.op
                && let id @ 1.. = function.locals[local as usize].id
            {
                let load = function.add(inst.op, inst.ty, &inst.args, inst.word);
                insts.push(load);
                function[value].op = Op::Shadow(ShadowOp::Read(id));
                function[value].args = [load][..].into();
            }
            insts.push(value);
        }
        function.blocks[at].insts = insts;
    }
}

/// The value under a mark that can have no effect.
#[inline]
pub fn needlessly_marked(function: &Function, value: Value) -> Option<Value> {
    let inst = &function[value];
    let Op::Shadow(mark) = inst.op else { return None };
    let marked = *inst.args.first()?;
    let is_needless = match mark {
        ShadowOp::Taint(_) => function.as_constant(inst.args[1]) == Some(0),
        ShadowOp::Read(_) => {
            !matches!(function[marked].op, Op::Phi | Op::LoadLocal { .. } | Op::Shadow(ShadowOp::Unset))
        }
        _ => false,
    };
    is_needless.then_some(marked)
}

/// Instruments a simplified function, and gives the places at which its values can become undefined.
pub fn run(function: &mut Function, module: &Index, options: &Options, varyings: Varyings) -> Vec<ProgramOrigin> {
    let zero = function.word(0);
    let mut follower = Follower {
        options,
        origins: Origins::new(module, options.stage),
        reach: Reach::new(function, options, varyings.inputs),
        varyings,
        shades: vec![None; function.insts.len()],
        tag_locals: Vec::new(),
        checked: FxHashSet::default(),
        tag_outputs: Vec::new(),
        b: Builder { function: std::mem::take(function), word: 0, block: 0, is_open: true, zero },
    };
    follower.add_tag_locals();
    let mut table = follower.b.function.identity();
    let phis = follower.add_phis();
    for at in 0..follower.b.function.blocks.len() {
        follower.block(at, &mut table);
    }
    phis.into_iter().for_each(|phi| follower.feed_phi(phi));

    *function = follower.b.function;
    (0..function.insts.len() as u32).for_each(|value| function.replace_args(Value(value), &table));
    function.replace_on_edges(&table);
    follower.origins.finish()
}

impl Follower<'_> {
    /// Gives the phis that have got a shade.
    fn add_phis(&mut self) -> Vec<Value> {
        let mut followed = Vec::new();
        for at in 0..self.b.function.blocks.len() {
            for phi in self.b.function.blocks[at].phis.clone() {
                if self.reach.may_be_undefined(phi) {
                    let types = [Ty::W32, Shade::type_of_bits(self.b.ty(phi))];
                    let [tag, bits] = types.map(|ty| self.b.function.add(Op::Phi, ty, &[], 0));
                    self.b.function.blocks[at].phis.extend([tag, bits]);
                    self.shades[phi.index()] = Some(Shade::mixed(tag, bits));
                    followed.push(phi);
                }
            }
        }
        followed
    }

    fn feed_phi(&mut self, phi: Value) {
        let own = self.shade(phi);
        for arg in self.b.function[phi].args.clone() {
            let incoming = self.shade(arg);
            self.b.function[own.tag].args.push(incoming.tag);
            self.b.function[own.bits].args.push(incoming.bits);
        }
    }

    /// Marks leave the block, and `table` gets what stands for each.
    fn block(&mut self, at: usize, table: &mut [Value]) {
        self.b.block = at as u32;
        self.checked.clear();
        let insts = std::mem::take(&mut self.b.function.blocks[at].insts);
        for (index, &value) in insts.iter().enumerate() {
            self.b.word = self.b.function[value].word;
            if let Op::Shadow(mark) = self.b.function[value].op {
                let unmarked = self.mark(value, mark);
                table[value.index()] = table.get(unmarked.index()).copied().unwrap_or(unmarked);
            } else {
                self.instruction(value, &insts[index + 1..]);
                self.b.function.blocks[at].insts.push(value);
            }
        }
        for (index, tag) in std::mem::take(&mut self.tag_outputs) {
            self.b.push(Op::Output(index), Ty::Void, &[tag]);
        }
        let block = &self.b.function.blocks[at];
        if let Some(condition) = block.exit.condition() {
            self.b.word = block.word;
            self.decide(Decision::Branch, &[condition]);
        }
    }

    /// Gives the value that the mark stands for.
    fn mark(&mut self, value: Value, mark: ShadowOp) -> Value {
        let inst = self.b.function[value].clone();
        let Some(&marked) = inst.args.first() else {
            let unset = self.b.word(Tag::UNSET.0);
            self.shades[value.index()] = Some(self.whole(unset, inst.ty));
            return self.b.function.constant(inst.ty, 0);
        };
        let shade = self.shade(marked);
        self.shades[value.index()] = Some(match mark {
            ShadowOp::Read(id) if self.reach.may_be_unset(marked) => {
                let origin = self.origins.variable(id, inst.word);
                self.name_unset(shade, origin)
            }
            ShadowOp::Taint(cause) => {
                let tag = self.caused(cause, inst.args[1]);
                self.taint(shade, tag, inst.ty)
            }
            _ => shade,
        });
        marked
    }

    /// Adds what has to run before an instruction. `following` is the rest of its block.
    fn instruction(&mut self, value: Value, following: &[Value]) {
        let inst = self.b.function[value].clone();
        let shade = match inst.op {
            Op::Load(_) | Op::Store(_) | Op::Atomic(..) => self.access(&inst),
            Op::LoadLocal { .. } | Op::StoreLocal { .. } => self.access_local(&inst),
            Op::Image { .. } => return self.image(&inst, following),
            Op::Output(index) => return self.output(index, inst.args[0]),
            // An image instruction has seen to its results.
            Op::Result(_) => return,
            _ if !self.reach.may_be_undefined(value) => return,
            Op::Alu(alu) => Some(self.arithmetic(alu, &inst.args)),
            Op::Input(index) => Some(self.input(index)),
            _ => Some(self.across_lanes(&inst)),
        };
        self.shades[value.index()] = shade;
    }

    /// Reports if one of the values is undefined.
    fn decide(&mut self, decision: Decision, values: &[Value]) {
        for &value in values {
            let tag = self.shade(value).tag;
            if tag != self.b.zero && self.checked.insert(tag) {
                self.b.push(Op::Shadow(ShadowOp::Decides(decision)), Ty::Void, &[tag]);
            }
        }
    }
}
