use crate::error::{Error, unsupported};
use crate::{Caller, Environment, Findings, LaneMask, Module, Reflection, Register, Stage};
use mofette_parallel::{Pool, SimdPath};

/// What a pipeline decides about one of its shaders.
#[derive(Clone, Copy, Debug)]
pub struct Options<'a> {
    pub stage: Stage,
    pub entry_point: &'a str,
    /// Each `SpecId` with the little-endian bytes of its value.
    pub specialization: &'a [(u32, &'a [u8])],
    /// A power of two from 4 to 64.
    pub subgroup_size: u32,
    /// Accesses outside a buffer are no findings. They are harmless either way.
    pub robust_buffers: bool,
    /// Accesses outside an image are no findings. They are harmless either way.
    pub robust_images: bool,
    pub simd: SimdPath,
}

impl Options<'_> {
    /// The entry point `main`, subgroups of 32, no robustness and the widest SIMD path.
    pub fn new(stage: Stage) -> Self {
        let (robust_buffers, robust_images, simd) = (false, false, SimdPath::best());
        Self { stage, entry_point: "main", specialization: &[], subgroup_size: 32, robust_buffers, robust_images, simd }
    }
}

/// A compiled entry point.
pub struct Program {
    reflection: Reflection,
}

/// Memory that one worker reuses from run to run, for any program.
#[derive(Default)]
pub struct Scratch(Vec<Register>);

/// A vertex or fragment program that is ready to run batches of one draw.
pub struct Invoker<'a>(&'a mut Scratch);

impl Program {
    /// Compiles an entry point.
    pub fn compile(module: &Module, _options: &Options) -> Result<Self, Error> {
        Err(unsupported!("the executor is not built yet ({} words)", module.words().len()))
    }

    /// The interface of the entry point.
    pub fn reflection(&self) -> &Reflection {
        &self.reflection
    }

    /// What a GPU would hold for this code: the same on every host.
    pub fn ledger_bytes(&self) -> u64 {
        0
    }

    /// Runs `count` workgroups of a compute program, with ids that start at `base`.
    pub fn dispatch(&self, _pool: &Pool, _environment: Environment, _base: [u32; 3], _count: [u32; 3]) -> Findings {
        Findings::default()
    }

    /// Prepares to run a vertex or fragment program.
    pub fn bind<'a>(&'a self, scratch: &'a mut Scratch, _environment: Environment<'a>) -> Invoker<'a> {
        Invoker(scratch)
    }
}

impl Invoker<'_> {
    /// The registers of [`Reflection::inputs`], to be filled before a run.
    pub fn inputs(&mut self) -> &mut [Register] {
        &mut self.0.0
    }

    /// Runs the `active` lanes, and returns those that are neither helpers nor discarded.
    pub fn run(&mut self, active: LaneMask, _helpers: LaneMask, _caller: &dyn Caller) -> LaneMask {
        active
    }

    /// The registers of [`Reflection::outputs`], valid in the lanes that the last run returned.
    pub fn outputs(&self) -> &[Register] {
        &self.0.0
    }

    /// What the runs found.
    pub fn finish(self) -> Findings {
        Findings::default()
    }
}
