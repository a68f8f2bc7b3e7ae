//! Scopes, and how each output names the process, the test and the line.

use crate::script::Script;
use crate::support::Folder;
use crate::traces::{HOSTILE_NAME, MIB};
use serde_json::{Value, json};

/// The second of three tests has an error, and the third leaks.
fn suite() -> Script {
    let mut script = Script::new();
    let mesh = script.test("t.py::good", |script| script.buffer("mesh", MIB));
    script.test("t.py::wrong", |script| {
        let image = script.image("target", 1024);
        script.at("fill /usr/include/helper.h:3, draw src/draw.cpp:41");
        script.scope("label", "shadows", |script| _ = script.error("VUID-x", image));
        script.destroy(image).destroy(mesh);
    });
    let lost = script.test("t.py::leaky", |script| script.at("load src/load.cpp:7").buffer("font", 2 * MIB));
    script.end(&[lost]);
    script
}

fn scope<'a>(report: &'a Value, name: &str) -> &'a Value {
    report["scopes"].as_array().unwrap().iter().find(|scope| scope["name"] == name).unwrap()
}

#[test]
fn each_scope_has_its_peak_its_messages_and_what_it_left_alive() {
    let report = suite().report();
    let figures = |name| {
        let scope = scope(&report, name);
        json!([scope["kind"], scope["peak_bound_bytes"], scope["messages"], scope["left_alive"]["bytes"]])
    };
    assert_eq!(figures("t.py::good"), json!(["test", MIB, {}, MIB]));
    assert_eq!(figures("t.py::wrong"), json!(["test", 5 * MIB, { "VUID-x": 1 }, 0]));
    assert_eq!(figures("shadows"), json!(["label", 5 * MIB, { "VUID-x": 1 }, 0]));
    assert_eq!(figures("./game 'level 1'"), json!(["process", 5 * MIB, { "VUID-x": 1 }, 2 * MIB]));
    assert_eq!(scope(&report, "t.py::leaky")["left_alive"]["objects"][0]["name"], "font");
    assert_eq!(report["scopes"].as_array().unwrap().len(), 5);
}

#[test]
fn late_frames_share_scopes() {
    let mut script = Script::new();
    for frame in 1..=1200 {
        let buffer = script.buffer("", frame);
        script.destroy(buffer).present();
    }
    let report = script.report();
    for (name, times, peak) in
        [("frame 100", 1, 100), ("frames 101 to 110", 10, 110), ("frames 1,101 to 1,200", 100, 1200)]
    {
        assert_eq!([&scope(&report, name)["times"], &scope(&report, name)["peak_bound_bytes"]], [times, peak]);
    }
    assert_eq!(report["scopes"].as_array().unwrap().len(), 1 + 100 + 90 + 2);
}

#[test]
fn labels_that_never_end_are_bounded() {
    let mut script = Script::new();
    for number in 0..300 {
        script.record("scope_begin", json!({ "kind": "label", "name": format!("pass {number}") }));
    }
    Folder::new().write("t", script).shell("mofette report t", 0).has("skipped 46 scopes, as 256 were open");
}

#[test]
fn a_failure_names_the_process_the_test_the_resource_and_the_line() {
    let said = suite().run(&Folder::new(), "", 1);
    said.has(
        "error VUID-x, 1 time vkCall: it is wrong (VkImage \"target\") in \"shadows\" of t.py::wrong of \
         `./game 'level 1'` fill at /usr/include/helper.h:3 draw at src/draw.cpp:41",
    );
    said.has("VkBuffer \"font\" STORAGE_BUFFER created in t.py::leaky of `./game 'level 1'` load at src/load.cpp:7");
}

