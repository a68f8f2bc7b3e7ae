//! How the workgroups of a dispatch map to batches. It never depends on the host.

use crate::LANES;
use crate::exec::WorkgroupLayout;
use crate::ir::{Cfg, Function, NO_LOOP, Op, Space};
use mofette_format::VECTOR;

/// Workgroups share a batch only while their memory stays this small, and so in the cache.
const SHARED_BYTES_IN_BATCH: u32 = 64 << 10;

pub fn workgroup_layout(function: &Function, size: [u32; 3], storage: u32, subgroup_size: u32) -> WorkgroupLayout {
    let invocations = size.iter().product::<u32>().max(1);
    let has_subgroups = function.body().any(|inst| inst.op == Op::Lane || inst.op.crosses_lanes());
    // A vector of lanes has to lie in one workgroup in order to share its memory.
    let alignment = [has_subgroups.then_some(subgroup_size), (storage > 0).then_some(VECTOR as u32)];
    let stride = invocations.next_multiple_of(alignment.into_iter().flatten().max().unwrap_or(1));
    // The check for races tells workgroups apart by the bits of an invocation's number.
    let stride = if function.races.sites.is_empty() { stride } else { stride.next_power_of_two() };
    let fitting = (LANES as u32 / stride).min(SHARED_BYTES_IN_BATCH / storage.max(1));
    let may_wait = may_wait_for_other_workgroups(function);
    let groups = if may_wait { 1 } else { fitting.max(1) };
    WorkgroupLayout { invocations, stride, groups, parts: invocations.div_ceil(LANES as u32), storage, may_wait }
}

/// Vulkan does not promise that a workgroup which spins on another's flag ever sees it, but prefix
/// sums rely on it. In one batch the other workgroup would wait at the end of the loop.
fn may_wait_for_other_workgroups(function: &Function) -> bool {
    let polls = |op| match op {
        Op::Atomic(memory, _) => memory.space != Space::Workgroup,
        _ => op == Op::Fence,
    };
    if !function.body().any(|inst| polls(inst.op)) {
        return false;
    }
    let mut is_used = vec![false; function.insts.len()];
    let values = function.blocks.iter().flat_map(|block| block.values());
    values.flat_map(|value| &function[value].args).for_each(|arg| is_used[arg.index()] = true);
    let cfg = Cfg::new(function);
    let in_loops = (0..).zip(&function.blocks).filter(|&(at, _)| cfg.innermost(at) != NO_LOOP);
    let mut in_loops = in_loops.flat_map(|(_, block)| &block.insts);
    in_loops.any(|&value| polls(function[value].op) && (is_used[value.index()] || function[value].op == Op::Fence))
}
