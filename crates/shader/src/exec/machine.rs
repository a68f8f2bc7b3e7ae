//! The loop that runs blocks, and what kernels see of it.
//!
//! Lanes wait at blocks, and the earliest block runs first. Blocks are in structured order, so lanes that have
//! diverged meet again where their construct merges. Only a jump back is charged to the step budget, since all
//! other code is finite.

use super::races::Races;
use super::resolved::Resolved;
use super::shadow::ShadowState;
use super::{Code, Frame, Location, Operation, Step, StepExit, Version};
use crate::ir::Ty;
use crate::module::Index;
use crate::{Caller, Environment, LANES, LaneMask, ShaderEvent, ShaderFinding, ShaderFindings};
pub use mofette_format::lanes::without;
pub(super) use mofette_format::lanes::{live_vectors, vector_of};
use mofette_format::{Memory, VECTOR};
use smallvec::SmallVec;

pub(super) const VECTORS: usize = LANES / VECTOR;

/// How often a long loop asks whether there is faster code by now.
const STEPS_BETWEEN_CHECKS: u64 = 1 << 12;
/// How often a frame that runs no long loop gives a sign of life.
const RUNS_BETWEEN_NOTES: u32 = 256;

pub struct Machine<'a> {
    /// The base of the running frame.
    pub(super) base: *mut u8,
    /// A bit for each vector that has an active lane.
    pub(super) vectors: u32,
    pub helpers: LaneMask,
    pub(super) code: &'a Code,
    pub(super) module: &'a Index,
    pub(super) environment: Environment<'a>,
    pub(super) caller: &'a dyn Caller,
    pub(super) findings: &'a mut ShaderFindings,
    /// For each region, what its last handle stood for.
    pub(super) resolved: SmallVec<[Resolved<'a>; 8]>,
    /// The buffers that device addresses led to lately, each with its own address.
    pub(super) addressed: SmallVec<[(u64, Memory<'a>); 4]>,
    /// The memory of all workgroups in the batch, and for each vector where that of its own starts.
    pub(super) shared: Memory<'a>,
    pub(super) shared_offsets: [u32; VECTORS],
    /// Of the budget, since the batch began.
    pub(super) spent: u64,
    /// From the first access to a tag on.
    pub(super) shadows: Option<Box<ShadowState<'a>>>,
    /// The lanes that stand for invocations, in a stage with workgroups.
    pub(super) present: LaneMask,
    pub races: Option<Box<Races>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    Finished,
    /// With the block that it ends, and the offset of its instruction.
    AtBarrier {
        block: u32,
        word: u32,
    },
    OutOfBudget,
}

/// An operand of any width, uniform or not, that is read without a branch.
#[derive(Clone, Copy)]
pub(super) struct Numbers {
    first: *const u8,
    stride: usize,
    kept: u64,
}

impl Numbers {
    #[inline(always)]
    pub fn get(&self, lane: usize) -> u64 {
        // SAFETY: by the contract of `Machine::numbers`, and a register has room after its last word.
        unsafe { self.first.add(lane % LANES * self.stride).cast::<u64>().read_unaligned() & self.kept }
    }
}

/// The positions of the bits that are set.
#[derive(Clone, Copy)]
pub(super) struct Bits(pub u64);

impl Iterator for Bits {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let rest = std::num::NonZero::new(self.0)?;
        self.0 &= self.0 - 1;
        Some(rest.trailing_zeros() as usize)
    }
}

/// Calls a function for each lane of a mask, in order.
#[inline(always)]
pub(super) fn for_each_lane(mask: LaneMask, mut visit: impl FnMut(usize)) {
    for (index, word) in mask.into_iter().enumerate() {
        for bit in Bits(word) {
            visit(index * 64 + bit);
        }
    }
}

pub(super) fn only(lane: usize) -> LaneMask {
    std::array::from_fn(|index| u64::from(index == lane / 64) << (lane % 64))
}

/// The mask must not be empty.
pub(super) fn first_lane(mask: LaneMask) -> usize {
    let index = mask.iter().position(|&word| word != 0).unwrap_or(0);
    index * 64 + mask[index].trailing_zeros() as usize % 64
}

#[inline(always)]
pub(super) fn is_empty(mask: LaneMask) -> bool {
    mask[0] | mask[1] | mask[2] | mask[3] == 0
}

impl<'a> Machine<'a> {
    pub fn new(
        code: &'a Code,
        module: &'a Index,
        environment: Environment<'a>,
        caller: &'a dyn Caller,
        findings: &'a mut ShaderFindings,
    ) -> Self {
        Self {
            base: std::ptr::null_mut(),
            vectors: 0,
            helpers: [0; 4],
            code,
            module,
            environment,
            caller,
            findings,
            resolved: SmallVec::from_elem(Resolved::NOTHING, code.regions.len()),
            addressed: SmallVec::new(),
            shared: Memory::EMPTY,
            shared_offsets: [0; VECTORS],
            spent: 0,
            shadows: None,
            present: [0; 4],
            races: None,
        }
    }

    /// Runs the lanes that wait in a frame.
    ///
    /// # Safety
    /// The frame was last prepared for this machine's code.
    pub unsafe fn run(&mut self, frame: &mut Frame) -> Stop {
        self.base = frame.base();
        frame.runs = frame.runs.wrapping_add(1);
        if frame.runs.is_multiple_of(RUNS_BETWEEN_NOTES) {
            self.environment.resources.note_running(&|| None);
        }
        let mut version = self.version(self.code.plain.steps.len() as u64);
        let queue = &mut frame.queue;
        let mut checked = self.spent;
        while let Some((mut at, mut lanes)) = queue.pop() {
            // SAFETY: the frame fits the code, which is all that the calls in this loop need.
            unsafe {
                self.activate(lanes);
                loop {
                    let block = &version.blocks[at as usize];
                    for step in &version.steps[block.steps.start as usize..block.steps.end as usize] {
                        (step.run)(self, step);
                    }
                    at = match block.exit {
                        StepExit::Return => break,
                        StepExit::Jump(target) => target,
                        StepExit::Branch(condition, [yes, no]) if !condition.varying => {
                            if self.uniform(condition.offset) != 0 { yes } else { no }
                        }
                        StepExit::Branch(condition, [yes, no]) => {
                            let failing = without(lanes, *self.at(condition.offset));
                            let passing = without(lanes, failing);
                            if is_empty(failing) {
                                yes
                            } else if is_empty(passing) {
                                no
                            } else {
                                let [now, later] = if yes < no { [passing, failing] } else { [failing, passing] };
                                queue.add(yes.max(no), later);
                                lanes = now;
                                self.activate(lanes);
                                yes.min(no)
                            }
                        }
                        StepExit::Repeat { header, cost, word } => {
                            self.spent += u64::from(cost);
                            if self.spent > self.environment.step_budget {
                                let budget = self.environment.step_budget;
                                self.report(word, first_lane(lanes), |_| ShaderEvent::StepBudgetExhausted { budget });
                                queue.clear();
                                return Stop::OutOfBudget;
                            }
                            if self.spent - checked > STEPS_BETWEEN_CHECKS {
                                version = self.version(self.spent - std::mem::replace(&mut checked, self.spent));
                                self.environment.resources.note_running(&|| self.module.source_line(word));
                            }
                            header
                        }
                        StepExit::Barrier { word } => {
                            queue.add(at + 1, lanes);
                            return Stop::AtBarrier { block: at, word };
                        }
                    };
                    if at >= queue.first {
                        queue.add(at, lanes);
                        break;
                    }
                }
            }
        }
        self.code.version(self.spent - checked);
        Stop::Finished
    }

    /// The code to run, given that some more steps have run.
    #[inline(always)]
    fn version(&self, steps_run: u64) -> &'a Version {
        let version = self.code.version(steps_run);
        if self.findings.footprint.is_some() { self.code.watched(version) } else { version }
    }

    #[inline(always)]
    unsafe fn activate(&mut self, lanes: LaneMask) {
        // SAFETY: every frame has this place.
        unsafe { *self.at(Location::ACTIVE.offset) = lanes };
        self.vectors = live_vectors(lanes);
    }

    /// A place in the frame.
    #[inline(always)]
    pub(super) fn at<T>(&self, offset: i32) -> *mut T {
        self.base.wrapping_offset(offset as isize).cast()
    }

    /// Only kernels call this, and they run while there is a frame.
    #[inline(always)]
    pub(super) fn active(&self) -> LaneMask {
        // SAFETY: every frame has this place.
        unsafe { *self.at(Location::ACTIVE.offset) }
    }

    /// The active lanes that may have effects.
    #[inline(always)]
    pub(super) fn effective(&self) -> LaneMask {
        without(self.active(), self.helpers)
    }

    #[inline(always)]
    pub(super) fn live(&self) -> Bits {
        Bits(self.vectors.into())
    }

    #[inline(always)]
    pub(super) fn call(&self, step: &Step) -> &'a Operation {
        &self.code.calls[step.extra as usize]
    }

    /// # Safety
    /// The offset is that of a uniform value.
    #[inline(always)]
    pub(super) unsafe fn uniform(&self, offset: i32) -> u64 {
        // SAFETY: by the contract.
        unsafe { *self.at(offset) }
    }

    /// # Safety
    /// The location is one of the running code and no mask, and the result is used only during this step.
    #[inline(always)]
    pub(super) unsafe fn numbers(&self, location: Location) -> Numbers {
        let (stride, kept) = match location {
            Location { varying: false, .. } => (0, u64::MAX),
            Location { ty: Ty::W64, .. } => (8, u64::MAX),
            _ => (4, u32::MAX.into()),
        };
        Numbers { first: self.at(location.offset), stride, kept }
    }

    /// The number in one lane.
    ///
    /// # Safety
    /// The location is one of the running code and no mask, and the lane is below [`LANES`].
    #[inline(always)]
    pub(super) unsafe fn read(&self, location: Location, lane: usize) -> u64 {
        // SAFETY: by the contract.
        unsafe { self.numbers(location).get(lane) }
    }

    /// # Safety
    /// As for [`Self::read`], or the location is [`Location::NONE`].
    #[inline(always)]
    pub(super) unsafe fn write(&self, location: Location, lane: usize, bits: u64) {
        // SAFETY: by the contract.
        unsafe {
            match location {
                Location { ty: Ty::W32, varying: true, offset } => *self.at::<u32>(offset).add(lane) = bits as u32,
                Location { ty: Ty::Void, .. } => {}
                Location { varying: false, offset, .. } => *self.at(offset) = bits,
                Location { offset, .. } => *self.at::<u64>(offset).add(lane) = bits,
            }
        }
    }

    /// Records a fault, unless an earlier invocation had one at the same instruction.
    #[cold]
    pub(super) fn report(&mut self, word: u32, lane: usize, event: impl FnOnce(&Self) -> ShaderEvent) {
        let invocation = self.caller.invocation(lane);
        if self.findings.wants(word, invocation) {
            let finding = ShaderFinding { invocation, word, event: event(self), source: self.module.source_line(word) };
            self.findings.add(finding);
        }
    }

    /// Helpers run on made-up inputs, so what they read is nobody's fault.
    pub(super) fn is_helper(&self, lane: usize) -> bool {
        self.helpers[lane / 64] >> (lane % 64) & 1 != 0
    }
}
