//! One suppression, and what it matches.

use crate::ids;
use crate::signature::{Pattern, Signature};
use crate::text::shortened;
use crate::trace::{Frame, Label, Stack, Suspect};
use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};

/// In a stack, stands for any number of functions.
const ANY_FRAMES: &str = "...";

/// What it leaves out can be anything.
pub struct Entry {
    pub id: Pattern,
    pub call: Option<Pattern>,
    pub kind: Option<Pattern>,
    /// An object without a name has the empty one.
    pub name: Option<Pattern>,
    /// From the innermost function on. Further callers do not matter.
    pub stack: Vec<Pattern>,
    /// For people.
    pub reason: Option<String>,
    /// The file and line.
    pub origin: String,
    pub has_matched: AtomicBool,
}

impl Entry {
    pub fn of(signature: &Signature) -> Self {
        Self {
            id: Pattern::new(&signature.id),
            call: signature.call.as_deref().map(Pattern::new),
            kind: signature.kind.as_deref().map(Pattern::new),
            name: signature.kind.as_ref().map(|_| Pattern::new(&signature.name)),
            stack: signature.stack.iter().map(|function| Pattern::new(function)).collect(),
            reason: None,
            origin: String::new(),
            has_matched: AtomicBool::new(true),
        }
    }

    pub fn is_used(&self) -> bool {
        self.has_matched.load(Ordering::Relaxed)
    }

    /// Says whether it matches, and remembers if it does.
    pub fn try_on(&self, suspect: &Suspect) -> bool {
        let matches = self.matches_objects(&suspect.objects)
            && fits(&self.call, suspect.call.unwrap_or_default())
            && suspect.ids.iter().any(|id| ids::matches(&self.id, id))
            && (self.stack.is_empty() || self.matches_frames(suspect.stack.map_or(&[], Stack::frames)));
        self.has_matched.fetch_or(matches, Ordering::Relaxed);
        matches
    }

    fn matches_objects(&self, objects: &[&Label]) -> bool {
        let matches = |object: &&Label| {
            fits(&self.kind, &object.kind) && fits(&self.name, object.name.as_deref().unwrap_or_default())
        };
        match objects.first() {
            None => fits(&self.kind, "") && fits(&self.name, ""),
            // Nearly every message has some object without a name, so that must be its subject.
            Some(subject) => matches(subject) || objects.iter().filter(|object| object.name.is_some()).any(matches),
        }
    }

    fn matches_frames(&self, frames: &[Frame]) -> bool {
        // The numbers of frames that the patterns so far can have taken up, in rising order.
        let mut taken = vec![0];
        for pattern in &self.stack {
            let Some(&least) = taken.first() else { break };
            if pattern.text() == ANY_FRAMES {
                taken = (least..=frames.len()).collect();
            } else {
                taken.retain(|position| frames.get(*position).is_some_and(|frame| pattern.matches(frame.name())));
                taken.iter_mut().for_each(|position| *position += 1);
            }
        }
        !taken.is_empty()
    }
}

fn fits(pattern: &Option<Pattern>, text: &str) -> bool {
    pattern.as_ref().is_none_or(|pattern| pattern.matches(text))
}

/// Enough to find it again.
impl fmt::Display for Entry {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&shortened(self.id.text(), 120))?;
        if let Some(name) = self.name.as_ref().filter(|name| !name.text().is_empty()) {
            write!(formatter, " on \"{}\"", shortened(name.text(), 80))?;
        }
        let function = self.stack.iter().find(|function| function.text() != ANY_FRAMES);
        function.map_or(Ok(()), |function| write!(formatter, " in {}", shortened(function.text(), 100)))
    }
}
