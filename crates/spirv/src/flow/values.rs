//! That each value is defined on every way to its uses, and that each phi has one for every way into its block.

use super::dominators::Dominators;
use super::graph::{Edges, Graph};
use crate::module::{Holds, Instruction, Module, NOWHERE};
use crate::pattern::same;
use crate::violation::{Check, Report};
use spirv::Op;

pub fn check(graph: &Graph, predecessors: &Edges, dominators: &Dominators, report: &mut Report) {
    for block in 0..graph.len() {
        for instruction in graph.instructions(block) {
            let outcome = match instruction.op {
                Op::Phi => phi(graph, dominators, instruction, predecessors.from(block)),
                _ => graph.module.uses(instruction).iter().try_for_each(|id| reaches(graph, dominators, *id, block)),
            };
            instruction.report(report, outcome);
        }
    }
}

#[inline]
fn reaches(graph: &Graph, dominators: &Dominators, id: u32, block: usize) -> Check {
    let definition = graph.module.definition(id);
    if definition.function == NOWHERE || matches!(definition.op, Op::Label | Op::Function) {
        return Ok(());
    }
    let name = || graph.module.name(id);
    require!(definition.function == graph.label(block).function, "{} belongs to another function", name());
    let Some(home) = graph.block_of(definition).filter(|home| *home != block) else { return Ok(()) };
    require!(
        dominators.dominates(home, block) || !dominators.is_reachable(block),
        "{} is not defined on every way to block %{}",
        name(),
        graph.label(block).id
    );
    require!(definition.op != Op::SampledImage, "the sampled image {} was made in another block", name());
    Ok(())
}

fn phi(graph: &Graph, dominators: &Dominators, instruction: &Instruction, predecessors: &[usize]) -> Check {
    let module = graph.module;
    let result = module.ty(instruction.ty);
    require!(result.is_data() && !result.holds(Holds::OPAQUE), "it cannot choose {result}");
    let mut parents = Vec::with_capacity(instruction.args.len() / 2);
    for &[value, label] in instruction.args.as_chunks().0 {
        same("a value", module.type_of(value), result)?;
        let parent = graph.labelled(label)?;
        reaches(graph, dominators, value, parent)?;
        parents.push(parent);
    }
    parents.sort_unstable();
    module.spend(predecessors.len())?;
    let distinct = predecessors.chunk_by(usize::eq).map(|equal| &equal[0]);
    require!(parents.iter().eq(distinct), "it needs exactly one value for each block that branches here");
    Ok(())
}

/// Non-semantic instructions can stand between functions, and there see only what is global.
pub fn outside_functions(module: &Module, report: &mut Report) {
    for instruction in module.instructions[module.global_count..].iter().filter(|it| it.function == NOWHERE) {
        let is_local = |id: &&u32| module.definition(**id).block != NOWHERE;
        if let Some(id) = module.uses(instruction).iter().find(is_local) {
            instruction.report(report, invalid!("{} belongs to a function", module.name(*id)));
        }
    }
}
