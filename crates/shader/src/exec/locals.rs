//! Arrays that belong to one invocation. Each word is a register, so a uniform index is a plain copy.

use super::alu::Map;
use super::machine::{for_each_lane, is_empty, vector_of};
use super::pattern::Words;
use super::wide::Wide;
use super::{Location, Machine, Operation, REGISTER_BYTES, Rows, Step};
use crate::ir::Op;
use crate::ir::alu::rows;
use crate::{AccessKind, LANES, LaneMask, ShaderEvent};
use mofette_format::{Memory, VECTOR, lanes};
use mofette_parallel::fearless_simd::{prelude::*, u32x16};

/// What an invocation reads before it writes must not depend on what the worker ran before.
pub unsafe fn clear_locals(machine: &mut Machine, _: &Step) {
    let vectors = (u32::BITS - machine.vectors.leading_zeros()) as usize;
    for local in &machine.code.locals {
        for word in 0..local.bytes / 4 {
            // SAFETY: a local has a register for each word.
            unsafe { machine.at::<Words>(row(local, word * 4)).write_bytes(0, vectors) };
        }
    }
}

fn row(local: &Rows, offset: u32) -> i32 {
    local.offset + (offset / 4 * REGISTER_BYTES) as i32
}

/// A load or a store. The step has the offset and the value.
pub(super) struct AccessLocal;

impl Wide for AccessLocal {
    #[inline(always)]
    unsafe fn run<S: Simd, const FMA: bool>(simd: S, machine: &mut Machine, step: &Step) {
        let call = machine.call(step);
        let code = machine.code;
        let active = machine.active();
        let (Op::LoadLocal { local, offset } | Op::StoreLocal { local, offset }) = call.op else { return };
        let local = &code.locals[local as usize];
        let is_load = call.args.len() == 1;
        let mut failed = [0; 4];
        // SAFETY: the value and the result are registers, and offsets are checked against the local's size.
        unsafe {
            if !call.args[0].varying {
                let offset = offset.wrapping_add(machine.uniform(step.args[0]) as u32);
                if offset >= local.bytes {
                    return fail(machine, call, local, active);
                }
                let row = row(local, offset);
                return match is_load {
                    true => Map::<rows::Move, 0>::run::<S, FMA>(simd, machine, &Step { args: [row; 3], ..*step }),
                    false
                        if machine.vectors.count_ones() * VECTOR as u32
                            == active.iter().map(|word| word.count_ones()).sum() =>
                    {
                        Map::<rows::Move, 0>::run::<S, FMA>(
                            simd,
                            machine,
                            &Step { to: row, args: [step.args[1]; 3], ..*step },
                        )
                    }
                    false => {
                        let blend = Step { to: row, args: [Location::ACTIVE.offset, step.args[1], row], ..*step };
                        Map::<rows::Select, 0>::run::<S, FMA>(simd, machine, &blend)
                    }
                };
            }
            let memory = Memory::new(machine.at(local.offset), (local.bytes / 4 * REGISTER_BYTES) as usize);
            for vector in machine.live() {
                let offsets = u32x16::load_array(simd, *machine.at::<Words>(step.args[0]).add(vector)) + offset;
                let active = vector_of(&active, vector);
                let inside = offsets.simd_lt(local.bytes) & lanes::mask(simd, active);
                let places = (offsets >> 2) * REGISTER_BYTES + ((lanes::numbers(simd) + (vector * VECTOR) as u32) << 2);
                // The other lanes use the room after the lanes of the first register, which costs less than branches.
                let places = inside.select(places, u32x16::splat(simd, 4 * LANES as u32));
                if is_load {
                    *machine.at::<Words>(step.to).add(vector) = memory.gather_nearest(places, 4)[0].to_array();
                } else if inside.any_true() {
                    let places = places.to_array();
                    let values = &*machine.at::<Words>(step.args[1]).add(vector);
                    for (place, &value) in places.iter().zip(values) {
                        // A volatile read keeps the compiler from taking each out of the vector.
                        *memory.as_ptr().add(std::ptr::read_volatile(place) as usize).cast() = value;
                    }
                }
                failed[vector / 4 % 4] |= (u64::from(active) & !inside.to_bitmask()) << (vector % 4 * VECTOR);
            }
            if !is_empty(failed) {
                fail(machine, call, local, failed);
            }
        }
    }
}

#[cold]
unsafe fn fail(machine: &mut Machine, call: &Operation, local: &Rows, lanes: LaneMask) {
    let (access, constant) = match call.op {
        Op::LoadLocal { offset, .. } => (AccessKind::Read, offset),
        Op::StoreLocal { offset, .. } => (AccessKind::Write, offset),
        _ => return,
    };
    // SAFETY: the locations are the call's.
    for_each_lane(lanes, |lane| unsafe {
        machine.write(call.results[0], lane, 0);
        let offset = constant.wrapping_add(machine.read(call.args[0], lane) as u32);
        if !machine.is_helper(lane) {
            machine.report(call.word, lane, |machine| ShaderEvent::VariableOutOfBounds {
                name: machine.module.variable_name(local.id),
                access,
                offset,
                size: local.bytes.into(),
            });
        }
    });
}
