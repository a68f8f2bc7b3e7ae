//! The dispatch commands.

use super::ShaderInputs;
use crate::buffer::Buffer;
use crate::call::{Call, REFUSED, Result};
use crate::command::{Command, Execution};
use crate::memory::Access;
use crate::validate;
use ash::vk;
use mofette_shader::Stage;
use std::sync::Arc;

pub struct Dispatch {
    pub inputs: ShaderInputs,
    pub groups: Groups,
}

pub enum Groups {
    Direct { base: [u32; 3], count: [u32; 3] },
    Indirect { buffer: Arc<Buffer>, offset: u64 },
}

impl Groups {
    /// The first workgroup and the count.
    fn read(&self, call: &Call) -> Result<[[u32; 3]; 2]> {
        match self {
            Self::Direct { base, count } => Ok([*base, *count]),
            Self::Indirect { buffer, offset } => {
                let mut words = [[0; 4]; 3];
                let range = *offset..offset + size_of::<vk::DispatchIndirectCommand>() as u64;
                buffer.access(call, range, Access::Read)?.read(0, words.as_flattened_mut());
                let count = words.map(u32::from_ne_bytes);
                validate::dispatch::indirect_count(call, buffer, count).map(|()| [[0; 3], count])
            }
        }
    }
}

impl Command for Dispatch {
    fn execute(&self, call: &Call, execution: &mut Execution) -> Result<()> {
        let [base, count] = self.groups.read(call)?;
        let program = self.inputs.pipeline().kind.compute_program().ok_or(REFUSED)?;
        let resources = self.inputs.resolve(call);
        let findings = program.dispatch(&call.device().pool, resources.environment(), base, count);
        let sides = count.into_iter().chain(program.reflection().workgroup_size).map(u64::from);
        let invocations = &mut execution.pass.compute_invocations;
        *invocations = invocations.wrapping_add(sides.fold(1, u64::wrapping_mul));
        resources.finish(call, execution, [(Stage::Compute, findings)])
    }
}
