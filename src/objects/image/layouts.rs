//! The real layout of each subresource, as the commands that have executed left it.
//!
//! Layouts move no texels here, and are kept only to be compared. While all subresources of a plane agree, a comparison
//! takes no lock. No other lock is taken while a plane's is held.

use super::object::each_aspect;
use super::{Image, ImageInfo, Subresources};
use crate::lock::Lock;
use ash::vk::{self, ImageAspectFlags as Aspects, ImageLayout, ImageUsageFlags as Usage};
use std::fmt;
use std::ops::Range;
use std::sync::atomic::{AtomicI32, Ordering};

/// Something other than this image's commands may have set the layout.
const UNKNOWN: ImageLayout = ImageLayout::from_raw(-1);
/// The subresources of a plane differ.
const MIXED: ImageLayout = ImageLayout::from_raw(-2);

/// Colour or depth, and stencil. `None` for an image that shares its layout with aliases.
pub struct RealLayouts(Option<[Plane; 2]>);

struct Plane {
    /// The layout of all subresources, or [`MIXED`]. It changes only under the lock.
    common: AtomicI32,
    /// While they are mixed: by level, then by layer.
    each: Lock<Vec<ImageLayout>>,
}

/// A subresource that is not in the layout that a command states.
pub struct Mismatch<'a> {
    image: &'a Image,
    subresource: vk::ImageSubresource,
    real: ImageLayout,
    expected: ImageLayout,
}

impl RealLayouts {
    pub fn new(info: &ImageInfo) -> Self {
        let initial = if info.external_types.is_empty() { info.initial_layout } else { UNKNOWN };
        let plane = || Plane { common: AtomicI32::new(initial.as_raw()), each: Lock::default() };
        Self((!info.flags.contains(vk::ImageCreateFlags::ALIAS)).then(|| [plane(), plane()]))
    }

    pub fn mismatch<'a>(&self, image: &'a Image, range: &Subresources, expected: ImageLayout) -> Option<Mismatch<'a>> {
        let planes = self.0.as_ref().filter(|_| expected != ImageLayout::UNDEFINED)?;
        let (levels, layers) = tracked(image, range);
        each_aspect(range.aspects & image.format().aspects).find_map(|aspect_mask| {
            let plane = &planes[usize::from(aspect_mask == Aspects::STENCIL)];
            let check = |real, mip_level, array_layer| {
                let subresource = vk::ImageSubresource { aspect_mask, mip_level, array_layer };
                (!suits(aspect_mask, real, expected)).then_some(Mismatch { image, subresource, real, expected })
            };
            let common = plane.common();
            if common != MIXED {
                return check(common, levels.start, layers.start);
            }
            let each = plane.each.lock();
            let mut all = levels.clone().flat_map(|level| layers.clone().map(move |layer| (level, layer)));
            all.find_map(|(level, layer)| check(each[(level * image.info.shape.layers + layer) as usize], level, layer))
        })
    }

    /// `None` makes the layout unknown.
    pub fn set(&self, image: &Image, range: &Subresources, layout: Option<ImageLayout>) {
        let Some(planes) = &self.0 else { return };
        let (levels, layers) = tracked(image, range);
        let shape = &image.info.shape;
        let layout = layout.unwrap_or(UNKNOWN);
        let count = (shape.levels * shape.layers) as usize;
        for aspect in each_aspect(range.aspects & image.format().aspects) {
            let plane = &planes[usize::from(aspect == Aspects::STENCIL)];
            let mut each = plane.each.lock();
            let mut is_common = levels.len() * layers.len() == count || plane.common() == layout;
            if !is_common {
                if plane.common() != MIXED {
                    *each = vec![plane.common(); count];
                }
                for level in levels.clone() {
                    each[(level * shape.layers + layers.start) as usize..][..layers.len()].fill(layout);
                }
                // Layers and levels are mostly changed in rising order, so a difference shows first at the end.
                is_common = each.iter().rev().all(|other| *other == layout);
            } else {
                each.fill(layout);
            }
            plane.common.store(if is_common { layout } else { MIXED }.as_raw(), Ordering::Release);
        }
    }
}

impl Plane {
    fn common(&self) -> ImageLayout {
        ImageLayout::from_raw(self.common.load(Ordering::Acquire))
    }
}

