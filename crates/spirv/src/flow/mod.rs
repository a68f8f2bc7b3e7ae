//! The control flow of each function: its graph, that definitions dominate their uses, and its structure.

mod constructs;
mod dominators;
mod graph;
mod values;

use crate::module::{Function, Module};
use crate::violation::{Check, Report};
use dominators::Dominators;
use graph::Graph;

pub fn check(module: &Module, report: &mut Report) {
    for function in &module.functions {
        let outcome = check_function(module, function, report);
        report.note(outcome);
    }
    values::outside_functions(module, report);
}

fn check_function(module: &Module, function: &Function, report: &mut Report) -> Check {
    let graph = Graph::new(module, function)?;
    let predecessors = graph.branches.reversed();
    let dominators = Dominators::new(&graph.branches, &predecessors);
    values::check(&graph, &predecessors, &dominators, report);
    for block in 1..graph.len() {
        let dominator = dominators.parent(block).filter(|dominator| *dominator > block);
        if let Some(dominator) = dominator {
            return graph
                .label(block)
                .blame(invalid!("it comes before %{}, which dominates it", graph.label(dominator).id));
        }
    }
    if graph.len() > 1 { constructs::check(&graph) } else { Ok(()) }
}
