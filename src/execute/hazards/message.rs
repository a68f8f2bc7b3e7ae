//! The words for a hazard: both commands, what they share, what lies between them, and the mend.

use super::log::{Covered, DependencyLog, LogEntry, Logged, Pair};
use super::{HazardWatch, WatchBooks, extents};
use crate::call::Call;
use crate::execute::Provenance;
use crate::handle::{Key, Labels, Object};
use crate::report::{Finding, MessageKind, Severity};
use ash::vk::{AccessFlags2 as Accesses, PipelineStageFlags2 as Stages};
use foldhash::HashSet;
use mofette_hazard::{Extent, Hazard, Rank, Shortfall, Usage};
use std::fmt;
use std::sync::Arc;

/// Of the dependencies between two commands.
const MOST_LISTED: usize = 3;

/// A command that has run.
pub(super) struct Site {
    pub provenance: Provenance,
    labels: Labels,
}

/// Tells which access it was.
#[derive(Clone)]
pub(super) struct Tag {
    pub site: Arc<Site>,
    pub resource: Key,
    /// For an access that touched only something within this.
    hull: Option<Arc<Extent>>,
}

/// The pairs of places that have had their message.
#[derive(Default)]
pub(super) struct Said(HashSet<(&'static str, [Provenance; 2])>);

/// What the model has told of one command.
pub(super) struct Findings {
    line: usize,
    conflicts: Vec<Conflict>,
}

struct Conflict {
    pair: Pair,
    /// The earlier access and the later one, like the ranks.
    tags: [Tag; 2],
    ranks: [Rank; 2],
    earlier_line: Option<usize>,
    is_in_same_subpass: bool,
    is_in_same_pass: bool,
    is_certain: bool,
    shortfall: Option<Shortfall>,
}

impl Site {
    pub fn of(call: &Call) -> Arc<Self> {
        let labels = call.context.execution.map(|execution| execution.of_command_buffer.clone());
        Arc::new(Self { provenance: Provenance::of(call), labels: labels.unwrap_or_default() })
    }
}

impl fmt::Display for Site {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.provenance.call.name)?;
        for (position, label) in self.labels.oldest_first().iter().enumerate() {
            write!(formatter, "{}{:?}", if position == 0 { " in " } else { " > " }, label.name.to_string_lossy())?;
        }
        Ok(())
    }
}

impl PartialEq for Tag {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.site, &other.site) && self.resource == other.resource && self.hull == other.hull
    }
}

impl Tag {
    pub fn new(site: &Arc<Site>, resource: Key, hull: Option<&Extent>) -> Self {
        Self { site: site.clone(), resource, hull: hull.cloned().map(Arc::new) }
    }

    fn object(&self, call: &Call) -> Option<Arc<dyn Object>> {
        call.terms().objects.visit(self.resource, |entry| entry.object().clone())
    }

    pub fn describe_resource(&self, call: &Call) -> String {
        let destroyed = || format!("a destroyed {}", self.resource.kind().name);
        self.object(call).map_or_else(destroyed, |object| object.base().to_string())
    }

    pub fn describe_part(&self, call: &Call, extent: &Extent) -> String {
        self.object(call).map_or_else(|| self.describe_resource(call), |object| extents::describe(&*object, extent))
    }
}

impl Said {
    pub fn is_new(&mut self, id: &'static str, earlier: Provenance, later: Provenance) -> bool {
        self.0.insert((id, [earlier, later]))
    }
}

/// For legal use of undefined contents. The tags are the earlier access and the running one.
pub(super) fn warn(call: &Call, said: &mut Said, id: &'static str, tags: [&Tag; 2], text: impl FnOnce() -> String) {
    if said.is_new(id, tags[0].site.provenance, tags[1].site.provenance) {
        raise(call, id, Severity::Warning, tags, &text());
    }
}

fn raise(call: &Call, id: &'static str, severity: Severity, [earlier, later]: [&Tag; 2], text: &str) {
    let other = (earlier.resource != later.resource).then_some(earlier);
    let objects = Vec::from_iter([later].into_iter().chain(other).filter_map(|tag| tag.object(call)));
    let bases = Vec::from_iter(objects.iter().map(|object| object.base()));
    call.report(Finding::new(id, severity, MessageKind::Validation), &bases, format_args!("{text}"));
    call.context.relate_last_message(earlier.site.provenance.stack);
}

impl Findings {
    pub fn new(line: usize) -> Self {
        Self { line, conflicts: Vec::new() }
    }

