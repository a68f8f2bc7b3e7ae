//! What the check for races keeps through one dispatch, or one stage of a draw.

use crate::exec::Code;
use crate::ir::{ELEMENT_BITS, LAST_ELEMENT, MemoryScope, RegionKind, Semantics};
use crate::race::{History, Numbering, Ordering, Stamp};
use crate::{Caller, Invocation, LANES, Resource, Resources};
use mofette_format::Memory;
use std::any::Any;
use std::ops::Range;

pub struct Races {
    pub(super) numbering: Numbering,
    pub(super) ordering: Ordering,
    /// Of buffers and images, and of the batch's workgroup memory.
    pub(super) outside: History,
    pub(super) inside: History,
    /// The host addresses that the program may write, if that is known. Reads elsewhere need no history.
    written: Option<Vec<Range<usize>>>,
    pub(super) agents: Agents,
    /// For each site, a bit for each kind of race that this batch has reported.
    pub(super) reported: Vec<u8>,
    /// The agents that wait at a barrier for the other parts of their workgroup.
    pub(super) waiting: Vec<Range<u64>>,
    pub(super) waiting_semantics: Option<Semantics>,
}

/// How lanes are numbered.
#[derive(Clone, Copy)]
pub(super) enum Agents {
    /// In order, from `first`.
    Workgroups { first: u64 },
    /// By what they shade. Fragments at the same place differ in the count of quads before them.
    Draw { quads: u64 },
}

/// The fields of a fragment's number. That of a vertex has its index, and then its instance.
const X: Range<u32> = 0..16;
const Y: Range<u32> = 16..32;
const SAMPLE: Range<u32> = 32..36;
const LAYER: Range<u32> = 36..47;

fn pack(value: u32, field: Range<u32>) -> u64 {
    (u64::from(value) & ((1 << field.len()) - 1)) << field.start
}

fn unpack(agent: u64, field: Range<u32>) -> u32 {
    (agent >> field.start & ((1 << field.len()) - 1)) as u32
}

pub(super) fn addresses_of(memory: Memory) -> Range<usize> {
    memory.as_ptr().addr()..memory.as_ptr().addr() + memory.len()
}

impl Races {
    /// `None` if the code has nothing to probe.
    pub fn of_dispatch(code: &Code, resources: &dyn Resources, workgroups: u64) -> Option<Box<Self>> {
        let sites = Some(code.races.sites.len()).filter(|&sites| sites > 0)?;
        let numbering = Numbering::of_workgroups(sites, workgroups, code.layout.stride, code.subgroup_size as u32);
        Some(Self::new(code, resources, numbering, Agents::Workgroups { first: 0 }))
    }

    /// Goes on from what the draw's earlier batches have left, if there were any.
    pub fn for_batch_of_draw(kept: Option<Box<dyn Any + Send>>, code: &Code, resources: &dyn Resources) -> Box<Self> {
        let kept = kept.and_then(|kept| kept.downcast::<Self>().ok());
        let numbering = Numbering::of_draw(code.races.sites.len());
        let mut races = kept.unwrap_or_else(|| Self::new(code, resources, numbering, Agents::Draw { quads: 0 }));
        if let Agents::Draw { quads } = &mut races.agents {
            *quads += LANES as u64 / 4;
        }
        races
    }

    fn new(code: &Code, resources: &dyn Resources, numbering: Numbering, agents: Agents) -> Box<Self> {
        let memory_of = |&handle: &u32| {
            let region = code.regions.get((handle >> ELEMENT_BITS) as usize)?;
            let RegionKind::Descriptor { set, binding, .. } = region.kind else { return None };
            match resources.peek(set, binding, handle & LAST_ELEMENT) {
                Resource::Buffer(memory) => Some(addresses_of(memory)),
                Resource::Image { texture, .. } => Some(addresses_of(texture?.memory())),
                _ => None,
            }
        };
        let mut ordering = Ordering::new(&code.races, numbering);
        ordering.start_batch(0..u64::MAX);
        Box::new(Self {
            numbering,
            ordering,
            outside: History::default(),
            inside: History::default(),
            written: code.races.written.as_ref().map(|handles| handles.iter().filter_map(memory_of).collect()),
            agents,
            reported: vec![0; code.races.sites.len()],
            waiting: Vec::new(),
            waiting_semantics: None,
        })
    }

    /// A batch has the agents from that of its first lane on, through all its parts.
    pub fn start_batch(&mut self, agents: Range<u64>) {
        self.ordering.start_batch(agents);
        self.inside.clear();
        self.reported.fill(0);
    }

    pub fn start_part(&mut self, first_agent: u64) {
        self.agents = Agents::Workgroups { first: first_agent };
    }

    /// Every part of a workgroup of so many invocations has come to a barrier or to its end.
    pub fn end_round(&mut self, invocations: u32) {
        if let Some(semantics) = self.waiting_semantics.take() {
            let arrived: u64 = self.waiting.iter().map(|run| run.end - run.start).sum();
            let runs = Some(&self.waiting[..]).filter(|_| arrived != invocations.into());
            self.ordering.barrier(runs, MemoryScope::Workgroup, semantics);
            self.waiting.clear();
        }
    }

    #[inline(always)]
    pub(super) fn agent(&self, caller: &dyn Caller, lane: usize) -> u64 {
        self.numbering.agent(Stamp(self.agents.of_lane(caller, lane)))
    }

    #[inline]
    pub(super) fn may_be_written(&self, memory: Memory) -> bool {
        let read = addresses_of(memory);
        let overlaps = |written: &Range<usize>| written.start < read.end && read.start < written.end;
        self.written.as_ref().is_none_or(|all| all.iter().any(overlaps))
    }
}

impl Agents {
    #[inline(always)]
    fn of_lane(self, caller: &dyn Caller, lane: usize) -> u64 {
        let quads = match self {
            Self::Workgroups { first } => return first + lane as u64,
            Self::Draw { quads } => quads + lane as u64 / 4,
        };
        match caller.invocation(lane) {
            // A vertex may be shaded any number of times, so it never races with itself, in any view.
            Invocation::Vertex { instance, vertex, .. } => u64::from(instance) << 32 | u64::from(vertex),
            Invocation::Fragment { layer, y, x, sample } => {
                pack(x, X) | pack(y, Y) | pack(sample, SAMPLE) | pack(layer, LAYER) | quads << LAYER.end
            }
            Invocation::Compute { order, .. } => order,
        }
    }

    /// The invocation of an earlier agent, given one of the same stage.
    pub fn invocation(caller: &dyn Caller, agent: u64, like: Invocation) -> Invocation {
        match like {
            Invocation::Vertex { view, .. } => {
                Invocation::Vertex { view, instance: (agent >> 32) as u32, vertex: agent as u32 }
            }
            Invocation::Fragment { .. } => Invocation::Fragment {
                layer: unpack(agent, LAYER),
                y: unpack(agent, Y),
                x: unpack(agent, X),
                sample: unpack(agent, SAMPLE),
            },
            Invocation::Compute { .. } => caller.in_grid(agent).unwrap_or(like),
        }
    }
}
