//! The declarations of types.

use crate::image::{Image, SAMPLED, STORAGE};
use crate::module::{Holds, Instruction, Module, Number, Type, WHOLE};
use crate::pattern::{ANY, FLOAT, FLOAT_32, INT};
use crate::violation::Check;
use rustc_hash::FxHashSet;
use spirv::{Capability, Decoration, Dim, ImageFormat, Op, StorageClass};

pub const RUNTIME_ARRAY: &str = "VUID-StandaloneSpirv-OpTypeRuntimeArray-04680";

const MOST_MEMBERS: usize = 16_383;
const MOST_PARAMETERS: usize = 255;

pub fn check<'a>(module: &Module, instruction: &Instruction<'a>, known: &mut FxHashSet<(Op, &'a [u32])>) -> Check {
    let ty = module.ty(instruction.id);
    let may_repeat = ty.is_array() || ty.class.is_some() || matches!(ty.op, Op::TypeStruct | Op::TypeUntypedPointerKHR);
    require!(may_repeat || known.insert((instruction.op, instruction.args)), "the same type is declared earlier");
    match instruction.op {
        Op::TypeInt | Op::TypeFloat if !ty.holds(Holds::FOREIGN) => scalar(module, ty),
        Op::TypeVector => {
            ANY.scalar().check("the component", module.element(ty))?;
            require!("VUID-RuntimeSpirv-None-12295" =>
                (2..=4).contains(&ty.lanes) || module.has(Capability::LongVectorEXT),
                "a vector has 2 to 4 components, not {}", ty.lanes);
            Ok(())
        }
        Op::TypeMatrix => {
            require!((2..=4).contains(&instruction.arg(1)), "a matrix has 2 to 4 columns, not {}", instruction.arg(1));
            FLOAT.vector().check("the column", module.element(ty))
        }
        Op::TypeArray | Op::TypeRuntimeArray => array(module, instruction),
        Op::TypeStruct => structure(module, ty),
        Op::TypePointer => pointer(module, ty),
        Op::TypeForwardPointer => forward_pointer(module, instruction),
        Op::TypeFunction => {
            require!(module.ty(instruction.arg(0)).exists(), "%{} is not a type", instruction.arg(0));
            require!(instruction.rest(1).len() <= MOST_PARAMETERS, "it has more than {MOST_PARAMETERS} parameters");
            instruction.rest(1).iter().try_for_each(|parameter| is_data(module, *parameter))
        }
        Op::TypeImage => Image::of(module, ty).map_or(Ok(()), |it| image(module, instruction, &it)),
        Op::TypeSampledImage => {
            let Some(image) = Image::of(module, module.element(ty)) else { return invalid!("it holds no image type") };
            require!("VUID-StandaloneSpirv-OpTypeSampledImage-06671" => image.usage == SAMPLED,
                "its image is not one for sampling");
            require!(image.dim != Dim::DimBuffer || module.version() < 6, "from SPIR-V 1.6, it cannot hold a buffer");
            Ok(())
        }
        _ => Ok(()),
    }
}

fn is_data(module: &Module, id: u32) -> Check {
    require!(module.ty(id).is_data(), "%{id} is not a type that a value can have");
    Ok(())
}

fn scalar(module: &Module, ty: &Type) -> Check {
    use Capability::*;
    let is_int = ty.number == Some(Number::Int);
    require!(@warn !is_int || ty.args[1] <= 1, "the signedness is {}, not 0 or 1", ty.args[1]);
    let allowing: &[Capability] = match (is_int, ty.bits) {
        (_, 32) => return Ok(()),
        (true, 8) => &[Int8, StorageBuffer8BitAccess, StoragePushConstant8, WorkgroupMemoryExplicitLayout8BitAccessKHR],
        (true, 16) => &[Int16],
        (true, 64) => &[Int64],
        (false, 16) => &[Float16, Float16Buffer],
        (false, 64) => &[Float64],
        (_, bits) => return invalid!("no such number has {bits} bits"),
    };
    let storage_16 = [
        StorageBuffer16BitAccess,
        StoragePushConstant16,
        StorageInputOutput16,
        WorkgroupMemoryExplicitLayout16BitAccessKHR,
    ];
    let is_stored = ty.bits == 16 && storage_16.iter().any(|it| module.has(*it));
    require!(
        is_stored || allowing.iter().any(|it| module.has(*it)),
        "{ty} needs the capability {:?}, which the module does not declare",
        allowing[0]
    );
    Ok(())
}

