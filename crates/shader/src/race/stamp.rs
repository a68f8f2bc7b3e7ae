//! Who made an access, where and when, in one word.

use crate::ir::MemoryScope;

/// From the lowest bits up: the agent, the site plus one, and the time. So the stamps of adjacent lanes are adjacent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stamp(pub u64);

/// How one dispatch or draw numbers its agents, and shares out the bits of its stamps.
#[derive(Clone, Copy)]
pub struct Numbering {
    agent_bits: u32,
    site_bits: u32,
    /// The agents of a subgroup differ only in so many of the lowest bits, and so do those of a workgroup.
    subgroup_bits: u32,
    workgroup_bits: u32,
}

/// What is left for the time in a dispatch of any size.
const FEWEST_TIME_BITS: u32 = 8;

impl Stamp {
    pub const NONE: Self = Self(0);
}

fn bits_for(largest: u64) -> u32 {
    u64::BITS - largest.leading_zeros()
}

impl Numbering {
    /// Both sizes are powers of two.
    pub fn of_workgroups(sites: usize, workgroups: u64, workgroup_size: u32, subgroup_size: u32) -> Self {
        let site_bits = bits_for(sites as u64);
        let workgroup_bits = workgroup_size.ilog2();
        let agent_bits = bits_for(workgroups.saturating_sub(1)) + workgroup_bits;
        Self {
            agent_bits: agent_bits.min(u64::BITS - site_bits - FEWEST_TIME_BITS),
            site_bits,
            subgroup_bits: subgroup_size.ilog2().min(workgroup_bits),
            workgroup_bits,
        }
    }

    /// Every agent is on its own, and time stands still. There is at least one site.
    pub fn of_draw(sites: usize) -> Self {
        let site_bits = bits_for(sites as u64);
        Self { agent_bits: u64::BITS - site_bits, site_bits, subgroup_bits: 0, workgroup_bits: 0 }
    }

    /// Where time stops. An access of that time counts as known to all who know any of it.
    pub fn last_time(self) -> u32 {
        let bits = u64::BITS - self.agent_bits - self.site_bits;
        (1 << bits.min(31)) - 1
    }

    #[inline(always)]
    pub fn stamp(self, agent: u64, site: u16, time: u32) -> Stamp {
        let above = u64::from(time) << self.site_bits | (u64::from(site) + 1);
        Stamp(above << self.agent_bits | self.agent(Stamp(agent)))
    }

    #[inline(always)]
    pub fn agent(self, stamp: Stamp) -> u64 {
        stamp.0 & ((1 << self.agent_bits) - 1)
    }

    #[inline(always)]
    pub fn site(self, stamp: Stamp) -> usize {
        (stamp.0 >> self.agent_bits & ((1 << self.site_bits) - 1)) as usize - 1
    }

    #[inline(always)]
    pub fn time(self, stamp: Stamp) -> u32 {
        (stamp.0 >> self.agent_bits >> self.site_bits) as u32
    }

    /// The narrowest scope that holds the agents of both.
    #[inline(always)]
    pub fn distance(self, first: Stamp, second: Stamp) -> MemoryScope {
        match self.agent(Stamp(first.0 ^ second.0)) {
            0 => MemoryScope::Invocation,
            bits if bits >> self.subgroup_bits == 0 => MemoryScope::Subgroup,
            bits if bits >> self.workgroup_bits == 0 => MemoryScope::Workgroup,
            _ => MemoryScope::Device,
        }
    }

    /// The agents within a scope of one.
    pub fn around(self, agent: u64, scope: MemoryScope) -> std::ops::Range<u64> {
        let bits = match scope {
            MemoryScope::Invocation => 0,
            MemoryScope::Subgroup => self.subgroup_bits,
            MemoryScope::Workgroup => self.workgroup_bits,
            MemoryScope::Device => return 0..u64::MAX,
        };
        let first = agent >> bits << bits;
        first..first + (1 << bits)
    }
}
