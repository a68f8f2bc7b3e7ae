//! The kernels of the probes for races. Each runs before its instruction, so memory still has its old value.

use super::state::{Agents, Races};
use super::targets::{Probed, ProbedScalars, ProbedTexel, Spot, StoredBytes};
use crate::exec::machine::{Bits, first_lane, for_each_lane, is_empty, live_vectors, vector_of};
use crate::exec::{Machine, Step};
use crate::finding::Topic;
use crate::ir::{MemoryClass, MemoryScope, Op, ProbeOp, Site, Space};
use crate::race::{Conflict, Judge, ROW_CELLS, Stamp};
use crate::{EarlierAccess, LANES, LaneMask, Race, RaceKind, ShaderMistake};
use mofette_format::VECTOR;
use smallvec::SmallVec;
use std::ops::Range;

/// One probe on an access, while it runs.
struct Inspection<'m, 'a, W> {
    machine: &'m mut Machine<'a>,
    races: &'m mut Races,
    probed: W,
    site_number: u16,
    site: &'a Site,
    /// All that make the access.
    lanes: LaneMask,
}

fn has_lane(lanes: &LaneMask, lane: usize) -> bool {
    lanes[lane / 64 % 4] >> (lane % 64) & 1 == 1
}

/// Lends a kernel the machine and its state for races apart.
#[inline(always)]
fn with_races<'a>(machine: &mut Machine<'a>, kernel: impl FnOnce(&mut Machine<'a>, &mut Races)) {
    if let Some(mut races) = machine.races.take() {
        kernel(machine, &mut races);
        machine.findings.refusal = machine.findings.refusal.or(races.outside.refusal).or(races.inside.refusal);
        machine.races = Some(races);
    }
}

fn runs_of(lanes: LaneMask, first_agent: u64) -> SmallVec<[Range<u64>; 4]> {
    let mut runs: SmallVec<[Range<u64>; 4]> = SmallVec::new();
    for (start, mut word) in (first_agent..).step_by(64).zip(lanes) {
        while word != 0 {
            let skipped = word.trailing_zeros();
            let end = skipped + (word >> skipped).trailing_ones();
            word &= u64::MAX.unbounded_shl(end);
            let run = start + u64::from(skipped)..start + u64::from(end);
            match runs.last_mut() {
                Some(last) if last.end == run.start => last.end = run.end,
                _ => runs.push(run),
            }
        }
    }
    runs
}

pub fn synchronise(machine: &mut Machine, step: &Step) {
    let op = machine.call(step).op;
    let active = machine.active();
    let is_one_part = machine.code.layout.parts == 1;
    let Some(races) = &mut machine.races else { return };
    let Agents::Workgroups { first } = races.agents else { return };
    let runs = (!is_one_part || active != machine.present).then(|| runs_of(active, first));
    match op {
        Op::Probe(ProbeOp::Barrier(MemoryScope::Workgroup, semantics)) if !is_one_part => {
            races.waiting.extend(runs.into_iter().flatten());
            races.waiting_semantics = Some(semantics);
        }
        Op::Probe(ProbeOp::Barrier(scope, semantics)) => races.ordering.barrier(runs.as_deref(), scope, semantics),
        Op::Probe(ProbeOp::Fence(semantics)) => races.ordering.fence(runs.as_deref(), semantics),
        _ => {}
    }
}

pub unsafe fn memory(machine: &mut Machine, step: &Step) {
    let call = machine.call(step);
    let Op::Probe(ProbeOp::Memory { site, first, scalars }) = call.op else { return };
    with_races(machine, |machine, races| {
        // SAFETY: the call is the running one.
        let probed = unsafe { ProbedScalars::new(machine, call, first, scalars) };
        let mut inspection = Inspection::new(machine, races, probed, site);
        if inspection.is_idle_read() && first.space != Space::Physical && !call.args[0].varying {
            // SAFETY: the handle is uniform.
            let handle = unsafe { inspection.machine.uniform(call.args[0].offset) } as u32;
            if !inspection.races.may_be_written(inspection.machine.resolve(handle).memory) {
                return;
            }
        }
        let rest = inspection.whole_vectors();
        inspection.each_lane(rest);
    });
}

