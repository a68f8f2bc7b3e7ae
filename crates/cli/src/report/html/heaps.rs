//! Each heap: its usage over time, what it held at the peak, and the map of its blocks.

use super::parts::{Amount, Section, count_cell, folded, share, size_cell};
use super::{blocks, chart, lanes};
use crate::text::{bytes, percent};
use crate::trace::{Group, Heap, Holding, Label, Summary, Usage};
use maud::{Markup, html};

const MOST_CHARTS: usize = 32;

pub fn section(summary: &Summary, top: usize) -> Section {
    let lanes = lanes::of(summary);
    let touched = (0..summary.heaps.len()).filter(|position| summary.heaps[*position].is_touched());
    let drawn: Vec<_> = touched.take(MOST_CHARTS).collect();
    let with_gpu = summary.has_several_gpus();
    let others = summary.heaps.iter().enumerate().filter(|(position, _)| !drawn.contains(position));
    let others: Vec<_> = others.map(|(_, heap)| format!("{}: {}", heap.title(with_gpu), peak(heap))).collect();
    let body = html! {
        @for &position in &drawn {
            @let heap = &summary.heaps[position];
            article.heap {
                h3 { (heap.title(with_gpu)) " " small { "peak " (peak(heap)) } }
                div.pair {
                    (chart::figure(summary, position, &lanes))
                    div { (contents(heap, top)) }
                }
                (blocks::maps(heap, top))
            }
        }
        @if !others.is_empty() { p.aside { "Also " (others.join("; ")) "." } }
    };
    let remark = "time counts records, as a trace holds no clock".into();
    Section { id: "heaps", title: "Heaps", remark, body }
}

fn peak(heap: &Heap) -> String {
    format!("{} of {} ({})", bytes(heap.peak_bytes), bytes(heap.size), percent(heap.peak_bytes, heap.size))
}

fn contents(heap: &Heap, top: usize) -> Markup {
    let allocations = html! { (holdings("Alive at the peak", &heap.at_peak, top)) (by_type(&heap.at_peak, top)) };
    html! {
        @if heap.blocks_at_peak.allocated_bytes > 0 { (usage_table(heap)) }
        @if heap.resources_at_peak.is_empty() {
            (allocations)
        } @else {
            (largest_resources(&heap.resources_at_peak))
            details.more { summary { "The allocations" } (allocations) }
        }
    }
}

fn usage_table(heap: &Heap) -> Markup {
    let row = |time: &str, usage: Usage| {
        let sizes = [usage.allocated_bytes, usage.bound_bytes, usage.unused_bytes, usage.largest_hole];
        html! { tr { td { (time) } @for size in sizes { (size_cell(size)) } } }
    };
    html! {
        table.usage {
            tr {
                th { "Blocks" }
                @for title in ["Allocated", "Bound", "Unused", "Largest hole"] { th.number { (title) } }
            }
            (row("at the peak", heap.blocks_at_peak))
            @if heap.blocks_at_bound_peak.bound_bytes > heap.blocks_at_peak.bound_bytes {
                (row("most bound", heap.blocks_at_bound_peak))
            }
            @if heap.blocks_at_exit.allocated_bytes > 0 { (row("at exit", heap.blocks_at_exit)) }
        }
    }
}

/// A glance. The table of resources has more.
fn largest_resources(groups: &[Group]) -> Markup {
    const MOST_ROWS: usize = 4;
    let (shown, rest) = groups.split_at(groups.len().min(MOST_ROWS));
    let row = |group: &Group| {
        let title = if group.label.name.is_some() { group.label.to_string() } else { group.title() };
        (title, Amount::of([group]))
    };
    let others = (!rest.is_empty()).then(|| ("others".into(), Amount::of(rest)));
    bar_table("Bound at the peak", shown.iter().map(row).chain(others).collect())
}

fn by_type(named: &[Holding], top: usize) -> Markup {
    let unnamed = |holding: &Holding| Holding { label: Label { name: None, ..holding.label.clone() }, ..*holding };
    let mut types: Vec<_> = named.iter().map(unnamed).collect();
    Holding::group(&mut types);
    html! { @if types.len() < named.len() { details.more { summary { "By type" } (holdings("Type", &types, top)) } } }
}

pub fn holdings(title: &str, holdings: &[Holding], top: usize) -> Markup {
    let rows = Holding::rows(holdings, top).map(|(label, count, bytes)| (label, Amount { count, bytes }));
    bar_table(title, rows.collect())
}

/// Printable names, with bars for their shares of the memory.
fn bar_table(title: &str, rows: Vec<(String, Amount)>) -> Markup {
    let total: Amount = rows.iter().map(|(_, amount)| *amount).sum();
    let row = |(name, amount): (String, Amount)| {
        let style = format!("--share:{}", share(amount.bytes, total.bytes));
        html! { tr { td.bar style=(style) { (name) } (count_cell(amount.count)) (size_cell(amount.bytes)) } }
    };
    let rows: Vec<_> = rows.into_iter().map(row).collect();
    let table = |rows: Markup| {
        html! { table { tr { th { (title) } th.number { "Count" } th.number { "Memory" } } (rows) } }
    };
    html! { @if !rows.is_empty() { (folded(&rows, table)) } }
}
