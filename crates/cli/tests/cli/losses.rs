//! A run whose trace does not tell all must not pass, and one whose program is only unruly must.

use crate::support::Folder;
use crate::traces::Trace;

const INCOMPLETE: &str = "the trace is incomplete";

#[test]
fn a_closed_standard_stream_does_not_lead_into_the_trace() {
    let folder = Folder::with_unruly();
    for closed in ["2>&-", ">&- 2>&-", "<&- >&- 2>&-"] {
        let line = format!("mofette run -- sh -c 'exec ./unruly open listen error {closed}'");
        folder.shell(&line, 1).has("failed: 1 error").lacks(INCOMPLETE);
    }
}

#[test]
fn the_trace_goes_on_when_the_program_closes_or_takes_its_descriptor() {
    let folder = Folder::with_unruly();
    for step in ["close-descriptors", "steal-descriptors", "close-descriptors steal-descriptors"] {
        folder.shell(&format!("mofette run ./unruly open {step} churn close"), 0);
        folder.shell(&format!("mofette run ./unruly open {step} error close"), 1).has("failed: 1 error");
    }
    assert_eq!(folder.read("own-file"), "");
}

#[test]
fn a_process_that_cannot_write_fails_the_run_with_the_cause() {
    let folder = Folder::with_unruly();
    for (program, cause) in [
        ("./unruly limit-files=20000 open churn=200 close", "ulimit -f"),
        ("./unruly open limit-files=1 error close", "ulimit -f"),
        ("./unruly limit-files=0 open", "ulimit -f"),
        ("./unruly open close-descriptors limit-descriptors=3 churn", "Too many open files"),
        ("MOFETTE_TRACE_LIMIT=20KiB ./unruly open churn=200 close", "MOFETTE_TRACE_LIMIT, 20KiB"),
    ] {
        let said = folder.shell(&format!("mofette run --allow errors -- sh -c './mended; {program}; true'"), 1);
        said.has(&format!("failed: {INCOMPLETE}: unruly (pid")).has(cause);
    }
}

#[test]
fn removed_traces_fail_the_run() {
    let folder = Folder::with_unruly();
    for removal in ["rm -r $MOFETTE_TRACE", "rm -r $MOFETTE_TRACE/*", "./mended; rm $MOFETTE_TRACE/1.jsonl"] {
        let line = format!("mofette run --allow unused -- sh -c './unruly open error; {removal}'");
        folder.shell(&line, 1).has(INCOMPLETE).has("removed");
    }
}

