//! Runs the workgroups of a grid on one thread, a batch at a time, for any stage that has workgroups.
//!
//! A batch is several small workgroups side by side, or one large one in parts. The runner gives it
//! its ids and zeroed workgroup memory, and takes the parts from barrier to barrier. Which thread
//! runs which batch, and when, is up to the stage.

use super::machine::{Stop, first_lane, without};
use super::races::Races;
use super::{Code, Frame, Machine};
use crate::finding::Topic;
use crate::module::Index;
use crate::{
    Caller, Environment, InterpolateAt, Invocation, LANES, LaneMask, Reflection, ScratchRefused, ShaderFindings,
    ShaderMistake, Slot, first_lanes,
};
use mofette_format::{OwnedMemory, VECTOR};
use spirv::BuiltIn;
use std::cell::Cell;

/// The first of the three parameters that hold the id of a batch's first workgroup.
const ID_PARAMETERS: u32 = 0;
/// The first of the three that hold the number of workgroups.
const COUNT_PARAMETERS: u32 = 3;

/// A box of workgroups, and the program that they run.
#[derive(Clone, Copy)]
pub struct Grid<'a> {
    pub code: &'a Code,
    pub module: &'a Index,
    pub reflection: &'a Reflection,
    /// The id of the first workgroup.
    pub base: [u32; 3],
    pub count: [u32; 3],
}

/// What a runner's machine borrows: workgroup memory, and the place in the grid that names its lanes.
pub struct Workspace<'a> {
    grid: &'a Grid<'a>,
    memory: OwnedMemory,
    first_group: Cell<u64>,
    part: Cell<u32>,
}

/// Runs batches of one grid, in any order.
pub struct WorkgroupRunner<'a> {
    workspace: &'a Workspace<'a>,
    machine: Machine<'a>,
    /// One for each part of a workgroup.
    frames: Vec<Frame>,
}

/// A batch used up the step budget, and was abandoned.
pub struct OutOfBudget;

impl Grid<'_> {
    pub fn batches(&self) -> u64 {
        self.workgroups().div_ceil(self.code.layout.groups.into())
    }

    fn workgroups(&self) -> u64 {
        let [width, height, depth] = self.count.map(u64::from);
        (width * height).saturating_mul(depth)
    }

    /// A frame with the inputs that are the same in every batch.
    fn frame(&self, part: u32) -> Result<Frame, ScratchRefused> {
        let mut frame = Frame::default();
        let layout = self.code.layout;
        let size = self.reflection.workgroup_size;
        frame.prepare(self.code)?;
        frame.set_parameters(COUNT_PARAMETERS, self.count);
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
        Ok(frame)
    }

    /// Sets the ids of a batch, and makes its lanes wait at the start of the code.
    #[inline(always)]
    fn start(&self, frame: &mut Frame, first_group: u64, part: u32) {
        let layout = self.code.layout;
        let first_id = unflatten(first_group, self.count);
        let groups = (self.workgroups() - first_group).min(layout.groups.into()) as usize;
        let stride = layout.stride as usize;
        let invocations = layout.invocations as usize;
        frame.set_parameters(ID_PARAMETERS, [0, 1, 2].map(|axis| self.base[axis].wrapping_add(first_id[axis])));
        for (input, register) in self.reflection.inputs.iter().zip(frame.registers_mut()) {
            let Slot::BuiltIn(BuiltIn::WorkgroupId, axis) = input.slot else { continue };
            let mut id = first_id;
            for lanes in register.chunks_mut(stride).take(groups) {
                lanes.fill(self.base[axis as usize].wrapping_add(id[axis as usize]));
                advance(&mut id, self.count);
            }
        }
        let between = |start: usize, end: usize| without(first_lanes(end), first_lanes(start));
        let join = |a: LaneMask, b: LaneMask| std::array::from_fn(|index| a[index] | b[index]);
        frame.start(match groups == 1 || stride == invocations {
            true => first_lanes(groups * invocations - part as usize * LANES),
            false => (0..groups).map(|group| between(group * stride, group * stride + invocations)).fold([0; 4], join),
        });
    }
}

impl<'a> Workspace<'a> {
    pub fn new(grid: &'a Grid<'a>) -> Result<Self, ScratchRefused> {
        let layout = grid.code.layout;
        let bytes = (layout.storage * layout.groups) as usize;
        if !mofette_parallel::has_room(bytes) {
            return Err(ScratchRefused(bytes));
        }
        Ok(Self { grid, memory: OwnedMemory::zeroed(bytes), first_group: 0.into(), part: 0.into() })
    }
}

