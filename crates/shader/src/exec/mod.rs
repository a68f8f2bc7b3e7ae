//! The executor: runs steps over a batch of lanes under a mask.
//!
//! A frame holds the values of one batch. Registers lie above its base, and uniform values and
//! masks below. Kernels skip the vectors of 16 lanes that have no active lane, and may overwrite
//! the inactive lanes of the others.
//!
//! # Safety
//! A [`Kernel`] may assume that lowering made its step from verified IR, and that the machine's
//! frame was prepared for that code. So each operand is a place in the frame of the right size.
//! It trusts no value: every offset, handle and address is checked.

mod alu;
mod atomics;
mod compute;
mod frame;
#[cfg(target_arch = "x86_64")]
mod fuse;
mod images;
mod lanes;
mod locals;
mod locator;
mod machine;
mod memory;
mod pattern;
mod print;
mod regions;
mod spans;
mod subgroups;
mod tiers;
mod wide;

pub use alu::{copy_mask_kernel, scalar_kernel, vector_kernel};
pub use atomics::atomic;
pub use compute::dispatch;
pub use frame::Frame;
pub use images::image;
pub use lanes::lane_kernel;
pub use locals::clear_locals;
pub use machine::{Machine, Stop, without};
pub use memory::{access_each_lane, buffer_size, load_kernel, load_uniform, store_kernel};
pub use print::print;
pub use spans::span_kernel;

use crate::ir::{Alu, Op, PrintFormat, Region, Ty};
use crate::lower::Layout;
use crate::{Options, Register};
use mofette_parallel::SimdPath;
use smallvec::SmallVec;
use std::ops::Range;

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
    /// For all but arithmetic, the index of a [`Call`].
    pub extra: u32,
    pub arithmetic: Option<Arithmetic>,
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
pub struct Call {
    pub op: Op,
    pub word: u32,
    pub args: SmallVec<[Location; 5]>,
    pub results: [Location; 4],
    /// For a load or a store, how many calls from this one on its step serves. Their words are adjacent.
    pub joined: u8,
}

pub struct Block {
    pub steps: Range<u32>,
    pub exit: Exit,
}

#[derive(Clone, Copy)]
pub enum Exit {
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
    Barrier,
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
    pub blocks: Vec<Block>,
}

pub struct Code {
    pub plain: Version,
    tiers: tiers::Tiers,
    pub calls: Vec<Call>,
    pub constants: Vec<(i32, u64)>,
    pub locals: Vec<Rows>,
    pub regions: Vec<Region>,
    pub formats: Vec<PrintFormat>,
    /// The size of a frame below and above its base.
    pub small_bytes: u32,
    pub registers: u32,
    pub layout: Layout,
    pub simd: SimdPath,
    subgroup_size: usize,
    robust_buffers: bool,
    robust_images: bool,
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
    pub fn new(layout: Layout, options: &Options) -> Self {
        Self {
            plain: Version::default(),
            tiers: tiers::Tiers::default(),
            calls: Vec::new(),
            constants: Vec::new(),
            locals: Vec::new(),
            regions: Vec::new(),
            formats: Vec::new(),
            small_bytes: FIXED_BYTES,
            registers: 0,
            layout,
            simd: options.simd,
            subgroup_size: options.subgroup_size as usize,
            robust_buffers: options.robust_buffers,
            robust_images: options.robust_images,
        }
    }
}

impl Version {
    /// Makes a block of the steps since the last one.
    pub fn end_block(&mut self, exit: Exit) {
        let start = self.blocks.last().map_or(0, |block| block.steps.end);
        self.blocks.push(Block { steps: start..self.steps.len() as u32, exit });
    }

    /// Lets edges lead past blocks that only jump on.
    pub fn skip_empty_blocks(&mut self) {
        for at in (0..self.blocks.len()).rev() {
            let past = |target: u32| match &self.blocks[target as usize] {
                Block { steps, exit: Exit::Jump(next) } if steps.is_empty() => *next,
                _ => target,
            };
            self.blocks[at].exit = match self.blocks[at].exit {
                Exit::Jump(target) => Exit::Jump(past(target)),
                Exit::Branch(condition, targets) => Exit::Branch(condition, targets.map(past)),
                other => other,
            };
        }
    }
}
