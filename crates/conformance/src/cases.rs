//! Which cases to run.
//!
//! A choice depends only on the suite's case list and the arguments, so a seed names the same sample on every machine.
//! Inside this tool, a case's name lacks the [`PACKAGE`] that the suite puts before it.

use anyhow::{Context, Result, ensure};
use std::collections::BTreeMap;
use std::path::Path;
use std::str::FromStr;

pub const PACKAGE: &str = "dEQP-VK.";

/// Features that the driver does not aim at, other window systems, and fuzzer and crash collections.
const LEFT_OUT: Prefixes = Prefixes {
    starts: &[
        "cooperative_vector",
        "dgc",
        "drm_format",
        "fragment_shading",
        "glsl.crash_test",
        "graphicsfuzz",
        "image_processing",
        "pipeline.shader_object_linked_binary",
        "pipeline.shader_object_unlinked_binary",
        "protected_memory",
        "reconvergence",
        "video",
        "wsi.",
    ],
    except: &["wsi.headless"],
};

/// The heart of the product, which a sample keeps whole.
const WHOLE: Prefixes = Prefixes {
    starts: &[
        "api.command_buffers",
        "api.device_init",
        "api.driver_properties",
        "api.external",
        "api.invariance",
        "api.null_handle",
        "api.object_management",
        "api.smoke",
        "api.tooling_info",
        "api.version_check",
        "info.",
        "memory.",
    ],
    except: &["memory.mapping"],
};

/// Groups whose subjects are a level further down, so that their subgroups are named by three parts and not two.
const NESTED: Prefixes = Prefixes {
    starts: &["compute.pipeline.", "draw.", "pipeline.monolithic.", "renderpasses.", "spirv_assembly.instruction."],
    except: &[],
};

/// A subgroup of n cases gives this many times √n, so that small ones are not drowned by the generated giants.
const SAMPLE_FACTOR: f64 = 1.5;

/// A set of cases, by how their names start.
struct Prefixes {
    starts: &'static [&'static str],
    except: &'static [&'static str],
}

impl Prefixes {
    fn covers(&self, case: &str) -> bool {
        let any = |starts: &[&str]| starts.iter().any(|start| case.starts_with(start));
        any(self.starts) && !any(self.except)
    }
}

#[derive(clap::Args)]
pub struct Choice {
    /// Draw a sample with this seed [default: 0, unless --group is given]
    #[arg(long)]
    seed: Option<String>,
    /// Run this group whole, such as `memory` or `api.external`; with --seed, its part of the sample
    #[arg(long = "group", value_name = "NAME", value_delimiter = ',')]
    groups: Vec<String>,
    /// Run only the Ith of N equal parts
    #[arg(long, value_name = "I/N", default_value = "1/1")]
    shard: Shard,
}

#[derive(Clone)]
struct Shard {
    /// Counted from 1.
    number: usize,
    count: usize,
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let (number, count) = text.split_once('/')?;
            Some(Self { number: number.parse().ok()?, count: count.parse().ok()? })
        };
        parse().filter(|shard| (1..=shard.count).contains(&shard.number)).ok_or("expected I/N, with I from 1 to N")
    }
}

impl Choice {
    /// The chosen cases, one to a line. The file is the suite's export, or holds plain names.
    pub fn case_list(&self, file: &Path) -> Result<String> {
        let text = std::fs::read_to_string(file).with_context(|| format!("cannot read {}", file.display()))?;
        let mut cases: Vec<_> = names_in(&text).filter(|case| !LEFT_OUT.covers(case)).collect();
        ensure!(!cases.is_empty(), "{} lists no case that starts with {PACKAGE}", file.display());
        for group in &self.groups {
            ensure!(cases.iter().any(|case| is_in(case, group)), "{group:?} has no cases, or is left out");
        }
        if let Some(seed) = self.seed() {
            cases = sample(cases, seed);
        }
        if !self.groups.is_empty() {
            cases.retain(|case| self.groups.iter().any(|group| is_in(case, group)));
            ensure!(!cases.is_empty(), "the sample has no case of {:?}; leave out --seed", self.groups);
        }
        cases.sort_unstable();
        cases.dedup();

        let Shard { number, count } = self.shard;
        ensure!(number <= cases.len(), "{} cases are too few for shard {number}", cases.len());
        let own_cases = cases.iter().skip(number - 1).step_by(count);
        Ok(own_cases.flat_map(|case| [PACKAGE, case, "\n"]).collect())
    }

    /// None if groups are to run whole.
    fn seed(&self) -> Option<&str> {
        self.seed.as_deref().or(self.groups.is_empty().then_some("0"))
    }
}

fn names_in(list: &str) -> impl Iterator<Item = &str> {
    let lines = list.trim_start_matches('\u{feff}').lines().map(str::trim);
    lines.filter_map(|line| line.strip_prefix("TEST: ").unwrap_or(line).strip_prefix(PACKAGE))
}

fn is_in(case: &str, group: &str) -> bool {
    let group = group.trim_start_matches(PACKAGE).trim_end_matches(".*");
    case.strip_prefix(group).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

/// The first parts of a name.
pub fn group_of(case: &str, depth: usize) -> &str {
    case.match_indices('.').nth(depth - 1).map_or(case, |(end, _)| &case[..end])
}

/// Ranks cases by a hash of seed and name, so that a newer suite changes a sample only where it has changed itself.
fn sample<'a>(cases: Vec<&'a str>, seed: &str) -> Vec<&'a str> {
    let mut subgroups = BTreeMap::<_, Vec<_>>::new();
    for case in cases {
        let depth = if NESTED.covers(case) { 3 } else { 2 };
        subgroups.entry(group_of(case, depth)).or_default().push(case);
    }
    for cases in subgroups.values_mut().filter(|cases| !WHOLE.covers(cases[0])) {
        cases.sort_by_cached_key(|case| sha1_smol::Sha1::from([seed, case].concat()).digest().bytes());
        let share = SAMPLE_FACTOR * (cases.len() as f64).sqrt();
        cases.truncate(share.ceil() as usize);
    }
    subgroups.into_values().flatten().collect()
}
