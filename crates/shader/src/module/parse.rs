//! One pass over the words that fills an [`Index`].

use super::index::{Decorated, EntryPoint, Import, Index, SpirvBlock, SpirvFunction, WHOLE};
use super::{Instruction, order};
use crate::error::{Result, bad, need_room, too_large, unsupported};
use crate::limits;
use spirv::{Capability, ExecutionModel, NonsemanticShaderDebuginfo100Op as DebugOp, Op};

pub(super) const HEADER_WORDS: u32 = 5;
/// Bounds on the memory that an index takes while it grows.
const BYTES_FOR_A_WORD: usize = 64;
const BYTES_FOR_AN_ID: usize = 16;

struct Parser {
    index: Index,
    bound: u32,
    is_type: Vec<bool>,
    /// Each group with the id and member that it decorates.
    group_uses: Vec<[u32; 3]>,
    function: Option<SpirvFunction>,
    block: Option<SpirvBlock>,
}

pub(super) fn index(words: &[u32]) -> Result<Index> {
    let bound = check_header(words)?;
    need_room(words.len() * BYTES_FOR_A_WORD + bound as usize * BYTES_FOR_AN_ID)?;
    let index = Index { words: words.to_vec(), ..Index::default() };
    let mut parser = Parser { index, bound, is_type: Vec::new(), group_uses: Vec::new(), function: None, block: None };
    let mut word = HEADER_WORDS;
    while (word as usize) < words.len() {
        let instruction = Instruction::read(words, word)?;
        parser.read(instruction).map_err(|error| error.at(word))?;
        word = instruction.end();
    }
    if parser.function.is_some() {
        return Err(bad!("the module ends inside a function"));
    }
    parser.apply_groups()?;
    let mut index = parser.index;
    index.names.sort_unstable();
    index.functions.sort_unstable_by_key(|function| function.id);
    Ok(index)
}

/// Returns the id bound.
fn check_header(words: &[u32]) -> Result<u32> {
    let &[magic, version, _, bound, _, ..] = words else {
        return Err(bad!("{} words are too few for a header", words.len()));
    };
    if magic != spirv::MAGIC_NUMBER {
        return Err(bad!("the first word is {magic:#010x}, not the magic number {:#010x}", spirv::MAGIC_NUMBER));
    }
    if !(0x1_0000..=0x1_0600).contains(&version) {
        return Err(unsupported!("version {}.{} is not one of 1.0 to 1.6", version >> 16, version >> 8 & 0xff));
    }
    if words.len() > limits::MODULE_WORDS {
        return Err(too_large!("{} words, and the limit is {}", words.len(), limits::MODULE_WORDS));
    }
    if bound > limits::ID_BOUND {
        return Err(too_large!("the id bound is {bound}, and the limit is {}", limits::ID_BOUND));
    }
    Ok(bound)
}

impl Parser {
    fn define(&mut self, id: u32, word: u32) -> Result<()> {
        if id == 0 || id >= self.bound {
            return Err(bad!("%{id} is outside the id bound of {}", self.bound));
        }
        if id as usize >= self.is_type.len() {
            let room = (id as usize * 2 + 256).min(self.bound as usize);
            self.index.definitions.resize(room, 0);
            self.is_type.resize(room, false);
        }
        match std::mem::replace(&mut self.index.definitions[id as usize], word) {
            0 => Ok(()),
            _ => Err(bad!("%{id} is defined twice")),
        }
    }

    fn read(&mut self, instruction: Instruction) -> Result<()> {
        let op = instruction.op();
        let marks_line = match (op, instruction.operands) {
            (Op::Line | Op::NoLine, _) => true,
            (Op::FunctionEnd, _) => !self.index.lines.is_empty(),
            (Op::ExtInst, &[_, _, set, number, ..]) => {
                (number == DebugOp::DebugLine as u32 || number == DebugOp::DebugNoLine as u32)
                    && self.index.import(set) == Some(Import::DebugInfo)
            }
            _ => false,
        };
        if marks_line {
            self.index.lines.push(instruction.word);
        }
        match op {
            Op::Line | Op::NoLine | Op::Nop => Ok(()),
            _ if self.function.is_some() => self.read_in_function(op, instruction),
            _ => self.read_global(op, instruction),
        }
    }

    /// An instruction has a result if its first operand is a type.
    fn define_result(&mut self, instruction: Instruction) -> Result<bool> {
        match *instruction.operands {
            [ty, id, ..] if self.is_type.get(ty as usize) == Some(&true) => {
                self.define(id, instruction.word).map(|()| true)
            }
            _ => Ok(false),
        }
    }