#[test]
fn a_line_that_is_cut_off_fails_the_run_if_it_may_be_a_message() {
    let folder = Folder::new();
    for (cut, status) in [(r#"{"event":"message","sev"#, 1), (r#"{"eve"#, 1), (r#"{"event":"free","dev"#, 0)] {
        folder.write("t", Trace::new().0 + cut);
        folder.shell("mofette run -- sh -c 'cp t $MOFETTE_TRACE/1.jsonl'", status).has("is cut off");
    }
}

#[test]
fn a_process_that_is_killed_or_replaced_has_told_all() {
    let folder = Folder::with_unruly();
    folder.shell("mofette run -- sh -c './unruly open churn die; true'", 0);
    folder.shell("mofette run -- sh -c './unruly open error die; true'", 1).has("failed: 1 error");
    folder.shell("mofette run ./unruly open error exec ./unruly open error", 1).has("2 processes").has("2 errors");
}

#[test]
fn an_incomplete_run_becomes_no_measure_of_others() {
    let folder = Folder::with_unruly();
    let flags = "--trace kept --baseline base.json --update-baseline --write-suppressions known.toml --junit j.xml";
    folder.shell(&format!("MOFETTE_TRACE_LIMIT=20KiB mofette run {flags} ./unruly open churn=200 close"), 1);
    assert!(!folder.path("base.json").exists() && !folder.path("known.toml").exists());
    assert!(folder.read("j.xml").contains(r#"name="trace"><failure"#));
    folder.shell("mofette diff kept kept", 2).has("kept is incomplete");

    folder.shell("mofette install --prefix p", 0);
    let settings = "VK_DRIVER_FILES=p/share/mofette/icd.json MOFETTE_TRACE_LIMIT=20KiB MOFETTE_TRACE=direct";
    folder.shell(&format!("{settings} ./unruly open churn=200 close"), 0).has("is incomplete");
    folder.shell("mofette report direct", 0).has(INCOMPLETE);
    folder.shell("mofette diff direct direct", 2).has("direct is incomplete");
}

#[test]
fn a_sweep_does_not_pass_over_a_lost_trace() {
    let folder = Folder::with_unruly();
    let lose = "./unruly limit-files=20000 open churn=200 close";
    let sweep = "mofette sweep --each device-oom:heap=0:min-size=12MiB -- sh -c";
    folder.shell(&format!("{sweep} './mended; {lose}'"), 2).has(&format!("with no fault, {INCOMPLETE}"));
    folder.shell(&format!("{sweep} './mended || {lose}'"), 1).has("1 could not be watched").has("ulimit -f");
}

#[test]
fn a_process_is_watched_with_the_runs_settings_when_a_tool_withholds_them() {
    let folder = Folder::with_unruly();
    let line = "mofette run --profile mobile -- sh -c 'env -i VK_ICD_FILENAMES=$VK_ICD_FILENAMES ./unruly open error'";
    folder.shell(line, 1).has("Mofette mobile").has("failed: 1 error").has("unruly.c:");
}

#[test]
fn a_process_with_a_trace_of_its_own_writes_both() {
    let folder = Folder::with_unruly();
    folder.shell("mofette run -- env MOFETTE_TRACE=own ./unruly open error close", 1).has("failed: 1 error");
    folder.shell("mofette report own", 0).has("1 device").has("VUID-VkBufferCreateInfo-size-00912");
}

#[test]
fn names_and_labels_stay_within_limits() {
    let folder = Folder::with_unruly();
    folder.shell("MOFETTE_LOG=off mofette run ./unruly open leak=3000000 close", 1).has("failed: 1 leaked object");
    folder.shell("MOFETTE_LOG=off mofette run --trace t ./unruly open frames=300 close", 1).has("failed: 300 errors");
    let most_labels = folder.read("t").lines().map(|line| line.matches("\"frame\"").count()).max();
    assert_eq!(most_labels, Some(32));
}

#[test]
fn endless_failures_are_counted_and_not_written() {
    let folder = Folder::with_unruly();
    let line = "mofette run --json --trace t --faults device-oom ./unruly open churn=30000 close";
    let report = folder.shell(line, 0).json("run")["report"].take();
    assert_eq!([&report["fault_count"], &report["heaps"][0]["failed_allocations"]], [30000, 30000]);
    assert!(folder.read("t").matches("allocation_failed").count() < 10100);
    let line = "MOFETTE_LOG=off mofette run ./unruly open error=12345 close";
    folder.shell(line, 1).has("failed: 12,345 errors");
}

#[test]
fn a_sweep_stops_a_retry_loop_that_prints() {
    let said = Folder::with_unruly().shell("mofette sweep --persistent --timeout 600 ./unruly open retry close", 1);
    said.has("hung: still printing");
}

#[test]
fn a_forked_child_has_its_own_trace_and_leaves_its_parents_alone() {
    let folder = Folder::with_unruly();
    for (child, processes, devices) in [("close", 1, 1), ("open churn close", 2, 2), ("device churn", 2, 2)] {
        let line = format!("mofette run --json ./unruly open fork {child} join churn close");
        let report = folder.shell(&line, 0).lacks("warning:").json("run")["report"].take();
        assert_eq!([&report["processes"], &report["devices"]], [processes, devices], "{child}");
    }
    folder.shell("mofette run ./unruly open fork open error close join close", 1).has("failed: 1 error");
    folder.shell("mofette run ./unruly open fork error join close", 1).has("2 processes");
}
