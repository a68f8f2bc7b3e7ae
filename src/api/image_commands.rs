//! Copies, blits, resolves and clears that involve images, in both forms.

use crate::call::Call;
use crate::execute::commands::image_transfer::{Blit, ClearImage, End, Resolve};
use crate::input::In;
use crate::objects::buffer::Buffer;
use crate::objects::image::Image;
use crate::record::Recorder;
use crate::report::Result;
use crate::validate::image as validate;
use ash::vk::{self, ImageLayout};
use mofette_format::Texel;
use std::sync::Arc;

const SOURCE: &str = "srcImageLayout";
const TARGET: &str = "dstImageLayout";

/// The regions of the newer form as those of the older, which has the same members.
macro_rules! older {
    ($regions:expr => $region:ident { $($member:ident),+ }) => {
        $regions.iter().map(|it| vk::$region { $($member: it.$member),+ }).collect::<Vec<_>>()
    };
}

fn end(recorder: &mut Recorder, image: &Arc<Image>, layout: ImageLayout, parameter: &'static str) -> End {
    recorder.hold(image);
    End { image: image.clone(), layout, parameter }
}

pub fn cmd_copy_image(
    call: &Call,
    recorder: &mut Recorder,
    source: &Arc<Image>,
    source_layout: ImageLayout,
    target: &Arc<Image>,
    target_layout: ImageLayout,
    regions: &[vk::ImageCopy],
) -> Result<()> {
    let ends = [end(recorder, source, source_layout, SOURCE), end(recorder, target, target_layout, TARGET)];
    recorder.push(call, validate::transfer::copy(call, recorder, ends, regions)?);
    recorder.add_payload(size_of_val(regions));
    Ok(())
}

pub fn cmd_copy_image2(call: &Call, recorder: &mut Recorder, info: &In<vk::CopyImageInfo2>) -> Result<()> {
    let (source, target) = (&call.get(info.src_image)?, &call.get(info.dst_image)?);
    let regions =
        &older!(info.regions() => ImageCopy { src_subresource, src_offset, dst_subresource, dst_offset, extent });
    cmd_copy_image(
        &call.field("pCopyImageInfo"),
        recorder,
        source,
        info.src_image_layout,
        target,
        info.dst_image_layout,
        regions,
    )
}

#[expect(clippy::too_many_arguments, reason = "Vulkan's signature")]
pub fn cmd_blit_image(
    call: &Call,
    recorder: &mut Recorder,
    source: &Arc<Image>,
    source_layout: ImageLayout,
    target: &Arc<Image>,
    target_layout: ImageLayout,
    regions: &[vk::ImageBlit],
    filter: vk::Filter,
) -> Result<()> {
    let ends = [end(recorder, source, source_layout, SOURCE), end(recorder, target, target_layout, TARGET)];
    recorder.push(call, Blit(validate::transfer::blit(call, recorder, ends, regions, filter)?, filter));
    recorder.add_payload(size_of_val(regions));
    Ok(())
}

pub fn cmd_blit_image2(call: &Call, recorder: &mut Recorder, info: &In<vk::BlitImageInfo2>) -> Result<()> {
    let (call, source, target) =
        (&call.field("pBlitImageInfo"), &call.get(info.src_image)?, &call.get(info.dst_image)?);
    let regions = &older!(info.regions() => ImageBlit { src_subresource, src_offsets, dst_subresource, dst_offsets });
    cmd_blit_image(call, recorder, source, info.src_image_layout, target, info.dst_image_layout, regions, info.filter)
}

pub fn cmd_resolve_image(
    call: &Call,
    recorder: &mut Recorder,
    source: &Arc<Image>,
    source_layout: ImageLayout,
    target: &Arc<Image>,
    target_layout: ImageLayout,
    regions: &[vk::ImageResolve],
) -> Result<()> {
    let ends = [end(recorder, source, source_layout, SOURCE), end(recorder, target, target_layout, TARGET)];
    recorder.push(call, Resolve(validate::transfer::resolve(call, recorder, ends, regions)?));
    recorder.add_payload(size_of_val(regions));
    Ok(())
}

pub fn cmd_resolve_image2(call: &Call, recorder: &mut Recorder, info: &In<vk::ResolveImageInfo2>) -> Result<()> {
    let (call, source, target) =
        (&call.field("pResolveImageInfo"), &call.get(info.src_image)?, &call.get(info.dst_image)?);
    let regions =
        &older!(info.regions() => ImageResolve { src_subresource, src_offset, dst_subresource, dst_offset, extent });
    cmd_resolve_image(call, recorder, source, info.src_image_layout, target, info.dst_image_layout, regions)
}

