//! Runs a dispatch: workers take batches of workgroups in order.

use super::machine::Stop;
use super::{Code, Frame, Machine};
use crate::module::Index;
use crate::{Caller, Environment, Findings, InterpolateAt, Invocation, LANES, LaneMask, Reflection, Slot, first_lanes};
use mofette_format::{OwnedMemory, VECTOR};
use mofette_parallel::Pool;
use spirv::BuiltIn;
use std::cell::Cell;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

/// The most batches that a worker takes at once.
const LONGEST_TURN: u64 = 64;

struct Dispatch<'a> {
    code: &'a Code,
    reflection: &'a Reflection,
    base: [u32; 3],
    count: [u32; 3],
    groups: u64,
    next_batch: AtomicU64,
    /// The batch before which work stops. It falls when one runs out of budget.
    end: AtomicU64,
}

/// The batch that a worker is running.
struct Position<'a> {
    dispatch: &'a Dispatch<'a>,
    first_group: Cell<u64>,
    part: Cell<u32>,
}

pub fn dispatch(
    (code, module, reflection): (&Code, &Index, &Reflection),
    pool: &Pool,
    environment: Environment,
    [base, count]: [[u32; 3]; 2],
) -> Findings {
    let groups = count.iter().fold(1u64, |product, &length| product.saturating_mul(length.into()));
    let batches = groups.div_ceil(code.layout.groups.into());
    let dispatch = Dispatch { code, reflection, base, count, groups, next_batch: 0.into(), end: batches.into() };
    let turn = match code.layout.may_wait {
        true => 1,
        false => (batches / (32 * pool.threads() as u64)).clamp(1, LONGEST_TURN),
    };
    let all = Mutex::new(Findings::default());
    if batches > 0 {
        pool.broadcast(batches.min(1 << 16) as usize, &|_| {
            let findings = dispatch.work(module, environment, turn);
            all.lock().unwrap_or_else(PoisonError::into_inner).merge(findings);
        });
    }
    all.into_inner().unwrap_or_else(PoisonError::into_inner)
}

/// The position in a box, with x fastest.
fn unflatten(index: u64, [width, height, _]: [u32; 3]) -> [u32; 3] {
    if index < width.into() {
        return [index as u32, 0, 0];
    }
    let row = index / u64::from(width);
    [index % u64::from(width), row % u64::from(height), row / u64::from(height)].map(|n| n as u32)
}

fn advance(position: &mut [u32; 3], size: [u32; 3]) {
    for (coordinate, length) in position.iter_mut().zip(size) {
        *coordinate += 1;
        if *coordinate < length {
            return;
        }
        *coordinate = 0;
    }
}

