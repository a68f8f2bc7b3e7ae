//! The table of tests, frames and other scopes.

use super::parts::{
    Amount, OPEN_ITEMS, Section, TABLE_FACTOR, brief_stack, count_cell, remainder, searchable_table, size_cell,
};
use crate::findings::Finding;
use crate::text::{number, shortened};
use crate::trace::{Scope, ScopeKind, Summary, Tally};
use maud::{Markup, html};
use std::cmp::Reverse;

pub fn section(summary: &Summary, top: usize) -> Option<Section> {
    let is_a_part = |scope: &&Scope| scope.kind != ScopeKind::Process || summary.processes > 1;
    let mut scopes: Vec<_> = summary.scopes.iter().filter(is_a_part).collect();
    let total = scopes.len();
    if total == 0 {
        return None;
    }
    // Frames are many and much alike, so they come last, and are the first to be left out.
    scopes.sort_by_key(|it| Reverse((it.kind != ScopeKind::Frame, it.errors, it.warnings, it.left_alive.bytes)));
    scopes.truncate(top.saturating_mul(TABLE_FACTOR));
    scopes.sort_by_key(|it| (it.kind == ScopeKind::Frame, it.times_open.start));

    let has_process = summary.processes > 1;
    let mut titles = vec!["Scope", "Kind"];
    titles.extend(has_process.then_some(">Process"));
    titles.extend([">Times", ">Peak", ">Errors", ">Warnings"]);
    titles.extend(summary.has_resources.then_some([">Peak bound", "Left alive"]).into_iter().flatten());
    let rows = html! {
        @for scope in &scopes {
            tr {
                td { b { (shortened(&scope.name, 160)) } }
                td.short { (scope.kind.noun()) }
                @if has_process { (count_cell(scope.process.number)) }
                (count_cell(scope.times))
                (size_cell(scope.peak_bytes))
                (messages_cell(scope, scope.errors, "error"))
                (messages_cell(scope, scope.warnings, "warning"))
                @if summary.has_resources { (size_cell(scope.peak_bound_bytes)) (left_alive_cell(&scope.left_alive)) }
            }
            "\n"
        }
    };
    let body = html! { (searchable_table(&titles, rows)) (remainder(total, scopes.len(), "scope")) };
    let remark = "a peak is all that the process held while the scope was open".into();
    Some(Section { id: "scopes", title: "Scopes", remark, body })
}

fn messages_cell(scope: &Scope, heard: u64, class: &str) -> Markup {
    if heard == 0 {
        return count_cell(0);
    }
    let ids: Vec<_> = scope.messages.keys().take(OPEN_ITEMS).map(|id| shortened(id, 120)).collect();
    html! { td class={ "number " (class) } data-value=(heard) title=(ids.join("\n")) { b { (number(heard)) } } }
}

fn left_alive_cell(left: &Tally) -> Markup {
    let (shown, rest) = left.objects.split_at(left.objects.len().min(OPEN_ITEMS));
    html! {
        td data-value=(left.bytes) {
            @if left.count == 0 { "–" } @else {
                details.origin {
                    summary { (Amount { count: left.count, bytes: left.bytes }.describe("object")) }
                    ol.stack {
                        @for group in shown {
                            li {
                                (Finding::of_alike(&[group]).headline())
                                " " span { (brief_stack(group.place.frames())) }
                            }
                        }
                        @if !rest.is_empty() { li { span { "and " (Amount::of(rest).describe("more object")) } } }
                    }
                }
            }
        }
    }
}
