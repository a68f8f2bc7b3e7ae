//! Built-in variables: one row each, with its stages, its direction and its type.

use super::locations::per_vertex;
use super::modes;
use crate::models::Models as M;
use crate::module::{Decorated, EntryPoint, Instruction, Module, Type, WHOLE};
use crate::pattern::{BOOL, FLOAT_32, INT_32, Neighbours, Pattern};
use crate::violation::{Check, Report};
use Shape::{Array, One};
use rustc_hash::FxHashSet;
use spirv::{BuiltIn, Capability, Decoration, ExecutionMode, Op, StorageClass};

#[derive(Clone, Copy)]
enum Shape {
    One(Pattern),
    Array(Pattern),
}

struct Row {
    inputs: M,
    outputs: M,
    shape: Shape,
    /// The ids for a wrong stage, storage class and type. A built-in of all stages has none for the first.
    stage_ids: &'static [&'static str],
    /// If there are two, the second is for a stage that has it only as an input.
    class_ids: &'static [&'static str],
    type_id: &'static str,
}

/// A row is `Name: the stages that read it => those that write it, its type, the numbers of its ids;`.
macro_rules! built_ins {
    ($($name:ident: $inputs:expr => $outputs:expr, $shape:expr,
        $(stage $stage:literal,)? class $($class:literal)+, type $ty:literal;)+) => {
        fn row(built_in: BuiltIn) -> Option<Row> {
            Some(match built_in {
                $(BuiltIn::$name => Row {
                    inputs: $inputs,
                    outputs: $outputs,
                    shape: $shape,
                    stage_ids: &[$(built_ins!(@id $name $stage))?],
                    class_ids: &[$(built_ins!(@id $name $class)),+],
                    type_id: built_ins!(@id $name $ty),
                },)+
                _ => return None,
            })
        }
    };
    (@id $name:ident $number:literal) => {
        concat!("VUID-", stringify!($name), "-", stringify!($name), "-", stringify!($number))
    };
}

/// The stages that write the vertices of a primitive.
const SHAPING: M = M::VERTEX.or(M::PRIMITIVES).or(M::MESH);

