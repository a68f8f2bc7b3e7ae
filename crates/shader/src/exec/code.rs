//! What lowering leaves for the executor: blocks of steps, and the places of values in a frame.
//!
//! A step names its kernel, which takes the [`Machine`] that runs the step. So this file and that one
//! name each other.

use super::machine::Machine;
use crate::ir::{Alarm, Alu, MemoryAccess, Op, PrintFormat, RacePlan, Region, Space, Ty};
use crate::{Options, Register};
use mofette_parallel::SimdPath;
use smallvec::SmallVec;
use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, OnceLock};

pub const REGISTER_BYTES: u32 = size_of::<Register>() as u32;
/// Below the base, for the mask of active lanes and the parameters.
pub const FIXED_BYTES: u32 = 96;

pub type Kernel = unsafe fn(&mut Machine, &Step);

#[derive(Clone, Copy)]
pub struct Step {
    pub run: Kernel,
    /// Offsets from the base of the frame.
    pub to: i32,
    pub args: [i32; 3],
    /// For all but arithmetic, the index of a [`Operation`].
    pub extra: u32,
    pub arithmetic: Option<Arithmetic>,
    /// It is a load, store or atomic that may lead through a descriptor or a device address.
    pub reaches_resource: bool,
}

/// What a step with a varying result computes, so that it can be fused with others.
#[derive(Clone, Copy)]
#[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
pub struct Arithmetic {
    pub alu: Alu,
    /// A bit for each operand that is uniform, and one for each that nothing needs afterwards.
    pub uniform: u8,
    pub last_uses: u8,
}

/// Where a value is in the frame: 8 bytes if it is uniform, else a mask, a register or two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location {
    pub offset: i32,
    pub ty: Ty,
    pub varying: bool,
}

/// All about an instruction that does more than arithmetic.
pub struct Operation {
    pub op: Op,
    pub word: u32,
    pub args: SmallVec<[Location; 5]>,
    pub results: [Location; 4],
    /// For a load or a store, how many calls from this one on its step serves. Their words are adjacent.
    pub joined: u8,
}

pub struct StepBlock {
    pub steps: Range<u32>,
    pub exit: StepExit,
}

#[derive(Clone, Copy)]
pub enum StepExit {
    Return,
    Jump(u32),
    Branch(Location, [u32; 2]),
    /// Jumps back, and charges the step budget.
    Repeat {
        header: u32,
        cost: u32,
        word: u32,
    },
    /// Lets the other parts of the workgroup catch up, then goes on to the next block.
    Barrier {
        word: u32,
    },
}

/// A local in memory: a register for each of its words.
pub struct Rows {
    pub offset: i32,
    pub bytes: u32,
    pub id: u32,
}

/// One way to run the code. All have the same blocks and use the same frame.
#[derive(Default)]
pub struct Version {
    pub steps: Vec<Step>,
    pub blocks: Vec<StepBlock>,
}

/// How the workgroups of a grid map to batches.
#[derive(Clone, Copy, Debug)]
pub struct WorkgroupLayout {
    /// Invocations in a workgroup.
    pub invocations: u32,
    /// Lanes from one workgroup to the next.
    pub stride: u32,
    /// Workgroups in a batch.
    pub groups: u32,
    /// Batches in a workgroup. They take turns from barrier to barrier.
    pub parts: u32,
    /// Bytes from the memory of one workgroup to that of the next.
    pub storage: u32,
    /// A workgroup may wait for an earlier one, so each is a batch of its own.
    pub may_wait: bool,
}

pub struct Code {
    pub plain: Version,
    pub(super) tiers: Tiers,
    pub calls: Vec<Operation>,
    pub constants: Vec<(i32, u64)>,
    pub locals: Vec<Rows>,
    pub regions: Vec<Region>,
    pub formats: Vec<PrintFormat>,
    pub alarms: Vec<Arc<dyn Alarm>>,
    pub races: RacePlan,
    /// The size of a frame below and above its base.
    pub small_bytes: u32,
    pub registers: u32,
    pub layout: WorkgroupLayout,
    pub simd: SimdPath,
    pub(super) subgroup_size: usize,
    pub(super) robust_buffers: bool,
    pub(super) robust_images: bool,
    /// Workgroup memory starts undefined.
    pub(super) marks_unset: bool,
}

/// How long the code has run, and what that has earned it.
#[derive(Default)]
pub(super) struct Tiers {
    pub steps_run: AtomicU64,
    /// The version, and the machine code that its steps point into.
    pub fused: OnceLock<Option<(Version, memmap2::Mmap)>>,
    /// The plain and the fused version with the steps that gather a footprint.
    pub watched: [OnceLock<Version>; 2],
}

impl Operation {
    /// What a load, store or atomic accesses.
    #[inline(always)]
    pub fn memory_access(&self) -> MemoryAccess {
        match self.op {
            Op::Load(access) | Op::Store(access) | Op::Atomic(access, _) => access,
            _ => MemoryAccess { space: Space::ReadOnly, bytes: 4, offset: 0 },
        }
    }
}

impl Location {
    /// A result that nobody wants.
    pub const NONE: Self = Self { offset: 0, ty: Ty::Void, varying: false };
    pub const ACTIVE: Self = Self { offset: -32, ty: Ty::Bool, varying: true };

    pub fn words(offset: i32) -> Self {
        Self { offset, ty: Ty::W32, varying: true }
    }

    pub fn parameter(index: u32) -> Self {
        Self { offset: -40 - 8 * index.min(7) as i32, ty: Ty::W32, varying: false }
    }
}

impl Code {
    pub fn new(layout: WorkgroupLayout, options: &Options) -> Self {
        Self {
            plain: Version::default(),
            tiers: Tiers::default(),
            calls: Vec::new(),
            constants: Vec::new(),
            locals: Vec::new(),
            regions: Vec::new(),
            formats: Vec::new(),
            alarms: Vec::new(),
            races: RacePlan::default(),
            small_bytes: FIXED_BYTES,
            registers: 0,
            layout,
            simd: options.simd,
            subgroup_size: options.subgroup_size as usize,
            robust_buffers: options.robust_buffers,
            robust_images: options.robust_images,
            marks_unset: options.checks.undefined_values,
        }
    }
}

impl Version {
    /// Makes a block of the steps since the last one.
    pub fn end_block(&mut self, exit: StepExit) {
        let start = self.blocks.last().map_or(0, |block| block.steps.end);
        self.blocks.push(StepBlock { steps: start..self.steps.len() as u32, exit });
    }

    /// Lets edges lead past blocks that only jump on.
    pub fn skip_empty_blocks(&mut self) {
        for at in (0..self.blocks.len()).rev() {
            let past = |target: u32| match &self.blocks[target as usize] {
                StepBlock { steps, exit: StepExit::Jump(next) } if steps.is_empty() => *next,
                _ => target,
            };
            self.blocks[at].exit = match self.blocks[at].exit {
                StepExit::Jump(target) => StepExit::Jump(past(target)),
                StepExit::Branch(condition, targets) => StepExit::Branch(condition, targets.map(past)),
                other => other,
            };
        }
    }
}
