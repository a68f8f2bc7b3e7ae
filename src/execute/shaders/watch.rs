//! Whether the footprint of a dispatch or a draw is gathered, and who hears of it.
//!
//! The checks on luck need it. So does a large buffer in non-coherent memory, where looking for host writes that were
//! not flushed would otherwise mean comparing all that is bound.

use super::ShaderResources;
use crate::call::Call;
use crate::execute::access::{Part, ResourceAccess};
use crate::execute::execution::Execution;
use crate::memory::Access;
use crate::objects::buffer::Buffer;
use crate::objects::descriptor::{Payload, Referent};
use crate::report::Result;
use ash::vk::AccessFlags2;
use mofette_profile::checks::{Check, Checks};
use std::ops::Range;
use std::sync::atomic::Ordering;

/// Comparing so many bytes takes a few microseconds, which is more than a small footprint does.
const MANY_BYTES: u64 = 1 << 18;
/// Comparing so many takes about as long as watching one invocation.
const BYTES_FOR_AN_INVOCATION: u64 = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Watch {
    Off,
    /// For the books of non-coherent memory alone.
    Books,
    Checks,
}

impl Watch {
    pub fn of(checks: Checks) -> Self {
        const WATCHERS: Checks =
            Checks::of(&[Check::Hazards, Check::Ownership, Check::HostWrites, Check::HostReads, Check::ExcessBarriers]);
        if checks.has_any(WATCHERS) { Self::Checks } else { Self::Off }
    }
}

impl ShaderResources {
    /// Gathers a footprint if that is quicker than comparing what earlier commands with this pipeline have reached.
    pub fn watch_if_quicker(&mut self, invocations: u64) {
        let compared = self.inputs.pipeline().interface.most_compared_bytes.load(Ordering::Relaxed);
        if self.watch == Watch::Off && compared >= invocations.saturating_mul(BYTES_FOR_AN_INVOCATION).max(MANY_BYTES) {
            self.watch = Watch::Books;
        }
    }

    /// Spares the first command with a pipeline the comparing too. It leaves out large arrays and addresses.
    pub fn weigh_bound_buffers(&self) {
        let bindings = self.inputs.pipeline().interface.bindings.iter();
        let buffers = bindings.filter(|used| matches!(used.kind.payload(), Payload::Buffer | Payload::Texels));
        for used in buffers.filter(|used| used.first_bit.is_some()) {
            for reached in (0..used.count).filter_map(|element| self.element(used, element)) {
                match reached.referent {
                    Ok(Referent::Buffer(window)) => {
                        self.weigh(window.buffer, &window.visible(reached.dynamic_offset()))
                    }
                    Ok(Referent::Texels(view)) => self.weigh(&view.buffer, &view.range),
                    _ => {}
                }
            }
        }
    }

    /// Keeps the books for bytes that the command could reach, unless its footprint will tell which it did.
    pub fn offer(&self, call: &Call, buffer: &Buffer, bytes: Range<u64>, access: Access) -> Result<()> {
        self.weigh(buffer, &bytes);
        buffer.access(call, bytes, if self.watch == Watch::Off { access } else { Access::Later }).map(drop)
    }

    /// Passes on a piece of the footprint. `call` is the command's own.
    pub fn touched(&self, call: &Call, execution: &mut Execution, access: ResourceAccess) {
        if let Part::Buffer { buffer, bytes } = &access.part {
            let kind = match access.scope.accesses.contains(AccessFlags2::SHADER_STORAGE_WRITE) {
                true => Access::MayReadAndWrite,
                false if access.exact && self.watch == Watch::Checks => Access::Read,
                false => Access::MayRead,
            };
            let _ = buffer.access(call, bytes.clone(), kind);
        }
        if self.watch == Watch::Checks {
            execution.touched(call, access);
        }
    }

    fn weigh(&self, buffer: &Buffer, bytes: &Range<u64>) {
        let size = bytes.end - bytes.start;
        if size >= MANY_BYTES && buffer.binding.get().is_some_and(|binding| binding.memory.has_host_copy()) {
            self.inputs.pipeline().interface.most_compared_bytes.fetch_max(size, Ordering::Relaxed);
        }
    }
}
