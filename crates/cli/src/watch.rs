//! The end of a run: waiting for the program's descendants, and what the traces cannot vouch for.

use crate::bench::Traces;
use crate::process::{Member, Tree};
use crate::text::{count, printable};
use crate::trace::{self, Excuses, Observer, Summary};
use anyhow::Result;
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// How often processes are looked at.
pub const TICK: Duration = Duration::from_millis(50);
/// A descendant that sleeps for so long is taken for a daemon that has nothing to do with the GPU.
const QUIET_TIME: Duration = Duration::from_secs(3);
/// So is one that is busy for so long, and still has no instance.
const LONGEST_START: Duration = Duration::from_secs(30);
const MOST_NAMED: usize = 5;

/// How long to wait after the program itself has ended.
#[derive(Clone, Copy)]
pub struct Patience {
    pub limit: Duration,
    /// Whether a descendant that has no instance may be about to create one.
    pub expects_latecomers: bool,
}

/// The processes that were left when the wait ended, as printable descriptions.
#[derive(Default)]
pub struct Stragglers {
    /// They were still using the driver.
    pub users: Vec<String>,
    pub bystanders: Vec<String>,
    /// Whether any process used the driver during the wait.
    pub saw_use: bool,
}

/// `goes_on` is asked at each tick.
pub fn await_descendants(
    tree: &mut Tree,
    traces: &Traces,
    patience: Patience,
    mut goes_on: impl FnMut(&Tree) -> bool,
) -> Result<Stragglers> {
    let start = Instant::now();
    let mut processes = traces.files().len();
    let mut last_use = None;
    let mut last_activity = start;
    loop {
        if !tree.is_empty() || last_use.is_some() {
            tree.pause(TICK)?;
        }
        let is_wanted = goes_on(tree);
        // A user need not be a descendant: a server may have started it with our variables.
        let is_in_use = traces.is_in_use();
        let earlier_processes = std::mem::replace(&mut processes, traces.files().len());
        if is_in_use || processes != earlier_processes {
            last_activity = Instant::now();
            last_use = Some(last_activity);
        }
        if tree.is_empty() && !is_in_use {
            return Ok(Stragglers { saw_use: last_use.is_some(), ..Stragglers::default() });
        }
        let members = tree.members();
        let may_be_starting = |member: &Member| member.is_busy() || member.has_mapped("/libvulkan.so");
        if last_use.unwrap_or(start).elapsed() < LONGEST_START && members.iter().any(may_be_starting) {
            last_activity = Instant::now();
        }
        let is_quiet = !is_in_use && (!patience.expects_latecomers || last_activity.elapsed() >= QUIET_TIME);
        if is_quiet || !is_wanted || start.elapsed() >= patience.limit {
            let mut left = members.iter().map(Member::describe).collect();
            let users = match last_use {
                _ if is_in_use => users_of(traces),
                // A script is between one user and the next.
                Some(time) if !is_quiet && time.elapsed() < QUIET_TIME => std::mem::take(&mut left),
                _ => Vec::new(),
            };
            return Ok(Stragglers { users, bystanders: left, saw_use: last_use.is_some() });
        }
    }
}

/// Never empty.
fn users_of(traces: &Traces) -> Vec<String> {
    // Each has mapped a file in this folder, whose name is random.
    let folder = traces.folder.path().file_name().unwrap_or_default().to_string_lossy();
    let users: Vec<_> = Member::all().iter().filter(|it| it.has_mapped(&folder)).map(Member::describe).collect();
    if users.is_empty() { vec!["a process".into()] } else { users }
}

/// If the files cannot be read, the run's `losses` are the likely cause.
pub fn summarise(
    files: &[PathBuf],
    losses: &[String],
    observer: &mut dyn Observer,
    known: &dyn Excuses,
) -> Result<Summary> {
    trace::summarise(files, observer, known).map_err(|error| match losses {
        [] => error,
        _ => error.context(format!("the trace is incomplete: {}", listed(losses))),
    })
}

/// A reason why a run cannot pass, whatever its traces say.
pub struct Gap {
    /// The name of the check that it fails.
    pub check: &'static str,
    /// Printable.
    pub text: String,
}

impl Gap {
    /// `losses` are those of the run's [`Traces`].
    pub fn of_traces(losses: &[String], summary: &Summary, wants_layer: bool) -> Vec<Self> {
        let mut losses: Vec<_> = losses.iter().chain(&summary.losses).map(|loss| printable(loss)).collect();
        if losses.is_empty() && summary.may_lack_a_message {
            losses.push("it ends in the middle of a message".into());
        }
        let unlayered: Vec<_> = summary.without_layer.iter().filter(|_| wants_layer).map(ToString::to_string).collect();
        let gaps = [
            Self::about("trace", &losses, |causes| format!("the trace is incomplete: {causes}")),
            Self::about("layer", &unlayered, |programs| format!("the Khronos layer did not load in {programs}")),
        ];
        gaps.into_iter().flatten().collect()
    }

    pub fn of_stragglers(stragglers: &Stragglers, limit: Duration) -> Option<Self> {
        let when = format!("{} s after the program had ended (see --wait)", limit.as_secs_f64());
        Self::about("descendants", &stragglers.users, |users| format!("{users} still used the driver {when}"))
    }

    fn about(check: &'static str, items: &[String], sentence: impl FnOnce(String) -> String) -> Option<Self> {
        (!items.is_empty()).then(|| Self { check, text: sentence(listed(items)) })
    }
}

pub fn listed(items: &[String]) -> String {
    let first = items[..items.len().min(MOST_NAMED)].join(", ");
    match items.len().saturating_sub(MOST_NAMED) {
        0 => first,
        more => format!("{first} and {}", count(more as u64, "other")),
    }
}
