//! Commands that move bytes between buffers.

use crate::call::Call;
use crate::execute::Engine;
use crate::execute::access::AccessVisitor;
use crate::execute::commands::SyncScope;
use crate::execute::execution::{Execute, Execution};
use crate::memory::Access;
use crate::objects::buffer::Buffer;
use crate::report::Result;
use ash::vk::{self, PipelineStageFlags2 as Stages};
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

impl Execute for CopyBuffer {
    fn execute(&self, call: &Call, engine: &Engine, _: &mut Execution) -> Result<()> {
        for &vk::BufferCopy { src_offset, dst_offset, size } in &self.regions {
            let source = self.source.access(call, src_offset..src_offset + size, Access::Read)?;
            let target = self.target.access(call, dst_offset..dst_offset + size, Access::Write)?;
            target.copy_in_parallel(source, &engine.pool);
        }
        Ok(())
    }

    fn cost(&self) -> u64 {
        self.regions.iter().fold(0, |cost, region| cost.saturating_add(cost_of(region.size)))
    }

    fn accesses(&self, visit: &mut AccessVisitor) {
        for &vk::BufferCopy { src_offset, dst_offset, size } in &self.regions {
            visit(SyncScope::transfer_read(Stages::COPY).of_buffer(&self.source, src_offset..src_offset + size));
            visit(SyncScope::transfer_write(Stages::COPY).of_buffer(&self.target, dst_offset..dst_offset + size));
        }
    }
}

impl Execute for FillBuffer {
    fn execute(&self, call: &Call, engine: &Engine, _: &mut Execution) -> Result<()> {
        self.target.access(call, self.range.clone(), Access::Write)?.fill_in_parallel(self.word, &engine.pool);
        Ok(())
    }

    fn cost(&self) -> u64 {
        cost_of(self.range.end - self.range.start)
    }

    fn accesses(&self, visit: &mut AccessVisitor) {
        visit(SyncScope::transfer_write(Stages::CLEAR).of_buffer(&self.target, self.range.clone()));
    }
}

impl UpdateBuffer {
    fn range(&self) -> Range<u64> {
        self.offset..self.offset + self.bytes.len() as u64
    }
}

impl Execute for UpdateBuffer {
    fn execute(&self, call: &Call, _: &Engine, _: &mut Execution) -> Result<()> {
        self.target.access(call, self.range(), Access::Write)?.write(0, &self.bytes);
        Ok(())
    }

    fn cost(&self) -> u64 {
        cost_of(self.bytes.len() as u64)
    }

    fn accesses(&self, visit: &mut AccessVisitor) {
        visit(SyncScope::transfer_write(Stages::CLEAR).of_buffer(&self.target, self.range()));
    }
}
