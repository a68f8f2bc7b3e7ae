//! Runs the command in a folder of its own.

use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;
use tempfile::TempDir;

const SHARED: &str = env!("CARGO_TARGET_TMPDIR");
const EXAMPLE: &str = "../../examples/c/upload.c";

/// Has the C example as `./buggy` and `./mended`.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        static EXAMPLES: OnceLock<[PathBuf; 2]> = OnceLock::new();
        let folder = Self(TempDir::new().unwrap());
        for example in
            EXAMPLES.get_or_init(|| [compile("buggy", EXAMPLE, "-UMENDED"), compile("mended", EXAMPLE, "-DMENDED")])
        {
            folder.link(example);
        }
        folder
    }

    /// Also has `./unruly`.
    pub fn with_unruly() -> Self {
        static UNRULY: OnceLock<PathBuf> = OnceLock::new();
        let folder = Self::new();
        folder.link(UNRULY.get_or_init(|| compile("unruly", "tests/cli/unruly.c", "-O0")));
        folder
    }

    /// Also has `./unordered` and `./ordered`.
    pub fn with_barriers() -> Self {
        static PROGRAMS: OnceLock<[PathBuf; 2]> = OnceLock::new();
        let source = "tests/cli/barrier.c";
        let build = || [compile("unordered", source, "-UMENDED"), compile("ordered", source, "-DMENDED")];
        let folder = Self::new();
        PROGRAMS.get_or_init(build).iter().for_each(|program| folder.link(program));
        folder
    }

    fn link(&self, program: &Path) {
        std::os::unix::fs::symlink(program, self.0.path().join(program.file_name().unwrap())).unwrap();
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// A shell line, with only `mofette` and the system's tools in its environment.
    pub fn command(&self, line: &str) -> Command {
        let tools = Path::new(env!("CARGO_BIN_EXE_mofette")).parent().unwrap();
        let mut command = Command::new("/usr/bin/env");
        // Tests that a shell starts in the background inherit that SIGINT is ignored.
        command.args(["--default-signal", "/bin/sh", "-c", line]).current_dir(&self.0).stdin(Stdio::null()).env_clear();
        command.env("PATH", format!("{}:{}", tools.display(), env!("PATH")));
        command.env("HOME", self.path("home")).env("XDG_CACHE_HOME", SHARED);
        command
    }

    #[track_caller]
    pub fn shell(&self, line: &str, status: i32) -> Said {
        let output = self.command(line).output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(status), "{line}\n{stdout}{stderr}");
        Said { stdout, stderr }
    }
}

fn compile(name: &str, source: &str, variant: &str) -> PathBuf {
    let path = Path::new(SHARED).join(name);
    let draft = Path::new(SHARED).join(format!("{name}.{}", std::process::id()));
    let source = &format!("{}/{source}", env!("CARGO_MANIFEST_DIR"));
    assert!(Command::new("cc").args([source, variant, "-g", "-lvulkan", "-o"]).arg(&draft).status().unwrap().success());
    fs::rename(draft, &path).unwrap();
    path
}

pub struct Said {
    pub stdout: String,
    pub stderr: String,
}

impl Said {
    /// Looks in both streams, and takes any run of white space as one space.
    #[track_caller]
    pub fn has(&self, part: &str) -> &Self {
        assert!(self.squeezed().contains(part), "{part:?} is not in:\n{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn lacks(&self, part: &str) -> &Self {
        assert!(!self.squeezed().contains(part), "{part:?} is in:\n{}{}", self.stdout, self.stderr);
        self
    }

    fn squeezed(&self) -> String {
        self.stdout.split_whitespace().chain(self.stderr.split_whitespace()).collect::<Vec<_>>().join(" ")
    }

    #[track_caller]
    pub fn json(&self, kind: &str) -> Value {
        let json: Value = serde_json::from_str(&self.stdout).unwrap();
        assert_eq!((&json["format"], &json["version"]), (&format!("mofette-{kind}").into(), &1.into()));
        json
    }
}
