//! The pieces that several sections are made of.

use crate::findings::Finding;
use crate::text::{bytes, count, number, shortened};
use crate::trace::{Frame, Group, Place, Shape};
use maud::{Markup, Render, html};

/// The items that show before a list is unfolded.
pub const OPEN_ITEMS: usize = 6;
/// A table that can be searched is so many times as long as a list.
pub const TABLE_FACTOR: usize = 5;
const MOST_FRAMES: usize = 32;
const BRIEF_FRAMES: usize = 2;
/// A remark of up to this length stands in the line of its finding.
const BRIEF_REMARK_BYTES: usize = 32;
const MOST_SITUATIONS: usize = 10;

pub struct Section {
    /// What links to it name.
    pub id: &'static str,
    pub title: &'static str,
    /// What follows the title. Printable.
    pub remark: String,
    pub body: Markup,
}

impl Render for Section {
    fn render(&self) -> Markup {
        html! { section id=(self.id) { h2 { (self.title) " " small { (self.remark) } } (self.body) } }
    }
}

/// Groups that have something in common, such as their heap. The largest come first.
pub struct Listing<'a> {
    /// What they have in common. Printable.
    pub title: String,
    pub groups: &'a [Group],
}

/// How many objects there are of some sort, and their memory.
#[derive(Clone, Copy, Default)]
pub struct Amount {
    pub count: u64,
    pub bytes: u64,
}

impl Amount {
    pub fn of<'a>(groups: impl IntoIterator<Item = &'a Group>) -> Self {
        groups.into_iter().map(|group| Self { count: group.count, bytes: group.bytes }).sum()
    }

    /// Such as `3 resources, 6 MiB`.
    pub fn describe(self, noun: &str) -> String {
        let objects = count(self.count, noun);
        if self.bytes > 0 { format!("{objects}, {}", bytes(self.bytes)) } else { objects }
    }
}

impl std::iter::Sum for Amount {
    fn sum<I: Iterator<Item = Self>>(amounts: I) -> Self {
        let add = |a: Self, b: Self| Self { count: a.count + b.count, bytes: a.bytes.saturating_add(b.bytes) };
        amounts.fold(Self::default(), add)
    }
}

/// A part of a whole as a length in CSS.
pub fn share(part: u64, whole: u64) -> String {
    format!("{:.2}%", 100.0 * part as f64 / whole.max(1) as f64)
}

/// The class that gives an object its colour.
pub fn colour_of(group: &Group) -> &'static str {
    match group.shape.as_deref() {
        Some(Shape::Buffer(_)) => "buffer",
        Some(Shape::Image(image)) if image.usage.contains("ATTACHMENT") => "attachment",
        Some(Shape::Image(_)) => "image",
        None => "object",
    }
}

/// A swatch of the class, and what it stands for.
pub fn key(class: &str, words: &str) -> Markup {
    html! { span.key { i class=(class) {} (words) } " " }
}

pub fn aside(text: &str) -> Markup {
    html! { p.aside { (text) } }
}

/// Says what a list of `total` items lacks if it ends after `shown`.
pub fn remainder(total: usize, shown: usize, noun: &str) -> Markup {
    html! { @if total > shown { (aside(&format!("And {}.", count((total - shown) as u64, &format!("more {noun}"))))) } }
}

/// The first few items, and the others behind a click. `wrap` makes a list of either part.
pub fn folded(items: &[Markup], wrap: impl Fn(Markup) -> Markup) -> Markup {
    let (open, rest) = items.split_at(if items.len() > OPEN_ITEMS + 1 { OPEN_ITEMS } else { items.len() });
    let list = |items: &[Markup]| wrap(html! { @for item in items { (item) "\n" } });
    html! {
        (list(open))
        @if !rest.is_empty() { details.more { summary { (number(rest.len() as u64)) " more" } (list(rest)) } }
    }
}

/// A cell that sorts by its value. Zero is a dash.
pub fn count_cell(value: u64) -> Markup {
    html! { td.number data-value=(value) { @if value == 0 { "–" } @else { (number(value)) } } }
}

pub fn size_cell(size: u64) -> Markup {
    html! {
        td.number data-value=(size) title=(count(size, "byte")) { @if size == 0 { "–" } @else { (bytes(size)) } }
    }
}