/// The levels and layers that have a layout of their own. The slices of a 3D level share one.
fn tracked(image: &Image, range: &Subresources) -> (Range<u32>, Range<u32>) {
    let within = |range: &Range<u32>, count: u32| range.start.min(count)..range.end.min(count);
    let layers = if image.is_3d() { 0..1 } else { within(&range.layers, image.info.shape.layers) };
    (within(&range.levels, image.info.shape.levels), layers)
}

fn suits(aspect: Aspects, real: ImageLayout, expected: ImageLayout) -> bool {
    let either = |a, b| (real, expected) == (a, b) || (real, expected) == (b, a);
    real == expected
        || real == UNKNOWN
        || meaning(aspect, real) == meaning(aspect, expected)
        || either(ImageLayout::READ_ONLY_OPTIMAL, ImageLayout::SHADER_READ_ONLY_OPTIMAL)
}

/// Layouts that have the same meaning for one aspect are interchangeable for it: see "Image Layouts" and "Image Layout
/// Matching Rules" in the specification.
fn meaning(aspect: Aspects, layout: ImageLayout) -> ImageLayout {
    let is_attachment = match layout {
        ImageLayout::COLOR_ATTACHMENT_OPTIMAL
        | ImageLayout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL
        | ImageLayout::DEPTH_ATTACHMENT_OPTIMAL
        | ImageLayout::STENCIL_ATTACHMENT_OPTIMAL => true,
        ImageLayout::DEPTH_STENCIL_READ_ONLY_OPTIMAL
        | ImageLayout::DEPTH_READ_ONLY_OPTIMAL
        | ImageLayout::STENCIL_READ_ONLY_OPTIMAL => false,
        ImageLayout::DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL => aspect == Aspects::DEPTH,
        ImageLayout::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL => aspect == Aspects::STENCIL,
        other => return other,
    };
    if is_attachment { ImageLayout::ATTACHMENT_OPTIMAL } else { ImageLayout::READ_ONLY_OPTIMAL }
}

/// The usages of which an image needs one to be in a layout. Empty if it needs none.
pub fn usages_for(layout: ImageLayout) -> Usage {
    let read_by_shaders = Usage::SAMPLED | Usage::INPUT_ATTACHMENT;
    match layout {
        ImageLayout::COLOR_ATTACHMENT_OPTIMAL => Usage::COLOR_ATTACHMENT,
        ImageLayout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL
        | ImageLayout::DEPTH_STENCIL_READ_ONLY_OPTIMAL
        | ImageLayout::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL
        | ImageLayout::DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL
        | ImageLayout::DEPTH_ATTACHMENT_OPTIMAL
        | ImageLayout::STENCIL_ATTACHMENT_OPTIMAL => Usage::DEPTH_STENCIL_ATTACHMENT,
        ImageLayout::DEPTH_READ_ONLY_OPTIMAL
        | ImageLayout::STENCIL_READ_ONLY_OPTIMAL
        | ImageLayout::READ_ONLY_OPTIMAL => Usage::DEPTH_STENCIL_ATTACHMENT | read_by_shaders,
        ImageLayout::ATTACHMENT_OPTIMAL => Usage::COLOR_ATTACHMENT | Usage::DEPTH_STENCIL_ATTACHMENT,
        ImageLayout::SHADER_READ_ONLY_OPTIMAL => read_by_shaders,
        ImageLayout::TRANSFER_SRC_OPTIMAL => Usage::TRANSFER_SRC,
        ImageLayout::TRANSFER_DST_OPTIMAL => Usage::TRANSFER_DST,
        _ => Usage::empty(),
    }
}

/// Whether an image with that usage may be in that layout.
pub fn layout_allows(layout: ImageLayout, usage: Usage) -> bool {
    usages_for(layout).is_empty() || usage.intersects(usages_for(layout))
}

impl fmt::Display for Mismatch<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self { image, subresource: vk::ImageSubresource { aspect_mask, mip_level, array_layer }, real, expected } =
            self;
        write!(
            formatter,
            "the layout is given as {expected:?}, but when the command executes, level {mip_level}, \
             layer {array_layer} of the {aspect_mask:?} aspect of {} is in {real:?}",
            image.base
        )
    }
}
