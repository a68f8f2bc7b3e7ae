//! The Perfetto trace.

use crate::script::Script;
use crate::support::Folder;
use crate::traces::{MIB, Trace};
use serde_json::{Value, json};

fn events(trace: impl AsRef<[u8]>) -> Vec<Value> {
    let said = Folder::new().write("t", trace).shell("mofette report t --format perfetto", 0);
    let json: Value = serde_json::from_str(&said.stdout).unwrap();
    json["traceEvents"].as_array().unwrap().clone()
}

#[test]
fn allocations_give_counters_and_slices_and_messages_give_instants() {
    let events = events(Trace::new().allocate(1, 10, "mesh").message("error", "E", 1, "bad").free(1, 10).end());
    let events = events.iter().filter(|event| event["ph"] != "M");
    let brief: Vec<_> = events.map(|it| json!([it["ph"], it["ts"], it["name"], it["args"]["bytes"]])).collect();
    let wanted = json!([
        ["C", 2, "used", 10],
        ["i", 4, "E", null],
        ["b", 2, "mesh", 10],
        ["e", 5, "mesh", 10],
        ["C", 5, "used", 0],
        ["X", 1, "process 1", null],
        ["C", 7, "used", 0]
    ]);
    assert_eq!(json!(brief), wanted);
}

#[test]
fn resources_give_counters_and_slices_with_their_lines() {
    let mut script = Script::new();
    let block = script.block;
    let mesh = script.at("load level.cpp:7").buffer_in(block, 56 * MIB, "mesh", 8 * MIB);
    script.destroy(mesh).end(&[]);
    let events = events(script);
    let counter = |name: &str| -> Vec<_> {
        events.iter().filter(|it| it["name"] == name).map(|it| it["args"]["bytes"].as_u64().unwrap() / MIB).collect()
    };
    assert_eq!(counter("blocks"), [256, 0]);
    assert_eq!(counter("bound"), [0, 8, 0]);
    assert_eq!(counter("unused"), [256, 248, 256, 0]);
    assert_eq!(counter("largest hole"), [256, 192, 256, 0]);
    let slice = events.iter().find(|event| event["name"] == "mesh").unwrap();
    assert_eq!(
        slice["args"],
        json!({"bytes": 8 * MIB, "shape": "STORAGE_BUFFER", "created_at": "load at level.cpp:7"})
    );
}

#[test]
fn scopes_share_a_track_unless_they_overlap_without_nesting() {
    let mut script = Script::new();
    script.test("test_a", |script| {
        let steps = ["+outer", "+inner", "-inner", "+astride", "-outer", "-astride", "+later", "-later"];
        for (sign, name) in steps.map(|step| step.split_at(1)) {
            let event = if sign == "+" { "scope_begin" } else { "scope_end" };
            script.record(event, json!({"kind": "label", "name": name}));
        }
        script.present();
    });
    let events = events(script);
    let track = |name: &str| &events.iter().find(|event| event["ph"] == "X" && event["name"] == name).unwrap()["tid"];
    let title = |name| &events.iter().find(|it| it["ph"] == "M" && it["tid"] == *track(name)).unwrap()["args"]["name"];
    assert_eq!(["test_a", "frame 1", "outer", "astride"].map(title), ["tests", "frames", "labels", "labels"]);
    assert_eq!([track("inner"), track("later")], [track("outer"); 2]);
    assert_ne!(track("astride"), track("outer"));
}
