//! Aligned columns for a terminal.

use crate::text::{HEADING, styled};
use unicode_width::UnicodeWidthStr;

const GAP: &str = "  ";

pub struct Row<const N: usize> {
    pub cells: [String; N],
    /// Lines below the last cell.
    pub details: Vec<String>,
}

/// A title that starts with `>` marks a column of numbers. Cells must be printable already. No rows, no table.
pub fn table<const N: usize>(titles: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    table_with_details(titles, rows.into_iter().map(|cells| Row { cells, details: Vec::new() }))
}

pub fn table_with_details<const N: usize>(titles: [&str; N], rows: impl IntoIterator<Item = Row<N>>) -> String {
    let rows: Vec<_> = rows.into_iter().collect();
    if rows.is_empty() {
        return String::new();
    }
    let head = titles.map(|title| title.trim_start_matches('>').to_owned());
    let width = |column: usize| rows.iter().map(|row| row.cells[column].width()).fold(head[column].width(), usize::max);
    let widths: [_; N] = std::array::from_fn(width);
    let line = |cells: &[String; N]| {
        let mut line = String::new();
        for ((cell, width), title) in cells.iter().zip(widths).zip(titles) {
            let padding = " ".repeat(width - cell.width());
            line.extend(if title.starts_with('>') { [GAP, &padding, cell] } else { [GAP, cell, &padding] });
        }
        line.trim_end().to_owned()
    };
    let indent = " ".repeat(widths[..N - 1].iter().sum::<usize>() + (N + 1) * GAP.len());
    let mut text = styled(HEADING, line(&head)) + "\n";
    for row in &rows {
        text += &(line(&row.cells) + "\n");
        text.extend(row.details.iter().map(|detail| format!("{indent}{detail}\n")));
    }
    text
}
