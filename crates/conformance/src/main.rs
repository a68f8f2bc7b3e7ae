//! Runs an existing `deqp-vk` through `deqp-runner`, and judges the results against a list of expected failures.
//!
//! A developer's tool: it neither fetches nor builds the suite.

mod cases;
mod expected;
mod launch;
mod relay;
mod results;
mod table;

use anyhow::Result;
use clap::{Parser, Subcommand};
use expected::Expected;
use results::Results;
use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use table::Verdict;

const EXAMPLES: &str = "\
Examples:
  mofette-conformance run --deqp PATH/deqp-vk --cases dEQP-VK-cases.txt --seed 7
  mofette-conformance run --deqp PATH/deqp-vk --cases dEQP-VK-cases.txt --group memory --profile mobile
  mofette-conformance run --deqp PATH/deqp-vk --cases dEQP-VK-cases.txt --manifest lvp_icd.json --shard 1/4
  mofette-conformance report shard1 shard2 shard3 shard4

Exit status: 0 if all is as expected, 1 on an unexpected failure or pass, 2 if the run could not be made.";

/// Runs the Khronos Vulkan conformance suite on Mofette or on another driver.
#[derive(Parser)]
#[command(after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Run cases, and print the counts of each group as Markdown
    Run(Box<launch::Run>),
    /// Print the cases that `run` would choose
    List {
        /// The suite's case list
        #[arg(long, value_name = "FILE")]
        cases: PathBuf,
        #[command(flatten)]
        choice: cases::Choice,
    },
    /// Judge earlier runs again; the folders of several shards give one table
    Report {
        #[arg(required = true)]
        folders: Vec<PathBuf>,
        /// Use this list of expected failures instead of the project's
        #[arg(long, value_name = "FILE")]
        expected: Option<PathBuf>,
    },
    #[command(hide = true)]
    Wrap {
        folder: PathBuf,
        #[arg(required = true, trailing_var_arg = true, allow_hyphen_values = true)]
        command: Vec<OsString>,
    },
    #[command(hide = true)]
    Relay { folder: PathBuf },
}

fn main() -> ExitCode {
    act(Arguments::parse().action).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(2)
    })
}

fn act(action: Action) -> Result<ExitCode> {
    match action {
        Action::Run(run) => {
            let expected = Expected::load(run.expected.as_deref())?;
            run.execute()?;
            let results = Results::read(std::slice::from_ref(&run.output))?;
            let verdict = table::judge(&results, &expected);
            std::fs::write(run.output.join("summary.md"), &verdict.markdown)?;
            announce(&verdict)
        }
        Action::List { cases, choice } => {
            print(&choice.case_list(&cases)?)?;
            Ok(ExitCode::SUCCESS)
        }
        Action::Report { folders, expected } => {
            let expected = Expected::load(expected.as_deref())?;
            announce(&table::judge(&Results::read(&folders)?, &expected))
        }
        Action::Wrap { folder, command } => match relay::wrap(&folder, &command)? {},
        Action::Relay { folder } => {
            relay::relay(&folder)?;
            Ok(ExitCode::SUCCESS)
        }
    }
}

fn announce(verdict: &Verdict) -> Result<ExitCode> {
    print(&verdict.markdown)?;
    Ok(if verdict.is_as_expected { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn print(text: &str) -> Result<()> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}
