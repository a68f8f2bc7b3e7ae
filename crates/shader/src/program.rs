//! A compiled entry point, and the two ways to run it.
//!
//! Compiling goes one way: `translate`, `passes`, `lower`. A [`Program`] never changes what it computes afterwards,
//! and any number of threads may run it at once, each with a [`Scratch`] of its own.

use crate::error::{Error, bad, unsupported};
use crate::exec::StepExit;
use crate::exec::{self, Code, Frame, Grid, Machine, Races, Stop};
use crate::ir::{Function, Op};
use crate::lower;
use crate::passes::{Moment, undefined};
use crate::translate::{self, Translation};
use crate::{
    Caller, Environment, Footprint, LaneMask, Module, Options, ProgramOrigin, Reflection, Register, ShaderChecks,
    ShaderFindings, Slot, Stage, Varying, passes,
};
use mofette_parallel::Pool;
use spirv::BuiltIn;
use std::borrow::Cow;
use std::sync::Arc;

/// A compiled entry point.
pub struct Program {
    module: Module,
    stage: Stage,
    reflection: Reflection,
    code: Code,
    ledger_bytes: u64,
    reaches_resources: bool,
    origins: Option<Arc<[ProgramOrigin]>>,
}

/// Memory that one worker reuses from run to run, for any program.
#[derive(Default)]
pub struct Scratch(Frame);

/// A vertex or fragment program that is ready to run batches of one draw.
pub struct Invoker<'a> {
    program: &'a Program,
    frame: &'a mut Frame,
    environment: Environment<'a>,
    findings: ShaderFindings,
    out_of_budget: bool,
}

/// The unoptimised IR of an entry point.
pub(crate) fn translate(module: &Module, options: &Options) -> Result<Translation, Error> {
    let Options { stage, entry_point: name, subgroup_size, .. } = *options;
    if !matches!(subgroup_size, 4 | 8 | 16 | 32 | 64) {
        return Err(unsupported!("a subgroup size of {subgroup_size}"));
    }
    let found = module.entry_points().iter().find(|entry| entry.name == name && entry.model == stage.model());
    translate::translate(
        &module.0,
        found.ok_or_else(|| bad!("there is no {stage:?} entry point named {name:?}"))?,
        options,
    )
}

fn largest_value(input: &Varying, workgroup_size: [u32; 3]) -> u32 {
    match input.slot {
        Slot::BuiltIn(BuiltIn::LocalInvocationId, axis @ 0..3) => workgroup_size[axis as usize].wrapping_sub(1),
        Slot::BuiltIn(BuiltIn::LocalInvocationIndex, _) => workgroup_size.iter().product::<u32>().wrapping_sub(1),
        _ => u32::MAX,
    }
}

/// With one workgroup in a batch, its id is uniform.
fn make_workgroup_id_uniform(function: &mut Function, inputs: &[Varying]) {
    for inst in &mut function.insts {
        if let Op::Input(index) = inst.op
            && let Slot::BuiltIn(BuiltIn::WorkgroupId, axis @ 0..3) = inputs[index as usize].slot
        {
            inst.op = Op::Parameter(axis);
        }
    }
}

impl Program {
    /// Compiles an entry point.
    pub fn compile(module: &Module, options: &Options) -> Result<Self, Error> {
        let mut program = Self::from_translation(module, translate(module, options)?, options)?;
        // A check must not show in memory reports, nor move an allocation that fails.
        if options.checks != ShaderChecks::default() {
            let plain = Options { checks: ShaderChecks::default(), ..*options };
            program.ledger_bytes = Self::from_translation(module, translate(module, &plain)?, &plain)?.ledger_bytes;
        }
        Ok(program)
    }

    /// Compiles an entry point, and gives the IR as text after `translate` and after each pass, with its name.
    pub fn listings(module: &Module, options: &Options) -> Result<Vec<(&'static str, String)>, Error> {
        let mut translation = translate(module, options)?;
        let first = ("translate", translation.function.to_string());
        let (listener, later) = std::sync::mpsc::channel();
        translation.function.listener = Some(listener);
        Self::from_translation(module, translation, options)?;
        Ok([first].into_iter().chain(later.try_iter()).collect())
    }

    pub(crate) fn from_translation(
        module: &Module,
        translation: Translation,
        options: &Options,
    ) -> Result<Self, Error> {
        let Translation { mut function, mut reflection, mut inputs, workgroup_storage } = translation;
        function.has_workgroups = options.stage.has_workgroups();
        function.largest_inputs = inputs.iter().map(|input| largest_value(input, reflection.workgroup_size)).collect();
        passes::instrument(&mut function, options.checks, Moment::Translated);
        passes::simplify(&mut function)?;
        passes::instrument(&mut function, options.checks, Moment::Simplified);
        let mut outputs = Cow::Borrowed(&reflection.declared_outputs[..]);
        let mut origins = None;
        if options.checks.follows_values() {
            let varyings = undefined::Varyings { inputs: &mut inputs, outputs: outputs.to_mut() };
            origins = Some(undefined::run(&mut function, &module.0, options, varyings).into());
            passes::tidy(&mut function);
        }
        let layout =
            lower::workgroup_layout(&function, reflection.workgroup_size, workgroup_storage, options.subgroup_size);
        function.several_workgroups = layout.groups > 1;
        if options.stage.has_workgroups() && layout.groups == 1 {
            make_workgroup_id_uniform(&mut function, &inputs);
        }
        passes::vectorise(&mut function);

        let mut ledger_bytes = 256;
        for inst in function.body() {
            reflection.has_side_effects |= inst.op.writes_outside();
            reflection.needs_helpers |= inst.op.crosses_lanes();
            reflection.interpolates |= matches!(inst.op, Op::Interpolate(_));
            ledger_bytes += 16;
        }
        let lowered = lower::lower(function, layout, options)?;
        reflection.inputs = lowered.inputs.iter().map(|&index| inputs[index as usize]).collect();
        reflection.outputs = lowered.outputs.iter().map(|&index| outputs[index as usize]).collect();
        let code = lowered.code;
        let reaches_resources = code.plain.steps.iter().any(|step| step.reaches_resource)
            || code.calls.iter().any(|call| matches!(call.op, Op::Image { .. }));
        Ok(Self {
            module: module.clone(),
            stage: options.stage,
            reflection,
            code,
            ledger_bytes,
            reaches_resources,
            origins,
        })
    }

