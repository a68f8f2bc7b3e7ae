//! Objects, alone and in groups of their like.

use super::{Place, Time};
use crate::text::{bytes, count, number, shortened};
use mofette_trace::{Buffer, Image};
use serde::{Deserialize, Serialize};
use std::cmp::{Ordering, Reverse};
use std::fmt;
use std::rc::Rc;

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Label {
    #[serde(rename = "type")]
    pub kind: Rc<str>,
    pub name: Option<Rc<str>>,
}

/// Safe for a terminal.
impl fmt::Display for Label {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&shortened(&self.kind, 40))?;
        self.name.as_ref().map_or(Ok(()), |name| write!(formatter, " \"{}\"", shortened(name, 80)))
    }
}

/// What a resource was created with.
#[derive(PartialEq, Eq, Hash, Serialize)]
#[serde(untagged)]
pub enum Shape {
    Buffer(Buffer),
    Image(Image),
}

impl Shape {
    pub fn usage(&self) -> &str {
        match self {
            Self::Buffer(buffer) => &buffer.usage,
            Self::Image(image) => &image.usage,
        }
    }

    fn sort_key(&self) -> impl Ord {
        match self {
            Self::Buffer(buffer) => (buffer.size, self.usage(), None),
            Self::Image(image) => {
                let layout = (&image.format, image.extent, image.levels, image.layers, image.samples);
                (image.size, self.usage(), Some(layout))
            }
        }
    }
}

/// An image's extent and format, or a buffer's usage. Safe for a terminal.
impl fmt::Display for Shape {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self::Image(image) = self else {
            return formatter.write_str(&shortened(&self.usage().replace(" | ", "|"), 80));
        };
        let [width, height, depth] = image.extent;
        write!(formatter, "{width}×{height}")?;
        if depth > 1 {
            write!(formatter, "×{depth}")?;
        }
        write!(formatter, " {}", shortened(&image.format, 60))?;
        let multiples = [(image.levels, "level"), (image.layers, "layer"), (image.samples, "sample")];
        let mut multiples = multiples.into_iter().filter(|(value, _)| *value > 1);
        multiples.try_for_each(|(value, noun)| write!(formatter, ", {}", count(value.into(), noun)))
    }
}

/// Objects of one type, name and shape, which one stack created in one test of one process.
#[derive(Clone, Serialize)]
pub struct Group {
    #[serde(flatten)]
    pub label: Label,
    pub shape: Option<Rc<Shape>>,
    pub count: u64,
    /// What a buffer or image covers of its block, or the memory that any other object holds.
    pub bytes: u64,
    /// When the first was created.
    #[serde(skip)]
    pub since: Time,
    /// Where the first was created.
    #[serde(flatten)]
    pub place: Place,
}

impl Group {
    /// How far back a list is searched for a like group.
    pub const NEIGHBOURS: usize = 4;

    /// Such as `VkImage "shadow atlas" 4096×4096 R8G8B8A8_UNORM`. Safe for a terminal.
    pub fn title(&self) -> String {
        self.shape.as_ref().map_or_else(|| self.label.to_string(), |shape| format!("{} {shape}", self.label))
    }

    /// Joins those that are alike, and puts the largest first, and of equal ones the oldest.
    pub fn join(groups: &mut Vec<Self>) {
        groups.sort_unstable_by(Self::compare);
        groups.dedup_by(|next, kept| kept.absorb(next));
        groups.sort_unstable_by_key(|group| (Reverse((group.bytes, group.count)), group.since));
    }

    /// Adds to a list that will be joined. Like objects tend to come together, so this keeps the list short.
    pub fn add_to(self, groups: &mut Vec<Self>) {
        if !groups.iter_mut().rev().take(Self::NEIGHBOURS).any(|known| known.absorb(&self)) {
            groups.push(self);
        }
    }

    pub fn total_bytes(groups: &[Self]) -> u64 {
        groups.iter().fold(0, |sum, group| sum.saturating_add(group.bytes))
    }

