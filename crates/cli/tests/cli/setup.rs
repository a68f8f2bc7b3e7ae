//! `install`, `doctor`, `profile` and `completions`.

use crate::support::Folder;

/// Keeps the machine's own drivers out.
const ALONE: &str = "XDG_DATA_DIRS=/nonexistent";

#[test]
fn an_installation_can_be_moved_and_is_seen_only_on_request() {
    let folder = Folder::new();
    folder.shell("mofette install", 0).has("No program sees the driver until");
    assert_eq!(folder.shell(&format!("{ALONE} mofette doctor --json"), 0).json("doctor")["visible"], false);
    folder.shell("mv home/.local moved && VK_DRIVER_FILES=$PWD/moved/share/mofette/icd.json ./mended", 0);
}

#[test]
fn registering_is_explicit_and_can_be_undone() {
    let folder = Folder::new();
    folder.shell("mofette install --register", 0).has("may prefer it to a real GPU");
    folder.shell(&format!("{ALONE} mofette doctor"), 0).has("ok without `mofette run`, programs see: Mofette");
    folder.shell("VK_DRIVER_FILES=/dev/null mofette doctor", 1).has("VK_DRIVER_FILES is set, so the loader ignores");
    assert_eq!(folder.shell("mofette install --uninstall >/dev/null && find home -type f", 0).stdout, "");
    folder.shell("mofette install --prefix buggy/x", 2).has("cannot write");
}

#[test]
fn the_doctor_names_the_cause() {
    let folder = Folder::new();
    let files = folder.shell("mofette install --prefix p --json", 0).json("install");
    let good = std::fs::read_to_string(files["manifest"].as_str().unwrap()).unwrap().replace("../../", "p/");
    folder
        .write("good.json", &good)
        .write("moved.json", good.replace("p/lib", "gone"))
        .write("cut.json", &good[..good.len() - 4]);
    folder.write("marked.json", format!("\u{feff}{good}")).write("text.json", good.replace("p/lib/mofette", "."));
    folder.write("libmofette_icd.so", "not a library, though long enough for one");
    folder.shell("VK_DRIVER_FILES=good.json mofette doctor", 0).has("found only from this folder");
    for (settings, cause) in [
        ("VK_ICD_FILENAMES=absent.json", "absent.json, which does not exist"),
        ("VK_DRIVER_FILES='~/icd.json'", "did not expand `~`"),
        ("VK_DRIVER_FILES=moved.json", "gone/mofette/libmofette_icd.so does not exist"),
        ("VK_DRIVER_FILES=cut.json", "not valid JSON"),
        ("VK_DRIVER_FILES=marked.json", "byte-order mark"),
        ("VK_DRIVER_FILES=text.json", "not a library for this kind of CPU"),
        ("VK_DRIVER_FILES=libmofette_icd.so", "wants a manifest"),
        ("VK_DRIVER_FILES=/dev/null VK_ICD_FILENAMES=good.json", "ignores good.json"),
        ("VK_DRIVER_FILES=good.json VK_LOADER_DRIVERS_SELECT=other", "VK_LOADER_DRIVERS_SELECT is \"other\""),
        ("VK_DRIVER_FILES=good.json MOFETTE_THREADS=many", "MOFETTE_THREADS is \"many\""),
        ("VK_DRIVER_FILES=good.json MOFETTE_PROFILE=mobil", "mobile"),
    ] {
        folder.shell(&format!("{settings} mofette doctor"), 1).has(cause);
    }
}

#[test]
fn every_listed_profile_can_be_shown_and_used_again() {
    let folder = Folder::new();
    let list = folder.shell("mofette profile list --json", 0).json("profiles");
    let names: Vec<_> =
        list["profiles"].as_array().unwrap().iter().map(|profile| profile["name"].as_str().unwrap()).collect();
    assert_eq!(names, ["discrete", "discrete-rebar", "integrated", "mobile", "minimum", "desktop"]);
    for name in names {
        folder.shell(&format!("mofette profile show {name} > p.toml && mofette run --profile p.toml ./mended"), 0);
    }
    folder.shell("mofette profile list", 0).has("discrete 8 GiB, 16 GiB, 256 MiB");
    folder.write("p.toml", "extends = 'mobile'\nnmae = 'x'\n").shell("mofette profile show p.toml", 2).has("nmae");
}

#[test]
fn vulkaninfo_can_be_imported() {
    let folder = Folder::new();
    folder.shell("mofette run --profile mobile vulkaninfo | mofette profile import - --output p.toml", 0);
    let heaps = |profile| {
        folder.shell(&format!("mofette profile show {profile} --json"), 0).json("profile")["gpus"][0]["heaps"].take()
    };
    assert_eq!(heaps("p.toml"), heaps("mobile"));
    folder.shell("echo hello | mofette profile import -", 2).has("cannot import standard input");
}

#[test]
fn help_has_examples_and_completions_know_the_flags() {
    let folder = Folder::new();
    for command in ["", "run", "sweep", "report", "diff", "profile", "doctor", "install", "completions"] {
        folder.shell(&format!("mofette {command} --help"), 0).has("Example");
    }
    for shell in ["bash", "zsh", "fish"] {
        folder.shell(&format!("mofette completions {shell}"), 0).has("max-memory");
    }
}
