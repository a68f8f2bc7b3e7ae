//! Stages and accesses as small sets, with the registry's groups and logical order worked out.

use ash::vk::{AccessFlags2 as Accesses, PipelineStageFlags2 as Stages, QueueFlags};
use mofette_registry::sync::{self, ACCESSES, PIPELINES};
use std::sync::LazyLock;

/// The single stages that the driver runs. Nothing happens in the first two, but dependencies chain through them.
const STAGES: [Stages; STAGE_COUNT] = [
    Stages::TOP_OF_PIPE,
    Stages::BOTTOM_OF_PIPE,
    Stages::DRAW_INDIRECT,
    Stages::INDEX_INPUT,
    Stages::VERTEX_ATTRIBUTE_INPUT,
    Stages::VERTEX_SHADER,
    Stages::EARLY_FRAGMENT_TESTS,
    Stages::FRAGMENT_SHADER,
    Stages::LATE_FRAGMENT_TESTS,
    Stages::COLOR_ATTACHMENT_OUTPUT,
    Stages::COMPUTE_SHADER,
    Stages::COPY,
    Stages::BLIT,
    Stages::RESOLVE,
    Stages::CLEAR,
    Stages::HOST,
];
pub(crate) const STAGE_COUNT: usize = 16;
pub(crate) const TOP: usize = 0;
pub(crate) const BOTTOM: usize = 1;

const READS: [Accesses; 11] = [
    Accesses::INDIRECT_COMMAND_READ,
    Accesses::INDEX_READ,
    Accesses::VERTEX_ATTRIBUTE_READ,
    Accesses::UNIFORM_READ,
    Accesses::SHADER_SAMPLED_READ,
    Accesses::SHADER_STORAGE_READ,
    Accesses::INPUT_ATTACHMENT_READ,
    Accesses::COLOR_ATTACHMENT_READ,
    Accesses::DEPTH_STENCIL_ATTACHMENT_READ,
    Accesses::TRANSFER_READ,
    Accesses::HOST_READ,
];
/// No stage makes more than one of these, so a stage is enough to tell which writes a barrier makes available.
const WRITES: [Accesses; 4] = [
    Accesses::SHADER_STORAGE_WRITE,
    Accesses::COLOR_ATTACHMENT_WRITE,
    Accesses::DEPTH_STENCIL_ATTACHMENT_WRITE,
    Accesses::TRANSFER_WRITE,
];

/// Bits are places in [`STAGES`].
pub(crate) type StageSet = u32;
/// Bits are places in [`Tables::kinds`].
pub(crate) type KindSet = u64;

/// An access in a stage that can make it.
struct Kind {
    stage: usize,
    access: Accesses,
    writes: bool,
}

struct Tables {
    kinds: Vec<Kind>,
    kinds_of_stage: [KindSet; STAGE_COUNT],
    /// For each bit of an access mask, the kinds that it stands for.
    kinds_of_access: [KindSet; u64::BITS as usize],
    writes: KindSet,
    /// For each bit of a stage mask, what it stands for with all that is logically earlier, or later.
    up_to: [StageSet; u64::BITS as usize],
    from: [StageSet; u64::BITS as usize],
    named: [StageSet; u64::BITS as usize],
}

static TABLES: LazyLock<Tables> = LazyLock::new(Tables::new);

/// One side of a dependency.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Scope {
    /// As a first scope: the stages with those logically earlier.
    pub(crate) up_to: StageSet,
    /// As a second scope: the stages with those logically later.
    pub(crate) from: StageSet,
    /// The accesses in the stages that are named. The logical order adds none ("Pipeline Stages").
    pub(crate) kinds: KindSet,
}

/// How a command touches memory: one access in one stage.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Usage {
    pub(crate) stage: u8,
    pub(crate) writes: bool,
    /// A write has to be visible to one of these.
    pub(crate) kinds: KindSet,
}

pub(crate) fn bits(set: impl Into<u64>) -> impl Iterator<Item = usize> {
    let mut rest = set.into();
    std::iter::from_fn(move || {
        let bit = (rest != 0).then(|| rest.trailing_zeros())?;
        rest &= rest - 1;
        Some(bit as usize)
    })
}

