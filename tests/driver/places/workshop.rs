//! Builds the programs beside this file, runs them with stacks, and reads their traces.

use crate::support::manifest;
use mofette_symbols::{Place, Resolver, Stacks, fold};
use mofette_trace::{Record, Severity};
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

/// A folder with the programs' sources and `libdevice.so`.
pub struct Workshop(TempDir);

pub struct Run {
    pub stdout: String,
    pub trace: String,
}

fn sources() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/driver/places/programs")
}

/// The end of a frame's text, for the line whose comment is the marker.
pub fn at(source: &str, marker: &str) -> String {
    let text = std::fs::read_to_string(sources().join(source)).unwrap();
    let is_marked = |line: &str| ["//", "#"].iter().any(|sign| line.ends_with(&format!("{sign} {marker}")));
    format!("at {source}:{}", text.lines().position(is_marked).expect(marker) + 1)
}

impl Workshop {
    pub fn new() -> Self {
        let workshop = Self(tempfile::tempdir().unwrap());
        for source in sources().read_dir().unwrap().map(Result::unwrap) {
            std::fs::copy(source.path(), workshop.path().join(source.file_name())).unwrap();
        }
        workshop.shell("cc -shared -fPIC device.c -lvulkan -o libdevice.so");
        workshop
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// `$LIBRARIES` links `libdevice.so` and the loader. Gives the output.
    pub fn shell(&self, script: &str) -> String {
        let output = Command::new("sh")
            .args(["-ec", script])
            .current_dir(self.path())
            .env("LIBRARIES", "-L. -ldevice -lvulkan")
            .env("LD_LIBRARY_PATH", self.path())
            .env_remove("VK_DRIVER_FILES")
            .env("VK_ICD_FILENAMES", manifest())
            .env("VK_LOADER_LAYERS_DISABLE", "~implicit~")
            .output()
            .unwrap();
        assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    pub fn run(&self, program: &str) -> Run {
        let stdout = self.shell(&format!("rm -f trace; MOFETTE_TRACE=trace MOFETTE_STACKS=1 {program}"));
        Run { stdout, trace: std::fs::read_to_string(self.path().join("trace")).unwrap() }
    }

    /// The folded stack of each error, with paths from this folder.
    pub fn errors(&self, run: &Run) -> Vec<Vec<String>> {
        self.errors_with(run, &mut Resolver::with_debug_folders(Vec::new()))
    }

    pub fn errors_with(&self, run: &Run, resolver: &mut Resolver) -> Vec<Vec<String>> {
        let folder = format!("{}/", self.path().canonicalize().unwrap().display());
        let shorten = |place: &Place| place.to_string().replace(&folder, "");
        let mut stacks = Stacks::default();
        let mut errors = Vec::new();
        for record in run.records() {
            stacks.add(&record);
            if let Record::Message(message) = record
                && message.severity == Severity::Error
            {
                errors.push(fold(stacks.places(message.stack.unwrap(), resolver)).iter().map(shorten).collect());
            }
        }
        errors
    }
}

impl Run {
    pub fn records(&self) -> impl Iterator<Item = Record> {
        self.trace.lines().skip(1).map(|line| Record::from_line(line.as_bytes()).expect(line))
    }
}
