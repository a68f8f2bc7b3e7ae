//! Which process of a run is which of the golden ones.
//!
//! Processes that run side by side reach their first frame in any order, and nothing that names a process holds from
//! one machine to the next. So their frames tell them apart.

use super::review::Flaw;
use super::set::{FrameName, FrameSet};
use super::tolerance::PixelTolerance;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

/// The frames of one process, in order.
type Sequence<'a> = Vec<(&'a FrameName, &'a PathBuf)>;

/// Gives each process the number of a golden one whose frames are all the same. The rest pair up in order.
pub fn align(actual: &FrameSet, golden: &FrameSet, tolerance: &PixelTolerance) -> FrameSet {
    let mut unpaired = by_process(actual);
    let mut free = by_process(golden);
    let taken = BTreeSet::from_iter(free.keys().copied());
    let mut numbers = BTreeMap::new();
    // Exact twins come first, so that a process cannot take the place of one that is merely like it.
    for tolerance in [&PixelTolerance::default(), tolerance] {
        if unpaired.len().max(free.len()) <= 1 {
            break;
        }
        unpaired.retain(|process, frames| {
            let twin = free.iter().find(|(_, golden)| is_same(golden, frames, tolerance)).map(|(number, _)| *number);
            if let Some(number) = twin {
                free.remove(&number);
                numbers.insert(*process, number);
            }
            twin.is_none()
        });
    }
    let unused = (1..).filter(|number| !taken.contains(number));
    numbers.extend(unpaired.into_keys().zip(free.into_keys().chain(unused)));
    let renamed = |name: &FrameName| FrameName { process: numbers[&name.process], ..*name };
    FrameSet(actual.0.iter().map(|(name, path)| (renamed(name), path.clone())).collect())
}

fn by_process(set: &FrameSet) -> BTreeMap<u64, Sequence<'_>> {
    let mut processes = BTreeMap::<u64, Sequence>::new();
    for (name, path) in &set.0 {
        processes.entry(name.process).or_default().push((name, path));
    }
    processes
}

fn is_same(golden: &Sequence, actual: &Sequence, tolerance: &PixelTolerance) -> bool {
    let place = |(name, _): &(&FrameName, _)| (name.window, name.number);
    // Programs tend to start alike, so the last frames tell them apart soonest.
    let mut pairs = golden.iter().zip(actual).rev();
    golden.iter().map(place).eq(actual.iter().map(place))
        && pairs.all(|((_, golden), (_, actual))| Flaw::between(golden, actual, tolerance).is_none())
}
