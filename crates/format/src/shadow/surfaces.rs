//! The tags of texels, and how transfers move them.
//!
//! Each channel has the tags of the bytes that it touches. A transfer that converts follows the channels, and any other
//! the bytes. Each says whether it has written an undefined one.

use super::{ShadowMap, Shadowed, Tag};
use crate::{Corners, Format, Surface};
use ash::vk;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::atomic::Ordering::Acquire;
use std::sync::{Mutex, PoisonError};

/// An allocation remembers the scans of so many surfaces.
const MOST_SCANS: usize = 4096;

/// How far each surface of an allocation is known to be defined.
#[derive(Default)]
pub(super) struct Scans(Mutex<HashMap<ScannedRows, Scan>>);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ScannedRows {
    start: usize,
    bytes: usize,
    pitch: usize,
    count: usize,
}

#[derive(Clone, Copy, Default)]
struct Scan {
    /// The rows before this one were defined.
    next_row: usize,
    /// The allocation's count when the scan began.
    spoilings: u64,
}

fn row_count(surface: &Surface) -> usize {
    let [_, rows, slices] = surface.blocks();
    rows as usize * surface.samples() as usize * slices as usize
}

/// The bytes of a row. They are counted through all samples and slices.
fn row(surface: &Surface, index: usize) -> Range<usize> {
    let rows = surface.blocks()[1] as usize;
    let samples = surface.samples() as usize;
    let start =
        surface.offset([0, (index % rows) as u32, (index / rows / samples) as u32], (index / rows % samples) as u32);
    start..start + surface.row_bytes()
}

/// Where a channel lies in a texel. All of a compressed block counts for each.
fn channel_bytes(format: &Format, channel: usize) -> Range<usize> {
    let place = format.channels[channel];
    match place.bits {
        0 => 0..0,
        _ if format.is_compressed() => 0..format.bytes as usize,
        bits => usize::from(place.offset / 8)..(usize::from(place.offset) + usize::from(bits)).div_ceil(8),
    }
}

fn larger(first: [Tag; 4], second: [Tag; 4]) -> [Tag; 4] {
    std::array::from_fn(|channel| first[channel].max(second[channel]))
}

impl Shadowed<'_> {
    /// The tag of each channel of the texel or block at an offset.
    #[inline]
    pub fn texel(&self, format: &Format, offset: usize) -> [Tag; 4] {
        if self.are_words_defined(offset..offset + format.bytes as usize) {
            return [Tag::DEFINED; 4];
        }
        std::array::from_fn(|channel| {
            let bytes = channel_bytes(format, channel);
            let pieces = bytes.clone().step_by(4).map(|start| self.get(offset + start, (bytes.end - start).min(4)));
            pieces.max().unwrap_or_default().whole()
        })
    }

    /// Sets the tags of an uncompressed texel. A byte that channels share is defined if one of them is.
    #[inline]
    pub fn set_texel(&self, format: &Format, offset: usize, channels: [Tag; 4]) {
        let size = format.bytes as usize;
        let mut undefined = 0u32;
        let mut defined = 0u32;
        let mut origins = [Tag::DEFINED; 8];
        for (channel, tag) in channels.into_iter().enumerate().filter(|_| channels != [Tag::DEFINED; 4]) {
            for byte in channel_bytes(format, channel) {
                *if tag.is_defined() { &mut defined } else { &mut undefined } |= 1 << byte;
                origins[byte / 4] = origins[byte / 4].max(tag);
            }
        }
        for start in (0..size).step_by(4) {
            self.set(
                offset + start,
                (size - start).min(4),
                origins[start / 4].in_bytes((undefined & !defined) >> start),
            );
        }
    }

    /// Whether all texels are defined. The surface lies in these bytes. Asking again costs little.
    pub fn is_surface_defined(&self, surface: &Surface) -> bool {
        let start = surface.memory().as_ptr().addr() - self.memory().as_ptr().addr();
        let count = row_count(surface);
        let key =
            ScannedRows { start: self.base + start, bytes: surface.row_bytes(), pitch: surface.row_pitch(), count };
        let is_defined = |index: &usize| {
            let bytes = row(surface, *index);
            self.pages.mark_scanned(self.words_around(start + bytes.start..start + bytes.end));
            self.first_undefined(start + bytes.start..start + bytes.end).is_none()
        };
        let mut scans = self.pages.scans.0.lock().unwrap_or_else(PoisonError::into_inner);
        if scans.len() >= MOST_SCANS {
            scans.clear();
        }
        let spoilings = self.pages.spoilings.load(Acquire);
        let scan = scans.entry(key).or_insert(Scan { next_row: 0, spoilings });
        // The row that stopped the last scan is likely to stop this one, so it goes on from there first.
        loop {
            scan.next_row += (scan.next_row..count).take_while(is_defined).count();
            if scan.next_row < count || scan.spoilings == spoilings {
                return scan.next_row == count;
            }
            *scan = Scan { next_row: 0, spoilings };
        }
    }
}

