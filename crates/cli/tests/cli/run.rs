//! `mofette run` on real programs, through the system's loader.

use crate::support::Folder;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

/// The example leaks when the memory for its second asset fails. It then exits with 1, which this hides.
pub const LEAKY: &str = "--faults device-oom:heap=0:at=2 -- sh -c './buggy; true'";

fn line_of(call: &str) -> usize {
    1 + include_str!("../../../../examples/c/upload.c").lines().position(|line| line.contains(call)).unwrap()
}

#[test]
fn vulkaninfo_runs_cleanly_and_sees_no_other_driver() {
    let said = Folder::new()
        .shell("VK_LOADER_DRIVERS_DISABLE='*' VK_DRIVER_FILES=absent mofette run -- vulkaninfo --summary", 0);
    said.has("driverName = Mofette").lacks("GPU1").has("mofette: passed").lacks("\x1b");
}

#[test]
fn the_summary_has_each_heaps_peak() {
    let said = Folder::new().shell("mofette run ./mended", 0);
    said.has("heap 0 (device) 38 MiB 8 GiB 0.5% 6 0");
    assert_eq!(said.stdout, "uploaded 6 assets\n");
}

#[test]
fn leaks_fail_a_run_and_are_named() {
    let folder = Folder::new();
    let said = folder.shell(&format!("mofette run {LEAKY}"), 1);
    said.has("Leaked: 2 objects, 5 MiB").has("failed: 2 leaked objects");
    said.has("5 MiB 1 VkDeviceMemory \"staging\" created in `./buggy` create_buffer at ");
    said.has(&format!("upload.c:{} ", line_of("vkAllocateMemory("))).has("5 MiB 1 VkBuffer \"staging\"");
    said.has("device-oom 2 in vkAllocateMemory (VkDeviceMemory, 5 MiB, heap 0)").lacks("::error");
    folder.shell(&format!("mofette run --allow leaks {LEAKY}"), 0);
    folder.shell(&format!("mofette run --silence VUID-vkDestroyDevice-device-00378 {LEAKY}"), 0);
}

#[test]
fn errors_fail_a_run_and_warnings_only_if_denied() {
    let folder = Folder::new();
    // The program stands in for one with these messages, by writing the trace itself.
    let run = |flags: &str, status| {
        folder.shell(&format!("mofette run {flags} -- sh -c 'cp t $MOFETTE_TRACE/1.jsonl'"), status)
    };
    folder.write("t", crate::traces::Trace::new().message("error", "E", 0, "bad"));
    run("", 1).has("error E, 1 time").has("failed: 1 error");
    run("--allow errors", 0);
    folder.write("t", crate::traces::Trace::new().message("warning", "W", 0, "odd"));
    run("", 0);
    run("--deny warnings,open-devices", 1).has("failed: 1 warning; 1 undestroyed device");
    run("--deny leaks --allow leaks", 2).has("both allowed and denied");
}

#[test]
fn the_programs_status_comes_first() {
    let folder = Folder::new();
    folder.shell("mofette run -- sh -c './mended; exit 7'", 7).has("exited with status 7");
    folder.shell("mofette run -- sh -c 'kill -KILL $$'", 137).has("ended by SIGKILL");
    folder.shell("mofette run -- ./absent", 127).has("cannot start \"./absent\"");
    folder.shell("mofette run -- true", 1).has("never used Mofette");
    folder.shell("mofette run --allow unused -- true", 0);
}

#[test]
fn memory_limits_hold_for_all_heaps_or_one() {
    let folder = Folder::new();
    folder.shell("mofette run --max-memory 0=38MiB --max-memory '0.25 GiB' ./mended", 0);
    folder.shell("mofette run --max-memory 0=37MiB ./mended", 1).has("heap 0 is 38 MiB, 1 MiB over");
    folder.shell("mofette run --max-memory 40MiB ./mended", 1).has("the peak of all heaps");
    folder.shell("mofette run --max-memory 9=1GiB ./mended", 1).has("heap 9, which the GPU lacks");
    folder.shell("mofette run --max-memory lots ./mended", 2).has("lots");
}

