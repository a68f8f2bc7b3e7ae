//! Instructions, blocks and the function that holds them. Nothing here checks: `verify` does.

use super::{Alarm, Alu, Op, RacePlan, Ty, Value, Values};
use crate::{DescriptorKind, Number};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::ops::{Index, IndexMut};
use std::sync::Arc;
use std::sync::mpsc::Sender;

#[derive(Clone, Debug)]
pub struct Inst {
    pub op: Op,
    pub ty: Ty,
    /// Lanes may disagree about the result. Set by the `divergence` pass and kept up by later ones.
    pub varying: bool,
    /// The offset of the SPIR-V instruction that this came from.
    pub word: u32,
    pub args: Values,
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    /// Ascending. The arguments of each phi are in the same order.
    pub preds: SmallVec<[u32; 2]>,
    pub phis: Vec<Value>,
    pub insts: Vec<Value>,
    pub exit: Exit,
    /// For a branch, the offset of its SPIR-V instruction; for a latch, that of the branch that closes the loop.
    pub word: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Exit {
    /// The lanes are finished.
    #[default]
    Return,
    Jump(u32),
    /// To the first block where the condition holds, else to the second. They differ.
    Branch(Value, [u32; 2]),
}

/// Memory that belongs to one invocation.
#[derive(Clone, Debug)]
pub struct Local {
    pub bytes: u32,
    /// The SPIR-V variable, for its name; 0 for one that the compiler made up.
    pub id: u32,
}

/// Something that a handle names. A handle is the index of a region, shifted left by
/// [`ELEMENT_BITS`], plus an array element.
#[derive(Clone, Debug)]
pub struct Region {
    pub kind: RegionKind,
    /// The SPIR-V variable, for its name.
    pub id: u32,
}

pub const ELEMENT_BITS: u32 = 20;
/// The highest element that a handle can hold. No binding is that long, so it stands for all beyond.
pub const LAST_ELEMENT: u32 = (1 << ELEMENT_BITS) - 1;

#[derive(Clone, Debug)]
pub enum RegionKind {
    /// Region 0, to which null pointers point.
    Null,
    Descriptor {
        set: u32,
        binding: u32,
        kind: DescriptorKind,
    },
    Workgroup {
        offset: u32,
        bytes: u32,
    },
    PushConstants {
        /// The offset of the first member.
        start: u32,
        bytes: u32,
    },
    /// A local array that only ever holds the same constants.
    Table(Box<[u32]>),
}

/// The format string of a `debugPrintfEXT`, and the kind, width and length of each argument.
#[derive(Clone, Debug)]
pub struct PrintFormat {
    pub text: String,
    pub arguments: Vec<(Number, u8, u32)>,
}

#[derive(Clone, Debug, Default)]
pub struct Function {
    /// Every instruction ever made. Constants are in no block, and count as defined everywhere.
    pub insts: Vec<Inst>,
    pub blocks: Vec<Block>,
    pub locals: Vec<Local>,
    pub regions: Vec<Region>,
    pub formats: Vec<PrintFormat>,
    pub alarms: Vec<Arc<dyn Alarm>>,
    /// Gets the name of each pass that runs, and the text that it leaves.
    pub listener: Option<Sender<(&'static str, String)>>,
    pub races: RacePlan,
    /// For each input, the largest value that it can have.
    pub largest_inputs: Vec<u32>,
    pub has_workgroups: bool,
    /// A batch holds several workgroups, so the same workgroup address means different bytes.
    pub several_workgroups: bool,
    /// Variables start undefined, and reads of them are marked.
    pub marks_unset: bool,
    constants: FxHashMap<(Ty, u64), Value>,
}

impl Exit {
    pub fn targets(&self) -> &[u32] {
        match self {
            Self::Return => &[],
            Self::Jump(target) => std::slice::from_ref(target),
            Self::Branch(_, targets) => targets,
        }
    }

