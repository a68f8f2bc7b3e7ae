//! What the commands write keeps the fields and marks that other programs read.

use crate::model::{ANY, assert_fits};
use crate::support::Folder;
use serde_json::{Value, json};

#[test]
fn run_writes_its_checks() {
    let mut run = Folder::new().json("mofette run --json -- app leak=4");
    let released = ["exit-status", "unused", "errors", "leaks"];
    run["checks"].as_array_mut().unwrap().retain(|check| released.iter().any(|name| check["name"] == *name));
    let model = json!({
        "format": "mofette-run",
        "version": 1,
        "passed": false,
        "program_status": 0,
        "report": {"peak_bytes": 4096},
        "checks": [
            {"name": "exit-status", "passed": true},
            {"name": "unused", "passed": true},
            {"name": "errors", "passed": true},
            {"name": "leaks", "passed": false, "failure": ANY, "details": ANY},
        ],
    });
    assert_fits(&run, &model);
}

#[test]
fn sweep_tells_how_a_failure_was_mishandled() {
    let folder = Folder::new();
    for (arguments, kind, status) in [
        ("-- app fragile:crash", "crashed", Some(139)),
        ("-- app fragile:panic", "crashed", Some(101)),
        ("-- app fragile:leak", "leaked", Some(0)),
        ("-- app fragile:misuse", "misused", Some(0)),
        ("--accept-status 4 -- app fragile:quit", "bad_status", Some(3)),
        ("--timeout 5 -- app fragile:hang", "hung", None),
    ] {
        let point = json!({
            "fault": "device-oom:at=1",
            "status": status,
            "struck": {
                "kind": "device-oom",
                "number": 1,
                "call": "vkAllocateMemory",
                "object_type": "VkDeviceMemory",
                "heap": 0,
                "size": 4096,
            },
            "last_output": ANY,
            "reproduce": ANY,
            "problems": [{"kind": kind, "text": ANY}],
        });
        let model =
            json!({"format": "mofette-sweep", "version": 1, "passed": false, "total_points": 1, "points": [point]});
        folder.gives(&model, &format!("mofette sweep --json {arguments}"));
    }
}

#[test]
fn sweep_picks_the_same_points() {
    let folder = Folder::new();
    folder.gives(
        &json!({"total_points": 5, "points": [{"fault": "device-oom:at=2"}, {"fault": "device-oom:at=4"}]}),
        "mofette sweep --json --shard 2/2 -- app alloc=5,4,0",
    );
    folder.gives(
        &json!({"passed": true, "total_points": 3}),
        "mofette sweep --json --each map-failed,device-oom:heap=1 -- app alloc=1,4,0 alloc=1,4,3 alloc=1,4,4 map=2",
    );
}

#[test]
fn junit_files_name_what_failed() {
    let folder = Folder::new();
    folder.run("mofette run --junit run.xml -- app leak=4");
    folder.holds(r#"grep -q '<testcase [^>]*name="leaks"[^>]*><failure' run.xml"#);
    folder.run("mofette sweep --junit sweep.xml -- app fragile:leak");
    folder.holds(r#"grep -q '<testcase [^>]*name="device-oom:at=1"[^>]*><failure' sweep.xml"#);
}

#[test]
fn report_writes_pages_and_tables() {
    let folder = Folder::new();
    folder.holds("mofette report traces/clean.jsonl --output report.html");
    let page = folder.read("report.html");
    assert!(page.contains("terrain"));
    assert!(page.to_lowercase().contains("<html"));
    assert!(!page.to_lowercase().contains("<script"));
    folder.holds("mofette report traces/clean.jsonl -f html | grep -qi '<html'");

    folder.holds("mofette report traces/grown.jsonl --format table | grep -q trees");
    folder.holds("mofette report traces/vkcube.jsonl | grep -q VkPipeline");
    folder.exits(1, "mofette report traces/vkcube.jsonl --top 1 | grep -q VkPipeline");
}

#[test]
fn report_writes_json_and_perfetto() {
    let folder = Folder::new();
    let clean = folder.read_json("expected/clean.json");
    folder.gives(&clean, "mofette report traces/clean.jsonl -o report.json && cat report.json");
    folder.gives(&clean, "mofette report traces/clean.jsonl --format json");

    let perfetto = folder.json("mofette report traces/clean.jsonl --format perfetto");
    let events = perfetto["traceEvents"].as_array().unwrap();
    let of_phase = |phase: &'static str| events.iter().filter(move |event| event["ph"] == phase);
    let bytes = |counter: &Value| counter["args"]["bytes"].as_u64();
    assert_eq!(of_phase("C").filter_map(bytes).max(), Some(2097152));
    assert_eq!(of_phase("b").count(), 4);
}

#[test]
fn doctor_writes_its_findings() {
    let doctor = Folder::new().json("mofette doctor --json");
    let model = json!({"format": "mofette-doctor", "version": 1, "passed": true, "run_works": true, "visible": ANY});
    assert_fits(&doctor, &model);
    assert_fits(&doctor["findings"][0], &json!({"text": ANY, "level": ANY}));
}

#[test]
fn install_uses_the_same_paths() {
    let folder = Folder::new();
    folder.gives(
        &json!({"format": "mofette-install", "version": 1, "library": ANY, "manifest": ANY, "registration": ANY}),
        "mofette install --prefix p --register --json",
    );
    folder.holds("test -f p/lib/mofette/libmofette_icd.so");
    folder.holds("test -f p/share/vulkan/icd.d/mofette_icd.json");
    folder.holds("VK_ICD_FILENAMES=p/share/mofette/icd.json app");
    folder.gives(
        &json!({"format": "mofette-uninstall", "version": 1, "removed": [ANY, ANY, ANY]}),
        "mofette install --prefix p --uninstall --json",
    );
}
