//! `--strict` and `--checks`, on a program that lacks a barrier.

use crate::support::Folder;

/// The `file:line` that ends in the comment `blame: MARK`.
fn line(mark: &str) -> String {
    let position = include_str!("barrier.c").lines().position(|line| line.ends_with(&format!("blame: {mark}")));
    format!("barrier.c:{}", position.unwrap() + 1)
}

#[test]
fn a_missing_barrier_fails_only_a_strict_run_and_has_both_lines() {
    let folder = Folder::with_barriers();
    folder.shell("mofette run -- ./unordered", 0);
    folder.shell("mofette run --strict --checks no-hazards -- ./unordered", 0);
    folder.shell("mofette run --strict -- ./ordered", 0);
    for command in ["mofette run --strict -- ./unordered", "MOFETTE_CHECKS=hazards mofette run -- ./unordered"] {
        let said = folder.shell(command, 1);
        said.has("error MOFETTE-hazard-read-after-write, 1 time").has("dstStageMask COPY, dstAccessMask TRANSFER_READ");
        let (later, earlier) = said.stderr.split_once("the earlier call:").unwrap();
        assert!(later.contains(&line("copy")) && earlier.contains(&line("fill")), "{}", said.stderr);
    }
}

#[test]
fn a_kept_trace_has_the_earlier_line_only_with_stacks() {
    let folder = Folder::with_barriers();
    folder.shell("mofette run --strict --stacks -t full.jsonl -- ./unordered", 1);
    folder.shell("mofette report full.jsonl --output page.html", 0);
    assert!(folder.read("page.html").contains(&line("fill")));
    folder.shell("mofette run --strict -t plain.jsonl -- ./unordered", 1);
    folder.shell("mofette report plain.jsonl", 0).has("read-after-write").lacks("the earlier call");
}

#[test]
fn a_program_that_ends_without_waiting_is_heard_all_the_same() {
    let folder = Folder::with_barriers();
    folder.shell("QUIT_EARLY=1 mofette run --strict -- ./unordered", 1).has("MOFETTE-hazard-read-after-write");
    folder.shell("QUIT_EARLY=1 mofette run --checks all -- ./ordered", 0).has(&line("excess"));
}

#[test]
fn barriers_that_ordered_nothing_are_a_list_and_no_failure() {
    let folder = Folder::with_barriers();
    let said = folder.shell("mofette run --strict --checks excess-barriers -- ./ordered", 0);
    said.has("Barriers that ordered nothing").has(&line("excess")).has("mofette: passed");
    assert_eq!(said.stderr.matches("ordered no two accesses").count(), 1, "{}", said.stderr);
}

#[test]
fn a_sweep_takes_the_checks_and_a_wrong_name_is_refused() {
    let folder = Folder::with_barriers();
    folder.shell("mofette run --checks hazzards -- ./ordered", 2).has(r#"did you mean "hazards"?"#);
    folder.shell("HASTY=1 mofette sweep -- ./ordered", 0);
    let said = folder.shell("HASTY=1 mofette sweep --strict -- ./ordered", 1);
    said.has("misused the API").has("MOFETTE-undefined-value").has("mofette run --strict");
}
