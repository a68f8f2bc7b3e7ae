//! A heap's usage over time, as SVG.

use crate::text::{bytes, markup, number};
use crate::trace::{Heap, Mark, MarkKind};

const WIDTH: f64 = 640.0;
const HEIGHT: f64 = 230.0;
const LEFT: f64 = 64.0;
const RIGHT: f64 = WIDTH - 8.0;
const TOP: f64 = 22.0;
const BOTTOM: f64 = HEIGHT - 24.0;
const TOOLTIPS: u64 = 96;

struct Scale {
    events: u64,
    bytes: u64,
}

impl Scale {
    fn x(&self, event: u64) -> f64 {
        LEFT + (RIGHT - LEFT) * event as f64 / self.events as f64
    }

    fn y(&self, used: u64) -> f64 {
        BOTTOM - (BOTTOM - TOP) * used as f64 / self.bytes as f64
    }
}

pub fn chart<'a>(heap: &Heap, events: u64, marks: impl Iterator<Item = &'a Mark>) -> String {
    let tick = (heap.peak_bytes.max(1024).div_ceil(5)).next_power_of_two();
    let scale = Scale { events: events + 1, bytes: heap.peak_bytes.max(1024).div_ceil(tick).saturating_mul(tick) };
    let mut svg = format!(
        r#"<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="Usage over time, with a peak of {}">"#,
        bytes(heap.peak_bytes)
    );
    svg += &axes(&scale, tick);
    svg += &area(heap, &scale);
    svg += &tooltips(heap, &scale);
    svg.extend(marks.map(|mark| flag(mark, &scale)));
    if heap.peak_bytes > 0 {
        let (x, y) = (scale.x(heap.peak_time), scale.y(heap.peak_bytes));
        let title = format!("peak: {} bytes at event {}", number(heap.peak_bytes), number(heap.peak_time));
        svg += &format!(r#"<circle class="peak" cx="{x:.1}" cy="{y:.1}" r="4"><title>{title}</title></circle>"#);
    }
    svg + "</svg>"
}

fn axes(scale: &Scale, tick: u64) -> String {
    let mut svg = String::new();
    for used in (0..=scale.bytes / tick).map(|line| line * tick) {
        let y = scale.y(used);
        svg += &format!(r#"<path class="grid" d="M{LEFT} {y:.1}H{RIGHT}"/>"#);
        svg += &format!(r#"<text x="{}" y="{:.1}" text-anchor="end">{}</text>"#, LEFT - 8.0, y + 4.0, bytes(used));
    }
    let decade = 10u64.pow((scale.events / 6).max(1).ilog10());
    let step = [1, 2, 5]
        .map(|factor| factor * decade)
        .into_iter()
        .find(|step| scale.events / step <= 6)
        .unwrap_or(10 * decade);
    for event in (0..scale.events).step_by(step as usize) {
        let (x, y) = (scale.x(event), BOTTOM + 17.0);
        let anchor = if x > RIGHT - 30.0 { "end" } else { "middle" };
        let label = if event == 0 { "event 0".into() } else { number(event) };
        svg += &format!(r#"<text x="{x:.1}" y="{y}" text-anchor="{anchor}">{label}</text>"#);
    }
    svg
}

fn area(heap: &Heap, scale: &Scale) -> String {
    let steps = &heap.timeline.steps;
    let mut path = format!("M{LEFT} {BOTTOM}");
    for (position, step) in steps.iter().enumerate() {
        path += &format!("H{:.1}V{:.1}", scale.x(step.first), scale.y(step.highest));
        // A dip that is too short to see would only blur the outline.
        let next = steps.get(position + 1).map_or(u64::MAX, |next| next.first);
        if step.after != step.highest && scale.x(next) - scale.x(step.last) >= 1.0 {
            path += &format!("H{:.1}V{:.1}", scale.x(step.last), scale.y(step.after));
        }
    }
    format!(r#"<path class="usage" d="{path}H{RIGHT}V{BOTTOM}"/>"#)
}

/// Unseen strips that tell the figure under the pointer.
fn tooltips(heap: &Heap, scale: &Scale) -> String {
    let stride = scale.events.div_ceil(TOOLTIPS);
    let strip = |start: u64| {
        let (steps, end) = (&heap.timeline.steps, (start + stride).min(scale.events));
        let (from, to) =
            (steps.partition_point(|step| step.last < start), steps.partition_point(|step| step.first < end));
        let is_fresh = steps.get(from).is_some_and(|step| step.first <= start);
        let inherited = steps[..from].last().filter(|_| !is_fresh).map_or(0, |step| step.after);
        let highest = bytes(steps[from..to].iter().map(|step| step.highest).fold(inherited, u64::max));
        let title = match stride {
            1 => format!("event {start}: {highest}"),
            _ => format!("events {} to {}: up to {highest}", number(start), number(end - 1)),
        };
        let (x, width, height) = (scale.x(start), scale.x(end) - scale.x(start), BOTTOM - TOP);
        format!(r#"<rect x="{x:.1}" y="{TOP}" width="{width:.1}" height="{height}"><title>{title}</title></rect>"#)
    };
    (0..scale.events).step_by(stride as usize).map(strip).collect()
}

/// The class in the style sheet, and the words in the legend.
pub fn appearance(kind: MarkKind) -> (&'static str, &'static str) {
    match kind {
        MarkKind::Process => ("process", "next process"),
        MarkKind::Error => ("error", "error"),
        MarkKind::FailedAllocation => ("warning", "failed allocation"),
        MarkKind::Fault => ("fault", "injected fault"),
    }
}

fn flag(mark: &Mark, scale: &Scale) -> String {
    let (x, class, title) = (scale.x(mark.time), appearance(mark.kind).0, markup(&mark.text));
    format!(r#"<path class="mark {class}" d="M{x:.1} {BOTTOM}V16l-5 -10h10l-5 10"><title>{title}</title></path>"#)
}
