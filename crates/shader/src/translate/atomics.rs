//! Atomics and barriers. Every atomic is sequentially consistent, whatever its scope and semantics.

use super::memory::Target;
use super::{Translator, exactly};
use crate::error::{Result, bad, unsupported};
use crate::ir::{self, Alu, Atomic, MemoryAccess, Ty};
use crate::module::Instruction;
use spirv::{Op, Scope, StorageClass};

impl Translator<'_> {
    pub(super) fn synchronise(&mut self, op: Op, instruction: Instruction) -> Result<bool> {
        let atomic = match op {
            Op::ControlBarrier | Op::MemoryBarrier => return self.barrier(op, instruction).map(|()| true),
            Op::AtomicLoad => Atomic::Load,
            Op::AtomicStore | Op::AtomicExchange => Atomic::Exchange,
            Op::AtomicCompareExchange => Atomic::CompareExchange,
            Op::AtomicIAdd | Op::AtomicIIncrement => Atomic::Update(Alu::IAdd),
            Op::AtomicISub | Op::AtomicIDecrement => Atomic::Update(Alu::ISub),
            Op::AtomicSMin => Atomic::Update(Alu::SMin),
            Op::AtomicUMin => Atomic::Update(Alu::UMin),
            Op::AtomicSMax => Atomic::Update(Alu::SMax),
            Op::AtomicUMax => Atomic::Update(Alu::UMax),
            Op::AtomicAnd => Atomic::Update(Alu::And),
            Op::AtomicOr => Atomic::Update(Alu::Or),
            Op::AtomicXor => Atomic::Update(Alu::Xor),
            Op::AtomicFAddEXT => Atomic::Update(Alu::FAdd),
            _ => return Ok(false),
        };
        self.atomic(op, atomic, instruction).map(|()| true)
    }

    fn barrier(&mut self, op: Op, instruction: Instruction) -> Result<()> {
        let is_control = op == Op::ControlBarrier;
        // A workgroup runs on one thread, so only wider scopes need a fence.
        let memory_scope = self.constant(instruction.get(is_control.into())?)?;
        let is_wide =
            [Scope::CrossDevice, Scope::Device, Scope::QueueFamily].map(|it| it as u64).contains(&memory_scope);
        let waits = is_control && self.constant(instruction.get(0)?)? == Scope::Workgroup as u64;
        // A subgroup is always in step, but the stores on both sides of its barrier must not be joined.
        if is_wide || is_control && !waits {
            self.b.push(ir::Op::Fence, Ty::Void, &[]);
        }
        if waits {
            self.b.push(ir::Op::Barrier, Ty::Void, &[]);
        }
        Ok(())
    }

    fn atomic(&mut self, op: Op, atomic: Atomic, instruction: Instruction) -> Result<()> {
        let pointer = self.object(instruction.get(if op == Op::AtomicStore { 0 } else { 2 })?)?;
        let (class, ty) = self.pointee(self.type_of(pointer))?;
        let scalar = ty.scalar;
        if scalar.bits < 32 || scalar.bits > 32 && class == StorageClass::Image || scalar.ty() == Ty::Bool {
            return Err(unsupported!("an atomic on {} bits of the storage class {class:?}", scalar.bits));
        }
        let one = self.b.function.constant(scalar.ty(), 1);
        let data = match op {
            Op::AtomicLoad | Op::AtomicIIncrement | Op::AtomicIDecrement => [one; 2],
            Op::AtomicStore => [self.single(instruction.get(3)?)?, one],
            Op::AtomicCompareExchange => [self.single(instruction.get(6)?)?, self.single(instruction.get(7)?)?],
            _ => [self.single(instruction.get(5)?)?, one],
        };
        let atomic = match atomic {
            Atomic::Update(alu) if scalar.bits == 64 => Atomic::Update(alu.widened()),
            other => other,
        };
        if matches!(class, StorageClass::StorageBuffer | StorageClass::Uniform) {
            self.mark_read(pointer.view);
        }
        if atomic != Atomic::Load {
            self.mark_written(pointer.view);
        }
        let result = if class == StorageClass::Image {
            self.image_atomic(atomic, exactly(self.scalars_of(pointer))?, data)
        } else {
            let Target::Memory(space, [base, offset]) = self.target(pointer)? else {
                return Err(bad!("an atomic on the storage class {class:?}"));
            };
            let memory = MemoryAccess { space, bytes: scalar.bits / 8, offset: 0 };
            match space {
                ir::Space::ReadOnly if atomic == Atomic::Load => {
                    self.b.push(ir::Op::Load(memory), scalar.ty(), &[base, offset])
                }
                _ => self.b.push(ir::Op::Atomic(memory, atomic), scalar.ty(), &[base, offset, data[0], data[1]]),
            }
        };
        if op == Op::AtomicStore { Ok(()) } else { self.define(instruction, &[result]) }
    }
}
