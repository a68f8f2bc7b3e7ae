//! A fault spec strikes the same calls. Each letter is the result of one call: see `letter` in `stored/app.c`.

use crate::support::Folder;

/// The results, the spec, and the steps of `app`.
const SCHEDULES: &[(&str, &str, &str)] = &[
    ("DDDD", "device-oom", "alloc=4,64,0"),
    ("..D.", "device-oom:at=3", "alloc=4,64,0"),
    ("..DD", "device-oom:from=3", "alloc=4,64,0"),
    ("..D..D.", "device-oom:every=3", "alloc=7,64,0"),
    (".D..D..D", "device-oom:from=2:every=3", "alloc=8,64,0"),
    ("DD..", "device-oom:times=2", "alloc=4,64,0"),
    (".DD.DDD.D.D.", "device-oom:rate=50%", "alloc=12,64,0"),
    ("DD..DDDDDDD.", "device-oom:rate=0.5:seed=7", "alloc=12,64,0"),
    ("....", "device-oom:dry-run", "alloc=4,64,0"),
    ("D..D", "device-oom:at=1,device-oom:at=4", "alloc=4,64,0"),
    ("D..D", "device-oom:at=1;Device_OOM:AT=4;", "alloc=4,64,0"),
    (".D", "device-oom:call=vkAllocateMemory", "loop=1 alloc=1,64,0"),
    ("..D", "device-oom:object=VkDeviceMemory:at=2", "loop=1 alloc=2,64,0"),
    (".D", "device-oom:object=pipeline", "alloc=1,64,0 loop=1"),
    (".D", "device-oom:heap=1", "alloc=1,64,0 alloc=1,64,1"),
    (".DD.", "device-oom:min-size=64KiB:max-size=1MB", "alloc=1,63,0 alloc=1,64,0 alloc=1,976,0 alloc=1,977,0"),
    ("D", "device-oom:gpu=0", "alloc=1,64,0"),
    (".H.", "host-oom:object=VkFence:at=2", "fence=3"),
    ("H", "host-oom:call=vkCreateFence", "fence=1"),
    ("..M.", "map-failed:at=2", "alloc=1,64,1 map=3"),
    ("...M", "map-failed:heap=1:min-size=64KiB", "alloc=1,4,1 map alloc=1,64,1 map"),
    ("....DD", "budget:to=256KiB", "alloc=6,64,0"),
    ("..D.", "budget:heap=2:to=50%", "alloc=3,65536,4 alloc=1,65536,0"),
    ("...D", "budget:heap=2:every=2:by=40%", "alloc=4,16384,4"),
    ("..DD", "budget:heap=2:at=3:by=255MiB", "alloc=4,1024,4"),
    ("..LL", "device-lost:at=2", "submit=3"),
    ("...LL", "device-lost:at=2:delayed", "submit=3"),
    ("...T...T", "timeout:every=2", "submit=4"),
    ("..N..", "timeout:at=2", "present=3"),
    ("...OO", "out-of-date:at=4", "present=3"),
    ("..SSSS", "suboptimal:at=3", "present=3"),
    (".XX", "surface-lost:at=2", "present=2"),
];

#[test]
fn specs_strike_the_same_calls() {
    let folder = Folder::new();
    for (results, faults, steps) in SCHEDULES {
        folder.prints(results, &format!("MOFETTE_FAULTS='{faults}' app {steps}"));
    }
}

#[test]
fn line_ends_separate_specs() {
    Folder::new().prints("DD.", "MOFETTE_FAULTS='device-oom:at=1\r\ndevice-oom:at=2' app alloc=3,64,0");
}

#[test]
fn a_spec_picks_one_of_two_gpus() {
    let folder = Folder::new();
    let settings = "MOFETTE_PROFILE=discrete,integrated MOFETTE_FAULTS=device-oom:gpu=1";
    folder.prints(".", &format!("{settings} app alloc=1,4,0"));
    folder.prints("D", &format!("{settings} app gpu=1 alloc=1,4,0"));
}

#[test]
fn the_first_host_allocation_is_the_instance() {
    Folder::new().prints("vkCreateInstance -1", "MOFETTE_FAULTS=host-oom:at=1 app");
}
