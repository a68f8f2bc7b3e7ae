//! `--write-suppressions`, `--suppressions` and unknown ids.

use crate::script::Script;
use crate::support::Folder;
use crate::traces::{HOSTILE_NAME, MIB, resaved};

const FILL: &str = "VUID-vkCmdFillBuffer-size-00027";
const USE: &str = "--suppressions s.toml";

/// As users have committed it. It has to stay readable for good.
const KNOWN: &str = r#"version = 1

[[suppress]]
id = "VUID-vkCmdFillBuffer-size-00027"
call = "vkCall"
type = "VkBuffer"
name = "forêt"
stack = ["make", "Map::load", "main"]

[[suppress]]
id = "leak"
type = "VkBuffer"
name = "forêt"
stack = ["make", "Map::load", "main"]
"#;

/// An error about a buffer, which then leaks.
fn legacy(name: &str, function: &str, line: u32) -> Script {
    let mut script = Script::new();
    let buffer = script.at(&format!("make util.cpp:3, {function} map.cpp:{line}, main main.cpp:9")).buffer(name, MIB);
    script.error(FILL, buffer).end(&[buffer]);
    script
}

fn today() -> Script {
    legacy("forêt", "Map::load", 10)
}

#[test]
fn what_is_written_lets_just_those_pass() {
    let folder = Folder::new();
    today().run(&folder, "--write-suppressions s.toml", 0).has("wrote 2 suppressions to s.toml");
    assert!(folder.read("s.toml").ends_with(KNOWN), "{}", folder.read("s.toml"));
    legacy("forêt", "Map::load", 77).run(&folder, USE, 0).has("Suppressed: 2 findings").lacks("warning");
    folder.shell(&format!("mofette report t {USE}"), 0).has("No leaks and no errors");
    legacy("fog", "Map::load", 10).run(&folder, USE, 1).has("failed: 1 error; 1 leaked object");
    legacy("forêt", "Map::edit", 10).run(&folder, USE, 1).has("failed: 1 error; 1 leaked object");
}

#[test]
fn an_entry_for_an_object_without_a_name_covers_no_named_one() {
    let folder = Folder::new();
    legacy("", "load", 1).run(&folder, "--write-suppressions s.toml", 0);
    legacy("", "load", 1).run(&folder, USE, 0);
    legacy("fog", "load", 1).run(&folder, USE, 1).has("1 error; 1 leaked object");
}

#[test]
fn any_name_survives_the_file_and_an_address_in_it_may_change() {
    let folder = Folder::new();
    legacy(&format!("{HOSTILE_NAME}\\ at 0x7f3a5c001000 "), "load", 1).run(&folder, "--write-suppressions s.toml", 0);
    legacy(&format!("{HOSTILE_NAME}\\ at 0x55d0c0ffee00 "), "load", 1).run(&folder, USE, 0);
}

#[test]
fn entries_match_by_wildcards() {
    let cases = [
        ("id = '*'", true),
        ("id = 'VUID-vk*'", true),
        ("id = 'VUID-vkCmd*'", false),
        ("id = '*'\nname = 'for?t'", true),
        ("id = '*'\nname = 'for'", false),
        ("id = '*'\ntype = 'VkImage'", false),
        ("id = '*'\nstack = 'make'", true),
        ("id = '*'\nstack = ['Map::load']", false),
        ("id = '*'\nstack = ['...', 'Map::*']", true),
        ("id = '*'\nstack = ['*', '*', 'main', '...']", true),
        ("id = '*'\nstack = ['make', 'main']", false),
        ("id = '*'\nstack = ['make', '...', 'main']", true),
        ("id = '*'\nstack = ['...', 'main', '*']", false),
        ("ID = -2022924182\n[[suppress]]\nid = 'VUID-vkDestroyDevice-device-00378'", true),
    ];
    let folder = Folder::new();
    for (entry, passes) in cases {
        today().run(folder.write("s.toml", format!("[[suppress]]\n{entry}")), USE, i32::from(!passes));
    }
}

