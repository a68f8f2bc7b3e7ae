//! A value for each agent of a batch, stored once for each run of agents that agree.

use std::ops::Range;

#[derive(Default)]
pub struct Cohorts<T> {
    start: u64,
    /// Each starts where the one before ends.
    cohorts: Vec<Cohort<T>>,
}

struct Cohort<T> {
    end: u64,
    value: T,
}

impl<T: Clone + Default + PartialEq> Cohorts<T> {
    /// All other functions take only agents among these.
    pub fn reset(&mut self, agents: Range<u64>) {
        self.start = agents.start;
        self.cohorts.clear();
        self.cohorts.push(Cohort { end: agents.end, value: T::default() });
    }

    /// The value of all agents, if they agree.
    #[inline]
    pub fn only(&mut self) -> Option<&mut T> {
        if let [only] = &mut self.cohorts[..] { Some(&mut only.value) } else { None }
    }

    /// The value of an agent, and the agents next to it that have the same.
    #[inline]
    pub fn get(&self, agent: u64) -> (&T, Range<u64>) {
        let position = self.position(agent);
        let Cohort { end, value } = &self.cohorts[position];
        (value, self.start_of(position)..*end)
    }

    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.cohorts.iter().map(|cohort| &cohort.value)
    }

    /// Each value among some agents, with those of them that have it.
    pub fn among(&self, agents: Range<u64>) -> impl Iterator<Item = (&T, Range<u64>)> {
        (self.position(agents.start)..=self.position(agents.end - 1)).map(move |position| {
            let Cohort { end, value } = &self.cohorts[position];
            (value, self.start_of(position).max(agents.start)..agents.end.min(*end))
        })
    }

    pub fn update(&mut self, agents: Range<u64>, change: impl Fn(&mut T)) {
        let first = self.split_before(agents.start);
        let end = self.split_before(agents.end);
        self.cohorts[first..end].iter_mut().for_each(|cohort| change(&mut cohort.value));
        for position in (first.max(1)..(end + 1).min(self.cohorts.len())).rev() {
            if self.cohorts[position - 1].value == self.cohorts[position].value {
                self.cohorts.remove(position - 1);
            }
        }
    }

    #[inline]
    fn position(&self, agent: u64) -> usize {
        self.cohorts.partition_point(|cohort| cohort.end <= agent)
    }

    #[inline]
    fn start_of(&self, position: usize) -> u64 {
        position.checked_sub(1).map_or(self.start, |before| self.cohorts[before].end)
    }

    /// Gives the position of the cohort that now starts with the agent.
    fn split_before(&mut self, agent: u64) -> usize {
        let position = self.position(agent);
        if self.start_of(position) == agent {
            return position;
        }
        self.cohorts.insert(position, Cohort { end: agent, value: self.cohorts[position].value.clone() });
        position + 1
    }
}