impl Dispatch<'_> {
    fn work(&self, module: &Index, environment: Environment, turn: u64) -> Findings {
        let layout = self.code.layout;
        let mut findings = Findings::default();
        let position = Position { dispatch: self, first_group: 0.into(), part: 0.into() };
        let mut frames: Vec<_> = (0..layout.parts).map(|part| self.frame(part)).collect();
        let owner = OwnedMemory::zeroed((layout.storage * layout.groups) as usize);
        // SAFETY: the machine, which is all that uses the memory, is dropped before its owner.
        let shared = unsafe { owner.memory() };
        let mut machine = Machine::new(self.code, module, environment, &position, &mut findings);
        machine.shared = shared.slice(0, layout.storage as usize).unwrap_or(shared);
        let group_of = |vector: usize| ((vector * VECTOR) as u32 / layout.stride).min(layout.groups - 1);
        machine.shared_offsets = std::array::from_fn(|vector| group_of(vector) * layout.storage);

        loop {
            let first = self.next_batch.fetch_add(turn, Relaxed);
            if first >= self.end.load(Relaxed) {
                break;
            }
            for batch in (first..first + turn).take_while(|&batch| batch < self.end.load(Relaxed)) {
                position.first_group.set(batch * u64::from(layout.groups));
                (0..).zip(&mut frames).for_each(|(part, frame)| self.start(frame, position.first_group.get(), part));
                // SAFETY: these are the memory's own bytes.
                unsafe { shared.as_ptr().write_bytes(0, shared.len()) };
                machine.spent = 0;
                if !run_parts(&mut machine, &mut frames, &position) {
                    self.end.fetch_min(batch, Relaxed);
                }
            }
        }
        drop(machine);
        findings
    }

    /// A frame with the inputs that are the same in every batch.
    fn frame(&self, part: u32) -> Frame {
        let mut frame = Frame::default();
        let layout = self.code.layout;
        let size = self.reflection.workgroup_size;
        frame.prepare(self.code);
        frame.set_parameters(3, self.count);
        let first = part * LANES as u32;
        for (input, register) in self.reflection.inputs.iter().zip(frame.registers_mut()) {
            let (group, others) = register.split_at_mut((layout.stride as usize).min(LANES));
            match input.slot {
                Slot::BuiltIn(BuiltIn::LocalInvocationIndex, _) => {
                    group.iter_mut().zip(first..).for_each(|(lane, index)| *lane = index)
                }
                Slot::BuiltIn(BuiltIn::LocalInvocationId, axis) => {
                    let mut id = unflatten(first.into(), size);
                    for lane in &mut *group {
                        *lane = id[axis as usize];
                        advance(&mut id, size);
                    }
                }
                _ => continue,
            }
            others.chunks_exact_mut(group.len()).for_each(|other| other.copy_from_slice(group));
        }
        frame
    }

    fn start(&self, frame: &mut Frame, first_group: u64, part: u32) {
        let layout = self.code.layout;
        let first_id = unflatten(first_group, self.count);
        let groups = (self.groups - first_group).min(layout.groups.into()) as usize;
        let stride = layout.stride as usize;
        let invocations = layout.invocations as usize;
        frame.set_parameters(0, [0, 1, 2].map(|axis| self.base[axis].wrapping_add(first_id[axis])));
        for (input, register) in self.reflection.inputs.iter().zip(frame.registers_mut()) {
            let (Slot::BuiltIn(BuiltIn::WorkgroupId, axis), mut id) = (input.slot, first_id) else { continue };
            for lanes in register.chunks_mut(stride).take(groups) {
                lanes.fill(self.base[axis as usize].wrapping_add(id[axis as usize]));
                advance(&mut id, self.count);
            }
        }
        let between = |start: usize, end: usize| super::machine::without(first_lanes(end), first_lanes(start));
        let join = |a: LaneMask, b: LaneMask| std::array::from_fn(|index| a[index] | b[index]);
        frame.start(match groups == 1 || stride == invocations {
            true => first_lanes(groups * invocations - part as usize * LANES),
            false => (0..groups).map(|group| between(group * stride, group * stride + invocations)).fold([0; 4], join),
        });
    }
}

/// Runs each part of a workgroup up to the next barrier, round after round. False means out of budget.
fn run_parts(machine: &mut Machine, frames: &mut [Frame], position: &Position) -> bool {
    let mut waiting = true;
    while std::mem::take(&mut waiting) {
        for (part, frame) in (0..).zip(&mut *frames) {
            position.part.set(part);
            machine.helpers = [0; 4];
            // SAFETY: the frames were prepared for the machine's code.
            match unsafe { machine.run(frame) } {
                Stop::Finished => {}
                Stop::AtBarrier => waiting = true,
                Stop::OutOfBudget => return false,
            }
        }
    }
    true
}

impl Caller for Position<'_> {
    fn invocation(&self, lane: usize) -> Invocation {
        let Dispatch { code, reflection, base, count, .. } = *self.dispatch;
        let layout = code.layout;
        let size = reflection.workgroup_size;
        let lane = self.part.get() * LANES as u32 + lane as u32;
        let group = self.first_group.get() + u64::from(lane / layout.stride);
        let index = lane % layout.stride;
        let id = unflatten(group, count);
        let local = unflatten(index.into(), size);
        let workgroup = [0, 1, 2].map(|axis| base[axis].wrapping_add(id[axis]));
        let global = [0, 1, 2].map(|axis| workgroup[axis].wrapping_mul(size[axis]).wrapping_add(local[axis]));
        let order = group.saturating_mul(layout.invocations.into()).saturating_add(index.into());
        Invocation::Compute { order, workgroup, local, global }
    }

    /// Compute inputs are flat.
    fn interpolate(&self, _: usize, _: InterpolateAt, _: &mut [u32; LANES]) {}
}
