//! The dispatch commands.

use crate::call::Call;
use crate::execute::Engine;
use crate::execute::access::AccessVisitor;
use crate::execute::commands::SyncScope;
use crate::execute::execution::{Execute, Execution, UNBOUNDED_COST};
use crate::execute::shaders::{ShaderInputs, ShaderResources};
use crate::memory::Access;
use crate::objects::buffer::Buffer;
use crate::report::{Ensured, Result};
use ash::vk;
use mofette_shader::Stage;
use std::ops::Range;
use std::sync::Arc;

/// In nanoseconds, of which one step of one invocation counts as one.
const SET_UP_COST: u64 = 2000;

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

                buffer.access(call, indirect_bytes(*offset), Access::Read)?.read(0, words.as_flattened_mut());
                let count = words.map(u32::from_ne_bytes);
                indirect_count(call, buffer, count).map(|()| [[0; 3], count])
            }
        }
    }
}

impl Execute for Dispatch {
    fn execute(&self, call: &Call, engine: &Engine, execution: &mut Execution) -> Result<()> {
        call.need_room_to_execute()?;
        let [base, count] = self.groups.read(call)?;
        let program = self.inputs.pipeline().kind.compute_program().ensured()?;
        let sides = count.into_iter().chain(program.reflection().workgroup_size).map(u64::from);
        let mut resources = ShaderResources::new(call, engine, &mut execution.visit, self.inputs.clone());
        resources.workgroups = Some(count);
        resources.weigh_bound_buffers();
        resources.watch_if_quicker(sides.clone().fold(1, u64::saturating_mul));
        let findings = program.dispatch(&engine.pool, resources.environment(), base, count);
        let invocations = &mut execution.pass.compute_invocations;
        *invocations = invocations.wrapping_add(sides.fold(1, u64::wrapping_mul));
        resources.finish(call, execution, [(Stage::Compute, findings)])
    }

    fn cost(&self) -> u64 {
        let (Groups::Direct { count, .. }, Some(program)) =
            (&self.groups, self.inputs.pipeline().kind.compute_program())
        else {
            return UNBOUNDED_COST;
        };
        let sides = count.iter().chain(&program.reflection().workgroup_size).map(|side| u64::from(*side));
        let steps = program.most_steps().map(|steps| sides.fold(steps, u64::saturating_mul));
        steps.map_or(UNBOUNDED_COST, |steps| steps.saturating_add(SET_UP_COST))
    }

    fn accesses(&self, visit: &mut AccessVisitor) {
        if let Groups::Indirect { buffer, offset } = &self.groups {
            visit(SyncScope::INDIRECT_READ.of_buffer(buffer, indirect_bytes(*offset)));
        }
    }
}

fn indirect_bytes(offset: u64) -> Range<u64> {
    offset..offset + size_of::<vk::DispatchIndirectCommand>() as u64
}

fn indirect_count(call: &Call, buffer: &Buffer, [x, y, z]: [u32; 3]) -> Result<()> {
    let limit = call.limits().max_compute_work_group_count;
    rules! { call.within("VkDispatchIndirectCommand"), ["VkDispatchIndirectCommand"], [buffer];
        refuse "x-00417" if x > limit[0]
            => "the buffer asks for {x} workgroups in x, but maxComputeWorkGroupCount is {limit:?}";
        refuse "y-00418" if y > limit[1]
            => "the buffer asks for {y} workgroups in y, but maxComputeWorkGroupCount is {limit:?}";
        refuse "z-00419" if z > limit[2]
            => "the buffer asks for {z} workgroups in z, but maxComputeWorkGroupCount is {limit:?}";
    }
    Ok(())
}
