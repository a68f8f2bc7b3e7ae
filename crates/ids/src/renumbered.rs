//! The table of released ids that Khronos has renumbered since.
//!
//! A line is `RELEASED CURRENT`. The driver's code names a rule by one id, which has to pick out one line:
//!
//! | What happened to the released id | Lines | The code names |
//! |---|---|---|
//! | It was renumbered | `A X` | `X` |
//! | It was split | `A X`, `A Y` | `X` and `Y` |
//! | It was merged with another | `A X`, `B X` | `A` and `B` |
//! | It stays, and a part of it was split off | `A A`, `A X` | `A` and `X` |
//! | It was merged into a released id that stays | `A B`, `B B` | `A` and `B` |

use std::collections::HashMap;
use std::sync::LazyLock;

const PARTS: [&str; 4] = [
    include_str!("../released/graphics.txt"),
    include_str!("../released/images.txt"),
    include_str!("../released/registry.txt"),
    include_str!("../released/rules.txt"),
];

pub static RENUMBERED: LazyLock<Table> = LazyLock::new(|| Table::parse(&PARTS));

/// The two ids of one rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pair {
    pub released: &'static str,
    pub current: &'static str,
}

pub struct Table {
    /// Each line is listed under both of its ids.
    lines: HashMap<&'static str, Vec<Pair>>,
}

impl Table {
    fn parse(parts: &[&'static str]) -> Self {
        let mut lines = HashMap::<_, Vec<_>>::new();
        for line in parts.iter().flat_map(|part| crate::entries(part)) {
            let (released, current) = line.split_once(' ').expect("a line of the table has two ids");
            let pair = Pair { released, current };
            lines.entry(released).or_default().push(pair);
            if current != released {
                lines.entry(current).or_default().push(pair);
            }
        }
        Self { lines }
    }

    /// Every line that has this id on either side.
    pub fn lines_with(&self, id: &str) -> &[Pair] {
        self.lines.get(id).map_or(&[], Vec::as_slice)
    }

    /// Every line, in no particular order.
    pub fn lines(&self) -> impl Iterator<Item = Pair> {
        self.lines.iter().flat_map(|(id, lines)| lines.iter().copied().filter(move |line| line.released == *id))
    }

    /// The two ids of the rule that the driver's code names by `id`, or `None` if it has only that one.
    pub fn pair(&self, id: &str) -> Option<Pair> {
        match *self.lines_with(id) {
            [line] if line.released != line.current => Some(line),
            _ => None,
        }
    }

    /// Whether `id` is on several lines, of which none says that it stays. Code may not name a rule by such an id.
    pub fn is_ambiguous(&self, id: &str) -> bool {
        let lines = self.lines_with(id);
        lines.len() > 1 && lines.iter().all(|line| line.released != line.current)
    }

    /// The released id of a message, from the `id` and `other_id` of its trace record in either spelling.
    pub fn released<'a>(&self, id: &'a str, other_id: Option<&'a str>) -> &'a str {
        let is_released =
            |other: &&str| self.lines_with(other).iter().any(|line| line.released == *other && line.current == id);
        other_id.filter(is_released).unwrap_or(id)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pair(released: &'static str, current: &'static str) -> Option<Pair> {
        Some(Pair { released, current })
    }

    #[test]
    fn a_renumbered_rule_has_both_ids() {
        let table = Table::parse(&["# A comment\n\nA X\n"]);
        assert_eq!(table.pair("X"), pair("A", "X"));
        assert_eq!(table.pair("new"), None);
        assert_eq!(table.released("A", Some("X")), "A");
        assert_eq!(table.released("X", Some("A")), "A");
        assert_eq!(table.released("new", None), "new");
    }

    #[test]
    fn split_and_merged_rules_go_by_the_side_that_tells_them_apart() {
        let table = Table::parse(&["A X\nA Y\nB Z\nC Z"]);
        assert_eq!(table.pair("Y"), pair("A", "Y"));
        assert_eq!(table.pair("C"), pair("C", "Z"));
        assert!(table.is_ambiguous("A") && table.is_ambiguous("Z"));
        assert_eq!(table.lines().count(), 4);
    }

    #[test]
    fn an_id_that_stays_has_no_other() {
        let table = Table::parse(&["A A\nA X\nB C\nC C"]);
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
