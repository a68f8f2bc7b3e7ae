//! From what shaders really touched, by descriptor and by address, to parts of buffers and images.

use super::ShaderResources;
use crate::execute::access::{AccessVisitor, Part, ResourceAccess, SyncScope, TexelBox};
use crate::objects::buffer::Buffer;
use crate::objects::descriptor::{DescriptorType, Referent};
use crate::objects::image::{ImageView, Subresources};
use ash::vk::{AccessFlags2 as Accesses, ImageAspectFlags, PipelineStageFlags2 as Stages};
use mofette_shader::{AccessKind, Extent, Footprint, Route, Stage, TexelRegion, Touch};
use std::ops::Range;

impl ShaderResources {
    /// Shows each piece of the footprint of one of the stages that ran on these resources.
    pub(super) fn visit_footprint(&self, stage: Stage, footprint: Footprint, visit: &mut AccessVisitor) {
        let stages = match stage {
            Stage::Vertex => Stages::VERTEX_SHADER,
            Stage::Fragment => Stages::FRAGMENT_SHADER,
            Stage::Compute => Stages::COMPUTE_SHADER,
        };
        footprint.visit(|Touch { route, access, extent, exact }| {
            let mut visit = |part: Part, kind: DescriptorType| {
                visit(ResourceAccess { part, scope: SyncScope::new(stages, accesses(kind, access)), exact });
            };
            match (route, extent) {
                (Route::Descriptor { set, binding, element }, extent) => {
                    if let Some((part, kind)) = self.part_of_descriptor([set, binding, element], extent) {
                        visit(part, kind);
                    }
                }
                (Route::Address, Extent::Bytes(addresses)) => self.visit_addresses(addresses, |buffer, bytes| {
                    visit(Part::Buffer { buffer, bytes }, DescriptorType::StorageBuffer);
                }),
                (Route::Address, Extent::Texels(_)) => {}
            }
        });
    }

    fn part_of_descriptor(
        &self,
        [set, binding, element]: [u32; 3],
        extent: Extent,
    ) -> Option<(Part<'_>, DescriptorType)> {
        let interface = &self.inputs.pipeline().interface;
        let reached = self.element(&interface.bindings[interface.find(set, binding).ok()?], element)?;
        let from = |start: u64, bytes: Range<u64>| start + bytes.start..start + bytes.end;
        let part = match (reached.referent.ok()?, extent) {
            (Referent::Buffer(window), Extent::Bytes(bytes)) => Part::Buffer {
                buffer: window.buffer,
                bytes: from(window.visible(reached.dynamic_offset()).start, bytes),
            },
            (Referent::Texels(view), Extent::Bytes(bytes)) => {
                Part::Buffer { buffer: &view.buffer, bytes: from(view.range.start, bytes) }
            }
            (Referent::Image(image), Extent::Texels(region)) => part_of_view(image.view, region),
            _ => return None,
        };
        Some((part, reached.used.kind))
    }

    /// Cuts addresses at the ends of buffers. Where those overlap, the choice depends on the address alone.
    fn visit_addresses(&self, Range { mut start, end }: Range<u64>, mut visit: impl FnMut(&Buffer, Range<u64>)) {
        let Some(space) = &self.addresses else { return };
        while start < end {
            start = match space.nearest(start).filter(|(all, _)| all.contains(&start)) {
                Some((all, buffer)) => {
                    visit(&buffer, start - all.start..end.min(all.end) - all.start);
                    all.end
                }
                // Only a hull spans addresses that are in no buffer.
                None => self.first_reached_address_after(start).unwrap_or(end),
            };
        }
    }
}

/// Vulkan spec, "Access Types".
fn accesses(kind: DescriptorType, access: AccessKind) -> Accesses {
    let read = match kind {
        DescriptorType::UniformBuffer | DescriptorType::UniformBufferDynamic | DescriptorType::InlineUniformBlock => {
            Accesses::UNIFORM_READ
        }
        DescriptorType::Sampler
        | DescriptorType::CombinedImageSampler
        | DescriptorType::SampledImage
        | DescriptorType::UniformTexelBuffer => Accesses::SHADER_SAMPLED_READ,
        DescriptorType::StorageImage
        | DescriptorType::StorageTexelBuffer
        | DescriptorType::StorageBuffer
        | DescriptorType::StorageBufferDynamic => Accesses::SHADER_STORAGE_READ,
        DescriptorType::InputAttachment => Accesses::INPUT_ATTACHMENT_READ,
    };
    match access {
        AccessKind::Read => read,
        AccessKind::Write => Accesses::SHADER_STORAGE_WRITE,
        AccessKind::Atomic => Accesses::SHADER_STORAGE_READ | Accesses::SHADER_STORAGE_WRITE,
    }
}

fn part_of_view(view: &ImageView, TexelRegion { level, mut min, mut max }: TexelRegion) -> Part<'_> {
    let image = &*view.image;
    let level = view.range.levels.start + level;
    if !view.format.is_compressed() {
        // A texel of such a view is a whole block of the image.
        let extent = image.info.shape.level_extent(level);
        for (axis, block) in image.format().block.into_iter().enumerate().take(2) {
            min[axis] *= block;
            max[axis] = (max[axis] * block).min(extent[axis]);
        }
    }
    let slices = view.range.layers.start + min[2]..view.range.layers.start + max[2];
    let (layers, depths) = if image.is_3d() { (0..1, slices) } else { (slices, 0..1) };
    Range { start: min[2], end: max[2] } = depths;
    // Of depth and stencil together, shaders see depth.
    let aspects = view.range.aspects.as_raw();
    let aspects = ImageAspectFlags::from_raw(aspects & aspects.wrapping_neg());
    let range = Subresources { aspects, levels: level..level + 1, layers };
    Part::Image { image, range, texels: Some(TexelBox { min, max }) }
}
