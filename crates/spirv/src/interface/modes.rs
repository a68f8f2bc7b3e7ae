//! Execution modes: which stages have each, which exclude each other, and what they need of the device.

use crate::grammar::{self, Operand, OperandKind};
use crate::models::Models;
use crate::module::{EntryPoint, Instruction, Module};
use crate::pattern::INT;
use crate::violation::Check;
use ash::vk::ShaderFloatControlsIndependence as Independence;
use mofette_registry::{Feature, Properties};
use spirv::ExecutionMode::{self, *};
use spirv::Op;

/// Modes of which an entry point of these stages has at most one.
struct Choice {
    models: Models,
    modes: &'static [ExecutionMode],
    is_required: bool,
}

const CHOICES: [Choice; 7] = {
    const fn choice(models: Models, is_required: bool, modes: &'static [ExecutionMode]) -> Choice {
        Choice { models, modes, is_required }
    }
    [
        choice(Models::FRAGMENT, false, &[DepthGreater, DepthLess, DepthUnchanged]),
        choice(Models::TESSELLATION, false, &[SpacingEqual, SpacingFractionalEven, SpacingFractionalOdd]),
        choice(Models::TESSELLATION, false, &[Triangles, Quads, Isolines]),
        choice(Models::TESSELLATION, false, &[VertexOrderCw, VertexOrderCcw]),
        choice(
            Models::GEOMETRY,
            true,
            &[InputPoints, InputLines, InputLinesAdjacency, Triangles, InputTrianglesAdjacency],
        ),
        choice(Models::GEOMETRY, true, &[OutputPoints, OutputLineStrip, OutputTriangleStrip]),
        choice(Models::MESH, true, &[OutputPoints, OutputLinesEXT, OutputTrianglesEXT]),
    ]
};

fn models_of(mode: ExecutionMode) -> Models {
    match mode {
        PixelCenterInteger
        | OriginUpperLeft
        | OriginLowerLeft
        | EarlyFragmentTests
        | DepthReplacing
        | DepthGreater
        | DepthLess
        | DepthUnchanged
        | StencilRefReplacingEXT
        | PostDepthCoverage => Models::FRAGMENT,
        LocalSize | LocalSizeId => Models::WORKGROUPS,
        SpacingEqual
        | SpacingFractionalEven
        | SpacingFractionalOdd
        | VertexOrderCw
        | VertexOrderCcw
        | PointMode
        | Quads
        | Isolines => Models::TESSELLATION,
        Invocations
        | InputPoints
        | InputLines
        | InputLinesAdjacency
        | InputTrianglesAdjacency
        | OutputLineStrip
        | OutputTriangleStrip => Models::GEOMETRY,
        Triangles => Models::PRIMITIVES,
        OutputPoints => Models::GEOMETRY.or(Models::MESH),
        OutputVertices => Models::PRIMITIVES.or(Models::MESH),
        OutputLinesEXT | OutputTrianglesEXT | OutputPrimitivesEXT => Models::MESH,
        _ => Models::ALL,
    }
}

