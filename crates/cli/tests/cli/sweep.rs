//! `mofette sweep` on the C example and its mended twin.

use crate::support::Folder;
use serde_json::Value;

/// One point only: the memory of the first asset.
const ONE_POINT: &str = "mofette sweep --each device-oom:heap=0:min-size=12MiB";

fn points(json: &Value) -> &Vec<Value> {
    json["points"].as_array().unwrap()
}

#[test]
fn the_planted_leak_is_found_and_its_command_reproduces_it() {
    let folder = Folder::new();
    let json = folder.shell("mofette sweep --json -- ./buggy 'an argument'", 1).json("sweep");
    let failed: Vec<_> = points(&json).iter().filter(|point| !point["problems"][0].is_null()).collect();
    assert_eq!(failed.len(), 6, "one for each asset");
    assert!(failed.iter().all(|point| point["problems"][0]["kind"] == "leaked" && point["struck"]["heap"] == 0));
    assert!(points(&json).iter().all(|point| point["status"] == 1), "every fault struck");
    let reproduce = failed[1]["reproduce"].as_str().unwrap();
    assert!(reproduce.ends_with(" -- ./buggy 'an argument'"), "{reproduce}");
    folder.shell(reproduce, 1).has("5 MiB 1 VkDeviceMemory \"staging\"");
}

#[test]
fn the_planted_crash_is_found() {
    let folder = Folder::new();
    let said = folder.shell("mofette sweep --each map-failed --junit j.xml ./buggy", 1);
    said.has("crashed: it was ended by SIGSEGV after map-failed 1 in vkMapMemory").has("6 points, 1 problem");
    said.has("$ mofette run --faults map-failed:at=1 -- ./buggy");
    said.has("tried 6 points: 0 handled, 6 crashed");
    assert!(folder.read("j.xml").contains(r#"tests="6" failures="6""#));
    folder.shell("mofette sweep --each map-failed --shard 1/6 -- sh -c './buggy; exit $?'", 1).has("after SIGSEGV");
}

#[test]
fn the_mended_twin_passes() {
    let folder = Folder::new();
    folder
        .shell("mofette sweep --each device-oom,host-oom,map-failed,device-lost ./mended", 0)
        .has("passed")
        .lacks("warning");
    folder.shell("mofette sweep --persistent --profile mobile --json ./mended", 0).has("device-oom:from=2");
}

#[test]
fn shards_cover_every_point_once() {
    let folder = Folder::new();
    let faults = |part| {
        let json =
            folder.shell(&format!("mofette sweep --each map-failed --shard {part}/4 --json ./mended"), 0).json("sweep");
        points(&json).iter().map(|point| point["struck"]["number"].as_u64().unwrap()).collect::<Vec<_>>()
    };
    assert_eq!([1, 2, 3, 4].map(faults), [vec![1, 5], vec![2, 6], vec![3], vec![4]]);
}

#[test]
fn a_hang_is_ended_with_all_that_it_started() {
    let folder = Folder::new();
    let line = format!("{ONE_POINT} --timeout 4 -- sh -c './mended || flock lock sleep 600; true'");
    folder.shell(&line, 1).has("hung: still running").has("| cannot load the scene");
    folder.shell("flock --timeout 60 lock true", 0);
}

#[test]
fn exit_statuses_are_judged() {
    let folder = Folder::new();
    folder.shell(&format!("{ONE_POINT} -- sh -c './mended || exit 101'"), 1).has("Rust panic");
    folder.shell(&format!("{ONE_POINT} --accept-status 101 -- sh -c './mended || exit 101'"), 0);
    folder.shell(&format!("{ONE_POINT} --accept-status 0 ./mended"), 1).has("exited with status 1");
}

#[test]
fn only_errors_that_the_fault_caused_count() {
    let folder = Folder::new();
    let always = crate::traces::Trace::new().message("error", "OLD", 0, "always").leak(1, "always");
    folder.write("always", &always).write("more", always.message("error", "NEW", 0, "in the error path"));
    let script = |file| format!("-- sh -c 'f=always; ./mended || f={file}; cp $f $MOFETTE_TRACE/2.jsonl'");
    folder.shell(&format!("{ONE_POINT} {}", script("always")), 0).has("errors or leaks with no fault");
    let said = folder.shell(&format!("{ONE_POINT} {}", script("more")), 1);
    said.has("misused the API: vkCall: in the error path").has("[NEW]").lacks("OLD").lacks("leaked");
}

#[test]
fn a_sweep_that_would_prove_nothing_is_refused() {
    let folder = Folder::new();
    for (arguments, cause) in [
        ("true", "never used Mofette"),
        (
            "-- sh -c './mended; echo why; exit 3'",
            "with no fault, the program exited with status 3 | uploaded 6 assets | why",
        ),
        ("--timeout 0.1 sleep 600", "did not end within"),
        ("--each device-oom:min-size=1GiB ./mended", "no point"),
        ("--each device-oom:at=3 ./mended", "leave out `at`"),
        ("--logs buggy/logs ./mended", "cannot create the folder buggy/logs"),
        ("--suppressions missing.toml ./mended", "missing.toml"),
        ("--shard 3/2 ./mended", "I from 1 to N"),
    ] {
        folder.shell(&format!("mofette sweep {arguments}"), 2).has(cause);
    }
}
