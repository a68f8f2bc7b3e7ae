//! The one pass over the words that makes a [`Module`]. What it cannot make sense of ends the check.

use super::instruction::{short_string, string_words};
use super::operands::Operands;
use super::sections::Position;
use super::{Definition, EntryPoint, Import, Instruction, Module, Preamble, Type, WHOLE};
use crate::Target;
use crate::grammar::{self, Operand, OperandKind};
use crate::models::Models;
use crate::violation::{Check, Report};
use spirv::{AddressingModel, Capability, MemoryModel, Op};
use std::cell::Cell;

const HEADER_WORDS: usize = 5;
const LARGEST_BOUND: u32 = 4_194_303;
const NEWEST_VERSION: u8 = 6;
/// The steps for [`Module::spend`]: so many for any module, and so many more for each word.
const BASE_STEPS: usize = 1 << 22;
const STEPS_PER_WORD: usize = 64;

struct Reader<'a, 'b> {
    module: Module<'a>,
    report: &'b mut Report,
    position: Position,
    bound: u32,
    /// Ids that were used before their definition, with the index of the instruction that did.
    promised: Vec<(u32, usize)>,
}

impl<'a> Module<'a> {
    pub fn read(words: &'a [u32], target: Target<'a>, report: &mut Report) -> Check<Self> {
        let &[magic, version, _, bound, schema, ..] = words else { return invalid!("the header is incomplete") };
        let [low, minor, major, high] = version.to_le_bytes();
        require!(magic == spirv::MAGIC_NUMBER, "the first word is {magic:#010x}, not the magic number");
        require!([low, major, high] == [0, 1, 0] && minor <= NEWEST_VERSION, "{version:#010x} is no known version");
        require!(bound <= LARGEST_BOUND, "the id bound is {bound}, and the limit is {LARGEST_BOUND}");
        require!(schema == 0, "the last word of the header is {schema}, not 0");
        require!(u32::try_from(words.len()).is_ok(), "the module has {} words", words.len());
        let module = Self {
            target,
            preamble: Preamble::read(minor, &words[HEADER_WORDS..]),
            instructions: Vec::with_capacity(words.len() / 4),
            global_count: 0,
            functions: Vec::new(),
            blocks: Vec::new(),
            entry_points: Vec::new(),
            decorations: Vec::new(),
            types: vec![Type::NONE],
            has_vulkan_memory_model: false,
            has_physical_addresses: false,
            imports: Default::default(),
            uses: Vec::with_capacity(words.len() / 2),
            definitions: vec![Definition::default(); words.len().min(bound as usize)],
            names: Default::default(),
            steps_left: Cell::new(BASE_STEPS + STEPS_PER_WORD * words.len()),
        };
        let mut reader = Reader { module, report, position: Position::default(), bound, promised: Vec::new() };
        let mut at = HEADER_WORDS;
        while let Some(first) = words.get(at) {
            let length = *first as usize >> 16;
            let framed = words.get(at + 1..at + length).zip(Op::from_u32(first & 0xffff));
            let Some((args, op)) = framed else {
                return invalid!("at word {at}, opcode {} with {length} words is no instruction", first & 0xffff);
            };
            let mut instruction = Instruction { op, word: at as u32, args, ..Instruction::NONE };
            let outcome = reader.instruction(&mut instruction);
            instruction.blame(outcome)?;
            at += length;
        }
        reader.finish()
    }
}

