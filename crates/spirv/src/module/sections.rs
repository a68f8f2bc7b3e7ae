//! Where each instruction may stand (SPIR-V, "Logical Layout of a Module"), and the functions and blocks that result.

use super::{Function, Instruction, Module};
use crate::violation::Check;
use spirv::{Op, StorageClass};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Section {
    #[default]
    Capabilities,
    Extensions,
    Imports,
    MemoryModel,
    EntryPoints,
    ExecutionModes,
    Sources,
    Names,
    Processes,
    Annotations,
    Globals,
    Functions,
}

/// What can come next in a function.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Stretch {
    #[default]
    Outside,
    Parameters,
    Variables,
    Phis,
    Body,
    AfterMerge(Op),
    BetweenBlocks,
}

#[derive(Default)]
pub(super) struct Position {
    section: Section,
    stretch: Stretch,
    has_memory_model: bool,
}

impl Position {
    /// Takes the instruction that is about to be added, and tells it its function and block.
    pub fn advance(&mut self, module: &mut Module, instruction: &mut Instruction) -> Check {
        let is_remark = matches!(instruction.op, Op::Line | Op::NoLine) || module.is_non_semantic(instruction);
        let section = match section_of(instruction) {
            _ if is_remark => self.section.max(Section::Globals),
            Section::Functions if instruction.op == Op::Undef && self.stretch == Stretch::Outside => Section::Globals,
            section => section,
        };
        require!(section >= self.section, "it belongs among the {section:?}, before the {:?}", self.section);
        if section == Section::MemoryModel {
            require!(!self.has_memory_model, "the module has a memory model already");
            self.has_memory_model = true;
        }
        self.section = section;
        if section == Section::Functions { self.in_functions(module, instruction, is_remark) } else { Ok(()) }
    }

    fn in_functions(&mut self, module: &mut Module, instruction: &mut Instruction, is_remark: bool) -> Check {
        use Stretch::*;
        let index = module.instructions.len();
        let block_count = module.blocks.len();
        let op = instruction.op;
        let before = self.stretch;
        self.stretch = match (before, op) {
            (AfterMerge(Op::LoopMerge), Op::Branch | Op::BranchConditional) => BetweenBlocks,
            (AfterMerge(Op::SelectionMerge), Op::BranchConditional | Op::Switch) => BetweenBlocks,
            (AfterMerge(merge), _) => return invalid!("it follows Op{merge:?}, where a fitting branch has to"),
            (Phis, Op::ExtInst) if is_remark => Body,
            _ if is_remark => before,
            (Outside, Op::Function) => {
                let blocks = block_count..block_count;
                module.functions.push(Function { instructions: index..index, blocks, ..Function::default() });
                Parameters
            }
            (Outside, _) => return invalid!("it is outside a function"),
            (Parameters, Op::FunctionParameter) => Parameters,
            (Parameters, Op::FunctionEnd) => return invalid!("the function has no body"),
            (Parameters | BetweenBlocks, Op::Label) => {
                module.blocks.push(index..index);
                if before == Parameters { Variables } else { Phis }
            }
            (BetweenBlocks, Op::FunctionEnd) => Outside,
            (Parameters | BetweenBlocks, _) => return invalid!("it is outside a block"),
            (_, Op::Function | Op::FunctionParameter | Op::FunctionEnd | Op::Label) => {
                return invalid!("the block before it has no terminator");
            }
            (Variables, Op::Variable | Op::UntypedVariableKHR) => Variables,
            (_, Op::Variable) => return invalid!("variables come first in the first block of a function"),
            (Phis, Op::Phi) => Phis,
            (_, Op::Phi) => return invalid!("it has to come first in a block, and not in a function's first block"),
            (_, Op::SelectionMerge | Op::LoopMerge) => AfterMerge(op),
            _ if is_terminator(op) => BetweenBlocks,
            _ => Body,
        };
        let is_in_block = |stretch| !matches!(stretch, Outside | Parameters | BetweenBlocks);
        if let Some(block) = module.blocks.last_mut().filter(|_| is_in_block(before) || is_in_block(self.stretch)) {
            block.end = index + 1;
            instruction.block = module.blocks.len() as u32 - 1;
        }
        if let Some(function) = module.functions.last_mut().filter(|_| before != Outside || self.stretch != Outside) {
            function.instructions.end = index + 1;
            function.blocks.end = module.blocks.len();
            instruction.function = module.functions.len() as u32 - 1;
        }
        Ok(())
    }

    pub fn finish(&self) -> Check {
        require!(self.has_memory_model, "the module has no OpMemoryModel");
        require!(self.stretch == Stretch::Outside, "the module ends inside a function");
        Ok(())
    }
}

fn section_of(instruction: &Instruction) -> Section {
    use Op::*;
    match instruction.op {
        Capability => Section::Capabilities,
        Extension => Section::Extensions,
        ExtInstImport => Section::Imports,
        MemoryModel => Section::MemoryModel,
        EntryPoint => Section::EntryPoints,
        ExecutionMode | ExecutionModeId => Section::ExecutionModes,
        Source | SourceContinued | SourceExtension | String => Section::Sources,
        Name | MemberName => Section::Names,
        ModuleProcessed => Section::Processes,
        Variable | UntypedVariableKHR if instruction.arg(0) != StorageClass::Function as u32 => Section::Globals,
        op if op.is_annotation() => Section::Annotations,
        op if op.is_type() || op.is_constant() => Section::Globals,
        _ => Section::Functions,
    }
}

fn is_terminator(op: Op) -> bool {
    use Op::*;
    matches!(op, Branch | BranchConditional | Switch | Return | ReturnValue | Kill | Unreachable)
        || matches!(op, TerminateInvocation | TerminateRayKHR | IgnoreIntersectionKHR | EmitMeshTasksEXT)
}