impl<'a> WorkgroupRunner<'a> {
    pub fn new(
        workspace: &'a Workspace<'a>,
        environment: Environment<'a>,
        findings: &'a mut ShaderFindings,
    ) -> Result<Self, ScratchRefused> {
        let grid = workspace.grid;
        let layout = grid.code.layout;
        let mut machine = Machine::new(grid.code, grid.module, environment, workspace, findings);
        machine.shared = workspace.memory.memory().part(0..layout.storage as usize);
        let group_of = |vector: usize| ((vector * VECTOR) as u32 / layout.stride).min(layout.groups - 1);
        machine.shared_offsets = std::array::from_fn(|vector| group_of(vector) * layout.storage);
        machine.races = Races::of_dispatch(grid.code, environment.resources, grid.workgroups());
        let frames = (0..layout.parts).map(|part| grid.frame(part)).collect::<Result<_, _>>()?;
        Ok(Self { workspace, machine, frames })
    }

    /// Runs one of [`Grid::batches`] to its end.
    #[inline]
    pub fn run(&mut self, batch: u64) -> Result<(), OutOfBudget> {
        let grid = self.workspace.grid;
        let first_group = batch * u64::from(grid.code.layout.groups);
        self.workspace.first_group.set(first_group);
        for (part, frame) in (0..).zip(&mut self.frames) {
            grid.start(frame, first_group, part);
        }
        self.workspace.memory.memory().fill_bytes(0);
        self.machine.spent = 0;
        self.machine.shadows.iter_mut().for_each(|shadows| shadows.start_batch());
        let layout = grid.code.layout;
        let first_agent = first_group.wrapping_mul(layout.stride.into());
        if let Some(races) = &mut self.machine.races {
            races.start_batch(first_agent..first_agent + u64::from(layout.groups * layout.stride));
        }
        self.run_parts(first_agent)
    }

    /// Runs each part up to the next barrier, round after round.
    #[inline]
    fn run_parts(&mut self, first_agent: u64) -> Result<(), OutOfBudget> {
        let mut waiting = true;
        while std::mem::take(&mut waiting) {
            let mut first_stop = None;
            for part in 0..self.frames.len() as u32 {
                let stop = self.run_part(part, first_agent);
                if stop == Stop::OutOfBudget {
                    return Err(OutOfBudget);
                }
                waiting |= stop != Stop::Finished;
                match (*first_stop.get_or_insert(stop), stop) {
                    (first, _) if first == stop => {}
                    (Stop::AtBarrier { word, .. }, _) => self.report_absence(word, 0, part),
                    (_, Stop::AtBarrier { word, .. }) => self.report_absence(word, part, 0),
                    _ => {}
                }
            }
            if let Some(races) = &mut self.machine.races {
                races.end_round(self.machine.code.layout.invocations);
            }
        }
        Ok(())
    }

    #[inline]
    fn run_part(&mut self, part: u32, first_agent: u64) -> Stop {
        let frame = &mut self.frames[part as usize];
        self.workspace.part.set(part);
        self.machine.helpers = [0; 4];
        self.machine.present = frame.started;
        if let Some(races) = &mut self.machine.races {
            races.start_part(first_agent + u64::from(part) * LANES as u64);
        }
        // SAFETY: `new` prepared the frames for the machine's code.
        unsafe { self.machine.run(frame) }
    }

    /// One part waits at a barrier, and another has ended or waits elsewhere.
    #[cold]
    fn report_absence(&mut self, word: u32, waiting_part: u32, absent_part: u32) {
        self.workspace.part.set(absent_part);
        let absent = self.workspace.invocation(0);
        self.workspace.part.set(waiting_part);
        let lane = first_lane(self.frames[waiting_part as usize].queue.first_lanes());
        self.machine.note(word, lane, Topic::Barrier, |_| ShaderMistake::DivergentBarrier { absent });
    }
}

impl Grid<'_> {
    fn invocation(&self, group: u64, index: u32) -> Invocation {
        let Grid { code, reflection, base, count, .. } = *self;
        let layout = code.layout;
        let size = reflection.workgroup_size;
        let id = unflatten(group, count);
        let local = unflatten(index.into(), size);
        let workgroup = [0, 1, 2].map(|axis| base[axis].wrapping_add(id[axis]));
        let global = [0, 1, 2].map(|axis| workgroup[axis].wrapping_mul(size[axis]).wrapping_add(local[axis]));
        let order = group.saturating_mul(layout.invocations.into()).saturating_add(index.into());
        Invocation::Compute { order, workgroup, local, global }
    }
}

impl Caller for Workspace<'_> {
    fn invocation(&self, lane: usize) -> Invocation {
        let stride = self.grid.code.layout.stride;
        let lane = self.part.get() * LANES as u32 + lane as u32;
        self.grid.invocation(self.first_group.get() + u64::from(lane / stride), lane % stride)
    }

    fn in_grid(&self, position: u64) -> Option<Invocation> {
        let stride = u64::from(self.grid.code.layout.stride);
        Some(self.grid.invocation(position / stride, (position % stride) as u32))
    }

    fn share_subgroup(&self, lanes: [usize; 2], size: usize) -> bool {
        let stride = self.grid.code.layout.stride as usize;
        let [first, second] = lanes.map(|lane| [lane / stride, lane % stride / size]);
        first == second
    }

    /// The inputs of a workgroup are flat.
    fn interpolate(&self, _: usize, _: InterpolateAt, _: &mut [u32; LANES]) {}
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
