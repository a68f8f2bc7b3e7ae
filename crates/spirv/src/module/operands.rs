//! Takes the operands of one instruction apart by the grammar, and collects the ids among them.

use super::instruction::string_words;
use super::{Import, Instruction, Module, Number};
use crate::grammar::{self, Operand, OperandKind as Kind, Syntax};
use crate::violation::{Check, Report};
use spirv::{BuiltIn, Op};

pub(super) struct Operands<'a, 'b> {
    pub module: &'b mut Module<'a>,
    pub report: &'b mut Report,
    pub instruction: Instruction<'a>,
    pub rest: &'a [u32],
}

impl Operands<'_, '_> {
    pub fn read_all(mut self, operands: &[Operand]) -> Check {
        self.list(operands)?;
        require!(self.rest.is_empty(), "{} words follow the last operand", self.rest.len());
        Ok(())
    }

    /// Only the grammar decides how deep this recurses.
    fn list(&mut self, operands: &[Operand]) -> Check {
        for operand in operands {
            match *operand {
                Operand::One(kind) => self.one(kind)?,
                Operand::Optional(kind) if !self.rest.is_empty() => self.one(kind)?,
                Operand::Optional(_) => {}
                Operand::Many(kind) => {
                    while !self.rest.is_empty() {
                        self.one(kind)?;
                    }
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn word(&mut self) -> Check<u32> {
        self.rest.split_off_first().map_or_else(|| invalid!("an operand is missing"), |word| Ok(*word))
    }

    #[inline]
    fn id(&mut self) -> Check {
        let id = self.word()?;
        self.module.uses.push(id);
        Ok(())
    }

    #[inline]
    fn one(&mut self, kind: Kind) -> Check {
        if kind == Kind::IdRef { self.id() } else { self.other(kind) }
    }

    fn other(&mut self, kind: Kind) -> Check {
        match kind {
            Kind::IdScope | Kind::IdMemorySemantics => self.id(),
            // New languages come with no capability to announce them.
            Kind::LiteralInteger | Kind::LiteralFloat | Kind::SourceLanguage => self.word().map(drop),
            Kind::LiteralString => {
                let Some(words) = string_words(self.rest) else { return invalid!("a string has no end") };
                self.rest = &self.rest[words..];
                Ok(())
            }
            Kind::LiteralContextDependentNumber => self.number(self.instruction.ty),
            Kind::PairLiteralIntegerIdRef => {
                let selector = self.module.type_of(self.instruction.arg(0));
                require!(selector.is_scalar(Number::Int), "the selector is {selector}, not an integer");
                self.number(selector.id)?;
                self.id()
            }
            Kind::PairIdRefLiteralInteger => self.id().and_then(|()| self.word().map(drop)),
            Kind::PairIdRefIdRef => self.id().and_then(|()| self.id()),
            Kind::LiteralExtInstInteger => self.extended(),
            Kind::LiteralSpecConstantOpInteger => {
                let opcode = self.word()?;
                let Some(op) = Op::from_u32(opcode).filter(|op| can_be_specialised(*op)) else {
                    return invalid!("opcode {opcode} cannot make a specialisation constant in a shader");
                };
                self.list(grammar::instruction(op).operands.get(2..).unwrap_or_default())
            }
            _ if kind.is_mask() => {
                let mut mask = self.word()?;
                while mask != 0 {
                    self.enumerant(kind, 1 << mask.trailing_zeros())?;
                    mask &= mask - 1;
                }
                Ok(())
            }
            _ => self.word().and_then(|value| self.enumerant(kind, value)),
        }
    }

    fn number(&mut self, ty: u32) -> Check {
        let ty = *self.module.ty(ty);
        require!(ty.is_scalar(Number::Int) || ty.is_scalar(Number::Float), "a literal number cannot be {ty}");
        let low = self.word()?;
        if ty.bits > 32 {
            self.word()?;
        } else if let spare @ 1..32 = 32 - ty.bits {
            let extended = if ty.is_signed { ((low << spare) as i32 >> spare) as u32 } else { low << spare >> spare };
            require!(low == extended, "the literal {low:#x} has stray bits above those of {ty}");
        }
        Ok(())
    }

    fn extended(&mut self) -> Check {
        let number = self.word()?;
        match self.module.import(self.instruction.arg(0)) {
            None => invalid!("%{} is not an imported set of instructions", self.instruction.arg(0)),
            Some(Import::Glsl) => {
                let Some(syntax) = grammar::glsl_instruction(number) else {
                    return invalid!("GLSL.std.450 has no instruction {number}");
                };
                let allowed = self.module.preamble.has_capability_for(syntax, || "this function".into());
                self.instruction.report(self.report, allowed);
                self.list(syntax.operands)?;
                require!(self.rest.is_empty(), "the function takes {} operands", syntax.operands.len());
                Ok(())
            }
            Some(Import::DebugInfo | Import::NonSemantic) => Ok(()),
            Some(Import::OlderDebugInfo | Import::Vendor) => {
                self.rest = &[];
                Ok(())
            }
        }
    }

    fn enumerant(&mut self, kind: Kind, value: u32) -> Check {
        let Some(syntax) = grammar::enumerant(kind, value) else { return invalid!("{value} is no known {kind:?}") };
        self.instruction.report(self.report, self.is_allowed(kind, value, syntax));
        self.list(syntax.operands)
    }

    fn is_allowed(&self, kind: Kind, value: u32, syntax: &Syntax) -> Check {
        let name = || format!("the {kind:?} {}", grammar::enumerant_name(kind, value));
        // Compilers declare these in every block of vertex outputs, used or not.
        let is_mere_mention =
            kind == Kind::BuiltIn && [BuiltIn::ClipDistance as u32, BuiltIn::CullDistance as u32].contains(&value);
        if kind != Kind::Capability && !is_mere_mention {
            self.module.preamble.has_capability_for(syntax, name)?;
        }
        self.module.preamble.has_version_for(syntax, name)
    }
}

#[rustfmt::skip]
fn can_be_specialised(op: Op) -> bool {
    use Op::*;
    matches!(op,
        SConvert | UConvert | FConvert | SNegate | Not | IAdd | ISub | IMul | UDiv | SDiv | UMod | SRem | SMod
        | ShiftRightLogical | ShiftRightArithmetic | ShiftLeftLogical | BitwiseOr | BitwiseXor | BitwiseAnd
        | VectorShuffle | CompositeExtract | CompositeInsert | LogicalOr | LogicalAnd | LogicalNot | LogicalEqual
        | LogicalNotEqual | Select | IEqual | INotEqual | ULessThan | SLessThan | UGreaterThan | SGreaterThan
        | ULessThanEqual | SLessThanEqual | UGreaterThanEqual | SGreaterThanEqual | QuantizeToF16
        | CooperativeMatrixLengthKHR | CooperativeMatrixLengthNV)
}
