//! A summary or a comparison as one web page, which fetches nothing and reads well without its script.
//!
//! All text goes through `maud`, which escapes it, and none reaches the script. The size of a page does not grow with
//! the trace: each part draws so much, and sums up the rest.

mod blocks;
mod chart;
mod diff;
mod flame;
mod frame;
mod golden;
mod heaps;
mod lanes;
mod parts;
mod problems;
mod resources;
mod scopes;

pub use diff::diff_page;
pub use golden::golden_page;

use crate::golden::Review;
use crate::text::{bytes, count, printable, shortened};
use crate::trace::{Heap, ScopeKind, Summary};
use frame::Document;
use maud::{Markup, html};
use mofette_trace::Severity;
use parts::{Section, remainder};

/// `top` is the length of a list.
pub fn page(title: &str, summary: &Summary, frames: Option<&Review>, top: usize) -> String {
    let sections = [
        frames.map(golden::section),
        Some(heaps::section(summary, top)),
        problems::faults(summary),
        Some(problems::messages(summary, top)),
        Some(problems::leaks(summary, top)),
        problems::growth(summary, top),
        resources::flame_graph(summary),
        resources::at_peak(summary, top),
        resources::waste(summary, top),
        resources::at_exit(summary, top),
        scopes::section(summary, top),
    ];
    let sections: Vec<Section> = sections.into_iter().flatten().collect();
    let first_process = summary.scopes.iter().find(|scope| scope.kind == ScopeKind::Process).map(|it| &it.process);
    let command = first_process.and_then(|process| process.command.as_deref());
    let overview = super::overview(summary);
    let document = Document {
        title,
        subtitle: command.map_or(overview.clone(), |command| format!("{} on {overview}", shortened(command, 120))),
        lead: html! { (notices(summary, top)) (figures(summary)) },
        sections,
        // The page of a released trace is promised to have none.
        has_script: summary.has_resources,
    };
    document.render()
}

fn notices(summary: &Summary, top: usize) -> Markup {
    html! {
        @for warning in summary.trace_warnings.iter().take(top) { p.notice { (printable(warning)) } }
        (remainder(summary.trace_warnings.len(), top, "warning"))
        @if summary.suppressed > 0 {
            p.notice { "Suppressed, and left out of this page: " (count(summary.suppressed, "finding")) "." }
        }
    }
}

fn figures(summary: &Summary) -> Markup {
    let size = |size: u64, title: &str| html! { a href="#heaps" { b { (bytes(size)) } (title) } };
    let tally = |target: &str, class: &str, value: u64, noun: &str| {
        let words = count(value, noun);
        let (digits, noun) = words.split_once(' ').unwrap_or_default();
        html! { a href={ "#" (target) } class=[(value > 0).then_some(class)] { b { (digits) } (noun) } }
    };
    let sum = |field: fn(&Heap) -> u64| summary.heaps.iter().map(field).sum::<u64>();
    let failed = sum(|heap| heap.failed_allocations);
    let piling = summary.growth.iter().map(|growth| growth.count.max(1)).sum::<u64>();
    html! {
        div.figures {
            (size(summary.peak_bytes, "peak allocated"))
            @if summary.has_resources { (size(summary.peak_bound_bytes, "peak bound")) }
            (tally("heaps", "plain", sum(|heap| heap.allocations), "allocation"))
            @if failed > 0 { (tally("heaps", "warning", failed, "failed allocation")) }
            @if summary.leaked_objects() == 0 && summary.open_devices > 0 {
                a href="#leaks" { b { "?" } "leaks not checked" }
            } @else {
                (tally("leaks", "error", summary.leaked_objects(), "leaked object"))
            }
            @if piling > 0 { (tally("growth", "warning", piling, "piled-up object")) }
            (tally("messages", "error", summary.count_of(Severity::Error), "error"))
            (tally("messages", "warning", summary.count_of(Severity::Warning), "warning"))
        }
    }
}