#[test]
fn either_spelling_of_an_id_matches() {
    let respelled = |id: &str, other: &str| {
        let trace = String::from_utf8(today().as_ref().into()).unwrap();
        trace.replace(r#""id":"VUID-vkDestroyDevice-device-00378""#, &format!(r#""id":"{id}","other_id":"{other}""#))
    };
    let [released, current] = ["00378", "05137"].map(|number| format!("VUID-vkDestroyDevice-device-{number}"));
    let folder = Folder::new();
    for (id, other) in [(&released, &current), (&current, &released)] {
        folder.write("t", respelled(id, other)).write("s.toml", format!("[[suppress]]\nid = '{other}'"));
        folder.shell(&format!("mofette report t {USE}"), 0).lacks("Leaked").lacks("unknown id");
    }
}

#[test]
fn unused_entries_and_unknown_ids_are_reported() {
    let folder = Folder::new();
    folder.write("s.toml", format!("{KNOWN}\n[[suppress]]\nid = 'VUID-vkCmdFilBuffer-size-00027'\nreason = 'old'"));
    let said = today().run(&folder, &format!("{USE} --json"), 0);
    said.has(&format!("s.toml:17: unknown id \"VUID-vkCmdFilBuffer-size-00027\"; did you mean \"{FILL}\"?"));
    let unused = &said.json("run")["unused_suppressions"];
    assert_eq!(*unused, serde_json::json!(["s.toml:17: unused suppression of VUID-vkCmdFilBuffer-size-00027"]));

    folder.shell("mofette run --silence MOFETTE-step-budgt ./mended", 0).has("did you mean \"MOFETTE-step-budget\"?");
    folder.shell(&format!("mofette run --silence {FILL},865911090 ./mended"), 0).lacks("unknown");
}

#[test]
fn writing_again_keeps_what_still_matches_and_drops_the_rest() {
    let folder = Folder::new();
    folder.write("s.toml", "[[suppress]]\nid = 'leak'\nreason = 'bug 12'\n[[suppress]]\nid = 'growth'");
    today().run(&folder, &format!("{USE} --write-suppressions s.toml"), 0);
    let renewed = folder.read("s.toml");
    assert!(renewed.contains("bug 12") && renewed.contains(FILL) && !renewed.contains("growth"), "{renewed}");
    folder.shell("mofette run --write-suppressions s.toml -- true", 1).has("is not written");
    assert_eq!(folder.read("s.toml"), renewed);
}

#[test]
fn growth_can_be_suppressed() {
    let mut script = Script::new();
    for _ in 0..20 {
        script.at("remember cache.cpp:4").fence();
        script.present();
    }
    let folder = Folder::new();
    script.run(&folder, "--deny growth --write-suppressions s.toml", 0);
    script.run(&folder, &format!("--deny growth {USE}"), 0).lacks("Growth");
}

#[test]
fn a_resaved_file_means_the_same() {
    let folder = Folder::new();
    for bytes in resaved(KNOWN).into_iter().chain([KNOWN.replace('ê', "e\u{302}").into()]) {
        today().run(folder.write("s.toml", bytes), USE, 0).lacks("warning");
    }
}

#[test]
fn a_bad_file_is_refused_with_its_line_and_cause() {
    let cases: [(Vec<u8>, &str); 9] = [
        (Vec::new(), "s.toml is empty"),
        (KNOWN.chars().map(|symbol| symbol as u8).collect(), "s.toml: line 7 is not UTF-8"),
        (KNOWN.replace("= 1", "= 2\nnovel = 1").into(), "s.toml:1: version is 2; expected 1"),
        (KNOWN.replace("stack", "stak").into(), "s.toml:8: unknown key \"stak\"; did you mean \"stack\"?"),
        (KNOWN.replace("id = \"leak\"", "").into(), "s.toml:10: this suppression has no id"),
        (KNOWN.replace("\"leak\"", "“leak”").into(), "use straight quotes"),
        (KNOWN.replace("\"main\"", "3").into(), "s.toml:8: stack is 3; expected text"),
        ("suppress = 'leak'".into(), "s.toml:1: suppress is \"leak\"; expected a table"),
        (vec![b' '; 5 << 20], "larger than 4 MiB"),
    ];
    let folder = Folder::new();
    for (bytes, cause) in cases {
        folder.write("s.toml", bytes).shell(&format!("mofette run {USE} -- touch ran"), 2).has(cause);
    }
    folder.shell("mofette run --suppressions absent -- touch ran", 2).has("cannot open absent");
    assert!(!folder.path("ran").exists());
}
