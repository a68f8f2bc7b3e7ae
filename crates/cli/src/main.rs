//! The `mofette` command: runs programs on the driver, which it carries inside itself, and reads their traces.
//!
//! Users' scripts depend on its flags, exit statuses, JSON output and baseline files, so those only ever grow.

mod advice;
mod bench;
mod capture;
mod ci;
mod diff;
mod doctor;
mod driver;
mod files;
mod findings;
mod gate;
mod gather;
mod golden;
mod ids;
mod install;
mod job_summary;
mod os;
mod process;
mod profile;
mod project;
mod report;
mod run;
mod shader;
mod signature;
mod suppress;
mod sweep;
mod table;
mod text;
mod toml_file;
mod trace;
mod watch;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};
use std::process::ExitCode;

const EXAMPLES: &str = "\
Examples:
  mofette run -- vulkaninfo --summary
  mofette run --profile mobile --trace app.jsonl -- ./app
  mofette report app.jsonl --output app.html
  mofette sweep -- ./app

Exit status: 0 if all is well, 1 if a check failed, 2 if mofette could not do its job.";

/// Test Vulkan programs on a simulated GPU that reports their memory use, leaks and mistakes
#[derive(Parser)]
#[command(name = "mofette", version, after_help = EXAMPLES)]
struct Arguments {
    /// Print the result as JSON on stdout
    #[arg(long, global = true, display_order = 100)]
    json: bool,
    #[command(flatten)]
    project: project::Choice,
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    Run(Box<run::Run>),
    Sweep(sweep::Sweep),
    Report(report::Report),
    Diff(diff::Diff),
    #[command(subcommand)]
    Profile(profile::Action),
    Shader(shader::Shader),
    /// Say whether the Vulkan loader picks Mofette up, and if not, why
    #[command(after_help = "Examples:\n  mofette doctor\n  VK_DRIVER_FILES=icd.json mofette doctor")]
    Doctor {
        #[arg(long, hide = true)]
        probe: bool,
    },
    Install(install::Install),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  mofette completions bash > ~/.local/share/bash-completion/completions/mofette")]
    Completions {
        shell: clap_complete::Shell,
    },
    #[command(hide = true)]
    Keep(process::keeper::Keep),
}

fn main() -> ExitCode {
    ExitCode::from(parse_and_act().unwrap_or_else(|error| {
        text::complain(&error);
        2
    }))
}

fn parse_and_act() -> Result<u8> {
    let line = project::CommandLine::complete(Arguments::command(), std::env::args_os().collect())?;
    act(Arguments::parse_from(line.words())).map_err(|error| line.blame(error))
}

fn act(Arguments { json, action, .. }: Arguments) -> Result<u8> {
    match action {
        Action::Run(run) => run.execute(json),
        Action::Sweep(sweep) => sweep.execute(json),
        Action::Report(report) => report.execute(json).map(|()| 0),
        Action::Diff(diff) => diff.execute(json),
        Action::Profile(action) => action.execute(json).map(|()| 0),
        Action::Shader(shader) => shader.execute(json),
        Action::Doctor { probe: false } => doctor::execute(json),
        Action::Doctor { probe: true } => doctor::probe::answer().map(|()| 0),
        Action::Install(install) => install.execute(json).map(|()| 0),
        Action::Keep(keep) => keep.execute().map(|()| 0),
        Action::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "mofette", &mut script);
            text::print(&String::from_utf8_lossy(&script)).map(|()| 0)
        }
    }
}
