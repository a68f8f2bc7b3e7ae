//! `--layer`, with the real Khronos layer.

use crate::support::Folder;
use std::process::{Command, Stdio};
use std::sync::LazyLock;

/// A mistake that only the layer reports, as the driver's own check is off.
const HAZARD: &str = "VK_LAYER_VALIDATE_SYNC=1 mofette run --layer";
const HAZARD_ID: &str = "SYNC-HAZARD-WRITE-AFTER-WRITE";

/// The variables with which the loader finds the layer.
static LAYER: LazyLock<String> = LazyLock::new(|| {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/../../scripts/validation-layer");
    let output = Command::new(script).stderr(Stdio::inherit()).output().unwrap();
    assert!(output.status.success());
    let prefix = String::from_utf8(output.stdout).unwrap();
    format!("VK_LAYER_PATH={0}/share/vulkan/explicit_layer.d LD_LIBRARY_PATH={0}/lib", prefix.trim())
});

#[test]
fn a_valid_program_passes() {
    let said = Folder::new().shell(&format!("{} mofette run --layer --deny warnings --json ./mended", *LAYER), 0);
    assert_eq!(said.json("run")["report"]["has_layer"], true);
}

#[test]
fn its_messages_count_and_have_their_test_and_line() {
    let folder = Folder::with_unruly();
    let line = 1 + include_str!("unruly.c").lines().position(|line| line.contains("blame: fill")).unwrap();
    folder.shell("mofette run ./unruly open fill=1 close", 0);
    // A program's own callback silences the layer's log.
    for steps in ["open", "open listen"] {
        let said = folder.shell(&format!("{} MOFETTE_SCOPE=level {HAZARD} ./unruly {steps} fill=1", *LAYER), 1);
        said.has(&format!("error {HAZARD_ID}, 1 time")).has("vkCmdFillBuffer: the Khronos layer says");
        said.has(&format!("unruly.c:{line}")).has("level").has("failed: 1 error");
    }
    folder.shell(&format!("{} {HAZARD} --silence {HAZARD_ID} ./unruly open fill=1 close", *LAYER), 0).lacks("warning");
}

#[test]
fn the_drivers_own_findings_stay_as_they_are() {
    let folder = Folder::with_unruly();
    let said = folder.shell(&format!("{} mofette run --layer ./unruly open leak close", *LAYER), 1);
    said.has("mofette: error: vkDestroyDevice").has("failed: 1 leaked object");
    folder.shell(&format!("{} mofette run --layer --allow leaks ./unruly open leak close", *LAYER), 0);
}

#[test]
fn a_sweep_hears_it_too() {
    let folder = Folder::with_unruly();
    let sweep = "VK_LAYER_VALIDATE_SYNC=1 mofette sweep --layer --each device-oom:heap=0:min-size=12MiB";
    let said = folder.shell(&format!("{} {sweep} -- sh -c './mended || ./unruly open fill=1 close'", *LAYER), 1);
    said.has(HAZARD_ID).has("$ mofette run --layer --faults");
}

#[test]
fn a_layer_that_does_not_load_is_an_error() {
    let folder = Folder::new();
    let manifest = r#"{"file_format_version": "1.1.0", "layer": {"name": "VK_LAYER_KHRONOS_validation",
        "type": "GLOBAL", "library_path": "./absent.so", "api_version": "1.3.0", "implementation_version": "1",
        "description": ""}}"#;
    folder.write("broken.json", manifest);
    for command in ["run", "sweep"] {
        for layers in ["/nonexistent", "$PWD"] {
            let line = format!("VK_LAYER_PATH={layers} mofette {command} --layer touch ran");
            folder.shell(&line, 2).has("VK_LAYER_KHRONOS_validation did not load");
        }
    }
    assert!(!folder.path("ran").exists());
    let line = format!("{} mofette run --layer -- sh -c './mended; env -u VK_INSTANCE_LAYERS ./buggy'", *LAYER);
    folder.shell(&line, 1).has("the Khronos layer did not load in `./buggy`");
}
