//! From parts of resources to bytes of device memory, and back into words.

use crate::execute::access::{Part, TexelBox};
use crate::handle::{Key, Object, downcast_ref};
use crate::objects::buffer::Buffer;
use crate::objects::image::{Image, Subresources};
use ash::vk;
use mofette_hazard::{Extent, Region};
use std::hash::BuildHasher;
use std::ops::Range;

/// What the checks need of a buffer or an image.
#[derive(Clone, Copy)]
pub(super) struct PlacedResource {
    pub key: Key,
    pub memory: Key,
    /// Its bytes in that memory.
    pub start: u64,
    pub end: u64,
    pub arrangement: Arrangement,
    pub is_exclusive: bool,
    pub is_host_visible: bool,
}

/// Decides whether two aliases see the same contents ("Memory Aliasing").
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Arrangement {
    Linear,
    Optimal,
    /// Optimal, and made to share its contents with a like image in the same place.
    Shared,
}

impl PlacedResource {
    /// `None` for a resource with no memory, which a rule has reported.
    pub fn of(part: &Part) -> Option<Self> {
        let (binding, size) = match part {
            Part::Buffer { buffer, .. } => (buffer.binding.get()?, buffer.size),
            Part::Image { image, .. } => (image.binding.get()?, image.layout.size()),
        };
        Some(Self {
            key: part.resource().key,
            memory: binding.memory.base.key,
            start: binding.offset,
            end: binding.offset + size,
            arrangement: match part {
                Part::Buffer { .. } => Arrangement::Linear,
                Part::Image { image, .. } => arrangement(image),
            },
            is_exclusive: match part {
                Part::Buffer { buffer, .. } => !buffer.is_concurrent,
                Part::Image { image, .. } => !image.info.is_concurrent,
            },
            is_host_visible: binding.memory.flags.contains(vk::MemoryPropertyFlags::HOST_VISIBLE),
        })
    }

    pub fn extent(&self, bytes: Range<u64>) -> Extent {
        Extent { memory: self.memory.0, bytes, region: None }
    }

    pub fn for_each_extent(&self, part: &Part, mut visit: impl FnMut(Extent)) {
        match part {
            Part::Buffer { bytes, .. } => visit(self.extent(self.start + bytes.start..self.start + bytes.end)),
            Part::Image { image, range, texels } => self.of_image(image, range, *texels, &mut visit),
        }
    }

    fn of_image(&self, image: &Image, range: &Subresources, texels: Option<TexelBox>, visit: &mut dyn FnMut(Extent)) {
        let mut run: Option<Extent> = None;
        for (aspect, level) in range.planes() {
            let Some(place) = image.layout.level(aspect, level) else { continue };
            let slices = match texels {
                Some(TexelBox { min, max }) if image.is_3d() => min[2]..max[2],
                _ => image.slices(level, range.layers.clone()),
            };
            let origin = self.start + place.offset;
            let at = |slice: u32| origin + (u64::from(slice) * place.slice_pitch).min(place.size);
            let [width, height, _] = image.info.shape.level_extent(level);
            let is_whole = |it: &TexelBox| it.min[..2] == [0, 0] && it.max[0] >= width && it.max[1] >= height;
            let region = texels.filter(|texels| !is_whole(texels)).map(|TexelBox { min, max }| Region {
                grid: foldhash::fast::FixedState::default().hash_one([origin, place.row_pitch, width.into()]),
                min: [min[0], min[1]],
                max: [max[0], max[1]],
            });
            if region.is_some_and(|Region { min, max, .. }| min[0] >= max[0] || min[1] >= max[1]) {
                continue;
            }
            let extent = Extent { region, ..self.extent(at(slices.start)..at(slices.end)) };
            match &mut run {
                Some(run) if run.bytes.end == extent.bytes.start && run.region == region => {
                    run.bytes.end = extent.bytes.end;
                }
                _ => run.replace(extent).into_iter().for_each(&mut *visit),
            }
        }
        run.into_iter().for_each(visit);
    }
}

fn arrangement(image: &Image) -> Arrangement {
    let is_of_swapchain = image.owned || image.presentable.alias_of.get().is_some();
    if image.info.tiling == vk::ImageTiling::LINEAR {
        Arrangement::Linear
    } else if is_of_swapchain || image.info.flags.contains(vk::ImageCreateFlags::ALIAS) {
        Arrangement::Shared
    } else {
        Arrangement::Optimal
    }
}

/// The part of a resource that lies in an extent, in the resource's own terms.
pub(super) fn describe(resource: &dyn Object, extent: &Extent) -> String {
    let part = match (downcast_ref::<Buffer>(resource), downcast_ref::<Image>(resource)) {
        (Some(buffer), _) => bytes_of(buffer, extent),
        (_, Some(image)) => texels_of(image, extent),
        _ => None,
    };
    match part {
        Some(part) => format!("{part} of {}", resource.base()),
        None => format!("{}, in a page of bufferImageGranularity that it shares", resource.base()),
    }
}

fn bytes_of(buffer: &Buffer, extent: &Extent) -> Option<String> {
    let origin = buffer.binding.get()?.offset;
    let bytes = extent.bytes.start.saturating_sub(origin)..extent.bytes.end.saturating_sub(origin).min(buffer.size);
    (!bytes.is_empty()).then(|| format!("bytes {bytes:?}"))
}

/// Those of the first level in the extent.
fn texels_of(image: &Image, extent: &Extent) -> Option<String> {
    let origin = image.binding.get()?.offset;
    let whole = image.whole();
    if extent.region.is_none() && extent.bytes.start <= origin && origin + image.layout.size() <= extent.bytes.end {
        return Some("all texels".into());
    }
    whole.planes().find_map(|(aspect, level)| {
        let place = image.layout.level(aspect, level)?;
        let within = |byte: u64| byte.saturating_sub(origin + place.offset).min(place.size);
        let bytes = Some(within(extent.bytes.start)..within(extent.bytes.end)).filter(|bytes| !bytes.is_empty())?;
        let slices = bytes.start / place.slice_pitch..bytes.end.div_ceil(place.slice_pitch);
        let noun = if image.is_3d() { "slices" } else { "layers" };
        let texels = extent.region.map(|Region { min, max, .. }| format!("texels {min:?}..{max:?} in "));
        Some(format!("{}{aspect:?}, level {level}, {noun} {slices:?}", texels.unwrap_or_default()))
    })
}
