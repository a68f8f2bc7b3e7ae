//! The files that a run leaves in its folder.
//!
//! Every case that was chosen has a result: one that the runner lost is `Missing`, so a run cut short cannot pass.

use crate::cases::PACKAGE;
use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

pub const CASES: &str = "cases.txt";
pub const RECORD: &str = "run.json";
pub const RUNNER: &str = "runner";
pub const VALIDATION: &str = "validation-errors";

#[derive(Serialize, Deserialize)]
pub struct Record {
    /// Another driver has none.
    pub profile: Option<String>,
    pub wall_seconds: f64,
}

pub struct Case {
    /// As `deqp-runner` spells it.
    pub status: String,
    pub seconds: f64,
}

#[derive(Default)]
pub struct Results {
    pub profile: Option<String>,
    /// Of the slowest shard.
    pub wall_seconds: f64,
    pub cases: BTreeMap<String, Case>,
    /// The text of the first error, by id and then by case.
    pub validation_errors: BTreeMap<String, BTreeMap<String, String>>,
}

impl Results {
    pub fn read(folders: &[PathBuf]) -> Result<Self> {
        let mut results = Self::default();
        for folder in folders {
            results.add(folder).with_context(|| format!("cannot use the run in {}", folder.display()))?;
        }
        Ok(results)
    }

    fn add(&mut self, folder: &Path) -> Result<()> {
        let record: Record = serde_json::from_slice(&fs::read(folder.join(RECORD))?)?;
        ensure!(self.cases.is_empty() || self.profile == record.profile, "it is of another profile or driver");
        self.profile = record.profile;
        self.wall_seconds = self.wall_seconds.max(record.wall_seconds);
        self.add_cases(folder)?;
        self.add_validation_errors(folder)
    }

    fn add_cases(&mut self, folder: &Path) -> Result<()> {
        let short = |name: &str| name.trim_start_matches(PACKAGE).to_owned();
        for name in fs::read_to_string(folder.join(CASES))?.lines() {
            self.cases.insert(short(name), Case { status: "Missing".into(), seconds: 0.0 });
        }
        for line in fs::read_to_string(folder.join(RUNNER).join("results.csv"))?.lines() {
            let [seconds, status, name] = fields(line.rsplitn(3, ','), line)?;
            self.cases.insert(short(name), Case { status: status.into(), seconds: seconds.parse()? });
        }
        Ok(())
    }

    fn add_validation_errors(&mut self, folder: &Path) -> Result<()> {
        for file in fs::read_dir(folder.join(VALIDATION))? {
            for line in fs::read_to_string(file?.path())?.lines() {
                let [id, case, text] = fields(line.splitn(3, '\t'), line)?;
                self.validation_errors.entry(id.into()).or_default().insert(case.into(), text.into());
            }
        }
        Ok(())
    }
}

fn fields<'a>(parts: impl Iterator<Item = &'a str>, line: &str) -> Result<[&'a str; 3]> {
    parts.collect::<Vec<_>>().try_into().ok().with_context(|| format!("{line:?} does not have three fields"))
}
