//! Puts a probe before each access that could be part of a race, and fills in the function's [`RacePlan`].
//!
//! It runs after `simplify`, so a load whose value nobody uses races with nothing.

use super::phases::Phases;
use crate::ir::{
    Atomic, ELEMENT_BITS, Function, ImageKind, Inst, MemoryAccess, MemoryClass, MemoryScope, Op, ProbeOp, RacePlan,
    RegionKind, Site, Space, Ty, Value, Values,
};
use crate::limits;
use rustc_hash::FxHashMap;

/// One probe serves so many adjacent scalars at most.
const MOST_SCALARS: u8 = 4;

/// What an instruction does to memory that other invocations can reach.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Effect {
    class: MemoryClass,
    writes: bool,
}

struct Planner {
    /// By the offset of the SPIR-V instruction.
    sites: FxHashMap<(u32, Effect), u16>,
    phases: Phases,
    probes_outside: bool,
}

pub fn run(function: &mut Function) {
    function.races.written = written_handles(function);
    let is_written = function.races.written.as_ref().is_none_or(|handles| !handles.is_empty());
    // Which invocations of a draw can meet is the implementation's choice, so there a race is certain only without.
    let probes_outside = is_written && (function.has_workgroups || !orders_invocations(function));
    let mut planner = Planner { sites: FxHashMap::default(), phases: Phases::new(function), probes_outside };
    function.races.buffer_grain = size_of::<u32>() as u8;
    function.races.workgroup_grain = size_of::<u32>() as u8;
    for at in 0..function.blocks.len() {
        let old = std::mem::take(&mut function.blocks[at].insts);
        let mut insts = Vec::with_capacity(old.len());
        let mut last_probe = None;
        for value in old {
            match planner.site(function, value) {
                Some(site) if last_probe.is_some_and(|probe| extend(function, probe, site, value)) => {}
                Some(site) => insts.push(*last_probe.insert(new_probe(function, site, value))),
                None => last_probe = None,
            }
            insts.push(value);
        }
        function.blocks[at].insts = insts;
    }
    finish(function);
}

fn effect(function: &Function, inst: &Inst) -> Option<Effect> {
    let class_of = |memory: MemoryAccess| match memory.space {
        Space::Workgroup => MemoryClass::Workgroup,
        _ => MemoryClass::Buffer,
    };
    let (class, writes) = match inst.op {
        Op::Load(MemoryAccess { space: Space::ReadOnly, .. }) if is_constant_region(function, inst.args[0]) => {
            return None;
        }
        Op::Load(memory) | Op::Atomic(memory, Atomic::Load) => (class_of(memory), false),
        Op::Store(memory) | Op::Atomic(memory, _) => (class_of(memory), true),
        Op::Image { kind: ImageKind::Fetch | ImageKind::Atomic(Atomic::Load), .. } => (MemoryClass::Image, false),
        Op::Image { kind: ImageKind::Write | ImageKind::Atomic(_), .. } => (MemoryClass::Image, true),
        _ => return None,
    };
    Some(Effect { class, writes })
}

fn is_constant_region(function: &Function, handle: Value) -> bool {
    let region = function.as_constant(handle).and_then(|handle| function.regions.get(handle as usize >> ELEMENT_BITS));
    region.is_some_and(|region| !matches!(region.kind, RegionKind::Descriptor { .. }))
}

fn written_handles(function: &Function) -> Option<Vec<u32>> {
    let is_outside_write = |it: Effect| it.writes && it.class != MemoryClass::Workgroup;
    let writes = function.body().filter(|inst| effect(function, inst).is_some_and(is_outside_write));
    let handle = |inst: &Inst| function.as_constant(inst.args[0]).filter(|_| function[inst.args[0]].ty == Ty::W32);
    let mut handles: Vec<_> = writes.map(|inst| Some(handle(inst)? as u32)).collect::<Option<_>>()?;
    handles.sort_unstable();
    handles.dedup();
    Some(handles)
}

/// Whether there is a barrier, or an atomic and something that releases.
fn orders_invocations(function: &Function) -> bool {
    let atomics = || function.races.notes.values().filter_map(|note| note.atomic);
    let has_atomics = atomics().next().is_some();
    atomics().any(|atomic| atomic.releases)
        || function.body().any(|inst| match inst.op {
            Op::Probe(ProbeOp::Fence(fence)) => fence.releases && has_atomics,
            op => matches!(op, Op::Probe(ProbeOp::Barrier(..))),
        })
}

