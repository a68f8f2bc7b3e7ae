//! Leaks, messages and growth as people read them: each with its test and its line, and repeats as one.

use crate::gather::gather;
use crate::signature::without_numbers;
use crate::text::{bytes, count, number, shortened};
use crate::trace::{Frame, Group, Growth, GrowthKind, Incident, Label, Place, Shape, Situation, Stack, Tally};
use rustc_hash::FxHashSet;
use std::cmp::Reverse;
use std::hash::Hash;
use std::rc::Rc;

pub const DEFAULT_DEPTH: usize = 8;
/// A title lists so many names.
const MOST_NAMES: usize = 3;
/// Looking up stacks is slow, so only so many of the largest findings are compared by their lines.
const MOST_COMPARED: usize = 1000;

#[derive(clap::Args, Clone, Copy)]
pub struct Depth {
    /// The most frames to show of a call stack
    #[arg(long = "stack-depth", value_name = "N", default_value_t = DEFAULT_DEPTH)]
    pub frames: usize,
}

/// One thing to mend. Its texts are printable.
#[derive(Clone)]
pub struct Finding {
    pub title: String,
    pub count: u64,
    pub bytes: u64,
    /// A sentence on what is wrong, where the title does not say.
    pub remark: Option<String>,
    /// Of the first repeat.
    pub place: Place,
    /// Of the earlier call, in a message about two.
    pub earlier_stack: Option<Rc<Stack>>,
    /// One for each test or process that has a repeat.
    pub situations: Vec<Rc<Situation>>,
    /// Whether the place is where objects were created.
    is_creation: bool,
}