pub unsafe fn texel(machine: &mut Machine, step: &Step) {
    let call = machine.call(step);
    let Op::Probe(ProbeOp::Texel { site, operands }) = call.op else { return };
    with_races(machine, |machine, races| {
        // SAFETY: the call is the running one.
        let probed = unsafe { ProbedTexel::new(machine, call, operands) };
        let mut inspection = Inspection::new(machine, races, probed, site);
        if inspection.is_idle_read() && !call.args[0].varying {
            let texture = inspection.probed.texture(inspection.machine, first_lane(inspection.lanes));
            if !texture.is_some_and(|texture| inspection.races.may_be_written(texture.memory())) {
                return;
            }
        }
        inspection.each_lane(inspection.lanes);
    });
}

impl<'a> Inspection<'_, 'a, ProbedScalars<'_>> {
    /// Deals with what can be done for a vector at once, and gives the lanes that are left.
    #[inline(always)]
    fn whole_vectors(&mut self) -> LaneMask {
        let mut rest = self.lanes;
        let Agents::Workgroups { first } = self.races.agents else { return rest };
        if self.site.note.atomic.is_some() || (self.machine.code.layout.stride as usize) < VECTOR {
            return rest;
        }
        for vector in Bits(live_vectors(self.lanes).into()) {
            let active = vector_of(&self.lanes, vector);
            let first_agent = first + (vector * VECTOR) as u64;
            let (known, cohort) = self.races.ordering.known(self.site.class, first_agent);
            if cohort.end < first_agent + VECTOR as u64 {
                continue;
            }
            let done = if active == u16::MAX && known.others.is_empty() && self.probed.is_dense(self.machine, vector) {
                self.rows(vector, first_agent)
            } else if self.site.writes {
                0
            } else {
                self.repeated_reads(vector, active)
            };
            rest[vector / 4 % 4] &= !(u64::from(done) << (vector % 4 * VECTOR));
        }
        rest
    }

    /// Gives the lanes of a dense vector whose rows took one verdict each.
    #[inline(always)]
    fn rows(&mut self, vector: usize, first_agent: u64) -> u16 {
        let bytes = usize::from(self.probed.bytes);
        let cells = bytes >> self.probed.grain_bits;
        let Some(memory) = self.probed.memory(self.machine, vector * VECTOR, bytes * VECTOR) else { return 0 };
        if self.is_idle_read() && !self.races.may_be_written(memory) {
            return u16::MAX;
        }
        let first_cell = self.probed.cell_at(memory);
        if !cells.is_power_of_two() || cells > ROW_CELLS || !first_cell.is_multiple_of(ROW_CELLS as u64) {
            return 0;
        }
        let shift = cells.trailing_zeros();
        let lanes_in_row = ROW_CELLS >> shift;
        let Races { numbering, ordering, inside, outside, .. } = &mut *self.races;
        let history = if self.site.class == MemoryClass::Workgroup { inside } else { outside };
        let (known, _) = ordering.known(self.site.class, first_agent);
        let judge = Judge { numbering: *numbering, sites: &self.machine.code.races.sites, site: self.site, known };
        let first = numbering.stamp(first_agent, self.site_number, ordering.now());
        let mut done = 0;
        for row in 0..cells {
            let stamp = Stamp(first.0 + (row * lanes_in_row) as u64);
            if history.access_row(&judge, first_cell / ROW_CELLS as u64 + row as u64, stamp, shift as u8) {
                done |= u16::MAX >> (VECTOR - lanes_in_row) << (row * lanes_in_row);
            }
        }
        done
    }

    /// Gives the lanes that read what both their neighbours read, and so add nothing.
    #[inline(always)]
    fn repeated_reads(&self, vector: usize, active: u16) -> u16 {
        let first = vector * VECTOR;
        let like_next = (0..VECTOR - 1)
            .fold(0, |bits, lane| bits | u16::from(self.probed.coincide(first + lane, first + lane + 1)) << lane);
        let pairs = like_next & active & active >> 1;
        pairs & pairs << 1
    }
}

