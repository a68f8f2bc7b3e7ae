//! What each decoration may be applied to, and with which others.

use crate::grammar::{self, Operand, OperandKind};
use crate::image::{Image, STORAGE};
use crate::module::{Decorated, Instruction, Module, Type, WHOLE};
use crate::pattern::NUMERIC;
use crate::violation::{Check, Report};
use spirv::{BuiltIn, Decoration, FPRoundingMode, Op, StorageClass};

const EXCLUSIVE: [[Decoration; 2]; 4] = [
    [Decoration::Block, Decoration::BufferBlock],
    [Decoration::RowMajor, Decoration::ColMajor],
    [Decoration::Restrict, Decoration::Aliased],
    [Decoration::RestrictPointer, Decoration::AliasedPointer],
];

pub fn member(module: &Module, target: u32, index: u32) -> Check {
    let ty = module.ty(target);
    require!(ty.op == Op::TypeStruct, "{} is not a structure", module.name(target));
    require!(ty.part(index).is_some(), "{} has no member {index}", module.name(target));
    Ok(())
}

pub fn instruction(module: &Module, instruction: &Instruction) -> Check {
    match instruction.op {
        Op::Decorate | Op::DecorateId => {
            let operands = grammar::enumerant(OperandKind::Decoration, instruction.arg(1)).map(|it| it.operands);
            let takes_ids = matches!(operands, Some([Operand::One(OperandKind::IdRef | OperandKind::IdScope), ..]));
            require!(takes_ids == (instruction.op == Op::DecorateId), "OpDecorateId is for decorations that take ids");
        }
        Op::GroupDecorate | Op::GroupMemberDecorate => {
            let is_group = |id: &u32| module.definition(*id).op == Op::DecorationGroup;
            let Some((group, targets)) = module.uses(instruction).split_first() else { return Ok(()) };
            require!(is_group(group), "%{group} is not a group of decorations");
            require!(!targets.iter().any(is_group), "a group cannot decorate a group");
        }
        _ => {}
    }
    Ok(())
}

pub fn decorations(module: &Module, report: &mut Report) {
    let mut previous = None;
    for decorated in &module.decorations {
        let Decorated { target, member, kind, .. } = *decorated;
        let instruction = &module.instructions[decorated.instruction];
        // Groups may overlap.
        let is_from_group = instruction.arg(0) != target;
        let is_repeat = !is_from_group && previous.replace((target, member, kind)) == Some((target, member, kind));
        instruction.report(report, decoration(module, decorated, is_repeat));
    }
}

fn decoration(module: &Module, decorated: &Decorated, is_repeat: bool) -> Check {
    use Decoration::*;
    let Decorated { target, member: index, kind, value, .. } = *decorated;
    let name = || module.name(target);
    require!("VUID-StandaloneSpirv-GLSLShared-04669" => !matches!(kind, GLSLShared | GLSLPacked),
        "Vulkan does not have the decoration {kind:?}");
    require!("VUID-StandaloneSpirv-FPRoundingMode-04675" =>
        kind != FPRoundingMode || value <= self::FPRoundingMode::RTZ as u32, "the rounding has to be RTE or RTZ");
    // glslang 12 writes Coherent twice for `coherent volatile`, which says nothing new.
    require!(!is_repeat || matches!(kind, UserSemantic | FuncParamAttr | Coherent), "{} has {kind:?} twice", name());
    if let Some([_, other]) = EXCLUSIVE.iter().find(|[first, _]| *first == kind) {
        require!(module.decoration(target, index, *other).is_none(), "{} has both {kind:?} and {other:?}", name());
    }
    require!(
        !matches!(kind, Coherent | Volatile) || !module.has_vulkan_memory_model,
        "{} is {kind:?}, which the Vulkan memory model replaces with operands",
        name()
    );
    let definition = module.definition(target);
    if index != WHOLE {
        member(module, target, index)?;
        require!(can_be_on_member(kind), "{kind:?} cannot decorate a member");
        let ty = module.ty(module.ty(target).part(index).unwrap_or(0));
        return if kind == Component { component(module, ty, value) } else { Ok(()) };
    }
    if definition.op == Op::DecorationGroup {
        return Ok(());
    }
    if let Some(wanted) = misplaced(module, decorated, definition) {
        return invalid!("{kind:?} is for {wanted}, but {} is an Op{:?}", name(), definition.op);
    }
    let pointer = module.type_of(target);
    pointer.class.map_or(Ok(()), |class| on_memory(module, decorated, pointer, class))
}

#[rustfmt::skip]
fn can_be_on_member(kind: Decoration) -> bool {
    use Decoration::*;
    !matches!(kind,
        SpecId | Block | BufferBlock | ArrayStride | CPacked | Aliased | Constant | Uniform | UniformId | Index
        | Binding | DescriptorSet | FuncParamAttr | FPRoundingMode | FPFastMathMode | LinkageAttributes | NoContraction
        | InputAttachmentIndex | Alignment | MaxByteOffset | NoSignedWrap | NoUnsignedWrap | NonUniform
        | RestrictPointer | AliasedPointer | CounterBuffer)
}

