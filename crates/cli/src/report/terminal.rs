//! A summary as text.

use crate::findings::Finding;
use crate::table::{Row, table, table_with_details};
use crate::text::{BAD, DOUBTFUL, HEADING, bytes, count, number, percent, section, shortened, styled};
use crate::trace::{Group, Heap, Holding, Scope, ScopeKind, Summary, Tally, Usage, describe_fault};
use mofette_trace::Severity;
use std::cmp::Reverse;

const BRIEF_FINDINGS: usize = 10;
/// Of the lists that are no findings.
const BRIEF_RESOURCES: usize = 5;
const BRIEF_AT_EXIT: usize = 3;
/// Frames are much alike.
const MOST_FRAMES: usize = 3;

/// How much to show.
#[derive(Clone, Copy)]
pub struct Extent {
    /// Rows of a list.
    pub top: usize,
    /// Frames of a stack.
    pub depth: usize,
}

/// What `run` ends with. It may have a baseline speak of errors and leaks instead.
pub fn brief(summary: &Summary, depth: usize, with_problems: bool) -> String {
    let mut text = heaps(summary) + &blocks(summary);
    let resources = summary.heaps.iter().flat_map(|heap| &heap.resources_at_peak);
    text += &section(&styled(HEADING, "Resources at the peaks"), &resource_table(resources, BRIEF_RESOURCES));
    let waste = waste(summary).map(|(title, tally)| format!("  {title}\n    {}\n", largest(tally)));
    text += &section(&styled(HEADING, "Could be saved"), &waste.collect::<String>());
    text += &faults(summary, BRIEF_FINDINGS);
    text += &open_devices(summary, BRIEF_AT_EXIT);
    text + &findings(summary, Extent { top: BRIEF_FINDINGS, depth }, with_problems)
}

pub fn full(summary: &Summary, extent: Extent) -> String {
    let mut text = heaps(summary) + &blocks(summary);
    for heap in summary.heaps.iter().filter(|heap| heap.peak_bytes > 0) {
        let title = heap.title(summary.has_several_gpus());
        let allocations = holdings(&heap.at_peak, extent.top);
        text += &section(&styled(HEADING, format!("Alive at the peak of {title}")), &allocations);
        let resources = resource_table(&heap.resources_at_peak, extent.top);
        text += &section(&styled(HEADING, format!("Resources at the peak of {title}")), &resources);
    }
    for (title, tally) in waste(summary) {
        text += &section(&styled(HEADING, title), &resource_table(&tally.objects, extent.top));
    }
    text += &section(&styled(HEADING, "Scopes"), &scopes(summary, extent.top));
    text += &faults(summary, extent.top);
    text += &open_devices(summary, extent.top);
    text += &findings(summary, extent, true);
    if summary.leaks.is_empty() && summary.count_of(Severity::Error) == 0 {
        text += "\nNo leaks and no errors.\n";
    }
    text
}

fn heaps(summary: &Summary) -> String {
    let with_gpu = summary.has_several_gpus();
    let row = |heap: &Heap| {
        [
            heap.title(with_gpu),
            bytes(heap.peak_bytes),
            bytes(heap.size),
            percent(heap.peak_bytes, heap.size),
            number(heap.allocations),
            number(heap.failed_allocations),
        ]
    };
    let heaps = table(["", ">peak", ">size", ">used", ">allocations", ">failed"], summary.heaps.iter().map(row));
    format!("{}\n{heaps}", styled(HEADING, super::overview(summary)))
}

fn blocks(summary: &Summary) -> String {
    let mut rows = Vec::new();
    for heap in summary.heaps.iter().filter(|heap| heap.blocks_at_peak.allocated_bytes > 0) {
        let is_bound_peak_another = heap.blocks_at_bound_peak.bound_bytes > heap.blocks_at_peak.bound_bytes;
        let times = [
            Some(("at the peak", heap.blocks_at_peak)),
            is_bound_peak_another.then_some(("when most was bound", heap.blocks_at_bound_peak)),
            (heap.blocks_at_exit.allocated_bytes > 0).then_some(("at exit", heap.blocks_at_exit)),
        ];
        rows.extend(times.into_iter().flatten().map(|(time, usage): (_, Usage)| {
            let title = format!("{} {time}", heap.title(summary.has_several_gpus()));
            let sizes = [usage.allocated_bytes, usage.bound_bytes, usage.unused_bytes, usage.largest_hole];
            let [allocated, bound, unused, hole] = sizes.map(bytes);
            [title, allocated, bound, unused, hole]
        }));
    }
    let usage = table(["", ">allocated", ">bound", ">unused", ">largest hole"], rows);
    section(&styled(HEADING, "Inside the blocks"), &usage)
}