impl<'m, 'a, W: Probed<'a>> Inspection<'m, 'a, W> {
    #[inline(always)]
    fn new(machine: &'m mut Machine<'a>, races: &'m mut Races, probed: W, site_number: u16) -> Self {
        let site = &machine.code.races.sites[usize::from(site_number)];
        let lanes = machine.effective();
        Self { machine, races, probed, site_number, site, lanes }
    }

    /// Whether it matters only where the program writes.
    #[inline(always)]
    fn is_idle_read(&self) -> bool {
        !self.site.writes && self.site.class != MemoryClass::Workgroup
    }

    fn each_lane(&mut self, lanes: LaneMask) {
        if is_empty(lanes) {
            return;
        }
        let site = self.site;
        let atomic = site.note.atomic.filter(|&semantics| self.races.ordering.is_affected_by(semantics));
        for_each_lane(lanes, |lane| {
            let Some(spot) = self.probed.spot(self.machine, lane) else { return };
            if self.is_idle_read() && !self.races.may_be_written(spot.memory) {
                return;
            }
            let agent = self.races.agent(self.machine.caller, lane);
            let location = spot.memory.as_ptr().addr();
            if let Some(semantics) = atomic {
                self.races.ordering.observe(agent, site, semantics, location);
            }
            for cell in 0..spot.cells {
                if let Some(conflict) = self.access(agent, spot.first_cell + cell as u64) {
                    self.report(lane, spot, cell, conflict);
                }
            }
            if let Some(semantics) = atomic.filter(|_| site.writes) {
                self.races.ordering.publish(agent, site, semantics, location);
            }
        });
        if atomic.is_some_and(|semantics| semantics.releases) {
            self.races.ordering.move_on();
        }
    }

    #[inline(always)]
    fn access(&mut self, agent: u64, cell: u64) -> Option<Conflict> {
        let Races { numbering, ordering, inside, outside, .. } = &mut *self.races;
        let history = if self.site.class == MemoryClass::Workgroup { inside } else { outside };
        let (known, _) = ordering.known(self.site.class, agent);
        let judge = Judge { numbering: *numbering, sites: &self.machine.code.races.sites, site: self.site, known };
        history.access(&judge, cell, numbering.stamp(agent, self.site_number, ordering.now()))
    }

    #[cold]
    fn report(&mut self, lane: usize, spot: Spot<'a>, cell: usize, Conflict { earlier, mut kind }: Conflict) {
        let reported = self.races.reported[usize::from(self.site_number)];
        if reported >> kind as u8 & 1 == 1 {
            return;
        }
        let numbering = self.races.numbering;
        let earlier_site = &self.machine.code.races.sites[numbering.site(earlier)];
        let cell_bytes = spot.memory.len() / spot.cells;
        let within = cell * cell_bytes..(cell + 1) * cell_bytes;
        let are_plain_writes = [earlier_site, self.site].iter().all(|site| site.writes && site.note.atomic.is_none());
        if kind == RaceKind::Unordered && are_plain_writes && self.writes_the_same(lane, spot, within.clone(), earlier)
        {
            kind = RaceKind::SameValue;
        }
        if reported >> kind as u8 & 1 == 1 {
            return;
        }
        self.races.reported[usize::from(self.site_number)] |= 1 << kind as u8;
        self.machine.note(self.site.word, lane, Topic::Race(kind), |machine| {
            let earlier = EarlierAccess {
                access: earlier_site.access(),
                invocation: Agents::invocation(
                    machine.caller,
                    numbering.agent(earlier),
                    machine.caller.invocation(lane),
                ),
                word: earlier_site.word,
                source: machine.module.source_line(earlier_site.word),
            };
            let place = self.probed.place(machine, lane, within.start as u32);
            ShaderMistake::Race(Box::new(Race { kind, place, access: self.site.access(), earlier }))
        });
    }

    /// Compares some bytes of a lane's spot with what the earlier write put there, or is about to in this same step.
    fn writes_the_same(&mut self, lane: usize, spot: Spot<'a>, within: Range<usize>, earlier: Stamp) -> bool {
        let own = self.probed.stored(self.machine, lane);
        if let Some(rival) = self.lane_of(earlier, lane)
            && let Some(other) = self.probed.spot(self.machine, rival)
            && let Some(start) = (spot.memory.as_ptr().addr() + within.start).checked_sub(other.memory.as_ptr().addr())
            && start + within.len() <= other.memory.len()
        {
            return self.probed.stored(self.machine, rival)[start..][..within.len()] == own[within];
        }
        let mut present = StoredBytes::default();
        spot.memory.read(0, &mut present[..spot.memory.len()]);
        present[within.clone()] == own[within]
    }

    /// The lane of this step that has the agent of a stamp from the same site.
    fn lane_of(&self, stamp: Stamp, later_lane: usize) -> Option<usize> {
        let Races { numbering, agents, .. } = *self.races;
        let agent = Some(numbering.agent(stamp)).filter(|_| numbering.site(stamp) == usize::from(self.site_number))?;
        let has_it =
            |&lane: &usize| has_lane(&self.lanes, lane) && self.races.agent(self.machine.caller, lane) == agent;
        match agents {
            Agents::Workgroups { first } => {
                Some(agent.wrapping_sub(first) as usize).filter(|&it| it < LANES).filter(has_it)
            }
            Agents::Draw { .. } => (0..later_lane).rev().find(has_it),
        }
    }
}
