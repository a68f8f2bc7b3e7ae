//! A heap's allocated and bound bytes over time, with marks above and scopes below, as SVG.

use super::lanes::{Lane, Stretch};
use super::parts::key;
use crate::text::{bytes, number, printable};
use crate::trace::{Heap, Mark, MarkKind, Summary, Time, Timeline};
use maud::{Markup, html};
use std::ops::Range;

const WIDTH: f64 = 660.0;
const LEFT: f64 = 66.0;
const RIGHT: f64 = WIDTH - 4.0;
const TOP: f64 = 20.0;
const BOTTOM: f64 = 180.0;
const LANES_TOP: f64 = BOTTOM + 24.0;
const LANE_HEIGHT: f64 = 19.0;
/// Of the names in lanes, whose font is monospaced.
const LETTER_WIDTH: f64 = 6.1;
const TOOLTIPS: u64 = 96;
const MOST_TICKS: u64 = 5;
const LEAST_BYTES: u64 = 1024;

/// Each kind with its class in the style sheet, and its words in the legend.
const MARKS: [(MarkKind, &str, &str); 4] = [
    (MarkKind::Error, "error", "error"),
    (MarkKind::FailedAllocation, "warning", "failed allocation"),
    (MarkKind::Fault, "fault", "injected fault"),
    (MarkKind::Process, "process", "next process"),
];

struct Scale {
    end: Time,
    most_bytes: u64,
    bytes_per_tick: u64,
}

impl Scale {
    fn new(heap: &Heap, duration: Time) -> Self {
        let peak = heap.peak_bytes.max(LEAST_BYTES);
        let bytes_per_tick = peak.div_ceil(MOST_TICKS).next_power_of_two();
        let most_bytes = peak.div_ceil(bytes_per_tick).saturating_mul(bytes_per_tick);
        Self { end: duration + 1, most_bytes, bytes_per_tick }
    }

    fn x(&self, time: Time) -> f64 {
        rounded(LEFT + (RIGHT - LEFT) * time as f64 / self.end as f64)
    }

    fn y(&self, used: u64) -> f64 {
        rounded(BOTTOM - (BOTTOM - TOP) * used as f64 / self.most_bytes as f64)
    }

    fn width(&self, times: &Range<Time>) -> f64 {
        rounded(self.x(times.end) - self.x(times.start))
    }
}

fn rounded(length: f64) -> f64 {
    (length * 10.0).round() / 10.0
}

/// For the heap at this position in the summary.
pub fn figure(summary: &Summary, position: usize, lanes: &[Lane]) -> Markup {
    let heap = &summary.heaps[position];
    let scale = Scale::new(heap, summary.duration);
    let has_bound = heap.blocks_at_bound_peak.bound_bytes > 0;
    let has_map = !heap.block_maps.is_empty();
    let is_here = |mark: &&Mark| mark.heap.is_none_or(|only| only == position);
    let marks = |kind| summary.marks.iter().filter(is_here).filter(move |mark| mark.kind == kind);
    let height = LANES_TOP + LANE_HEIGHT * lanes.len() as f64;
    let description = format!("Usage over time, with a peak of {}", bytes(heap.peak_bytes));
    html! {
        figure {
            svg viewBox={ "0 0 " (WIDTH) " " (height) } role="img" aria-label=(description) {
                (axes(&scale))
                path.allocated d=(outline(&heap.timeline, &scale)) {}
                @if has_bound { path.bound d=(outline(&heap.bound_timeline, &scale)) {} }
                (tooltips(heap, &scale, has_bound))
                @for (row, it) in lanes.iter().enumerate() { (lane(it, row, &scale)) }
                @for (kind, class, _) in MARKS { @for mark in marks(kind) { (flag(mark, class, &scale)) } }
                @if has_map {
                    path.mapped d={ "M" (scale.x(heap.blocks_at_peak.time)) " " (TOP) "V" (BOTTOM) } {}
                }
                @if heap.peak_bytes > 0 {
                    circle.peak cx=(scale.x(heap.peak_time)) cy=(scale.y(heap.peak_bytes)) r="4" {
                        title { "peak: " (number(heap.peak_bytes)) " bytes at record " (number(heap.peak_time)) }
                    }
                }
            }
            figcaption {
                (key("allocated", "allocated"))
                @if has_bound { (key("bound", "bound")) }
                @if has_map { (key("mapped", "time of the map")) }
                @for (kind, class, words) in MARKS {
                    @if marks(kind).next().is_some() { span.key { b class=(class) { "▼ " } (words) } " " }
                }
                @if has_unmarked(summary) { span.key { "(only the first of each kind are marked)" } }
            }
        }
    }
}

fn has_unmarked(summary: &Summary) -> bool {
    let failed: u64 = summary.heaps.iter().map(|heap| heap.failed_allocations).sum();
    let errors = summary.count_of(mofette_trace::Severity::Error);
    errors + failed + summary.fault_count + summary.processes.saturating_sub(1) > summary.marks.len() as u64
}

