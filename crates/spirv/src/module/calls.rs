//! Which function calls which, and so in which stages each runs.

use super::{Function, Instruction, Module, NOWHERE};
use crate::models::Models;
use crate::violation::Check;
use rustc_hash::FxHashSet;
use spirv::Op;

impl Module<'_> {
    /// The index of the function that has this id.
    pub fn function_index(&self, id: u32) -> Option<usize> {
        Some(self.definition(id)).filter(|it| it.op == Op::Function).map(|it| it.function as usize)
    }

    pub fn is_entry_point(&self, function: &Instruction) -> bool {
        self.functions.get(function.function as usize).is_some_and(|function| function.entry_models != Models::NONE)
    }

    pub(super) fn link_functions(&mut self) -> Check {
        for index in 0..self.functions.len() {
            let mut callees = Vec::new();
            let mut globals = Vec::new();
            for instruction in &self.instructions[self.functions[index].instructions.clone()] {
                if instruction.op == Op::FunctionCall {
                    callees.extend(self.function_index(instruction.arg(0)).map(|callee| callee as u32));
                }
                globals.extend(self.uses(instruction).iter().filter(|id| self.is_global_variable(**id)));
            }
            for list in [&mut callees, &mut globals] {
                list.sort_unstable();
                list.dedup();
            }
            self.functions[index].callees = callees;
            self.functions[index].globals = globals;
        }
        self.spread_models();
        self.refuse_recursion()
    }

    fn is_global_variable(&self, id: u32) -> bool {
        let definition = self.definition(id);
        definition.op == Op::Variable && definition.function == NOWHERE
    }

    /// A function is visited again only when it gains a model.
    fn spread_models(&mut self) {
        let roots = self.entry_points.iter().filter_map(|it| Some((self.function_index(it.function)?, it.model)));
        let mut pending: Vec<(usize, Models)> = roots.collect();
        for &(index, model) in &pending {
            self.functions[index].entry_models = self.functions[index].entry_models.or(model);
        }
        while let Some((index, model)) = pending.pop() {
            let function = &mut self.functions[index];
            if !model.is_within(function.models) {
                function.models = function.models.or(model);
                pending.extend(function.callees.iter().map(|callee| (*callee as usize, model)));
            }
        }
    }

    /// Takes away functions that nothing calls, until only circles and what they call are left.
    fn refuse_recursion(&self) -> Check {
        let is_reached = |function: &&Function| function.models != Models::NONE;
        let mut callers = vec![0u32; self.functions.len()];
        for callee in self.functions.iter().filter(is_reached).flat_map(|function| &function.callees) {
            callers[*callee as usize] += 1;
        }
        let mut free: Vec<_> = (0..callers.len()).filter(|&index| callers[index] == 0).collect();
        while let Some(index) = free.pop() {
            for &callee in Some(&self.functions[index]).filter(is_reached).iter().flat_map(|it| &it.callees) {
                callers[callee as usize] -= 1;
                free.extend((callers[callee as usize] == 0).then_some(callee as usize));
            }
        }
        for (function, count) in self.functions.iter().zip(callers) {
            require!("VUID-StandaloneSpirv-None-04634" => count == 0,
                "a circle of calls leads to {}", self.name(self.instructions[function.instructions.start].id));
        }
        Ok(())
    }

    /// The functions that a call of this one can reach, itself included.
    pub fn reached_from(&self, id: u32) -> Check<Vec<&Function>> {
        let mut pending = Vec::from_iter(self.function_index(id));
        let mut seen = FxHashSet::from_iter(pending.clone());
        let mut reached = Vec::new();
        while let Some(index) = pending.pop() {
            let function = &self.functions[index];
            self.spend(1 + function.callees.len() + function.globals.len())?;
            pending.extend(function.callees.iter().map(|it| *it as usize).filter(|it| seen.insert(*it)));
            reached.push(function);
        }
        Ok(reached)
    }
}
