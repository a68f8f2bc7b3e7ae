//! Entry points: their modes, the variables that they list and use, and their built-ins and locations.

mod built_ins;
mod locations;
mod modes;

use crate::models::Models;
use crate::module::{EntryPoint, Instruction, Module, NOWHERE, short_string};
use crate::violation::{Check, Report};
use rustc_hash::{FxHashMap, FxHashSet};
use spirv::{Decoration, Op, StorageClass};

pub fn check(module: &Module, report: &mut Report) {
    if module.entry_points.is_empty() {
        report.note(invalid!("the module has no entry point"));
    }
    let mut modes = FxHashMap::<u32, Vec<&Instruction>>::default();
    for mode in module.globals().iter().filter(|it| matches!(it.op, Op::ExecutionMode | Op::ExecutionModeId)) {
        mode.report(report, modes::check(module, mode));
        modes.entry(mode.arg(0)).or_default().push(mode);
    }
    let has_size_constant = built_ins::declarations(module, report);
    let mut names = FxHashSet::default();
    for entry in &module.entry_points {
        let modes = modes.get(&entry.function).map_or(&[][..], Vec::as_slice);
        let is_new = names.insert((entry.instruction.arg(0), entry.name));
        let outcome = signature(module, entry, is_new).and_then(|()| module.spend(modes.len())).and_then(|()| {
            entry.instruction.report(report, modes::of_entry_point(module, entry, modes, has_size_constant));
            variables(module, entry, modes, report)
        });
        entry.instruction.report(report, outcome);
    }
}

fn signature(module: &Module, entry: &EntryPoint, is_new: bool) -> Check {
    let function = module.definition(entry.function);
    require!(function.op == Op::Function, "%{} is not a function", entry.function);
    require!(is_new, "an earlier entry point has the same model and name");
    let is_plain = module.ty(function.ty).op == Op::TypeVoid && module.ty(function.arg(1)).args.len() == 1;
    require!("VUID-StandaloneSpirv-None-04633" => is_plain, "an entry point has no result and no parameters");
    Ok(())
}

fn is_varying(variable: &Instruction) -> bool {
    matches!(variable.class(), StorageClass::Input | StorageClass::Output)
}

fn variables(module: &Module, entry: &EntryPoint, modes: &[&Instruction], report: &mut Report) -> Check {
    let mut listed = Vec::new();
    let mut ids = FxHashSet::default();
    for &id in entry.interface {
        let variable = module.definition(id);
        let is_global = matches!(variable.op, Op::Variable | Op::UntypedVariableKHR) && variable.function == NOWHERE;
        require!(is_global, "it lists {}, which is not a global variable", module.name(id));
        require!(module.version() >= 4 || is_varying(variable), "before SPIR-V 1.4, it lists only inputs and outputs");
        if ids.insert(id) {
            listed.push(variable);
        } else {
            require!(module.version() < 4, "it lists {} twice", module.name(id));
        }
    }
    let mut used: Vec<_> = module.reached_from(entry.function)?.iter().flat_map(|it| &it.globals).copied().collect();
    used.sort_unstable();
    used.dedup();
    let used: Vec<_> = used.into_iter().map(|id| module.definition(id)).collect();
    for variable in &used {
        variable.report(report, usage(module, entry, variable, ids.contains(&variable.id)));
        variable.report(report, built_ins::depth(module, modes, variable));
    }
    entry.instruction.report(report, together(module, &listed, &used));
    built_ins::of_entry_point(module, entry, &listed, report);
    listed.retain(|variable| variable.op == Op::Variable && is_varying(variable));
    locations::check(module, entry, &listed, report);
    Ok(())
}

fn usage(module: &Module, entry: &EntryPoint, variable: &Instruction, is_listed: bool) -> Check {
    use StorageClass::*;
    let class = variable.class();
    let name = || module.name(variable.id);
    require!(
        is_listed || module.version() < 4 && !is_varying(variable),
        "the entry point {:?} uses {}, but does not list it",
        short_string(entry.name),
        name()
    );
    require!("VUID-StandaloneSpirv-None-04644" =>
        class != Output || !entry.model.meets(Models::COMPUTE.or(Models::RAYS)),
        "a {} shader uses the output {}", entry.model.name(), name());
    require!("VUID-StandaloneSpirv-None-04645" => class != Workgroup || entry.model.is_within(Models::WORKGROUPS),
        "a {} shader uses the workgroup memory {}", entry.model.name(), name());
    if matches!(class, Uniform | UniformConstant | StorageBuffer) {
        for needed in [Decoration::DescriptorSet, Decoration::Binding] {
            require!("VUID-StandaloneSpirv-UniformConstant-06677" => module.is_decorated(variable.id, needed),
                "{} has no {needed:?}", name());
        }
    }
    Ok(())
}

fn together(module: &Module, listed: &[&Instruction], used: &[&Instruction]) -> Check {
    let count = |variables: &[&Instruction], class| variables.iter().filter(|it| it.class() == class).count();
    require!("VUID-StandaloneSpirv-OpVariable-06673" => count(listed, StorageClass::PushConstant) <= 1,
        "it lists more than one block of push constants");
    require!("VUID-StandaloneSpirv-OpEntryPoint-06674" => count(used, StorageClass::PushConstant) <= 1,
        "it uses more than one block of push constants");
    let is_shared_block = |variable: &&&Instruction| {
        let ty = module.element(module.ty(variable.ty));
        variable.class() == StorageClass::Workgroup && module.is_decorated(ty.id, Decoration::Block)
    };
    let blocks: Vec<_> = listed.iter().filter(is_shared_block).collect();
    require!(
        blocks.is_empty() || blocks.len() == count(listed, StorageClass::Workgroup),
        "some of its workgroup variables are blocks, and some are not"
    );
    require!(
        blocks.len() <= 1 || blocks.iter().all(|it| module.is_decorated(it.id, Decoration::Aliased)),
        "its blocks of workgroup memory overlap, so each has to be Aliased"
    );
    Ok(())
}
