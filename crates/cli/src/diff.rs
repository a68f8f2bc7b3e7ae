//! `mofette diff`

use crate::ci::Case;
use crate::findings::Depth;
use crate::gate::{Baseline, Comparison, Tolerances};
use crate::job_summary::JobSummary;
use crate::report::html;
use crate::text::{self, BAD, GOOD, styled};
use crate::{files, suppress};
use anyhow::{Context, Result, ensure};
use std::path::{Path, PathBuf};

const EXAMPLES: &str = "\
Examples:
  mofette diff before.jsonl after.jsonl --output diff.html
  mofette report app.jsonl --format baseline --output memory-baseline.json
  mofette diff memory-baseline.json app.jsonl --tolerance 5% --tolerance 1MiB";

/// Compare two runs, and fail if memory or objects grew, or if an error or a leak is new
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("tolerance", |flag| flag.short('t')))]
pub struct Diff {
    /// The earlier trace, or a baseline
    old: PathBuf,
    /// The later trace, or a baseline
    new: PathBuf,
    /// Also write the comparison to this file, as a web page
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    tolerances: Tolerances,
    #[command(flatten)]
    suppress: suppress::Options,
    #[command(flatten)]
    depth: Depth,
}

impl Diff {
    pub fn execute(self, json: bool) -> Result<u8> {
        let suppressions = self.suppress.load()?;
        let load = |path: &Path| {
            let side = Baseline::load(path, &suppressions)?;
            ensure!(!side.heaps.is_empty(), "{} has no device, so there is nothing to compare", files::name_of(path));
            Ok(side)
        };
        let comparison = Comparison::new(&load(&self.old)?, &load(&self.new)?, &self.tolerances)?;
        if let Some(output) = &self.output {
            self.write_page(output, &comparison)?;
        }
        let failure = comparison.failure();
        let case = Case::with_findings("diff".into(), failure.clone(), comparison.findings(), self.depth.frames);
        case.annotate();
        let job_summary = JobSummary {
            command: "diff",
            subject: &[self.old.into(), self.new.into()],
            passed: comparison.passed,
            report: None,
            comparison: Some(&comparison),
            cases: &[case],
        };
        job_summary.publish();
        if json {
            text::print_json("diff", &comparison)?;
        } else {
            let verdict = failure.map_or(styled(GOOD, "passed"), |why| format!("{}: {why}", styled(BAD, "failed")));
            text::print(&format!("{}\n{verdict}\n", comparison.to_text(self.depth.frames)))?;
        }
        Ok(u8::from(!comparison.passed))
    }

    fn write_page(&self, output: &Path, comparison: &Comparison) -> Result<()> {
        let sides = [&self.old, &self.new];
        sides.iter().try_for_each(|side| files::refuse_to_overwrite(side, output))?;
        let [old, new] = sides.map(|side| side.file_name().unwrap_or_default().to_string_lossy());
        files::write(output, html::diff_page(&old, &new, comparison).as_bytes()).context("cannot write the page")
    }
}
