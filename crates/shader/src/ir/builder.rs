//! Appends instructions and blocks to a [`Function`], and evaluates operations on constants at once.

use super::{Alu, Block, Exit, Function, Local, Op, Region, RegionKind, Ty, Value};
use smallvec::SmallVec;

pub struct Builder {
    pub function: Function,
    /// The SPIR-V instruction that is being translated.
    pub word: u32,
    /// Where instructions go. Block 0 is the prologue, which can be extended at any time.
    pub block: u32,
    /// The current block has no exit yet.
    pub is_open: bool,
    pub zero: Value,
}

/// A block that is yet to come: the edges that will lead to it, each a block and one of its targets.
#[derive(Clone, Default)]
pub struct Label(SmallVec<[(u32, u32); 2]>);

impl Builder {
    pub fn new(expected_size: usize) -> Self {
        let mut function = Function::default();
        function.insts.reserve(expected_size);
        function.regions.push(Region { kind: RegionKind::Null, id: 0 });
        function.blocks.push(Block::default());
        let zero = function.word(0);
        let mut builder = Self { function, word: 0, block: 0, is_open: true, zero };
        builder.next_block();
        builder
    }

    pub fn ty(&self, value: Value) -> Ty {
        self.function[value].ty
    }

    pub fn push(&mut self, op: Op, ty: Ty, args: &[Value]) -> Value {
        let value = self.function.add(op, ty, args, self.word);
        self.function.blocks[self.block as usize].insts.push(value);
        value
    }

    /// Applies an operation, in its 64-bit form if the operands are that wide.
    pub fn op(&mut self, alu: Alu, args: &[Value]) -> Value {
        let is_wide = args.iter().take(2).any(|&arg| self.ty(arg) == Ty::W64);
        let alu = if is_wide { alu.widened() } else { alu };
        self.function.evaluate(alu, args).unwrap_or_else(|| self.push(Op::Alu(alu), alu.result(), args))
    }

    /// Applies an operation to a value and an integer of its width. A shift count is always a word.
    pub fn with(&mut self, alu: Alu, value: Value, bits: u64) -> Value {
        let is_shift = matches!(alu, Alu::Shl | Alu::UShr | Alu::SShr);
        let constant = if is_shift { self.word(bits as u32) } else { self.int_like(value, bits) };
        self.op(alu, &[value, constant])
    }

    /// Applies an operation to a value and a float of its width.
    pub fn with_float(&mut self, alu: Alu, value: Value, number: f64) -> Value {
        let constant = self.float_like(value, number);
        self.op(alu, &[value, constant])
    }

    pub fn word(&mut self, bits: u32) -> Value {
        self.function.word(bits)
    }

    pub fn boolean(&mut self, value: bool) -> Value {
        self.function.constant(Ty::Bool, value.into())
    }

    pub fn int_like(&mut self, like: Value, bits: u64) -> Value {
        if self.ty(like) == Ty::W64 { self.function.constant(Ty::W64, bits) } else { self.word(bits as u32) }
    }

    pub fn float_like(&mut self, like: Value, number: f64) -> Value {
        let bits = if self.ty(like) == Ty::W64 { number.to_bits() } else { (number as f32).to_bits().into() };
        self.int_like(like, bits)
    }

    pub fn select(&mut self, condition: Value, yes: Value, no: Value) -> Value {
        if self.ty(yes) != Ty::Bool {
            return self.op(Alu::Select, &[condition, yes, no]);
        }
        let otherwise = self.op(Alu::Not, &[condition]);
        let parts = [self.op(Alu::Both, &[condition, yes]), self.op(Alu::Both, &[otherwise, no])];
        self.op(Alu::Either, &parts)
    }

    /// 1 or 0.
    pub fn bool_to_word(&mut self, value: Value) -> Value {
        let one = self.word(1);
        self.op(Alu::Select, &[value, one, self.zero])
    }

    pub fn local(&mut self, bytes: u32, id: u32) -> u32 {
        self.function.locals.push(Local { bytes, id });
        self.function.locals.len() as u32 - 1
    }

    /// Ends the current block, with a way on to each label.
    fn close<const N: usize>(&mut self, exit: Exit, labels: [&mut Label; N]) {
        (0..).zip(labels).for_each(|(target, label)| label.0.push((self.block, target)));
        self.function.blocks[self.block as usize].exit = exit;
        self.is_open = false;
    }

    pub fn finish_lanes(&mut self) {
        self.close(Exit::Return, []);
    }

    pub fn jump(&mut self, label: &mut Label) {
        self.close(Exit::Jump(0), [label]);
    }

    pub fn branch(&mut self, condition: Value, labels: [&mut Label; 2]) {
        self.function.blocks[self.block as usize].word = self.word;
        self.close(Exit::Branch(condition, [0; 2]), labels);
    }

    /// Ends the current block as the latch of a loop.
    pub fn jump_back(&mut self, header: u32) {
        self.function.blocks[header as usize].preds.push(self.block);
        self.function.blocks[self.block as usize].word = self.word;
        self.close(Exit::Jump(header), []);
    }

    /// Starts the block of a label, unless nothing leads to it.
    pub fn place(&mut self, label: Label) {
        let blocks = &mut self.function.blocks;
        self.is_open = !label.0.is_empty();
        if self.is_open {
            self.block = blocks.len() as u32;
            for &(pred, target) in &label.0 {
                blocks[pred as usize].exit.targets_mut()[target as usize] = self.block;
            }
            blocks.push(Block { preds: label.0.iter().map(|&(pred, _)| pred).collect(), ..Block::default() });
        }
    }

    /// Goes on in a new block.
    pub fn next_block(&mut self) {
        let mut label = Label::default();
        self.jump(&mut label);
        self.place(label);
    }
}