fn set_of(stages: Stages) -> StageSet {
    let all = sync::expand_stages(stages, QueueFlags::GRAPHICS | QueueFlags::COMPUTE);
    (0..).zip(STAGES).filter(|(_, stage)| all.contains(*stage)).fold(0, |set, (place, _)| set | 1 << place)
}

/// The stages of the mask, and those that `side` takes from each pipeline that has one of them at a position.
fn with_neighbours(mask: Stages, side: fn(&[u64], usize) -> &[u64]) -> StageSet {
    let named = sync::expand_stages(mask, QueueFlags::GRAPHICS | QueueFlags::COMPUTE).as_raw();
    let positions = PIPELINES.iter().flat_map(|pipeline| (0..pipeline.len()).map(move |at| (pipeline, at)));
    let neighbours = positions.filter(|(pipeline, at)| pipeline[*at] & named != 0).flat_map(|(it, at)| side(it, at));
    set_of(Stages::from_raw(neighbours.fold(named, |all, stage| all | stage)))
}

impl Tables {
    fn new() -> Self {
        let kinds = Self::kinds();
        let select = |test: &dyn Fn(&Kind) -> bool| {
            (0..).zip(&kinds).filter(|(_, kind)| test(kind)).fold(0, |set: KindSet, (place, _)| set | 1 << place)
        };
        let stands_for = |group: Accesses, kind: &Kind| match group {
            Accesses::MEMORY_READ => !kind.writes,
            Accesses::MEMORY_WRITE => kind.writes,
            _ => group == kind.access || ACCESSES.iter().any(|it| it.access == group && it.parts.contains(kind.access)),
        };
        let stage = |bit: usize| Stages::from_raw(1 << bit);
        // Each of the two ends stands for all commands on the side where it would otherwise mean nothing.
        let widened = |bit, end| if stage(bit) == end { Stages::ALL_COMMANDS } else { stage(bit) };
        Self {
            kinds_of_stage: std::array::from_fn(|stage| select(&|kind| kind.stage == stage)),
            kinds_of_access: std::array::from_fn(|bit| select(&|kind| stands_for(Accesses::from_raw(1 << bit), kind))),
            writes: select(&|kind| kind.writes),
            up_to: std::array::from_fn(|bit| with_neighbours(widened(bit, Stages::BOTTOM_OF_PIPE), |it, at| &it[..at])),
            from: std::array::from_fn(|bit| with_neighbours(widened(bit, Stages::TOP_OF_PIPE), |it, at| &it[at + 1..])),
            named: std::array::from_fn(|bit| set_of(stage(bit))),
            kinds,
        }
    }

    fn kinds() -> Vec<Kind> {
        let accesses = READS.into_iter().chain(WRITES);
        let pairs = accesses.flat_map(|access| (0..STAGE_COUNT).map(move |stage| (access, stage)));
        let is_made = |&(access, stage): &(Accesses, usize)| {
            sync::stray_accesses(STAGES[stage], access, QueueFlags::GRAPHICS | QueueFlags::COMPUTE).is_empty()
        };
        pairs.filter(is_made).map(|(access, stage)| Kind { stage, access, writes: WRITES.contains(&access) }).collect()
    }

    fn kinds_in(&self, stages: StageSet) -> KindSet {
        bits(stages).fold(0, |kinds, stage| kinds | self.kinds_of_stage[stage])
    }
}

pub(crate) fn all_kinds() -> KindSet {
    TABLES.kinds_in((1 << STAGE_COUNT) - 1)
}

/// The writes that these stages can make.
pub(crate) fn writes_in(stages: StageSet) -> KindSet {
    TABLES.kinds_in(stages) & TABLES.writes
}

impl Scope {
    pub fn new(stages: Stages, accesses: Accesses) -> Self {
        let tables = &*TABLES;
        let union = |table: &[StageSet]| bits(stages.as_raw()).fold(0, |set, bit| set | table[bit]);
        let of_accesses = bits(accesses.as_raw()).fold(0, |kinds, bit| kinds | tables.kinds_of_access[bit]);
        // Even with no stage, a barrier is one of all commands, so it comes after and before scopes that have them all.
        Self {
            up_to: union(&tables.up_to) | 1 << TOP,
            from: union(&tables.from) | 1 << BOTTOM,
            kinds: tables.kinds_in(union(&tables.named)) & of_accesses,
        }
    }