built_ins! {
    BaseInstance: M::VERTEX => M::NONE, One(INT_32), stage 04181, class 04182, type 04183;
    BaseVertex: M::VERTEX => M::NONE, One(INT_32), stage 04184, class 04185, type 04186;
    DeviceIndex: M::ALL => M::NONE, One(INT_32), class 04205, type 04206;
    DrawIndex: M::VERTEX.or(M::TASK).or(M::MESH) => M::NONE, One(INT_32), stage 04207, class 04208, type 04209;
    FragCoord: M::FRAGMENT => M::NONE, One(FLOAT_32.lanes(4)), stage 04210, class 04211, type 04212;
    FragDepth: M::NONE => M::FRAGMENT, One(FLOAT_32), stage 04213, class 04214, type 04215;
    FrontFacing: M::FRAGMENT => M::NONE, One(BOOL.scalar()), stage 04229, class 04230, type 04231;
    GlobalInvocationId: M::WORKGROUPS => M::NONE, One(INT_32.lanes(3)), stage 04236, class 04237, type 04238;
    HelperInvocation: M::FRAGMENT => M::NONE, One(BOOL.scalar()), stage 04239, class 04240, type 04241;
    InstanceId: M::HITS => M::NONE, One(INT_32), stage 04254, class 04255, type 04256;
    InstanceIndex: M::VERTEX => M::NONE, One(INT_32), stage 04263, class 04264, type 04265;
    InvocationId: M::CONTROL.or(M::GEOMETRY) => M::NONE, One(INT_32), stage 04257, class 04258, type 04259;
    LocalInvocationId: M::WORKGROUPS => M::NONE, One(INT_32.lanes(3)), stage 04281, class 04282, type 04283;
    LocalInvocationIndex: M::WORKGROUPS => M::NONE, One(INT_32), stage 04284, class 04285, type 04286;
    NumSubgroups: M::WORKGROUPS => M::NONE, One(INT_32), stage 04293, class 04294, type 04295;
    NumWorkgroups: M::WORKGROUPS => M::NONE, One(INT_32.lanes(3)), stage 04296, class 04297, type 04298;
    PatchVertices: M::TESSELLATION => M::NONE, One(INT_32), stage 04308, class 04309, type 04310;
    PointCoord: M::FRAGMENT => M::NONE, One(FLOAT_32.lanes(2)), stage 04311, class 04312, type 04313;
    SampleId: M::FRAGMENT => M::NONE, One(INT_32), stage 04354, class 04355, type 04356;
    SampleMask: M::FRAGMENT => M::FRAGMENT, Array(INT_32), stage 04357, class 04358, type 04359;
    SamplePosition: M::FRAGMENT => M::NONE, One(FLOAT_32.lanes(2)), stage 04360, class 04361, type 04362;
    SubgroupEqMask: M::ALL => M::NONE, One(INT_32.lanes(4)), class 04370, type 04371;
    SubgroupGeMask: M::ALL => M::NONE, One(INT_32.lanes(4)), class 04372, type 04373;
    SubgroupGtMask: M::ALL => M::NONE, One(INT_32.lanes(4)), class 04374, type 04375;
    SubgroupLeMask: M::ALL => M::NONE, One(INT_32.lanes(4)), class 04376, type 04377;
    SubgroupLtMask: M::ALL => M::NONE, One(INT_32.lanes(4)), class 04378, type 04379;
    SubgroupId: M::WORKGROUPS => M::NONE, One(INT_32), stage 04367, class 04368, type 04369;
    SubgroupLocalInvocationId: M::ALL => M::NONE, One(INT_32), class 04380, type 04381;
    SubgroupSize: M::ALL => M::NONE, One(INT_32), class 04382, type 04383;
    TessCoord: M::EVALUATION => M::NONE, One(FLOAT_32.lanes(3)), stage 04387, class 04388, type 04389;
    VertexIndex: M::VERTEX => M::NONE, One(INT_32), stage 04398, class 04399, type 04400;
    ViewIndex: M::ALL.without(M::COMPUTE) => M::NONE, One(INT_32), stage 04401, class 04402, type 04403;
    WorkgroupId: M::WORKGROUPS => M::NONE, One(INT_32.lanes(3)), stage 04422, class 04423, type 04424;
    Position: M::PRIMITIVES => SHAPING, One(FLOAT_32.lanes(4)), stage 04318, class 04319, type 04321;
    PointSize: M::PRIMITIVES => SHAPING, One(FLOAT_32), stage 04314, class 04315, type 04317;
    ClipDistance: M::PRIMITIVES.or(M::FRAGMENT) => SHAPING, Array(FLOAT_32), stage 04187, class 04188 04189, type 04191;
    CullDistance: M::PRIMITIVES.or(M::FRAGMENT) => SHAPING, Array(FLOAT_32), stage 04196, class 04197 04198, type 04200;
    Layer: M::FRAGMENT => SHAPING.without(M::CONTROL), One(INT_32), stage 04272, class 04274 04275, type 04276;
    ViewportIndex: M::FRAGMENT => SHAPING.without(M::CONTROL), One(INT_32), stage 04404, class 04406 04407, type 04408;
    PrimitiveId: M::PRIMITIVES.or(M::FRAGMENT).or(M::HITS) => M::GEOMETRY.or(M::MESH), One(INT_32),
        stage 04330, class 04336 04334, type 04337;
    TessLevelOuter: M::EVALUATION => M::CONTROL, Array(FLOAT_32), stage 04390, class 04391 04392, type 04393;
    TessLevelInner: M::EVALUATION => M::CONTROL, Array(FLOAT_32), stage 04394, class 04395 04396, type 04397;
}

fn built_in_of(decorated: &Decorated) -> Option<BuiltIn> {
    BuiltIn::from_u32(decorated.value).filter(|_| decorated.kind == Decoration::BuiltIn)
}

/// Checks what needs no entry point, and tells whether a constant gives the size of workgroups.
pub fn declarations(module: &Module, report: &mut Report) -> bool {
    let mut has_size = false;
    for decorated in &module.decorations {
        let Some(built_in) = built_in_of(decorated) else { continue };
        let target = module.definition(decorated.target);
        has_size |= built_in == BuiltIn::WorkgroupSize;
        if target.op != Op::DecorationGroup {
            target.report(report, declaration(module, target, decorated.member, built_in));
        }
    }
    has_size
}

fn declaration(module: &Module, target: &Instruction, member: u32, built_in: BuiltIn) -> Check {
    require!("VUID-StandaloneSpirv-BuiltIn-04668" => built_in != BuiltIn::VertexId,
        "Vulkan does not have the built-in VertexId");
    let ty = module.ty(target.ty);
    if built_in == BuiltIn::WorkgroupSize {
        require!("VUID-WorkgroupSize-WorkgroupSize-04426" => target.op.is_constant(),
            "WorkgroupSize is for a constant");
        require!("VUID-WorkgroupSize-WorkgroupSize-04427" => INT_32.lanes(3).fits(ty),
            "WorkgroupSize is {ty}, not 3 integers of 32 bits");
        require!(
            target.op != Op::ConstantComposite || target.args.iter().all(|size| module.integer(*size) != Some(0)),
            "a workgroup cannot be empty"
        );
    }
    let Some(row) = row(built_in) else { return Ok(()) };
    if member != WHOLE {
        return module.ty(target.id).part(member).map_or(Ok(()), |ty| row.check_type(module, built_in, module.ty(ty)));
    }
    // Whether there is an element for each vertex depends on the entry point.
    let ty = module.element(ty);
    let may_be_arrayed = ty.is_array() && row.outputs.meets(SHAPING);
    let whole = row.check_type(module, built_in, ty);
    if may_be_arrayed { whole.or_else(|_| row.check_type(module, built_in, module.element(ty))) } else { whole }
}