    /// `usage` and `rank` are those of the later access.
    pub fn add(&mut self, hazard: Hazard<Tag>, usage: Option<Usage>, rank: Rank) {
        let Hazard { earlier, later, extent, shortfall } = hazard;
        // A hull holds at least one real access, so it is hit for certain if it lies wholly in an exact one.
        let is_hit = |tag: &Tag, rank| tag.hull.as_ref().is_none_or(|hull| **hull == extent && rank != Rank::Store);
        let has_exact = earlier.tag.hull.is_none() || later.hull.is_none();
        let is_certain = has_exact && is_hit(earlier.tag, earlier.rank) && is_hit(later, rank);
        let earlier_writes = earlier.writes();
        self.conflicts.push(Conflict {
            pair: Pair { earlier_tick: earlier.tick, earlier: earlier.usage, earlier_writes, later: usage, extent },
            tags: [earlier.tag.clone(), later.clone()],
            ranks: [earlier.rank, rank],
            earlier_line: earlier.queue,
            is_in_same_subpass: earlier.is_in_same_subpass,
            is_in_same_pass: earlier.is_in_same_pass,
            is_certain,
            shortfall,
        });
    }

    pub fn report(mut self, call: &Call, watch: &HazardWatch, books: &mut WatchBooks) {
        self.conflicts.sort_by_key(|conflict| conflict.severity() != Severity::Error);
        for conflict in &self.conflicts {
            let [earlier, later] = &conflict.tags;
            if conflict.shortfall.is_none() {
                books.log.credit(self.line, &conflict.pair);
            } else if watch.checks_hazards()
                && books.said.is_new("hazard", earlier.site.provenance, later.site.provenance)
            {
                let text = conflict.text(call, self.line, &books.log);
                raise(call, conflict.id(), conflict.severity(), [earlier, later], &text);
            }
        }
    }
}

impl Conflict {
    fn later_writes(&self) -> bool {
        self.pair.later.map_or(self.ranks[1] == Rank::Transition, Usage::writes)
    }

    fn is_feedback(&self) -> bool {
        let is_attached = |rank: &Rank| *rank == Rank::Attachment;
        self.is_in_same_subpass && self.ranks.iter().any(is_attached) && !self.ranks.contains(&Rank::Transition)
    }

    /// The memory model lets a write follow one that is only available, and the chapter on barriers does not.
    fn is_disputed(&self) -> bool {
        self.later_writes() && self.shortfall == Some(Shortfall::Invisible)
    }

