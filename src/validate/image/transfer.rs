//! Rules for copies, blits and resolves between images.
//!
//! The regions of a command that passes lie inside both images, and none of them is empty.

use super::ends::{self, BLIT, COPY, EndRules, RESOLVE};
use crate::call::Call;
use crate::execute::commands::image_transfer::{CopyImage, End};
use crate::objects::image::{Image, ImageRegion};
use crate::record::Recorder;
use crate::report::Result;
use ash::vk::{self, FormatFeatureFlags2 as Features, ImageAspectFlags as Aspects, ImageType};
use mofette_format::Numeric;
use mofette_registry::Feature;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// Regions are compared in pairs, so only so many of them are looked at for overlap.
const COMPARED_REGIONS: usize = 1024;

pub fn copy(call: &Call, recorder: &Recorder, ends: [End; 2], given: &[vk::ImageCopy]) -> Result<CopyImage> {
    let [source, target] = ends.each_ref().map(|end| &*end.image);
    let from = source.format();
    let to = target.format();
    let is_size_compatible = from == to || (from.is_color() && to.is_color() && from.bytes == to.bytes);
    let kinds = [source.info.kind, target.info.kind];
    let samples = [source.info.shape.samples, target.info.shape.samples];
    rules! { call, COPY, [source, target];
        refuse "srcImage-01548" if !is_size_compatible
            => "the source has {from} and the destination {to}, whose texels cannot be copied to each other";
        report "srcImage-09247" if from.is_compressed() && to.is_compressed() && from.block != to.block
            => "the blocks of {from} and of {to} differ in extent";
        refuse "srcImage-00136" if samples[0] != samples[1]
            => "the source has {} samples and the destination {}", samples[0], samples[1];
        report "srcImage-07743"
            if kinds[0] != kinds[1] && kinds.contains(&ImageType::TYPE_1D) && !call.has(Feature::Maintenance5)
            => "a copy from a {:?} to a {:?} image needs the maintenance5 feature", kinds[0], kinds[1];
    }
    let regions = pairs(call, recorder, &ends, [ends::COPY_SOURCE, ends::COPY_TARGET], given, |call, given| {
        let vk::Extent3D { width, height, depth } = given.extent;
        let aspects = [given.src_subresource, given.dst_subresource].map(|it| it.aspect_mask);
        let regions = copied_regions(source, target, given);
        let layers = layer_counts(call, &ends, [&given.src_subresource, &given.dst_subresource])?;
        let is_alike = source.is_3d() == target.is_3d();
        rules! { call, ["VkImageCopy", "VkImageCopy2"], [source, target];
            refuse "extent-06668" if width == 0 => "extent.width is 0";
            refuse "extent-06669" if height == 0 => "extent.height is 0";
            refuse "extent-06670" if depth == 0 => "extent.depth is 0";
        }
        rules! { call, COPY, [source, target];
            report "srcImage-01551" if aspects[0] != aspects[1]
                => "the source aspects are {:?}, but the destination's are {:?}", aspects[0], aspects[1];
            refuse "srcImage-08793" if is_alike && layers.differ() && !layers.has_rest => "{layers}";
            refuse "srcImage-08794" if is_alike && layers.differ() && layers.has_rest => "{layers}";
            report "srcImage-10907" if kinds[1] == ImageType::TYPE_1D && depth != 1
                => "extent.depth is {depth}, but a copy to a 1D image has a depth of 1";
            refuse "srcImage-01790" if kinds == [ImageType::TYPE_2D; 2] && depth != 1
                => "extent.depth is {depth}, but between 2D images it is 1";
            refuse "srcImage-01791" if !source.is_3d() && target.is_3d() && depth as usize != layers.source
                => "extent.depth is {depth}, but {} source layers become depth slices", layers.source;
            refuse "dstImage-01792" if source.is_3d() && !target.is_3d() && depth as usize != layers.target
                => "extent.depth is {depth}, but the depth slices become {} destination layers", layers.target;
        }
        Ok(regions)
    })?;
    Ok(CopyImage { ends, regions })
}

