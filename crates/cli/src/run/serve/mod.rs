//! `mofette run --serve`: tells a test runner the verdict on each test while the program still runs.
//!
//! The plugin for pytest starts its suite this way. It connects to the socket that `MOFETTE_SOCKET` names, writes one
//! line of JSON and reads one. Both ship together, so the protocol is no promise. The verdict on the run still follows
//! when the program has ended, and covers whatever no test was told.

mod protocol;
mod session;
mod test;

pub use session::Rules;

use super::checks::{Check, Evidence};
use crate::ci::Case;
use crate::trace::Place;
use anyhow::{Context, Result};
use rustc_hash::FxHashSet;
use serde_json::json;
use session::Session;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::PathBuf;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use tempfile::TempDir;

const LONGEST_REQUEST: u64 = 16 << 20;
/// A client that stops in mid-request must not hold up the others for good.
const PATIENCE: Duration = Duration::from_secs(60);
const SOCKET_SETTING: &str = "MOFETTE_SOCKET";
const SOCKET_NAME: &str = "socket";

pub struct Server {
    /// A plain run has none.
    socket: Option<Socket>,
    /// The tests that have been told of a failure.
    told: FxHashSet<String>,
}

struct Socket {
    listener: UnixListener,
    folder: TempDir,
}

/// When dropped, turns new clients away and wakes the thread that waits for one.
struct Closing<'a>(&'a UnixListener);

impl Drop for Closing<'_> {
    fn drop(&mut self) {
        // It may be closed already.
        let _ = rustix::net::shutdown(self.0, rustix::net::Shutdown::Both);
    }
}

impl Socket {
    fn open_in(parent: PathBuf) -> Result<Self> {
        let folder = TempDir::with_prefix_in("mofette-", parent).context("cannot make a folder for a socket")?;
        let listener = UnixListener::bind(folder.path().join(SOCKET_NAME)).context("cannot make a socket")?;
        Ok(Self { listener, folder })
    }
}

impl Server {
    /// Also tells the program where to ask.
    pub fn open(is_wanted: bool, program: &mut Command) -> Result<Self> {
        // The path of a socket has room for about 100 bytes, which TMPDIR may use up.
        let open = || Socket::open_in(std::env::temp_dir()).or_else(|_| Socket::open_in("/tmp".into()));
        let socket = is_wanted.then(open).transpose()?;
        match &socket {
            Some(socket) => program.env(SOCKET_SETTING, socket.folder.path().join(SOCKET_NAME)),
            // That of an outer run knows nothing of this one's traces.
            None => program.env_remove(SOCKET_SETTING),
        };
        Ok(Self { socket, told: FxHashSet::default() })
    }

    /// Answers for as long as `wait` takes.
    pub fn during<T>(&mut self, rules: &Rules, wait: impl FnOnce() -> T) -> T {
        let Some(Socket { listener, .. }) = &self.socket else { return wait() };
        let is_over = AtomicBool::new(false);
        let serve = || {
            // Also after a panic, so that no client waits for ever.
            let _closing = Closing(listener);
            let mut session = Session::new(rules);
            for stream in listener.incoming().take_while(|_| !is_over.load(Ordering::SeqCst)).flatten() {
                // A client that has gone needs no answer, and one that gets none fails.
                let _ = answer(&mut session, &stream);
            }
            session.told
        };
        let (result, told) = std::thread::scope(|scope| {
            let serving = scope.spawn(serve);
            let result = wait();
            is_over.store(true, Ordering::SeqCst);
            drop(Closing(listener));
            (result, serving.join().unwrap_or_default())
        });
        self.told = told;
        result
    }

    /// Whether the test runner has shown all that fails this run, so that a summary would only repeat it.
    pub fn has_told_all(&self, checks: &[Check], cases: &[Case], evidence: &Evidence) -> bool {
        let Evidence { status, summary, .. } = *evidence;
        let is_untold = |place: &Place| place.situation.test.as_deref().is_none_or(|test| !self.told.contains(test));
        let is_told = |check: &Check| {
            !check.findings(summary, &|_| true).is_empty() && check.findings(summary, &is_untold).is_empty()
        };
        // A runner that has failed a test ends with a status other than 0, and one that crashed has explained nothing.
        let has_failed_in_order = status.code().is_some_and(|code| code != 0);
        let is_explained = |case: &Case| {
            let is_of_tests = checks.iter().any(|check| check.name() == case.name && is_told(check));
            has_failed_in_order && (is_of_tests || case.name == "exit-status")
        };
        self.socket.is_some() && cases.iter().all(|case| case.passed || is_explained(case))
    }
}

fn answer(session: &mut Session, mut stream: &UnixStream) -> Result<()> {
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.set_write_timeout(Some(PATIENCE))?;
    let mut line = Vec::new();
    BufReader::new(stream.take(LONGEST_REQUEST)).read_until(b'\n', &mut line)?;
    let request = serde_json::from_slice(&line).context("the plugin and the command are not of one version");
    let reply = request.and_then(|request| session.answer(request));
    let reply = reply.unwrap_or_else(|error| json!({ "error": format!("{error:#}") }));
    Ok(stream.write_all(format!("{reply}\n").as_bytes())?)
}