fn array(module: &Module, instruction: &Instruction) -> Check {
    is_data(module, instruction.arg(0))?;
    require!(RUNTIME_ARRAY => module.ty(instruction.arg(0)).op != Op::TypeRuntimeArray,
        "a runtime array cannot be the element of an array");
    if let [_, length] = *instruction.args {
        require!(module.is_constant(length), "the length %{length} is not a constant");
        INT.scalar().check_value(module, "the length", length)?;
        let value = module.integer(length).unwrap_or(1);
        require!(value > 0 || value < 0 && !module.type_of(length).is_signed, "the length is {value}");
    }
    Ok(())
}

fn built_in_members(module: &Module, id: u32) -> Check<usize> {
    let decorations = module.decorations_of(id);
    module.spend(decorations.len())?;
    Ok(decorations.iter().filter(|it| it.kind == Decoration::BuiltIn && it.member != WHOLE).count())
}

fn structure(module: &Module, ty: &Type) -> Check {
    require!(ty.args.len() <= MOST_MEMBERS, "it has more than {MOST_MEMBERS} members");
    let is_block = module.is_block(ty.id);
    for (index, &id) in ty.args.iter().enumerate() {
        is_data(module, id)?;
        let member = module.ty(id);
        if member.op == Op::TypeRuntimeArray {
            require!(RUNTIME_ARRAY => index + 1 == ty.args.len(),
                "member {index} is a runtime array, and not the last");
            require!(RUNTIME_ARRAY => is_block, "it ends in a runtime array, but is neither Block nor BufferBlock");
        }
        require!(!is_block || !module.is_block(member.innermost), "member {index} is a block within a block");
        require!(
            member.op != Op::TypeStruct || module.decoration(id, 0, Decoration::BuiltIn).is_none(),
            "member {index} is a structure of built-ins"
        );
    }
    let built_ins = built_in_members(module, ty.id)?;
    require!(built_ins == 0 || built_ins >= ty.args.len(), "only {built_ins} of its members are built-ins");
    require!("VUID-StandaloneSpirv-None-04667" => !ty.holds(Holds::OPAQUE) || module.has(Capability::DescriptorHeapEXT),
        "a structure cannot hold an image or a sampler");
    Ok(())
}

fn pointer(module: &Module, ty: &Type) -> Check {
    use StorageClass::*;
    require!(module.element(ty).exists(), "%{} is not a type", ty.element);
    let Some(class) = ty.class else { return Ok(()) };
    require!("VUID-StandaloneSpirv-None-04643" => !matches!(class, CrossWorkgroup | Generic | AtomicCounter),
        "Vulkan does not have the storage class {class:?}");
    Ok(())
}

fn forward_pointer(module: &Module, instruction: &Instruction) -> Check {
    let pointer = module.ty(instruction.arg(0));
    if pointer.op == Op::TypeUntypedPointerKHR {
        return Ok(());
    }
    require!(pointer.op == Op::TypePointer, "%{} is not a pointer type", instruction.arg(0));
    require!(pointer.args[0] == instruction.arg(1), "{pointer} has another storage class");
    require!(module.element(pointer).op == Op::TypeStruct, "{pointer} does not point to a structure");
    require!("VUID-StandaloneSpirv-OpTypeForwardPointer-04711" => pointer.is_address(),
        "the storage class has to be PhysicalStorageBuffer");
    Ok(())
}

fn image(module: &Module, instruction: &Instruction, image: &Image) -> Check {
    let Image { texel, dim, usage, .. } = *image;
    require!("VUID-StandaloneSpirv-OpTypeImage-04656" => FLOAT_32.fits(texel) || INT.bits(32 | 64).scalar().fits(texel),
        "the sampled type is {texel}, not a float of 32 bits or an integer of 32 or 64");
    require!(texel.bits == 32 || module.has(Capability::Int64ImageEXT), "{texel} needs the capability Int64ImageEXT");
    require!(instruction.arg(2) <= 2, "Depth is {}, not 0, 1 or 2", instruction.arg(2));
    require!(instruction.arg(3) <= 1 && instruction.arg(4) <= 1, "Arrayed and MS have to be 0 or 1");
    require!("VUID-StandaloneSpirv-OpTypeImage-04657" => usage == SAMPLED || usage == STORAGE,
        "Sampled is {usage}, not 1 or 2");
    require!("VUID-StandaloneSpirv-OpTypeImage-09638" => dim != Dim::DimRect, "Vulkan does not have the Dim Rect");
    if dim == Dim::DimSubpassData {
        require!("VUID-StandaloneSpirv-OpTypeImage-06214" => usage == STORAGE && !image.is_arrayed,
            "an input attachment needs Sampled 2 and Arrayed 0");
        require!(image.format == ImageFormat::Unknown, "an input attachment cannot state a format");
    } else if image.is_multisampled && usage == STORAGE {
        require!(module.has(Capability::StorageImageMultisample), "it needs the capability StorageImageMultisample");
    }
    Ok(())
}
