//! The size of a workgroup against the device's limits. It is known only once constants are specialised.

use crate::violation::{Check, Report, Violation};
use mofette_registry::Properties;

const AXES: [(&str, &str); 3] =
    [("x", "VUID-RuntimeSpirv-x-06429"), ("y", "VUID-RuntimeSpirv-y-06430"), ("z", "VUID-RuntimeSpirv-z-06431")];

/// The rules that a compute shader breaks with this size and so many bytes of workgroup memory.
pub fn validate_workgroup(size: [u32; 3], bytes: u32, limits: &Properties) -> Vec<Violation> {
    let mut report = Report::default();
    (0..AXES.len()).for_each(|axis| report.note(extent(size, axis, limits)));
    report.note(invocations(size, limits));
    report.note(memory(bytes, limits));
    report.finish()
}

fn extent(size: [u32; 3], axis: usize, limits: &Properties) -> Check {
    let (name, id) = AXES[axis];
    let limit = limits.max_compute_work_group_size;
    require!(id => size[axis] <= limit[axis],
        "the workgroup's size in {name} is {}, but maxComputeWorkGroupSize is {limit:?}", size[axis]);
    Ok(())
}

fn invocations(size: [u32; 3], limits: &Properties) -> Check {
    let count = size.into_iter().fold(1, u32::saturating_mul);
    let limit = limits.max_compute_work_group_invocations;
    require!("VUID-RuntimeSpirv-x-06432" => count <= limit,
        "a workgroup has {count} invocations, but maxComputeWorkGroupInvocations is {limit}");
    Ok(())
}

fn memory(bytes: u32, limits: &Properties) -> Check {
    let limit = limits.max_compute_shared_memory_size;
    require!("VUID-RuntimeSpirv-Workgroup-06530" => bytes <= limit,
        "the shader has {bytes} bytes of workgroup memory, but maxComputeSharedMemorySize is {limit}");
    Ok(())
}