impl Row {
    fn check_type(&self, module: &Module, built_in: BuiltIn, ty: &Type) -> Check {
        let (fits, prefix, pattern) = match self.shape {
            One(pattern) => (pattern.fits(ty), "", pattern),
            Array(pattern) => (ty.op == Op::TypeArray && pattern.fits(module.element(ty)), "an array of ", pattern),
        };
        require!(self.type_id => fits,
            "{built_in:?} is {ty}, but has to be {prefix}{}", pattern.describe(Neighbours::NONE));
        Ok(())
    }
}

struct Interface<'a> {
    module: &'a Module<'a>,
    model: M,
    seen: FxHashSet<(StorageClass, BuiltIn)>,
}

pub fn of_entry_point(module: &Module, entry: &EntryPoint, listed: &[&Instruction], report: &mut Report) {
    let mut interface = Interface { module, model: entry.model, seen: FxHashSet::default() };
    for variable in listed {
        variable.report(report, interface.variable(variable));
    }
}

impl Interface<'_> {
    fn variable(&mut self, variable: &Instruction) -> Check {
        let module = self.module;
        let ty = module.element(module.ty(variable.ty));
        let of_members = module.decorations_of(ty.innermost);
        let own = module.decorations_of(variable.id);
        module.spend(of_members.len() + own.len())?;
        for built_in in of_members.iter().filter_map(built_in_of) {
            require!(module.is_block(ty.innermost), "a structure of built-ins has to be a Block");
            self.built_in(variable.class(), built_in)?;
        }
        for built_in in own.iter().filter_map(built_in_of) {
            self.built_in(variable.class(), built_in)?;
            if let Some(row) = row(built_in).filter(|_| !self.model.meets(M::PRIMITIVES)) {
                row.check_type(module, built_in, per_vertex(module, self.model, variable))?;
            }
        }
        Ok(())
    }

    fn built_in(&mut self, class: StorageClass, built_in: BuiltIn) -> Check {
        let Self { module, model, .. } = *self;
        let id = match class {
            StorageClass::Input => "VUID-StandaloneSpirv-OpEntryPoint-09658",
            _ => "VUID-StandaloneSpirv-OpEntryPoint-09659",
        };
        require!(id => self.seen.insert((class, built_in)), "the entry point has {built_in:?} twice");
        let Some(row) = row(built_in).filter(|_| model != M::NONE) else { return Ok(()) };
        let stage = model.name();
        for id in row.stage_ids {
            require!(id => model.meets(row.inputs.or(row.outputs)), "a {stage} shader does not have {built_in:?}");
        }
        let fits = match class {
            StorageClass::Input => model.meets(row.inputs),
            _ => class == StorageClass::Output && model.meets(row.outputs),
        };
        let id = row.class_ids[if model.meets(row.outputs) { 0 } else { row.class_ids.len() - 1 }];
        require!(id => fits, "in a {stage} shader, {built_in:?} cannot be in {class:?}");

        let is_early = model.meets(M::VERTEX.or(M::EVALUATION));
        let has = |capability| module.has(capability) || module.has(Capability::ShaderViewportIndexLayerEXT);
        require!("VUID-Layer-Layer-04273" => built_in != BuiltIn::Layer || !is_early || has(Capability::ShaderLayer),
            "in a {stage} shader, Layer needs the capability ShaderLayer");
        require!("VUID-ViewportIndex-ViewportIndex-04405" =>
            built_in != BuiltIn::ViewportIndex || !is_early || has(Capability::ShaderViewportIndex),
            "in a {stage} shader, ViewportIndex needs the capability ShaderViewportIndex");
        Ok(())
    }
}

/// For a variable that an entry point uses.
pub fn depth(module: &Module, modes: &[&Instruction], variable: &Instruction) -> Check {
    let is_depth = module.decoration(variable.id, WHOLE, Decoration::BuiltIn) == Some(BuiltIn::FragDepth as u32);
    require!("VUID-FragDepth-FragDepth-04216" => !is_depth || modes::has(modes, ExecutionMode::DepthReplacing),
        "a shader that uses FragDepth needs the mode DepthReplacing");
    Ok(())
}
