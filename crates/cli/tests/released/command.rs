//! The command takes the same flags, ends with the same statuses, and gives a program the same environment.

use crate::support::{Folder, described};
use serde_json::json;

fn assert_statuses(statuses_and_arguments: &[(i32, &str)]) {
    let folder = Folder::new();
    folder.write("plain-file", "");
    for (status, arguments) in statuses_and_arguments {
        folder.exits(*status, &format!("mofette {arguments}"));
    }
}

#[test]
fn statuses_of_run() {
    assert_statuses(&[
        (0, "run -- app"),
        (0, "run app"),
        (1, "run -- true"),
        (0, "run --allow unused -- true"),
        (1, "run -- app error"),
        (0, "run --allow errors -- app error"),
        (1, "run -- app leak=4"),
        (1, "run -- app leak-messenger"),
        (1, "run --allow errors -- app leak=4"),
        (0, "run --allow leaks,errors -- app leak=4 error"),
        (0, "run -- app warn"),
        (1, "run --deny warnings -- app warn"),
        (0, "run -- app abandon"),
        (1, "run --deny open-devices -- app abandon"),
        (1, "run -- sh -c 'app & app leak=4; wait'"),
        (7, "run -- app leak=4 exit=7"),
        (137, "run -- app raise=9"),
        (127, "run -- ./no-such-program"),
        (126, "run -- ./plain-file"),
        (2, "run --profile no-such-gpu -- app"),
        (2, "run --faults no-such-fault -- app"),
        (3, "run --faults device-oom -- app fragile:quit"),
        (0, "run --max-memory 2MiB -- app alloc=2,1024,0"),
        (1, "run --max-memory '2 MB' -- app alloc=2,1024,0"),
        (0, "run --max-memory 0=1MiB --max-memory 1=1048576 -- app alloc=1,1024,0 alloc=1,1024,1"),
        (1, "run --max-memory 1=1MiB --max-memory 1GiB -- app alloc=2,1024,1"),
        (2, "run --max-memory 256M -- app"),
    ]);
}

#[test]
fn statuses_of_sweep() {
    assert_statuses(&[
        (0, "sweep -- app fragile:retry"),
        (1, "sweep --persistent -- app fragile:retry"),
        (0, "sweep --jobs 1 -- app fragile:quit"),
        (0, "sweep -j 2 --accept-status 3,4 -- app fragile:quit"),
        (0, "sweep --accept-status 101 -- app fragile:panic"),
        (0, "sweep --silence VUID-vkDestroyDevice-device-00378 -- app fragile:leak"),
        (0, "sweep -p mobile --faults map-failed -- app fragile:quit"),
        (2, "sweep -- app exit=7"),
    ]);
}

#[test]
fn statuses_of_diff() {
    assert_statuses(&[
        (1, "diff baselines/clean.json traces/grown.jsonl"),
        (0, "diff traces/grown.jsonl baselines/clean.json"),
        (0, "diff baselines/clean.json traces/grown.jsonl --tolerance 5%"),
        (1, "diff baselines/clean.json traces/grown.jsonl --tolerance 4%"),
        (0, "diff baselines/clean.json traces/grown.jsonl -t 1% -t 100KiB"),
        (1, "diff baselines/clean.json traces/grown.jsonl --tolerance 99KiB"),
        (1, "diff baselines/clean.json traces/mistakes.jsonl --tolerance 100%"),
        (2, "diff baselines/clean.json no-such-file"),
    ]);
}

#[test]
fn statuses_of_the_other_commands() {
    assert_statuses(&[
        (0, "--version"),
        (0, "--help"),
        (2, "--no-such-flag"),
        (0, "report traces/mistakes.jsonl"),
        (2, "report no-such-file"),
        (2, "report profiles/hand-docs.toml"),
        (2, "profile show no-such-gpu"),
        (2, "profile import profiles/hand-docs.toml"),
        (0, "doctor"),
        (0, "completions bash"),
        (0, "completions zsh"),
        (0, "completions fish"),
        (0, "completions elvish"),
        (0, "completions powershell"),
    ]);
}

#[test]
fn run_passes_settings_to_the_driver() {
    let folder = Folder::new();
    let mobile = described(&folder, "mobile");
    folder.prints(&mobile, "mofette run --profile mobile -- app describe");
    folder.prints(&mobile, "MOFETTE_PROFILE=mobile mofette run -- app describe");
    folder.prints(".D", "MOFETTE_FAULTS=device-oom:at=2 mofette run -- app alloc=2,4,0");
}

#[test]
fn run_steers_libraries_to_the_driver_unless_the_user_has_chosen() {
    let folder = Folder::new();
    for (name, value) in [
        ("WGPU_BACKEND", "vulkan"),
        ("WGPU_ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER", "1"),
        ("WGPU_BACKEND_TYPE", "Vulkan"),
        ("GALLIUM_DRIVER", "zink"),
        ("MESA_LOADER_DRIVER_OVERRIDE", "zink"),
        ("LIBGL_ALWAYS_SOFTWARE", "1"),
        ("GGML_VK_VISIBLE_DEVICES", "0"),
        ("NODEVICE_SELECT", "1"),
    ] {
        folder.prints(value, &format!("env -u NODEVICE_SELECT mofette run -- printenv {name}"));
    }
    folder.prints("mine", "WGPU_BACKEND=mine mofette run -- printenv WGPU_BACKEND");
}

#[test]
fn run_replaces_a_trace_with_that_of_all_processes() {
    let folder = Folder::new();
    folder.write("both.jsonl", "old\n");
    folder.run("mofette run -t both.jsonl -- sh -c 'app; app'");
    folder.gives(&json!({"processes": 2}), "mofette report both.jsonl --json");
}

#[test]
fn a_terminated_run_keeps_its_trace() {
    let folder = Folder::new();
    let terminate = "mofette run --trace term.jsonl -- app alloc=1,4,0 pause >said &
        until grep -qs paused said || ! kill -0 $!; do sleep 0.1; done
        kill -TERM $!
        wait $!";
    folder.exits(143, terminate);
    folder.gives(&json!({"peak_bytes": 4096, "open_devices": 1}), "mofette report term.jsonl --json");
}

#[test]
fn run_suits_its_output_to_where_it_goes() {
    let folder = Folder::new();
    folder.holds("GITHUB_ACTIONS=true mofette run -- app leak=4 2>&1 | grep -q '^::error'");
    assert!(folder.run("CLICOLOR_FORCE=1 mofette run -- app 2>&1").stdout.contains('\x1b'));
    assert!(!folder.run("mofette run -- app 2>&1").stdout.contains('\x1b'));
}
