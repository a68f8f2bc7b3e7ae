//! Random structured compute shaders in which no invocation depends on another.
//!
//! They mix uniform and varying values, so that loops, exits and indices are of both kinds.

mod expressions;

use spirv::{BuiltIn, Decoration, Op, StorageClass};

pub const INPUT_WORDS: u32 = 1024;
/// For each invocation.
pub const OUTPUT_WORDS: u32 = 8;
const ARRAY_WORDS: u32 = 5;

// The ids that every shader has.
const GLSL: u32 = 1;
const MAIN: u32 = 2;
const VOID: u32 = 3;
const BOOL: u32 = 4;
const UINT: u32 = 5;
const ULONG: u32 = 6;
const FLOAT: u32 = 7;
const UVEC3: u32 = 8;
const WORDS: u32 = 9;
const BLOCK: u32 = 10;
const BUFFERS: [u32; 2] = [11, 12];
const IDS: [u32; 2] = [13, 14];

#[derive(Default)]
struct Generator {
    random: fastrand::Rng,
    next_id: u32,
    globals: Vec<u32>,
    code: Vec<u32>,
    pointer_types: [u32; 2],
    array: u32,
    /// Variables that only ever get uniform expressions, and the others.
    variables: [Vec<u32>; 2],
    /// Uniform and other values that dominate the current block.
    values: [Vec<u32>; 2],
    invocation: u32,
    /// The merge block and continue target of the innermost loop.
    exits: Option<[u32; 2]>,
    callee: Option<u32>,
    in_main: bool,
    /// Inside a loop that is meant to be unrolled, which takes cheap arithmetic and little of it.
    is_light: bool,
}

fn emit(words: &mut Vec<u32>, op: Op, operands: &[u32]) {
    words.push((operands.len() as u32 + 1) << 16 | op as u32);
    words.extend(operands);
}

/// The words and the workgroup size.
pub fn shader(seed: u64) -> (Vec<u32>, u32) {
    let mut generator = Generator { random: fastrand::Rng::with_seed(seed), next_id: 15, ..Generator::default() };
    let size = [1, 7, 16, 64, 100, 256, 300][generator.random.usize(..7)];
    generator.declare();
    generator.callee = Some(generator.function(false));
    generator.function(true);

    let text =
        |text: &[u8]| text.chunks(4).map(|bytes| u32::from_le_bytes(bytes.try_into().unwrap())).collect::<Vec<_>>();
    let mut words = vec![spirv::MAGIC_NUMBER, 0x1_0300, 0, generator.next_id, 0];
    emit(&mut words, Op::Capability, &[spirv::Capability::Shader as u32]);
    emit(&mut words, Op::Capability, &[spirv::Capability::Int64 as u32]);
    emit(&mut words, Op::ExtInstImport, &[&[GLSL], &text(b"GLSL.std.450\0\0\0\0")[..]].concat());
    emit(&mut words, Op::MemoryModel, &[0, 1]);
    emit(&mut words, Op::EntryPoint, &[&[5, MAIN], &text(b"main\0\0\0\0")[..], &IDS].concat());
    emit(&mut words, Op::ExecutionMode, &[MAIN, spirv::ExecutionMode::LocalSize as u32, size, 1, 1]);
    emit(&mut words, Op::Decorate, &[WORDS, Decoration::ArrayStride as u32, 4]);
    emit(&mut words, Op::Decorate, &[BLOCK, Decoration::Block as u32]);
    emit(&mut words, Op::MemberDecorate, &[BLOCK, 0, Decoration::Offset as u32, 0]);
    for (index, built_in) in [BuiltIn::WorkgroupId, BuiltIn::GlobalInvocationId].into_iter().enumerate() {
        emit(&mut words, Op::Decorate, &[IDS[index], Decoration::BuiltIn as u32, built_in as u32]);
        emit(&mut words, Op::Decorate, &[BUFFERS[index], Decoration::DescriptorSet as u32, 0]);
        emit(&mut words, Op::Decorate, &[BUFFERS[index], Decoration::Binding as u32, index as u32]);
    }
    ([words, generator.globals, generator.code].concat(), size)
}

