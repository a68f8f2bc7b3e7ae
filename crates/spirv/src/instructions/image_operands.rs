//! The optional operands of an access to an image.

use super::scopes;
use crate::image::Image;
use crate::module::{Instruction, Module, Number};
use crate::pattern::{FLOAT, FLOAT_32, INT, INT_32};
use crate::violation::Check;
use spirv::{Dim, ImageOperands as Mask, Op};

const OFFSETS: Mask = Mask::CONST_OFFSET.union(Mask::OFFSET).union(Mask::CONST_OFFSETS).union(Mask::OFFSETS);

/// `words` start with the mask.
pub fn check(module: &Module, instruction: &Instruction, image: &Image, mut words: &[u32]) -> Check {
    use Op::*;
    let op = instruction.op;
    let mut next = || words.split_off_first().copied().unwrap_or(0);
    let mask = Mask::from_bits_retain(next());
    let is_implicit = matches!(
        op,
        ImageSampleImplicitLod
            | ImageSampleDrefImplicitLod
            | ImageSampleProjImplicitLod
            | ImageSampleProjDrefImplicitLod
    );
    let is_explicit = op < ImageFetch && !is_implicit;
    let has_levels = image.can_have_levels();
    let goes_with = |bit: Mask, name: &str, is_allowed: bool| -> Check<bool> {
        require!(is_allowed || !mask.contains(bit), "the operand {name} does not go with this instruction or image");
        Ok(mask.contains(bit))
    };
    require!(!is_explicit || mask.contains(Mask::LOD) != mask.contains(Mask::GRAD), "it needs either Lod or Grad");
    require!((mask & OFFSETS).bits().count_ones() <= 1, "it has more than one kind of offset");
    require!(
        mask.contains(Mask::SAMPLE) == image.is_multisampled,
        "Sample goes with multisampled images, and only them"
    );

    if goes_with(Mask::BIAS, "Bias", is_implicit && has_levels)? {
        FLOAT_32.check_value(module, "Bias", next())?;
    }
    if goes_with(Mask::LOD, "Lod", (is_explicit || op == ImageFetch) && has_levels)? {
        if is_explicit { FLOAT_32 } else { INT_32 }.check_value(module, "Lod", next())?;
    }
    if goes_with(Mask::GRAD, "Grad", is_explicit)? {
        FLOAT.bits(32).lanes(image.axes()).check_value(module, "the gradient in x", next())?;
        FLOAT.bits(32).lanes(image.axes()).check_value(module, "the gradient in y", next())?;
    }
    if mask.intersects(OFFSETS.difference(Mask::OFFSETS)) {
        offset(module, op, image, mask, next())?;
    }
    if mask.contains(Mask::SAMPLE) {
        INT_32.check_value(module, "Sample", next())?;
    }
    if goes_with(Mask::MIN_LOD, "MinLod", (is_implicit || mask.contains(Mask::GRAD)) && has_levels)? {
        FLOAT_32.check_value(module, "MinLod", next())?;
    }
    let is_shared = mask.contains(Mask::NON_PRIVATE_TEXEL);
    if goes_with(Mask::MAKE_TEXEL_AVAILABLE, "MakeTexelAvailable", op == ImageWrite && is_shared)? {
        scopes::memory(module, instruction, next())?;
    }
    if goes_with(Mask::MAKE_TEXEL_VISIBLE, "MakeTexelVisible", op == ImageRead && is_shared)? {
        scopes::memory(module, instruction, next())?;
    }
    format(image, mask)
}

fn format(image: &Image, mask: Mask) -> Check {
    let Some(channels) = image.channels() else { return Ok(()) };
    let texel = image.texel;
    let is_signed = mask.contains(Mask::SIGN_EXTEND) || texel.is_signed && !mask.contains(Mask::ZERO_EXTEND);
    let has_sign = channels.number == Number::Float || is_signed == channels.is_signed;
    require!("VUID-StandaloneSpirv-Image-04965" =>
        texel.number == Some(channels.number) && texel.bits == channels.bits && has_sign,
        "the format {:?} is accessed as {texel}", image.format);
    Ok(())
}

fn offset(module: &Module, op: Op, image: &Image, mask: Mask, id: u32) -> Check {
    let is_gather = matches!(op, Op::ImageGather | Op::ImageDrefGather);
    let mut ty = module.type_of(id);
    require!(image.dim != Dim::DimCube, "a cube has no offsets");
    require!("VUID-StandaloneSpirv-Offset-04865" => !matches!(op, Op::ImageRead | Op::ImageWrite),
        "an access to a storage image cannot have an offset");
    if mask.contains(Mask::CONST_OFFSETS) {
        require!(is_gather, "only a gather can have ConstOffsets");
        require!(ty.op == Op::TypeArray && ty.length.is_none_or(|length| length == 4), "{ty} is no array of 4 offsets");
        ty = module.element(ty);
    }
    INT.bits(32).lanes(image.axes()).check("the offset", ty)?;
    if mask.contains(Mask::OFFSET) {
        require!("VUID-RuntimeSpirv-Offset-10213" => is_gather,
            "without the feature maintenance8, only a gather can have the operand Offset");
    } else {
        require!(module.is_constant(id), "the offset %{id} is not a constant");
    }

    let limits = module.target.limits;
    let ([least, most], [too_low, too_high]) = match is_gather {
        true => (
            [limits.min_texel_gather_offset.into(), limits.max_texel_gather_offset.into()],
            ["VUID-RuntimeSpirv-OpImage-06376", "VUID-RuntimeSpirv-OpImage-06377"],
        ),
        false => (
            [limits.min_texel_offset.into(), i64::from(limits.max_texel_offset)],
            ["VUID-RuntimeSpirv-OpImageSample-06435", "VUID-RuntimeSpirv-OpImageSample-06436"],
        ),
    };
    let parts = |id: u32| {
        let constant = module.definition(id);
        let parts =
            if constant.op == Op::ConstantComposite { constant.args } else { std::slice::from_ref(&constant.id) };
        parts.iter().copied().take(4)
    };
    // An offset is signed, whatever its type says.
    for value in parts(id).flat_map(parts).filter_map(|id| module.integer(id)).map(|value| i64::from(value as i32)) {
        require!(too_low => value >= least, "an offset is {value}, but the device's least is {least}");
        require!(too_high => value <= most, "an offset is {value}, but the device's greatest is {most}");
    }
    Ok(())
}
