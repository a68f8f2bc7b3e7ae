//! What went wrong in a run: faults, messages, leaks and growth, each with its stack.

use super::flame::{self, Measure};
use super::parts::{Amount, Listing, Section, aside, finding_list, folded, origin, remainder};
use crate::findings::Finding;
use crate::text::{count, number, shortened};
use crate::trace::{Group, Incident, Label, MessageGroup, Summary, describe_fault};
use maud::{Markup, html};
use mofette_trace::{Message, Object, Severity};
use std::collections::BTreeMap;

/// An id is so many times as large as one of its places.
const ID_COST: usize = 10;

pub fn faults(summary: &Summary) -> Option<Section> {
    let faults = summary.faults.iter().zip(&summary.fault_places);
    let items: Vec<_> =
        faults.map(|(fault, place)| html! { div.row { (describe_fault(fault)) (origin(place)) } }).collect();
    (summary.fault_count > 0).then(|| Section {
        id: "faults",
        title: "Injected faults",
        remark: number(summary.fault_count),
        body: html! { (folded(&items, |items| items)) (remainder(summary.fault_count as usize, items.len(), "fault")) },
    })
}

pub fn leaks(summary: &Summary, top: usize) -> Section {
    let leaked = &summary.leaked;
    let roots = [Listing { title: "leaked".into(), groups: leaked }];
    let has_bytes = Group::total_bytes(leaked) > 0;
    let body = html! {
        @if summary.open_devices > 0 {
            @let devices = count(summary.open_devices, "device");
            p.aside { "Not checked: " a href="#held" { (devices) " never destroyed" } "." }
        }
        (finding_list(&Finding::of_groups(leaked), top, "object"))
        @if summary.has_stacks && has_bytes {
            h4 { "By memory " small { "a block and the resources in it both count" } }
            (flame::graph(&roots, Measure::Bytes))
        }
        @if summary.has_stacks && leaked.iter().any(|group| group.bytes == 0) {
            h4 { "By count" }
            (flame::graph(&roots, Measure::Objects))
        }
    };
    let amount = Amount { count: summary.leaked_objects(), bytes: summary.leaked_bytes };
    let remark = if amount.count > 0 { amount.describe("object") } else { "none found".into() };
    Section { id: "leaks", title: "Leaks", remark, body }
}

pub fn growth(summary: &Summary, top: usize) -> Option<Section> {
    let findings = Finding::of_growth(&summary.growth, &|_| true);
    (!findings.is_empty()).then(|| Section {
        id: "growth",
        title: "Growth",
        remark: "objects that pile up while the program runs".into(),
        body: finding_list(&findings, top, "object"),
    })
}

pub fn messages(summary: &Summary, top: usize) -> Section {
    let mut by_id = BTreeMap::<_, Vec<&Incident>>::new();
    summary.incidents.iter().for_each(|it| by_id.entry((&it.id, it.severity)).or_default().push(it));
    let (shown, rest) = summary.messages.split_at(top.min(summary.messages.len()));
    let body = html! {
        @for group in shown {
            (message_group(group, by_id.get(&(&group.id, group.severity)).map_or(&[], Vec::as_slice), top))
        }
        @if !rest.is_empty() {
            @let heard = count(rest.iter().map(|group| group.count).sum(), "message");
            (aside(&format!("And {}: {heard}.", count(rest.len() as u64, "more id"))))
        }
    };
    let errors = count(summary.count_of(Severity::Error), "error");
    let remark = format!("{errors}, {}", count(summary.count_of(Severity::Warning), "warning"));
    Section { id: "messages", title: "Messages", remark, body }
}

fn message_group(group: &MessageGroup, incidents: &[&Incident], top: usize) -> Markup {
    let has_places = incidents.iter().any(|it| it.place.stack.is_some() || it.place.situation.test.is_some());
    let examples = html! { ul { @for message in &group.examples { (example(message)) } } };
    html! {
        details.message open[group.severity == Severity::Error] {
            summary {
                b class=(group.severity_name()) { (group.severity_name()) } " "
                code { (shortened(&group.id, 120)) } " " (count(group.count, "time"))
            }
            @if has_places {
                (finding_list(&places(incidents), top.div_ceil(ID_COST), "message"))
                details.more { summary { "Examples in full" } (examples) }
            } @else {
                (examples)
            }
        }
    }
}

/// The id stands above them, so each goes by its call.
fn places(incidents: &[&Incident]) -> Vec<Finding> {
    let mut findings = Finding::of_incidents(incidents.iter().copied());
    for finding in &mut findings {
        let call = finding.remark.as_deref().and_then(|sentence| sentence.split(':').next());
        finding.title = call.unwrap_or_default().into();
    }
    findings
}

fn example(message: &Message) -> Markup {
    let label = |it: &Object| Label { kind: it.kind.as_str().into(), name: it.name.as_deref().map(Into::into) };
    let objects: Vec<_> = message.objects.iter().map(|object| label(object).to_string()).collect();
    let context = [
        ("Objects", objects.join(", ")),
        ("Queue labels", message.queue_labels.join(" > ")),
        ("Command buffer labels", message.command_buffer_labels.join(" > ")),
    ];
    html! {
        li {
            code { (shortened(&message.call, 80)) } ": " (shortened(&message.text, 2000))
            @for (title, text) in context.iter().filter(|(_, text)| !text.is_empty()) {
                p.aside { (title) ": " (shortened(text, 600)) }
            }
        }
    }
}
