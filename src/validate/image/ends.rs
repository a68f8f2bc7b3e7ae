//! The rules that the source and the destination of every copy, blit and resolve share.
//!
//! Each command numbers them anew for each end, so one macro states them and a table gives the ids.

use crate::call::Call;
use crate::execute::commands::image_transfer::End;
use crate::objects::image::{Image, ImageRegion, format_features};
use crate::report::Result;
use ash::vk::{
    self, FormatFeatureFlags2 as Features, ImageAspectFlags as Aspects, ImageLayout, ImageType,
    ImageUsageFlags as Usage,
};

pub struct EndRules {
    /// Takes the aspects of all regions.
    pub image: fn(&Call, &End, Aspects) -> Result<()>,
    /// Takes the queue family's granularity.
    pub region: fn(&Call, &Image, &ImageRegion, vk::Extent3D) -> Result<()>,
}

/// A rule whose ids are left out does not exist for that end, or follows from another one.
macro_rules! end_rules {
    ($name:ident: $end:literal, $usage_bit:ident, $optimal:ident, $scopes:expr;
     bound $bound:literal usage $usage:literal $(stencil_usage $stencil_usage:literal)? layout $layout:literal
     $(feature $feature:ident $lacks_feature:literal)? $(single_sampled $single_sampled:literal)?
     level $level:literal layers $layers:literal $(layers_of_3d $layers_of_3d:literal)? $(aspects $aspects:literal)?
     $(height_of_1d $height_of_1d:literal)? $(y_of_1d $y_of_1d:literal)? $(z_of_1d $z_of_1d:literal)?
     z_of_flat $z_of_flat:literal
     inside [$x:literal $y:literal $($z:literal)?] $(contained $contained:literal)?
     $(block_starts [$x_start:literal $y_start:literal])? $(block_ends [$x_end:literal $y_end:literal])?
     $(granularity $granularity:literal)?) => {
        pub const $name: EndRules = EndRules {
            image: |call, End { image, layout, parameter }, aspects| {
                let end = $end;
                let name = &image.base;
                let usage = Usage::$usage_bit;
                let lacks_usage = |aspects: Aspects| !aspects.is_empty() && !image.usage(aspects).contains(usage);
                let stencil_ids: &[&str] = &[$($stencil_usage)?];
                let is_apart = !stencil_ids.is_empty() && image.info.stencil_usage.is_some();
                let apart = if is_apart { Aspects::STENCIL } else { Aspects::empty() };
                rules! { call, $scopes, [image];
                    refuse $bound if !image.is_bound() => "the {end} {name} is not bound to memory";
                    report $usage if lacks_usage(aspects & !apart) => "the {end} {name} lacks the usage {usage:?}";
                    $(report $stencil_usage if lacks_usage(aspects & apart)
                        => "the {end} {name} lacks {usage:?} in its stencilUsage";)?
                    report $layout if !matches!(*layout, ImageLayout::$optimal | ImageLayout::GENERAL)
                        => "{parameter} is {layout:?}, not {:?} or GENERAL", ImageLayout::$optimal;
                    $(refuse $lacks_feature if !has_feature(call, image, Features::$feature)
                        => "the {end} {name} has {}, which lacks the feature {:?}",
                           image.format(), Features::$feature;)?
                    $(refuse $single_sampled if image.info.shape.samples != 1
                        => "the {end} {name} has {} samples, but can have only one", image.info.shape.samples;)?
                }
                Ok(())
            },
            region: |call, image, region, _granularity| {
                let end = $end;
                let ImageRegion { level, layers, corners, .. } = region;
                let shape = &image.info.shape;
                let kind = image.info.kind;
                let size = shape.level_extent(*level);
                let [x, y, z] = [0, 1, 2].map(|axis| corners[0][axis]..corners[1][axis]);
                let outside = [0, 1, 2].map(|axis| leaves(region, axis, size));
                rules! { call, $scopes, [image];
                    refuse $level if *level >= shape.levels
                        => "the {end} level is {level}, but the image has {}", shape.levels;
                    $(refuse $layers_of_3d if image.is_3d() && *layers != (0..1)
                        => "the {end} layers are {layers:?}, but a 3D image has only layer 0";)?
                    refuse $layers if layers.is_empty() || layers.end > shape.layers
                        => "the {end} layers are {layers:?}, but the image has {}", shape.layers;
                    $(refuse $aspects if !shape.format.aspects.contains(region.aspects)
                        => "the {end} aspects are {:?}, but {} has {:?}",
                           region.aspects, shape.format, shape.format.aspects;)?
                    $(refuse $height_of_1d if kind == ImageType::TYPE_1D && y.end - y.start != 1
                        => "the {end} rows are {y:?}, but a 1D image has 0..1";)?
                    $(refuse $y_of_1d if kind == ImageType::TYPE_1D && y != (0..1)
                        => "the {end} rows are {y:?}, but a 1D image has 0..1";)?
                    $(refuse $z_of_1d if kind == ImageType::TYPE_1D && z != (0..1)
                        => "the {end} depths are {z:?}, but a 1D image has 0..1";)?
                    refuse $z_of_flat if !image.is_3d() && z != (0..1)
                        => "the {end} depths are {z:?}, but a {kind:?} image has 0..1";
                    $(report only $contained if outside.contains(&true)
                        => "the {end} region reaches outside level {level}, whose extent is {size:?}";)?
                    refuse $x if outside[0] => "the {end} columns are {x:?}, but level {level} has {}", size[0];
                    refuse $y if outside[1] => "the {end} rows are {y:?}, but level {level} has {}", size[1];
                    $(refuse $z if outside[2] => "the {end} depths are {z:?}, but level {level} has {}", size[2];)?
                    $(refuse $x_start if !starts_on(region, 0, shape.format.block[0])
                        => "the {end} columns {x:?} start inside a block of {}", shape.format;
                    refuse $y_start if !starts_on(region, 1, shape.format.block[1])
                        => "the {end} rows {y:?} start inside a block of {}", shape.format;)?
                    $(refuse $x_end if !ends_on(region, 0, shape.format.block[0], size)
                        => "the {end} columns {x:?} end inside a block of {}, and not at the level's edge",
                           shape.format;
                    refuse $y_end if !ends_on(region, 1, shape.format.block[1], size)
                        => "the {end} rows {y:?} end inside a block of {}, and not at the level's edge", shape.format;)?
                    $(report $granularity if !keeps_granularity(image, region, _granularity)
                        => "the {end} region from {:?} to {:?} does not keep the queue family's \
                            minImageTransferGranularity, {_granularity:?}", corners[0], corners[1];)?
                }
                Ok(())
            },
        };
    };
}

