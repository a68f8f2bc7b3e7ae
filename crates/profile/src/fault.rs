//! What a fault is, and how it is written: `KIND:OPTION=VALUE:...`, with commas between faults.

use crate::gpu::Profile;
use crate::input::{Parsed, Share, choose, parse_fraction, parse_size, unknown};
use mofette_registry::{CommandInfo, OBJECT_KINDS, ObjectKind, commands};
use std::ops::RangeInclusive;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    DeviceOom,
    HostOom,
    ResourceOom,
    MapFailed,
    Budget,
    DeviceLost,
    Timeout,
    OutOfDate,
    Suboptimal,
    SurfaceLost,
}

/// In the order of [`Kind`], each with the options that only some kinds have.
const KINDS: [(&str, Kind, &[&str]); 10] = [
    ("device-oom", Kind::DeviceOom, &["heap", "min-size", "max-size", "object"]),
    ("host-oom", Kind::HostOom, &["object"]),
    ("resource-oom", Kind::ResourceOom, &["heap", "min-size", "max-size", "object"]),
    ("map-failed", Kind::MapFailed, &["heap", "min-size", "max-size"]),
    ("budget", Kind::Budget, &["to", "by", "heap", "min-size", "max-size", "object"]),
    ("device-lost", Kind::DeviceLost, &["delayed"]),
    ("timeout", Kind::Timeout, &[]),
    ("out-of-date", Kind::OutOfDate, &[]),
    ("suboptimal", Kind::Suboptimal, &[]),
    ("surface-lost", Kind::SurfaceLost, &[]),
];
const COMMON_OPTIONS: [&str; 9] = ["at", "from", "every", "rate", "seed", "times", "call", "gpu", "dry-run"];

impl Kind {
    pub fn name(self) -> &'static str {
        KINDS[self as usize].0
    }

    /// Whether a command can ever give this fault a chance.
    fn arises_in(self, command: &str) -> bool {
        let starts: &[&str] = match self {
            Self::ResourceOom if matches!(command, "vkCreateBuffer" | "vkCreateImage") => return true,
            Self::ResourceOom => &["vkBindBufferMemory", "vkBindImageMemory"],
            Self::DeviceOom | Self::Budget => &["vkCreate", "vkAllocate", "vkCmd"],
            Self::HostOom => &["vkCreate", "vkAllocate"],
            Self::MapFailed => &["vkMapMemory"],
            Self::DeviceLost => &["vkQueueSubmit"],
            Self::Timeout => &["vkWaitFor", "vkWaitSemaphores", "vkAcquireNextImage"],
            Self::OutOfDate | Self::Suboptimal | Self::SurfaceLost => &["vkAcquireNextImage", "vkQueuePresent"],
        };
        starts.iter().any(|start| command.starts_with(start))
    }
}

#[derive(Clone)]
pub struct Fault {
    pub kind: Kind,
    /// As the user wrote it.
    pub text: String,
    pub schedule: Schedule,
    pub filter: Filter,
    /// It is recorded, and nothing fails.
    pub dry_run: bool,
    /// The submit that loses the device still succeeds.
    pub delayed: bool,
    pub budget: Option<BudgetChange>,
}

#[derive(Clone, Copy)]
pub enum BudgetChange {
    To(Share),
    By(Share),
}

/// Which of its chances, numbered from 1, a fault takes.
#[derive(Clone, Copy, Default)]
pub struct Schedule {
    at: Option<u64>,
    from: Option<u64>,
    every: Option<u64>,
    rate: Option<f64>,
    seed: Option<u64>,
    times: Option<u64>,
}

/// Which occasions are a chance for a fault.
#[derive(Clone)]
pub struct Filter {
    pub gpu: Option<u32>,
    pub call: Option<&'static CommandInfo>,
    pub object: Option<&'static ObjectKind>,
    pub heap: Option<u32>,
    pub sizes: RangeInclusive<u64>,
}

impl Schedule {
    pub fn takes(&self, number: u64, taken: u64) -> bool {
        let every = self.every.unwrap_or(1);
        let since_first = number.checked_sub(self.from.unwrap_or(every));
        self.at.is_none_or(|at| at == number)
            && since_first.is_some_and(|since| since.is_multiple_of(every))
            && self.times.is_none_or(|times| taken < times)
            && self.rate.is_none_or(|rate| draw(self.seed.unwrap_or(0), number) < rate)
    }
}

