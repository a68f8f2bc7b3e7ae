//! The probes that are always on: indices, descriptors that have to be uniform, and who arrives at a barrier.

use super::machine::{first_lane, for_each_lane, is_empty, vector_of, without};
use super::pattern::Words;
use super::wide::Wide;
use super::{Kernel, Machine, Operation, Step, races};
use crate::finding::Topic;
use crate::ir::{IndexLimit, LAST_ELEMENT, Op, ProbeOp};
use crate::{LANES, LaneMask, ShaderEvent, ShaderFinding, ShaderMistake, first_lanes};
use mofette_format::{VECTOR, lanes};
use mofette_parallel::dispatch;
use mofette_parallel::fearless_simd::{prelude::*, u32x16};

pub fn probe_kernel(probe: ProbeOp) -> Kernel {
    match probe {
        ProbeOp::Index(_) => index,
        ProbeOp::SameDescriptor => same_descriptor,
        ProbeOp::Arrival => arrival,
        ProbeOp::Fence(_) | ProbeOp::Barrier(..) => races::synchronise,
        ProbeOp::Memory { .. } => races::memory,
        ProbeOp::Texel { .. } => races::texel,
    }
}

impl Machine<'_> {
    /// Records a mistake, unless an earlier invocation made the same at the same instruction.
    #[cold]
    pub(super) fn note(&mut self, word: u32, lane: usize, topic: Topic, mistake: impl FnOnce(&Self) -> ShaderMistake) {
        let invocation = self.caller.invocation(lane);
        if self.findings.wants_mistake(word, topic, invocation) {
            let event = ShaderEvent::Mistake(mistake(self));
            self.findings.add(ShaderFinding { invocation, word, event, source: self.module.source_line(word) });
        }
    }
}

pub(super) struct FindLargest;

impl Wide for FindLargest {
    #[inline(always)]
    unsafe fn run<S: Simd, const FMA: bool>(simd: S, machine: &mut Machine, step: &Step) {
        let active = machine.active();
        let zero = u32x16::splat(simd, 0);
        let mut largest = zero;
        // SAFETY: the operand is a register.
        let words = |vector: usize| u32x16::load_array(simd, unsafe { *machine.at::<Words>(step.args[0]).add(vector) });
        if active == [u64::MAX; 4] {
            for vector in 0..LANES / VECTOR {
                largest = largest.max(words(vector));
            }
        } else {
            for vector in machine.live() {
                largest = largest.max(lanes::mask(simd, vector_of(&active, vector)).select(words(vector), zero));
            }
        }
        // SAFETY: the result is uniform.
        unsafe { *machine.at::<u64>(step.to) = largest.to_array().into_iter().fold(0, u32::max).into() };
    }
}

/// The step has the two terms and the bound.
unsafe fn index(machine: &mut Machine, step: &Step) {
    let call = machine.call(step);
    let Op::Probe(ProbeOp::Index(limit)) = call.op else { return };
    // SAFETY: the second term and the bound are uniform.
    let [uniform, largest] = [step.args[1], step.args[2]].map(|at| unsafe { machine.uniform(at) } as u32);
    let addend = uniform.wrapping_add(limit.addend);
    if u64::from(largest) + u64::from(addend) >= limit.limit.into() {
        // SAFETY: the call is the running one.
        unsafe { index_of_each_lane(machine, call, limit, addend) }
    }
}

/// A term that is negative, or large in a lane that has left, leads here with nothing wrong.
#[inline(never)]
unsafe fn index_of_each_lane(machine: &mut Machine, call: &Operation, limit: IndexLimit, addend: u32) {
    let term = call.args[0];
    let mut suspects = machine.effective();
    if term.varying {
        let mut inside: LaneMask = [0; 4];
        dispatch!(machine.code.simd, simd => for vector in machine.live() {
            // SAFETY: the term is a register.
            let indices = u32x16::load_array(simd, unsafe { *machine.at::<Words>(term.offset).add(vector) }) + addend;
            inside[vector / 4 % 4] |= indices.simd_lt(limit.limit).to_bitmask() << (vector % 4 * VECTOR);
        });
        suspects = without(suspects, inside);
    }
    for_each_lane(suspects, |lane| {
        // SAFETY: the location is the call's.
        let index = addend.wrapping_add(unsafe { machine.read(term, lane) } as u32);
        if index < limit.limit {
            return;
        }
        machine.note(call.word, lane, Topic::Index, |machine| {
            let variable = machine.module.variable_name(limit.variable);
            let index = index as i32;
            match limit.is_open {
                true => ShaderMistake::OffsetWraps { variable, index },
                false => ShaderMistake::IndexOutOfBounds { variable, index, length: limit.limit },
            }
        });
    });
}

/// The step has the handle, which is a register. The rule is about the invocations of one subgroup that also belong
/// to one workgroup or draw.
unsafe fn same_descriptor(machine: &mut Machine, step: &Step) {
    let effective = machine.effective();
    // SAFETY: lowering leaves this probe out for a uniform handle.
    let handles = unsafe { &*machine.at::<[u32; LANES]>(step.args[0]) };
    let first = handles[first_lane(effective)];
    let differs = |vector: usize| handles.as_chunks::<VECTOR>().0[vector].iter().fold(0, |any, it| any | (it ^ first));
    if machine.live().all(|vector| differs(vector) == 0) {
        return;
    }
    let word = machine.call(step).word;
    let mut previous = None;
    for_each_lane(effective, |lane| {
        let Some(other) = previous.replace(lane).filter(|&other| handles[other] != handles[lane]) else { return };
        if machine.caller.share_subgroup([other, lane], machine.code.subgroup_size) {
            machine.note(word, lane, Topic::Descriptor, |machine| ShaderMistake::NonUniformDescriptor {
                binding: machine.binding(handles[lane]),
                other: machine.caller.invocation(other),
                other_element: handles[other] & LAST_ELEMENT,
            });
        }
    });
}

/// Each workgroup of the batch has to be here whole or not at all. The runner compares the parts of a large one.
fn arrival(machine: &mut Machine, step: &Step) {
    let active = machine.active();
    let absent = without(machine.present, active);
    if is_empty(absent) {
        return;
    }
    let layout = machine.code.layout;
    let stride = layout.stride as usize;
    for group in 0..layout.groups as usize {
        let others = without([u64::MAX; 4], without(first_lanes((group + 1) * stride), first_lanes(group * stride)));
        let [here, missing] = [active, absent].map(|lanes| without(lanes, others));
        if !is_empty(here) && !is_empty(missing) {
            machine.note(machine.call(step).word, first_lane(here), Topic::Barrier, |machine| {
                ShaderMistake::DivergentBarrier { absent: machine.caller.invocation(first_lane(missing)) }
            });
        }
    }
}