/// A table that the script can sort and search. A title that starts with `>` marks a column of numbers.
pub fn searchable_table(titles: &[&str], rows: Markup) -> Markup {
    html! {
        div.searchable {
            div.scroll tabindex="0" {
                table {
                    thead { tr {
                        @for title in titles {
                            th.number[title.starts_with('>')] scope="col" { (title.trim_start_matches('>')) }
                        }
                    } }
                    tbody { (rows) }
                }
            }
        }
    }
}

/// The line of a frame without its folders, or else all that is known of it. Printable.
pub fn brief_source(frame: &Frame) -> String {
    match frame.file.as_deref().zip(frame.line) {
        Some((file, line)) => format!("{}:{line}", shortened(file.rsplit('/').next().unwrap_or(file), 60)),
        None => frame.to_string(),
    }
}

/// The innermost lines of a stack, since the very first is often in a helper that all calls go through. Printable.
pub fn brief_stack(frames: &[Frame]) -> String {
    let with_lines = || frames.iter().filter(|frame| frame.line.is_some());
    let sources: Vec<_> = with_lines().take(BRIEF_FRAMES).map(brief_source).collect();
    if sources.is_empty() { frames.first().map(brief_source).unwrap_or_default() } else { sources.join(" ‹ ") }
}

pub fn stack(frames: &[Frame]) -> Markup {
    html! {
        @if !frames.is_empty() {
            ol.stack {
                @for frame in frames.iter().take(MOST_FRAMES) {
                    @match frame.source() {
                        Some(source) => li { (shortened(frame.name(), 100)) " " span { (source) } },
                        None => li { (frame) },
                    }
                }
                @if frames.len() > MOST_FRAMES {
                    li { span { "and " (count((frames.len() - MOST_FRAMES) as u64, "more frame")) } }
                }
            }
        }
    }
}

/// A line that unfolds to the stack.
pub fn origin(place: &Place) -> Markup {
    html! {
        @if !place.frames().is_empty() {
            details.origin { summary { code { (brief_stack(place.frames())) } } (stack(place.frames())) }
        }
    }
}

/// One line with the place, which unfolds to the tests and the stack.
fn finding(finding: &Finding, is_open: bool) -> Markup {
    let situation = &finding.place.situation;
    let frames = finding.place.frames();
    let others = finding.situations.len().saturating_sub(MOST_SITUATIONS) as u64;
    let is_brief = |remark: &&String| remark.len() <= BRIEF_REMARK_BYTES;
    let line = html! {
        b { (finding.headline()) }
        @if let Some(remark) = finding.remark.as_ref().filter(is_brief) { ": " (remark) }
        " " code { (brief_stack(frames)) }
        @if let Some(test) = &situation.test { " " small { (shortened(test, 100)) } }
    };
    let is_anywhere = situation.process.number == 1 && situation.frame.is_none() && situation.scope.is_none();
    if finding.remark.is_none() && frames.is_empty() && is_anywhere && finding.situations.len() == 1 {
        return html! { div.finding { (line) } };
    }
    html! {
        details.finding open[is_open] {
            summary { (line) }
            @if let Some(remark) = finding.remark.as_ref().filter(|remark| !is_brief(remark)) { p { (remark) } }
            @for situation in finding.situations.iter().take(MOST_SITUATIONS) { p.aside { "In " (situation) } }
            @if others > 0 { p.aside { "And in " (number(others)) " more." } }
            (stack(frames))
            @if let Some(earlier) = &finding.earlier_stack { p.aside { "The earlier call:" } (stack(earlier.frames())) }
        }
    }
}

/// The first `top`, of which the very first is unfolded, and the sum of the others.
pub fn finding_list(findings: &[Finding], top: usize, noun: &str) -> Markup {
    let (shown, rest) = findings.split_at(top.min(findings.len()));
    let items: Vec<_> = shown.iter().enumerate().map(|(position, it)| finding(it, position == 0)).collect();
    let amount: Amount = rest.iter().map(|it| Amount { count: it.count, bytes: it.bytes }).sum();
    html! {
        (folded(&items, |items| items))
        @if !rest.is_empty() {
            p.aside { "And " (count(rest.len() as u64, "more place")) ": " (amount.describe(noun)) "." }
        }
    }
}