pub const COPY: [&str; 2] = ["vkCmdCopyImage", "VkCopyImageInfo2"];
pub const UPLOAD: [&str; 2] = ["vkCmdCopyBufferToImage", "VkCopyBufferToImageInfo2"];
pub const DOWNLOAD: [&str; 2] = ["vkCmdCopyImageToBuffer", "VkCopyImageToBufferInfo2"];
pub const BLIT: [&str; 2] = ["vkCmdBlitImage", "VkBlitImageInfo2"];
pub const RESOLVE: [&str; 2] = ["vkCmdResolveImage", "VkResolveImageInfo2"];

end_rules! { COPY_SOURCE: "source", TRANSFER_SRC, TRANSFER_SRC_OPTIMAL, COPY;
    bound "srcImage-07966" usage "aspect-06662" stencil_usage "aspect-06664" layout "srcImageLayout-01917"
    level "srcSubresource-07967" layers "srcSubresource-07968" layers_of_3d "srcImage-04443" aspects "aspectMask-00142"
    y_of_1d "srcImage-00146" z_of_1d "srcImage-01785" z_of_flat "srcImage-01787"
    inside ["srcOffset-00144" "srcOffset-00145" "srcOffset-00147"]
    block_starts ["pRegions-07278" "pRegions-07279"] block_ends ["srcImage-01728" "srcImage-01729"]
    granularity "srcOffset-01783"
}

end_rules! { COPY_TARGET: "destination", TRANSFER_DST, TRANSFER_DST_OPTIMAL, COPY;
    bound "dstImage-07966" usage "aspect-06663" stencil_usage "aspect-06665" layout "dstImageLayout-01395"
    level "dstSubresource-07967" layers "dstSubresource-07968" layers_of_3d "dstImage-04444" aspects "aspectMask-00143"
    height_of_1d "srcImage-10908" y_of_1d "dstImage-00152" z_of_1d "dstImage-01786" z_of_flat "dstImage-01788"
    inside ["dstOffset-00150" "dstOffset-00151" "dstOffset-00153"]
    block_starts ["pRegions-07281" "pRegions-07282"]
    granularity "dstOffset-01784"
}

end_rules! { UPLOAD_TARGET: "destination", TRANSFER_DST, TRANSFER_DST_OPTIMAL, UPLOAD;
    bound "dstImage-07966" usage "dstImage-00177" layout "dstImageLayout-01396" single_sampled "dstImage-07973"
    level "imageSubresource-07967" layers "imageSubresource-07968" layers_of_3d "dstImage-07983"
    aspects "imageSubresource-09105"
    y_of_1d "dstImage-07979" z_of_flat "dstImage-07980"
    inside [
        "vkCmdCopyBufferToImage-imageSubresource-07971|VkCopyBufferToImageInfo2-pRegions-06223"
        "vkCmdCopyBufferToImage-imageSubresource-07972|VkCopyBufferToImageInfo2-pRegions-06224"
        "imageOffset-09104"
    ]
    contained "VkCopyBufferToImageInfo2-pRegions-04565"
    block_starts ["dstImage-07274" "dstImage-07275"] block_ends ["dstImage-00207" "dstImage-00208"]
    granularity "vkCmdCopyBufferToImage-imageOffset-07738|vkCmdCopyBufferToImage2-imageOffset-07738"
}

