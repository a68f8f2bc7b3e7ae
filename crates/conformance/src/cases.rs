//! Which cases to run.

use anyhow::{Context, Result, ensure};
use std::collections::BTreeMap;
use std::path::Path;

pub const PACKAGE: &str = "dEQP-VK.";

/// Features that the driver does not aim at, other window systems, and fuzzer and crash collections.
const LEFT_OUT: Rule = Rule {
    starts: &[
        "drm_format",
        "fragment_sha",
        "glsl.crash_test",
        "graphicsfuzz",
        "mesh_shader",
        "pipeline.",
        "protected_memory",
        "ray_",
        "reconvergence",
        "sparse_resources",
        "video",
        "wsi.",
    ],
    except: &["pipeline.monolithic", "wsi.headless"],
};

/// The heart of the product, which a sample keeps whole.
const WHOLE: Rule = Rule {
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

struct Rule {
    starts: &'static [&'static str],
    except: &'static [&'static str],
}

impl Rule {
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
    #[arg(long, value_name = "I/N", default_value = "1/1", value_parser = shard)]
    shard: (usize, usize),
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let numbers = text.split_once('/').and_then(|(part, parts)| part.parse().ok().zip(parts.parse().ok()));
    numbers.filter(|(part, parts)| (1..=*parts).contains(part)).ok_or("expected I/N, with I from 1 to N")
}

impl Choice {
    /// The chosen cases, one to a line. The file is the suite's export, or holds plain names.
    pub fn case_list(&self, file: &Path) -> Result<String> {
        let text = std::fs::read_to_string(file).with_context(|| format!("cannot read {}", file.display()))?;
        let lines = text.trim_start_matches('\u{feff}').lines().map(str::trim);
        let names = lines.filter_map(|line| line.strip_prefix("TEST: ").unwrap_or(line).strip_prefix(PACKAGE));
        let mut cases: Vec<_> = names.filter(|case| !LEFT_OUT.covers(case)).collect();
        ensure!(!cases.is_empty(), "{} lists no case that starts with {PACKAGE}", file.display());
        if let Some(seed) = self.seed.as_deref().or(self.groups.is_empty().then_some("0")) {
            cases = sample(cases, seed);
        }
        if !self.groups.is_empty() {
            for group in &self.groups {
                ensure!(cases.iter().any(|case| is_in(case, group)), "{group:?} has no cases, or is left out");
            }
            cases.retain(|case| self.groups.iter().any(|group| is_in(case, group)));
        }
        cases.sort_unstable();
        cases.dedup();
        let (part, parts) = self.shard;
        ensure!(part <= cases.len(), "{} cases are too few for shard {part}", cases.len());
        Ok(cases.iter().skip(part - 1).step_by(parts).flat_map(|case| [PACKAGE, case, "\n"]).collect())
    }
}

fn is_in(case: &str, group: &str) -> bool {
    let group = group.trim_start_matches(PACKAGE).trim_end_matches(".*");
    case.strip_prefix(group).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

/// The first parts of a name.
pub fn group_of(case: &str, depth: usize) -> &str {
    case.match_indices('.').nth(depth - 1).map_or(case, |(end, _)| &case[..end])
}

/// A subgroup of n cases gives 3·√n, so that small ones are not drowned by the generated giants.
fn sample<'a>(cases: Vec<&'a str>, seed: &str) -> Vec<&'a str> {
    let mut subgroups = BTreeMap::<_, Vec<_>>::new();
    for case in cases {
        subgroups.entry(group_of(case, if case.starts_with("pipeline.") { 3 } else { 2 })).or_default().push(case);
    }
    for cases in subgroups.values_mut().filter(|cases| !WHOLE.covers(cases[0])) {
        cases.sort_by_cached_key(|case| sha1_smol::Sha1::from([seed, case].concat()).digest().bytes());
        cases.truncate((3.0 * (cases.len() as f64).sqrt()).ceil() as usize);
    }
    subgroups.into_values().flatten().collect()
}