impl Generator {
    fn id(&mut self) -> u32 {
        self.next_id += 1;
        self.next_id - 1
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    fn ty(&mut self, op: Op, operands: &[u32]) -> u32 {
        let id = self.id();
        emit(&mut self.globals, op, &[&[id], operands].concat());
        id
    }

    fn constant(&mut self, bits: u32) -> u32 {
        let id = self.id();
        emit(&mut self.globals, Op::Constant, &[UINT, id, bits]);
        id
    }

    fn op(&mut self, op: Op, ty: u32, operands: &[u32]) -> u32 {
        let id = self.id();
        emit(&mut self.code, op, &[&[ty, id], operands].concat());
        id
    }

    fn with(&mut self, op: Op, value: u32, bits: u32) -> u32 {
        let constant = self.constant(bits);
        self.op(op, UINT, &[value, constant])
    }

    fn statement(&mut self, op: Op, operands: &[u32]) {
        emit(&mut self.code, op, operands);
    }

    fn declare(&mut self) {
        let types: [(Op, &[u32]); 8] = [
            (Op::TypeVoid, &[VOID]),
            (Op::TypeBool, &[BOOL]),
            (Op::TypeInt, &[UINT, 32, 0]),
            (Op::TypeInt, &[ULONG, 64, 0]),
            (Op::TypeFloat, &[FLOAT, 32]),
            (Op::TypeVector, &[UVEC3, UINT, 3]),
            (Op::TypeRuntimeArray, &[WORDS, UINT]),
            (Op::TypeStruct, &[BLOCK, WORDS]),
        ];
        types.into_iter().for_each(|(op, operands)| emit(&mut self.globals, op, operands));
        for (class, ty, ids) in [(StorageClass::StorageBuffer, BLOCK, BUFFERS), (StorageClass::Input, UVEC3, IDS)] {
            let pointer = self.ty(Op::TypePointer, &[class as u32, ty]);
            ids.into_iter().for_each(|id| emit(&mut self.globals, Op::Variable, &[pointer, id, class as u32]));
        }
        self.pointer_types = [StorageClass::Function, StorageClass::StorageBuffer]
            .map(|class| self.ty(Op::TypePointer, &[class as u32, UINT]));
    }

    fn function(&mut self, is_main: bool) -> u32 {
        let (id, result, parameters) = if is_main { (MAIN, VOID, &[][..]) } else { (self.id(), UINT, &[UINT; 2][..]) };
        let signature = self.ty(Op::TypeFunction, &[&[result], parameters].concat());
        let entry = self.id();
        self.statement(Op::Function, &[result, id, 0, signature]);
        let parameters: Vec<_> = parameters.iter().map(|&ty| self.op(Op::FunctionParameter, ty, &[])).collect();
        self.statement(Op::Label, &[entry]);

        let class = StorageClass::Function as u32;
        let length = self.constant(ARRAY_WORDS);
        let array = self.ty(Op::TypeArray, &[UINT, length]);
        let pointer = self.ty(Op::TypePointer, &[class, array]);
        let zeros = self.id();
        emit(&mut self.globals, Op::ConstantNull, &[array, zeros]);
        self.array = self.op(Op::Variable, pointer, &[class, zeros]);
        self.variables = [2, 4]
            .map(|count| (0..count).map(|_| self.op(Op::Variable, self.pointer_types[0], &[class, length])).collect());
        let ids = IDS
            .map(|variable| self.op(Op::Load, UVEC3, &[variable]))
            .map(|id| self.op(Op::CompositeExtract, UINT, &[id, 0]));
        self.values = [0, 1].map(|kind| [ids[kind]].into_iter().chain(parameters.get(kind).copied()).collect());
        self.invocation = ids[1];
        self.in_main = is_main;

        self.statements(if is_main { 3 } else { 2 });
        for (index, variable) in (0..).zip(self.variables.concat()).filter(|_| is_main) {
            let value = self.op(Op::Load, UINT, &[variable]);
            let index = self.constant(index);
            self.write_output(index, value);
        }
        self.leave();
        self.statement(Op::FunctionEnd, &[]);
        id
    }

    fn leave(&mut self) {
        if self.in_main {
            return self.statement(Op::Return, &[]);
        }
        let varying = self.random.bool();
        let result = self.expression(varying, 1);
        self.statement(Op::ReturnValue, &[result]);
    }

    fn buffer_word(&mut self, buffer: usize, index: u32) -> u32 {
        let member = self.constant(0);
        self.op(Op::AccessChain, self.pointer_types[1], &[BUFFERS[buffer], member, index])
    }

    fn write_output(&mut self, index: u32, value: u32) {
        let first = self.with(Op::IMul, self.invocation, OUTPUT_WORDS);
        let index = self.op(Op::IAdd, UINT, &[first, index]);
        let word = self.buffer_word(1, index);
        self.statement(Op::Store, &[word, value]);
    }

    /// A small number, uniform or not.
    fn below(&mut self, limit: u32) -> u32 {
        let varying = self.random.bool();
        let value = self.expression(varying, 1);
        self.reduced(value, limit)
    }

    fn reduced(&mut self, value: u32, limit: u32) -> u32 {
        if self.is_light { self.with(Op::BitwiseAnd, value, limit - 2) } else { self.with(Op::UMod, value, limit) }
    }

    /// Now and then it lies outside the array.
    fn array_word(&mut self) -> u32 {
        let index = self.below(ARRAY_WORDS + 1);
        self.op(Op::AccessChain, self.pointer_types[0], &[self.array, index])
    }

    fn statements(&mut self, depth: u32) {
        for _ in 0..self.random.u32(1..3 + depth) {
            let varying = self.random.u8(..3) > 0;
            let kind = usize::from(varying);
            let choices: &[u8] = match (self.is_light, depth) {
                (true, 0) => &[0],
                (true, _) => &[0, 0, 6, 6, 6, 9],
                (false, 0) => &[0, 1, 2, 3, 4, 5],
                (false, _) => &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12],
            };
            match choices[self.random.usize(..choices.len())] {
                0..3 => {
                    let variable = self.pick(&self.variables[kind].clone());
                    let value = self.expression(varying, 2);
                    self.statement(Op::Store, &[variable, value]);
                    self.values[kind].push(value);
                }
                3 => {
                    let operands = [self.array_word(), self.expression(varying, 1)];
                    self.statement(Op::Store, &operands);
                }
                4 => {
                    let index = self.below(OUTPUT_WORDS);
                    let value = self.expression(varying, 1);
                    self.write_output(index, value);
                }
                5 => {
                    let Some(callee) = self.callee else { continue };
                    let operands = [callee, self.expression(false, 1), self.expression(varying, 1)];
                    let result = self.op(Op::FunctionCall, UINT, &operands);
                    self.values[1].push(result);
                }
                6..9 => self.selection(depth - 1),
                9 => self.switch(depth - 1),
                10 | 11 => self.repetition(depth - 1),
                _ => {
                    self.is_light = true;
                    self.repetition(1);
                    self.is_light = false;
                }
            }
        }
    }

