//! Seeded sequences of calls that are mostly right: frames of real work with stale and swapped
//! handles, extreme numbers, missing steps and early destruction mixed in.
//!
//! `MOFETTE_TEST_CALLS` sets the number of calls and `MOFETTE_TEST_SEED` the first seed.

#[macro_use]
mod chaos;
mod commands;
mod objects;

use crate::support::{Rig, isolated};
use ash::vk::DeviceMemoryReportEventTypeEXT as Change;
use chaos::Chaos;
use std::collections::{BTreeSet, HashMap};

const FAULTS_OF_THE_DRIVER: [&str; 2] = ["MOFETTE-internal-error", "MOFETTE-call-skipped"];
const FRAMES_FOR_EACH_DEVICE: usize = 12;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

#[test]
fn no_sequence_crashes_hangs_or_unbalances_the_ledger() {
    // A rule that fires by chance is not a tested one, so these calls stay out of the tally.
    isolated(&[("MOFETTE_REPEATS", "1"), ("MOFETTE_TEST_TALLY", "")], || {
        let shaders = objects::Shaders::compile();
        let mut calls = 0;
        let mut ids = BTreeSet::new();
        for seed in setting("MOFETTE_TEST_SEED", 0).. {
            eprintln!("seed {seed}");
            let mut rig = Rig::new();
            let chaos = Chaos::new(&rig, seed);
            for frame in 0..FRAMES_FOR_EACH_DEVICE {
                // The first frame is right, which proves that the others start from working calls.
                chaos.set_rate(if frame == 0 { 0 } else { [2, 5, 15, 60][frame % 4] });
                commands::frame(&chaos, &objects::Scene::new(&chaos, &shaders));
                if frame == 0 {
                    rig.assert_no_errors();
                }
            }
            calls += chaos.calls();
            let heaps = Rig::new();
            let (messages, events) = rig.close();
            let faults: Vec<_> =
                messages.iter().filter(|it| FAULTS_OF_THE_DRIVER.contains(&&*it.id)).map(|it| &it.text).collect();
            assert!(faults.is_empty(), "seed {seed}: {faults:#?}");
            ids.extend(messages.into_iter().map(|message| message.id));
            let mut live = HashMap::new();
            for event in events {
                match event.change {
                    Change::ALLOCATE => assert!(live.insert(event.id, event.size).is_none()),
                    Change::FREE => assert_eq!(live.remove(&event.id), Some(event.size)),
                    _ => {}
                }
            }
            assert_eq!(live.len(), 0, "seed {seed}");
            assert_eq!(heaps.heap_usage(), [0; 16], "seed {seed}");
            if calls >= setting("MOFETTE_TEST_CALLS", 40_000) {
                break;
            }
        }
        eprintln!("{calls} calls raised {} different ids", ids.len());
        assert!(ids.len() > 100, "the mistakes reach too few rules: {ids:?}");
    });
}
