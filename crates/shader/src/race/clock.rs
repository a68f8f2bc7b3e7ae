//! Vector clocks, as runs of agents that have the same time.

use smallvec::SmallVec;
use std::ops::Range;

/// Beyond so many runs, the first ones are merged. The clock then knows more than it should.
const MOST_TICKS: usize = 64;

/// For each agent, a time. The clock *knows* the accesses that the agent made before that.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Clock(SmallVec<[Tick; 1]>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Tick {
    start: u64,
    end: u64,
    time: u32,
}

impl Clock {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub fn time_of(&self, agent: u64) -> u32 {
        let tick = self.0.get(self.0.partition_point(|tick| tick.end <= agent));
        tick.filter(|tick| tick.start <= agent).map_or(0, |tick| tick.time)
    }

    pub fn learn(&mut self, agents: Range<u64>, time: u32) {
        if time > 0 {
            self.merge(&[Tick { start: agents.start, end: agents.end, time }]);
        }
    }

    #[inline]
    pub fn join(&mut self, other: &Self) {
        if !other.is_empty() && self != other {
            self.merge(&other.0);
        }
    }

    fn merge(&mut self, other: &[Tick]) {
        let own = std::mem::take(&mut self.0);
        let mut sides = [&own[..], other];
        let mut start = 0;
        loop {
            for side in &mut sides {
                *side = &side[usize::from(side.first().is_some_and(|tick| tick.end <= start))..];
            }
            let heads = || sides.iter().filter_map(|side| side.first());
            let next_edge = |tick: &Tick| if tick.start > start { tick.start } else { tick.end };
            let Some(end) = heads().map(next_edge).min() else { break };
            if let Some(time) = heads().filter(|tick| tick.start <= start).map(|tick| tick.time).max() {
                match self.0.last_mut() {
                    Some(last) if last.end == start && last.time == time => last.end = end,
                    _ => self.0.push(Tick { start, end, time }),
                }
            }
            start = end;
        }
        if let Some(surplus @ 1..) = self.0.len().checked_sub(MOST_TICKS) {
            let time = self.0[..=surplus].iter().fold(0, |latest, tick| tick.time.max(latest));
            self.0[surplus] = Tick { start: self.0[0].start, end: self.0[surplus].end, time };
            self.0.drain(..surplus);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clock_is_the_maximum_of_what_it_was_told_and_never_less() {
        let mut random = fastrand::Rng::with_seed(1);
        for agents in [60, 2000] {
            let mut clocks = [Clock::default(), Clock::default()];
            let mut plain = vec![0; agents];
            for _ in 0..200 {
                let start = random.usize(..agents);
                let end = (start + random.usize(1..9)).min(agents);
                let time = random.u32(..50);
                clocks[random.usize(..2)].learn(start as u64..end as u64, time);
                plain[start..end].iter_mut().for_each(|known| *known = time.max(*known));
            }
            let [mut clock, other] = clocks;
            clock.join(&other);
            assert!(clock.0.len() <= MOST_TICKS);
            for (agent, time) in (0..).zip(plain) {
                assert!(clock.time_of(agent) == time || clock.time_of(agent) > time && agents > MOST_TICKS);
            }
        }
    }
}
