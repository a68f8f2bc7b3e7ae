//! The page of a comparison: the verdict, each figure in both runs, and the objects that explain the change.

use super::frame::Document;
use super::parts::{Section, finding_list, folded, origin, remainder, share};
use crate::gate::{Cause, Change, Comparison, Figure, signed};
use crate::text::{bytes, shortened};
use maud::{Markup, html};

const MOST_FINDINGS: usize = 200;

/// `old` and `new` are the names of the runs.
pub fn diff_page(old: &str, new: &str, comparison: &Comparison) -> String {
    let lead = html! {
        @match comparison.failure() {
            Some(failure) => p.verdict.error { b { "Failed" } " " span { (failure) } },
            None => p.verdict.good { b { "Passed" } },
        }
        @for note in &comparison.notes { p.notice { (note) } }
    };
    let sections = [blame(comparison), Some(figures(comparison)), changes(comparison)];
    let document = Document {
        title: new,
        subtitle: format!("compared with {}", shortened(old, 120)),
        lead,
        sections: sections.into_iter().flatten().collect(),
        has_script: false,
    };
    document.render()
}

fn blame(comparison: &Comparison) -> Option<Section> {
    let findings = comparison.findings();
    let unplaced = comparison.unplaced_problems();
    let rows: Vec<_> = unplaced.iter().take(MOST_FINDINGS).map(|text| html! { div.row { (text) } }).collect();
    let body = html! {
        (finding_list(&findings, MOST_FINDINGS, "finding"))
        (folded(&rows, |rows| rows))
        (remainder(unplaced.len(), rows.len(), "problem"))
    };
    let remark = "what grew past a limit, and new errors and leaks".into();
    (findings.len() + unplaced.len() > 0).then_some(Section { id: "blame", title: "To blame", remark, body })
}

fn figures(comparison: &Comparison) -> Section {
    let row = |Figure { title, change, unit }| {
        let Change { old, new, limit, passed } = change;
        html! {
            tr {
                td { (title) }
                td.number { (unit(old)) }
                td.number { (unit(new)) }
                td.number.error[!passed].good[new < old] { b { (signed(old, new, unit)) } }
                td.number { (unit(limit)) }
                (bars(old, new, old.max(new)))
                td.short.error[!passed] { @if !passed { "over the limit" } }
            }
        }
    };
    let body = html! {
        div.scroll { table {
            tr { th { "Figure" } @for title in ["Old", "New", "Change", "Limit"] { th.number { (title) } } th {} th {} }
            @for figure in comparison.figures() { (row(figure)) }
        } }
    };
    Section { id: "figures", title: "Figures", remark: "the upper bar is the old run".into(), body }
}

fn changes(comparison: &Comparison) -> Option<Section> {
    let mut lists = Vec::new();
    for heap in &comparison.heaps {
        let title = comparison.heap_title(heap);
        lists.push((format!("Resources at the peak of {title}"), &heap.resource_causes));
        lists.push((format!("Allocations at the peak of {title}"), &heap.causes));
    }
    lists.push(("Resources at exit".into(), &comparison.causes_at_exit));
    lists.retain(|(_, causes)| !causes.is_empty());
    (!lists.is_empty()).then(|| Section {
        id: "changes",
        title: "Changes",
        remark: "the largest of each list".into(),
        body: html! { @for (title, causes) in &lists { h4 { (title) } (cause_table(causes)) } },
    })
}

fn cause_table(causes: &[Cause]) -> Markup {
    let largest = causes.iter().map(|cause| cause.old.max(cause.new)).max().unwrap_or(0);
    html! {
        div.scroll { table {
            tr { @for title in ["Change", "Old", "New"] { th.number { (title) } } th {} th { "Object" } }
            @for cause in causes {
                tr {
                    td.number.error[cause.new > cause.old].good[cause.new < cause.old] {
                        b { (signed(cause.old, cause.new, bytes)) }
                    }
                    td.number { (bytes(cause.old)) }
                    td.number { (bytes(cause.new)) }
                    (bars(cause.old, cause.new, largest))
                    td { (cause.text) @if let Some(finding) = &cause.finding { (origin(&finding.place)) } }
                }
            }
        } }
    }
}

fn bars(old: u64, new: u64, longest: u64) -> Markup {
    html! { td.bars { @for value in [old, new] { i style={ "width:" (share(value, longest)) } {} } } }
}
