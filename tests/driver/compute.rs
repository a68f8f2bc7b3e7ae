//! Dispatches, push constants and specialisation.

use crate::support::*;

#[test]
fn a_dispatch_runs_every_invocation_once() {
    let rig = Rig::new();
    let results = rig.buffer(4 * 1000);
    rig.compute(&shader("layout(local_size_x = 10) in;", "results[id] += id * 3 + 1;"), &[&results], 100);
    assert_eq!(results.read::<u32>(), (0..1000).map(|id| id * 3 + 1).collect::<Vec<_>>());
}