    /// A block whose values do not outlive it. It may end in a break, a continue or a return.
    fn arm(&mut self, label: u32, next: u32, depth: u32, may_escape: bool) {
        let outer = self.values.clone();
        self.statement(Op::Label, &[label]);
        self.statements(depth);
        match (self.random.usize(if may_escape { 0..8 } else { 7..8 }), self.exits) {
            (0, _) if !self.is_light => self.leave(),
            (way @ 1..5, Some(exits)) => self.statement(Op::Branch, &[exits[way % 2]]),
            _ => self.statement(Op::Branch, &[next]),
        }
        self.values = outer;
    }

    fn selection(&mut self, depth: u32) {
        let condition = self.any_condition();
        let [yes, no, merge] = [(); 3].map(|()| self.id());
        let has_else = self.random.bool();
        self.statement(Op::SelectionMerge, &[merge, 0]);
        self.statement(Op::BranchConditional, &[condition, yes, if has_else { no } else { merge }]);
        self.arm(yes, merge, depth, true);
        if has_else {
            self.arm(no, merge, depth, false);
        }
        self.statement(Op::Label, &[merge]);
    }

    fn switch(&mut self, depth: u32) {
        let selector = self.below(5);
        let [first, second, default, merge] = [(); 4].map(|()| self.id());
        self.statement(Op::SelectionMerge, &[merge, 0]);
        self.statement(Op::Switch, &[selector, default, 0, first, 1, first, 2, second, 3, merge]);
        let after_first = self.pick(&[second, merge]);
        self.arm(first, after_first, depth, true);
        self.arm(second, merge, depth, true);
        self.arm(default, merge, depth, false);
        self.statement(Op::Label, &[merge]);
    }

    /// Two phis swap their values each round, and the test is at the top or at the bottom.
    fn repetition(&mut self, depth: u32) {
        let [before, header, body, latch, merge, next] = [(); 6].map(|()| self.id());
        let [left, right] = [self.id(), self.id()];
        let tests_first = self.random.bool();
        let rounds = self.below(if self.is_light { 17 } else { 5 });
        let zero = self.constant(0);
        let one = self.constant(1);
        let seed = self.below(99);
        self.statement(Op::Branch, &[before]);
        self.statement(Op::Label, &[before]);
        self.statement(Op::Branch, &[header]);
        self.statement(Op::Label, &[header]);
        let counter = self.op(Op::Phi, UINT, &[zero, before, next, latch]);
        self.statement(Op::Phi, &[UINT, left, rounds, before, right, latch]);
        self.statement(Op::Phi, &[UINT, right, seed, before, left, latch]);
        let goes_on = self.op(Op::ULessThan, BOOL, &[counter, rounds]);
        self.values[0].push(counter);
        self.values[1].push(left);
        self.statement(Op::LoopMerge, &[merge, latch, 0]);
        match tests_first {
            true => self.statement(Op::BranchConditional, &[goes_on, body, merge]),
            false => self.statement(Op::Branch, &[body]),
        }
        let outer = self.exits.replace([merge, latch]);
        self.arm(body, latch, depth, false);
        self.exits = outer;
        self.statement(Op::Label, &[latch]);
        self.statement(Op::IAdd, &[UINT, next, counter, one]);
        match tests_first {
            true => self.statement(Op::Branch, &[header]),
            false => self.statement(Op::BranchConditional, &[goes_on, header, merge]),
        }
        self.statement(Op::Label, &[merge]);
    }
}