    pub fn total_count(groups: &[Self]) -> u64 {
        groups.iter().map(|group| group.count).sum()
    }

    fn compare(&self, other: &Self) -> Ordering {
        let shapes = || self.shape.as_deref().map(Shape::sort_key).cmp(&other.shape.as_deref().map(Shape::sort_key));
        self.place.identity().cmp(&other.place.identity()).then_with(|| self.label.cmp(&other.label)).then_with(shapes)
    }

    /// Takes the other in if it is alike, and says whether it was.
    pub fn absorb(&mut self, other: &Self) -> bool {
        let is_alike = self.compare(other).is_eq();
        if is_alike {
            self.count += other.count;
            self.bytes = self.bytes.saturating_add(other.bytes);
            if other.since < self.since {
                self.since = other.since;
                self.place = other.place.clone();
            }
        }
        is_alike
    }
}

/// Groups for which there is no bound on how many join over a run. Its totals are exact.
#[derive(Default, Serialize)]
pub struct Tally {
    pub count: u64,
    pub bytes: u64,
    /// The largest first. Where there are very many, the small ones have lost their names and shapes.
    #[serde(serialize_with = "super::first_few")]
    pub objects: Vec<Group>,
    #[serde(skip)]
    length_when_joined: usize,
}

impl Tally {
    const MOST_NAMED: usize = 200;

    pub fn add(&mut self, group: Group) {
        self.count += group.count;
        self.bytes = self.bytes.saturating_add(group.bytes);
        group.add_to(&mut self.objects);
        if self.objects.len() > 2 * self.length_when_joined.max(8) {
            self.settle();
        }
    }

    pub fn settle(&mut self) {
        Group::join(&mut self.objects);
        if self.objects.len() > Self::MOST_NAMED {
            for small in &mut self.objects[Self::MOST_NAMED..] {
                small.label.name = None;
                small.shape = None;
            }
            Group::join(&mut self.objects);
        }
        self.length_when_joined = self.objects.len();
    }
}

/// Allocations or objects of one type and name. Its bytes are memory that they own, so a buffer has none.
#[derive(Clone, Serialize, Deserialize)]
pub struct Holding {
    #[serde(flatten)]
    pub label: Label,
    pub count: u64,
    pub bytes: u64,
}

impl Holding {
    /// Joins those of one label, and puts the largest first.
    pub fn group(holdings: &mut Vec<Self>) {
        holdings.sort_unstable_by(|a, b| a.label.cmp(&b.label));
        holdings.dedup_by(|next, kept| {
            let is_same = next.label == kept.label;
            if is_same {
                kept.count += next.count;
                kept.bytes = kept.bytes.saturating_add(next.bytes);
            }
            is_same
        });
        holdings.sort_by_key(|holding| Reverse(holding.bytes));
    }

    pub fn total(holdings: &[Self]) -> u64 {
        holdings.iter().fold(0, |sum, holding| sum.saturating_add(holding.bytes))
    }

    /// Rows of text, count and bytes. Those past the limit share one.
    pub fn rows(holdings: &[Self], limit: usize) -> impl Iterator<Item = (String, u64, u64)> {
        let (shown, rest) = holdings.split_at(if holdings.len() > limit + 1 { limit } else { holdings.len() });
        let others = format!("{} other names", number(rest.len() as u64));
        let others = (others, rest.iter().map(|holding| holding.count).sum(), Self::total(rest));
        let row = |holding: &Self| (holding.label.to_string(), holding.count, holding.bytes);
        shown.iter().map(row).chain((!rest.is_empty()).then_some(others))
    }

    /// A printable line for each of [`Self::rows`].
    pub fn lines(holdings: &[Self], limit: usize) -> Vec<String> {
        let line = |(label, times, held): (String, u64, u64)| {
            let times = if times > 1 { format!(" ×{}", number(times)) } else { String::new() };
            if held > 0 { format!("{label}{times}, {}", bytes(held)) } else { label + &times }
        };
        Self::rows(holdings, limit).map(line).collect()
    }
}
