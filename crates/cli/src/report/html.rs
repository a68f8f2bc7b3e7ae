//! A summary as one page, with no script and nothing to fetch. Its size does not grow with the trace.

use super::chart::{appearance, chart};
use crate::text::{bytes, count, markup, number, percent, shortened};
use crate::trace::{Heap, Holding, Label, MarkKind, MessageGroup, Summary, describe_fault};
use mofette_trace::{Message, Object, Severity};

/// The rows that show before a list is unfolded.
const OPEN_ROWS: usize = 6;
const MOST_CHARTS: usize = 32;

pub fn page(title: &str, summary: &Summary, top: usize) -> String {
    let (title, overview) = (markup(&shortened(title, 120)), markup(&super::overview(summary)));
    let mut body = format!("<header><h1>{title}</h1><p>{overview}</p></header>\n");
    body.extend(
        summary.trace_warnings.iter().take(top).map(|text| format!("<p class=\"notice\">{}</p>\n", markup(text))),
    );
    body += &figures(summary);
    body += &heaps(summary, top);
    body += &findings(summary, top);
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8"/>
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'"/>
<meta name="viewport" content="width=device-width, initial-scale=1"/>
<title>{title} · Mofette</title>
<style>
{}</style>
</head>
<body>
{body}<footer>Written by mofette {}. Time is counted in events, as a trace holds no clock.</footer>
</body>
</html>
"#,
        include_str!("page.css"),
        env!("CARGO_PKG_VERSION"),
    )
}

