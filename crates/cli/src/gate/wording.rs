//! A comparison in words: its figures, why it fails, and what to look at.

use super::causes::Cause;
use super::comparison::{BoundChange, Comparison, HeapChange};
use super::known::Known;
use super::tolerance::Change;
use crate::findings::Finding;
use crate::gather::gather;
use crate::table::table;
use crate::text::{BAD, HEADING, bytes, count, number, section, shortened, styled};
use crate::trace::LEAK_ID;

/// Of each figure that fails, so many causes are shown with their stacks.
const MOST_BLAMED: usize = 3;
const MOST_PROBLEMS: usize = 10;
const ALL_HEAPS: &str = "all heaps";

/// One row of the table.
pub struct Figure {
    /// Printable.
    pub title: String,
    pub change: Change,
    pub unit: fn(u64) -> String,
}

/// Why a figure changed.
struct Explanation<'a> {
    title: String,
    has_failed: bool,
    causes: &'a [Cause],
}

/// Such as `+60 MiB`, or nothing if they are equal.
pub fn signed(old: u64, new: u64, unit: fn(u64) -> String) -> String {
    if old == new { String::new() } else { format!("{}{}", if new > old { '+' } else { '-' }, unit(old.abs_diff(new))) }
}

impl Comparison {
    /// Printable.
    pub fn heap_title(&self, heap: &HeapChange) -> String {
        if self.heaps.iter().all(|other| (&other.gpu, other.gpu_index) == (&heap.gpu, heap.gpu_index)) {
            return format!("heap {}", heap.index);
        }
        format!("heap {} of GPU {}, {}", heap.index, heap.gpu_index, shortened(&heap.gpu, 60))
    }

    pub fn figures(&self) -> Vec<Figure> {
        let mut figures = Vec::new();
        let mut add_sizes = |place: &str, peak: Change, bound: Option<&BoundChange>| {
            figures.push(Figure { title: format!("peak of {place}"), change: peak, unit: bytes });
            let bound = bound.into_iter().flat_map(|bound| [("the peak", bound.peak), ("exit", bound.at_exit)]);
            for (time, change) in bound.filter(|(_, change)| change.old > 0 || change.new > 0) {
                figures.push(Figure { title: format!("bound in {place} at {time}"), change, unit: bytes });
            }
        };
        for heap in &self.heaps {
            add_sizes(&self.heap_title(heap), heap.peak_bytes, heap.bound_bytes.as_ref());
        }
        add_sizes(ALL_HEAPS, self.peak_bytes, self.bound_bytes.as_ref());
        for objects in &self.object_counts {
            for (time, change) in [("the peak", objects.peak), ("exit", objects.at_exit)] {
                let title = format!("{} alive at {time}", shortened(&objects.kind, 40));
                figures.extend((!change.passed).then_some(Figure { title, change, unit: number }));
            }
        }
        figures.push(Figure { title: "leaked objects".into(), change: self.leaked_objects, unit: number });
        figures.push(Figure { title: "errors".into(), change: self.errors, unit: number });
        figures
    }

    /// One printable line, unless it passes.
    pub fn failure(&self) -> Option<String> {
        let mut grown: Vec<_> = self.figures().into_iter().filter(|it| !it.change.passed).map(|it| it.title).collect();
        // The sums come after the heaps, and add nothing if one of those has failed.
        if grown.first().is_some_and(|first| !first.contains(ALL_HEAPS)) {
            grown.retain(|title| !title.contains(ALL_HEAPS));
        }
        let leaks = self.new_problems.iter().filter(|known| known.signature.id == LEAK_ID).count();
        let errors = self.new_problems.len() - leaks;
        let parts = [
            (!grown.is_empty()).then(|| format!("grown past the limit: {}", grown.join(", "))),
            (errors > 0).then(|| count(errors as u64, "new error")),
            (leaks > 0).then(|| count(leaks as u64, "new leak")),
        ];
        Some(parts.into_iter().flatten().collect::<Vec<_>>().join("; ")).filter(|failure| !failure.is_empty())
    }

    /// What is to blame for the failure, as far as the later run says where.
    pub fn findings(&self) -> Vec<Finding> {
        let mut explanations = self.explanations();
        // What is alive at exit is often at the peak too, but there among like objects of innocent tests.
        explanations.rotate_right(1);
        let blamed = explanations.iter().flat_map(Explanation::blamed);
        let blamed = gather(blamed, |cause| &cause.text).into_iter().filter_map(|same| {
            let cause = same[0];
            let remark = format!("{} since the baseline", signed(cause.old, cause.new, bytes));
            Some(cause.finding.clone()?.remarking(remark))
        });
        blamed.chain(self.count_findings()).chain(self.problem_findings()).collect()
    }

    fn count_findings(&self) -> impl Iterator<Item = Finding> {
        self.object_counts.iter().filter_map(|objects| {
            let Change { old, new, .. } = if objects.at_exit.passed { objects.peak } else { objects.at_exit };
            let remark = format!("there are {} of this type, and were {}", number(new), number(old));
            Some(objects.finding.clone()?.remarking(remark))
        })
    }

