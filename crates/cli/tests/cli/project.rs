//! `mofette.toml`

use crate::run::LEAKY;
use crate::support::{Folder, Said};
use serde_json::Value;

const FILE: &str = "mofette.toml";

fn gpu(said: &Said) -> Value {
    said.json("run")["report"]["heaps"][0]["gpu"].clone()
}

#[test]
fn the_command_line_comes_before_the_environment_the_commands_table_and_the_top() {
    let folder = Folder::new();
    folder.write(FILE, "profile = 'mobile'\n");
    assert_eq!(gpu(folder.shell("mofette run --json ./mended", 0).has("--profile=mobile")), "Mofette mobile");
    folder.write(FILE, "profile = 'mobile'\n[run]\nprofile = 'desktop'\njson = true\n");
    for (line, expected) in [
        ("mofette run ./mended", "desktop"),
        ("MOFETTE_PROFILE= mofette run ./mended -p minimum", "desktop"),
        ("MOFETTE_PROFILE=integrated mofette run ./mended", "integrated"),
        ("MOFETTE_PROFILE=integrated mofette --json run -p minimum ./mended", "minimum"),
        ("mofette --json --no-config run ./mended", "discrete"),
        ("mofette run --json --no-config ./mended", "discrete"),
        ("echo 'profile = \"minimum\"' > run; mofette --config run run --json ./mended", "minimum"),
    ] {
        assert_eq!(gpu(&folder.shell(line, 0)), format!("Mofette {expected}"), "{line}");
    }
    folder.shell("mofette sweep --shard 1/1000 ./mended", 0).has("from mofette.toml: --profile=mobile");
}

#[test]
fn the_file_is_found_from_below_and_its_paths_start_at_it() {
    let folder = Folder::new();
    folder.write("small.toml", "name = 'Small'\n");
    folder.write(FILE, "profile = 'small.toml'\nbaseline = 'ci/memory.json'\n[run]\njunit = 'out/gpu.xml'\n");
    let run = |flags: &str, status| {
        folder.shell(&format!("mkdir -p a/b; cd a/b; mofette run {flags} --trace here.jsonl ../../mended"), status)
    };
    run("", 2).has("mofette.toml:2: baseline: there is no baseline");
    run("--update-baseline", 0);
    assert_eq!(gpu(&run("--json", 0)), "Small");
    assert!(["ci/memory.json", "out/gpu.xml", "a/b/here.jsonl"].iter().all(|name| folder.path(name).exists()));
}

#[test]
fn flags_that_need_or_exclude_each_other_give_way() {
    let folder = Folder::new();
    folder.write(FILE, "tolerance = '5%'\nallow = 'errors, leaks'\n[report]\nformat = 'html'\n");
    folder.shell(&format!("mofette run --trace t.jsonl {LEAKY}"), 0).lacks("--tolerance");
    folder.shell(&format!("mofette run --deny leaks {LEAKY}"), 1).has("leaked object");
    folder.shell("mofette diff t.jsonl t.jsonl", 0).has("--tolerance=5%");
    folder.shell("mofette report t.jsonl", 0).has("<!DOCTYPE html>");
    folder.shell("mofette report t.jsonl --json", 0).json("report");
    folder.write(FILE, "allow = ['errors', 'leaks']\n[run]\nallow = []\n").shell(&format!("mofette run {LEAKY}"), 1);
}

#[test]
fn spellings_and_encodings_do_not_matter() {
    let folder = Folder::new();
    let text = "\u{feff}Version = 1\r\n[Run]\r\nMAX_MEMORY = ['1 kib', 2048]\r\nDeny = 'Open_Devices'\r\n";
    for bytes in [text.as_bytes().to_vec(), text.encode_utf16().flat_map(u16::to_le_bytes).collect()] {
        let said = folder.write(FILE, bytes).shell("mofette run ./mended", 1);
        said.has("over the limit of 1 KiB").has("over the limit of 2 KiB").has("--deny=open-devices");
    }
}

#[test]
fn a_bad_file_is_refused_with_line_and_cause_before_the_program_runs() {
    let folder = Folder::new();
    for (text, cause) in [
        ("profil = 'mobile'", r#":1: unknown key "profil"; did you mean "profile"?"#),
        ("\n[swep]\njobs = 1", r#":2: unknown command "swep"; did you mean "sweep"?"#),
        ("[sweep]\nmax-memory = '1GiB'", ":2: sweep has no flag max-memory; it belongs under [run]"),
        ("[sweep]\njobs = 0", ":2: jobs is 0:"),
        ("[profile.import]\ngpus = 1", r#":2: unknown key "gpus"; did you mean "gpu"?"#),
        ("run = true", ":1: run is a command"),
        ("max-memory = 512MiB", "put a size in quotes"),
        ("max-memory = [\n'1GiB',\n'512M']", r#":3: max-memory is "512M": "512M" is not a size"#),
        ("deny = ['grwth']", r#":1: unknown value of deny "grwth"; did you mean "growth"?"#),
        ("stacks = 'yes'", "expected true or false"),
        ("junit = true", ":1: junit is true; expected text"),
        ("junit = ''", "expected a path"),
        ("profile = ' '", "expected a value"),
        ("junit = ['a', 'b']", "expected one value"),
        ("stack-depth = 1\nstack_depth = 2", ":2: stack_depth is given twice"),
        ("[run]\ntolerance = '5%'", ":2: tolerance needs --baseline"),
        ("\nprofile = 'mobil'", r#":2: profile: unknown profile "mobil"; did you mean "mobile"?"#),
        ("\nfaults = ['device-lost:at=9', 'device-om']", ":2: faults:"),
        ("version = 2\nnew = 1", "needs a later Mofette"),
        (" \n", "is empty"),
    ] {
        folder.write(FILE, text).shell("mofette run touch ran", 2).has("error: mofette.toml").has(cause);
    }
    assert!(!folder.path("ran").exists());
    folder.shell("mofette run --help && mofette profile list && mofette completions bash", 0);
    folder.shell("mofette run --config absent.toml true", 2).has("cannot open absent.toml");
}
