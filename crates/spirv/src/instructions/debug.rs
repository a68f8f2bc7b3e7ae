//! The operands of `NonSemantic.Shader.DebugInfo`. Its later versions only add to these.

use crate::module::{Import, Instruction, Module};
use crate::violation::Check;
use spirv::NonsemanticShaderDebuginfo100Op::{self as DebugOp, *};
use spirv::Op;

#[derive(Clone, Copy, Debug)]
enum Wanted {
    String,
    Number,
    Source,
    Type,
    Scope,
    Anything,
    Instruction(DebugOp),
}

/// The leading operands, and how many have to be there.
fn operands(op: DebugOp) -> (&'static [Wanted], usize) {
    use Wanted::*;
    match op {
        DebugCompilationUnit => (&[Number, Number, Source, Number], 4),
        DebugSource => (&[String, String], 1),
        DebugSourceContinued => (&[String], 1),
        DebugLine => (&[Source, Number, Number, Number, Number], 5),
        DebugTypeBasic => (&[String, Anything, Number], 4),
        DebugTypeVector => (&[Instruction(DebugTypeBasic), Number], 2),
        DebugTypeMatrix => (&[Instruction(DebugTypeVector), Number], 3),
        DebugTypeArray => (&[Type], 1),
        DebugTypeFunction => (&[Number], 2),
        DebugTypeComposite => (&[String, Number, Source, Number, Number, Scope, String], 9),
        DebugTypeMember => (&[String, Type, Source, Number, Number], 8),
        DebugFunction => (&[String, Type, Source, Number, Number, Scope, String, Number, Number], 9),
        DebugFunctionDefinition => (&[Instruction(DebugFunction)], 2),
        DebugLexicalBlock => (&[Source, Number, Number, Scope], 4),
        DebugScope => (&[Scope, Instruction(DebugInlinedAt)], 1),
        DebugInlinedAt => (&[Number, Scope, Instruction(DebugInlinedAt)], 2),
        DebugGlobalVariable => (&[String, Type, Source, Number, Number, Scope, String], 9),
        DebugLocalVariable => (&[String, Type, Source, Number, Number, Scope, Number, Number], 7),
        DebugDeclare | DebugValue => (&[Instruction(DebugLocalVariable), Anything, Instruction(DebugExpression)], 3),
        _ => (&[], 0),
    }
}

fn debug_op(module: &Module, instruction: &Instruction) -> Option<DebugOp> {
    let is_ours = module.is_non_semantic(instruction) && module.import(instruction.arg(0)) == Some(Import::DebugInfo);
    DebugOp::from_u32(instruction.arg(1)).filter(|_| is_ours)
}

fn fits(module: &Module, wanted: Wanted, id: u32) -> bool {
    let definition = module.definition(id);
    let op = debug_op(module, definition);
    match wanted {
        Wanted::String => definition.op == Op::String,
        Wanted::Number => definition.op == Op::Constant && module.type_of(id).is_int_32(),
        Wanted::Source => op == Some(DebugSource),
        Wanted::Type => op.is_some(),
        Wanted::Scope => {
            matches!(op, Some(DebugCompilationUnit | DebugFunction | DebugLexicalBlock | DebugTypeComposite))
        }
        Wanted::Anything => true,
        Wanted::Instruction(wanted) => op == Some(wanted),
    }
}

pub fn check(module: &Module, instruction: &Instruction) -> Check {
    let Some(op) = debug_op(module, instruction) else { return Ok(()) };
    let (wanted, least) = operands(op);
    let given = instruction.rest(2);
    require!(module.ty(instruction.ty).op == Op::TypeVoid, "the result of {op:?} has to be void");
    require!(given.len() >= least, "{op:?} needs {least} operands");
    for (wanted, &id) in wanted.iter().zip(given) {
        require!(fits(module, *wanted, id), "in {op:?}, %{id} is not the {wanted:?} that has to be there");
    }
    Ok(())
}