    fn read_global(&mut self, op: Op, instruction: Instruction) -> Result<()> {
        let index = &mut self.index;
        match op {
            Op::Capability => {
                let number = instruction.get(0)?;
                let capability = Capability::from_u32(number).ok_or_else(|| unsupported!("capability {number}"))?;
                index.capabilities.push(capability);
            }
            Op::Extension => index.extensions.push(instruction.string(0)?.0),
            Op::ExtInstImport => self.import(instruction)?,
            Op::EntryPoint => {
                let number = instruction.get(0)?;
                let (name, next) = instruction.string(2)?;
                let model = ExecutionModel::from_u32(number).ok_or_else(|| bad!("execution model {number}"))?;
                let function = instruction.get(1)?;
                let interface = instruction.rest(next).to_vec();
                index.entry_points.push(EntryPoint { name, model, function, interface });
            }
            Op::ExecutionMode | Op::ExecutionModeId => index.execution_modes.push(instruction.word),
            Op::Name => index.names.push((instruction.get(0)?, instruction.word)),
            Op::String | Op::DecorationGroup => self.define(instruction.get(0)?, instruction.word)?,
            Op::Decorate | Op::MemberDecorate => {
                let (member, next) = if op == Op::Decorate { (WHOLE, 1) } else { (instruction.get(1)?, 2) };
                let target = instruction.get(0)?;
                let decoration = instruction.get(next)?;
                let value = instruction.rest(next + 1).first().copied().unwrap_or(0);
                index.decorations.push(Decorated { target, member, decoration, value });
            }
            Op::GroupDecorate => {
                let group = instruction.get(0)?;
                self.group_uses.extend(instruction.rest(1).iter().map(|&target| [group, target, WHOLE]));
            }
            Op::GroupMemberDecorate => {
                let group = instruction.get(0)?;
                self.group_uses.extend(instruction.rest(1).chunks_exact(2).map(|pair| [group, pair[0], pair[1]]));
            }
            Op::Function => {
                let id = instruction.get(1)?;
                self.define(id, instruction.word)?;
                self.function = Some(SpirvFunction { id, ..SpirvFunction::default() });
            }
            Op::TypeForwardPointer => index.globals.push(instruction.word),
            _ if is_type(op) => {
                index.globals.push(instruction.word);
                let id = instruction.get(0)?;
                self.define(id, instruction.word)?;
                self.is_type[id as usize] = true;
            }
            Op::MemoryModel | Op::Source | Op::SourceContinued | Op::SourceExtension | Op::ModuleProcessed => {}
            Op::MemberName | Op::DecorateId | Op::DecorateString | Op::MemberDecorateString => {}
            _ if self.define_result(instruction)? => self.index.globals.push(instruction.word),
            _ => return Err(bad!("{} is not allowed outside a function, or lacks a type", instruction.name())),
        }
        Ok(())
    }

    fn import(&mut self, instruction: Instruction) -> Result<()> {
        let id = instruction.get(0)?;
        self.define(id, instruction.word)?;
        let import = match instruction.string(1)?.0.as_str() {
            "GLSL.std.450" => Import::Glsl,
            "NonSemantic.DebugPrintf" => Import::DebugPrintf,
            // Versions after 100 only add to it.
            name if name.starts_with("NonSemantic.Shader.DebugInfo.") => Import::DebugInfo,
            "OpenCL.DebugInfo.100" | "DebugInfo" => Import::NonSemantic,
            name if name.starts_with("NonSemantic.") => Import::NonSemantic,
            _ => Import::Unknown,
        };
        let imports = &mut self.index.imports;
        imports.insert(imports.partition_point(|&(other, _)| other < id), (id, import));
        Ok(())
    }

    fn read_in_function(&mut self, op: Op, instruction: Instruction) -> Result<()> {
        if op == Op::Label {
            self.define(instruction.get(0)?, instruction.word)?;
        } else {
            self.define_result(instruction)?;
        }
        let Some(function) = &mut self.function else { return Ok(()) };
        match (op, &mut self.block) {
            (Op::FunctionParameter, None) => function.parameters.push(instruction.get(1)?),
            (Op::Label, None) => {
                self.block =
                    Some(SpirvBlock { label: instruction.get(0)?, start: instruction.end(), ..SpirvBlock::default() });
            }
            (Op::FunctionEnd, None) => {
                if let Some(mut function) = self.function.take().filter(|function| !function.blocks.is_empty()) {
                    function.blocks = order::structured(&self.index, function.blocks)?;
                    self.index.functions.push(function);
                }
            }
            (Op::ExtInst, None) => {}
            (_, None) => return Err(bad!("{} is outside a block", instruction.name())),
            (Op::Label | Op::FunctionEnd | Op::Function, Some(block)) => {
                return Err(bad!("block %{} has no terminator", block.label));
            }
            (Op::Phi, Some(block)) => block.has_phis = true,
            (Op::SelectionMerge | Op::LoopMerge, Some(block)) => {
                block.merge = instruction.word;
                block.is_loop_header = op == Op::LoopMerge;
            }
            (_, Some(block)) if is_terminator(op) => {
                block.terminator = instruction.word;
                function.blocks.extend(self.block.take());
            }
            _ => {}
        }
        Ok(())
    }

    /// Copies the decorations of groups to their targets, and sorts all.
    fn apply_groups(&mut self) -> Result<()> {
        let decorations = &mut self.index.decorations;
        decorations.sort_unstable();
        let mut copies = Vec::new();
        for &[group, target, member] in &self.group_uses {
            let own = &decorations[decorations.partition_point(|item| item.target < group)..];
            let own = own.iter().take_while(|item| item.target == group);
            copies.extend(own.map(|&item| Decorated { target, member, ..item }));
            if copies.len() > limits::MODULE_WORDS {
                return Err(too_large!("groups apply more than {} decorations", limits::MODULE_WORDS));
            }
        }
        decorations.append(&mut copies);
        decorations.sort_unstable();
        Ok(())
    }
}

fn is_type(op: Op) -> bool {
    (Op::TypeVoid as u32..=Op::TypePipe as u32).contains(&(op as u32))
        || matches!(op, Op::TypeAccelerationStructureKHR | Op::TypeRayQueryKHR | Op::TypeCooperativeMatrixKHR)
}

fn is_terminator(op: Op) -> bool {
    (Op::Branch as u32..=Op::Unreachable as u32).contains(&(op as u32))
        || matches!(
            op,
            Op::TerminateInvocation | Op::TerminateRayKHR | Op::IgnoreIntersectionKHR | Op::EmitMeshTasksEXT
        )
}