impl ShadowMap {
    /// Gives all texels the same origin, or makes them defined.
    pub fn fill(&self, surface: &Surface, tag: Tag) {
        let Some(shadow) = self.of(surface.memory()) else { return };
        let count = row_count(surface);
        let all = 0..row(surface, count - 1).end;
        if all.len() == count * surface.row_bytes() {
            return shadow.fill(all, tag);
        }
        (0..count).for_each(|index| shadow.fill(row(surface, index), tag));
    }

    /// The shadow of a surface, unless all of its texels are defined.
    pub fn of_undefined<'a>(&self, surface: &Surface<'a>) -> Option<Shadowed<'a>> {
        self.of(surface.memory()).filter(|shadow| !shadow.is_surface_defined(surface))
    }

    /// Follows [`copy`](crate::copy).
    pub fn copy(&self, source: &Surface, target: &Surface) -> bool {
        let Some(to) = self.of(target.memory()) else { return false };
        let Some(from) = self.of_undefined(source) else {
            self.fill(target, Tag::DEFINED);
            return false;
        };
        let bytes = source.row_bytes().min(target.row_bytes());
        (0..row_count(source).min(row_count(target))).fold(false, |has_undefined, index| {
            let start = row(target, index).start;
            has_undefined | to.copy(start..start + bytes, Some(&from), row(source, index).start)
        })
    }

    /// Follows [`resolve`](crate::resolve).
    pub fn resolve(&self, source: &Surface, target: &Surface, mode: vk::ResolveModeFlags) -> bool {
        let format = source.format();
        let takes_first = mode == vk::ResolveModeFlags::SAMPLE_ZERO
            || mode == vk::ResolveModeFlags::AVERAGE && format.numeric.is_integer();
        let samples = if takes_first { 1 } else { source.samples() };
        self.convert(source, target, |from, position| {
            let each = (0..samples).map(|sample| from.texel(format, source.offset(position, sample)));
            each.fold([Tag::DEFINED; 4], larger)
        })
    }

    /// Follows [`blit`](crate::blit). Of the texels under a linear filter, only the nearest counts.
    pub fn blit(&self, (source, from): (&Surface, Corners), (target, to): (&Surface, Corners)) -> bool {
        let origin = [0, 1, 2].map(|axis| to[0][axis].min(to[1][axis]) as u32);
        let extent = [0, 1, 2].map(|axis| to[0][axis].abs_diff(to[1][axis]));
        let Some(window) = target.window(origin, extent) else { return false };
        let format = source.format();
        self.convert(source, &window, |shadow, position| {
            let [x, y, slice] = [0, 1, 2].map(|axis| {
                let length = |corners: Corners| f64::from(corners[1][axis]) - f64::from(corners[0][axis]);
                let along = (f64::from(origin[axis] + position[axis]) + 0.5 - f64::from(to[0][axis])) / length(to);
                ((f64::from(from[0][axis]) + along * length(from)) as u32).min(source.extent()[axis] - 1)
            });
            shadow.texel(format, source.offset([x / format.block[0], y / format.block[1], slice], 0))
        })
    }

    /// `texel` gives the tags for a position in the target, from the shadow of the source.
    fn convert(&self, source: &Surface, target: &Surface, texel: impl Fn(&Shadowed, [u32; 3]) -> [Tag; 4]) -> bool {
        let Some((from, to)) = self.of_undefined(source).zip(self.of(target.memory())) else {
            self.fill(target, Tag::DEFINED);
            return false;
        };
        let [width, height, slices] = target.blocks();
        let rows = (0..slices).flat_map(|slice| (0..height).map(move |y| [y, slice]));
        rows.flat_map(|[y, slice]| (0..width).map(move |x| [x, y, slice])).fold(false, |has_undefined, position| {
            let tags = texel(&from, position);
            to.set_texel(target.format(), target.offset(position, 0), tags);
            has_undefined || tags != [Tag::DEFINED; 4]
        })
    }

    /// The first texel in which one of the first `channels` is undefined, with its origin.
    pub fn first_undefined(&self, surface: &Surface, channels: usize) -> Option<([u32; 2], Tag)> {
        let shadow = self.of_undefined(surface)?;
        let [width, height, _] = surface.blocks();
        (0..height).flat_map(|y| (0..width).map(move |x| [x, y])).find_map(|[x, y]| {
            let tags = shadow.texel(surface.format(), surface.offset([x, y, 0], 0));
            Some(([x, y], *tags[..channels].iter().find(|tag| !tag.is_defined())?))
        })
    }
}
