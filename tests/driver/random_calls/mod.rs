//! Seeded sequences of calls that are mostly right: frames of real work with stale and swapped
//! handles, extreme numbers, missing steps and early destruction mixed in. The process forks between calls,
//! and some frames run in a hostile float mode or with little memory.
//!
//! `MOFETTE_TEST_CALLS` sets the number of calls and `MOFETTE_TEST_SEED` the first seed.

#[macro_use]
mod chaos;
mod commands;
mod objects;

use crate::support::process::{MemoryLimit, end_child, in_hostile_float_mode};
use crate::support::{Rig, isolated};
use ash::vk::DeviceMemoryReportEventTypeEXT as Change;
use chaos::Chaos;
use objects::{Scene, Shaders};
use std::collections::{BTreeSet, HashMap};

const FAULTS_OF_THE_DRIVER: [&str; 2] = ["MOFETTE-internal-error", "MOFETTE-call-skipped"];
const FRAMES_FOR_EACH_DEVICE: usize = 12;
/// Enough for a frame that is right, and not for most extreme numbers.
const LITTLE_MEMORY: u64 = 48 << 20;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

/// The first frame is right, which proves that the others start from working calls.
fn run_frames(chaos: &Chaos, shaders: &Shaders, count: usize) {
    let run = || commands::frame(chaos, &Scene::new(chaos, shaders));
    run();
    chaos.rig.assert_no_errors();
    for frame in (1..count).take_while(|_| !chaos.is_in_child()) {
        chaos.set_rate([2, 5, 15, 60][frame % 4]);
        match chaos.below(5) {
            0 => in_hostile_float_mode(run),
            1 => MemoryLimit::Data.with_room(LITTLE_MEMORY, run),
            _ => run(),
        }
    }
}

/// Asserts that the driver has found no fault in itself and has freed all that it reported. Gives the ids it raised.
fn close(rig: &mut Rig) -> Vec<String> {
    let (messages, events) = rig.close();
    let faults: Vec<_> =
        messages.iter().filter(|it| FAULTS_OF_THE_DRIVER.contains(&&*it.id)).map(|it| &it.text).collect();
    assert!(faults.is_empty(), "{faults:#?}");
    let mut live = HashMap::new();
    for event in events {
        match event.change {
            Change::ALLOCATE => assert!(live.insert(event.id, event.size).is_none()),
            Change::FREE => assert_eq!(live.remove(&event.id), Some(event.size)),
            _ => {}
        }
    }
    assert_eq!(live.len(), 0);
    messages.into_iter().map(|message| message.id).collect()
}

#[test]
fn no_sequence_crashes_hangs_or_unbalances_the_ledger() {
    // A rule that fires by chance is not a tested one, so these calls stay out of the tally.
    // The stacks of many workers would take all of the little memory.
    isolated(&[("MOFETTE_REPEATS", "1"), ("MOFETTE_TEST_TALLY", ""), ("MOFETTE_THREADS", "3")], || {
        let shaders = Shaders::compile();
        let mut calls = 0;
        let mut forks = 0;
        let mut ids = BTreeSet::new();
        for seed in setting("MOFETTE_TEST_SEED", 0).. {
            eprintln!("seed {seed}");
            let mut rig = Rig::new();
            let chaos = Chaos::new(&rig, seed);
            run_frames(&chaos, &shaders, FRAMES_FOR_EACH_DEVICE);
            calls += chaos.calls();
            forks += chaos.forks();
            let is_in_child = chaos.is_in_child();
            let heaps = Rig::new();
            ids.extend(close(&mut rig));
            assert_eq!(heaps.heap_usage(), [0; 16]);
            if is_in_child {
                run_frames(&Chaos::new(&heaps, seed), &shaders, 1);
                end_child(0);
            }
            if calls >= setting("MOFETTE_TEST_CALLS", 40_000) {
                break;
            }
        }
        eprintln!("{calls} calls and {forks} forks raised {} different ids", ids.len());
        assert!(ids.len() > 100, "the mistakes reach too few rules: {ids:?}");
        assert!(forks > 0);
    });
}
