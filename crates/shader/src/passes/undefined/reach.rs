//! Finds the values that can be undefined in some run. Most cannot, and need no code.

use crate::ir::{ELEMENT_BITS, Function, Inst, Op, RegionKind, ShadowOp, Space, Value};
use crate::{Options, Slot, Varying};

pub struct Reach {
    undefined: Vec<bool>,
    /// They can have the tag of a variable that no read has named yet.
    unset: Vec<bool>,
}

impl Reach {
    pub fn new(function: &Function, options: &Options, inputs: &[Varying]) -> Self {
        let mut users = vec![Vec::new(); function.insts.len()];
        let values = || function.blocks.iter().flat_map(|block| block.values());
        for value in values() {
            function[value].args.iter().for_each(|arg| users[arg.index()].push(value));
        }
        let spread = |starts_at: &dyn Fn(&Inst) -> bool, passes: &dyn Fn(Op) -> bool| {
            let mut reached = vec![false; function.insts.len()];
            let mut pending: Vec<Value> = values().filter(|&value| starts_at(&function[value])).collect();
            while let Some(value) = pending.pop() {
                if !std::mem::replace(&mut reached[value.index()], true) {
                    pending.extend(users[value.index()].iter().filter(|&&user| passes(function[user].op)));
                }
            }
            reached
        };
        let starts_undefined = |inst: &Inst| match inst.op {
            Op::Shadow(mark) => matches!(mark, ShadowOp::Unset | ShadowOp::Taint(_)),
            Op::LoadLocal { .. } => true,
            Op::Load(_) | Op::Atomic(..) => has_tags(function, inst, options),
            Op::Result(_) => options.checks.follows_memory(),
            Op::Input(index) => {
                options.checks.follows_memory() && matches!(inputs[index as usize].slot, Slot::Location { .. })
            }
            Op::Shuffle | Op::Derivative { .. } => options.checks.undefined_results,
            _ => false,
        };
        let starts_unset = |inst: &Inst| matches!(inst.op, Op::Shadow(ShadowOp::Unset) | Op::LoadLocal { .. });
        Self {
            undefined: spread(&starts_undefined, &|op| !matches!(op, Op::Load(_) | Op::Probe(_))),
            unset: spread(&starts_unset, &|op| matches!(op, Op::Phi | Op::Alu(_))),
        }
    }

    pub fn may_be_undefined(&self, value: Value) -> bool {
        self.undefined[value.index()]
    }

    pub fn may_be_unset(&self, value: Value) -> bool {
        self.unset[value.index()]
    }
}

/// Whether the memory of a load, store or atomic has a shadow. Push constants and tables have none.
pub fn has_tags(function: &Function, inst: &Inst, options: &Options) -> bool {
    let (Op::Load(memory) | Op::Store(memory) | Op::Atomic(memory, _)) = inst.op else { return false };
    let handle = function.as_constant(inst.args[0]).filter(|_| memory.space == Space::ReadOnly);
    let region = handle.and_then(|handle| function.regions.get((handle >> ELEMENT_BITS) as usize));
    let is_constant = region.is_some_and(|region| !matches!(region.kind, RegionKind::Descriptor { .. }));
    memory.space == Space::Workgroup || options.checks.follows_memory() && !is_constant
}
