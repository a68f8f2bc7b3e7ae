//! Stored traces and baselines open whole, and the same calls still write the same records.

use crate::model::{ANY, assert_fits};
use crate::support::Folder;
use serde_json::{Value, json};

const CLEAN: &str = "app alloc=2,1024,0:terrain alloc=1,256,1:staging free alloc=1,512,4:window";
const MISTAKES: &str = "app alloc=2,64,1:Café map error=2:particles warn leak=64:font leak-messenger";

#[test]
fn stored_traces_give_the_same_reports() {
    let folder = Folder::new();
    for name in ["clean", "grown", "killed", "mistakes", "processes", "shared", "vkcube"] {
        let model = folder.read_json(&format!("expected/{name}.json"));
        folder.gives(&model, &format!("mofette report traces/{name}.jsonl --json"));
    }
}

#[test]
fn traces_open_after_other_tools_have_handled_them() {
    let folder = Folder::new();
    let report = |model: &Value, source: &str| folder.gives(model, &format!("{source} | mofette report - --json"));
    let clean = folder.read_json("expected/clean.json");
    report(&clean, r"sed 's/$/\r/' traces/clean.jsonl | iconv -t UTF-16");
    report(&clean, r"{ printf '\xef\xbb\xbf'; sed G traces/clean.jsonl; }");
    report(&json!({"peak_bytes": 196608, "trace_warnings": [ANY]}), "head -c -9 traces/killed.jsonl");
    report(
        &json!({"peak_bytes": 2359296, "trace_warnings": [ANY]}),
        r#"sed '2a {"event":"no-such-record"}' traces/clean.jsonl"#,
    );
    let both = json!({"processes": 2, "peak_bytes": 2461696});
    report(&both, "cat traces/clean.jsonl traces/grown.jsonl");
    folder.gives(&both, "mofette report traces/clean.jsonl traces/grown.jsonl --json");
}

#[test]
fn stored_baselines_match_their_traces() {
    let folder = Folder::new();
    for name in ["clean", "mistakes", "processes"] {
        let baseline = format!("baselines/{name}.json");
        let trace = format!("traces/{name}.jsonl");
        folder.gives(&folder.read_json(&baseline), &format!("mofette report {trace} --format baseline"));
        folder.holds(&format!("mofette diff {baseline} {trace}"));
        folder.holds(&format!("mofette diff {trace} {baseline}"));
    }
    folder.holds("iconv -t UTF-16 baselines/clean.json >utf16.json && mofette diff utf16.json traces/clean.jsonl");
}

#[test]
fn stored_files_differ_in_the_same_ways() {
    let folder = Folder::new();
    for (name, newer) in [("grown", "traces/grown.jsonl"), ("mistakes", "baselines/mistakes.json")] {
        let model = folder.read_json(&format!("expected/diff-{name}.json"));
        folder.gives(&model, &format!("mofette diff baselines/clean.json {newer} --json"));
    }
}

#[test]
fn a_clean_program_writes_the_stored_records() {
    let folder = Folder::new();
    folder.run(&format!("MOFETTE_TRACE=direct.jsonl {CLEAN}"));
    assert_fits(&promised_records(&folder, "direct.jsonl"), &promised_records(&folder, "traces/clean.jsonl"));

    folder.holds(&format!("mofette run --trace run.jsonl -- {CLEAN}"));
    folder.holds("mofette diff baselines/clean.json run.jsonl");
    assert_eq!(folder.read("run.jsonl"), folder.read("direct.jsonl"));
}

#[test]
fn a_program_with_mistakes_writes_the_stored_records() {
    let folder = Folder::new();
    folder.run(&format!("MOFETTE_TRACE=new.jsonl MOFETTE_FAULTS=device-oom:at=2,map-failed:dry-run {MISTAKES}"));
    assert_fits(&promised_records(&folder, "new.jsonl"), &promised_records(&folder, "traces/mistakes.jsonl"));
}

/// Leaves out notes, and the driver's own allocations for command buffers.
fn promised_records(folder: &Folder, trace: &str) -> Value {
    let text = folder.read(trace);
    let mut records: Vec<Value> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    records.retain(|record| record["severity"] != "info" && record["object"]["type"] != "VkCommandBuffer");
    records.iter_mut().for_each(blank_what_may_change);
    records.into()
}

/// Sentences, handles and the ids of allocations only have to be there.
fn blank_what_may_change(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(blank_what_may_change),
        Value::Object(fields) => {
            for (key, value) in fields {
                let is_allocation_id = key == "id" && value.as_str().is_some_and(|id| id.starts_with("0x"));
                if key == "text" || key == "handle" || is_allocation_id {
                    *value = ANY.into();
                }
                blank_what_may_change(value);
            }
        }
        _ => {}
    }
}
