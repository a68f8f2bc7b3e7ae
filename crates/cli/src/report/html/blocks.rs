//! A map of each block at its heap's peak: where the resources lie, and where the holes are.

use super::parts::{Amount, brief_stack, colour_of, folded, key, share};
use crate::text::{bytes, count, number, percent, shortened};
use crate::trace::{BlockMap, Group, Heap};
use maud::{Markup, html};
use std::cmp::Reverse;

/// A map is so many times as large as an item of a list.
const MAP_COST: usize = 5;
/// Neighbours that fit into this part of a strip together are drawn as one.
const FINEST_PART: u64 = 160;
/// A resource wider than this part of a strip has room for its name.
const CAPTIONED_PART: u64 = 30;
/// Resources that alias lie in rows below each other.
const MOST_ROWS: usize = 4;
/// If all of a block's resources lie within this part of it, a second strip enlarges them.
const ENLARGED_PART: u64 = 4;

/// A resource at its distance from the start of a strip.
#[derive(Clone, Copy)]
struct Tile<'a> {
    start: u64,
    resource: &'a Group,
}

impl Tile<'_> {
    fn end(&self) -> u64 {
        self.start.saturating_add(self.resource.bytes)
    }
}

pub fn maps(heap: &Heap, top: usize) -> Markup {
    let (dedicated, shared): (Vec<_>, Vec<_>) = heap.block_maps.iter().partition(|block| is_dedicated(block));
    let (drawn, rest) = shared.split_at(shared.len().min(top.div_ceil(MAP_COST)));
    let maps: Vec<_> = drawn.iter().map(|block| map(block)).collect();
    html! {
        @if !heap.block_maps.is_empty() {
            h4 {
                "Blocks at the peak "
                small {
                    (key("buffer", "buffer")) (key("image", "image")) (key("attachment", "attachment"))
                    (key("crowd", "several small ones")) (key("hole", "unused"))
                }
            }
            (folded(&maps, |maps| maps))
            @if !rest.is_empty() {
                @let bound = rest.iter().map(|block| block.usage().bound_bytes).fold(0, u64::saturating_add);
                p.aside {
                    "And " (Amount::of(rest.iter().map(|block| &block.memory)).describe("more block"))
                    ", with " (bytes(bound)) " bound."
                }
            }
            @if !dedicated.is_empty() { (dedicated_map(&dedicated)) }
        }
    }
}

fn is_dedicated(block: &BlockMap) -> bool {
    matches!(&block.pieces[..], [only] if only.resource.bytes == block.memory.bytes)
}

fn map(block: &BlockMap) -> Markup {
    let size = block.memory.bytes;
    let usage = block.usage();
    let tiles: Vec<_> = block.pieces.iter().map(|it| Tile { start: it.offset, resource: &it.resource }).collect();
    let used_to = tiles.iter().map(Tile::end).max().unwrap_or(size);
    let name = block.memory.label.name.as_deref().map(|name| format!(" \"{}\"", shortened(name, 60)));
    html! {
        div.block {
            p {
                b { (bytes(size)) (name.unwrap_or_default()) } " "
                small {
                    (percent(usage.bound_bytes, size)) " bound by " (count(tiles.len() as u64, "resource"))
                    ", largest hole " (bytes(usage.largest_hole))
                }
            }
            (strip(&tiles, size, true))
            @if used_to <= size / ENLARGED_PART {
                div.enlarged { small { "Its first " (bytes(used_to)) } (strip(&tiles, used_to, true)) }
            }
        }
    }
}

/// The blocks that one resource fills, side by side.
fn dedicated_map(blocks: &[&BlockMap]) -> Markup {
    let mut tiles: Vec<Tile> = Vec::new();
    for block in blocks {
        tiles.push(Tile { start: tiles.last().map_or(0, Tile::end), resource: &block.pieces[0].resource });
    }
    let total = tiles.last().map_or(0, Tile::end);
    html! {
        div.block {
            p { b { (bytes(total)) } " " small { "in " (count(tiles.len() as u64, "block")) " of one resource each" } }
            (strip(&tiles, total, false))
        }
    }
}

/// For tiles in order of their starts, which may be offsets in one block.
fn strip(tiles: &[Tile], length: u64, has_offsets: bool) -> Markup {
    let mut rows: [Vec<Tile>; MOST_ROWS] = Default::default();
    let mut hidden = Vec::new();
    for tile in tiles {
        match rows.iter_mut().find(|row| row.last().is_none_or(|last| last.end() <= tile.start)) {
            Some(row) => row.push(*tile),
            None => hidden.push(tile.resource),
        }
    }
    html! {
        div.strip.hole {
            @for row in rows.iter().filter(|row| !row.is_empty()) {
                div { @for run in runs(row, length / FINEST_PART) { (piece(run, length, has_offsets)) } }
            }
        }
        @if !hidden.is_empty() {
            p.aside { "And, aliasing these, " (Amount::of(hidden).describe("more resource")) "." }
        }
    }
}

/// Splits a row into single tiles, and runs of tiles that are no longer than `grain` together.
fn runs<'a>(mut row: &'a [Tile<'a>], grain: u64) -> impl Iterator<Item = &'a [Tile<'a>]> {
    std::iter::from_fn(move || {
        let start = row.first()?.start;
        let fitting = row.partition_point(|tile| tile.end() - start <= grain);
        row.split_off(..fitting.max(1))
    })
}

fn piece(run: &[Tile], length: u64, has_offsets: bool) -> Markup {
    let start = run[0].start;
    let width = run[run.len() - 1].end() - start;
    let largest = run.iter().map(|tile| tile.resource).min_by_key(|it| Reverse(it.bytes)).unwrap_or(run[0].resource);
    let mut tooltip = format!("{}, {}", largest.title(), bytes(largest.bytes));
    if !largest.place.frames().is_empty() {
        tooltip += &format!("\ncreated at {}", brief_stack(largest.place.frames()));
    }
    let mut class = colour_of(largest);
    let mut style = format!("left:{};width:{}", share(start, length), share(width, length));
    if run.len() > 1 {
        let amount = Amount::of(run.iter().map(|tile| tile.resource));
        tooltip = format!("{}, the largest being\n{tooltip}", amount.describe("resource"));
        // It is filled as high as they cover it.
        class = "crowd";
        style += &format!(";--share:{}", share(amount.bytes, width));
    }
    if has_offsets {
        tooltip += &format!("\nfrom offset {}", number(start));
    }
    let caption = (width > length / CAPTIONED_PART).then(|| caption(largest));
    html! { div class=(class) style=(style) title=(tooltip) { (caption.unwrap_or_default()) } }
}

fn caption(resource: &Group) -> Markup {
    let name = resource.label.name.as_deref().map(|name| shortened(name, 60));
    let name = name.or_else(|| resource.shape.as_ref().map(ToString::to_string)).unwrap_or_default();
    html! { span { (name) " " small { (bytes(resource.bytes)) } } }
}
