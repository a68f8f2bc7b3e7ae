//! The driver's environment variables take the same values, and messages keep their ids and numbers.

use crate::support::{FILL, Folder, LEAK};

#[test]
fn bad_settings_fail_the_instance() {
    let folder = Folder::new();
    for setting in [
        "FAULTS=no-such-fault",
        "FAULTS=device-oom:heap=7",
        "FAULTS=device-oom:at=1:every=2",
        "PROFILE=no-such-gpu",
        "THREADS=0",
        "LOG=loud",
    ] {
        folder.holds(&format!("MOFETTE_{setting} app 2>&1 | grep -q '^vkCreateInstance -'"));
    }
    folder.holds("MOFETTE_FAULTS=no-such-fault app 2>&1 | grep -q MOFETTE-bad-setting");
}

#[test]
fn good_and_empty_settings_are_taken() {
    let folder = Folder::new();
    folder.holds(
        "env MOFETTE_{PROFILE,FAULTS,TRACE,FRAMES,LOG,SILENCE,REPEATS,ABORT,POISON,STEP_BUDGET,THREADS,SIMD}= app",
    );
    let mut settings = vec!["THREADS=1", "THREADS=1024", "SIMD=portable", "STEP_BUDGET=0"];
    settings.extend(["ABORT=0", "ABORT=1", "POISON=0", "LOG=verbose"]);
    #[cfg(target_arch = "x86_64")]
    {
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            settings.push("SIMD=avx2");
        }
        if is_x86_feature_detected!("avx512vbmi2") {
            settings.push("SIMD=avx512");
        }
    }
    for setting in settings {
        folder.prints(".", &format!("MOFETTE_{setting} app loop=1000"));
    }
}

#[test]
fn step_budget_poison_and_abort_take_effect() {
    let folder = Folder::new();
    folder.prints("L", "MOFETTE_STEP_BUDGET=1000 app loop=100000");
    folder.prints(".00", "app alloc=1,4,1 peek");
    folder.prints(".cd", "MOFETTE_POISON=1 app alloc=1,4,1 peek");
    folder.exits(134, "MOFETTE_ABORT=1 app error; exit $?");
}

#[test]
fn log_levels_and_repeats_thin_the_messages() {
    let folder = Folder::new();
    let one_of_each = "MOFETTE_FAULTS=device-oom:at=1 app alloc=1,4,0 warn error 2>&1";
    let count_ids = format!("grep -o -e {FILL} -e MOFETTE-feature-not-present -e MOFETTE-fault-injected | wc -l");
    for (level, count) in [("off", "0"), ("error", "1"), ("warning", "2"), ("", "2"), ("info", "3"), ("verbose", "3")] {
        folder.prints(count, &format!("MOFETTE_LOG={level} {one_of_each} | {count_ids}"));
    }
    for (repeats, count) in [("", "100"), ("2", "2"), ("0", "150")] {
        folder.prints(count, &format!("MOFETTE_REPEATS={repeats} app listen error=150 | grep -c {FILL}"));
    }
}

#[test]
fn traces_and_frames_get_the_same_names() {
    let folder = Folder::new();
    folder.prints("d.2.jsonl d.jsonl", "MOFETTE_TRACE=d.jsonl sh -c 'app; app' >&2; echo d.*jsonl");
    folder.prints("1.jsonl 2.jsonl", "mkdir folder; MOFETTE_TRACE=folder sh -c 'app; app' >&2; cd folder; echo *");
    folder.prints("frame-000001.png frame-000002.png", "MOFETTE_FRAMES=frames app present=2 >&2; cd frames; echo *");
}

#[test]
fn ids_and_their_numbers_are_heard_and_either_silences() {
    let folder = Folder::new();
    let budget = "MOFETTE_STEP_BUDGET=1000";
    for (id, number, steps) in [
        (LEAK, "960446229", "leak=4"),
        ("VUID-vkDestroyInstance-instance-00629", "-31758346", "leak-messenger"),
        (FILL, "-2022924182", "error"),
        ("MOFETTE-feature-not-present", "865911090", "warn"),
        ("MOFETTE-step-budget", "1630073626", "loop=100000"),
    ] {
        folder.holds(&format!("{budget} app listen {steps} | grep -q 'heard {id} {number}$'"));
        for silence in [id, number, &format!("VUID-no-such-id,{id}")] {
            let listen = format!("{budget} MOFETTE_SILENCE={silence} app listen {steps}");
            folder.prints("", &format!("{listen} | grep -o 'heard [VM][^ ]*'"));
        }
        folder.holds(&format!("{budget} mofette run --deny warnings --silence {id} -- app {steps}"));
    }
}

#[test]
fn run_silences_lists_of_ids() {
    let folder = Folder::new();
    folder.holds(&format!("MOFETTE_SILENCE={LEAK},{FILL} mofette run -- app leak=4 error"));
    folder.holds(&format!("mofette run --silence {LEAK},{FILL} -- app leak=4 error"));
    folder.holds(&format!("mofette run --silence {LEAK} --silence {FILL} -- app leak=4 error"));
    folder.exits(1, &format!("mofette run --silence {LEAK} -- app leak=4 error"));
}
