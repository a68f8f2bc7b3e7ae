//! Starts `deqp-runner` on the chosen driver.

use crate::cases::Choice;
use crate::results::{CASES, RECORD, RUNNER, Record, VALIDATION};
use anyhow::{Context, Result, ensure};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

#[derive(clap::Args)]
pub struct Run {
    /// The suite's executable
    #[arg(long, value_name = "PATH", env = "DEQP_VK")]
    deqp: PathBuf,
    /// The suite's case list, or a file of case names [default: ask deqp-vk, which is slow]
    #[arg(long, value_name = "FILE")]
    cases: Option<PathBuf>,
    #[command(flatten)]
    choice: Choice,
    /// The build of Mofette to test
    #[arg(long, value_name = "FILE", default_value = "target/release/libmofette_icd.so")]
    library: PathBuf,
    /// A built-in profile, or a file
    #[arg(long, default_value = "discrete")]
    profile: String,
    /// Test the driver of this manifest instead of Mofette
    #[arg(long, value_name = "FILE", conflicts_with_all = ["library", "profile"])]
    manifest: Option<PathBuf>,
    /// Use this list of expected failures instead of the project's
    #[arg(long, value_name = "FILE")]
    pub expected: Option<PathBuf>,
    /// Where results and logs go; an earlier run's are replaced
    #[arg(long, short, value_name = "FOLDER", default_value = "target/conformance")]
    pub output: PathBuf,
    /// Processes at once; 0 for one on each CPU
    #[arg(long, short, default_value_t = 0)]
    jobs: u32,
    /// The time limit for one case. Some spend a minute checking their results, on any driver
    #[arg(long, value_name = "SECONDS", default_value_t = 180)]
    timeout: u32,
    /// Cases in one process. More saves start-up time, but a process with a failure runs twice
    #[arg(long, value_name = "COUNT", default_value_t = 500)]
    batch: u32,
    /// The executable of the deqp-runner crate
    #[arg(long, value_name = "PATH", env = "DEQP_RUNNER", default_value = "deqp-runner")]
    runner: PathBuf,
    /// More arguments for deqp-vk
    #[arg(last = true)]
    deqp_arguments: Vec<OsString>,
}

impl Run {
    pub fn execute(&self) -> Result<()> {
        let deqp = existing(&self.deqp)?;
        let output = self.prepare_output()?;
        let mut command = Command::new(&self.runner);
        self.choose_driver(&mut command, &output)?;
        let all_cases = self.cases.clone().map_or_else(|| export_cases(&deqp, &output), Ok)?;
        fs::write(output.join(CASES), self.choice.case_list(&all_cases)?)?;

        command.arg("run").arg("--deqp").arg(std::env::current_exe()?);
        command.arg("--caselist").arg(output.join(CASES)).arg("--output").arg(output.join(RUNNER));
        for (option, value) in [("--jobs", self.jobs), ("--timeout", self.timeout), ("--tests-per-group", self.batch)] {
            command.arg(option).arg(value.to_string());
        }
        command.args(["--", "wrap"]).arg(output.join(VALIDATION)).arg(deqp);
        command.args(["--deqp-log-images=disable", "--deqp-log-shader-sources=disable"]).args(&self.deqp_arguments);
        let start = Instant::now();
        let status = command.stdout(std::io::stderr()).status().with_context(|| {
            format!("cannot start {}; `cargo install deqp-runner`, or pass --runner", self.runner.display())
        })?;
        ensure!(output.join(RUNNER).join("results.csv").exists(), "deqp-runner gave no results ({status})");
        let profile = self.manifest.is_none().then(|| self.profile.clone());
        let record = Record { profile, wall_seconds: start.elapsed().as_secs_f64() };
        Ok(fs::write(output.join(RECORD), serde_json::to_vec(&record)?)?)
    }

    fn prepare_output(&self) -> Result<PathBuf> {
        fs::create_dir_all(&self.output).with_context(|| format!("cannot create {}", self.output.display()))?;
        let output = existing(&self.output)?;
        let is_ours = output.join(VALIDATION).is_dir() || fs::read_dir(&output)?.next().is_none();
        ensure!(is_ours, "{} is neither empty nor the output of an earlier run", output.display());
        for folder in [VALIDATION, RUNNER].map(|name| output.join(name)) {
            if folder.exists() {
                fs::remove_dir_all(&folder)?;
            }
            fs::create_dir(folder)?;
        }
        Ok(output)
    }

    fn choose_driver(&self, command: &mut Command, output: &Path) -> Result<()> {
        let manifest = match &self.manifest {
            Some(manifest) => existing(manifest)?,
            None => {
                // A copy, so that a rebuild cannot change the driver in the middle of a run.
                let library = existing(&self.library).context("run `cargo build --release`, or pass --library")?;
                let folder = output.join(RUNNER);
                fs::copy(library, folder.join("libmofette_icd.so"))?;
                let manifest = include_str!("../../../icd.json").replace("./target/release/", "./");
                fs::write(folder.join("icd.json"), manifest)?;
                let file = existing(Path::new(&self.profile)).ok().filter(|path| path.is_file());
                command.env("MOFETTE_PROFILE", file.unwrap_or_else(|| self.profile.clone().into()));
                command.env("MOFETTE_LOG", "error").env("MOFETTE_REPEATS", "0");
                folder.join("icd.json")
            }
        };
        command.env("VK_DRIVER_FILES", &manifest).env("VK_ICD_FILENAMES", &manifest);
        command.env("NODEVICE_SELECT", "1").env("RUST_BACKTRACE", "0");
        Ok(())
    }
}

fn existing(path: &Path) -> Result<PathBuf> {
    path.canonicalize().with_context(|| format!("cannot find {}", path.display()))
}

fn export_cases(deqp: &Path, output: &Path) -> Result<PathBuf> {
    let file = output.join("all-cases.txt");
    let status = Command::new(deqp)
        .current_dir(deqp.parent().unwrap_or(output))
        .arg("--deqp-runmode=txt-caselist")
        .arg(format!("--deqp-caselist-export-file={}", file.display()))
        .arg(format!("--deqp-log-filename={}", output.join(RUNNER).join("export.qpa").display()))
        .stdout(std::io::stderr())
        .status()
        .with_context(|| format!("cannot start {}", deqp.display()))?;
    ensure!(status.success(), "deqp-vk did not list its cases ({status})");
    eprintln!("next time, pass --cases {}", file.display());
    Ok(file)
}
