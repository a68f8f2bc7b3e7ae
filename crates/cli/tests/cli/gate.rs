//! The gate on resources, objects, errors and leaks.

use crate::script::Script;
use crate::support::Folder;
use crate::traces::{MIB, Trace, resaved};
use serde_json::{Value, json};

const WRITE: &str = "--baseline b.json --update-baseline";
const CHECK: &str = "--baseline b.json --tolerance 5%";

fn with_baseline(script: &Script) -> Folder {
    let folder = Folder::new();
    script.run(&folder, WRITE, 0).has("wrote the baseline b.json");
    folder
}

fn lights(side: u64, line: u32) -> Script {
    let mut script = Script::new();
    let mesh = script.at("load mesh.cpp:5").buffer("mesh", 82 * MIB);
    let atlas = script.at(&format!("Lights::grow lights.cpp:{line}, main main.cpp:9")).image("shadow atlas", side);
    script.destroy(atlas).destroy(mesh).end(&[]);
    script
}

#[test]
fn a_resource_that_grew_inside_its_block_fails_and_is_named() {
    let folder = with_baseline(&lights(1024, 80));
    let blame = "+60 MiB VkImage \"shadow atlas\" 4096×4096 R8G8B8A8_UNORM, created at lights.cpp:88";
    let said = lights(4096, 88).run(&folder, CHECK, 1);
    said.has(blame).has("main at main.cpp:9").has("bound in heap 0 at the peak 86 MiB 146 MiB +60 MiB over the limit");
    let said = folder.shell("GITHUB_ACTIONS=true mofette diff b.json t -t 5%", 1);
    said.has(blame).has("::error file=lights.cpp,line=88,");
    let diff = folder.shell("mofette diff b.json t --json", 1).json("diff");
    assert_eq!([&diff["peak_bytes"]["passed"], &diff["bound_bytes"]["peak"]["passed"]], [true, false]);
    assert_eq!(diff["heaps"][0]["resource_causes"][0]["name"], "shadow atlas");
    folder.shell("mofette diff b.json t -t 60MiB && mofette diff t b.json", 0);
    lights(1200, 88).run(&folder, CHECK, 0).lacks("Since the baseline");
}

#[test]
fn more_that_is_bound_at_exit_fails_under_an_equal_peak() {
    let program = |keeps: bool| {
        let mut script = Script::new();
        let scene = script.buffer("scene", 100 * MIB);
        let texture = script.destroy(scene).test("t.py::sky", |script| script.at("test_sky t.py:12").image("", 2048));
        if !keeps {
            script.destroy(texture);
        }
        script
    };
    let folder = with_baseline(&program(false));
    let said = program(true).run(&folder, CHECK, 1);
    said.has("+16 MiB VkImage 2048×2048 R8G8B8A8_UNORM, created at t.py:12 created in t.py::sky");
    let outcome = program(true).run(&folder, &format!("{CHECK} --json"), 1).json("run");
    assert_eq!([&outcome["tests"][0]["passed"], &outcome["diff"]["passed"]], [false, false]);
}

#[test]
fn a_count_fails_if_it_more_than_doubles_and_grows_by_a_hundred() {
    let program = |count: u64, destroys: bool| {
        let mut script = Script::new();
        let fences: Vec<_> = (0..count).map(|_| script.at("submit queue.cpp:17").fence()).collect();
        fences.into_iter().filter(|_| destroys).for_each(|fence| _ = script.destroy(fence));
        script
    };
    for (old, new, status) in [(0, 99, 0), (0, 100, 1), (3, 102, 0), (3, 103, 1), (200, 400, 0), (200, 401, 1)] {
        let said = program(new, true).run(&with_baseline(&program(old, true)), CHECK, status);
        if status == 1 {
            said.has("VkFence alive at the peak").has("submit at queue.cpp:17");
        }
    }
    program(500, false).run(&with_baseline(&program(500, true)), CHECK, 1).has("VkFence alive at exit 0 500");
}

/// One error and one leak, about buffers of this name from this function.
fn legacy(id: &str, name: &str, function: &str, line: u32) -> Script {
    let mut script = Script::new();
    let buffer = script.at(&format!("make helper.cpp:3, {function} game.cpp:{line}")).buffer(name, MIB);
    script.error(id, buffer).end(&[buffer]);
    script
}

#[test]
fn a_new_error_or_leak_fails_although_an_old_one_has_gone() {
    let folder = with_baseline(&legacy("VUID-a", "tile1", "load", 10));
    legacy("VUID-a", "tile1", "load", 99).run(&folder, CHECK, 0).has("1 error, 1 leaked object").lacks("VUID-a");
    legacy("VUID-a", "tile1", "load", 10).run(&folder, &format!("{CHECK} --deny leaks"), 1);
    legacy("VUID-b", "tile1", "load", 10).run(&folder, CHECK, 1).has("failed: 1 new error").lacks("new leak");
    legacy("VUID-a", "tile2", "load", 10).run(&folder, CHECK, 1).has("1 new error; 1 new leak");
    let said = legacy("VUID-a", "tile1", "spawn", 10).run(&folder, CHECK, 1);
    said.has("New errors and leaks VUID-a, 1 time").has("1 MiB leaked created in").has("spawn at game.cpp:10");
    folder
        .shell("mofette report t -f baseline -o new.json; mofette diff b.json new.json", 1)
        .has("leak VkBuffer \"tile1\"");
}