#[test]
fn each_test_is_a_junit_case() {
    let folder = Folder::new();
    suite().run(&folder, "--junit j.xml", 1);
    let xml = folder.read("j.xml");
    let xml = roxmltree::Document::parse(&xml).unwrap();
    let tests: Vec<_> = xml.descendants().filter(|node| node.attribute("classname") == Some("t.py")).collect();
    let failures: Vec<_> = tests.iter().map(|test| test.first_child()?.attribute("message")).collect();
    let leak = "leaks: VkBuffer \"font\" STORAGE_BUFFER, 2 MiB";
    assert_eq!(failures, [None, Some("errors: VUID-x, 1 time"), Some(leak)]);
    assert!(tests[2].first_child().unwrap().text().unwrap().contains("load at src/load.cpp:7"));

    let outcome = suite().run(&folder, "--json --allow errors", 1).json("run");
    let passed: Vec<_> = outcome["tests"].as_array().unwrap().iter().map(|test| &test["passed"]).collect();
    assert_eq!(passed, [true, true, false]);
}

#[test]
fn each_of_several_processes_is_a_test() {
    let folder = Folder::new();
    let mut leaky = Script::new();
    let fence = leaky.fence();
    folder.write("1.jsonl", Script::new().end(&[])).write("2.jsonl", leaky.end(&[fence]));
    let outcome = folder.shell("mofette run --json -- sh -c 'cp ?.jsonl $MOFETTE_TRACE'", 1).json("run");
    assert_eq!([&outcome["tests"][0]["passed"], &outcome["tests"][1]["passed"]], [true, false]);
    assert_eq!(outcome["tests"][1]["name"], "./game 'level 1'");
}

#[test]
fn annotations_point_at_a_line_of_the_repository() {
    let said = suite().run_with(&Folder::new(), "GITHUB_ACTIONS=true", "", 1);
    said.has("::error file=src/draw.cpp,line=41,title=mofette%3A errors::VUID-x, 1 time%0A");
    said.has("::error file=src/load.cpp,line=7,title=mofette%3A leaks::VkBuffer \"font\"");
    let said = suite().run_with(&Folder::new(), "GITHUB_ACTIONS=true GITHUB_WORKSPACE=/usr", "", 1);
    said.has("::error file=include/helper.h,line=3,");
}

#[test]
fn one_bug_is_one_finding_however_often_it_strikes() {
    let mut script = Script::new();
    let mut lost = Vec::new();
    for number in 0..150 {
        script.at("load load.cpp:7, main main.cpp:9").test(&format!("t.py::test[{number}]"), |script| {
            lost.push(script.buffer(&format!("tile {number}"), 1024));
            script.error("VUID-x", lost[number]);
        });
    }
    let said = script.end(&lost).run(&Folder::new(), "", 1);
    said.has("150 KiB 150 VkBuffer \"tile 0\", \"tile 1\", \"tile 2\" and 147 more names STORAGE_BUFFER");
    said.has("error VUID-x, 150 times").has("t.py::test[0] of `./game 'level 1'`, and in 149 other tests");
    assert!(said.stderr.lines().count() < 50, "{}", said.stderr);
}

#[test]
fn a_deep_stack_is_cut_unless_more_is_asked_for() {
    let mut script = Script::new();
    let frames: Vec<_> = (1..=12).map(|depth| format!("f{depth} deep.c:{depth}")).collect();
    let fence = script.at(&frames.join(", ")).fence();
    script.end(&[fence]);
    script.run(&Folder::new(), "", 1).has("f8 at deep.c:8 and 4 more frames");
    script.run(&Folder::new(), "--stack-depth 20", 1).has("f12 at deep.c:12").lacks("more frames");
}

#[test]
fn the_names_of_tests_functions_and_files_stay_text() {
    let folder = Folder::new();
    let mut script = Script::new();
    let word = HOSTILE_NAME.replace(':', "");
    let lost = script.test(HOSTILE_NAME, |script| script.at(&format!("{word} {word}:1")).buffer(HOSTILE_NAME, MIB));
    let said = script.end(&[lost]).run_with(&folder, "GITHUB_ACTIONS=true", "--junit j.xml", 1);
    said.lacks("\x1b").lacks("\u{202e}");
    assert_eq!(said.stderr.lines().filter(|line| line.trim_start().starts_with("::")).count(), 1);
    let xml = folder.read("j.xml");
    assert!(!roxmltree::Document::parse(&xml).unwrap().descendants().any(|node| node.has_tag_name("script")));
}
