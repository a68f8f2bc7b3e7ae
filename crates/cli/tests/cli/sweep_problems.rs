//! How `mofette sweep` groups, places and keeps what it finds, on a program with a block allocator.

use crate::script::Script;
use crate::support::{Folder, Said};
use crate::traces::MIB;
use serde_json::json;

const SOURCE: &str = include_str!("fragile.c");
const SWEEP: &str = "mofette sweep --each resource-oom";
/// The default sweep fails only the block.
const ONE_POINT: &str = "mofette sweep";

fn fragile() -> Folder {
    let folder = Folder::new();
    folder.write("fragile.c", SOURCE).shell("cc -g fragile.c -lvulkan -o fragile", 0);
    folder
}

fn line_of(mark: &str) -> usize {
    1 + SOURCE.lines().position(|line| line.contains(&format!("blame: {mark} "))).unwrap()
}

#[test]
fn resources_are_swept_only_on_request() {
    let folder = fragile();
    let said = folder.shell("mofette sweep ./fragile leak", 0);
    said.has("tried 1 point: 1 handled").has("6 resources share their blocks").has("resource-oom");
    folder.shell(&format!("{SWEEP} ./fragile"), 0).has("tried 12 points: 12 handled").lacks("share").lacks("note");
}

#[test]
fn a_bug_with_many_callers_is_one_problem_with_its_line() {
    let folder = fragile();
    let said = folder.shell(&format!("GITHUB_ACTIONS=true {SWEEP} --junit j.xml ./fragile leak"), 1);
    let line = line_of("create");
    said.has("6 points leaked: resource-oom at 2, 4, 6, 8, 10, 12").has("6 points, 1 problem");
    said.has(&format!("leaked VkBuffer TRANSFER_DST place at fragile.c:{line} load at"));
    said.has("also after resource-oom 10 in vkBindBufferMemory");
    assert!(said.stdout.lines().count() < 20, "{}", said.stdout);
    assert_eq!(said.stderr.matches(&format!("::error file=fragile.c,line={line},")).count(), 1);
    assert_eq!(folder.read("j.xml").matches(&format!(r#"file="fragile.c" line="{line}"><failure"#)).count(), 6);
}

#[test]
fn two_bugs_are_two_problems() {
    let json = fragile().shell(&format!("{SWEEP} --json ./fragile leak,ignore"), 1).json("sweep");
    let problems = json["problems"].as_array().unwrap().iter();
    let brief: Vec<_> = problems.map(|it| json!([it["symptoms"][0]["kind"], it["points"], it["example"]])).collect();
    assert_eq!(json!(brief), json!([["misused", [0, 2, 4, 6, 8, 10], 0], ["leaked", [1, 3, 5, 7, 9, 11], 1]]));
    assert_eq!(json["problems"][0]["symptoms"][0]["stack"][0]["line"], line_of("bind"));
    assert_eq!(json["points"][0]["stack"][0]["line"], line_of("create"));
}

#[test]
fn a_path_that_forgets_everything_is_one_problem() {
    fragile().shell(&format!("{SWEEP} ./fragile forget"), 1).has("10 points, 1 problem").has("×4, 16 KiB");
}

#[test]
fn unique_tries_each_call_site_once() {
    let folder = fragile();
    let json = folder.shell(&format!("{SWEEP} --unique --json ./fragile leak"), 1).json("sweep");
    let numbers: Vec<_> = json["points"].as_array().unwrap().iter().map(|it| &it["struck"]["number"]).collect();
    assert_eq!(json!([numbers, json["total_points"], json["unique_points"]]), json!([[1, 2, 9, 10, 11, 12], 12, 6]));
    folder.shell(&format!("{SWEEP} --unique --shard 1/2 ./fragile"), 0).has("3 of 12 points, one for each call site");
}

#[test]
fn a_failed_assertion_is_shown_and_logs_are_kept() {
    let folder = fragile();
    let said = folder.shell(&format!("GITHUB_ACTIONS=true {SWEEP} --unique --logs out/logs ./fragile assert"), 1);
    let line = line_of("assert");
    said.has(&format!("SIGABRT fragile: fragile.c:{line}: place: Assertion")).has("3 points, 1 problem");
    said.has(&format!("::error file=fragile.c,line={line},")).has("log: out/logs/resource-oom-at-2.log");
    said.lacks("could not be checked");
    assert_eq!(folder.read("out/logs/resource-oom-dry-run.log"), "placed 6 buffers\n");
    assert_eq!(folder.read("out/logs/resource-oom-at-9.log"), "placed 4 buffers\n");
}

#[test]
fn last_words_are_found_behind_a_backtrace() {
    let folder = fragile();
    folder.write("usual", "thread 'refuses' panicked at tests/meant.rs:1:1:\nas it should\n");
    for (printed, shown) in [
        ("thread 'a' (71) panicked at src/a.rs:10:5:\nno room", "panicked at src/a.rs:10:5: no room"),
        ("\x1b[31mAssertion failed: ok (a.c:3)\x1b[0m", "Assertion failed: ok (a.c:3)"),
        ("terminate called after throwing an instance of 'E'\n  what():  full", "instance of 'E' what(): full"),
    ] {
        folder.write("words", printed.to_owned() + &"\n   1: a frame".repeat(1000));
        let line = format!("{ONE_POINT} -- sh -c 'cat usual; ./fragile || {{ cat words; exit 101; }}'");
        folder.shell(&line, 1).has(shown).lacks("meant.rs").lacks("a frame");
    }
}

#[test]
fn it_says_where_leaks_could_not_be_checked() {
    let folder = fragile();
    folder.shell(&format!("{ONE_POINT} ./fragile quit"), 0).has("leaks could not be checked at 1 point");
    let json = folder.shell(&format!("{ONE_POINT} --json ./fragile quit"), 0).json("sweep");
    assert_eq!(json["points"][0]["leaks_checked"], false);
}

#[test]
fn suppressions_let_known_problems_pass() {
    let folder = fragile();
    folder.shell("mofette run --faults resource-oom:at=12 --write-suppressions known.toml ./fragile leak || true", 0);
    let sweep = format!("{SWEEP} --suppressions known.toml");
    folder.shell(&format!("{sweep} --unique ./fragile leak"), 0);
    let said = folder.shell(&format!("{sweep} --unique ./fragile leak,ignore"), 1);
    said.has("3 points, 1 problem").has("$ mofette run --suppressions known.toml --faults").lacks("leaked");
    folder.shell(&format!("{ONE_POINT} --suppressions known.toml ./fragile"), 0).has("unused suppression");
}

/// Sweeps a program that also plays one trace with no fault, and the other with one.
fn sweep_of_scripts(usual: impl Fn(&mut Script), harmed: impl Fn(&mut Script), status: i32) -> Said {
    let folder = fragile();
    for (name, play) in [("usual", &usual as &dyn Fn(&mut Script)), ("harmed", &harmed)] {
        let mut script = Script::new();
        play(&mut script);
        folder.write(name, script.end(&[]));
    }
    let program = "sh -c 'f=usual; ./fragile || f=harmed; cp $f $MOFETTE_TRACE/2.jsonl'";
    folder.shell(&format!("{ONE_POINT} -- {program}"), status)
}

/// Misuses a buffer, and leaks it.
fn blunder(stack: &'static str) -> impl Fn(&mut Script) {
    move |script| {
        let buffer = script.at(stack).buffer("lost", MIB);
        script.error("VUID-x", buffer).leak(buffer);
    }
}

#[test]
fn a_known_id_or_type_does_not_hide_a_new_line() {
    let said = sweep_of_scripts(blunder("old a.c:1"), blunder("new b.c:2"), 1);
    said.has("1 point leaked and misused the API").has("new at b.c:2");
}

#[test]
fn a_known_line_stays_known_on_a_failure_path() {
    sweep_of_scripts(blunder("old a.c:1, main a.c:9"), blunder("old a.c:1, retry a.c:5, main a.c:9"), 0);
}