fn size(size: u64) -> String {
    if size == 0 { "-".into() } else { bytes(size) }
}

fn holdings(holdings: &[Holding], top: usize) -> String {
    let rows = Holding::rows(holdings, top).map(|(label, count, held)| [size(held), number(count), label]);
    table([">memory", ">count", "object"], rows)
}

/// One line for each.
fn resource_table<'a>(groups: impl IntoIterator<Item = &'a Group>, top: usize) -> String {
    let mut groups: Vec<_> = groups.into_iter().collect();
    groups.sort_by_key(|group| Reverse(group.bytes));
    let (findings, rest) = Finding::of_largest_resources(&groups, top);
    let rows = findings.iter().map(|it| [size(it.bytes), number(it.count), it.title.clone() + &it.created_from()]);
    let rest = (rest.count > 0).then(|| [size(rest.bytes), number(rest.count), "others".into()]);
    table([">memory", ">count", "object"], rows.chain(rest))
}

/// With the test and the stack below each, unless they are among those that are shown `elsewhere`.
fn finding_table(findings: &[Finding], elsewhere: &[Finding], Extent { top, depth }: Extent) -> String {
    let row = |finding: &Finding| {
        let is_same = |other: &Finding| other.title == finding.title && other.place.frames() == finding.place.frames();
        let is_elsewhere = elsewhere.iter().take(top).any(is_same);
        Row {
            cells: [size(finding.bytes), number(finding.count), finding.title.clone()],
            details: if is_elsewhere { Vec::from_iter(finding.remark.clone()) } else { finding.details(depth) },
        }
    };
    let rows = findings.iter().take(top).map(row);
    table_with_details([">memory", ">count", "object"], rows) + &remainder(findings.len() as u64, top, "place")
}

fn waste(summary: &Summary) -> impl Iterator<Item = (String, &Tally)> {
    let lists = [
        ("Never used", &summary.never_used),
        ("Written and never read", &summary.never_read),
        ("Could be transient attachments", &summary.could_be_transient),
    ];
    let titled = |(title, tally): (_, _)| (format!("{title}: {}", amount(tally, "resource")), tally);
    lists.into_iter().filter(|(_, tally)| tally.count > 0).map(titled)
}

fn amount(tally: &Tally, noun: &str) -> String {
    let size = if tally.bytes > 0 { format!(", {}", bytes(tally.bytes)) } else { String::new() };
    count(tally.count, noun) + &size
}

fn largest(tally: &Tally) -> String {
    let findings = Finding::of_resources(&tally.objects);
    findings.iter().take(1).map(|finding| finding.headline() + &finding.created_from()).collect()
}

/// Those with the most to look at. A single process is the whole run.
fn scopes(summary: &Summary, top: usize) -> String {
    let is_a_part = |scope: &&Scope| scope.kind != ScopeKind::Process || summary.processes > 1;
    let mut scopes: Vec<_> = summary.scopes.iter().filter(is_a_part).collect();
    let total = scopes.len() as u64;
    scopes.sort_by_key(|it| Reverse((it.errors, it.peak_bound_bytes, it.peak_bytes, it.left_alive.bytes)));
    let mut frames = 0;
    scopes.retain(|scope| {
        frames += usize::from(scope.kind == ScopeKind::Frame);
        scope.kind != ScopeKind::Frame || frames <= MOST_FRAMES
    });
    scopes.truncate(top);
    let row = |scope: &&Scope| {
        let left = if scope.left_alive.count > 0 { amount(&scope.left_alive, "object") } else { "-".into() };
        let name = shortened(&scope.name, 160);
        [
            bytes(scope.peak_bytes),
            size(scope.peak_bound_bytes),
            number(scope.errors),
            number(scope.warnings),
            left,
            name,
        ]
    };
    let titles = [">peak", ">bound", ">errors", ">warnings", ">left alive", "scope"];
    table(titles, scopes.iter().map(row)) + &remainder(total, scopes.len(), "scope")
}