    pub fn union(self, other: Self) -> Self {
        Self { up_to: self.up_to | other.up_to, from: self.from | other.from, kinds: self.kinds | other.kinds }
    }

    /// As a first scope, whether it waits for such a use, and makes it available if it is a write.
    pub fn releases(self, usage: Usage) -> bool {
        self.follows(usage) && (!usage.writes || self.flushed() >> usage.stage & 1 == 1)
    }

    /// As a first scope, whether it waits for the stage of such a use.
    pub fn follows(self, usage: Usage) -> bool {
        self.up_to >> usage.stage & 1 == 1
    }

    /// As a second scope, whether it holds back the stage of such a use.
    pub fn precedes(self, usage: Usage) -> bool {
        self.from >> usage.stage & 1 == 1
    }

    /// As a second scope, whether it makes writes visible to such a use.
    pub fn reaches(self, usage: Usage) -> bool {
        self.kinds & usage.kinds != 0
    }

    /// The stages whose writes it makes available.
    pub(crate) fn flushed(self) -> StageSet {
        bits(self.kinds & TABLES.writes).fold(0, |stages, kind| stages | 1 << TABLES.kinds[kind].stage)
    }
}

impl Usage {
    /// `None` unless one of the stages makes one of the accesses. With several, the use counts as made in the last
    /// stage, and a write that is visible to any of them is visible to it.
    pub fn new(stages: Stages, accesses: Accesses) -> Option<Self> {
        let kinds = Scope::new(stages, accesses).kinds;
        let stage = bits(kinds).map(|kind| TABLES.kinds[kind].stage).max()?;
        Some(Self { stage: stage as u8, writes: kinds & TABLES.writes != 0, kinds })
    }

    /// Also accepts what is visible to the other.
    pub fn or(self, other: Self) -> Self {
        Self { kinds: self.kinds | other.kinds, ..self }
    }

    pub fn writes(self) -> bool {
        self.writes
    }

    pub fn stage(self) -> Stages {
        STAGES[usize::from(self.stage)]
    }

    pub fn access(self) -> Accesses {
        let own = bits(self.kinds & TABLES.kinds_of_stage[usize::from(self.stage)]);
        own.fold(Accesses::NONE, |accesses, kind| accesses | TABLES.kinds[kind].access)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kinds_fit_their_set_and_no_stage_has_two_writes() {
        assert!(TABLES.kinds.len() <= KindSet::BITS as usize);
        assert!((0..STAGE_COUNT).all(|stage| writes_in(1 << stage).count_ones() <= 1));
    }

    #[test]
    fn the_logical_order_widens_stages_but_not_accesses() {
        let vertex = Usage::new(Stages::VERTEX_SHADER, Accesses::SHADER_STORAGE_WRITE).unwrap();
        let fragment = Scope::new(Stages::FRAGMENT_SHADER, Accesses::MEMORY_WRITE);
        assert!(fragment.follows(vertex) && !fragment.releases(vertex) && !fragment.precedes(vertex));
        assert!(Scope::new(Stages::PRE_RASTERIZATION_SHADERS, Accesses::SHADER_WRITE).releases(vertex));
        assert!(Scope::new(Stages::TESSELLATION_CONTROL_SHADER, Accesses::NONE).follows(vertex));
        assert!(!Scope::new(Stages::COMPUTE_SHADER, Accesses::NONE).follows(vertex));
    }

    #[test]
    fn one_kind_of_transfer_does_not_wait_for_another() {
        let copy = Usage::new(Stages::COPY, Accesses::TRANSFER_WRITE).unwrap();
        assert!(!Scope::new(Stages::CLEAR, Accesses::NONE).follows(copy));
        assert!(!Scope::new(Stages::CLEAR, Accesses::NONE).precedes(copy));
        assert!(Scope::new(Stages::ALL_TRANSFER, Accesses::TRANSFER_WRITE).releases(copy));
    }
}
