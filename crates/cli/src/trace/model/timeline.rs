//! A number of bytes over time, in bounded room.

use super::Time;

const MOST_STEPS: usize = 1024;

/// A stretch of time. Merging keeps the highest usage, so no spike is lost.
#[derive(Clone, Copy)]
pub struct Step {
    pub first: Time,
    pub last: Time,
    pub highest: u64,
    /// The usage from `last` until the next step.
    pub after: u64,
}

#[derive(Default)]
pub struct Timeline {
    pub steps: Vec<Step>,
    /// Times that differ only in this many low bits share a step.
    coarseness: u32,
}

impl Timeline {
    pub fn note(&mut self, time: Time, used: u64) {
        self.push(Step { first: time, last: time, highest: used, after: used });
        while self.steps.len() > MOST_STEPS {
            self.coarseness += 1;
            std::mem::take(&mut self.steps).into_iter().for_each(|step| self.push(step));
        }
    }

    fn push(&mut self, step: Step) {
        match self.steps.last_mut() {
            Some(open) if open.first >> self.coarseness == step.first >> self.coarseness => {
                *open = Step { first: open.first, highest: open.highest.max(step.highest), ..step };
            }
            _ => self.steps.push(step),
        }
    }
}
