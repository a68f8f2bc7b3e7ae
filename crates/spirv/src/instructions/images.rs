//! Sampling, reading, writing and querying images.

use super::{image_operands, pointers, stages};
use crate::image::{Image, SAMPLED, STORAGE};
use crate::models::Models;
use crate::module::{Instruction, Module, Type};
use crate::pattern::{FLOAT, FLOAT_32, INT, INT_32, NUMERIC, same};
use crate::violation::Check;
use spirv::Op::{self, *};
use spirv::{Capability, Dim, ImageFormat, StorageClass};

fn plain<'a>(module: &'a Module, ty: &Type) -> Check<Image<'a>> {
    Image::of(module, ty).map_or_else(|| invalid!("{ty} is where an image has to be"), Ok)
}

fn sampled<'a>(module: &'a Module, ty: &Type) -> Check<Image<'a>> {
    require!(ty.op == TypeSampledImage, "{ty} is where a sampled image has to be");
    plain(module, module.element(ty))
}

/// The instructions that give an image or a pointer into one.
pub fn handle(module: &Module, instruction: &Instruction) -> Check {
    let result = module.ty(instruction.ty);
    let first = module.type_of(instruction.arg(0));
    match instruction.op {
        SampledImage => {
            sampled(module, result)?;
            plain(module, first)?;
            // They may differ in Depth.
            let mut operands = module.element(result).args.iter().zip(first.args).enumerate();
            require!(operands.all(|(index, (own, other))| own == other || index == 2), "{result} holds no {first}");
            require!(module.type_of(instruction.arg(1)).op == TypeSampler, "%{} is not a sampler", instruction.arg(1));
            Ok(())
        }
        Op::Image => sampled(module, first).and_then(|_| same("the result", result, module.element(first))),
        _ => texel_pointer(module, instruction),
    }
}

fn texel_pointer(module: &Module, instruction: &Instruction) -> Check {
    use ImageFormat::*;
    let result = module.ty(instruction.ty);
    require!(result.class == Some(StorageClass::Image), "the result is {result}, not a pointer into Image");
    let image = plain(module, module.element(pointers::pointer(module, instruction.arg(0))?.0))?;
    same("what the result points to", module.element(result), image.texel)?;
    require!(image.dim != Dim::DimSubpassData, "an input attachment has no texel pointers");
    let axes = image.axes() + u32::from(image.is_arrayed && image.dim != Dim::DimCube);
    INT.lanes(axes).check_value(module, "the coordinate", instruction.arg(1))?;
    INT.scalar().check_value(module, "the sample", instruction.arg(2))?;
    require!(
        image.is_multisampled || module.integer(instruction.arg(2)) == Some(0),
        "the sample has to be a constant 0"
    );
    require!("VUID-StandaloneSpirv-OpImageTexelPointer-04658" =>
        matches!(image.format, R32f | R32i | R32ui | R64i | R64ui),
        "the format {:?} has no atomics", image.format);
    Ok(())
}

pub fn query(module: &Module, instruction: &Instruction) -> Check {
    let op = instruction.op;
    let result = module.ty(instruction.ty);
    let ty = module.type_of(instruction.arg(0));
    let image = if op == ImageQueryLod { sampled(module, ty)? } else { plain(module, ty)? };
    let extents = if image.dim == Dim::DimCube { 2 } else { image.axes() } + u32::from(image.is_arrayed);
    let wanted = match op {
        ImageQuerySizeLod | ImageQuerySize => INT.lanes(extents),
        ImageQueryLod => FLOAT.lanes(2),
        _ => INT.scalar(),
    };
    wanted.check("the result", result)?;
    let can_be_asked = match op {
        ImageQuerySize => image.dim != Dim::DimSubpassData && !(image.can_have_levels() && image.usage == SAMPLED),
        ImageQuerySamples => image.dim == Dim::Dim2D && image.is_multisampled,
        ImageQueryLevels => !matches!(image.dim, Dim::DimBuffer | Dim::DimSubpassData),
        _ => image.can_have_levels(),
    };
    require!(can_be_asked, "this cannot be asked of {ty}");
    require!("VUID-StandaloneSpirv-OpImageQuerySizeLod-04659" =>
        matches!(op, ImageQuerySize | ImageQuerySamples) || image.usage == SAMPLED, "a storage image has no levels");
    match op {
        ImageQuerySizeLod => INT_32.check_value(module, "the level", instruction.arg(1)),
        ImageQueryLod => {
            FLOAT.bits(32).at_least(image.axes()).check_value(module, "the coordinate", instruction.arg(1))
        }
        _ => Ok(()),
    }
}

