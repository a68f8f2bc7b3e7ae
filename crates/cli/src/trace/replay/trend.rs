//! Tells a figure that keeps rising from one that has settled.
//!
//! Warm-up, a cache that fills, frames in flight and deferred destruction all make a figure rise for a while, and
//! then level off or swing. So a rise counts only where the figure never comes back down, and only if such rises
//! go on to the end.

use std::ops::RangeInclusive;

/// The rise is cut into so many parts, and each has to add to it. A rise over fewer rounds is none.
const PARTS: u64 = 4;
/// A rise has to cover at least the last part in so many of the run, or it may be just one more thing that loads.
const LEAST_SHARE: u64 = 5;

/// A figure at the end of each round, from round 1. It starts at zero, and only changes are kept.
#[derive(Default)]
pub struct Series {
    changes: Vec<Change>,
}

#[derive(Clone, Copy)]
struct Change {
    round: u64,
    value: u64,
}

impl Series {
    pub fn note(&mut self, round: u64, value: u64) {
        if self.changes.last().map_or(0, |last| last.value) != value {
            self.changes.push(Change { round, value });
        }
    }

    pub fn at(&self, round: u64) -> u64 {
        self.changes[..self.changes_by(round)].last().map_or(0, |change| change.value)
    }

    /// If the figure keeps rising, the last round before it began to.
    pub fn rise(&self, rounds: u64) -> Option<u64> {
        // All of the first round is warm-up, and the figure may rest at some level before it starts to rise.
        let resting = self.floor_from(1);
        let last_rest = self.changes.iter().rposition(|change| change.value <= resting);
        let start = self.changes.get(last_rest.map_or(0, |position| position + 1))?.round.max(2) - 1;
        let length = rounds.checked_sub(start).filter(|length| *length >= PARTS.max(rounds / LEAST_SHARE))?;

        let checkpoint = |part: u64| start + (length * part).div_ceil(PARTS);
        let floors: Vec<_> = (0..=PARTS).map(|part| self.floor_from(checkpoint(part))).collect();
        let steps: Vec<_> = floors.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let never_stalls = steps.iter().all(|step| *step > 0);
        let keeps_its_pace = steps[steps.len() - 1] >= steps[1] / 2;
        // The figure may have swung before: as noise, or as a pool that is emptied now and then.
        let noise = self.ceiling((start + checkpoint(1)).div_ceil(2)..=checkpoint(1));
        let is_above_noise = self.floor_from(checkpoint(PARTS - 1)) > noise;
        let earlier_swing = self.ceiling(start.div_ceil(PARTS)..=start).saturating_sub(resting);
        let is_unheard_of = start < length / PARTS || (self.at(rounds) - resting) / 2 > earlier_swing;
        (never_stalls && keeps_its_pace && is_above_noise && is_unheard_of).then_some(start)
    }

    fn changes_by(&self, round: u64) -> usize {
        self.changes.partition_point(|change| change.round <= round)
    }

    /// The lowest value from this round on.
    fn floor_from(&self, round: u64) -> u64 {
        self.changes[self.changes_by(round)..].iter().map(|change| change.value).fold(self.at(round), u64::min)
    }

    fn ceiling(&self, rounds: RangeInclusive<u64>) -> u64 {
        let within = &self.changes[self.changes_by(*rounds.start())..self.changes_by(*rounds.end())];
        within.iter().map(|change| change.value).fold(self.at(*rounds.start()), u64::max)
    }
}
