//! Runs the current test again in a process of its own, for settings and for exact heap figures.

use std::ffi::OsStr;
use std::process::{Command, Output, Stdio};

const ROLE: &str = "MOFETTE_TEST_ROLE";

/// The part that this process plays, if a test started it.
pub fn child_role() -> Option<String> {
    std::env::var(ROLE).ok()
}

pub struct Child(pub Command);

impl Child {
    pub fn new(role: &str) -> Self {
        let test = std::thread::current().name().expect("tests run on named threads").to_owned();
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args([&test, "--exact", "--nocapture"]).env(ROLE, role).stdin(Stdio::null());
        Self(command)
    }

    pub fn env(mut self, name: &str, value: impl AsRef<OsStr>) -> Self {
        self.0.env(name, value);
        self
    }

    pub fn output(mut self) -> Output {
        self.0.output().unwrap()
    }

    /// Asserts that the test passed there, and gives its stdout and stderr.
    pub fn run(self) -> (String, String) {
        let output = self.output();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        assert!(output.status.success() && stdout.contains("1 passed"), "{}\n{stdout}\n{stderr}", output.status);
        (stdout, stderr)
    }
}

/// Runs the whole body of a test in its own process, with these settings.
pub fn isolated(settings: &[(&str, &str)], body: impl FnOnce()) {
    match child_role() {
        Some(_) => body(),
        None => drop(settings.iter().fold(Child::new("isolated"), |child, (name, value)| child.env(name, value)).run()),
    }
}