pub fn cmd_copy_buffer_to_image(
    call: &Call,
    recorder: &mut Recorder,
    buffer: &Arc<Buffer>,
    image: &Arc<Image>,
    layout: ImageLayout,
    regions: &[vk::BufferImageCopy],
) -> Result<()> {
    let end = end(recorder, image, layout, TARGET);
    buffer_copy(call, recorder, buffer, end, regions)
}

pub fn cmd_copy_image_to_buffer(
    call: &Call,
    recorder: &mut Recorder,
    image: &Arc<Image>,
    layout: ImageLayout,
    buffer: &Arc<Buffer>,
    regions: &[vk::BufferImageCopy],
) -> Result<()> {
    let end = end(recorder, image, layout, SOURCE);
    buffer_copy(call, recorder, buffer, end, regions)
}

fn buffer_copy(
    call: &Call,
    recorder: &mut Recorder,
    buffer: &Arc<Buffer>,
    end: End,
    regions: &[vk::BufferImageCopy],
) -> Result<()> {
    let to_image = end.parameter == TARGET;
    recorder.push(call, validate::buffer_copy::regions(call, recorder, buffer.clone(), end, to_image, regions)?);
    recorder.hold(buffer);
    recorder.add_payload(size_of_val(regions));
    Ok(())
}

pub fn cmd_copy_buffer_to_image2(
    call: &Call,
    recorder: &mut Recorder,
    info: &In<vk::CopyBufferToImageInfo2>,
) -> Result<()> {
    let (call, buffer, image) =
        (&call.field("pCopyBufferToImageInfo"), &call.get(info.src_buffer)?, &call.get(info.dst_image)?);
    cmd_copy_buffer_to_image(
        call,
        recorder,
        buffer,
        image,
        info.dst_image_layout,
        &older_buffer_regions(info.regions()),
    )
}

pub fn cmd_copy_image_to_buffer2(
    call: &Call,
    recorder: &mut Recorder,
    info: &In<vk::CopyImageToBufferInfo2>,
) -> Result<()> {
    let (call, image, buffer) =
        (&call.field("pCopyImageToBufferInfo"), &call.get(info.src_image)?, &call.get(info.dst_buffer)?);
    cmd_copy_image_to_buffer(
        call,
        recorder,
        image,
        info.src_image_layout,
        buffer,
        &older_buffer_regions(info.regions()),
    )
}

fn older_buffer_regions(regions: &[In<vk::BufferImageCopy2>]) -> Vec<vk::BufferImageCopy> {
    older!(regions => BufferImageCopy {
        buffer_offset, buffer_row_length, buffer_image_height, image_subresource, image_offset, image_extent
    })
}

pub(super) fn texel(color: &vk::ClearColorValue) -> Texel {
    // SAFETY: every member of the union is four plain words.
    unsafe { color.uint32 }
}

pub fn cmd_clear_color_image(
    call: &Call,
    recorder: &mut Recorder,
    image: &Arc<Image>,
    layout: ImageLayout,
    color: *const vk::ClearColorValue,
    ranges: &[vk::ImageSubresourceRange],
) -> Result<()> {
    let end = end(recorder, image, layout, "imageLayout");
    // SAFETY: a pointer that is not null leads to the colour.
    let color = (!color.is_null()).then(|| texel(&unsafe { color.read_unaligned() }));
    validate::clear::color(call, &end, color.is_some())?;
    clear(call, recorder, end, [color.unwrap_or_default(); 2], ranges)
}

pub fn cmd_clear_depth_stencil_image(
    call: &Call,
    recorder: &mut Recorder,
    image: &Arc<Image>,
    layout: ImageLayout,
    value: &vk::ClearDepthStencilValue,
    ranges: &[vk::ImageSubresourceRange],
) -> Result<()> {
    let end = end(recorder, image, layout, "imageLayout");
    validate::clear::depth_stencil(call, &end, value.depth, ranges)?;
    clear(call, recorder, end, [[value.depth.to_bits(); 4], [value.stencil & 0xff; 4]], ranges)
}

fn clear(
    call: &Call,
    recorder: &mut Recorder,
    end: End,
    values: [Texel; 2],
    given: &[vk::ImageSubresourceRange],
) -> Result<()> {
    let check = |(index, range)| validate::clear::range(&call.element("pRanges", index), &end.image, range);
    let ranges = given.iter().enumerate().map(check).collect::<Result<_>>()?;
    recorder.add_payload(size_of_val(given));
    recorder.push(call, ClearImage { end, ranges, values });
    Ok(())
}
