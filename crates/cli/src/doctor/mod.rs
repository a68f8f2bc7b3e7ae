//! `mofette doctor`

mod manifests;
pub mod probe;

use crate::bench::{self, Bench, KHRONOS_LAYER, Traces};
use crate::text::{self, BAD, GOOD, PLAIN, printable, styled};
use crate::{advice, trace};
use anyhow::{Result, bail};
use probe::Answer;
use serde::Serialize;
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Level {
    Ok,
    Note,
    Problem,
}

#[derive(Serialize)]
struct Finding {
    level: Level,
    text: String,
}

#[derive(Default, Serialize)]
struct Diagnosis {
    passed: bool,
    /// Whether `mofette run` works.
    run_works: bool,
    /// Whether a program that is started without `mofette run` sees the driver.
    visible: bool,
    findings: Vec<Finding>,
}

pub fn execute(json: bool) -> Result<u8> {
    let mut diagnosis = Diagnosis::default();
    if diagnosis.examine_run()? {
        diagnosis.examine_environment()?;
    }
    diagnosis.passed = !diagnosis.has_problem();
    let line = |finding: &Finding| {
        let (style, word) = match finding.level {
            Level::Ok => (GOOD, "ok     "),
            Level::Note => (PLAIN, "note   "),
            Level::Problem => (BAD, "problem"),
        };
        format!("{} {}\n", styled(style, word), printable(&finding.text))
    };
    if json {
        text::print_json("doctor", &diagnosis)?
    } else {
        text::print(&diagnosis.findings.iter().map(line).collect::<String>())?
    }
    Ok(u8::from(!diagnosis.passed))
}

/// The loader leaves out a layer that it cannot load, and says nothing.
pub fn ensure_layer_loads(bench: &Bench) -> Result<()> {
    if !bench.wants_layer() {
        return Ok(());
    }
    let traces = bench.private_traces()?;
    let answer = ask_on(bench, &traces)?;
    if trace::summarise(&traces.files(), &mut (), &())?.has_layer {
        return Ok(());
    }
    let remarks: String = answer.failure.iter().chain(&answer.complaints).map(|line| format!("\n  {line}")).collect();
    bail!(
        "--layer: {KHRONOS_LAYER} did not load. Install vulkan-validationlayers, or name the folder of its manifest \
         in VK_ADD_LAYER_PATH and that of its libraries in LD_LIBRARY_PATH{remarks}"
    )
}

fn ask_on(bench: &Bench, traces: &Traces) -> Result<Answer> {
    let mut command = probe::command()?;
    bench.prepare(&mut command, traces, None)?;
    if bench.wants_layer() {
        // A fault is meant for the program, and could keep the layer from starting.
        command.env("MOFETTE_FAULTS", "");
    }
    probe::ask(command)
}

impl Diagnosis {
    fn add(&mut self, level: Level, text: impl Into<String>) {
        let text = text.into();
        if self.findings.iter().all(|finding| finding.text != text) {
            self.findings.push(Finding { level, text });
        }
    }

    fn has_problem(&self) -> bool {
        self.findings.iter().any(|finding| finding.level == Level::Problem)
    }

    /// False if there is no loader, and so no more to learn.
    fn examine_run(&mut self) -> Result<bool> {
        let options = bench::Options::from_environment();
        let bench = match Bench::new(&options) {
            Ok(bench) => bench,
            Err(error) => {
                self.add(Level::Problem, format!("{error:#}").replace('\n', " "));
                return Ok(true);
            }
        };
        let answer = ask_on(&bench, &bench.private_traces()?)?;
        let Some(version) = &answer.loader_version else {
            let cause = answer.failure.unwrap_or_default();
            self.add(
                Level::Problem,
                format!("there is no Vulkan loader ({cause}); install libvulkan1 or vulkan-loader"),
            );
            return Ok(false);
        };
        self.add(Level::Ok, format!("the Vulkan loader is of version {version}"));
        self.run_works = !answer.gpus.is_empty();
        match &answer.failure {
            None => self.add(Level::Ok, format!("under `mofette run`, programs see: {}", names(&answer))),
            Some(failure) => self.add(Level::Problem, format!("under `mofette run`, {failure}")),
        }
        answer.complaints.into_iter().for_each(|complaint| self.add(Level::Note, complaint));
        advice::before_run(bench.gpus()).into_iter().for_each(|hint| self.add(Level::Note, hint));
        Ok(true)
    }

    fn examine_environment(&mut self) -> Result<()> {
        let manifests = self.find_manifests();
        for manifest in &manifests {
            match manifests::check(manifest) {
                Ok(()) => self.add(Level::Ok, format!("the manifest {} is sound", manifest.display())),
                Err(error) => self.add(Level::Problem, format!("{}: {error:#}", manifest.display())),
            }
        }
        let mut command = probe::command()?;
        command.env_remove("MOFETTE_TRACE");
        let answer = probe::ask(command)?;
        self.visible = answer.gpus.iter().any(|gpu| gpu.is_mofette);
        let seen = answer.failure.clone().unwrap_or_else(|| format!("programs see: {}", names(&answer)));
        let seen = format!("without `mofette run`, {seen}");
        match (self.visible, manifests.is_empty()) {
            (true, _) => self.add(Level::Ok, seen),
            (false, true) => {
                self.add(Level::Note, seen);
                self.add(
                    Level::Note,
                    "Mofette is not among them, as the loader is given no manifest of it; see `mofette install`",
                );
            }
            (false, false) => {
                self.add(Level::Problem, format!("{seen}, although it has a manifest of Mofette"));
                for (name, what) in bench::LOADER_FILTERS {
                    if let Some(value) = std::env::var_os(name) {
                        self.add(Level::Problem, format!("{name} is {value:?}, which filters {what}"));
                    }
                }
                answer.complaints.into_iter().for_each(|complaint| self.add(Level::Note, complaint));
            }
        }
        Ok(())
    }

    /// The manifests of Mofette that the loader will try.
    fn find_manifests(&mut self) -> Vec<PathBuf> {
        let ours = |places: &[PathBuf]| places.iter().flat_map(|place| manifests::ours_at(place)).collect::<Vec<_>>();
        let overriding = manifests::overriding_variable();
        let variable = overriding.unwrap_or("VK_ADD_DRIVER_FILES");
        let listed = manifests::listed_in(variable);
        for path in &listed {
            let hint = if path.starts_with("~") { " (the shell did not expand `~`)" } else { "" };
            if !path.exists() {
                self.add(Level::Problem, format!("{variable} names {}, which does not exist{hint}", path.display()));
            } else if path.is_relative() {
                self.add(
                    Level::Note,
                    format!("{variable} names {}, which is found only from this folder", path.display()),
                );
            }
        }
        let mut searched = ours(&manifests::search_folders());
        let mut found = ours(&listed);
        if overriding.is_none() {
            found.append(&mut searched);
        } else if found.is_empty() {
            searched.extend(ours(&["VK_ICD_FILENAMES", "VK_ADD_DRIVER_FILES"].map(manifests::listed_in).concat()));
            for hidden in searched {
                self.add(Level::Problem, format!("{variable} is set, so the loader ignores {}", hidden.display()));
            }
        }
        found
    }
}

fn names(answer: &Answer) -> String {
    answer.gpus.iter().map(|gpu| gpu.name.as_str()).collect::<Vec<_>>().join(", ")
}
