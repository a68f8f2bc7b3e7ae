//! The stamps of the accesses to each cell of some memory. A cell is a scalar or a texel, named by a number.
//!
//! Room is made for each of a cell's five stamps apart, and only where one is set. Cells come in rows, and a row that
//! adjacent lanes accessed in order takes one stamp: so most memory has a history of a quarter or half of its size.

use super::{Conflict, Judge, Stamp};
use crate::ScratchRefused;
use rustc_hash::FxHashMap;

pub const ROW_CELLS: usize = 16;
const PAGE_ROWS: usize = 64;
/// Before so many new pages, the system is asked for the most that they can take.
const PAGES_IN_A_REQUEST: usize = 256;
const REQUEST_BYTES: usize = PAGES_IN_A_REQUEST * SLOTS * PAGE_ROWS * (ROW_CELLS + 4) * size_of::<Stamp>();

/// Where a cell has its plain write, its two atomic writes and its two reads.
pub(super) const WRITE: usize = 0;
pub(super) const UPDATES: usize = 1;
pub(super) const READS: usize = 3;
const SLOTS: usize = 5;

pub(super) type Cell = [Stamp; SLOTS];

#[derive(Default)]
pub struct History {
    pages: Vec<Page>,
    positions: FxHashMap<u64, usize>,
    /// The number of the page that was used last, and its position.
    last: Option<(u64, usize)>,
    /// The system has refused memory, and what had been noted until then is forgotten.
    pub refusal: Option<ScratchRefused>,
}

#[derive(Default)]
struct Page([Option<Box<[StampRow; PAGE_ROWS]>>; SLOTS]);

/// One slot of adjacent cells.
#[derive(Default)]
enum StampRow {
    #[default]
    Empty,
    /// Each agent has `1 << shift` cells, and the next agent follows.
    Run {
        first: Stamp,
        shift: u8,
    },
    /// The stamps of the cells that have a bit in `filled` differ only in their low halves.
    Narrow {
        high: u32,
        filled: u16,
        low: Box<[u32; ROW_CELLS]>,
    },
    Wide(Box<[Stamp; ROW_CELLS]>),
}

impl History {
    /// Forgets all accesses, and keeps most of its room.
    pub fn clear(&mut self) {
        let planes = self.pages.iter_mut().flat_map(|page| page.0.iter_mut().flatten());
        planes.for_each(|plane| plane.fill_with(StampRow::default));
    }

    /// Notes an access, and gives an earlier one that it conflicts with.
    #[inline(always)]
    pub fn access(&mut self, judge: &Judge, cell: u64, stamp: Stamp) -> Option<Conflict> {
        let (page, row) = self.row(cell / ROW_CELLS as u64);
        let column = cell as usize % ROW_CELLS;
        let mut old = Cell::default();
        for (stamp, plane) in old.iter_mut().zip(&page.0) {
            *stamp = plane.as_ref().map_or(Stamp::NONE, |plane| plane[row].get(column));
        }
        let mut new = old;
        judge.record(&mut new, stamp);
        for slot in (0..SLOTS).filter(|&slot| new[slot] != old[slot]) {
            page.plane(slot)[row].set(column, new[slot]);
        }
        judge.conflict(&old, stamp)
    }

    /// Notes the accesses of adjacent agents of one workgroup to a whole row, of which each has `1 << shift` cells.
    /// If that takes more than one verdict, or the verdict is a conflict, it does nothing and gives false.
    #[inline(always)]
    pub fn access_row(&mut self, judge: &Judge, row: u64, stamp: Stamp, shift: u8) -> bool {
        let (page, row) = self.row(row);
        let mut old = Cell::default();
        for (stamp, plane) in old.iter_mut().zip(&page.0) {
            match plane.as_ref().map(|plane| &plane[row]) {
                None | Some(StampRow::Empty) => {}
                Some(&StampRow::Run { first, shift: known }) if known == shift => *stamp = first,
                Some(_) => return false,
            }
        }
        if judge.conflict(&old, stamp).is_some() {
            return false;
        }
        let mut new = old;
        judge.record(&mut new, stamp);
        for slot in (0..SLOTS).filter(|&slot| new[slot] != old[slot]) {
            let first = new[slot];
            page.plane(slot)[row] = if first == Stamp::NONE { StampRow::Empty } else { StampRow::Run { first, shift } };
        }
        true
    }

    /// The page of a row, and the row's position in it.
    #[inline(always)]
    fn row(&mut self, row: u64) -> (&mut Page, usize) {
        let number = row / PAGE_ROWS as u64;
        let position = match self.last {
            Some((last, position)) if last == number => position,
            _ => self.turn_to(number),
        };
        (&mut self.pages[position], row as usize % PAGE_ROWS)
    }

    fn turn_to(&mut self, number: u64) -> usize {
        let needs_room = self.pages.len() % PAGES_IN_A_REQUEST == PAGES_IN_A_REQUEST - 1;
        if needs_room && !self.positions.contains_key(&number) && !mofette_parallel::has_room(REQUEST_BYTES) {
            *self = Self { refusal: Some(ScratchRefused(REQUEST_BYTES)), ..Self::default() };
        }
        let position = *self.positions.entry(number).or_insert_with(|| {
            self.pages.push(Page::default());
            self.pages.len() - 1
        });
        self.last = Some((number, position));
        position
    }
}

impl Page {
    #[inline(always)]
    fn plane(&mut self, slot: usize) -> &mut [StampRow; PAGE_ROWS] {
        self.0[slot].get_or_insert_with(empty_plane)
    }
}

#[inline(never)]
fn empty_plane() -> Box<[StampRow; PAGE_ROWS]> {
    Box::new([const { StampRow::Empty }; PAGE_ROWS])
}

fn high_half(stamp: Stamp) -> u32 {
    (stamp.0 >> u32::BITS) as u32
}

impl StampRow {
    #[inline(always)]
    fn get(&self, column: usize) -> Stamp {
        match self {
            Self::Run { first, shift } => Stamp(first.0 + (column >> shift) as u64),
            Self::Narrow { high, filled, low } if filled >> column & 1 == 1 => {
                Stamp(u64::from(*high) << u32::BITS | u64::from(low[column]))
            }
            Self::Wide(stamps) => stamps[column],
            _ => Stamp::NONE,
        }
    }

    #[inline(always)]
    fn set(&mut self, column: usize, stamp: Stamp) {
        match self {
            Self::Wide(stamps) => stamps[column] = stamp,
            Self::Narrow { filled, .. } if stamp == Stamp::NONE => *filled &= !(1 << column),
            Self::Narrow { high, filled, low } if *high == high_half(stamp) => {
                *filled |= 1 << column;
                low[column] = stamp.0 as u32;
            }
            _ => self.set_in_larger_form(column, stamp),
        }
    }

    #[inline(never)]
    fn set_in_larger_form(&mut self, column: usize, stamp: Stamp) {
        let mut stamps: [Stamp; ROW_CELLS] = std::array::from_fn(|column| self.get(column));
        stamps[column] = stamp;
        let set = || (0..).zip(stamps).filter(|&(_, stamp)| stamp != Stamp::NONE);
        let high = set().next().map_or(0, |(_, first)| high_half(first));
        *self = if set().all(|(_, stamp)| high_half(stamp) == high) {
            let filled = set().fold(0, |filled, (column, _): (u16, _)| filled | 1 << column);
            Self::Narrow { high, filled, low: Box::new(stamps.map(|stamp| stamp.0 as u32)) }
        } else {
            Self::Wide(Box::new(stamps))
        };
    }
}
