//! Runs the program to its end, and passes requests to stop on to all that it has started.

use crate::bench::Traces;
use crate::os::{self, StopRequests};
use crate::process::Tree;
use crate::text;
use crate::watch::{self, Gap, Patience, TICK};
use anyhow::Result;
use std::process::ExitStatus;
use std::time::Duration;

pub struct Ending {
    pub status: ExitStatus,
    /// If descendants were not watched to their end.
    pub gap: Option<Gap>,
}

/// `limit` is for descendants, and counts from the end of the program.
pub fn supervise(mut tree: Tree, mut requests: StopRequests, traces: &Traces, limit: Duration) -> Result<Ending> {
    let status = loop {
        pass_on(&mut requests, &tree);
        tree.pause(TICK)?;
        if let Some(status) = tree.status() {
            break status;
        }
    };
    // The terminal's Ctrl-C may have ended the program before we heard of it.
    pass_on(&mut requests, &tree);

    let mut is_cut_short = false;
    let patience = Patience { limit, expects_latecomers: true };
    let stragglers = watch::await_descendants(&mut tree, traces, patience, |tree| {
        is_cut_short |= pass_on(&mut requests, tree);
        true
    })?;
    let cut_short =
        || Gap { check: "descendants", text: "a signal ended the wait for the program's descendants".into() };
    let gap = Gap::of_stragglers(&stragglers, limit).or(is_cut_short.then(cut_short));
    // A build server, say, is meant to stay. After a failure or a request to stop, dropping the tree kills all.
    if gap.is_none() && os::interruption().is_none() && !stragglers.bystanders.is_empty() {
        text::warn(&format!("left running, and no longer watched: {}", watch::listed(&stragglers.bystanders)));
        tree.release();
    }
    Ok(Ending { status, gap })
}

/// False if there was no request.
fn pass_on(requests: &mut StopRequests, tree: &Tree) -> bool {
    let pending = requests.take();
    for request in &pending {
        tree.signal(request.signal, |member| !(request.has_reached_our_group && member.is_in_our_group()));
    }
    !pending.is_empty()
}
