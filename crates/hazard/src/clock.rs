//! Vector clocks: for each stage of each queue, up to when its work lies before some point.

use crate::stages::{STAGE_COUNT, StageSet, bits};
use smallvec::SmallVec;
use std::sync::Arc;

/// Counts the commands of all queues, in the order in which they ran. It starts at 1.
pub type Tick = u64;

/// A clock tells so many strands apart. Beyond that the oldest stands for all earlier work of its queue.
const MOST_STRANDS: usize = 16;

/// Commands that have a submission order among themselves.
///
/// A subpass is a strand of its own, since a dependency on it says nothing of what came before ("Submission Order").
/// What holds for a queue up to some tick holds for its strands too.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Track {
    pub queue: u32,
    /// 0 for the queue as a whole.
    pub strand: u64,
}

/// Work at one tick, in any of some lanes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Mark {
    pub track: Track,
    pub lanes: LaneSet,
    pub tick: Tick,
}

/// Each level includes those before it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Level {
    Done,
    Available,
    /// Visible to every access, as after a semaphore.
    Settled,
}

const LEVELS: usize = 3;

/// Each stage has a lane for its commands, and one for the barriers that hold it back. A barrier's own work, such as a
/// transition, is done when one of those lanes is.
pub(crate) type LaneSet = u64;
const LANES: usize = 2 * STAGE_COUNT;

pub(crate) fn barrier_lanes(stages: StageSet) -> LaneSet {
    LaneSet::from(stages) << STAGE_COUNT
}

pub(crate) fn all_lanes(stages: StageSet) -> LaneSet {
    LaneSet::from(stages) | barrier_lanes(stages)
}

#[derive(Clone)]
struct Row {
    track: Track,
    ticks: [[Tick; LANES]; LEVELS],
}

/// Its rows are sorted by track.
#[derive(Clone, Default)]
pub(crate) struct Clock {
    rows: Vec<Row>,
}

/// A clock for each of up to 64 places. Most places have the same one, which is then kept and joined once.
#[derive(Clone)]
pub(crate) struct ClockTable {
    /// Each clock with its places. Every place is in just one.
    groups: SmallVec<[(Arc<Clock>, u64); 4]>,
}

impl ClockTable {
    pub fn new(places: u64) -> Self {
        Self { groups: smallvec::smallvec![(Arc::default(), places)] }
    }

    #[inline]
    pub fn get(&self, place: usize) -> &Arc<Clock> {
        let group = self.groups.iter().find(|(_, places)| places >> place & 1 == 1);
        &group.expect("the table has this place").0
    }

    /// The clocks that some of `wanted` have, each with those places.
    pub fn within(&self, wanted: u64) -> impl Iterator<Item = (&Arc<Clock>, u64)> {
        self.groups.iter().map(move |(clock, places)| (clock, places & wanted)).filter(|(_, places)| *places != 0)
    }

    pub fn join(&mut self, clock: &Arc<Clock>, wanted: u64) {
        let joined: SmallVec<[_; 4]> = self.within(wanted).map(|(old, places)| (clock.joined(old), places)).collect();
        self.groups.iter_mut().for_each(|(_, places)| *places &= !wanted);
        self.groups.retain(|(_, places)| *places != 0);
        for (new, places) in joined {
            match self.groups.iter_mut().find(|(known, _)| Arc::ptr_eq(known, &new)) {
                Some((_, known)) => *known |= places,
                None => self.groups.push((new, places)),
            }
        }
    }
}

impl Track {
    pub fn of_queue(queue: u32) -> Self {
        Self { queue, strand: 0 }
    }

    /// Whether the commands of `other` are among its own.
    pub fn includes(self, other: Self) -> bool {
        self == other || self == Self::of_queue(other.queue)
    }
}

impl Row {
    fn join(&mut self, other: &Self) {
        let pairs = self.ticks.as_flattened_mut().iter_mut().zip(other.ticks.as_flattened());
        pairs.for_each(|(own, other)| *own = (*own).max(*other));
    }

    fn covers(&self, other: &Self) -> bool {
        self.ticks.as_flattened().iter().zip(other.ticks.as_flattened()).all(|(own, other)| own >= other)
    }

    fn newest(&self) -> Tick {
        self.ticks[Level::Done as usize].into_iter().max().unwrap_or(0)
    }
}

impl Clock {
    #[inline]
    pub fn has(&self, mark: Mark, level: Level) -> bool {
        let mut rows = self.rows.iter().filter(|row| row.track.includes(mark.track));
        rows.any(|row| bits(mark.lanes).any(|lane| row.ticks[level as usize][lane] >= mark.tick))
    }

    /// Takes in all work of these lanes up to the mark's tick.
    pub fn raise(&mut self, mark: Mark, level: Level) {
        for ticks in &mut self.row(mark.track).ticks[..=level as usize] {
            bits(mark.lanes).for_each(|lane| ticks[lane] = ticks[lane].max(mark.tick));
        }
    }

    pub fn settle(&mut self) {
        self.rows.iter_mut().for_each(|row| row.ticks = [row.ticks[Level::Done as usize]; LEVELS]);
    }

    pub fn join(&mut self, other: &Self) {
        other.rows.iter().for_each(|row| self.row(row.track).join(row));
        if self.rows.iter().any(|row| row.track.strand != 0) {
            self.drop_strands();
        }
    }

    pub fn joined(self: &Arc<Self>, other: &Arc<Self>) -> Arc<Self> {
        if Arc::ptr_eq(self, other) || self.covers(other) {
            return self.clone();
        }
        let mut both = Self::clone(self);
        both.join(other);
        Arc::new(both)
    }

    fn covers(&self, other: &Self) -> bool {
        other.rows.iter().all(|row| self.rows.iter().any(|own| own.track.includes(row.track) && own.covers(row)))
    }

    fn row(&mut self, track: Track) -> &mut Row {
        let place = self.rows.binary_search_by_key(&track, |row| row.track).unwrap_or_else(|place| {
            self.rows.insert(place, Row { track, ticks: Default::default() });
            place
        });
        &mut self.rows[place]
    }

    /// Drops the strands that their queues have overtaken, and those beyond the limit.
    fn drop_strands(&mut self) {
        let mut queue: Option<Row> = None;
        self.rows.retain(|row| {
            if row.track.strand == 0 {
                queue = Some(row.clone());
                return true;
            }
            !queue.as_ref().is_some_and(|queue| queue.track.includes(row.track) && queue.covers(row))
        });
        loop {
            let strands = self.rows.iter().enumerate().filter(|(_, row)| row.track.strand != 0);
            let is_full = strands.clone().count() > MOST_STRANDS;
            let Some((oldest, _)) = is_full.then(|| strands.min_by_key(|(_, row)| row.newest())).flatten() else {
                return;
            };
            let row = self.rows.remove(oldest);
            self.row(Track::of_queue(row.track.queue)).join(&row);
        }
    }
}
