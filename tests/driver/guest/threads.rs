//! Signals, stacks, wake-ups and ThreadSanitizer.

use crate::support::{Rig, isolated, manifest, shader};
use std::path::Path;
use std::process::{Command, Output};
use std::time::Duration;
use std::{fs, thread};

/// The signals that a thread blocks, by its folder in `/proc`.
fn blocked_signals(task: &Path) -> u64 {
    let status = fs::read_to_string(task.join("status")).unwrap();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigBlk:")).unwrap();
    u64::from_str_radix(mask.trim(), 16).unwrap()
}

#[test]
fn the_drivers_threads_block_all_signals_but_faults() {
    isolated(&[("MOFETTE_THREADS", "3")], || {
        let rig = Rig::new();
        rig.fill_on_driver_threads(1);
        let ours = || -> Vec<_> {
            let tasks = fs::read_dir("/proc/self/task").unwrap().map(|task| task.unwrap().path());
            tasks.filter(|task| fs::read_to_string(task.join("comm")).unwrap().starts_with("mofette-")).collect()
        };
        // A thread names itself when it first runs.
        let has_all = (0..3000).any(|_| {
            thread::sleep(Duration::from_millis(10));
            ours().len() == 3
        });
        assert!(has_all);
        for task in ours() {
            let blocks = |signal: i32| blocked_signals(&task) >> (signal - 1) & 1 == 1;
            assert!(
                [libc::SIGTERM, libc::SIGINT, libc::SIGCHLD, libc::SIGALRM, libc::SIGRTMAX()].into_iter().all(blocks)
            );
            assert!(![libc::SIGSEGV, libc::SIGBUS].into_iter().any(blocks));
        }
        assert_eq!(blocked_signals(Path::new("/proc/thread-self")), 0);
    });
}

#[test]
fn a_thread_with_a_small_stack_compiles_and_runs_the_deepest_calls() {
    // An overflow ends the process.
    isolated(&[], || {
        let call = |n: u32| format!("uint f{n}(uint x) {{ return f{}(x) + results[1]; }}", n - 1);
        let functions: String = (1..127).map(call).collect();
        let source = shader("", "results[0] = f126(0);")
            .replace("void main", &format!("uint f0(uint x) {{ return x; }} {functions} void main"));
        let rig = Rig::new();
        let run = || {
            let results = rig.buffer_of(&[0u32, 2]);
            rig.compute(&source, &[&results], 1);
            results.read::<u32>()
        };
        let small = thread::Builder::new().stack_size(128 << 10);
        assert_eq!(thread::scope(|scope| small.spawn_scoped(scope, run).unwrap().join().unwrap()), [252, 2]);
    });
}

/// How often the calling thread has gone to sleep.
fn sleeps() -> i64 {
    let mut usage = unsafe { std::mem::zeroed() };
    assert_eq!(unsafe { libc::getrusage(libc::RUSAGE_THREAD, &raw mut usage) }, 0);
    usage.ru_nvcsw
}

#[test]
fn a_signal_wakes_only_the_threads_that_wait_for_its_value() {
    const SIGNALS: u64 = 400;
    let rig = Rig::new();
    let semaphore = rig.timeline(0);
    let wait_for_the_last = || {
        let before = sleeps();
        rig.await_value(semaphore, SIGNALS).unwrap();
        sleeps() - before
    };
    thread::scope(|scope| {
        let waiters = [(); 3].map(|()| scope.spawn(wait_for_the_last));
        for value in 1..=SIGNALS {
            // A waiter that was woken gets the time to fall asleep again.
            thread::sleep(Duration::from_micros(500));
            match value % 2 {
                0 => rig.signal(semaphore, value).unwrap(),
                _ => rig.submit_with(rig.queue, &[], &[], &[(semaphore, value)], Default::default()).unwrap(),
            }
            rig.await_value(semaphore, value).unwrap();
        }
        for sleeps in waiters.map(|waiter| waiter.join().unwrap()) {
            assert!(sleeps < SIGNALS as i64 / 8, "a waiter went to sleep {sleeps} times");
        }
    });
    rig.wait_idle();
}

#[test]
fn thread_sanitizer_finds_the_applications_races_and_no_others() {
    let folder = tempfile::tempdir().unwrap();
    let program = folder.path().join("program");
    let sources = ["guest/programs/two_threads.c", "places/programs/device.c"];
    let built = Command::new("cc")
        .current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/driver"))
        .args(["-g", "-fsanitize=thread"])
        .args(sources)
        .args(["-lvulkan", "-o"])
        .arg(&program)
        .status();
    assert!(built.unwrap().success());
    // Older runtimes do not start under all the randomness that newer kernels give to addresses.
    let run = |arguments: &[&str]| -> Output {
        let mut command = Command::new("setarch");
        command.arg("-R").arg(&program).args(arguments).env("MOFETTE_THREADS", "2").env_remove("VK_DRIVER_FILES");
        command.env("VK_ICD_FILENAMES", manifest()).env("VK_LOADER_LAYERS_DISABLE", "~implicit~").output().unwrap()
    };
    let correct = run(&[]);
    assert!(correct.status.success() && correct.stderr.is_empty(), "{}", String::from_utf8_lossy(&correct.stderr));
    let report = String::from_utf8(run(&["race"]).stderr).unwrap();
    assert!(report.contains("data race") && report.contains("global 'unguarded'"), "{report}");
}
