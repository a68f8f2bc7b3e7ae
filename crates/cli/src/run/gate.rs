//! `--baseline` and `--update-baseline`.

use crate::gate::{Baseline, Comparison, Tolerances};
use crate::trace::Summary;
use crate::{files, text};
use anyhow::{Context, Result, ensure};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(mut_arg("tolerance", |flag| flag.requires("baseline")))]
pub struct Gate {
    /// Compare the run with this baseline, as `mofette diff` does. The errors and leaks that it lists pass
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Write the baseline from this run instead
    #[arg(long, requires = "baseline")]
    update_baseline: bool,
    #[command(flatten)]
    tolerances: Tolerances,
}

impl Gate {
    pub fn is_set(&self) -> bool {
        self.baseline.is_some()
    }

    /// Comes before the run, so that a bad file wastes none.
    pub fn load(&self) -> Result<Option<Baseline>> {
        let Some(path) = self.baseline.as_deref().filter(|_| !self.update_baseline) else { return Ok(None) };
        ensure!(path.exists(), "there is no baseline {}; add --update-baseline to write it", path.display());
        let baseline = Baseline::load(path, &())?;
        ensure!(!baseline.heaps.is_empty(), "{} has no device, so there is nothing to compare", path.display());
        Ok(Some(baseline))
    }

    /// A run without a device has nothing to compare, and the check `unused` speaks of that.
    pub fn compare(&self, old: Option<&Baseline>, summary: &Summary) -> Result<Option<Comparison>> {
        let old = old.filter(|_| !summary.heaps.is_empty());
        old.map(|old| Comparison::new(old, &Baseline::of(summary), &self.tolerances)).transpose()
    }

    /// A run that stopped short must not become the measure of later ones.
    pub fn update(&self, is_whole: bool, summary: &Summary) -> Result<()> {
        let Some(path) = self.baseline.as_deref().filter(|_| self.update_baseline) else { return Ok(()) };
        if !is_whole || summary.used_devices() == 0 {
            let reason = "the program failed or created no device, or was not watched to its end";
            text::warn(&format!("{} is not written, as {reason}", path.display()));
            return Ok(());
        }
        files::write(path, Baseline::of(summary).into_json()?.as_bytes()).context("cannot write the baseline")?;
        text::note(&format!("wrote the baseline {}", path.display()));
        Ok(())
    }
}
