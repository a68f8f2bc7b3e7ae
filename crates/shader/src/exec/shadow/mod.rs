//! The kernels that move the tags of undefined values, and report those that decide something.
//!
//! They never report a faulty access. The instruction that they accompany does, and its bytes count as defined.

mod buffers;
mod texels;
mod workgroup;

use super::machine::{first_lane, for_each_lane, is_empty, only};
use super::{Location, Machine, Operation, Step};
use crate::ir::{Op, ShadowOp, Space};
use crate::{Decision, Destination, Invocation, LANES, LaneMask, UndefinedEvent, UndefinedFinding};
use mofette_format::shadow::{Shadowed, Tag};
use mofette_format::{Batch, Memory, VECTOR, lanes};
use mofette_parallel::dispatch;
use mofette_parallel::fearless_simd::{prelude::*, u32x16};
use smallvec::SmallVec;
use workgroup::WorkgroupTags;

/// A machine remembers the shadows of so many buffers and images.
const REMEMBERED: usize = 16;

/// What a machine keeps for these kernels.
#[derive(Default)]
pub struct ShadowState<'a> {
    known: SmallVec<[(Memory<'a>, Option<Shadowed<'a>>); 4]>,
    workgroup: WorkgroupTags,
}

/// An operand of one word, which has a single lane if it is uniform.
#[derive(Clone, Copy)]
struct WordOperand<'f>(&'f [u32]);

/// The result of a kernel, which has a single lane if it is uniform.
struct Tags<'f>(&'f mut [u32]);

impl<'a> ShadowState<'a> {
    /// The next batch has workgroups of its own.
    pub fn start_batch(&mut self) {
        self.workgroup.forget();
    }

    #[inline]
    fn of(&mut self, machine: &Machine<'a>, memory: Memory<'a>) -> Option<&Shadowed<'a>> {
        let is_same = |(known, _): &(Memory, _)| known.as_ptr() == memory.as_ptr() && known.len() == memory.len();
        let index = self.known.iter().position(is_same).unwrap_or_else(|| {
            let shadow = machine.environment.resources.shadows().and_then(|shadows| shadows.of(memory));
            self.known.truncate(REMEMBERED - 1);
            self.known.insert(0, (memory, shadow));
            0
        });
        self.known[index].1.as_ref()
    }
}

impl WordOperand<'_> {
    /// # Safety
    /// The location is a word of the running code, and the result is used only during this step.
    #[inline(always)]
    unsafe fn new(machine: &Machine, location: Location) -> Self {
        let lanes = if location.varying { LANES } else { 1 };
        // SAFETY: by the contract. A uniform word is the low half of its place.
        Self(unsafe { std::slice::from_raw_parts(machine.at(location.offset), lanes) })
    }

    #[inline(always)]
    fn get(self, lane: usize) -> u32 {
        self.0[lane & (self.0.len() - 1)]
    }

    fn is_uniform(self) -> bool {
        self.0.len() == 1
    }

    /// Whether it is zero in all lanes of a batch.
    #[inline]
    fn is_zero(self, batch: &Batch) -> bool {
        if self.is_uniform() {
            return self.0[0] == 0;
        }
        dispatch!(batch.simd, simd => {
            let zero = u32x16::splat(simd, 0);
            let mut any = zero;
            for (first, active) in batch.vectors() {
                any |= lanes::mask(simd, active).select(lanes::load(simd, self.0, first), zero);
            }
            any.simd_eq(0).all_true()
        })
    }
}

impl Tags<'_> {
    /// # Safety
    /// The call is the running one, and its result is a word that no operand shares.
    #[inline(always)]
    unsafe fn all_defined(machine: &Machine, call: &Operation) -> Self {
        let to = call.results[0];
        // SAFETY: by the contract. The place of a uniform word has two, of which the upper is zero.
        let words =
            unsafe { std::slice::from_raw_parts_mut(machine.at::<u32>(to.offset), if to.varying { LANES } else { 2 }) };
        if !to.varying {
            words.fill(0);
            return Self(&mut words[..1]);
        }
        words[..VECTOR * (u32::BITS - machine.vectors.leading_zeros()) as usize].fill(0);
        Self(words)
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, tag: Tag) {
        self.0[lane & (self.0.len() - 1)] = tag.0;
    }
}

impl Machine<'_> {
    fn batch_of(&self, lanes: LaneMask) -> Batch {
        Batch { simd: self.code.simd, lanes: LANES, mask: lanes }
    }

    /// The lanes that a load has to serve.
    fn loading_lanes(&self, call: &Operation) -> LaneMask {
        if call.results[0].varying { self.active() } else { only(first_lane(self.active())) }
    }

    #[cold]
    fn report_decision(&mut self, call: &Operation, lane: usize, decision: Decision, origin: Tag) {
        let invocation = self.caller.invocation(lane);
        if self.findings.undefined.wants_decision(call.word, invocation) {
            self.add_undefined(call, invocation, UndefinedEvent::Decides { decision, origin });
        }
    }

    #[cold]
    fn report_exposed(&mut self, call: &Operation, lane: usize, destination: impl FnOnce(&Self) -> Destination) {
        let invocation = self.caller.invocation(lane);
        if self.findings.undefined.wants_exposure(call.word, invocation) {
            self.add_undefined(call, invocation, UndefinedEvent::Exposed(destination(self)));
        }
    }

    fn add_undefined(&mut self, call: &Operation, invocation: Invocation, event: UndefinedEvent) {
        let source = self.module.source_line(call.word);
        self.findings.undefined.add(UndefinedFinding { invocation, word: call.word, event, source });
    }
}

/// Runs any [`ShadowOp`] that is no mark.
pub unsafe fn shadow(machine: &mut Machine, step: &Step) {
    let call = machine.call(step);
    let Op::Shadow(op) = call.op else { return };
    let mut state = machine.shadows.take().unwrap_or_default();
    // SAFETY: the call is the running one, and the verifier has checked the types of its operands.
    unsafe {
        match op {
            ShadowOp::Load(memory) if memory.space == Space::Workgroup => state.workgroup.load(machine, call, memory),
            ShadowOp::Load(memory) => buffers::load(machine, &mut state, call, memory),
            ShadowOp::Store(memory) | ShadowOp::Spoil(memory) if !is_empty(machine.effective()) => {
                let can_define = matches!(op, ShadowOp::Store(_));
                match memory.space {
                    Space::Workgroup => state.workgroup.store(machine, call, memory, can_define),
                    _ => buffers::store(machine, &mut state, call, memory, can_define),
                }
            }
            ShadowOp::Texels { kind, operands } => texels::follow(machine, &mut state, call, kind, operands),
            ShadowOp::Decides(decision) => {
                let tags = WordOperand::new(machine, call.args[0]);
                let lanes = machine.effective();
                if !tags.is_zero(&machine.batch_of(lanes)) {
                    for_each_lane(lanes, |lane| {
                        let origin = Tag(tags.get(lane)).whole();
                        if !origin.is_defined() {
                            machine.report_decision(call, lane, decision, origin);
                        }
                    });
                }
            }
            _ => {}
        }
    }
    machine.shadows = Some(state);
}
