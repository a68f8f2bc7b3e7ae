//! What piles up is named, and what only looks like it is not.

use crate::script::Script;
use crate::support::Folder;
use crate::traces::MIB;
use serde_json::json;
use std::collections::VecDeque;

/// At the end of each frame so many buffers are alive. All are destroyed in the end.
fn frames(counts: impl IntoIterator<Item = usize>) -> Script {
    let mut script = Script::new();
    script.at("Effects::spawn effects.cpp:30");
    let mut alive = VecDeque::new();
    for count in counts {
        alive.push_back(script.buffer("spark", 1024));
        while alive.len() < count {
            alive.push_back(script.buffer("spark", 1024));
        }
        for buffer in alive.drain(..alive.len() - count) {
            script.destroy(buffer);
        }
        script.present();
    }
    for buffer in alive {
        script.destroy(buffer);
    }
    script.end(&[]);
    script
}

fn grows(script: &Script) -> bool {
    script.report()["growth"] != json!([])
}

#[test]
fn a_count_that_keeps_rising_is_growth() {
    let mut random = fastrand::Rng::with_seed(1);
    let cases: [(&str, Vec<usize>); 7] = [
        ("one in each of a few frames", (1..=5).collect()),
        ("one in each frame", (1..=300).collect()),
        ("one in every fiftieth frame", (0..500).map(|frame| frame / 50).collect()),
        ("from late on", (0..300).map(|frame| frame.max(200) - 197).collect()),
        ("after a warm-up", (0..100).map(|frame| frame.min(3) * 500 + frame).collect()),
        ("after loading", (0..100).map(|frame| if frame < 2 { 500 } else { frame }).collect()),
        ("under noise", (0..300).map(|frame| frame + random.usize(..20)).collect()),
    ];
    for (case, counts) in cases {
        assert!(grows(&frames(counts)), "{case}");
    }
}

#[test]
fn a_count_that_settles_or_swings_is_not() {
    let cases: [(&str, Vec<usize>); 8] = [
        ("warm-up", vec![50; 100]),
        ("three frames in flight, in a short run", vec![1, 2, 3, 3]),
        ("three frames in flight", (1..100).map(|frame| frame.min(3)).collect()),
        ("destruction eight frames late", (1..=10).map(|frame| frame.min(8)).collect()),
        ("a cache that fills", (0..200).map(|frame| frame.min(140)).collect()),
        ("a cache that fills ever more slowly", (1..400).map(|frame| 200 - 2000 / (frame + 10)).collect()),
        ("a pool that is emptied now and then", (0..290).map(|frame| frame % 100).collect()),
        ("a level that loads at the end", (0..200).map(|frame| frame.max(190) - 190).collect()),
    ];
    for (case, counts) in cases {
        assert!(!grows(&frames(counts)), "{case}");
    }
    for seed in 0..20 {
        let mut random = fastrand::Rng::with_seed(seed);
        assert!(!grows(&frames((0..100).map(|_| random.usize(..40)))), "noise of seed {seed}");
    }
}

#[test]
fn streaming_from_many_places_is_not() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut script = Script::new();
    let mut alive = Vec::new();
    for step in 0..8000 {
        alive.push(script.at(&format!("load assets.cpp:{}", random.u32(..300))).fence());
        if alive.len() > 600 {
            script.destroy(alive.swap_remove(random.usize(..alive.len())));
        }
        if step % 20 == 0 {
            script.present();
        }
    }
    assert_eq!(script.report()["growth"], json!([]));
}

#[test]
fn growth_is_named_with_its_stack_and_fails_only_if_denied() {
    let script = frames(1..=60);
    let folder = Folder::new();
    script.run(&folder, "", 0).has("grows from frame to frame: by 59 objects and 59 KiB in 59 frames");
    let said = script.run(&folder, "--deny growth", 1);
    said.has("60 KiB 60 VkBuffer \"spark\"").has("Effects::spawn at effects.cpp:30").has("failed: growth in 1 place");
}

#[test]
fn one_buffer_that_gets_ever_larger_is_growth() {
    let mut script = Script::new();
    let mut buffer = script.buffer("history", 1024);
    for frame in 1..=20 {
        buffer = script.destroy(buffer).buffer("history", 1024 * frame);
        script.present();
    }
    script.run(&Folder::new(), "--deny growth", 1).has("VkBuffer \"history\"").has("by 19 KiB in 19 frames");
}

#[test]
fn blocks_are_not_blamed_for_what_is_put_into_them() {
    let mut script = Script::new();
    for _ in 0..20 {
        let block = script.allocate(MIB);
        script.buffer_in(block, 0, "own", MIB);
        script.present();
    }
    let growth = &script.report()["growth"];
    assert_eq!(growth.as_array().unwrap().len(), 1);
    assert_eq!(growth[0]["objects"][0]["name"], "own");
}