/// For floats of 16, 32 and 64 bits: whether the device has a mode, and the id of that rule.
fn float_control(mode: ExecutionMode, limits: &Properties) -> Option<[(u32, &'static str); 3]> {
    Some(match mode {
        SignedZeroInfNanPreserve => [
            (
                limits.shader_signed_zero_inf_nan_preserve_float16,
                "VUID-RuntimeSpirv-shaderSignedZeroInfNanPreserveFloat16-06293",
            ),
            (
                limits.shader_signed_zero_inf_nan_preserve_float32,
                "VUID-RuntimeSpirv-shaderSignedZeroInfNanPreserveFloat32-06294",
            ),
            (
                limits.shader_signed_zero_inf_nan_preserve_float64,
                "VUID-RuntimeSpirv-shaderSignedZeroInfNanPreserveFloat64-06295",
            ),
        ],
        DenormPreserve => [
            (limits.shader_denorm_preserve_float16, "VUID-RuntimeSpirv-shaderDenormPreserveFloat16-06296"),
            (limits.shader_denorm_preserve_float32, "VUID-RuntimeSpirv-shaderDenormPreserveFloat32-06297"),
            (limits.shader_denorm_preserve_float64, "VUID-RuntimeSpirv-shaderDenormPreserveFloat64-06298"),
        ],
        DenormFlushToZero => [
            (limits.shader_denorm_flush_to_zero_float16, "VUID-RuntimeSpirv-shaderDenormFlushToZeroFloat16-06299"),
            (limits.shader_denorm_flush_to_zero_float32, "VUID-RuntimeSpirv-shaderDenormFlushToZeroFloat32-06300"),
            (limits.shader_denorm_flush_to_zero_float64, "VUID-RuntimeSpirv-shaderDenormFlushToZeroFloat64-06301"),
        ],
        RoundingModeRTE => [
            (limits.shader_rounding_mode_rte_float16, "VUID-RuntimeSpirv-shaderRoundingModeRTEFloat16-06302"),
            (limits.shader_rounding_mode_rte_float32, "VUID-RuntimeSpirv-shaderRoundingModeRTEFloat32-06303"),
            (limits.shader_rounding_mode_rte_float64, "VUID-RuntimeSpirv-shaderRoundingModeRTEFloat64-06304"),
        ],
        RoundingModeRTZ => [
            (limits.shader_rounding_mode_rtz_float16, "VUID-RuntimeSpirv-shaderRoundingModeRTZFloat16-06305"),
            (limits.shader_rounding_mode_rtz_float32, "VUID-RuntimeSpirv-shaderRoundingModeRTZFloat32-06306"),
            (limits.shader_rounding_mode_rtz_float64, "VUID-RuntimeSpirv-shaderRoundingModeRTZFloat64-06307"),
        ],
        _ => return None,
    })
}

pub fn check(module: &Module, instruction: &Instruction) -> Check {
    let function = module.function_index(instruction.arg(0)).map(|index| &module.functions[index]);
    let models = function.map_or(Models::NONE, |function| function.entry_models);
    require!(models != Models::NONE, "%{} is not an entry point", instruction.arg(0));
    let Some(mode) = ExecutionMode::from_u32(instruction.arg(1)) else { return Ok(()) };
    let operands = grammar::enumerant(OperandKind::ExecutionMode, mode as u32).map(|syntax| syntax.operands);
    let takes_ids = matches!(operands, Some([Operand::One(OperandKind::IdRef), ..]));
    require!(takes_ids == (instruction.op == Op::ExecutionModeId), "OpExecutionModeId is for modes that take ids");
    require!(models.is_within(models_of(mode)), "a {} shader has no {mode:?}", models.without(models_of(mode)).name());
    require!("VUID-StandaloneSpirv-OriginLowerLeft-04653" => mode != OriginLowerLeft,
        "Vulkan does not have OriginLowerLeft");
    require!("VUID-StandaloneSpirv-PixelCenterInteger-04654" => mode != PixelCenterInteger,
        "Vulkan does not have PixelCenterInteger");
    let target = module.target;
    match mode {
        LocalSize => {
            require!(!instruction.rest(2).contains(&0), "a workgroup cannot be empty");
        }
        LocalSizeId => {
            for &size in instruction.rest(2) {
                require!(module.is_constant(size), "the size %{size} is not a constant");
                INT.scalar().check_value(module, "a size", size)?;
                require!(module.integer(size) != Some(0), "a workgroup cannot be empty");
            }
            require!("VUID-RuntimeSpirv-LocalSizeId-06434" => target.has(Feature::Maintenance4),
                "LocalSizeId needs the feature maintenance4");
        }
        SubgroupUniformControlFlowKHR => {
            require!("VUID-RuntimeSpirv-SubgroupUniformControlFlowKHR-06379" =>
                target.has(Feature::ShaderSubgroupUniformControlFlow),
                "the mode needs the feature shaderSubgroupUniformControlFlow");
        }
        _ => {}
    }
    let bits = instruction.arg(2);
    let width = [16, 32, 64].iter().position(|width| *width == bits);
    if let Some((is_there, id)) = float_control(mode, target.limits).zip(width).map(|(all, width)| all[width]) {
        require!(id => is_there != 0, "the device does not have {mode:?} for floats of {bits} bits");
    }
    Ok(())
}

pub fn has(modes: &[&Instruction], mode: ExecutionMode) -> bool {
    modes.iter().any(|it| it.arg(1) == mode as u32)
}

pub fn of_entry_point(module: &Module, entry: &EntryPoint, modes: &[&Instruction], has_size_constant: bool) -> Check {
    let is_per_width = |mode: u32| (DenormPreserve as u32..=RoundingModeRTZ as u32).contains(&mode);
    let key = |it: &&Instruction| {
        let is_per_operand = is_per_width(it.arg(1)) || it.arg(1) == FPFastMathDefault as u32;
        [it.arg(1), if is_per_operand { it.arg(2) } else { 0 }]
    };
    let mut keys: Vec<_> = modes.iter().map(key).collect();
    keys.sort_unstable();
    require!(keys.windows(2).all(|pair| pair[0] != pair[1]), "it has one execution mode twice");
    for choice in CHOICES.iter().filter(|choice| choice.models.meets(entry.model)) {
        let count = choice.modes.iter().filter(|mode| has(modes, **mode)).count();
        require!(count == 1 || count == 0 && !choice.is_required, "it has {count} of the modes {:?}", choice.modes);
    }
    require!("VUID-StandaloneSpirv-OriginLowerLeft-04653" =>
        entry.model != Models::FRAGMENT || has(modes, OriginUpperLeft) || has(modes, OriginLowerLeft),
        "a fragment shader needs the mode OriginUpperLeft");
    let has_size = has_size_constant || [LocalSize, LocalSizeId, TileShadingRateQCOM].iter().any(|it| has(modes, *it));
    require!("VUID-StandaloneSpirv-None-10685" => has_size || !entry.model.meets(Models::WORKGROUPS),
        "nothing gives the size of its workgroups");

    let limits = module.target.limits;
    let denormals =
        ["VUID-RuntimeSpirv-denormBehaviorIndependence-06289", "VUID-RuntimeSpirv-denormBehaviorIndependence-06290"];
    let rounding =
        ["VUID-RuntimeSpirv-roundingModeIndependence-06291", "VUID-RuntimeSpirv-roundingModeIndependence-06292"];
    independence(&keys, [DenormPreserve, DenormFlushToZero], limits.denorm_behavior_independence, denormals)?;
    independence(&keys, [RoundingModeRTE, RoundingModeRTZ], limits.rounding_mode_independence, rounding)
}

/// `declared` has each mode with its width. `ids` are for a device that sets 32 bits apart, and one that sets none.
fn independence(declared: &[[u32; 2]], pair: [ExecutionMode; 2], level: Independence, ids: [&'static str; 2]) -> Check {
    let has = |mode: ExecutionMode, widths: &[u32]| widths.iter().any(|bits| declared.contains(&[mode as u32, *bits]));
    let clash = |widths: &[u32]| pair.iter().all(|mode| has(*mode, widths));
    require!(![16, 32, 64].iter().any(|bits| clash(&[*bits])), "it has both of {pair:?} for one width");
    require!(ids[0] => level != Independence::TYPE_32_ONLY || !clash(&[16, 64]),
        "the device cannot mix {pair:?} between floats of 16 and 64 bits");
    require!(ids[1] => level != Independence::NONE || !clash(&[16, 32, 64]), "the device cannot mix {pair:?}");
    Ok(())
}
