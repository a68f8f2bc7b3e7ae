//! Commands that move bytes between buffers.

use super::{Command, Execution};
use crate::buffer::Buffer;
use crate::call::{Call, Result};
use crate::memory::Access;
use ash::vk;
use smallvec::SmallVec;
use std::ops::Range;
use std::sync::Arc;

pub struct CopyBuffer {
    pub source: Arc<Buffer>,
    pub target: Arc<Buffer>,
    pub regions: SmallVec<[vk::BufferCopy; 1]>,
}

pub struct FillBuffer {
    pub target: Arc<Buffer>,
    pub range: Range<u64>,
    pub word: u32,
}

pub struct UpdateBuffer {
    pub target: Arc<Buffer>,
    pub offset: u64,
    pub bytes: Vec<u8>,
}

fn cost_of(size: u64) -> u64 {
    20 + size / 4
}

impl Command for CopyBuffer {
    fn execute(&self, call: &Call, _: &mut Execution) -> Result<()> {
        for &vk::BufferCopy { src_offset, dst_offset, size } in &self.regions {
            let source = self.source.access(call, src_offset..src_offset + size, Access::Read)?;
            let target = self.target.access(call, dst_offset..dst_offset + size, Access::Write)?;
            target.copy_in_parallel(source, &call.device().pool);
        }
        Ok(())
    }

    fn cost(&self) -> u64 {
        self.regions.iter().fold(0, |cost, region| cost.saturating_add(cost_of(region.size)))
    }
}

impl Command for FillBuffer {
    fn execute(&self, call: &Call, _: &mut Execution) -> Result<()> {
        self.target.access(call, self.range.clone(), Access::Write)?.fill_in_parallel(self.word, &call.device().pool);
        Ok(())
    }

    fn cost(&self) -> u64 {
        cost_of(self.range.end - self.range.start)
    }
}

impl Command for UpdateBuffer {
    fn execute(&self, call: &Call, _: &mut Execution) -> Result<()> {
        self.target
            .access(call, self.offset..self.offset + self.bytes.len() as u64, Access::Write)?
            .write(0, &self.bytes);
        Ok(())
    }

    fn cost(&self) -> u64 {
        cost_of(self.bytes.len() as u64)
    }
}
