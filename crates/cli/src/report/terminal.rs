//! A summary as text.

use crate::table::table;
use crate::text::{BAD, DOUBTFUL, HEADING, PLAIN, bytes, count, number, percent, shortened, styled};
use crate::trace::{Holding, MessageGroup, Summary, describe_fault};
use mofette_trace::Severity;

/// What `run` ends with.
pub fn brief(summary: &Summary) -> String {
    heaps(summary) + &findings(summary, 10)
}

pub fn full(summary: &Summary, top: usize) -> String {
    let mut text = heaps(summary);
    for heap in summary.heaps.iter().filter(|heap| heap.peak_bytes > 0) {
        let title = format!("Alive at the peak of {}", heap.title(summary.has_several_gpus()));
        text += &section(&styled(HEADING, title), &holdings(&heap.at_peak, top));
    }
    text += &findings(summary, top);
    if summary.leaks.is_empty() && summary.count_of(Severity::Error) == 0 {
        text += "\nNo leaks and no errors.\n";
    }
    text
}

fn section(title: &str, body: &str) -> String {
    if body.is_empty() { String::new() } else { format!("\n{title}\n{body}") }
}

fn heaps(summary: &Summary) -> String {
    let with_gpu = summary.has_several_gpus();
    let rows = summary.heaps.iter().map(|heap| {
        let (peak, share) = (bytes(heap.peak_bytes), percent(heap.peak_bytes, heap.size));
        [heap.title(with_gpu), peak, bytes(heap.size), share, number(heap.allocations), number(heap.failed_allocations)]
    });
    let heaps = table(["", ">peak", ">size", ">used", ">allocations", ">failed"], rows);
    format!("{}\n{heaps}", styled(HEADING, super::overview(summary)))
}

fn holdings(holdings: &[Holding], top: usize) -> String {
    let size = |size| if size == 0 { "-".into() } else { bytes(size) };
    table(
        [">memory", ">count", "object"],
        Holding::rows(holdings, top).map(|(label, count, held)| [size(held), number(count), label]),
    )
}

fn findings(summary: &Summary, top: usize) -> String {
    let mut faults: String =
        summary.faults.iter().take(top).map(|fault| format!("  {}\n", describe_fault(fault))).collect();
    faults += &remainder(summary.fault_count, top.min(summary.faults.len()), "fault");
    let mut text = section(&styled(HEADING, "Injected faults"), &faults);
    let leaked =
        format!("Leaked: {}, {}", count(summary.leaked_objects(), "object"), bytes(Holding::total(&summary.leaks)));
    text += &section(&styled(BAD, leaked), &holdings(&summary.leaks, top));
    if summary.open_devices > 0 {
        let (devices, held) = (count(summary.open_devices, "device"), bytes(Holding::total(&summary.held_at_exit)));
        let title = format!("Never destroyed, so not checked for leaks: {devices}, holding {held}");
        text += &format!("\n{}\n{}", styled(DOUBTFUL, title), holdings(&summary.held_at_exit, top));
    }
    let groups: Vec<_> = summary.messages.iter().filter(|group| group.severity >= Severity::Warning).collect();
    let messages = groups.iter().take(top).map(|group| message(group)).collect::<String>();
    text + &section(&styled(HEADING, "Messages"), &(messages + &remainder(groups.len() as u64, top, "id")))
}

fn remainder(total: u64, shown: usize, noun: &str) -> String {
    match total.saturating_sub(shown as u64) {
        0 => String::new(),
        rest => format!("  and {}\n", count(rest, &format!("more {noun}"))),
    }
}

fn message(group: &MessageGroup) -> String {
    let style = match group.severity {
        Severity::Error => BAD,
        Severity::Warning => DOUBTFUL,
        _ => PLAIN,
    };
    let (severity, id) = (styled(style, group.severity_name()), shortened(&group.id, 120));
    format!("  {severity} {id}, {}\n    {}\n", count(group.count, "time"), group.sentence())
}
