//! The table of released ids that Khronos has renumbered since.
//!
//! It is parsed at compile time. A loader unloads the driver, so a table on the heap would show as a leak in the user's
//! own memory checker.

use crate::Spelling;

macro_rules! table {
    ($text:expr) => {
        Renumbered { lines: &const { parse::<{ count_lines($text) }>($text) } }
    };
}

pub static RENUMBERED: Renumbered = table!(include_str!("../renumbered.txt"));

/// The two ids of one rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pair {
    pub released: &'static str,
    pub current: &'static str,
}

impl Pair {
    pub fn spelled(self, spelling: Spelling) -> &'static str {
        match spelling {
            Spelling::Released => self.released,
            Spelling::Current => self.current,
        }
    }
}

/// A line is `RELEASED CURRENT`. The driver's code names a rule by one id, which has to pick out one line:
///
/// | What happened to the released id | Lines | The code names |
/// |---|---|---|
/// | It was renumbered | `A X` | `X` |
/// | It was split | `A X`, `A Y` | `X` and `Y` |
/// | It was merged with another | `A X`, `B X` | `A` and `B` |
/// | It stays, and a part of it was split off | `A A`, `A X` | `A` and `X` |
/// | It was merged into a released id that stays | `A B`, `B B` | `A` and `B` |
pub struct Renumbered {
    lines: &'static [Pair],
}

impl Renumbered {
    pub fn lines(&self) -> impl Iterator<Item = Pair> {
        self.lines.iter().copied()
    }

    /// Every line that has this id on either side.
    pub fn lines_with(&self, id: &str) -> impl Iterator<Item = Pair> {
        self.lines().filter(move |line| line.released == id || line.current == id)
    }

    /// The two ids of the rule that the driver's code names by `id`, or `None` if it has only that one.
    pub fn pair(&self, id: &str) -> Option<Pair> {
        let mut lines = self.lines_with(id);
        lines.next().filter(|line| line.released != line.current && lines.next().is_none())
    }

    /// Whether `id` is on several lines, of which none says that it stays. Code may not name a rule by such an id.
    pub fn is_ambiguous(&self, id: &str) -> bool {
        self.lines_with(id).count() > 1 && self.lines_with(id).all(|line| line.released != line.current)
    }

    /// The released id of a message, from the `id` and `other_id` of its trace record in either spelling.
    pub fn released<'a>(&self, id: &'a str, other_id: Option<&'a str>) -> &'a str {
        let is_released = |other: &&str| self.lines().any(|line| line.released == *other && line.current == id);
        other_id.filter(is_released).unwrap_or(id)
    }
}

/// The text before the first `separator`, and the text after it.
const fn split(text: &str, separator: u8) -> (&str, &str) {
    let bytes = text.as_bytes();
    let mut length = 0;
    while length < bytes.len() && bytes[length] != separator {
        length += 1;
    }
    let (before, rest) = text.split_at(length);
    (before, if rest.is_empty() { rest } else { rest.split_at(1).1 })
}

/// The next line that is neither empty nor a comment, and the text after it.
const fn next_line(mut text: &str) -> Option<(&str, &str)> {
    while !text.is_empty() {
        let (line, rest) = split(text, b'\n');
        if !matches!(line.as_bytes(), [] | [b'#', ..]) {
            return Some((line, rest));
        }
        text = rest;
    }
    None
}

const fn count_lines(mut text: &str) -> usize {
    let mut count = 0;
    while let Some((_, rest)) = next_line(text) {
        count += 1;
        text = rest;
    }
    count
}

const fn parse<const COUNT: usize>(mut text: &'static str) -> [Pair; COUNT] {
    let mut lines = [Pair { released: "", current: "" }; COUNT];
    let mut index = 0;
    while let Some((line, rest)) = next_line(text) {
        let (released, current) = split(line, b' ');
        assert!(!current.is_empty(), "a line of the table needs two ids");
        lines[index] = Pair { released, current };
        index += 1;
        text = rest;
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pair(released: &'static str, current: &'static str) -> Option<Pair> {
        Some(Pair { released, current })
    }

    #[test]
    fn the_table_is_sorted_and_has_no_line_twice() {
        let lines = RENUMBERED.lines().map(|line| [line.released, line.current]);
        assert!(lines.is_sorted_by(|earlier, later| earlier < later));
    }

    #[test]
    fn a_renumbered_rule_has_both_ids() {
        let table = table!("# A comment\n\nA X\n");
        assert_eq!(table.pair("X"), pair("A", "X"));
        assert_eq!(table.pair("new"), None);
        assert_eq!(table.released("A", Some("X")), "A");
        assert_eq!(table.released("X", Some("A")), "A");
        assert_eq!(table.released("new", None), "new");
    }

    #[test]
    fn split_and_merged_rules_go_by_the_side_that_tells_them_apart() {
        let table = table!("A X\nA Y\nB Z\nC Z");
        assert_eq!(table.pair("Y"), pair("A", "Y"));
        assert_eq!(table.pair("C"), pair("C", "Z"));
        assert!(table.is_ambiguous("A") && table.is_ambiguous("Z"));
        assert_eq!(table.lines().count(), 4);
    }

    #[test]
    fn an_id_that_stays_has_no_other() {
        let table = table!("A A\nA X\nB C\nC C");
        assert_eq!(table.pair("X"), pair("A", "X"));
        assert_eq!(table.pair("B"), pair("B", "C"));
        for id in ["A", "C"] {
            assert_eq!(table.pair(id), None);
            assert!(!table.is_ambiguous(id));
        }
        assert_eq!(table.released("B", Some("C")), "B");
        assert_eq!(table.released("C", Some("B")), "B");
    }
}
