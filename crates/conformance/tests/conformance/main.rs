//! The tool as a developer runs it, on a fake suite.

use std::fs;
use std::process::Command;
use tempfile::TempDir;

const FAKES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/conformance");

struct Suite(TempDir);

impl Suite {
    fn of(cases: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let suite = Self(TempDir::new().unwrap());
        let lines: String = cases.into_iter().map(|case| format!("TEST: dEQP-VK.{}\n", case.as_ref())).collect();
        suite.write("cases.txt", &format!("GROUP: dEQP-VK.api\n{lines}"));
        suite.write("driver", "");
        suite
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    /// Asserts the exit status, and gives stdout, or stderr if the tool could not run.
    fn tool(&self, arguments: &str, status: i32) -> String {
        let runner = std::env::var("DEQP_RUNNER").unwrap_or(format!("{FAKES}/fake-deqp-runner.sh"));
        let mut command = Command::new(env!("CARGO_BIN_EXE_mofette-conformance"));
        command.args(arguments.split(' ')).current_dir(&self.0).env_remove("MOFETTE_PROFILE");
        let output =
            command.env("DEQP_RUNNER", runner).env("DEQP_VK", format!("{FAKES}/fake-deqp-vk.sh")).output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(status), "{stdout}{stderr}");
        if status == 2 { stderr } else { stdout }
    }

    fn run(&self, arguments: &str, status: i32) -> String {
        self.tool(format!("run --cases cases.txt --library driver {arguments}").trim(), status)
    }
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "{part:?} is not in:\n{text}"));
}

#[test]
fn a_sample_thins_large_groups_and_keeps_the_heart_whole() {
    let groups =
        ["glsl.a", "memory.mapping", "memory.allocation", "pipeline.monolithic.a", "pipeline.library.a", "video.a"];
    let suite = Suite::of(groups.iter().flat_map(|group| (0..101).map(move |case| format!("{group}.c{case}"))));
    let list = suite.tool("list --cases cases.txt --seed 1", 0);
    assert_eq!(groups.map(|group| list.matches(group).count()), [31, 31, 101, 31, 0, 0]);
    // The names with the lowest `echo -n 1glsl.a.cN | sha1sum`.
    assert!(list.starts_with("dEQP-VK.glsl.a.c0\ndEQP-VK.glsl.a.c1\ndEQP-VK.glsl.a.c10\n"), "{list}");
    assert_ne!(list, suite.tool("list --cases cases.txt --seed 2", 0));
    assert_eq!(suite.tool("list --cases cases.txt --group dEQP-VK.glsl.*", 0).lines().count(), 101);

    let shards = [1, 2, 3].map(|part| suite.tool(&format!("list --cases cases.txt --seed 1 --shard {part}/3"), 0));
    let mut together: Vec<_> = shards.iter().flat_map(|shard| shard.lines()).collect();
    together.sort_unstable();
    assert_eq!(together, list.lines().collect::<Vec<_>>());
}

#[test]
fn results_are_counted_and_validation_errors_are_tied_to_their_cases() {
    let suite =
        Suite::of(["api.a.pass", "api.a.fail", "api.a.crash", "api.b.misuse", "glsl.a.misuse", "glsl.a.unsupported"]);
    let text = suite.run("", 1);
    assert_has(
        &text,
        &["| api | 4 | 2 | 0 | 0 | 1 | 1 | 0 | 0 |", "| glsl | 2 | 1 | 0 | 0 | 0 | 0 | 0 | 1 |", "Wall time"],
    );
    assert_has(&text, &["- `api.a.crash`: Crash\n- `api.a.fail`: Fail\n"]);
    assert_has(
        &text,
        &["`VUID-vkFreeMemory-memory-00677` (2): vkFreeMemory: it is in use\n  - `api.b.misuse`\n  - `glsl.a.misuse`"],
    );
    assert!(!suite.run("--group api.a.pass", 0).contains("VUID"), "the earlier run is replaced");
}

#[test]
fn an_expected_failure_passes_and_an_unexpected_pass_fails() {
    let suite = Suite::of(["api.a.needs_mobile"]);
    suite.write("list.toml", "[[failure]]\ncases = ['api.a.*']\nreason = 'No unified heap.'\n");
    assert_has(&suite.run("--expected list.toml", 0), &["## Expected failures (1)", "No unified heap."]);
    assert_has(&suite.run("--expected list.toml --profile mobile", 1), &["## Unexpected passes (1)"]);
    suite
        .write("list.toml", "[[failure]]\ncases = ['api.a.*']\nreason = 'No unified heap.'\nprofiles = ['discrete']\n");
    suite.run("--expected list.toml --profile mobile", 0);
    suite.write("list.toml", "[[failure]]\ncases = ['api.a.*']\nreason = ''\n");
    assert_has(&suite.run("--expected list.toml", 2), &["gives no reason"]);
}

#[test]
fn the_projects_list_does_not_excuse_another_driver() {
    let suite = Suite::of(["api.driver_properties.driver_id_match"]);
    suite.run("", 0);
    suite.tool("run --cases cases.txt --manifest driver", 1);
}

#[test]
fn shards_merge_into_one_table() {
    let suite = Suite::of(["api.a.one", "api.a.two", "api.a.three"]);
    suite.run("--shard 1/2 --output first", 0);
    suite.run("--shard 2/2 --output second", 0);
    assert_has(&suite.tool("report first second", 0), &["| **Total** | 3 | 3 |"]);
}

#[test]
fn the_suite_is_asked_for_its_cases() {
    assert_has(&Suite::of(["unused"]).tool("run --library driver", 0), &["| api | 1 | 1 |"]);
}

#[test]
fn mistakes_are_named() {
    let suite = Suite::of(["api.a.pass"]);
    assert_has(&suite.run("--group ap", 2), &["\"ap\" has no cases"]);
    assert_has(&suite.run("--shard 0/2", 2), &["I from 1 to N"]);
    assert_has(&suite.run("--output .", 2), &["neither empty nor"]);
    assert_has(&suite.run("--runner absent", 2), &["cargo install deqp-runner"]);
}