/// What a decoration is for, if this is not that.
fn misplaced(module: &Module, decorated: &Decorated, target: &Instruction) -> Option<&'static str> {
    use Decoration::*;
    let op = target.op;
    let is_variable = matches!(op, Op::Variable | Op::UntypedVariableKHR);
    let is_pointer = module.ty(target.ty).class.is_some();
    let (fits, wanted) = match decorated.kind {
        SpecId => (matches!(op, Op::SpecConstant | Op::SpecConstantTrue | Op::SpecConstantFalse), "a scalar constant"),
        Block | BufferBlock => (op == Op::TypeStruct, "a structure"),
        RowMajor | ColMajor | MatrixStride => (false, "a member"),
        ArrayStride => (
            matches!(op, Op::TypeArray | Op::TypeRuntimeArray | Op::TypePointer | Op::TypeUntypedPointerKHR),
            "an array type or a pointer type",
        ),
        BuiltIn if decorated.value == self::BuiltIn::WorkgroupSize as u32 => (true, ""),
        BuiltIn | Invariant | Location | Index | Binding | DescriptorSet | InputAttachmentIndex => {
            (is_variable, "a variable")
        }
        NoPerspective | Flat | Patch | Centroid | Sample | Restrict | Aliased | Volatile | Coherent | NonWritable
        | NonReadable | XfbBuffer | XfbStride | Component | Stream | RestrictPointer | AliasedPointer => {
            (is_variable || op == Op::FunctionParameter && is_pointer, "a variable or a pointer parameter")
        }
        RelaxedPrecision => (!op.is_type(), "a value or a member"),
        Uniform | UniformId => (module.ty(target.ty).is_data(), "a value"),
        FPRoundingMode => (op == Op::FConvert, "a conversion between floats"),
        NoSignedWrap | NoUnsignedWrap => (
            matches!(op, Op::IAdd | Op::ISub | Op::IMul | Op::ShiftLeftLogical | Op::SNegate | Op::ExtInst),
            "integer arithmetic",
        ),
        _ => (true, ""),
    };
    (!fits).then_some(wanted)
}

fn on_memory(module: &Module, decorated: &Decorated, pointer: &Type, class: StorageClass) -> Check {
    use {Decoration as D, StorageClass::*};
    let Decorated { target, kind, value, .. } = *decorated;
    let is_varying = matches!(class, Input | Output);
    let is_core = class <= StorageBuffer || class == PhysicalStorageBuffer;
    let (id, fits) = match kind {
        D::Location | D::Component => ("VUID-StandaloneSpirv-Location-06672", is_varying || !is_core),
        D::Binding | D::DescriptorSet => {
            ("VUID-StandaloneSpirv-DescriptorSet-06491", matches!(class, Uniform | UniformConstant | StorageBuffer))
        }
        D::InputAttachmentIndex => ("VUID-StandaloneSpirv-InputAttachmentIndex-06678", class == UniformConstant),
        D::Flat | D::NoPerspective | D::Centroid | D::Sample => ("VUID-StandaloneSpirv-Flat-04670", is_varying),
        D::Invariant => ("VUID-StandaloneSpirv-Invariant-04677", is_varying),
        D::Index => (crate::violation::INVALID, class == Output),
        D::NonWritable | D::NonReadable => (crate::violation::INVALID, can_be_read_only(module, pointer, class)),
        _ => return Ok(()),
    };
    require!(id => fits, "{kind:?} cannot decorate {}, which is {pointer}", module.name(target));
    if kind == D::Component { component(module, module.element(pointer), value) } else { Ok(()) }
}

fn can_be_read_only(module: &Module, pointer: &Type, class: StorageClass) -> bool {
    let innermost = module.ty(module.element(pointer).innermost);
    match class {
        StorageClass::Function | StorageClass::Private => module.version() >= 4,
        StorageClass::UniformConstant => Image::of(module, innermost).is_some_and(|image| image.usage == STORAGE),
        StorageClass::Input | StorageClass::Output | StorageClass::Workgroup | StorageClass::PushConstant => false,
        _ => true,
    }
}

fn component(module: &Module, ty: &Type, first: u32) -> Check {
    let ty = module.ty(ty.innermost);
    require!("VUID-StandaloneSpirv-Component-10583" => NUMERIC.fits(ty), "Component cannot decorate {ty}");
    require!("VUID-StandaloneSpirv-Component-04920" => first <= 3, "Component is {first}, and the last is 3");
    let end = |words: u32| ty.lanes.saturating_mul(words).saturating_add(first);
    if ty.bits == 64 {
        require!("VUID-StandaloneSpirv-Component-07703" => ty.lanes <= 2, "{ty} is too wide to have a Component");
        require!("VUID-StandaloneSpirv-Component-04923" => first.is_multiple_of(2), "{ty} starts at component {first}");
        require!("VUID-StandaloneSpirv-Component-04922" => end(2) <= 4, "{ty} does not fit from component {first}");
    }
    require!("VUID-StandaloneSpirv-Component-04921" => end(1) <= 4, "{ty} does not fit from component {first}");
    Ok(())
}
