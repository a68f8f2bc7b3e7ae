//! The rules for what comes before the functions, apart from entry points.

mod annotations;
mod constants;
mod device;
mod layout;
mod narrow;
mod types;
mod variables;

use crate::module::{Instruction, Module};
use crate::violation::{Check, Report};
use rustc_hash::FxHashSet;
use spirv::Op;

pub fn check(module: &Module, report: &mut Report) {
    device::header(module, report);
    let mut known_types = FxHashSet::default();
    for instruction in module.globals() {
        let outcome = match instruction.op {
            Op::Capability => device::capability(module, instruction),
            Op::Extension => device::extension(module, instruction),
            Op::ExtInstImport => device::import(module, instruction),
            Op::MemoryModel => device::memory_model(module, instruction),
            Op::Source if instruction.args.len() > 2 => is_string(module, instruction.arg(2)),
            Op::MemberName => annotations::member(module, instruction.arg(0), instruction.arg(1)),
            op if op.is_annotation() => annotations::instruction(module, instruction),
            op if op.is_type() => types::check(module, instruction, &mut known_types),
            op if op.is_constant() => constants::check(module, instruction),
            _ => Ok(()),
        };
        instruction.report(report, outcome);
    }
    annotations::decorations(module, report);
    for instruction in &module.instructions {
        match instruction.op {
            Op::Variable => variables::check(module, instruction, report),
            Op::Line => instruction.report(report, is_string(module, instruction.arg(0))),
            _ => {}
        }
    }
    narrow::uses(module, report);
    layout::check(module, report);
}

fn is_string(module: &Module, id: u32) -> Check {
    let Instruction { op, .. } = module.definition(id);
    require!(*op == Op::String, "the file %{id} is an Op{op:?}, not an OpString");
    Ok(())
}
