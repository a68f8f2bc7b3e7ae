//! The buffers and images of a run: at the peak, at exit, and those that wasted memory.

use super::flame::{self, Measure};
use super::heaps::holdings;
use super::parts::{
    Amount, Listing, Section, TABLE_FACTOR, aside, colour_of, count_cell, origin, searchable_table, size_cell,
};
use crate::text::{bytes, count, shortened};
use crate::trace::{Group, Holding, Summary};
use maud::{Markup, html};
use std::cmp::Reverse;

fn peaks(summary: &Summary) -> Vec<Listing<'_>> {
    let heaps = summary.heaps.iter().filter(|heap| !heap.resources_at_peak.is_empty());
    heaps
        .map(|heap| Listing { title: heap.title(summary.has_several_gpus()), groups: &heap.resources_at_peak })
        .collect()
}

pub fn flame_graph(summary: &Summary) -> Option<Section> {
    let roots = peaks(summary);
    if roots.is_empty() {
        return None;
    }
    let body = if summary.has_stacks {
        flame::graph(&roots, Measure::Bytes)
    } else {
        aside("This trace has no call stacks. `mofette run --stacks --trace FILE` keeps them.")
    };
    let remark = "what was bound at each heap's peak, by the calls that created it".into();
    Some(Section { id: "flame", title: "Flame graph", remark, body })
}

pub fn at_peak(summary: &Summary, top: usize) -> Option<Section> {
    let listings = peaks(summary);
    let amount = Amount::of(listings.iter().flat_map(|listing| listing.groups));
    (amount.count > 0).then(|| Section {
        id: "resources",
        title: "Resources",
        remark: format!("when the most was bound in each heap: {}", amount.describe("resource")),
        body: table(summary, Some("Heap"), &listings, top),
    })
}

pub fn waste(summary: &Summary, top: usize) -> Option<Section> {
    let tallies = [
        ("never used", &summary.never_used),
        ("written, never read", &summary.never_read),
        ("could be transient", &summary.could_be_transient),
    ];
    let tallies = tallies.iter().filter(|(_, tally)| tally.count > 0);
    let totals: Vec<_> = tallies.clone().map(|(why, tally)| format!("{} {why}", bytes(tally.bytes))).collect();
    let listings: Vec<_> = tallies.map(|(why, it)| Listing { title: why.to_string(), groups: &it.objects }).collect();
    (!listings.is_empty()).then(|| Section {
        id: "waste",
        title: "Could be saved",
        remark: format!("over the whole run: {}", totals.join("; ")),
        body: table(summary, Some("Why"), &listings, top),
    })
}

pub fn at_exit(summary: &Summary, top: usize) -> Option<Section> {
    if summary.open_devices == 0 {
        return None;
    }
    let body = if summary.alive_at_exit.is_empty() {
        holdings("Object", &summary.held_at_exit, top)
    } else {
        table(summary, None, &[Listing { title: String::new(), groups: &summary.alive_at_exit }], top)
    };
    let devices = count(summary.open_devices, "device");
    let remark = format!("{devices} never destroyed, holding {}", bytes(Holding::total(&summary.held_at_exit)));
    Some(Section { id: "held", title: "Alive at exit", remark, body })
}

/// The largest of all listings. `column` names the column for their titles.
fn table(summary: &Summary, column: Option<&str>, listings: &[Listing], top: usize) -> Markup {
    let most_rows = top.saturating_mul(TABLE_FACTOR);
    let mut rows = Vec::new();
    for listing in listings {
        rows.extend(listing.groups.iter().take(most_rows).map(|group| (&listing.title, group)));
    }
    rows.sort_by_key(|(_, group)| Reverse((group.bytes, group.count)));
    rows.truncate(most_rows);

    let all = Amount::of(listings.iter().flat_map(|listing| listing.groups));
    let shown = Amount::of(rows.iter().map(|(_, group)| *group));
    let rest = Amount { count: all.count - shown.count, bytes: all.bytes - shown.bytes };
    let has_scopes = rows.iter().any(|(_, group)| !scope_of(summary, group).is_empty());
    let optional = [column, summary.has_stacks.then_some("Created at"), has_scopes.then_some("Created in")];
    let titles = [">Memory", ">Count", "Type", "Name", "Shape"].into_iter().chain(optional.into_iter().flatten());
    let body = html! {
        @for (title, group) in rows {
            tr data-bytes=(group.bytes) {
                (size_cell(group.bytes))
                (count_cell(group.count))
                td.short { span.key { i class=(colour_of(group)) {} (shortened(&group.label.kind, 40)) } }
                td { b { (shortened(group.label.name.as_deref().unwrap_or_default(), 120)) } }
                td.faint title=[group.shape.as_ref().map(|shape| shortened(shape.usage(), 200))] {
                    @if let Some(shape) = &group.shape { (shape) }
                }
                @if column.is_some() { td { (title) } }
                @if summary.has_stacks { td { (origin(&group.place)) } }
                @if has_scopes { td { (scope_of(summary, group)) } }
            }
            "\n"
        }
    };
    html! {
        (searchable_table(&titles.collect::<Vec<_>>(), body))
        @if rest.count > 0 {
            p.aside { "And " (rest.describe("smaller object")) ", which a search does not find. `--top` shows more." }
        }
    }
}

/// The narrowest scope that says something, if any. Printable.
fn scope_of(summary: &Summary, group: &Group) -> String {
    let situation = &group.place.situation;
    let name = situation.test.as_ref().or(situation.scope.as_ref()).map(|name| shortened(name, 120));
    let process = || (summary.processes > 1).then(|| situation.process.to_string());
    name.or_else(|| situation.frame.map(|frame| format!("frame {frame}"))).or_else(process).unwrap_or_default()
}
