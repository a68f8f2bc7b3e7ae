//! Starts `deqp-runner` on the chosen driver, and leaves the files that [`crate::results`] reads.
//!
//! The output folder is emptied only if an earlier run made it. Failed cases are no error here: they are judged later.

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
    /// The Vulkan loader, libvulkan.so.1 [default: the system's]
    #[arg(long, value_name = "FILE", env = "DEQP_LOADER")]
    loader: Option<PathBuf>,
    /// Turn on these checks on luck, such as strict, and list warnings with the errors
    #[arg(long, value_name = "LIST", conflicts_with = "manifest")]
    checks: Option<String>,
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
        let all_cases = match &self.cases {
            Some(file) => file.clone(),
            None => export_cases(&deqp, &output)?,
        };
        fs::write(output.join(CASES), self.choice.case_list(&all_cases)?)?;
        self.add_arguments(&mut command, &deqp, &output)?;

        let start = Instant::now();
        let status = command.stdout(std::io::stderr()).status().with_context(|| {
            format!("cannot start {}; `cargo install deqp-runner`, or pass --runner", self.runner.display())
        })?;
        ensure!(output.join(RUNNER).join("results.csv").exists(), "deqp-runner gave no results ({status})");
        let profile = self.manifest.is_none().then(|| self.profile.clone());
        let record = Record { profile, wall_seconds: start.elapsed().as_secs_f64() };
        Ok(fs::write(output.join(RECORD), serde_json::to_vec(&record)?)?)
    }

    fn add_arguments(&self, command: &mut Command, deqp: &Path, output: &Path) -> Result<()> {
        command.arg("run");
        command.arg("--caselist").arg(output.join(CASES));
        command.arg("--output").arg(output.join(RUNNER));
        command.arg("--jobs").arg(self.jobs.to_string());
        command.arg("--timeout").arg(self.timeout.to_string());
        command.arg("--tests-per-group").arg(self.batch.to_string());

        // The runner takes this tool for the suite: see `relay`.
        command.arg("--deqp").arg(std::env::current_exe()?);
        command.args(["--", "wrap"]).arg(output.join(VALIDATION)).arg(deqp);
        command.args(["--deqp-log-images=disable", "--deqp-log-shader-sources=disable"]);
        if let Some(loader) = &self.loader {
            command.arg(format!("--deqp-vk-library-path={}", existing(loader)?.display()));
        }
        command.args(&self.deqp_arguments);
        Ok(())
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
                command.env("MOFETTE_PROFILE", self.profile_from_anywhere());
                command.env("MOFETTE_CHECKS", self.checks.as_deref().unwrap_or_default());
                // Every error, however often its id has come up before.
                command
                    .env("MOFETTE_LOG", if self.checks.is_some() { "warning" } else { "error" })
                    .env("MOFETTE_REPEATS", "0");
                self.copy_library(&output.join(RUNNER))?
            }
        };
        command.env("VK_DRIVER_FILES", &manifest).env("VK_ICD_FILENAMES", &manifest);
        command.env("NODEVICE_SELECT", "1").env("RUST_BACKTRACE", "0");
        Ok(())
    }

    /// The suite runs in its own folder, where a relative path would lead elsewhere.
    fn profile_from_anywhere(&self) -> PathBuf {
        let profile = Path::new(&self.profile);
        profile.canonicalize().ok().filter(|path| path.is_file()).unwrap_or_else(|| profile.into())
    }

    /// Gives the manifest of a copy, so that a rebuild cannot change the driver in the middle of a run.
    fn copy_library(&self, folder: &Path) -> Result<PathBuf> {
        let library = existing(&self.library).context("run `cargo build --release`, or pass --library")?;
        fs::copy(library, folder.join("libmofette_icd.so"))?;
        let manifest = folder.join("icd.json");
        fs::write(&manifest, include_str!("../../../icd.json").replace("./target/release/", "./"))?;
        Ok(manifest)
    }
}

fn existing(path: &Path) -> Result<PathBuf> {
    path.canonicalize().with_context(|| format!("cannot find {}", path.display()))
}

fn export_cases(deqp: &Path, output: &Path) -> Result<PathBuf> {
    // The suite writes a list for each of its packages, and under one name the last would replace the others.
    let pattern = output.join("${packageName}-cases.txt");
    let file = output.join("dEQP-VK-cases.txt");
    let status = Command::new(deqp)
        .current_dir(deqp.parent().unwrap_or(output))
        .arg("--deqp-runmode=txt-caselist")
        .arg(format!("--deqp-caselist-export-file={}", pattern.display()))
        .arg(format!("--deqp-log-filename={}", output.join(RUNNER).join("export.qpa").display()))
        .stdout(std::io::stderr())
        .status()
        .with_context(|| format!("cannot start {}", deqp.display()))?;
    ensure!(status.success(), "deqp-vk did not list its cases ({status})");
    eprintln!("next time, pass --cases {}", file.display());
    Ok(file)
}
