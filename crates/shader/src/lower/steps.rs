//! Chooses the kernel for each instruction.
//!
//! A kernel trusts the form of its operands: which are uniform, and which are registers. This is where they are
//! given that form.

use super::Lowerer;
use crate::exec::{self, Arithmetic, Kernel, Location, Operation, Step, Version};
use crate::ir::{Alu, ELEMENT_BITS, Inst, MemoryAccess, Op, ProbeOp, RegionKind, Space, Ty, Value};
use mofette_parallel::SimdPath;
use smallvec::SmallVec;

type Locations = SmallVec<[Location; 5]>;

/// A bit for each operand that meets a condition.
fn bits(args: &[Location], condition: impl Fn(&Location) -> bool) -> u8 {
    (0..).zip(args).fold(0, |bits, (index, arg)| bits | u8::from(condition(arg)) << index)
}

impl Lowerer<'_> {
    fn push(&mut self, run: Kernel, to: Location, args: &[Location], extra: u32) {
        let mut step = Step { run, to: to.offset, args: [0; 3], extra, arithmetic: None, reaches_resource: false };
        step.args.iter_mut().zip(args).for_each(|(offset, arg)| *offset = arg.offset);
        self.code.plain.steps.push(step);
        self.joinable = false;
    }

    /// `ending` are the operands that nothing needs afterwards, besides temporaries.
    fn push_arithmetic(&mut self, (alu, kernel): (Alu, Kernel), to: Location, args: &[Location], ending: &[Location]) {
        self.push(kernel, to, args, 0);
        if let Some(step) = self.code.plain.steps.last_mut().filter(|_| to.varying) {
            let last_uses = bits(args, |arg| ending.contains(arg) || self.temporaries.contains(arg));
            step.arithmetic = Some(Arithmetic { alu, uniform: bits(args, |arg| !arg.varying), last_uses });
        }
        self.release_temporaries();
    }

    /// The value with a copy in each lane.
    fn spread(&mut self, location: Location) -> Location {
        if location.varying {
            return location;
        }
        let temporary = self.registers.take(location.ty, true);
        let others = std::mem::take(&mut self.temporaries);
        self.copy(temporary, location, false);
        self.temporaries = others;
        self.temporaries.push(temporary);
        temporary
    }

    fn release_temporaries(&mut self) {
        self.temporaries.drain(..).for_each(|temporary| self.registers.release(temporary));
    }

    pub(super) fn copy(&mut self, to: Location, from: Location, masked: bool) {
        match to.ty {
            _ if to == from => {}
            _ if !to.varying => self.alu(Alu::Move64, to, &mut [from]),
            Ty::Bool => self.push(exec::copy_mask_kernel(from.varying, masked), to, &[from], 0),
            Ty::W64 if masked => self.alu(Alu::Select64, to, &mut [Location::ACTIVE, from, to]),
            Ty::W64 => self.alu(Alu::Move64, to, &mut [from]),
            _ if masked => self.alu(Alu::Select, to, &mut [Location::ACTIVE, from, to]),
            _ => self.alu(Alu::Move, to, &mut [from]),
        }
    }

    /// Brings the operands into a form for which there is a kernel, and returns that.
    fn alu_kernel(&mut self, alu: Alu, varying: bool, args: &mut [Location]) -> Kernel {
        if !varying {
            return exec::scalar_kernel(alu);
        }
        if alu.commutes() && !args[0].varying {
            args.swap(0, 1);
        }
        loop {
            let uniform = bits(args, |arg| !arg.varying);
            match exec::vector_kernel(alu, uniform, self.code.simd) {
                Some(kernel) => return kernel,
                None => args[uniform.trailing_zeros() as usize] = self.spread(args[uniform.trailing_zeros() as usize]),
            }
        }
    }

    fn alu(&mut self, alu: Alu, to: Location, args: &mut [Location]) {
        let kernel = self.alu_kernel(alu, to.varying, args);
        self.push_arithmetic((alu, kernel), to, args, &[]);
    }

    pub(super) fn clear_locals(&mut self) {
        if self.code.locals.iter().any(|local| local.bytes > 0) {
            self.push(exec::clear_locals, Location::NONE, &[], 0);
        }
    }

    /// Lowers the first of the instructions. The others are the rest of its block.
    pub(super) fn instruction(&mut self, values: &[Value], position: u32) {
        let value = values[0];
        let inst = &self.function[values[0]];
        self.joinable &= inst.op != Op::Barrier;
        if matches!(inst.op, Op::Input(_) | Op::Parameter(_) | Op::Result(_) | Op::Barrier) {
            return;
        }
        let mut args: Locations = inst.args.iter().map(|&arg| self.location(arg)).collect();
        if let Op::Alu(alu) = inst.op {
            let ends_here = |arg: Value| self.live.intervals[self.live.owners[arg.index()].index()][1] == position;
            let ending: Locations =
                inst.args.iter().zip(&args).filter(|&(&arg, _)| ends_here(arg)).map(|(_, &at)| at).collect();
            // The result may take the register of an operand, as each lane reads before it writes.
            let kernel = self.alu_kernel(alu, inst.varying, &mut args);
            self.release(position);
            self.allocate(position);
            let to = self.location(value);
            return self.push_arithmetic((alu, kernel), to, &args, &ending);
        }
        self.allocate(position);
        let mut results = [
            if inst.ty == Ty::Void { Location::NONE } else { self.location(value) },
            Location::NONE,
            Location::NONE,
            Location::NONE,
        ];
        let [to, ..] = results;
        // The kernel, and the arguments that it finds in the step.
        let (kernel, direct): (Kernel, &[usize]) = match inst.op {
            Op::Keep | Op::Copy => return self.copy(to, args[0], inst.op == Op::Keep),
            Op::Output(index) => {
                let (_, register) = self.outputs[self.outputs.partition_point(|&(other, _)| other < index)];
                return self.copy(register, args[0], false);
            }
            Op::Load(memory) | Op::Store(memory) if memory.space == Space::Physical && args[0].varying => {
                args[2..].iter_mut().for_each(|value| *value = self.spread(*value));
                (exec::span_kernel(memory.space, self.code.simd), &[0])
            }
            Op::Load(memory) | Op::Store(memory) if memory.space == Space::Physical || args[0].varying => {
                (exec::access_each_lane, &[])
            }
            Op::Load(_) if !to.varying => (exec::load_uniform, &[0, 2]),
            Op::Load(memory) => {
                args[1] = self.spread(args[1]);
                (self.vector_access(memory, exec::load_kernel), &[1, 2, 3])
            }
            Op::Store(memory) => {
                [args[1], args[2]] = [self.spread(args[1]), self.spread(args[2])];
                (self.vector_access(memory, exec::store_kernel), &[1, 3, 4])
            }
            Op::Image { .. } => {
                for &result in &values[1..] {
                    let Op::Result(index) = self.function[result].op else { break };
                    results[usize::from(index)] = self.location(result);
                }
                (exec::image, &[])
            }
            Op::Atomic(..) => (exec::atomic, &[]),
            Op::BufferSize => (exec::buffer_size, &[]),
            Op::Probe(ProbeOp::SameDescriptor) if !args[0].varying => return,
            Op::Probe(probe @ (ProbeOp::Index(_) | ProbeOp::SameDescriptor)) => {
                (exec::probe_kernel(probe), &[0, 1, 2][..args.len()])
            }
            Op::Probe(probe) => (exec::probe_kernel(probe), &[]),
            Op::Print(_) => (exec::print, &[]),
            Op::Shadow(_) => (exec::shadow, &[]),
            Op::Raise(_) => {
                args[0] = self.spread(args[0]);
                (exec::raise, &[0])
            }
            op => {
                let kept = usize::from(matches!(op, Op::LoadLocal { .. } | Op::StoreLocal { .. }));
                args[kept..].iter_mut().for_each(|arg| *arg = self.spread(*arg));
                (exec::lane_kernel(op, self.code.simd), &[0, 1][..args.len().min(2)])
            }
        };
        let direct: Locations = direct.iter().map(|&index| args[index]).collect();
        let call = Operation { op: inst.op, word: inst.word, args, results, joined: 1 };
        if !self.join(&call) {
            self.push(kernel, to, &direct, self.code.calls.len() as u32);
            let reaches_resource = self.reaches_resource(inst);
            self.code.plain.steps.last_mut().into_iter().for_each(|step| step.reaches_resource = reaches_resource);
            let moves_vectors = direct.first().is_some_and(|it| it.varying);
            self.joinable = moves_vectors && matches!(call.op, Op::Load(_) | Op::Store(_));
        }
        self.code.calls.push(call);
        self.release_temporaries();
    }

    fn reaches_resource(&self, inst: &Inst) -> bool {
        let (Op::Load(memory) | Op::Store(memory) | Op::Atomic(memory, _)) = inst.op else { return false };
        let is_descriptor = |handle: u64| {
            let region = self.function.regions.get((handle >> ELEMENT_BITS) as usize);
            region.is_some_and(|region| matches!(region.kind, RegionKind::Descriptor { .. }))
        };
        match memory.space {
            Space::Workgroup => false,
            Space::Physical => true,
            Space::ReadOnly | Space::Storage => self.function.as_constant(inst.args[0]).is_none_or(is_descriptor),
        }
    }

    fn vector_access(&self, memory: MemoryAccess, narrow: fn(SimdPath) -> Kernel) -> Kernel {
        if memory.bytes == 8 { exec::span_kernel(memory.space, self.code.simd) } else { narrow(self.code.simd) }
    }

    /// Lets the last step serve this call too, if it loads or stores the next word of the same places.
    fn join(&mut self, call: &Operation) -> bool {
        let Version { steps, blocks } = &mut self.code.plain;
        let is_open = self.joinable && blocks.last().is_none_or(|block| (block.steps.end as usize) < steps.len());
        let Some(step) = steps.last_mut().filter(|_| is_open) else { return false };
        let first = &mut self.code.calls[step.extra as usize];
        let (memory, next, stored) = match (first.op, call.op) {
            (Op::Load(memory), Op::Load(next)) if call.results[0].varying => (memory, next, None),
            // Separate stores keep their order, in case the places of different lanes overlap.
            (Op::Store(memory), Op::Store(next)) if first.word == call.word => (memory, next, Some(2)),
            _ => return false,
        };
        let follows = memory.offset.checked_add(4 * u32::from(first.joined)) == Some(next.offset);
        let same = |(index, (a, b)): (usize, (&Location, &Location))| a == b || stored == Some(index);
        let joins = follows
            && (memory.bytes, next.bytes, memory.space) == (4, 4, next.space)
            && first.joined < 4
            && first.args.iter().zip(&call.args).enumerate().all(same);
        if joins {
            first.joined += 1;
            step.run = exec::span_kernel(memory.space, self.code.simd);
        }
        joins
    }
}