    fn problem_findings(&self) -> Vec<Finding> {
        let errors = Finding::of_incidents(self.new_problems.iter().flat_map(|known| &known.incidents));
        let leaks = Finding::of_groups(self.new_problems.iter().flat_map(|known| &known.leaks));
        errors.into_iter().chain(leaks.into_iter().map(|leak| leak.remarking("leaked".into()))).collect()
    }

    fn explanations(&self) -> Vec<Explanation<'_>> {
        let fails = |bound: &Option<BoundChange>, time: fn(&BoundChange) -> Change| {
            bound.as_ref().is_some_and(|bound| !time(bound).passed)
        };
        let all_fail_at_peak = fails(&self.bound_bytes, |bound| bound.peak) || !self.peak_bytes.passed;
        let mut explanations = Vec::from_iter(self.heaps.iter().map(|heap| Explanation {
            title: format!("Changes of resources at the peak of {}", self.heap_title(heap)),
            has_failed: all_fail_at_peak || fails(&heap.bound_bytes, |bound| bound.peak) || !heap.peak_bytes.passed,
            causes: &heap.resource_causes,
        }));
        let mut bounds = self.heaps.iter().map(|heap| &heap.bound_bytes).chain([&self.bound_bytes]);
        explanations.push(Explanation {
            title: "Changes of resources at exit".into(),
            has_failed: bounds.any(|bound| fails(bound, |bound| bound.at_exit)),
            causes: &self.causes_at_exit,
        });
        explanations
    }

    /// All but the verdict.
    pub fn to_text(&self, depth: usize) -> String {
        let row = |Figure { title, change: Change { old, new, limit, passed }, unit }| {
            let verdict = if passed { String::new() } else { format!("over the limit of {}", unit(limit)) };
            [title, unit(old), unit(new), signed(old, new, unit), verdict]
        };
        let mut text = table(["", ">old", ">new", ">change", ""], self.figures().into_iter().map(row));
        for heap in &self.heaps {
            let row = |it: &Cause| [signed(it.old, it.new, bytes), bytes(it.old), bytes(it.new), it.text.clone()];
            let causes = table([">change", ">old", ">new", "object"], heap.causes.iter().map(row));
            text += &section(&styled(HEADING, format!("Changes at the peak of {}", self.heap_title(heap))), &causes);
        }
        let mut shown = Vec::new();
        for explanation in self.explanations() {
            text += &section(&styled(HEADING, &explanation.title), &explanation.to_text(depth, &mut shown));
        }
        let crowds = self.count_findings().flat_map(|finding| finding.lines(depth));
        text += &section(&styled(BAD, "Many more objects"), &indented(crowds));
        text += &section(&styled(BAD, "New errors and leaks"), &self.problems_text(depth));
        text + &section(&styled(HEADING, "Notes"), &indented(self.notes.iter().map(ToString::to_string)))
    }

    /// A printable line for each new problem that comes from a baseline, and so is no finding.
    pub fn unplaced_problems(&self) -> Vec<String> {
        let unplaced = self.new_problems.iter().filter(|known| known.incidents.is_empty() && known.leaks.is_empty());
        unplaced.map(describe).collect()
    }

    fn problems_text(&self, depth: usize) -> String {
        let mut problems: Vec<_> = self.unplaced_problems().into_iter().map(|line| vec![line]).collect();
        problems.extend(self.problem_findings().iter().map(|finding| finding.lines(depth)));
        let more = problems.len().saturating_sub(MOST_PROBLEMS) as u64;
        let more = (more > 0).then(|| format!("and {} more", number(more)));
        indented(problems.into_iter().take(MOST_PROBLEMS).flatten().chain(more))
    }
}

impl Explanation<'_> {
    fn blamed(&self) -> impl Iterator<Item = &Cause> {
        self.causes.iter().filter(|cause| self.has_failed && cause.new > cause.old).take(MOST_BLAMED)
    }

    /// `shown` gathers the causes whose stacks need not be shown again.
    fn to_text(&self, depth: usize, shown: &mut Vec<String>) -> String {
        let mut lines = Vec::new();
        for cause in self.causes {
            lines.push(format!("{} {}", signed(cause.old, cause.new, bytes), cause.text));
            let is_blamed = self.blamed().any(|blamed| std::ptr::eq(blamed, cause));
            if let Some(finding) = cause.finding.as_ref().filter(|_| is_blamed && !shown.contains(&cause.text)) {
                lines.extend(finding.details(depth).into_iter().map(|line| format!("  {line}")));
                shown.push(cause.text.clone());
            }
        }
        indented(lines)
    }
}

/// An entry of a baseline, which has no places.
fn describe(known: &Known) -> String {
    let signature = &known.signature;
    let name = (!signature.name.is_empty()).then(|| format!("\"{}\"", signature.name));
    let function = signature.stack.first().map(|function| format!("in {function}"));
    let words: Vec<_> =
        [Some(signature.id.clone()), signature.kind.clone(), name, function].into_iter().flatten().collect();
    format!("{}, {}", shortened(&words.join(" "), 400), count(known.count, "time"))
}

fn indented(lines: impl IntoIterator<Item = String>) -> String {
    lines.into_iter().map(|line| format!("  {line}\n")).collect()
}
