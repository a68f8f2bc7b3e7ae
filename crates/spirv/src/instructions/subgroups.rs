//! The `OpGroupNonUniform*` instructions.

use super::scopes;
use super::signatures::{Signature, signature};
use crate::models::Models;
use crate::module::{Instruction, Module, Number};
use crate::pattern::{ANY, BOOL, FLOAT, INT, Pattern, RESULT, UINT};
use crate::violation::Check;
use mofette_registry::Feature;
use spirv::GroupOperation::{self, ClusteredReduce, ExclusiveScan};
use spirv::Op::{self, *};

const BALLOT: Pattern = UINT.bits(32).lanes(4);

/// Without the scope and the group operation.
fn signature_of(op: Op) -> Signature {
    match op {
        GroupNonUniformElect | GroupNonUniformAll | GroupNonUniformAny => signature!(RESULT => BOOL.scalar()),
        GroupNonUniformAllEqual => signature!(ANY => BOOL.scalar()),
        GroupNonUniformBallot => signature!(BOOL.scalar() => BALLOT),
        GroupNonUniformInverseBallot | GroupNonUniformBallotBitExtract => {
            signature!(BALLOT, UINT.scalar() => BOOL.scalar())
        }
        GroupNonUniformBallotBitCount | GroupNonUniformBallotFindLSB | GroupNonUniformBallotFindMSB => {
            signature!(BALLOT => UINT.scalar())
        }
        GroupNonUniformFAdd | GroupNonUniformFMul | GroupNonUniformFMin | GroupNonUniformFMax => {
            signature!(RESULT => FLOAT)
        }
        GroupNonUniformUMin | GroupNonUniformUMax => signature!(RESULT => UINT),
        GroupNonUniformLogicalAnd | GroupNonUniformLogicalOr | GroupNonUniformLogicalXor => signature!(RESULT => BOOL),
        _ if is_reduction(op) => signature!(RESULT => INT),
        _ => signature!(RESULT, UINT.scalar() => ANY),
    }
}

fn is_reduction(op: Op) -> bool {
    (GroupNonUniformIAdd..=GroupNonUniformLogicalXor).contains(&op)
}

pub fn check(module: &Module, instruction: &Instruction) -> Check {
    let op = instruction.op;
    scopes::execution(module, instruction, instruction.arg(0))?;
    let has_operation = is_reduction(op) || op == GroupNonUniformBallotBitCount;
    let operands = instruction.rest(1 + usize::from(has_operation));
    signature_of(op).check(module, instruction, operands)?;
    let operation = GroupOperation::from_u32(instruction.arg(1));
    match (op, operands) {
        (GroupNonUniformBallotBitCount, _) => {
            require!("VUID-StandaloneSpirv-OpGroupNonUniformBallotBitCount-04685" => operation <= Some(ExclusiveScan),
                "the operation has to be a reduction or a scan of the whole subgroup");
        }
        (_, [_]) if has_operation => require_no_cluster(operation)?,
        (_, &[_, size]) if has_operation && operation <= Some(ClusteredReduce) => cluster(module, size)?,
        (GroupNonUniformRotateKHR, &[_, _, size]) => {
            cluster(module, size)?;
            require!("VUID-RuntimeSpirv-shaderSubgroupRotateClustered-09566" =>
                module.target.has(Feature::ShaderSubgroupRotateClustered),
                "a cluster size needs the feature shaderSubgroupRotateClustered");
        }
        (GroupNonUniformQuadSwap, &[_, direction]) => {
            require!(module.is_constant(direction), "the direction is not a constant");
            require!(module.integer(direction).is_none_or(|value| value < 3), "the direction is not 0, 1 or 2");
        }
        (GroupNonUniformBroadcast | GroupNonUniformQuadBroadcast, &[_, index]) => {
            let id = match op {
                GroupNonUniformBroadcast => "VUID-RuntimeSpirv-subgroupBroadcastDynamicId-06277",
                _ => "VUID-RuntimeSpirv-subgroupBroadcastDynamicId-06276",
            };
            let may_vary = module.version() >= 5 && module.target.has(Feature::SubgroupBroadcastDynamicId);
            require!(id => may_vary || module.is_constant(index),
                "an index that is not a constant needs SPIR-V 1.5 and the feature subgroupBroadcastDynamicId");
        }
        _ => {}
    }
    device(module, instruction, operands)
}

fn require_no_cluster(operation: Option<GroupOperation>) -> Check {
    require!(operation <= Some(ExclusiveScan), "the operation needs one more operand");
    Ok(())
}

fn cluster(module: &Module, size: u32) -> Check {
    UINT.scalar().check_value(module, "the cluster size", size)?;
    require!(module.is_constant(size), "the cluster size is not a constant");
    Ok(())
}

fn device(module: &Module, instruction: &Instruction, operands: &[u32]) -> Check {
    let value = module.type_of(operands.first().copied().unwrap_or(0));
    let is_extended = match value.number {
        Some(Number::Int) => value.bits != 32,
        Some(Number::Float) => value.bits == 16,
        _ => false,
    };
    require!("VUID-RuntimeSpirv-None-06275" => !is_extended || module.target.has(Feature::ShaderSubgroupExtendedTypes),
        "a subgroup operation on {value} needs the feature shaderSubgroupExtendedTypes");
    let is_quad = matches!(instruction.op, GroupNonUniformQuadBroadcast | GroupNonUniformQuadSwap);
    let others = module.models(instruction).without(Models::FRAGMENT.or(Models::COMPUTE));
    require!("VUID-RuntimeSpirv-None-06342" =>
        !is_quad || others == Models::NONE || module.target.limits.subgroup_quad_operations_in_all_stages != 0,
        "the device has no quad operations in a {} shader", others.name());
    Ok(())
}
