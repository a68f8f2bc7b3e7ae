//! What the invocations of a dispatch, or of one stage of a draw, really touched.
//!
//! It is gathered only for [`Resources`](crate::Resources) that ask for it. Helpers, inactive lanes and accesses out of
//! bounds touch nothing. Workers gather on their own and merge in any order, and the result is a set, so it is the same
//! for every thread count.

mod bitmap;
mod positions;
mod texels;

pub use positions::{PositionSet, Run, capped, for_each_run};
pub use texels::TexelRegion;
pub(crate) use texels::{Plane, for_each_plane};

use crate::{AccessKind, limits};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::ops::Range;
use texels::TexelSet;

/// Up to so many tracks are searched one by one.
const SEARCHED_TRACKS: usize = 8;

/// The way by which a shader reached memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Route {
    /// Bytes count from the start of the descriptor's range, and levels and slices from the first of its view.
    Descriptor { set: u32, binding: u32, element: u32 },
    /// Bytes are device addresses.
    Address,
}

/// A part of a buffer or an image.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Extent {
    Bytes(Range<u64>),
    Texels(TexelRegion),
}

/// One piece of a [`Footprint`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Touch {
    pub route: Route,
    pub access: AccessKind,
    pub extent: Extent,
    /// All of the extent was touched. Otherwise it is a tight hull around what was.
    pub exact: bool,
}

#[derive(Debug, Default)]
pub struct Footprint {
    tracks: SmallVec<[Track; 2]>,
    /// Of the tracks after the first [`SEARCHED_TRACKS`].
    index: FxHashMap<(Route, AccessKind), usize>,
}

/// What one kind of access touched by one route.
#[derive(Debug)]
pub(crate) struct Track {
    route: Route,
    access: AccessKind,
    pub bytes: PositionSet,
    pub texels: Option<Box<TexelSet>>,
}

impl Footprint {
    /// Adds what another worker gathered.
    pub fn merge(&mut self, other: Self) {
        if self.tracks.is_empty() {
            *self = other;
            return;
        }
        for Track { route, access, bytes, texels } in other.tracks {
            let track = self.track(route, access);
            track.bytes.merge(bytes);
            if let Some(texels) = texels {
                track.texels.get_or_insert_default().merge(*texels);
            }
        }
    }

    /// Shows the pieces, in the order of route, kind of access and place.
    pub fn visit(mut self, mut visit: impl FnMut(Touch)) {
        self.tracks.sort_unstable_by_key(|track| (track.route, track.access));
        for Track { route, access, bytes, texels } in self.tracks {
            for Run { range, exact } in capped(bytes.into_runs(), limits::FOOTPRINT_RUNS) {
                visit(Touch { route, access, extent: Extent::Bytes(range), exact });
            }
            for (region, exact) in texels.into_iter().flat_map(|texels| texels.into_regions()) {
                visit(Touch { route, access, extent: Extent::Texels(region), exact });
            }
        }
    }

    #[inline]
    pub(crate) fn track(&mut self, route: Route, access: AccessKind) -> &mut Track {
        let mut first = self.tracks.iter().take(SEARCHED_TRACKS);
        let known = first.position(|track| track.route == route && track.access == access);
        let place = known.unwrap_or_else(|| self.find_or_add(route, access));
        &mut self.tracks[place]
    }

    #[inline(never)]
    fn find_or_add(&mut self, route: Route, access: AccessKind) -> usize {
        let next = self.tracks.len();
        let place = if next < SEARCHED_TRACKS { next } else { *self.index.entry((route, access)).or_insert(next) };
        if place == next {
            self.tracks.push(Track { route, access, bytes: PositionSet::default(), texels: None });
        }
        place
    }
}