#[test]
fn a_known_leak_may_not_get_larger() {
    let program = |size| {
        let mut script = Script::new();
        let scene = script.buffer("scene", 100 * MIB);
        let lost = script.destroy(scene).buffer("", size);
        script.end(&[lost]);
        script
    };
    program(8 * MIB).run(&with_baseline(&program(1024)), CHECK, 1).has("1 new leak");
}

#[test]
fn a_trace_without_stacks_is_compared_by_id_and_name() {
    let folder = with_baseline(&legacy("VUID-a", "tile", "load", 10));
    legacy("VUID-a", "tile", "load", 10).run(&folder, "--trace plain", 1);
    folder.shell("mofette diff b.json plain && mofette diff plain b.json", 0).has("by id and name only");
    legacy("VUID-a", "font", "load", 10).run(&folder, "--trace plain", 1);
    folder.shell("mofette diff b.json plain", 1).has("1 new leak");
}

#[test]
fn moving_lines_leaves_a_baseline_as_it_is() {
    let text = |line| with_baseline(&legacy("VUID-a", "forêt", "load", line)).read("b.json");
    let written = text(10);
    assert_eq!(written, text(200));
    let leak = r#"    { "id": "leak", "type": "VkBuffer", "name": "forêt", "stack": ["make", "load"], "count": 1, "#;
    assert!(written.lines().any(|line| line.starts_with(leak)), "{written}");

    let folder = Folder::new();
    for bytes in resaved(&written).into_iter().chain([written.replace('ê', "e\u{302}").into()]) {
        legacy("VUID-a", "forêt", "load", 10).run(folder.write("b.json", bytes), CHECK, 0);
    }
}

#[test]
fn many_numbered_names_take_one_line_and_still_gate_their_count() {
    let program = |tiles: std::ops::Range<u64>| {
        let mut script = Script::new();
        let lost: Vec<_> = tiles.map(|tile| script.at("load map.cpp:4").buffer(&format!("tile {tile}"), 64)).collect();
        let other = script.at("other map.cpp:9").fence();
        script.end(&[&lost[..], &[other]].concat());
        script
    };
    let folder = with_baseline(&program(0..2000));
    let baseline: Value = serde_json::from_str(&folder.read("b.json")).unwrap();
    assert_eq!(json!([baseline["known"][0]["name"], baseline["known"][0]["count"]]), json!(["tile *", 2000]));
    assert!(folder.read("b.json").lines().count() < 60);
    program(7..2007).run(&folder, CHECK, 0);
    program(0..2001).run(&folder, CHECK, 1).has("1 new leak");
}

#[test]
fn a_released_baseline_gates_what_it_did() {
    let released = json!({ "format": "mofette-baseline", "version": 1, "peak_bytes": 256 * MIB, "leaked_objects": 1,
        "errors": 1, "heaps": [{ "gpu": "Test", "gpu_index": 0, "index": 0, "peak_bytes": 256 * MIB }] });
    let folder = Folder::new();
    folder.write("b.json", released.to_string());
    lights(4096, 88).run(&folder, CHECK, 0).has("bound bytes and objects are not compared");
    legacy("VUID-b", "any", "load", 1).run(&folder, CHECK, 0).has("only counts its errors and leaks");
    let mut script = Script::new();
    script.allocate(100 * MIB);
    script.run(&folder, CHECK, 1).has("peak of heap 0");

    let old = |name| Trace::new().allocate(1, MIB, name).leak(1, name);
    folder.write("old", old("a")).write("new", old("b")).shell("mofette diff old new", 1).has("1 new leak");
}

#[test]
fn a_baseline_is_needed_before_the_run_and_written_only_after_a_whole_one() {
    let folder = Folder::new();
    folder.shell("mofette run --baseline b.json -- touch ran", 2).has("add --update-baseline");
    folder.shell("mofette run --update-baseline -- touch ran", 2).has("--baseline");
    folder.write("b.json", "{").shell("mofette run --baseline b.json -- touch ran", 2).has("line 1");
    assert!(!folder.path("ran").exists());
    folder.shell(&format!("mofette run {WRITE} -- sh -c './mended; exit 3'"), 3).has("is not written");
    assert_eq!(folder.read("b.json"), "{");
    folder.shell(&format!("mofette run {WRITE} ./mended && mofette run {CHECK} ./mended"), 0);
}
