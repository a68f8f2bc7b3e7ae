//! The figures of a report, in each of its forms.

use crate::support::Folder;
use crate::traces::{HOSTILE_NAME, MIB, Trace};
use serde_json::{Value, json};

fn report(trace: Trace) -> Value {
    Folder::new().write("t", trace).shell("mofette report t --json", 0).json("report")
}

#[test]
fn the_peak_and_what_was_alive_then_match_a_plain_model() {
    for seed in 0..8 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut trace = Trace::new();
        let mut alive = Vec::new();
        let mut at_peak = Vec::new();
        let total = |list: &[(u64, u64)]| list.iter().map(|(_, size)| size).sum::<u64>();
        for id in 1..400 {
            if alive.is_empty() || random.bool() {
                alive.push((id, random.u64(1..1000)));
                trace = trace.allocate(id, alive[alive.len() - 1].1, &format!("n{}", id % 3));
            } else {
                let (id, size) = alive.swap_remove(random.usize(..alive.len()));
                trace = trace.free(id, size);
            }
            if total(&alive) > total(&at_peak) {
                at_peak = alive.clone();
            }
        }
        let report = report(trace);
        assert_eq!(report["peak_bytes"], total(&at_peak));
        for (found, wanted) in [(&report["heaps"][0]["at_peak"], &at_peak), (&report["held_at_exit"], &alive)] {
            for group in 0..3 {
                let members: Vec<_> = wanted.iter().copied().filter(|(id, _)| id % 3 == group).collect();
                let row = found.as_array().unwrap().iter().find(|row| row["name"] == format!("n{group}"));
                let figures = row.map_or([0; 2], |row| ["count", "bytes"].map(|field| row[field].as_u64().unwrap()));
                assert_eq!(figures, [members.len() as u64, total(&members)], "seed {seed}");
            }
        }
    }
}

#[test]
fn devices_share_a_gpus_heaps_and_shared_memory_counts_once() {
    let shared = 1 << 63 | 5;
    let trace = Trace::new()
        .device(2, 0)
        .device(3, 1)
        .memory("allocate", 1, shared, 0, 100)
        .memory("import", 2, shared, 0, 100);
    let trace = trace.memory("free", 1, shared, 0, 100).memory("allocate", 1, 1, 0, 10).memory("allocate", 2, 1, 0, 20);
    let report = report(trace.memory("allocate", 3, 1, 0, 7).memory("allocation_failed", 3, 0, 0, 9));
    let heaps = &report["heaps"];
    assert_eq!(heaps[0]["at_peak"], json!([{ "type": "VkDeviceMemory", "name": null, "count": 3, "bytes": 130 }]));
    assert_eq!([&heaps[0]["peak_bytes"], &heaps[2]["peak_bytes"], &report["peak_bytes"]], [130, 7, 137]);
    assert_eq!([&heaps[2]["gpu_index"], &heaps[2]["failed_allocations"]], [1, 1]);
}

#[test]
fn leaks_and_messages_are_grouped() {
    let trace = Trace::new().allocate(1, MIB, "tile").allocate(2, MIB, "tile").message("warning", "W", 0, "odd");
    let trace = trace.message("error", "E", 0, "bad").message("error", "E", 0, "worse").leak(1, "tile").leak(2, "tile");
    let said = Folder::new().write("t", trace.free(1, MIB).free(2, MIB).end()).shell("mofette report t", 0);
    said.has("Leaked: 2 objects, 2 MiB memory count object 2 MiB 2 VkDeviceMemory \"tile\"");
    said.has("error E, 2 times vkCall: bad warning W, 1 time").lacks("Never destroyed").lacks("\x1b");
}

#[test]
fn names_stay_text_in_a_terminal_and_in_json() {
    let name = HOSTILE_NAME;
    let folder = Folder::new();
    let trace = Trace::new().allocate(1, MIB, name).message("error", name, 1, name).leak(1, name);
    folder.write("t", trace.0.replace("\"Test\"", &json!(name).to_string()));

    let table = folder.shell("CLICOLOR_FORCE=1 mofette report t", 0);
    table.has(r"\u{1b}[2J\n::error::\u{202e}").lacks("\x1b[2J").lacks("\u{202e}").has("\x1b[1m");
    assert_eq!(folder.shell("mofette report t --json", 0).json("report")["leaks"][0]["name"], name);
}

#[test]
fn an_output_never_replaces_the_trace_or_good_work() {
    let folder = Folder::new();
    folder.write("t", Trace::new()).write("bad", "?").write("old.html", "old");
    folder.shell("mofette report t --output ./t", 2).has("would overwrite t");
    folder.shell("mofette report bad --output old.html", 2);
    assert_eq!((folder.read("t"), folder.read("old.html")), (Trace::new().0, "old".into()));
}