/// Each of four tests makes a texture of 16 MiB, and `rest` goes on with it. The device is never destroyed.
fn four_tests(mut rest: impl FnMut(&mut Script, usize, u64)) -> Script {
    let mut script = Script::new();
    for number in 0..4 {
        script.test(&format!("t.py::test_{number}"), |script| {
            let texture = script.at(&format!("test_{number} t.py:{number}")).image("", 2048);
            rest(script, number, texture);
        });
    }
    script
}

#[test]
fn a_test_that_keeps_a_texture_is_named_wherever_it_stands() {
    for keeper in 0..4 {
        let script = four_tests(|script, number, texture| {
            if number != keeper {
                script.destroy(texture);
            }
        });
        let said = script.run(&Folder::new(), "--deny growth --json", 1);
        let tests = &said.json("run")["tests"];
        assert!((0..4).all(|number| tests[number]["passed"] == (number != keeper)), "{tests}");
        said.has("2048×2048 R8G8B8A8_UNORM, 16 MiB").has(&format!("test_{keeper} at t.py:{keeper}"));
    }
}

#[test]
fn what_python_destroys_as_it_shuts_down_was_kept_and_its_last_garbage_was_not() {
    for keeper in [0, 3] {
        let mut textures = Vec::new();
        let mut script = four_tests(|_, _, texture| textures.push(texture));
        let kept = textures.remove(keeper);
        for garbage in textures {
            script.destroy(garbage);
        }
        script.record("scope_begin", json!({ "kind": "phase", "name": "exit" })).destroy(kept);
        let report = script.report();
        assert_eq!(report["growth"].as_array().unwrap().len(), 1);
        assert_eq!(report["growth"][0]["objects"][0]["test"], format!("t.py::test_{keeper}"));
        assert_eq!(report["heaps"][0]["blocks_at_exit"]["bound_bytes"], 16 * MIB);
    }
}

#[test]
fn garbage_that_piles_up_until_the_tests_are_over_is_not_growth() {
    let mut script = Script::new();
    script.at("draw t.py:20");
    let targets: Vec<_> = (0..20).map(|test| script.test(&format!("t.py::{test}"), |it| it.image("", 512))).collect();
    assert!(grows(&script));
    for garbage in targets {
        script.destroy(garbage);
    }
    assert!(!grows(&script));
    assert!(!grows(script.record("scope_begin", json!({ "kind": "phase", "name": "exit" }))));
}

#[test]
fn what_later_tests_use_or_destroy_was_not_kept() {
    let mut cached = None;
    let with_a_cache = four_tests(|script, _, texture| {
        match cached {
            Some(cached) => _ = script.destroy(texture).uses(cached, "read"),
            None => cached = Some(texture),
        };
    });
    assert!(!grows(&with_a_cache));

    let mut garbage = None;
    let deferred = four_tests(|script, _, texture| {
        if let Some(earlier) = garbage.replace(texture) {
            script.destroy(earlier);
        }
    });
    assert!(!grows(&deferred));
}

#[test]
fn what_a_fixture_makes_and_small_things_were_not_kept() {
    let mut script = Script::new();
    for number in 0..30 {
        script.scope("test", &format!("t.py::test[{number}]"), |script| {
            if number == 3 {
                script.scope("phase", "setup", |script| script.at("scene t.py:5").image("shared", 2048));
            }
            script.at("compile t.py:9").scope("phase", "call", |script| script.create("VkPipeline", "", json!({})));
        });
    }
    assert!(!grows(&script));
}

#[test]
fn a_little_from_each_of_many_tests_is_growth() {
    let mut script = Script::new();
    for number in 0..40 {
        script.at(&format!("upload helper.cpp:3, test_{number} suite.cpp:{number}"));
        script.scope("named", &format!("Suite.test_{number}"), |script| script.buffer("", MIB / 8));
    }
    let said = script.run(&Folder::new(), "--deny growth", 1);
    said.has("grows from test to test: by 39 objects").has("upload at helper.cpp:3").has("and in 39 other tests");
}

#[test]
fn lost_fences_are_found_with_no_frames_and_no_tests() {
    let mut script = Script::new();
    for _ in 0..5000 {
        script.at("submit queue.cpp:17").fence();
        script.at("load meshes.cpp:4").buffer("", 64);
    }
    let said = script.run(&Folder::new(), "--deny growth", 1);
    said.has("5,000 VkFence piled up, and never destroyed").has("submit at queue.cpp:17").has("growth in 1 place");
}