#[test]
fn children_share_one_trace_that_repeats_exactly() {
    let folder = Folder::new();
    let said = folder.shell("mofette run --json --trace out/t -- sh -c './mended & ./mended; wait'", 0);
    let outcome = said.lacks("is taken").json("run");
    assert_eq!([&outcome["report"]["processes"], &outcome["report"]["heaps"][0]["peak_bytes"]], [2, 38 << 20]);
    let kept = folder.shell("mofette report out/t --json", 0).json("report");
    for figure in ["at_peak", "peak_event", "blocks_at_peak"] {
        assert_eq!(kept["heaps"][0][figure], outcome["report"]["heaps"][0][figure]);
    }
    let both = folder.read("out/t");
    folder.shell("mofette run --trace out/t ./mended", 0);
    assert_eq!(folder.read("out/t").repeat(2), both);
}

#[test]
fn a_trace_has_stacks_only_on_request_and_then_needs_no_program() {
    let folder = Folder::new();
    folder.shell("cp mended game; mofette run --trace plain ./game; mofette run --trace a --stacks ./game", 0);
    folder.shell("mofette run --trace b --stacks ./game; rm game; cmp a b", 0);
    assert!(!folder.read("plain").contains("stack") && !folder.read("plain").contains("game"));
    let said = folder.shell("mofette report a", 0);
    said.has(&format!("upload.c:{}", line_of("vkCreateBuffer("))).lacks("cannot look up");
}

#[test]
fn a_stripped_program_is_named_by_module_and_offset() {
    Folder::new().shell("strip -o game mended && mofette run ./game", 0).has("created at game+0x");
}

#[test]
fn ci_services_get_junit_and_annotations() {
    let folder = Folder::new();
    let said = folder.shell(&format!("GITHUB_ACTIONS=true mofette run --junit j.xml {LEAKY}"), 1);
    let line = line_of("vkAllocateMemory(");
    said.has(&format!("/upload.c,line={line},title=mofette%3A leaks::VkDeviceMemory \"staging\", 5 MiB%0A"));
    let xml = folder.read("j.xml");
    let xml = roxmltree::Document::parse(&xml).unwrap();
    let cases = xml.descendants().filter(|node| node.has_tag_name("testcase"));
    let verdicts: Vec<_> = cases.map(|case| (case.attribute("name").unwrap(), case.has_children())).collect();
    assert_eq!(verdicts, [("exit-status", false), ("unused", false), ("errors", false), ("leaks", true)]);
}

#[test]
fn clients_are_told_to_accept_the_driver_unless_the_user_says_otherwise() {
    let said = Folder::new().shell("WGPU_BACKEND=gl mofette run --allow unused env", 0);
    said.has("WGPU_BACKEND=gl").has("WGPU_ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER=1");
    said.has("LIBGL_ALWAYS_SOFTWARE=1").has("GGML_VK_VISIBLE_DEVICES=0");
}

#[test]
fn a_profile_file_is_found_from_any_folder_and_bad_settings_stop_the_run() {
    let folder = Folder::new();
    folder.write("my.toml", "extends = 'integrated'\nname = 'Mine'\n");
    folder.shell("mofette run --profile my.toml -- sh -c 'cd / && vulkaninfo --summary'", 0).has("deviceName = Mine");
    folder.shell("mofette run --profile mobil -- touch ran", 2).has("mobile");
    folder.shell("mofette run --faults device-om -- touch ran", 2).has("device-om");
    folder.shell("mofette run --trace my.toml/t -- touch ran", 2).has("cannot create");
    assert!(!folder.path("ran").exists());
}

#[test]
fn it_works_without_a_cache_and_cleans_up() {
    let folder = Folder::new();
    folder.shell(
        "mkdir tmp && env -u HOME XDG_CACHE_HOME=/dev/null TMPDIR=$PWD/tmp mofette run ./mended && rmdir tmp",
        0,
    );
}

#[test]
fn a_request_to_stop_reaches_the_program_and_the_trace_is_kept() {
    let folder = Folder::new();
    let mut command = folder.command("exec mofette run --trace t -- sh -c './mended; exec sleep 600'");
    let mut mofette = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    BufReader::new(mofette.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
    assert!(Command::new("sh").args(["-c", &format!("kill {}", mofette.id())]).status().unwrap().success());
    assert_eq!(mofette.wait().unwrap().code(), Some(143));
    assert!(folder.read("t").contains("device_destroyed"));
}