/// The extent counts texels of the source, and each of its blocks becomes one of the destination, as the
/// specification's "Size Compatibility" has it. So a partial block at the source's edge is whole where it lands.
fn copied_regions(source: &Image, target: &Image, given: &vk::ImageCopy) -> [ImageRegion; 2] {
    let from = ImageRegion::new(source, &given.src_subresource, given.src_offset, given.extent);
    let mut to = ImageRegion::new(target, &given.dst_subresource, given.dst_offset, given.extent);
    let size = target.info.shape.level_extent(to.level);
    let is_rescaled = source.format().block != target.format().block;
    for (axis, block) in target.format().block.into_iter().enumerate() {
        let edge = i64::from(size[axis]);
        if is_rescaled || to.corners[1][axis] < edge {
            let blocks = from.extent()[axis].div_ceil(source.format().block[axis].into());
            let end = to.corners[0][axis] + (blocks * u64::from(block)) as i64;
            to.corners[1][axis] = if end == i64::from(size[axis].next_multiple_of(block)) { edge } else { end };
        }
    }
    let mut regions = [from, to];
    if source.is_3d() != target.is_3d() {
        let flat = &mut regions[usize::from(source.is_3d())];
        flat.corners[1][2] = flat.corners[0][2] + 1;
    }
    regions
}

pub fn blit(
    call: &Call,
    recorder: &Recorder,
    ends: [End; 2],
    given: &[vk::ImageBlit],
    filter: vk::Filter,
) -> Result<CopyImage> {
    let [source, target] = ends.each_ref().map(|end| &*end.image);
    let from = source.format();
    let to = target.format();
    let is_linear = filter == vk::Filter::LINEAR;
    let differ_in = |numeric| (from.numeric == numeric) != (to.numeric == numeric);
    rules! { call, BLIT, [source, target];
        refuse "srcImage-00231" if from != to && !(from.is_color() && to.is_color())
            => "depth and stencil cannot be converted, but the source has {from} and the destination {to}";
        refuse "srcImage-00229" if differ_in(Numeric::Sint) => "only one of {from} and {to} has signed integers";
        refuse "srcImage-00230" if differ_in(Numeric::Uint) => "only one of {from} and {to} has unsigned integers";
        report "srcImage-00232" if is_linear && !from.is_color()
            => "filter is LINEAR, but {from} can only be blitted with NEAREST";
        report "filter-02001" if is_linear && !ends::has_feature(call, source, Features::SAMPLED_IMAGE_FILTER_LINEAR)
            => "filter is LINEAR, which the source's {from} does not support";
    }
    let regions = pairs(call, recorder, &ends, [ends::BLIT_SOURCE, ends::BLIT_TARGET], given, |call, given| {
        let layers = layer_counts(call, &ends, [&given.src_subresource, &given.dst_subresource])?;
        let from = ImageRegion::between(source, &given.src_subresource, given.src_offsets);
        let to = ImageRegion::between(target, &given.dst_subresource, given.dst_offsets);
        rules! { call, ["VkImageBlit", "VkImageBlit2"], [source, target];
            report "aspectMask-00238" if from.aspects != to.aspects
                => "the source aspects are {:?}, but the destination's are {:?}", from.aspects, to.aspects;
            refuse "layerCount-08800" if layers.differ() && !layers.has_rest => "{layers}";
            refuse "layerCount-08801" if layers.differ() && layers.has_rest => "{layers}";
        }
        Ok([from, to])
    })?;
    Ok(CopyImage { ends, regions })
}

pub fn resolve(call: &Call, recorder: &Recorder, ends: [End; 2], given: &[vk::ImageResolve]) -> Result<CopyImage> {
    let [source, target] = ends.each_ref().map(|end| &*end.image);
    rules! { call, RESOLVE, [source, target];
        refuse "srcImage-00257" if source.info.shape.samples == 1 => "the source {} has only one sample", source.base;
        refuse "srcImage-01386" if source.format() != target.format()
            => "the source has {}, but the destination {}", source.format(), target.format();
    }
    let regions = pairs(call, recorder, &ends, [ends::RESOLVE_SOURCE, ends::RESOLVE_TARGET], given, |call, given| {
        let layers = layer_counts(call, &ends, [&given.src_subresource, &given.dst_subresource])?;
        let from = ImageRegion::new(source, &given.src_subresource, given.src_offset, given.extent);
        let to = ImageRegion::new(target, &given.dst_subresource, given.dst_offset, given.extent);
        let aspects = from.aspects | to.aspects;
        let not_color = format_args!("the aspects are {aspects:?}, but only COLOR is resolved");
        rules! { call, ["VkImageResolve", "VkImageResolve2"], [source, target];
            refuse "VkImageResolve-aspectMask-10981|VkImageResolve2-maintenance10-10994"
                if aspects.intersects(Aspects::DEPTH | Aspects::STENCIL) => "{not_color}";
            refuse "VkImageResolve-aspectMask-10981|VkImageResolve2-aspectMask-10993" if aspects != Aspects::COLOR
                => "{not_color}";
            refuse "layerCount-08803" if layers.differ() && !layers.has_rest => "{layers}";
            refuse "layerCount-08804" if layers.differ() && layers.has_rest => "{layers}";
        }
        Ok([from, to])
    })?;
    Ok(CopyImage { ends, regions })
}