impl<'a> Reader<'a, '_> {
    fn instruction(&mut self, instruction: &mut Instruction<'a>) -> Check {
        let syntax = grammar::instruction(instruction.op);
        let mut operands = syntax.operands;
        if let [Operand::One(OperandKind::IdResultType), rest @ ..] = operands {
            instruction.ty = instruction.args.split_off_first().copied().unwrap_or(0);
            require!(self.module.ty(instruction.ty).exists(), "%{} is not a type, or not yet", instruction.ty);
            operands = rest;
        }
        if let [Operand::One(OperandKind::IdResult), rest @ ..] = operands {
            instruction.id = instruction.args.split_off_first().copied().unwrap_or(0);
            require!((1..self.bound).contains(&instruction.id), "the result is outside the bound of {}", self.bound);
            operands = rest;
        }
        let name = || "this instruction".to_owned();
        let preamble = &self.module.preamble;
        instruction.report(self.report, preamble.has_capability_for(syntax, name));
        // A capability has a version of its own, which can be an earlier one through its extension.
        if matches!(syntax.capabilities, [] | [Capability::Shader]) || syntax.last < preamble.version {
            instruction.report(self.report, preamble.has_version_for(syntax, name));
        }

        let first_use = self.module.uses.len();
        Operands { module: &mut self.module, report: self.report, instruction: *instruction, rest: instruction.args }
            .read_all(operands)?;
        instruction.first_use = first_use as u32;
        instruction.use_count = (self.module.uses.len() - first_use) as u16;
        self.check_uses(instruction)?;
        self.position.advance(&mut self.module, instruction)?;
        self.define(instruction)?;
        self.remember(instruction)?;
        self.module.instructions.push(*instruction);
        Ok(())
    }

    fn check_uses(&mut self, instruction: &Instruction) -> Check {
        for (index, &id) in self.module.uses(instruction).iter().enumerate() {
            if self.module.entry(id).place == 0 {
                let is_announced = instruction.op.is_type() && self.module.ty(id).exists();
                require!(is_announced || may_look_ahead(instruction.op, index), "%{id} is not defined before this");
                self.promised.push((id, self.module.instructions.len()));
            }
        }
        Ok(())
    }

    fn entry(&mut self, id: u32) -> &mut Definition {
        let definitions = &mut self.module.definitions;
        if id as usize >= definitions.len() {
            definitions.resize(id as usize + 1, Definition::default());
        }
        &mut definitions[id as usize]
    }

    fn define(&mut self, instruction: &Instruction<'a>) -> Check {
        let is_announcement = instruction.op == Op::TypeForwardPointer;
        let id = if is_announcement { instruction.arg(0) } else { instruction.id };
        if id == 0 || id >= self.bound {
            return Ok(());
        }
        let mut entry = *self.entry(id);
        if !is_announcement {
            require!(entry.place == 0, "the id is defined twice");
            require!(entry.declared_type == 0 || instruction.op.is_type(), "the id was announced as a pointer type");
            entry.place = self.module.instructions.len() as u32 + 1;
        }
        if is_announcement && entry.declared_type == 0 || !is_announcement && instruction.op.is_type() {
            entry.declared_type = self.module.types.len() as u32;
            self.module.types.push(Type::declared(&self.module, id, instruction));
        }
        if instruction.ty != 0 && instruction.op != Op::Function {
            entry.value_type = self.module.entry(instruction.ty).declared_type;
        }
        *self.entry(id) = entry;
        Ok(())
    }

    fn remember(&mut self, instruction: &Instruction<'a>) -> Check {
        let module = &mut self.module;
        match instruction.op {
            Op::Name => drop(module.names.insert((instruction.arg(0), WHOLE), instruction.rest(1))),
            Op::MemberName => drop(module.names.insert((instruction.arg(0), instruction.arg(1)), instruction.rest(2))),
            Op::MemoryModel => {
                module.has_physical_addresses = instruction.arg(0) == AddressingModel::PhysicalStorageBuffer64 as u32;
                module.has_vulkan_memory_model = instruction.arg(1) == MemoryModel::Vulkan as u32;
            }
            Op::EntryPoint => {
                let (name, interface) = instruction.rest(2).split_at(string_words(instruction.rest(2)).unwrap_or(0));
                let model = Models::of(instruction.arg(0));
                let function = instruction.arg(1);
                module.entry_points.push(EntryPoint { instruction: *instruction, model, function, name, interface });
            }
            Op::ExtInstImport => {
                let import = match short_string(instruction.args).as_str() {
                    "GLSL.std.450" => Import::Glsl,
                    name if name.starts_with("NonSemantic.Shader.DebugInfo.") => Import::DebugInfo,
                    "OpenCL.DebugInfo.100" | "DebugInfo" => Import::OlderDebugInfo,
                    name if name.starts_with("NonSemantic.") => Import::NonSemantic,
                    name if name.starts_with("SPV_AMD_") || name.starts_with("TOSA.") => Import::Vendor,
                    name => return invalid!("{name:?} is no known set of instructions for shaders"),
                };
                module.imports.insert(instruction.id, import);
            }
            _ => {}
        }
        Ok(())
    }

    fn finish(mut self) -> Check<Module<'a>> {
        self.position.finish()?;
        if let Some((id, user)) = self.promised.iter().find(|(id, _)| self.module.entry(*id).place == 0) {
            return self.module.instructions[*user].blame(invalid!("%{id} is never defined"));
        }
        let module = &mut self.module;
        module.global_count = module.functions.first().map_or(module.instructions.len(), |it| it.instructions.start);
        module.gather_decorations()?;
        self.report.note(module.link_functions());
        Ok(self.module)
    }
}

/// Whether the `index`th id that an instruction uses may be defined later.
fn may_look_ahead(op: Op, index: usize) -> bool {
    use Op::*;
    match op {
        Name | MemberName | EntryPoint | ExecutionMode | ExecutionModeId | TypeForwardPointer => true,
        Decorate | DecorateId | DecorateString | MemberDecorate | MemberDecorateString | MemberDecorateIdEXT => true,
        SelectionMerge | LoopMerge | Branch | Phi => true,
        GroupDecorate | GroupMemberDecorate | BranchConditional | Switch | ExtInstWithForwardRefsKHR => index > 0,
        FunctionCall => index == 0,
        _ => is_unchecked_user_of_functions(op),
    }
}

fn is_unchecked_user_of_functions(op: Op) -> bool {
    matches!(
        op,
        Op::CooperativeMatrixReduceNV | Op::CooperativeMatrixPerElementOpNV | Op::CooperativeMatrixLoadTensorNV
    )
}
