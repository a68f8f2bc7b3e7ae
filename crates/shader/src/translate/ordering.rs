//! Keeps what running a shader does not need but finding its races does: scopes, semantics and coherence.

use super::Translator;
use super::probes::accessed_operands;
use crate::error::Result;
use crate::ir::{self, AccessNote, MemoryClass, MemoryScope, ProbeOp, Semantics, Ty};
use crate::module::Instruction;
use spirv::{Decoration, ImageOperands, MemoryAccess, MemorySemantics, Op, Scope, StorageClass};

impl Translator<'_> {
    /// Whether a variable, or a member of a structure, is coherent in the way of GLSL.
    pub(super) fn is_coherent(&self, id: u32, member: u32) -> bool {
        let is_decorated = |decoration| self.module.decoration(id, member, decoration).is_some();
        self.options.checks.races && (is_decorated(Decoration::Coherent) || is_decorated(Decoration::Volatile))
    }

    pub(super) fn note_ordering(&mut self, op: Op, instruction: Instruction) -> Result<()> {
        let probe = match op {
            Op::MemoryBarrier => ProbeOp::Fence(self.semantics(instruction, 0)?),
            Op::ControlBarrier => {
                let scope = self.scope(instruction.get(0)?).min(MemoryScope::Workgroup);
                ProbeOp::Barrier(scope, self.semantics(instruction, 1)?)
            }
            _ => return self.note_access(op, instruction),
        };
        self.b.push(ir::Op::Probe(probe), Ty::Void, &[]);
        Ok(())
    }

    fn note_access(&mut self, op: Op, instruction: Instruction) -> Result<()> {
        let Some(&operand) = accessed_operands(op).first() else { return Ok(()) };
        let object = self.object(instruction.get(operand)?)?;
        let class = self.pointee(self.type_of(object)).map(|(class, _)| class).ok();
        let has_any = |operand: usize, bits: u32| instruction.get(operand).is_ok_and(|mask| mask & bits != 0);
        let shared_pointer = (MemoryAccess::NON_PRIVATE_POINTER | MemoryAccess::VOLATILE).bits();
        let shared_texel = (ImageOperands::NON_PRIVATE_TEXEL | ImageOperands::VOLATILE_TEXEL).bits();
        let mut note = AccessNote::default();
        note.is_coherent = match op {
            Op::Load => has_any(3, shared_pointer),
            Op::Store | Op::CopyMemory => has_any(2, shared_pointer),
            Op::ImageWrite => has_any(3, shared_texel),
            _ if class.is_none() => has_any(4, shared_texel),
            _ => {
                let mut semantics = self.semantics(instruction, operand + 1)?;
                semantics.classes |= match class {
                    Some(StorageClass::Workgroup) => MemoryClass::Workgroup.bit(),
                    Some(StorageClass::Image) => MemoryClass::Image.bit(),
                    _ => MemoryClass::Buffer.bit(),
                };
                note.atomic = Some(semantics);
                note.only_stores = op == Op::AtomicStore;
                true
            }
        };
        // A pointer that was selected or stored no longer knows its variable, and gets the benefit of the doubt.
        let is_untraced = object.view.descriptor.is_none() && class != Some(StorageClass::PhysicalStorageBuffer);
        note.is_coherent |= object.view.is_coherent || is_untraced;
        // So does an instruction that is inlined with several pointers.
        self.b.function.races.notes.entry(instruction.word).or_insert(note).is_coherent |= note.is_coherent;
        Ok(())
    }

    /// What is no constant counts as the widest.
    fn scope(&mut self, id: u32) -> MemoryScope {
        match self.constant(id).ok().and_then(|scope| Scope::from_u32(scope as u32)) {
            Some(Scope::Invocation) => MemoryScope::Invocation,
            Some(Scope::Subgroup) => MemoryScope::Subgroup,
            Some(Scope::Workgroup) => MemoryScope::Workgroup,
            _ => MemoryScope::Device,
        }
    }

    /// From the scope at an operand, and the semantics after it.
    fn semantics(&mut self, instruction: Instruction, operand: usize) -> Result<Semantics> {
        let bits = self.constant(instruction.get(operand + 1)?).unwrap_or(u64::MAX);
        let flags = MemorySemantics::from_bits_retain(bits as u32);
        let both = MemorySemantics::ACQUIRE_RELEASE | MemorySemantics::SEQUENTIALLY_CONSISTENT;
        let class = |flag, class: MemoryClass| if flags.contains(flag) { class.bit() } else { 0 };
        Ok(Semantics {
            scope: self.scope(instruction.get(operand)?),
            classes: class(MemorySemantics::UNIFORM_MEMORY, MemoryClass::Buffer)
                | class(MemorySemantics::WORKGROUP_MEMORY, MemoryClass::Workgroup)
                | class(MemorySemantics::IMAGE_MEMORY, MemoryClass::Image),
            acquires: flags.intersects(both | MemorySemantics::ACQUIRE),
            releases: flags.intersects(both | MemorySemantics::RELEASE),
        })
    }
}
