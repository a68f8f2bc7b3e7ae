//! The text form. Values are numbered in order of appearance, and a `*` marks those that vary.

use super::{Exit, Function, Op, ProbeOp, RegionKind, Ty, Value};
use std::fmt;

impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut numbers = vec![0; self.insts.len()];
        let named = self.blocks.iter().flat_map(|block| block.values());
        let is_named = |&value: &Value| self[value].ty != Ty::Void || matches!(self[value].op, Op::Image { .. });
        named.filter(is_named).enumerate().for_each(|(number, value)| numbers[value.index()] = number);
        let name = |value: Value| match (self[value].op, self[value].ty) {
            (Op::Const(bits), Ty::Bool) => (bits != 0).to_string(),
            (Op::Const(bits), Ty::W64) => format!("{bits:#x}L"),
            (Op::Const(bits @ 0..0x1_0000), _) => bits.to_string(),
            (Op::Const(bits), _) => format!("{bits:#x}"),
            _ => format!("v{}", numbers[value.index()]),
        };

        for (index, local) in self.locals.iter().enumerate().filter(|(_, local)| local.bytes > 0) {
            writeln!(f, "local {index} {}", local.bytes)?;
        }
        for (index, region) in self.regions.iter().enumerate() {
            if let RegionKind::Table(words) = &region.kind {
                writeln!(f, "table {index} {words:?}")?;
            }
        }
        for (at, block) in self.blocks.iter().enumerate() {
            writeln!(f, "b{at}:")?;
            for value in block.values() {
                let inst = &self[value];
                f.write_str("  ")?;
                if is_named(&value) {
                    write!(f, "{}{} {:?} = ", name(value), if inst.varying { "*" } else { "" }, inst.ty)?;
                }
                write!(f, "{}", inst.op)?;
                inst.args.iter().try_for_each(|&arg| write!(f, " {}", name(arg)))?;
                writeln!(f)?;
            }
            match block.exit {
                Exit::Return => writeln!(f, "  return")?,
                Exit::Jump(target) => writeln!(f, "  jump b{target}")?,
                Exit::Branch(condition, [yes, no]) => writeln!(f, "  branch {} b{yes} b{no}", name(condition))?,
            }
        }
        Ok(())
    }
}

/// One word, with the operation's own numbers after dots.
impl fmt::Display for Op {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Alu(alu) => write!(f, "{alu:?}"),
            Self::Input(index) => write!(f, "Input.{index}"),
            Self::Output(index) => write!(f, "Output.{index}"),
            Self::Parameter(index) => write!(f, "Parameter.{index}"),
            Self::LoadLocal { local, offset } => write!(f, "LoadLocal.{local}.{offset}"),
            Self::StoreLocal { local, offset } => write!(f, "StoreLocal.{local}.{offset}"),
            Self::Load(at) => write!(f, "Load.{:?}.{}.{}", at.space, at.bytes, at.offset),
            Self::Store(at) => write!(f, "Store.{:?}.{}.{}", at.space, at.bytes, at.offset),
            Self::Atomic(at, atomic) => write!(f, "Atomic.{:?}.{}.{}.{atomic:?}", at.space, at.bytes, at.offset),
            Self::Scan { alu, scan, cluster } => write!(f, "{scan:?}.{alu:?}.{cluster}"),
            Self::Derivative { vertical, fine } => {
                write!(f, "Derivative.{}.{}", if vertical { "y" } else { "x" }, if fine { "fine" } else { "coarse" })
            }
            Self::Image { kind, operands } => write!(f, "Image.{kind:?}.{operands:#x}"),
            Self::Shadow(op) => write!(f, "Shadow.{}", format!("{op:?}").replace(' ', "")),
            Self::Probe(ProbeOp::Index(index)) => write!(f, "Probe.Index.{}.{}", index.limit, index.addend),
            Self::Probe(ProbeOp::Fence(fence)) => write!(f, "Probe.Fence.{:?}", fence.scope),
            Self::Probe(ProbeOp::Barrier(scope, _)) => write!(f, "Probe.Barrier.{scope:?}"),
            Self::Probe(ProbeOp::Memory { site, first, scalars }) => {
                write!(f, "Probe.Memory.{site}.{}.{}", first.bytes * scalars, first.offset)
            }
            Self::Probe(ProbeOp::Texel { site, .. }) => write!(f, "Probe.Texel.{site}"),
            Self::Probe(other) => write!(f, "Probe.{other:?}"),
            other => write!(f, "{other:?}"),
        }
    }
}
