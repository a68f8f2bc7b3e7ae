//! Aligned columns for a terminal.

use crate::text::{HEADING, styled};
use unicode_width::UnicodeWidthStr;

/// A title that starts with `>` marks a column of numbers. Cells must be printable already. No rows, no table.
pub fn table<const N: usize>(titles: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let head = titles.map(|title| title.trim_start_matches('>').to_owned());
    let rows: Vec<_> = rows.into_iter().collect();
    if rows.is_empty() {
        return String::new();
    }
    let widths: [_; N] =
        std::array::from_fn(|i| rows.iter().map(|row| row[i].width()).fold(head[i].width(), usize::max));
    let line = |row: &[String; N]| {
        let cell = |i: usize| {
            let gap = " ".repeat(widths[i] - row[i].width());
            if titles[i].starts_with('>') { format!("  {gap}{}", row[i]) } else { format!("  {}{gap}", row[i]) }
        };
        (0..N).map(cell).collect::<String>().trim_end().to_owned()
    };
    rows.iter().fold(styled(HEADING, line(&head)) + "\n", |text, row| text + &line(row) + "\n")
}