/// Reads the regions between two images with `read`, and checks both ends. Empty regions are left out.
fn pairs<T>(
    call: &Call,
    recorder: &Recorder,
    ends: &[End; 2],
    rules: [EndRules; 2],
    given: &[T],
    read: impl Fn(&Call, &T) -> Result<[ImageRegion; 2]>,
) -> Result<Vec<[ImageRegion; 2]>> {
    let read = |(index, given)| read(&call.element("pRegions", index), given);
    let mut regions: Vec<_> = given.iter().enumerate().map(read).collect::<Result<_>>()?;
    for (side, (end, rules)) in ends.iter().zip(rules).enumerate() {
        (rules.image)(call, end, regions.iter().fold(Aspects::empty(), |all, pair| all | pair[side].aspects))?;
        for (index, pair) in regions.iter().enumerate() {
            (rules.region)(&call.element("pRegions", index), &end.image, &pair[side], granularity(call, recorder))?;
        }
    }
    let compared = &regions[..regions.len().min(COMPARED_REGIONS)];
    let overlaps = |from: &ImageRegion| compared.iter().position(|[_, to]| overlap(from, to));
    let is_one_image = Arc::ptr_eq(&ends[0].image, &ends[1].image);
    let clash = compared
        .iter()
        .enumerate()
        .filter(|_| is_one_image)
        .find_map(|(index, [from, _])| Some((index, overlaps(from)?)));
    // The two ends of a resolve differ in their samples, so they are never one image.
    rules! { call, COPY, [ends[0].image];
        report only "pRegions-00124|vkCmdBlitImage-pRegions-00217|VkBlitImageInfo2-pRegions-00217" if clash.is_some()
            => "the source of region {} overlaps the destination of region {}", clash.unwrap().0, clash.unwrap().1;
    }
    regions.retain(|pair| pair.iter().all(|region| !region.extent().contains(&0)));
    Ok(regions)
}

pub(super) fn granularity(call: &Call, recorder: &Recorder) -> vk::Extent3D {
    call.profile().queue_families[recorder.queue_family as usize].min_image_transfer_granularity
}

pub(super) fn meet<T: Ord>(a: Range<T>, b: Range<T>) -> bool {
    a.start.max(b.start) < a.end.min(b.end)
}

fn overlap(a: &ImageRegion, b: &ImageRegion) -> bool {
    let shares_subresource =
        a.level == b.level && a.aspects.intersects(b.aspects) && meet(a.layers.clone(), b.layers.clone());
    shares_subresource && (0..3).all(|axis| meet(a.along(axis), b.along(axis)))
}

/// How many layers the two ends of a region have.
struct LayerCounts {
    source: usize,
    target: usize,
    /// An end is given as `REMAINING_ARRAY_LAYERS`.
    has_rest: bool,
}

impl LayerCounts {
    fn differ(&self) -> bool {
        self.source != self.target
    }
}

impl fmt::Display for LayerCounts {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "the source has {} layers, but the destination {}", self.source, self.target)
    }
}

/// Checks both subresources of a region, and counts their layers.
fn layer_counts(call: &Call, ends: &[End; 2], given: [&vk::ImageSubresourceLayers; 2]) -> Result<LayerCounts> {
    subresource(&call.field("srcSubresource"), given[0])?;
    subresource(&call.field("dstSubresource"), given[1])?;
    let count = |side: usize| ImageRegion::between(&ends[side].image, given[side], Default::default()).layers.len();
    let has_rest = given.iter().any(|given| given.layer_count == vk::REMAINING_ARRAY_LAYERS);
    Ok(LayerCounts { source: count(0), target: count(1), has_rest })
}

pub(super) fn subresource(call: &Call, given: &vk::ImageSubresourceLayers) -> Result<()> {
    let aspects = given.aspect_mask;
    rules! { call, ["VkImageSubresourceLayers"], [];
        refuse "aspectMask-00167"
            if aspects.contains(Aspects::COLOR) && aspects.intersects(Aspects::DEPTH | Aspects::STENCIL)
            => "aspectMask is {aspects:?}; colour does not go together with depth or stencil";
        refuse "aspectMask-00168" if aspects.contains(Aspects::METADATA) => "aspectMask has METADATA";
        refuse "layerCount-01700" if given.layer_count == 0 => "layerCount is 0";
        report "layerCount-09243" if given.layer_count == vk::REMAINING_ARRAY_LAYERS && !call.has(Feature::Maintenance5)
            => "layerCount is REMAINING_ARRAY_LAYERS without the maintenance5 feature";
    }
    Ok(())
}
