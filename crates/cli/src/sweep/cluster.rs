//! Gathers the failing points by what went wrong and where, so that a bug is told once.
//!
//! Symptoms are one cluster if they show at the same points. So are leaks that join others from some point on, as
//! when a failure path forgets all that was created before it, and a crash or hang that always follows one
//! misuse.

use super::point::Point;
use super::symptom::{Kind, Symptom};
use crate::gather::gather;
use crate::text::{count, shortened};
use rustc_hash::FxHashSet;
use serde::Serialize;
use std::cmp::Reverse;

const MOST_NUMBERS: usize = 6;
const MOST_OTHER_PLACES: usize = 3;

#[derive(Serialize)]
pub struct Cluster {
    /// Positions in the list of points, in order.
    pub points: Vec<usize>,
    /// The position of the first point that has all the symptoms.
    pub example: usize,
    /// As they are at that point.
    pub symptoms: Vec<Symptom>,
}

/// A symptom, and the positions of the points that have it.
struct Spread {
    kind: Kind,
    identities: FxHashSet<u64>,
    points: Vec<usize>,
}

impl Cluster {
    /// Those with the most points come first.
    pub fn all_of(points: &[Point]) -> Vec<Self> {
        let mut lots: Vec<Vec<Spread>> = Vec::new();
        for spread in spreads(points) {
            match lots.iter_mut().find(|lot| spread.belongs_with(&lot[0], points)) {
                Some(lot) => lot.push(spread),
                None => lots.push(vec![spread]),
            }
        }
        lots.iter().map(|lot| Self::of(lot, points)).collect()
    }

    fn of(spreads: &[Spread], points: &[Point]) -> Self {
        let identities: FxHashSet<_> = spreads.iter().flat_map(|spread| &spread.identities).collect();
        let own = |position: usize| points[position].symptoms.iter().filter(|it| identities.contains(&it.identity));
        let positions = spreads[0].points.clone();
        let example = positions.iter().copied().min_by_key(|at| Reverse(own(*at).count())).unwrap_or_default();
        Self { points: positions, example, symptoms: own(example).cloned().collect() }
    }

    /// Such as `6 points leaked: device-oom 2, 5, 8`. Printable.
    pub fn title(&self, points: &[Point]) -> String {
        let kinds = Kind::ALL.into_iter().filter(|kind| self.symptoms.iter().any(|symptom| symptom.kind == *kind));
        let kinds: Vec<_> = kinds.map(Kind::words).collect();
        let list = |series: Vec<&Point>| {
            let numbers: Vec<_> = series.iter().take(MOST_NUMBERS).map(|point| point.number.to_string()).collect();
            let ending = if series.len() > MOST_NUMBERS { ", …" } else { "" };
            format!("{} at {}{ending}", shortened(&series[0].series, 80), numbers.join(", "))
        };
        let lists: Vec<_> = gather(self.members(points), |point| &point.series).into_iter().map(list).collect();
        format!("{} {}: {}", count(self.points.len() as u64, "point"), kinds.join(" and "), lists.join("; "))
    }

    /// The example in full, and a line for each other place where a failure does the same. Printable.
    pub fn lines(&self, points: &[Point], depth: usize) -> Vec<String> {
        let example = &points[self.example];
        let mut lines = example.lines(&self.symptoms, depth);
        let turn = |point: &Point| point.stack.iter().find(|frame| !example.stack.contains(frame)).cloned();
        let others = gather(self.members(points).filter_map(|point| Some((turn(point)?, point))), |(it, _)| it.clone());
        for (frame, point) in others.iter().take(MOST_OTHER_PLACES).map(|lot| &lot[0]) {
            lines.push(format!("also after {}, from {frame}", point.title));
        }
        if let more @ 1.. = others.len().saturating_sub(MOST_OTHER_PLACES) {
            lines.push(format!("and from {}", count(more as u64, "more line")));
        }
        lines
    }

    fn members<'a>(&self, points: &'a [Point]) -> impl Iterator<Item = &'a Point> {
        self.points.iter().map(|position| &points[*position])
    }
}

/// The widest first.
fn spreads(points: &[Point]) -> Vec<Spread> {
    let all = || points.iter().enumerate().flat_map(|(at, point)| point.symptoms.iter().map(move |it| (at, it)));
    let not_local: FxHashSet<_> =
        all().filter(|(_, it)| it.local_identity.is_none()).map(|(_, it)| it.identity).collect();
    let key = |symptom: &Symptom| {
        symptom.local_identity.filter(|_| !not_local.contains(&symptom.identity)).unwrap_or(symptom.identity)
    };
    let spread = |lot: Vec<(usize, &Symptom)>| {
        let mut points: Vec<_> = lot.iter().map(|(at, _)| *at).collect();
        points.dedup();
        Spread { kind: lot[0].1.kind, identities: lot.iter().map(|(_, symptom)| symptom.identity).collect(), points }
    };
    let mut spreads: Vec<_> = gather(all(), |(_, symptom)| key(symptom)).into_iter().map(spread).collect();
    spreads.sort_by_key(|spread| Reverse(spread.points.len()));
    spreads
}

impl Spread {
    fn belongs_with(&self, wider: &Self, points: &[Point]) -> bool {
        match (self.kind, wider.kind) {
            (Kind::Leaked, Kind::Leaked) => {
                let is_one_series = |a: &usize, b: &usize| points[*a].series == points[*b].series;
                let ends_a_series = |run: &[usize]| wider.points.chunk_by(is_one_series).any(|it| it.ends_with(run));
                self.points.chunk_by(is_one_series).all(ends_a_series)
            }
            (Kind::Crashed | Kind::Hung, Kind::Misused) => {
                self.points.iter().all(|point| wider.points.binary_search(point).is_ok())
            }
            _ => self.points == wider.points,
        }
    }
}
