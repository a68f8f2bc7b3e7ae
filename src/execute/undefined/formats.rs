//! Storage images and texel buffers whose declared format is not that of their view.
//!
//! What a shader reads or writes through one is undefined. Vulkan spec, "Texel Input Validation Operations", and
//! "Compatibility Between SPIR-V Image Formats and Vulkan Formats".

use crate::call::Call;
use crate::execute::shaders::At;
use crate::handle::ObjectBase;
use crate::objects::shader::BindingUse;
use ash::vk::Format;
use mofette_profile::checks::Check;
use mofette_shader::DescriptorUse;
use mofette_shader::spirv::ImageFormat;

fn vulkan_format(declared: ImageFormat) -> Option<Format> {
    macro_rules! pairs {
        ($($spirv:ident $vulkan:ident),* $(,)?) => {
            match declared {
                ImageFormat::Unknown => None,
                $(ImageFormat::$spirv => Some(Format::$vulkan),)*
            }
        };
    }
    pairs! {
        R8 R8_UNORM, R8Snorm R8_SNORM, R8ui R8_UINT, R8i R8_SINT,
        Rg8 R8G8_UNORM, Rg8Snorm R8G8_SNORM, Rg8ui R8G8_UINT, Rg8i R8G8_SINT,
        Rgba8 R8G8B8A8_UNORM, Rgba8Snorm R8G8B8A8_SNORM, Rgba8ui R8G8B8A8_UINT, Rgba8i R8G8B8A8_SINT,
        R16 R16_UNORM, R16Snorm R16_SNORM, R16ui R16_UINT, R16i R16_SINT, R16f R16_SFLOAT,
        Rg16 R16G16_UNORM, Rg16Snorm R16G16_SNORM, Rg16ui R16G16_UINT, Rg16i R16G16_SINT, Rg16f R16G16_SFLOAT,
        Rgba16 R16G16B16A16_UNORM, Rgba16Snorm R16G16B16A16_SNORM,
        Rgba16ui R16G16B16A16_UINT, Rgba16i R16G16B16A16_SINT, Rgba16f R16G16B16A16_SFLOAT,
        R32ui R32_UINT, R32i R32_SINT, R32f R32_SFLOAT,
        Rg32ui R32G32_UINT, Rg32i R32G32_SINT, Rg32f R32G32_SFLOAT,
        Rgba32ui R32G32B32A32_UINT, Rgba32i R32G32B32A32_SINT, Rgba32f R32G32B32A32_SFLOAT,
        R64ui R64_UINT, R64i R64_SINT,
        Rgb10A2 A2B10G10R10_UNORM_PACK32, Rgb10a2ui A2B10G10R10_UINT_PACK32, R11fG11fB10f B10G11R11_UFLOAT_PACK32,
    }
}

/// For an element of a binding that a shader has reached.
pub fn check_declared_format(call: &Call, used: &BindingUse, element: u32, view: &ObjectBase, format: Format) {
    if !call.terms().checks.has(Check::UndefinedResults) {
        return;
    }
    let moves_texels = |it: &&DescriptorUse| it.written || it.operations.reads || it.operations.atomics;
    let mut declared = used.variables.iter().filter(moves_texels).filter_map(|it| Some(it.image?.format));
    // Aliased variables leave open which of them reached the element, so any may fit.
    let fits = declared.clone().any(|declared| vulkan_format(declared).is_none_or(|it| it == format));
    let Some(first) = declared.next() else { return };
    rules! { call, [], [view];
        warn "MOFETTE-storage-format-mismatch" if !fits
            => "the shader declares the format {first:?} ({:?}) at {}, but {view} has {format:?}, \
                so what it reads and writes there is undefined",
                vulkan_format(first).unwrap_or_default(), At(used, element);
    }
}