fn open_devices(summary: &Summary, top: usize) -> String {
    if summary.open_devices == 0 {
        return String::new();
    }
    let devices = count(summary.open_devices, "device");
    let held = bytes(Holding::total(&summary.held_at_exit));
    let title = format!("Never destroyed, so not checked for leaks: {devices}, holding {held}");
    let resources = summary.alive_at_exit.iter().filter(|group| group.shape.is_some());
    let list = Some(resource_table(resources, top)).filter(|list| !list.is_empty());
    format!("\n{}\n{}", styled(DOUBTFUL, title), list.unwrap_or_else(|| holdings(&summary.held_at_exit, top)))
}

/// The worst comes last, next to the verdict.
fn findings(summary: &Summary, extent: Extent, with_problems: bool) -> String {
    let leaks = Finding::of_groups(summary.leaked.iter().filter(|_| with_problems));
    let growth = Finding::of_growth(&summary.growth, &|_| true);
    let mut text = section(&styled(HEADING, "Barriers that ordered nothing"), &excess_barriers(summary, extent));
    text += &section(&styled(DOUBTFUL, "Growth"), &finding_table(&growth, &leaks, extent));
    let leaked = format!("Leaked: {}, {}", count(summary.leaked_objects(), "object"), bytes(summary.leaked_bytes));
    text += &section(&styled(BAD, leaked), &finding_table(&leaks, &[], extent));
    text += &section(&styled(HEADING, "Messages"), &messages(summary, extent, with_problems));
    let errors = summary.count_of(Severity::Error);
    if !with_problems && errors + summary.leaked_objects() > 0 {
        let leaked = count(summary.leaked_objects(), "leaked object");
        text += &format!("\nCompared with the baseline: {}, {leaked}\n", count(errors, "error"));
    }
    if summary.suppressed > 0 {
        text += &format!("\nSuppressed: {}\n", count(summary.suppressed, "finding"));
    }
    text
}

fn faults(summary: &Summary, top: usize) -> String {
    let mut text = String::new();
    for (fault, place) in summary.faults.iter().zip(&summary.fault_places).take(top) {
        let source = place.origin().map(|frame| format!(", from {frame}")).unwrap_or_default();
        text += &format!("  {}{source}\n", describe_fault(fault));
    }
    text += &remainder(summary.fault_count, top.min(summary.faults.len()), "fault");
    section(&styled(HEADING, "Injected faults"), &text)
}

fn messages(summary: &Summary, Extent { top, depth }: Extent, with_errors: bool) -> String {
    let errors = Finding::of_incidents(summary.incidents_of(Severity::Error).filter(|_| with_errors));
    let warnings = Finding::of_incidents(summary.incidents_of(Severity::Warning));
    let text = |word: String, finding: &Finding| format!("  {word} {}\n", finding.lines(depth).join("\n  "));
    let error_texts = errors.iter().map(|error| text(styled(BAD, "error"), error));
    let warning_texts = warnings.iter().map(|warning| text(styled(DOUBTFUL, "warning"), warning));
    let shown: String = error_texts.chain(warning_texts).take(top).collect();
    shown + &remainder((errors.len() + warnings.len()) as u64, top, "place")
}

fn excess_barriers(summary: &Summary, Extent { top, depth }: Extent) -> String {
    let barriers = Finding::of_incidents(summary.incidents_of(Severity::Info));
    let text = |finding: &Finding| format!("  {}\n", finding.details(depth).join("\n    "));
    barriers.iter().take(top).map(text).collect::<String>() + &remainder(barriers.len() as u64, top, "place")
}

fn remainder(total: u64, shown: usize, noun: &str) -> String {
    match total.saturating_sub(shown as u64) {
        0 => String::new(),
        rest => format!("  and {}\n", count(rest, &format!("more {noun}"))),
    }
}