/// The nth number of a SplitMix64 sequence, scaled to lie below 1. Users keep seeds, so it must never change.
fn draw(seed: u64, number: u64) -> f64 {
    let mut bits = seed.wrapping_add(number.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((bits ^ bits >> 31) >> 11) as f64 / (1u64 << 53) as f64
}

/// Reads a list of faults for a machine with these GPUs.
pub fn parse(list: &str, gpus: &[&Profile]) -> Parsed<Vec<Fault>> {
    let texts = list.split([',', ';', '\n']).map(str::trim).filter(|text| !text.is_empty());
    texts.map(|text| Fault::parse(text, gpus).map_err(|cause| format!("in the fault {text:?}: {cause}"))).collect()
}

impl Fault {
    fn parse(text: &str, gpus: &[&Profile]) -> Parsed<Self> {
        let mut parts = text.split(':').map(str::trim);
        let name = parts.next().unwrap_or_default();
        if name.contains('=') {
            return Err("a fault starts with its kind, and colons join its options, as in device-oom:at=3".into());
        }
        let (kind, own_options) = choose("kind", name, KINDS.map(|(name, kind, options)| (name, (kind, options))))?;
        let filter = Filter { gpu: None, call: None, object: None, heap: None, sizes: 0..=u64::MAX };
        let text = text.to_owned();
        let schedule = Schedule::default();
        let mut fault = Self { kind, text, schedule, filter, dry_run: false, delayed: false, budget: None };
        let mut seen = Vec::new();
        for part in parts {
            let (key, value) = part.split_once('=').map_or((part, None), |(key, value)| (key, Some(value.trim())));
            let key = choose("option", key, COMMON_OPTIONS.iter().chain(own_options).map(|key| (*key, *key)))?;
            if seen.contains(&key) {
                return Err(format!("{key} is given twice"));
            }
            seen.push(key);
            fault.set(key, value)?;
        }
        fault.check(&seen, gpus)?;
        Ok(fault)
    }

    fn set(&mut self, key: &str, value: Option<&str>) -> Parsed<()> {
        let schedule = &mut self.schedule;
        let filter = &mut self.filter;
        let count = |text: &str| {
            let count = text.parse().ok().filter(|count| *count > 0);
            count.ok_or_else(|| format!("{key} is {text:?}; expected a whole number from 1"))
        };
        let not_an_index = |text: &str| format!("{key} is {text:?}; expected a whole number from 0");
        match (key, value) {
            ("dry-run", None) => self.dry_run = true,
            ("delayed", None) => self.delayed = true,
            ("dry-run" | "delayed", Some(_)) => return Err(format!("{key} takes no value")),
            (_, None) => return Err(format!("{key} needs a value, as in {key}=...")),
            ("at", Some(text)) => schedule.at = Some(count(text)?),
            ("from", Some(text)) => schedule.from = Some(count(text)?),
            ("every", Some(text)) => schedule.every = Some(count(text)?),
            ("times", Some(text)) => schedule.times = Some(count(text)?),
            ("rate", Some(text)) => schedule.rate = Some(parse_fraction(text)?),
            ("seed", Some(text)) => schedule.seed = Some(text.parse().map_err(|_| not_an_index(text))?),
            ("gpu", Some(text)) => filter.gpu = Some(text.parse().map_err(|_| not_an_index(text))?),
            ("heap", Some(text)) => filter.heap = Some(text.parse().map_err(|_| not_an_index(text))?),
            ("min-size", Some(text)) => filter.sizes = parse_size(text)?..=*filter.sizes.end(),
            ("max-size", Some(text)) => filter.sizes = *filter.sizes.start()..=parse_size(text)?,
            ("object", Some(text)) => filter.object = Some(object_kind(text)?),
            ("call", Some(text)) => filter.call = Some(command(text, self.kind)?),
            ("to", Some(text)) => self.budget = Some(BudgetChange::To(Share::parse(text)?)),
            (_, Some(text)) => self.budget = Some(BudgetChange::By(Share::parse(text)?)),
        }
        Ok(())
    }

    /// Refuses what contradicts itself or could never happen, since a test would then pass for nothing.
    fn check(&mut self, given: &[&str], gpus: &[&Profile]) -> Parsed<()> {
        let has = |key: &str| given.contains(&key);
        let repeats = ["from", "every", "rate", "times"].into_iter().any(has);
        let Filter { gpu, heap, ref sizes, .. } = self.filter;
        let concerned = (0..).zip(gpus).filter(|(index, _)| gpu.is_none_or(|gpu| gpu == *index));
        let Some(heaps) = concerned.map(|(_, profile)| profile.memory.memory_heap_count).max() else {
            return Err(format!("the profile has {} GPU(s), numbered from 0", gpus.len()));
        };
        let names_other_object = self.filter.object.is_some_and(|kind| !matches!(kind.name, "VkBuffer" | "VkImage"));
        let flaws = [
            (self.kind == Kind::ResourceOom && names_other_object, "it strikes only a VkBuffer or a VkImage"),
            (heap.is_some_and(|heap| heap >= heaps), &*format!("the GPU has {heaps} heap(s), numbered from 0")),
            (has("at") && repeats, "at names one occasion, so it cannot go with from, every, rate or times"),
            (has("seed") && !has("rate"), "seed has no effect without rate"),
            (sizes.is_empty(), "min-size is above max-size"),
            (self.kind == Kind::Budget && has("to") == has("by"), "it needs either to or by, as in budget:to=50%"),
        ];
        if let Some((_, flaw)) = flaws.into_iter().find(|(applies, _)| *applies) {
            return Err(flaw.into());
        }
        if self.kind == Kind::Budget && !repeats {
            self.schedule.times = Some(1);
        }
        Ok(())
    }
}

fn object_kind(name: &str) -> Parsed<&'static ObjectKind> {
    let names = OBJECT_KINDS.iter().flat_map(|kind| [(kind.name, kind), (&kind.name["Vk".len()..], kind)]);
    choose("object type", name, names)
}

fn command(name: &str, kind: Kind) -> Parsed<&'static CommandInfo> {
    let spellings = commands::SPELLINGS.iter().copied();
    let command = spellings.clone().find_map(|(spelling, command)| (spelling == name).then_some(command));
    let command = command.ok_or_else(|| unknown("command", name, spellings.map(|(spelling, _)| spelling)))?;
    let command = Some(command).filter(|command| kind.arises_in(command.name));
    command.ok_or_else(|| format!("{} never happens in {name}", kind.name()))
}
