//! The instructions that only some stages have.

use crate::models::Models;
use crate::module::{Instruction, Module};
use crate::violation::Check;
use spirv::{Capability, Op};

pub fn only_in(module: &Module, instruction: &Instruction, allowed: Models) -> Check {
    let others = module.models(instruction).without(allowed);
    require!(others == Models::NONE, "a {} shader cannot use this", others.name());
    Ok(())
}

#[inline]
pub fn check(module: &Module, instruction: &Instruction) -> Check {
    use Op::*;
    let allowed = match instruction.op {
        Kill | TerminateInvocation | DemoteToHelperInvocation | IsHelperInvocationEXT => Models::FRAGMENT,
        BeginInvocationInterlockEXT | EndInvocationInterlockEXT => Models::FRAGMENT,
        DPdx
        | DPdy
        | Fwidth
        | DPdxFine
        | DPdyFine
        | FwidthFine
        | DPdxCoarse
        | DPdyCoarse
        | FwidthCoarse
        | ImageSampleImplicitLod
        | ImageSampleDrefImplicitLod
        | ImageSampleProjImplicitLod
        | ImageSampleProjDrefImplicitLod
        | ImageQueryLod => with_derivatives(module),
        EmitVertex | EndPrimitive | EmitStreamVertex | EndStreamPrimitive => Models::GEOMETRY,
        EmitMeshTasksEXT => Models::TASK,
        SetMeshOutputsEXT => Models::MESH,
        ControlBarrier if module.version() < 3 => Models::WORKGROUPS.or(Models::CONTROL),
        _ => return Ok(()),
    };
    only_in(module, instruction, allowed)
}

fn with_derivatives(module: &Module) -> Models {
    let has_groups = module.has(Capability::ComputeDerivativeGroupQuadsKHR)
        || module.has(Capability::ComputeDerivativeGroupLinearKHR);
    if has_groups { Models::FRAGMENT.or(Models::WORKGROUPS) } else { Models::FRAGMENT }
}