    /// A bound on the steps of one invocation. A program with a loop has none.
    pub fn most_steps(&self) -> Option<u64> {
        let plain = &self.code.plain;
        let has_loop = plain.blocks.iter().any(|block| matches!(block.exit, StepExit::Repeat { .. }));
        (!has_loop).then_some(plain.steps.len() as u64)
    }

    /// Whether it can touch a buffer or an image at all.
    #[inline]
    pub fn reaches_resources(&self) -> bool {
        self.reaches_resources
    }

    /// What the tags of its own undefined values stand for, if it follows any.
    pub fn origins(&self) -> Option<&Arc<[ProgramOrigin]>> {
        self.origins.as_ref()
    }

    /// Whether it looks for races in buffers or images. The batches of a draw then have to run on one thread.
    #[inline]
    pub fn looks_for_races(&self) -> bool {
        self.code.races.reaches_outside()
    }

    /// The interface of the entry point.
    pub fn reflection(&self) -> &Reflection {
        &self.reflection
    }

    /// What a GPU would hold for this code: the same on every host.
    pub fn ledger_bytes(&self) -> u64 {
        self.ledger_bytes
    }

    /// Makes machine code for the arithmetic now, instead of when the program has run for a while.
    pub fn optimise(&self) {
        self.code.optimise();
    }

    /// Runs `count` workgroups of a compute program, with ids that start at `base`. Other stages do nothing.
    pub fn dispatch(&self, pool: &Pool, environment: Environment, base: [u32; 3], count: [u32; 3]) -> ShaderFindings {
        match self.stage {
            Stage::Compute => {
                let grid = Grid { code: &self.code, module: &self.module.0, reflection: &self.reflection, base, count };
                exec::dispatch(&grid, pool, environment)
            }
            Stage::Vertex | Stage::Fragment => ShaderFindings::default(),
        }
    }

    /// Prepares to run a vertex or fragment program. If the system refuses its memory, it starts out of budget.
    pub fn bind<'a>(&'a self, scratch: &'a mut Scratch, environment: Environment<'a>) -> Invoker<'a> {
        let frame = &mut scratch.0;
        let refusal = frame.prepare(&self.code).err();
        if refusal.is_some() {
            frame.shrink_to(self.reflection.inputs.len() + self.reflection.outputs.len());
        }
        let findings = refusal.map(ShaderFindings::of_refusal).unwrap_or_default();
        Invoker { program: self, frame, environment, findings, out_of_budget: refusal.is_some() }
    }
}

impl Invoker<'_> {
    /// Whether the program can touch a buffer or an image at all.
    #[inline]
    pub fn reaches_resources(&self) -> bool {
        self.program.reaches_resources()
    }

    /// Makes the runs add what they touch to a footprint, which comes back with the findings.
    pub fn gather(&mut self, footprint: Box<Footprint>) {
        self.findings.footprint = Some(footprint);
    }

    /// The registers of [`Reflection::inputs`], to be filled before a run, which leaves them as they are.
    pub fn inputs(&mut self) -> &mut [Register] {
        &mut self.frame.registers_mut()[..self.program.reflection.inputs.len()]
    }

    /// Runs the `active` lanes, and returns those that are neither helpers nor discarded.
    ///
    /// Once a run has used up the step budget, that and all later ones return no lanes.
    pub fn run(&mut self, active: LaneMask, helpers: LaneMask, caller: &dyn Caller) -> LaneMask {
        if self.out_of_budget {
            return [0; 4];
        }
        let Program { code, module, .. } = self.program;
        let mut machine = Machine::new(code, &module.0, self.environment, caller, &mut self.findings);
        machine.helpers = helpers;
        self.frame.start(active);
        let resources = self.environment.resources;
        let draw_races = self.program.looks_for_races().then(|| resources.draw_races()).flatten();
        let mut kept = draw_races.map(|races| races.of_stage(self.program.stage));
        if let Some(kept) = &mut kept {
            machine.races = Some(Races::for_batch_of_draw(kept.take(), code, resources));
        }
        // SAFETY: `bind` prepared the frame for this code, and it has been borrowed since.
        self.out_of_budget = unsafe { machine.run(self.frame) } == Stop::OutOfBudget;
        if let Some(kept) = &mut kept {
            **kept = machine.races.take().map(|races| races as _);
        }
        if self.out_of_budget { [0; 4] } else { exec::without(active, machine.helpers) }
    }

    /// The registers of [`Reflection::outputs`], valid in the lanes that the last run returned.
    pub fn outputs(&mut self) -> &mut [Register] {
        let Reflection { inputs, outputs, .. } = &self.program.reflection;
        &mut self.frame.registers_mut()[inputs.len()..][..outputs.len()]
    }

    /// Whether a run has used up the step budget.
    pub fn is_out_of_budget(&self) -> bool {
        self.out_of_budget
    }

    /// What the runs found.
    pub fn finish(self) -> ShaderFindings {
        self.findings
    }
}