impl Planner {
    /// `None` for what needs no probe.
    fn site(&mut self, function: &mut Function, value: Value) -> Option<u16> {
        let inst = &function[value];
        let word = inst.word;
        let effect @ Effect { class, writes } = effect(function, inst)?;
        let is_needed = match class {
            MemoryClass::Workgroup => {
                function.has_workgroups && (!matches!(inst.op, Op::Load(_)) || self.phases.may_meet_write(value))
            }
            _ => self.probes_outside,
        };
        if !is_needed {
            return None;
        }
        let op = inst.op;
        let plan = &mut function.races;
        if let Op::Load(memory) | Op::Store(memory) = op {
            let grain = if class == MemoryClass::Buffer { &mut plan.buffer_grain } else { &mut plan.workgroup_grain };
            *grain = memory.bytes.min(*grain);
        }
        if let Some(&site) = self.sites.get(&(word, effect)) {
            return Some(site);
        }
        let site = (plan.sites.len() < limits::PROBED_INSTRUCTIONS).then_some(plan.sites.len() as u16)?;
        let mut note = plan.notes.get(&word).copied().unwrap_or_default();
        if let Some(atomic) = note.atomic.as_mut().filter(|_| !function.has_workgroups) {
            atomic.scope = MemoryScope::Device;
        }
        plan.sites.push(Site { word, class, writes, note });
        plan.classes |= class.bit();
        self.sites.insert((word, effect), site);
        Some(site)
    }
}

fn new_probe(function: &mut Function, site: u16, access: Value) -> Value {
    let Inst { op, word, mut args, .. } = function[access].clone();
    let probe = match op {
        Op::Image { operands, .. } => ProbeOp::Texel { site, operands },
        Op::Load(first) | Op::Store(first) => ProbeOp::Memory { site, first, scalars: 1 },
        Op::Atomic(first, _) => {
            args.truncate(2);
            ProbeOp::Memory { site, first, scalars: 1 }
        }
        _ => unreachable!("only accesses have sites"),
    };
    function.add(Op::Probe(probe), Ty::Void, &args, word)
}

/// Lets a probe serve the next access too, if that goes on where it ends.
fn extend(function: &mut Function, probe: Value, next_site: u16, access: Value) -> bool {
    let (Op::Probe(ProbeOp::Memory { site, first, scalars }), Op::Load(next) | Op::Store(next)) =
        (function[probe].op, function[access].op)
    else {
        return false;
    };
    let follows = first.offset.checked_add(u32::from(scalars * first.bytes)) == Some(next.offset);
    let is_alike =
        site == next_site && first.bytes == next.bytes && function[probe].args[..2] == function[access].args[..2];
    let fits = follows && is_alike && scalars < MOST_SCALARS;
    if fits {
        let stored = Values::from_slice(&function[access].args[2..]);
        function[probe].args.extend(stored);
        function[probe].op = Op::Probe(ProbeOp::Memory { site, first, scalars: scalars + 1 });
    }
    fits
}

/// Fences and barriers need probing only if they have something to order.
fn finish(function: &mut Function) {
    let semantics_of = |op| match op {
        Op::Probe(ProbeOp::Fence(semantics)) => Some([semantics.scope; 2]),
        Op::Probe(ProbeOp::Barrier(scope, semantics)) => Some([scope, semantics.scope]),
        _ => None,
    };
    let RacePlan { sites, .. } = &function.races;
    let of_atomics = sites.iter().filter_map(|site| Some(site.note.atomic?.scope));
    let mut scopes = function.body().filter_map(|inst| semantics_of(inst.op)).flatten().chain(of_atomics);
    let uses_subgroups = scopes.any(|scope| scope == MemoryScope::Subgroup);
    drop(scopes);
    function.races.uses_subgroups = uses_subgroups;
    function.races.notes = FxHashMap::default();
    if function.races.sites.is_empty() || !function.has_workgroups {
        for block in &mut function.blocks {
            block.insts.retain(|value| semantics_of(function.insts[value.index()].op).is_none());
        }
    }
}