    fn id(&self) -> &'static str {
        match self.ranks {
            [Rank::Display, _] => "MOFETTE-hazard-acquisition",
            [_, Rank::Display] => "MOFETTE-hazard-presentation",
            _ if self.is_feedback() => "MOFETTE-hazard-feedback-loop",
            _ if self.is_disputed() => "MOFETTE-hazard-write-not-visible",
            _ if !self.pair.earlier_writes => "MOFETTE-hazard-write-after-read",
            _ if self.later_writes() => "MOFETTE-hazard-write-after-write",
            _ => "MOFETTE-hazard-read-after-write",
        }
    }

    fn severity(&self) -> Severity {
        // Which pixels a draw wrote is not kept, and an input attachment is read pixel by pixel.
        let may_be_apart = self.is_feedback() && self.ranks.contains(&Rank::Input);
        if self.is_certain && !self.is_disputed() && !may_be_apart { Severity::Error } else { Severity::Warning }
    }

    fn text(&self, call: &Call, line: usize, log: &DependencyLog) -> String {
        let [earlier, later] = &self.tags;
        let Pair { extent, earlier_writes, .. } = &self.pair;
        let deed = match self.ranks[1] {
            Rank::Display => "presents",
            Rank::Transition => "changes the layout or the owner of",
            _ if !self.is_certain => {
                if self.later_writes() {
                    "may write"
                } else {
                    "may read"
                }
            }
            _ => {
                if self.later_writes() {
                    "writes"
                } else {
                    "reads"
                }
            }
        };
        let mut text = format!("it {deed} {}{}", later.describe_part(call, extent), how(self.pair.later));
        let is_same = earlier.resource == later.resource;
        let what = match is_same {
            true => "them".to_owned(),
            false => format!("the same memory as {}", earlier.describe_part(call, extent)),
        };
        let queue = if self.earlier_line == Some(line) { "" } else { " on another queue" };
        text += &match self.ranks[0] {
            Rank::Display => format!(", which the presentation engine may still read after {}", earlier.site),
            Rank::Transition => {
                let layout = if is_same { "their layout".to_owned() } else { format!("the layout of {what}") };
                format!(", after {}{queue} changed {layout}", earlier.site)
            }
            _ => {
                let past = if *earlier_writes { "wrote" } else { "read" };
                format!(", after {}{queue} {past} {what}{}", earlier.site, how(self.pair.earlier))
            }
        };
        format!("{text}. {}. {}", self.between(call, line, log), self.mend(line))
    }

    fn between(&self, call: &Call, line: usize, log: &DependencyLog) -> String {
        let lack = match self.shortfall {
            Some(Shortfall::Unavailable) => "They are in order, but nothing makes the write available",
            Some(Shortfall::Invisible) => "The write is available, but nothing makes it visible to this access",
            _ => "Nothing orders the two",
        };
        let is_on_queue = self.earlier_line == Some(line) && self.ranks[1] != Rank::Display;
        let is_relevant =
            |entry: &&LogEntry| is_on_queue == entry.provenance.is_some() || self.ranks[0] == Rank::Display;
        // The barrier that made a transition is the first link of the chain.
        let start = self.pair.earlier_tick - u64::from(self.ranks[0] == Rank::Transition);
        let entries = log.since(line, start).filter(is_relevant).filter(|_| self.ranks[1] != Rank::Display);
        let mut all = Vec::from_iter(entries.flat_map(|entry| entry.dependencies.iter().map(move |it| (entry, it))));
        // The older form of barrier has one dependency on execution alone, which its others repeat.
        all.retain(|(entry, it)| it.covered != Covered::Nothing || entry.dependencies.len() == 1);
        let nearness = |it: &Logged| {
            [it.includes(&self.pair.extent), it.waits_for(&self.pair), it.holds_back(&self.pair)].map(|holds| !holds)
        };
        all.sort_by_key(|(_, dependency)| nearness(dependency));
        let listed = Vec::from_iter(all.iter().take(MOST_LISTED).map(|(entry, it)| self.describe(call, entry, it)));
        match all.len() {
            0 if is_on_queue => format!("{lack}: there is no barrier between them"),
            0 => lack.to_owned(),
            count if count > MOST_LISTED => format!("{lack}: {}; and {} more", listed.join("; "), count - MOST_LISTED),
            _ => format!("{lack}: {}", listed.join("; ")),
        }
    }

    fn describe(&self, call: &Call, entry: &LogEntry, dependency: &Logged) -> String {
        let Logged { source, target, covered } = dependency;
        let Some(provenance) = entry.provenance else {
            return format!("a semaphore holds back {:?}", target.stages);
        };
        let mut gaps = Vec::new();
        gaps.extend((!dependency.waits_for(&self.pair)).then(|| "misses the earlier access".to_owned()));
        gaps.extend((!dependency.holds_back(&self.pair)).then(|| "misses the later access".to_owned()));
        if let Covered::Resource { key, extent, .. } = covered
            && self.pair.earlier_writes
            && !dependency.includes(&self.pair.extent)
        {
            let other = Tag { resource: *key, ..self.tags[1].clone() };
            gaps.push(format!("covers only {}", other.describe_part(call, extent)));
        }
        let verdict = if gaps.is_empty() { String::new() } else { format!(", which {}", gaps.join(" and ")) };
        format!("{} has {source} before {target}{verdict}", provenance.call.name)
    }

    fn mend(&self, line: usize) -> String {
        let Pair { earlier, later, earlier_writes, .. } = self.pair;
        let later_stage = later.map(|usage| format!("{:?}", usage.stage()));
        let waiting = later_stage.as_deref().unwrap_or("a stage that is also in the barrier's srcStageMask");
        match self.ranks {
            [Rank::Display, Rank::Display] => return "Wait for the acquisition's semaphore or fence first".into(),
            [Rank::Display, _] => return format!("Wait for the acquisition's semaphore in {waiting}"),
            [_, Rank::Display] => {
                return "Let the presentation wait for a semaphore that is signalled after that, with ALL_COMMANDS"
                    .into();
            }
            [Rank::Attachment, Rank::Plain] | [Rank::Plain, Rank::Attachment] if self.is_feedback() => {
                return "Read a copy of the attachment, or read it as an input attachment".into();
            }
            _ if self.earlier_line != Some(line) => {
                return format!("Signal a semaphore after the first, and wait for it in {waiting}");
            }
            _ => {}
        }
        let masks = |side: &str, usage: Usage, with_access: bool| {
            let access = if with_access { usage.access() } else { Accesses::NONE };
            let access = if access.is_empty() { "NONE".to_owned() } else { format!("{access:?}") };
            format!("{side}StageMask {:?}, {side}AccessMask {access}", usage.stage())
        };
        let source = earlier.map(|usage| masks("src", usage, earlier_writes));
        let target = later.map(|usage| masks("dst", usage, earlier_writes));
        let means = if self.is_in_same_pass && !self.is_in_same_subpass { "a subpass dependency" } else { "a barrier" };
        match (source, target) {
            (Some(source), Some(target)) => format!("Put {means} between them with {source}, {target}"),
            (Some(source), None) => format!("Add {source} to the barrier or the subpass dependency of the change"),
            (None, Some(target)) => format!("Add {target} to the barrier or the subpass dependency of the change"),
            (None, None) => format!("Put a barrier between them with srcStageMask {:?}", Stages::ALL_COMMANDS),
        }
    }
}

fn how(usage: Option<Usage>) -> String {
    usage.map(|usage| format!(" ({:?} in {:?})", usage.access(), usage.stage())).unwrap_or_default()
}
