//! Runs lines of `bash` as a user of the release would: in a folder that has the stored files, with `mofette` and
//! `app` on the path, and with the loader pointed at this build's driver. Nothing else is in the environment.

use crate::model::assert_fits;
use serde_json::Value;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;
use tempfile::TempDir;

pub const LEAK: &str = "VUID-vkDestroyDevice-device-00378";
pub const FILL: &str = "VUID-vkCmdFillBuffer-size-00027";

const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/stored");
const MOFETTE: &str = env!("CARGO_BIN_EXE_mofette");

/// A prefix with `app` and the installed driver, which all tests share.
static PREFIX: LazyLock<PathBuf> = LazyLock::new(|| {
    let prefix = Path::new(env!("CARGO_TARGET_TMPDIR")).join("released");
    let install = Command::new(MOFETTE).args(["install", "--prefix"]).arg(&prefix).output().unwrap();
    assert!(install.status.success(), "{}", String::from_utf8_lossy(&install.stderr));

    // Another test process may be running the program, so it is replaced whole.
    fs::create_dir_all(prefix.join("bin")).unwrap();
    let draft = prefix.join(format!("app.{}", std::process::id()));
    let compiler = Command::new("cc").arg(format!("{STORED}/app.c")).args(["-lvulkan", "-o"]).arg(&draft).status();
    assert!(compiler.unwrap().success(), "cannot compile app.c");
    fs::rename(draft, prefix.join("bin/app")).unwrap();
    prefix
});

pub struct Folder(TempDir);

/// How a line ended. Its output has no trailing line ends.
pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    pub fn new() -> Self {
        let folder = TempDir::new().unwrap();
        for name in ["baselines", "expected", "imports", "profiles", "traces"] {
            symlink(Path::new(STORED).join(name), folder.path().join(name)).unwrap();
        }
        Self(folder)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    #[track_caller]
    pub fn read_json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    pub fn run(&self, line: &str) -> Outcome {
        // The test's log, for when it fails.
        println!("$ {line}");
        let tools = Path::new(MOFETTE).parent().unwrap();
        let output = Command::new("timeout")
            .args(["-k", "5", "120", "bash", "-c", &format!("ulimit -c 0; {line}")])
            .current_dir(&self.0)
            .stdin(Stdio::null())
            .env_clear()
            .env("PATH", format!("{}:{}/bin:{}", tools.display(), PREFIX.display(), env!("PATH")))
            .env("HOME", self.0.path().join("home"))
            .env("XDG_CACHE_HOME", PREFIX.join("cache"))
            .env("VK_ICD_FILENAMES", PREFIX.join("share/mofette/icd.json"))
            .env("NODEVICE_SELECT", "1")
            .output()
            .unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim_end_matches('\n').to_owned();
        Outcome { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    #[track_caller]
    pub fn exits(&self, status: i32, line: &str) {
        let outcome = self.run(line);
        assert_eq!(outcome.status, Some(status), "{line}\n{}\n{}", outcome.stdout, outcome.stderr);
    }

    #[track_caller]
    pub fn holds(&self, line: &str) {
        self.exits(0, line);
    }

    #[track_caller]
    pub fn prints(&self, text: &str, line: &str) {
        let outcome = self.run(line);
        assert_eq!(outcome.stdout, text, "{line}\n{}", outcome.stderr);
    }

    /// What the line prints, whatever its status.
    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        let outcome = self.run(line);
        match serde_json::from_str(&outcome.stdout) {
            Ok(json) => json,
            Err(error) => panic!("{line}\n{error}\n{}\n{}", outcome.stdout, outcome.stderr),
        }
    }

    #[track_caller]
    pub fn gives(&self, model: &Value, line: &str) {
        assert_fits(&self.json(line), model);
    }
}

/// The line that `app describe` printed for the first GPU of a profile.
pub fn described(folder: &Folder, profile: &str) -> String {
    let start = format!("{profile}\t0\t");
    folder.read("expected/gpus.tsv").lines().find_map(|line| line.strip_prefix(&start)).unwrap().to_owned()
}