fn figures(summary: &Summary) -> String {
    let figure = |anchor: &str, class: &str, value: String, title: &str| {
        format!(r##"<a href="#{anchor}"><b class="{class}">{value}</b>{title}</a>"##)
    };
    let tally =
        |anchor, class, value: u64, title| figure(anchor, if value > 0 { class } else { "" }, number(value), title);
    let sum = |field: fn(&Heap) -> u64| summary.heaps.iter().map(field).sum();
    let figures = [
        figure("heaps", "", bytes(summary.peak_bytes), "peak, all heaps"),
        tally("heaps", "", sum(|heap| heap.allocations), "allocations"),
        tally("heaps", "warning", sum(|heap| heap.failed_allocations), "failed allocations"),
        tally("leaks", "error", summary.leaked_objects(), "leaked objects"),
        tally("messages", "error", summary.count_of(Severity::Error), "errors"),
        tally("messages", "warning", summary.count_of(Severity::Warning), "warnings"),
    ];
    format!("<nav>{}</nav>\n", figures.concat())
}

fn heaps(summary: &Summary, top: usize) -> String {
    let mut html = String::from("<div id=\"heaps\">\n");
    let with_gpu = summary.has_several_gpus();
    let mut others = Vec::new();
    for (position, heap) in summary.heaps.iter().enumerate() {
        let title = markup(&heap.title(with_gpu));
        let (peak, size) = (bytes(heap.peak_bytes), bytes(heap.size));
        if !heap.is_touched() || position - others.len() >= MOST_CHARTS {
            others.push(format!("{title}: {peak} of {size}"));
            continue;
        }
        let marks = || summary.marks.iter().filter(|mark| mark.heap.is_none_or(|only| only == position));
        let kinds = [MarkKind::Error, MarkKind::FailedAllocation, MarkKind::Fault, MarkKind::Process];
        let shown = kinds.into_iter().filter(|kind| marks().any(|mark| mark.kind == *kind)).map(appearance);
        let legend: String =
            shown.map(|(class, words)| format!(r#"<span><i class="{class}">▼</i> {words}</span>"#)).collect();
        html += &format!(
            r#"<section><h2 class="heap">{title} <small>peak {peak} of {size} ({})</small></h2>
<div class="pair"><figure>{}<figcaption>{legend}</figcaption></figure>
<div>{}{}</div></div></section>
"#,
            markup(&percent(heap.peak_bytes, heap.size)),
            chart(heap, summary.duration, marks()),
            holdings("Alive at the peak", &heap.at_peak, top),
            by_type(&heap.at_peak, top),
        );
    }
    if !others.is_empty() {
        html += &format!("<p class=\"aside\">Also {}.</p>\n", others.join("; "));
    }
    html + "</div>\n"
}

fn by_type(named: &[Holding], top: usize) -> String {
    let unnamed = |holding: &Holding| Holding { label: Label { name: None, ..holding.label.clone() }, ..*holding };
    let mut types: Vec<_> = named.iter().map(unnamed).collect();
    Holding::group(&mut types);
    if types.len() == named.len() {
        return String::new();
    }
    format!("<details><summary>By type</summary>{}</details>", holdings("Type", &types, top))
}

fn holdings(title: &str, holdings: &[Holding], top: usize) -> String {
    let total = Holding::total(holdings).max(1) as f64;
    let row = |(label, count, held): (String, u64, u64)| {
        let size = if held == 0 { "–".into() } else { bytes(held) };
        let (label, count, exact, share) = (markup(&label), number(count), number(held), 100.0 * held as f64 / total);
        format!(
            "<tr><td style=\"--share:{share:.1}%\">{label}</td><td>{count}</td><td title=\"{exact} bytes\">{size}</td></tr>\n"
        )
    };
    let rows: Vec<_> = Holding::rows(holdings, top).map(row).collect();
    let (open, folded) = rows.split_at(if rows.len() > OPEN_ROWS + 1 { OPEN_ROWS } else { rows.len() });
    let html = format!("<table><tr><th>{title}</th><th>Count</th><th>Memory</th></tr>\n{}</table>", open.concat());
    match folded.len() {
        0 => html,
        more => html + &format!("<details><summary>{more} more</summary><table>{}</table></details>", folded.concat()),
    }
}

fn findings(summary: &Summary, top: usize) -> String {
    let or_none = |html: String, is_empty: bool| if is_empty { "<p class=\"aside\">None.</p>".into() } else { html };
    let section =
        |id: &str, title: &str, html: String| format!("<section id=\"{id}\"><h2>{title}</h2>\n{html}</section>\n");
    let leaks = or_none(holdings("Object", &summary.leaks, top), summary.leaks.is_empty());
    let mut html = section("leaks", "Leaks", leaks);
    if summary.open_devices > 0 {
        let title = format!("Held at exit <small>by {} never destroyed</small>", count(summary.open_devices, "device"));
        html += &section(
            "held",
            &title,
            or_none(holdings("Object", &summary.held_at_exit, top), summary.held_at_exit.is_empty()),
        );
    }
    if summary.fault_count > 0 {
        let items: String =
            summary.faults.iter().map(|fault| format!("<li>{}</li>", markup(&describe_fault(fault)))).collect();
        let title = format!("Injected faults <small>{}</small>", number(summary.fault_count));
        html += &section("faults", &title, format!("<ol>{items}</ol>"));
    }
    let mut messages: String = summary.messages.iter().take(top).map(message_group).collect();
    if let rest @ 1.. = summary.messages.len().saturating_sub(top) {
        messages += &format!("<p class=\"aside\">And {}.</p>", count(rest as u64, "more id"));
    }
    html + &section("messages", "Messages", or_none(messages, summary.messages.is_empty()))
}

fn message_group(group: &MessageGroup) -> String {
    let open = if group.severity == Severity::Error { r#" open="""# } else { "" };
    let (severity, id, times) = (group.severity_name(), markup(&shortened(&group.id, 120)), count(group.count, "time"));
    let examples: String = group.examples.iter().map(example).collect();
    format!(
        "<details{open}><summary><b class=\"{severity}\">{severity}</b> <code>{id}</code> {times}</summary><ul>{examples}</ul></details>\n"
    )
}

fn example(message: &Message) -> String {
    let label =
        |object: &Object| Label { kind: object.kind.as_str().into(), name: object.name.as_deref().map(Into::into) };
    let objects: Vec<_> = message.objects.iter().map(|object| label(object).to_string()).collect();
    let context = [
        ("Objects", objects.join(", ")),
        ("Queue labels", message.queue_labels.join(" > ")),
        ("Command buffer labels", message.command_buffer_labels.join(" > ")),
    ];
    let line = |(title, text): &(&str, String)| format!("<small>{title}: {}</small>", markup(&shortened(text, 600)));
    let context: String = context.iter().filter(|(_, text)| !text.is_empty()).map(line).collect();
    format!(
        "<li><code>{}</code>: {}{context}</li>",
        markup(&shortened(&message.call, 80)),
        markup(&shortened(&message.text, 2000))
    )
}
