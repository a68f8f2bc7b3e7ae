//! Stored profiles make the same GPU, and so do the built-in names, a fresh dump and a fresh import.

use crate::model::{ANY, assert_fits};
use crate::support::{Folder, described};
use serde_json::json;

#[test]
fn profiles_make_the_same_gpus() {
    let folder = Folder::new();
    for row in folder.read("expected/gpus.tsv").lines() {
        let [profile, gpu, description] = Vec::from_iter(row.split('\t'))[..] else { panic!("bad row {row:?}") };
        folder.prints(description, &format!("MOFETTE_PROFILE={profile} app gpu={gpu} describe"));
        if profile.starts_with("profiles/") {
            folder.holds(&format!("mofette profile show {profile} >again.toml"));
            folder.prints(description, &format!("mofette run -p again.toml -- app gpu={gpu} describe"));
        }
    }
}

#[test]
fn imports_make_the_same_gpus() {
    let folder = Folder::new();
    folder.holds("zcat imports/lavapipe-22.txt.gz | mofette profile import - --gpu 0 --output 22.toml");
    folder.holds("zcat imports/lavapipe-26.json.gz >26.json && mofette profile import 26.json -o 26.toml");
    for version in [22, 26] {
        let description = described(&folder, &format!("profiles/imported-lavapipe-{version}.toml"));
        folder.prints(&description, &format!("MOFETTE_PROFILE={version}.toml app describe"));
    }
    let model = json!({"format": "mofette-import", "version": 1, "toml": ANY, "notes": ANY});
    folder.gives(&model, "mofette profile import 26.json --json");
}

#[test]
fn profiles_limit_memory_and_carry_faults() {
    let folder = Folder::new();
    folder.prints("...D", "MOFETTE_PROFILE=profiles/hand-docs.toml app alloc=4,131072,0");
    folder.prints(
        "heard MOFETTE-over-budget",
        "MOFETTE_PROFILE=profiles/hand-every-key.toml app listen alloc=1,200000,0 | grep -o '^heard [^ ]*'",
    );

    folder.write("faulty.toml", "faults = ['device-oom:at=3']\n");
    folder.prints("..D", "MOFETTE_PROFILE=faulty.toml app alloc=3,4,0");
    folder.prints("D.D", "MOFETTE_PROFILE=faulty.toml MOFETTE_FAULTS=device-oom:at=1 app alloc=3,4,0");

    folder.write("fragmented.toml", "heaps.0 = {size = \"1MiB\", fragmentation = true}\n");
    folder.prints("..D", "MOFETTE_PROFILE=fragmented.toml app alloc=2,384,0 free-first alloc=1,512,0");
}

#[test]
fn profiles_are_shown_and_listed() {
    let folder = Folder::new();
    let heap = json!({"size": 536870912, "device_local": true});
    let gpu = json!({"name": "Small phone", "type": "integrated", "api_version": ANY, "heaps": [heap]});
    let model = json!({"format": "mofette-profile", "version": 1, "toml": ANY, "gpus": [gpu]});
    folder.gives(&model, "mofette profile show profiles/hand-docs.toml --json");

    let list = folder.json("mofette profile list --json");
    assert_fits(&list, &json!({"format": "mofette-profiles", "version": 1}));
    assert_fits(&list["profiles"][0], &json!({"description": ANY, "gpus": ANY}));
    for name in ["discrete", "discrete-rebar", "integrated", "mobile", "minimum"] {
        folder.holds(&format!("mofette profile list | grep -qw -- {name}"));
    }
}