    pub fn targets_mut(&mut self) -> &mut [u32] {
        match self {
            Self::Return => &mut [],
            Self::Jump(target) => std::slice::from_mut(target),
            Self::Branch(_, targets) => targets,
        }
    }

    pub fn condition(&self) -> Option<Value> {
        if let Self::Branch(condition, _) = *self { Some(condition) } else { None }
    }
}

impl Block {
    /// Which argument of this block's phis comes from `pred`.
    pub fn edge_from(&self, pred: u32) -> usize {
        self.preds.partition_point(|&other| other < pred)
    }

    pub fn values(&self) -> impl Iterator<Item = Value> {
        self.phis.iter().chain(&self.insts).copied()
    }
}

impl Function {
    /// Makes an instruction that is in no block yet. It varies if an argument does.
    pub fn add(&mut self, op: Op, ty: Ty, args: &[Value], word: u32) -> Value {
        let varying = args.iter().any(|&arg| self[arg].varying);
        self.insts.push(Inst { op, ty, varying, word, args: Values::from_slice(args) });
        Value(self.insts.len() as u32 - 1)
    }

    pub fn constant(&mut self, ty: Ty, bits: u64) -> Value {
        let next = Value(self.insts.len() as u32);
        let value = *self.constants.entry((ty, bits)).or_insert(next);
        if value == next { self.add(Op::Const(bits), ty, &[], 0) } else { value }
    }

    pub fn word(&mut self, bits: u32) -> Value {
        self.constant(Ty::W32, bits.into())
    }

    #[inline]
    pub fn as_constant(&self, value: Value) -> Option<u64> {
        if let Op::Const(bits) = self[value].op { Some(bits) } else { None }
    }

    /// The result of an operation whose arguments are all constant.
    #[inline]
    pub fn evaluate(&mut self, alu: Alu, args: &[Value]) -> Option<Value> {
        let mut bits = [0; 3];
        for (bits, &arg) in bits.iter_mut().zip(args) {
            *bits = self.as_constant(arg)?;
        }
        Some(self.constant(alu.result(), alu.evaluate(bits)))
    }

    /// A table that maps each value to itself, for a pass to change and to give to [`Self::replace_args`].
    pub fn identity(&self) -> Vec<Value> {
        (0..self.insts.len() as u32).map(Value).collect()
    }

    /// Rewrites the arguments of one instruction. Values beyond the table stay.
    #[inline]
    pub fn replace_args(&mut self, value: Value, table: &[Value]) {
        self[value].args.iter_mut().for_each(|arg| *arg = table.get(arg.index()).copied().unwrap_or(*arg));
    }

    /// Rewrites the uses that are not in a block's body: phis and branch conditions.
    pub fn replace_on_edges(&mut self, table: &[Value]) {
        for at in 0..self.blocks.len() {
            for index in 0..self.blocks[at].phis.len() {
                self.replace_args(self.blocks[at].phis[index], table);
            }
            if let Exit::Branch(condition, _) = &mut self.blocks[at].exit {
                *condition = table.get(condition.index()).copied().unwrap_or(*condition);
            }
        }
    }

    /// For each value, the block that defines it; 0 for a constant.
    pub fn defining_blocks(&self) -> Vec<u32> {
        let mut homes = vec![0; self.insts.len()];
        for (at, block) in self.blocks.iter().enumerate() {
            block.values().for_each(|value| homes[value.index()] = at as u32);
        }
        homes
    }

    /// The instructions in the bodies of all blocks, in order.
    pub fn body(&self) -> impl Iterator<Item = &Inst> {
        self.blocks.iter().flat_map(|block| &block.insts).map(|&value| &self[value])
    }
}

impl Index<Value> for Function {
    type Output = Inst;

    #[inline]
    fn index(&self, value: Value) -> &Inst {
        &self.insts[value.index()]
    }
}

impl IndexMut<Value> for Function {
    #[inline]
    fn index_mut(&mut self, value: Value) -> &mut Inst {
        &mut self.insts[value.index()]
    }
}
