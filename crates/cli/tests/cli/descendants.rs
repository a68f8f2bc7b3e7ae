//! All that a program starts is watched, hears of signals, and ends with the command.

use crate::support::Folder;

const AWAIT_READY: &str = "until [ -e ready ]; do sleep 0.05; done";
/// Holds a lock from a session of its own, as an orphan.
const DAEMON: &str = "(setsid flock lock sh -c \"touch ready; exec sleep 600\" >/dev/null 2>&1 &)";
const DAEMON_HAS_ENDED: &str = "flock --timeout 60 lock true";

#[test]
fn descendants_that_use_the_driver_are_waited_for() {
    let folder = Folder::with_unruly();
    for script in [
        &format!("./unruly open ready sleep error close & {AWAIT_READY}"),
        "./unruly daemon open close-descriptors sleep=4 error close",
        "./mended; (sleep 1; ./unruly open error close) &",
    ] {
        folder.shell(&format!("mofette run --wait 120 -- sh -c '{script}'"), 1).has("failed: 1 error");
    }
    folder.shell("mofette run --wait 120 ./unruly daemon open sleep close", 0).lacks("warning");
}

#[test]
fn one_that_does_not_end_fails_the_run_by_name_and_is_killed() {
    let folder = Folder::with_unruly();
    let script = format!("flock lock ./unruly open close-descriptors ready sleep=600 & {AWAIT_READY}");
    let said = folder.shell(&format!("mofette run --wait 0.2 -- sh -c '{script}'"), 1);
    said.has("failed: `./unruly open close-descriptors ready sleep=600` (pid").has("still used the driver 0.2 s after");
    folder.shell(DAEMON_HAS_ENDED, 0);
}

#[test]
fn a_daemon_that_does_not_use_the_driver_is_named_and_left_alone() {
    let folder = Folder::with_unruly();
    for daemon in ["./unruly open close ready sleep=600", "./unruly open ready exec sleep 600"] {
        let script = format!("rm -f ready; {daemon} >/dev/null 2>&1 & echo $! >pid; {AWAIT_READY}; sleep 1");
        folder.shell(&format!("mofette run --wait 0.2 -- sh -c '{script}'"), 0).has("left running");
        folder.shell("kill $(cat pid)", 0);
    }
}

#[test]
fn a_request_to_stop_reaches_every_descendant() {
    let folder = Folder::new();
    folder.write("listener", "trap 'touch heard; exit' TERM; touch ready; while :; do sleep 0.1; done");
    let script = "(setsid sh listener &); exec sleep 600";
    folder.shell(&format!("mofette run -- sh -c '{script}' & {AWAIT_READY}; kill $!; wait $!"), 143);
    assert!(folder.path("heard").exists());
}

#[test]
fn a_signal_that_ends_the_wait_is_no_pass() {
    let folder = Folder::with_unruly();
    let line = "mofette run --wait 600 ./unruly daemon open sleep ready sleep=600 error";
    folder.shell(&format!("{line} & {AWAIT_READY}; kill $!; wait $!"), 1).has("a signal ended the wait");
}

#[test]
fn nothing_outlives_a_command_that_is_killed() {
    for command in ["run", "sweep"] {
        for victim in ["$!", "-$!"] {
            let folder = Folder::new();
            let start = format!("mkdir tmp; TMPDIR=$PWD/tmp setsid mofette {command} -- sh -c '{DAEMON}; sleep 600'");
            folder.shell(&format!("{start} & {AWAIT_READY}; kill -KILL {victim}; {DAEMON_HAS_ENDED}"), 0);
            folder.shell("timeout 60 sh -c 'until rmdir tmp; do sleep 0.05; done'", 0);
        }
    }
}

#[test]
fn a_program_that_kills_its_parent_does_not_pass() {
    let folder = Folder::new();
    let script = format!("./mended; {DAEMON}; {AWAIT_READY}; kill -KILL $PPID");
    folder.shell(&format!("mofette run -- sh -c '{script}'"), 2).has("was killed");
    folder.shell(DAEMON_HAS_ENDED, 0);
}

#[test]
fn a_terminals_input_and_ctrl_c_reach_the_program() {
    let folder = Folder::new();
    folder.write("program", format!("read word; echo got $word; {DAEMON}; exec sleep 600"));
    let keys = format!("echo hello; {AWAIT_READY}; printf '\\003'");
    let said = folder.shell(&format!("({keys}) | script -qec 'exec mofette run --wait 0.2 sh program' /dev/null"), 130);
    said.has("got hello").has("ended by signal 2");
    folder.shell(DAEMON_HAS_ENDED, 0);
}

#[test]
fn a_sweep_waits_for_descendants_and_ends_the_others() {
    let folder = Folder::with_unruly();
    let sweep = "mofette sweep --each device-oom:heap=0:min-size=12MiB";
    let said = folder.shell(&format!("{sweep} -- sh -c './mended || ./unruly daemon open sleep error close'"), 1);
    said.has("1 misused the API");
    let said = folder.shell(&format!("{sweep} --timeout 5 -- sh -c './mended || ./unruly daemon open sleep=600'"), 1);
    said.has("hung: `./unruly daemon open sleep=600` (pid");
    folder.shell(&format!("{sweep} -- sh -c './mended; {DAEMON}; {AWAIT_READY}'; {DAEMON_HAS_ENDED}"), 0).has("passed");
}

#[test]
fn a_run_inside_a_run_gives_both_their_verdicts() {
    let folder = Folder::with_unruly();
    assert_eq!(folder.shell("mofette run mofette run mofette run ./mended", 0).stderr.matches("passed").count(), 3);
    let said = folder.shell("mofette run -- mofette run --allow errors ./unruly open error close", 1);
    said.has("mofette: passed").has("failed: 1 error");
    let lose = "./unruly limit-files=20000 open churn=200 close";
    let said = folder.shell(&format!("mofette run -- sh -c 'mofette run {lose}; true'"), 1);
    assert_eq!(said.stderr.matches("failed: the trace is incomplete").count(), 2);
    let killed = format!("mofette run ./unruly open error ready sleep=600 & {AWAIT_READY}; kill -KILL $!");
    folder.shell(&format!("rm -f ready; mofette run -- sh -c '{killed}'"), 1).has("failed: 1 error");
}

#[test]
fn a_run_around_a_sweep_sees_only_the_program_with_no_fault() {
    let line = "mofette run -- sh -c 'mofette sweep --each device-oom:heap=0 --shard 2/6 ./buggy; true'";
    Folder::new().shell(line, 0).has("1 leaked").has("1 process");
}