fn axes(scale: &Scale) -> Markup {
    let levels = (0..=scale.most_bytes / scale.bytes_per_tick).map(|line| line * scale.bytes_per_tick);
    let decade = 10u64.pow((scale.end / MOST_TICKS).max(1).ilog10());
    let mut steps = [1, 2, 5].into_iter().map(|factor| factor * decade);
    let step = steps.find(|step| scale.end / step <= MOST_TICKS).unwrap_or(10 * decade);
    html! {
        @for used in levels {
            path.grid d={ "M" (LEFT) " " (scale.y(used)) "H" (RIGHT) } {}
            text x=(LEFT - 8.0) y=(scale.y(used)) dy="4" text-anchor="end" { (bytes(used)) }
        }
        @for time in (0..scale.end).step_by(step as usize) {
            @let anchor = if scale.x(time) > RIGHT - 30.0 { "end" } else { "middle" };
            text x=(scale.x(time)) y=(BOTTOM + 15.0) text-anchor=(anchor) { (number(time)) }
        }
    }
}

fn outline(timeline: &Timeline, scale: &Scale) -> String {
    let steps = &timeline.steps;
    let mut path = format!("M{LEFT} {BOTTOM}");
    for (position, step) in steps.iter().enumerate() {
        path += &format!("H{}V{}", scale.x(step.first), scale.y(step.highest));
        // A dip that is too short to see would only blur the outline.
        let next = steps.get(position + 1).map_or(Time::MAX, |next| next.first);
        if step.after != step.highest && scale.x(next) - scale.x(step.last) >= 1.0 {
            path += &format!("H{}V{}", scale.x(step.last), scale.y(step.after));
        }
    }
    format!("{path}H{RIGHT}V{BOTTOM}")
}

/// Unseen strips that tell the figures under the pointer.
fn tooltips(heap: &Heap, scale: &Scale, has_bound: bool) -> Markup {
    let stride = scale.end.div_ceil(TOOLTIPS);
    html! {
        @for start in (0..scale.end).step_by(stride as usize) {
            @let times = start..(start + stride).min(scale.end);
            rect.probe x=(scale.x(start)) y=(TOP) width=(scale.width(&times)) height=(BOTTOM - TOP) {
                title {
                    @if stride == 1 {
                        "record " (start) ": "
                    } @else {
                        "records " (number(start)) " to " (number(times.end - 1)) ": up to "
                    }
                    (bytes(highest(&heap.timeline, &times))) " allocated"
                    @if has_bound { ", " (bytes(highest(&heap.bound_timeline, &times))) " bound" }
                }
            }
        }
    }
}

fn highest(timeline: &Timeline, times: &Range<Time>) -> u64 {
    let steps = &timeline.steps;
    let from = steps.partition_point(|step| step.last < times.start);
    let to = steps.partition_point(|step| step.first < times.end);
    let is_fresh = steps.get(from).is_some_and(|step| step.first <= times.start);
    let inherited = steps[..from].last().filter(|_| !is_fresh).map_or(0, |step| step.after);
    steps[from..to].iter().map(|step| step.highest).fold(inherited, u64::max)
}

fn lane(lane: &Lane, row: usize, scale: &Scale) -> Markup {
    let top = LANES_TOP + LANE_HEIGHT * row as f64;
    let baseline = top + 12.0;
    html! {
        text x=(LEFT - 8.0) y=(baseline) text-anchor="end" { (lane.title) }
        @for stretch in &lane.stretches {
            @let left = scale.x(stretch.times.start);
            @let width = scale.width(&stretch.times).max(2.0);
            g.stretch {
                title { (stretch.name) }
                // It lights up the chart above while the pointer is on the scope.
                rect.beam x=(left) y=(TOP) width=(width) height=(BOTTOM - TOP) {}
                rect x=(left) y=(top) width=(width) height=(LANE_HEIGHT - 2.0) rx="3" {}
                text x=(rounded(left + 4.0)) y=(baseline) { (fitted(stretch, width)) }
            }
        }
    }
}

/// As much of the name as fits. Its end says most: `test_a` of `tests/test_x.py::test_a`, `7` of `frame 7`.
fn fitted(stretch: &Stretch, width: f64) -> String {
    const LEAST_LETTERS: usize = 5;
    let room = ((width - 6.0) / LETTER_WIDTH) as usize;
    let name = stretch.name.as_str();
    let tail = name.strip_prefix("frame ").or(name.rsplit("::").next()).unwrap_or(name);
    match [name, tail].into_iter().find(|text| unicode_width::UnicodeWidthStr::width(*text) <= room) {
        Some(text) => text.into(),
        None if room < LEAST_LETTERS => String::new(),
        None => tail.chars().take(if tail.is_ascii() { room - 1 } else { room / 2 }).chain(['…']).collect(),
    }
}

fn flag(mark: &Mark, class: &str, scale: &Scale) -> Markup {
    let outline = format!("M{} {BOTTOM}V14l-5 -10h10l-5 10", scale.x(mark.time));
    html! { path class={ "mark " (class) } d=(outline) { title { (printable(&mark.text)) } } }
}