impl Finding {
    /// One for each type and line, the largest first. Without a stack, names tell them apart.
    pub fn of_groups<'a>(groups: impl IntoIterator<Item = &'a Group>) -> Vec<Self> {
        let key = |group: &'a Group| (&group.label.kind, group.place.stack.is_none().then(|| family(group)));
        Self::of_merged(groups, key)
    }

    /// One for each family of names and each line, the largest first.
    pub fn of_resources<'a>(groups: impl IntoIterator<Item = &'a Group>) -> Vec<Self> {
        Self::of_merged(groups, family)
    }

    /// The first few of [`Self::of_resources`], and the sum of the others. It is quick for any number of groups.
    pub fn of_largest_resources(groups: &[&Group], most: usize) -> (Vec<Self>, Tally) {
        let mut lots = merge(groups.iter().copied(), family, |group| &group.place, weight);
        let mut rest = Tally::default();
        for group in lots.split_off(lots.len().min(most)).into_iter().flatten() {
            rest.count += group.count;
            rest.bytes = rest.bytes.saturating_add(group.bytes);
        }
        (lots.iter().map(|alike| Self::of_alike(alike)).collect(), rest)
    }

    fn of_merged<'a, K: Hash + Eq>(
        groups: impl IntoIterator<Item = &'a Group>,
        key: impl Fn(&'a Group) -> K,
    ) -> Vec<Self> {
        merge(groups, key, |group| &group.place, weight).iter().map(|alike| Self::of_alike(alike)).collect()
    }

    /// Some groups of one type as one finding, at the place of the first.
    pub fn of_alike(groups: &[&Group]) -> Self {
        Self {
            title: title(groups),
            count: groups.iter().map(|group| group.count).sum(),
            bytes: groups.iter().fold(0, |sum, group| sum.saturating_add(group.bytes)),
            remark: None,
            place: groups[0].place.clone(),
            earlier_stack: None,
            situations: situations(groups.iter().map(|group| &group.place)),
            is_creation: true,
        }
    }

    /// One for each id and line, the most frequent first.
    pub fn of_incidents<'a>(incidents: impl IntoIterator<Item = &'a Incident>) -> Vec<Self> {
        let key = |incident: &'a Incident| (&incident.id, incident.earlier_stack.as_deref().map(Stack::frames));
        let merged = merge(incidents, key, |incident| &incident.place, |it| (it.count, 0));
        merged.iter().map(|alike| Self::of_repeats(alike)).collect()
    }

    /// Some incidents of one id as one finding, with the text and place of the first.
    pub fn of_repeats(incidents: &[&Incident]) -> Self {
        let first = incidents[0];
        let is_not_in_text = |subject: &&Label| subject.name.as_deref().is_some_and(|name| !first.text.contains(name));
        let about = first.subject().filter(is_not_in_text).map(|subject| {
            let subjects = incidents.iter().filter_map(|incident| incident.subject());
            format!(" ({})", names(subjects.filter(|other| other.kind == subject.kind)))
        });
        Self {
            title: shortened(&first.id, 120),
            count: incidents.iter().map(|incident| incident.count).sum(),
            bytes: 0,
            remark: Some(first.sentence() + &about.unwrap_or_default()),
            place: first.place.clone(),
            earlier_stack: first.earlier_stack.clone(),
            situations: situations(incidents.iter().map(|incident| &incident.place)),
            is_creation: false,
        }
    }

    /// Only the objects that `keep` accepts count.
    pub fn of_growth(growth: &[Growth], keep: &dyn Fn(&Place) -> bool) -> Vec<Self> {
        let of_kind = |kind| growth.iter().filter(move |growth| growth.kind == kind);
        let mut findings = Vec::new();
        for (kind, round) in [(GrowthKind::Frames, "frame"), (GrowthKind::Tests, "test")] {
            findings.extend(of_kind(kind).filter_map(|growth| {
                let objects: Vec<_> = growth.objects.iter().filter(|group| keep(&group.place)).collect();
                (!objects.is_empty()).then(|| Self::of_alike(&objects).remarking(rise(growth, round)))
            }));
        }
        let remarks = [
            (GrowthKind::Kept, "kept after its test, and used by no later one"),
            (GrowthKind::Piled, "piled up, and never destroyed"),
        ];
        for (kind, remark) in remarks {
            let objects = of_kind(kind).flat_map(|growth| &growth.objects).filter(|group| keep(&group.place));
            findings.extend(Self::of_groups(objects).into_iter().map(|finding| finding.remarking(remark.into())));
        }
        findings.sort_by_key(|finding| Reverse((finding.bytes, finding.count)));
        findings
    }

    pub fn remarking(self, remark: String) -> Self {
        Self { remark: Some(remark), ..self }
    }

    /// Such as `VkBuffer "tile" VERTEX_BUFFER ×3, 6 MiB`, or `VUID-…, 2 times`.
    pub fn headline(&self) -> String {
        if !self.is_creation {
            return format!("{}, {}", self.title, count(self.count, "time"));
        }
        let times = if self.count > 1 { format!(" ×{}", number(self.count)) } else { String::new() };
        let size = if self.bytes > 0 { format!(", {}", bytes(self.bytes)) } else { String::new() };
        format!("{}{times}{size}", self.title)
    }

    /// Such as `, created at lights.cpp:88`, or nothing without a stack.
    pub fn created_at(&self) -> String {
        self.place.origin().map(|frame| format!(", created at {}", frame.brief())).unwrap_or_default()
    }

    /// The same with the caller, since one helper tends to create all resources of a program.
    pub fn created_from(&self) -> String {
        let mut outer = self.place.frames().iter().skip_while(|frame| Some(*frame) != self.place.origin()).skip(1);
        let caller = outer.next().map(|frame| format!(" from {}", frame.brief()));
        self.created_at() + &caller.unwrap_or_default()
    }

    /// What follows the headline: the remark, the test and process, and the stack.
    pub fn details(&self, depth: usize) -> Vec<String> {
        let mut lines: Vec<_> = self.remark.iter().cloned().chain(self.whereabouts()).collect();
        lines.extend(stack_lines(self.place.frames(), depth));
        if let Some(earlier) = self.earlier_stack.as_ref().filter(|_| depth > 0) {
            lines.push("the earlier call:".into());
            lines.extend(stack_lines(earlier.frames(), depth));
        }
        lines
    }

    /// The headline, and the details below it.
    pub fn lines(&self, depth: usize) -> Vec<String> {
        [self.headline()].into_iter().chain(self.details(depth).into_iter().map(|line| format!("  {line}"))).collect()
    }

    fn whereabouts(&self) -> Option<String> {
        let first = &self.place.situation;
        let others = self.situations.len() as u64 - 1;
        let is_in_a_scope = first.test.is_some() || first.scope.is_some() || first.frame.is_some();
        if first.process.command.is_none() && first.process.number == 1 && !is_in_a_scope && others == 0 {
            return None;
        }
        let here = format!("{}in {first}", if self.is_creation { "created " } else { "" });
        let noun =
            if self.situations.iter().all(|other| other.test.is_some()) { "other test" } else { "other process" };
        Some(if others == 0 { here } else { format!("{here}, and in {}", count(others, noun)) })
    }
}

