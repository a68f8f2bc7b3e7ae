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
        command.args(arguments.split(' ')).current_dir(&self.0);
        command.env_remove("MOFETTE_PROFILE").env_remove("DEQP_LOADER");
        command.env("DEQP_RUNNER", runner).env("DEQP_VK", format!("{FAKES}/fake-deqp-vk.sh"));
        let output = command.output().unwrap();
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

fn suite_of_101_in_each(groups: &[&str]) -> Suite {
    Suite::of(groups.iter().flat_map(|group| (0..101).map(move |case| format!("{group}.c{case}"))))
}

#[test]
fn a_sample_thins_large_groups_and_keeps_the_heart_whole() {
    let shares: [(&[&str], usize); 12] = [
        (&["glsl.a"], 16),
        (&["memory.mapping"], 16),
        (&["memory.allocation"], 101),
        (&["wsi.headless"], 16),
        // One subgroup of 202.
        (&["pipeline.pipeline_library.a", "pipeline.pipeline_library.b"], 22),
        // Two of 101.
        (&["pipeline.monolithic.a", "pipeline.monolithic.b"], 32),
        (&["draw.renderpass.a", "draw.renderpass.b"], 32),
        (&["pipeline.shader_object_linked_spirv"], 16),
        (&["pipeline.shader_object_linked_binary"], 0),
        (&["glsl.crash_test"], 0),
        (&["video.a"], 0),
        (&["wsi.xcb"], 0),
    ];
    let suite = suite_of_101_in_each(&shares.map(|(groups, _)| groups).concat());
    let list = suite.tool("list --cases cases.txt --seed 1", 0);
    for (groups, share) in shares {
        let drawn: usize = groups.iter().map(|group| list.matches(group).count()).sum();
        assert_eq!(drawn, share, "{groups:?}");
    }
}

#[test]
fn a_seed_names_a_sample_and_shards_share_it_out() {
    let suite = suite_of_101_in_each(&["glsl.a", "image.a"]);
    let list = suite.tool("list --cases cases.txt --seed 1", 0);
    // The names with the lowest `echo -n 1glsl.a.cN | sha1sum`.
    assert!(list.starts_with("dEQP-VK.glsl.a.c1\ndEQP-VK.glsl.a.c10\ndEQP-VK.glsl.a.c11\n"), "{list}");
    assert_ne!(list, suite.tool("list --cases cases.txt --seed 2", 0));
    assert_eq!(suite.tool("list --cases cases.txt --group dEQP-VK.glsl.*", 0).lines().count(), 101);
    assert_eq!(suite.tool("list --cases cases.txt --group glsl --seed 1", 0).lines().count(), 16);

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
    let error = "`VUID-vkFreeMemory-memory-00677` (2): vkFreeMemory: it is in use";
    assert_has(&text, &[&format!("{error}\n  - `api.b.misuse`\n  - `glsl.a.misuse`")]);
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
fn the_suite_is_given_the_chosen_loader() {
    let suite = Suite::of(["api.a.needs_loader"]);
    suite.write("libvulkan.so.1", "");
    suite.run("", 1);
    suite.run("--loader libvulkan.so.1", 0);
    assert_has(&suite.run("--loader absent", 2), &["cannot find absent"]);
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
