//! `mofette diff`, and baselines.

use crate::support::Folder;
use crate::traces::{MIB, Trace, resaved};
use serde_json::json;

/// As users have committed it. It has to stay readable for good.
const BASELINE: &str = r#"{
  "format": "mofette-baseline", "version": 1, "peak_bytes": 104857600, "leaked_objects": 0, "errors": 0,
  "heaps": [
    { "gpu": "Test", "gpu_index": 0, "index": 0, "peak_bytes": 104857600,
      "at_peak": [{ "type": "VkDeviceMemory", "name": "forêt", "count": 1, "bytes": 104857600 }] },
    { "gpu": "Test", "gpu_index": 0, "index": 1, "peak_bytes": 0, "at_peak": [] }
  ]
}
"#;

fn old() -> Trace {
    Trace::new().allocate(1, 100 * MIB, "forêt")
}

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("old", old()).write("new", old().allocate(2, 4 * MIB, "fog")).write("baseline", BASELINE);
    folder
}

#[test]
fn growth_past_the_tolerance_fails_and_is_explained() {
    let folder = folder();
    for earlier in ["old", "baseline"] {
        let said = folder.shell(&format!("mofette diff {earlier} new"), 1);
        said.has("peak of heap 0 100 MiB 104 MiB +4 MiB over the limit").has("+4 MiB 0 B 4 MiB VkDeviceMemory \"fog\"");
    }
    for (tolerance, status) in
        [("4%", 0), ("3.9%", 1), ("4MiB", 0), ("4194303B", 1), ("1% -t 5MiB", 0), ("5", 2), ("nan%", 2)]
    {
        folder.shell(&format!("mofette diff baseline new -t {tolerance}"), status);
    }
    folder.shell("mofette diff new old", 0).has("-4 MiB");
    let json = folder.shell("mofette diff old new --json -t 1MiB", 1).json("diff");
    assert_eq!(
        json["heaps"][0]["peak_bytes"],
        json!({ "old": 100 * MIB, "new": 104 * MIB, "limit": 101 * MIB, "passed": false })
    );
}

#[test]
fn a_new_leak_or_error_fails_whatever_the_tolerance() {
    for (trace, figure) in
        [(old().leak(1, "forêt"), "leaked objects"), (old().message("error", "E", 1, "bad"), "errors")]
    {
        folder()
            .write("new", trace)
            .shell("mofette diff baseline new -t 900%", 1)
            .has(&format!("past the limit: {figure}"));
    }
}

#[test]
fn a_baseline_is_written_as_committed_ones_are_and_survives_editors() {
    let folder = folder();
    let written = folder.shell("mofette report old --format baseline", 0).json("baseline");
    assert_eq!(written, serde_json::from_str::<serde_json::Value>(BASELINE).unwrap());
    for bytes in resaved(BASELINE).into_iter().chain([written.to_string().into()]) {
        folder.write("baseline", bytes).shell("mofette diff baseline old", 0).lacks("forêt");
    }
}

#[test]
fn names_that_a_baseline_left_out_are_not_called_new() {
    let folder = Folder::new();
    folder.write("t", (1..80).fold(Trace::new(), |trace, id| trace.allocate(id, id, &format!("n{id}"))));
    folder.shell("mofette report t --format baseline --output b && mofette diff b t", 0).lacks("Changes");
}

#[test]
fn runs_that_cannot_be_compared_are_refused() {
    let folder = folder();
    for (text, cause) in [
        (old().0.replace("Test", "Other"), "different GPUs"),
        (crate::traces::HEADER.into(), "has no device"),
        (BASELINE.replace("\"version\": 1", "\"version\": 2"), "of version 2"),
        (BASELINE.replace("\"errors\": 0,", ""), "missing field `errors`"),
        (format!("<<<<<<< HEAD\n{BASELINE}"), "neither a trace nor a valid baseline"),
    ] {
        folder.write("new", text).shell("mofette diff old new", 2).has(cause);
    }
}