fn stack_lines(frames: &[Frame], depth: usize) -> impl Iterator<Item = String> {
    let rest = Some(frames.len().saturating_sub(depth) as u64).filter(|rest| depth > 0 && *rest > 0);
    let shown = frames.iter().take(depth).map(|frame| format!("  {frame}"));
    shown.chain(rest.map(|rest| format!("  and {}", count(rest, "more frame"))))
}

fn weight(group: &Group) -> (u64, u64) {
    (group.bytes, group.count)
}

/// Names that differ only in their numbers are one family, and so are objects without names that have one shape.
fn family(group: &Group) -> (&str, Option<String>, Option<String>) {
    let name = group.label.name.as_deref().map(without_numbers);
    let shape = group.shape.as_deref().filter(|_| name.is_none()).map(Shape::to_string);
    (&group.label.kind, name, shape)
}

/// Gathers the items that have equal keys and stacks with the same lines. The heaviest come first.
fn merge<'a, T, K: Hash + Eq>(
    items: impl IntoIterator<Item = &'a T>,
    key: impl Fn(&'a T) -> K,
    place: impl Fn(&'a T) -> &'a Place,
    weight: impl Fn(&T) -> (u64, u64),
) -> Vec<Vec<&'a T>> {
    let by_stack = |item: &&'a T| (key(item), place(item).stack.as_ref().map(Rc::<Stack>::as_ptr));
    let mut lots = gather(items, by_stack);
    let heaviest_first = |lot: &Vec<&T>| {
        let sum = |sum: (u64, u64), part: (u64, u64)| (sum.0.saturating_add(part.0), sum.1 + part.1);
        Reverse(lot.iter().map(|item| weight(item)).fold((0, 0), sum))
    };
    lots.sort_by_cached_key(heaviest_first);
    let rest = lots.split_off(lots.len().min(MOST_COMPARED));
    let by_lines = |lot: &Vec<&'a T>| -> (K, &'a [Frame]) { (key(lot[0]), place(lot[0]).frames()) };
    let mut lots: Vec<_> = gather(lots, by_lines).into_iter().map(|lots| lots.concat()).collect();
    lots.sort_by_cached_key(heaviest_first);
    lots.extend(rest);
    lots
}

fn situations<'a>(places: impl Iterator<Item = &'a Place>) -> Vec<Rc<Situation>> {
    let mut seen = FxHashSet::default();
    let situations = places.map(|place| &place.situation);
    situations.filter(|situation| seen.insert((situation.process.number, &situation.test))).cloned().collect()
}

fn title(groups: &[&Group]) -> String {
    let names = names(groups.iter().map(|group| &group.label));
    let shape = |group: &&Group| group.shape.as_ref().map(ToString::to_string);
    match shape(&groups[0]) {
        Some(first) if groups[1..].iter().all(|group| shape(group).as_ref() == Some(&first)) => {
            format!("{names} {first}")
        }
        _ => names,
    }
}

/// For some labels of one type, such as `VkBuffer "a", "b", "c" and 2 more names`.
fn names<'a>(labels: impl Iterator<Item = &'a Label> + Clone) -> String {
    let mut seen = FxHashSet::default();
    let names: Vec<_> =
        labels.clone().filter_map(|label| label.name.as_ref()).filter(|name| seen.insert(*name)).collect();
    let quoted: Vec<_> = names.iter().take(MOST_NAMES).map(|name| format!(" \"{}\"", shortened(name, 80))).collect();
    let kind: String = labels.take(1).map(|label| shortened(&label.kind, 40)).collect();
    match names.len().saturating_sub(MOST_NAMES) {
        0 => kind + &quoted.join(","),
        more => format!("{kind}{} and {}", quoted.join(","), count(more as u64, "more name")),
    }
}

fn rise(growth: &Growth, round: &str) -> String {
    let objects = (growth.count > 0).then(|| count(growth.count, "object"));
    let amounts: Vec<_> = objects.into_iter().chain((growth.bytes > 0).then(|| bytes(growth.bytes))).collect();
    format!("grows from {round} to {round}: by {} in {}", amounts.join(" and "), count(growth.rounds, round))
}