end_rules! { DOWNLOAD_SOURCE: "source", TRANSFER_SRC, TRANSFER_SRC_OPTIMAL, DOWNLOAD;
    bound "srcImage-07966" usage "srcImage-00186" layout "srcImageLayout-01397" single_sampled "srcImage-07973"
    level "imageSubresource-07967" layers "imageSubresource-07968" layers_of_3d "srcImage-07983"
    aspects "imageSubresource-09105"
    y_of_1d "srcImage-07979" z_of_flat "srcImage-07980"
    inside [
        "vkCmdCopyImageToBuffer-imageSubresource-07971|VkCopyImageToBufferInfo2-imageOffset-00197"
        "vkCmdCopyImageToBuffer-imageSubresource-07972|VkCopyImageToBufferInfo2-imageOffset-00198"
        "imageOffset-09104"
    ]
    contained "VkCopyImageToBufferInfo2-pRegions-04566"
    block_starts ["srcImage-07274" "srcImage-07275"] block_ends ["srcImage-00207" "srcImage-00208"]
    granularity "vkCmdCopyImageToBuffer-imageOffset-07747|vkCmdCopyImageToBuffer2-imageOffset-07747"
}

end_rules! { BLIT_SOURCE: "source", TRANSFER_SRC, TRANSFER_SRC_OPTIMAL, BLIT;
    bound "srcImage-00220" usage "srcImage-00219" layout "srcImageLayout-01398"
    feature BLIT_SRC "srcImage-01999" single_sampled "srcImage-00233"
    level "srcSubresource-01705" layers "srcSubresource-01707" layers_of_3d "srcImage-00240" aspects "aspectMask-00241"
    y_of_1d "srcImage-00245" z_of_flat "srcImage-00247"
    inside ["srcOffset-00243" "srcOffset-00244" "srcOffset-00246"]
}

end_rules! { BLIT_TARGET: "destination", TRANSFER_DST, TRANSFER_DST_OPTIMAL, BLIT;
    bound "dstImage-00225" usage "dstImage-00224" layout "dstImageLayout-01399"
    feature BLIT_DST "dstImage-02000" single_sampled "dstImage-00234"
    level "dstSubresource-01706" layers "dstSubresource-01708" layers_of_3d "srcImage-00240" aspects "aspectMask-00242"
    y_of_1d "dstImage-00250" z_of_flat "dstImage-00252"
    inside ["dstOffset-00248" "dstOffset-00249" "dstOffset-00251"]
}

end_rules! { RESOLVE_SOURCE: "source", TRANSFER_SRC, TRANSFER_SRC_OPTIMAL, RESOLVE;
    bound "srcImage-00256" usage "srcImage-06762" layout "srcImageLayout-01400"
    level "srcSubresource-01709" layers "srcSubresource-01711"
    z_of_flat "srcImage-00273"
    inside ["srcOffset-00269" "srcOffset-00270"]
}

end_rules! { RESOLVE_TARGET: "destination", TRANSFER_DST, TRANSFER_DST_OPTIMAL, RESOLVE;
    bound "dstImage-00258" usage "dstImage-06764" layout "dstImageLayout-01401"
    feature COLOR_ATTACHMENT "dstImage-02003" single_sampled "dstImage-00259"
    level "dstSubresource-01710" layers "dstSubresource-01712" layers_of_3d "srcImage-04447"
    y_of_1d "dstImage-00276" z_of_flat "dstImage-00278"
    inside ["dstOffset-00274" "dstOffset-00275" "dstOffset-00277"]
}

pub fn has_feature(call: &Call, image: &Image, feature: Features) -> bool {
    format_features(call.profile(), image.format(), Some(image.info.tiling)).contains(feature)
}

fn leaves(region: &ImageRegion, axis: usize, size: [u32; 3]) -> bool {
    region.along(axis).start < 0 || region.along(axis).end > size[axis].into()
}

fn starts_on(region: &ImageRegion, axis: usize, step: u32) -> bool {
    region.along(axis).start.unsigned_abs().is_multiple_of(step.into())
}

/// The edge of the level counts as a step too.
fn ends_on(region: &ImageRegion, axis: usize, step: u32, size: [u32; 3]) -> bool {
    region.along(axis).end == i64::from(size[axis]) || region.along(axis).end.unsigned_abs().is_multiple_of(step.into())
}

/// A granularity of zero admits only whole levels.
fn keeps_granularity(image: &Image, region: &ImageRegion, vk::Extent3D { width, height, depth }: vk::Extent3D) -> bool {
    let [block_width, block_height] = image.format().block;
    let size = image.info.shape.level_extent(region.level);
    let steps = [width.saturating_mul(block_width), height.saturating_mul(block_height), depth];
    (0..3).all(|axis| starts_on(region, axis, steps[axis]) && ends_on(region, axis, steps[axis], size))
}