pub fn access(module: &Module, instruction: &Instruction) -> Check {
    let op = instruction.op;
    let ty = module.type_of(instruction.arg(0));
    let is_direct = matches!(op, ImageFetch | ImageRead | ImageWrite);
    let image = if is_direct { plain(module, ty)? } else { sampled(module, ty)? };
    let is_projective = (ImageSampleProjImplicitLod..=ImageSampleProjDrefExplicitLod).contains(&op);
    let gives_comparison = matches!(
        op,
        ImageSampleDrefImplicitLod
            | ImageSampleDrefExplicitLod
            | ImageSampleProjDrefImplicitLod
            | ImageSampleProjDrefExplicitLod
    );
    let has_reference = gives_comparison || op == ImageDrefGather;

    let texel = if op == ImageWrite { module.type_of(instruction.arg(2)) } else { module.ty(instruction.ty) };
    let lanes = if gives_comparison { 1 } else { 4 };
    if matches!(op, ImageRead | ImageWrite) { NUMERIC } else { NUMERIC.lanes(lanes) }.check("the texel", texel)?;
    same("the texel's component", if texel.lanes > 1 { module.element(texel) } else { texel }, image.texel)?;

    // A storage image counts faces and layers in one coordinate.
    let has_layer = image.is_arrayed && !(image.dim == Dim::DimCube && is_direct);
    let axes = image.axes() + u32::from(has_layer) + u32::from(is_projective);
    let is_float = FLOAT.fits(module.type_of(instruction.arg(1)));
    require!(@warn op != ImageWrite || !is_float, "the coordinate is not made of integers");
    if is_direct { INT } else { FLOAT }.bits(32).at_least(axes).check_value(
        module,
        "the coordinate",
        instruction.arg(1),
    )?;
    require!(is_direct || !image.is_multisampled, "a multisampled image cannot be sampled");
    require!(
        !is_projective || !image.is_arrayed && matches!(image.dim, Dim::Dim1D | Dim::Dim2D | Dim::Dim3D),
        "an array or a cube cannot be sampled with projection"
    );
    if has_reference {
        FLOAT_32.check_value(module, "the reference", instruction.arg(2))?;
        require!("VUID-StandaloneSpirv-OpImage-04777" => image.dim != Dim::Dim3D, "a 3D image has no depth to compare");
    }
    match op {
        ImageGather | ImageDrefGather => gather(module, instruction, &image)?,
        ImageFetch => {
            require!(image.usage == SAMPLED && image.dim != Dim::DimCube, "a storage image or a cube has no fetches");
        }
        ImageRead | ImageWrite => storage(module, instruction, &image, texel)?,
        _ => {}
    }
    let fixed = 2 + usize::from(has_reference || matches!(op, ImageGather | ImageWrite));
    image_operands::check(module, instruction, &image, instruction.rest(fixed))
}

fn gather(module: &Module, instruction: &Instruction, image: &Image) -> Check {
    require!(matches!(image.dim, Dim::Dim2D | Dim::DimCube), "only 2D images and cubes have gathers");
    if instruction.op == ImageGather {
        INT_32.check_value(module, "the component", instruction.arg(2))?;
        require!("VUID-StandaloneSpirv-OpImageGather-04664" => module.is_constant(instruction.arg(2)),
            "the component is not a constant");
    }
    Ok(())
}

fn storage(module: &Module, instruction: &Instruction, image: &Image, texel: &Type) -> Check {
    let is_read = instruction.op == ImageRead;
    require!(image.usage == STORAGE, "the image is one for sampling");
    require!("VUID-StandaloneSpirv-Result-04780" => !is_read || texel.lanes == 4,
        "the result is {texel}, and has to have 4 components");
    if image.dim == Dim::DimSubpassData {
        require!(is_read, "an input attachment cannot be written");
        let coordinate = module.definition(instruction.arg(1));
        let is_origin = match coordinate.op {
            ConstantComposite => coordinate.args.iter().all(|id| module.integer(*id) == Some(0)),
            op => op == ConstantNull,
        };
        require!("VUID-StandaloneSpirv-SubpassData-04660" => is_origin, "the coordinate has to be the constant (0, 0)");
        return stages::only_in(module, instruction, Models::FRAGMENT);
    }
    let without_format =
        if is_read { Capability::StorageImageReadWithoutFormat } else { Capability::StorageImageWriteWithoutFormat };
    let needs = [
        (image.dim == Dim::Dim1D, Capability::Image1D),
        (image.dim == Dim::DimBuffer, Capability::ImageBuffer),
        (image.dim == Dim::DimCube && image.is_arrayed, Capability::ImageCubeArray),
        (image.is_multisampled && image.is_arrayed, Capability::ImageMSArray),
        (image.format == ImageFormat::Unknown, without_format),
    ];
    for (applies, capability) in needs {
        require!(!applies || module.has(capability), "this storage image needs the capability {capability:?}");
    }
    let channels = image.channels().map_or(0, |channels| channels.count);
    require!("VUID-RuntimeSpirv-OpImageWrite-07112" => texel.lanes >= channels,
        "the texel is {texel}, but {:?} has {channels} components", image.format);
    Ok(())
}
