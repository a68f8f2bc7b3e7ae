//! What a batch does to memory that the host can map, from when it starts or goes on until it ends or pauses.

use super::breach::Cause;
use crate::call::Call;
use crate::execute::Command;
use crate::execute::access::{Part, ResourceAccess, TexelBox};
use crate::execute::commands::barrier::{Barrier, Scopes};
use crate::handle::Key;
use crate::memory::{DeviceMemory, MemoryBinding};
use crate::objects::image::{Image, Subresources};
use crate::objects::sync::Point;
use ash::vk::{self, AccessFlags2 as Accesses, PipelineStageFlags2 as Stages};
use mofette_hazard::RangeMap;
use smallvec::SmallVec;
use std::ops::Range;
use std::sync::Arc;

const WRITES: Accesses = Accesses::from_raw(
    Accesses::TRANSFER_WRITE.as_raw() | Accesses::SHADER_WRITE.as_raw() | Accesses::SHADER_STORAGE_WRITE.as_raw(),
);

/// For each byte of one memory object, the access that says most about it.
pub(super) type LoggedUses = RangeMap<Option<Cause>>;

pub struct RunLog {
    pub(super) point: Point,
    memories: SmallVec<[(Arc<DeviceMemory>, LoggedUses); 2]>,
    /// A barrier had the host's reads of all memory in its second scope.
    shows_all: bool,
    /// The bytes for which a barrier on a resource had them, each with the key of its memory.
    shown: Vec<(Key, Range<u64>)>,
}

/// Other processes and other memory objects can write what is imported or exported.
pub(super) fn is_watchable(memory: &DeviceMemory) -> bool {
    memory.flags.contains(vk::MemoryPropertyFlags::HOST_VISIBLE)
        && (memory.import_type | memory.export_types).is_empty()
}

impl RunLog {
    pub(super) fn new(point: Point) -> Box<Self> {
        Box::new(Self { point, memories: SmallVec::new(), shows_all: false, shown: Vec::new() })
    }

    /// The running command has read or written this.
    pub fn touched(&mut self, call: &Call, access: &ResourceAccess) {
        let Some(binding) = watchable_binding(&access.part) else { return };
        let writes = access.scope.accesses.intersects(WRITES);
        let known = self.memories.iter().rposition(|(memory, _)| Arc::ptr_eq(memory, &binding.memory));
        let place = known.unwrap_or(self.memories.len());
        if known.is_none() {
            self.memories.push((binding.memory.clone(), RangeMap::default()));
        }
        let point = self.point;
        let uses = &mut self.memories[place].1;
        let mut cause = None;
        for_each_run(&access.part, binding, |bytes| {
            uses.update(bytes, |_, logged| {
                let says_more = |old: &Cause| (access.exact, writes) > (old.is_exact, old.writes);
                if logged.as_ref().is_none_or(|old| says_more(old) || access.exact && writes) {
                    let new = || Cause::new(call, point, access, binding.offset, writes);
                    *logged = Some(cause.get_or_insert_with(new).clone());
                }
            });
        });
    }

    /// After a command has run.
    pub fn end_command(&mut self, command: &Command) {
        match command {
            Command::Barrier(barrier) => self.note_barrier(barrier),
            Command::WaitEvents(wait) => wait.barriers.iter().for_each(|barrier| self.note_barrier(barrier)),
            _ => {}
        }
    }

    pub(super) fn take_uses(&mut self) -> impl Iterator<Item = (Arc<DeviceMemory>, LoggedUses)> + use<> {
        std::mem::take(&mut self.memories).into_iter()
    }

    /// The bytes of a memory object that barriers have made visible to the host, if they were available.
    pub(super) fn shown(&self, memory: &DeviceMemory) -> impl Iterator<Item = Range<u64>> {
        let parts = self.shown.iter().filter(|(key, _)| *key == memory.base.key).map(|(_, bytes)| bytes.clone());
        self.shows_all.then_some(0..memory.size).into_iter().chain(parts)
    }

    fn note_barrier(&mut self, barrier: &Barrier) {
        let is_for_host = |Scopes { target, .. }: &Scopes| {
            target.stages.contains(Stages::HOST)
                && target.accesses.intersects(Accesses::HOST_READ | Accesses::MEMORY_READ)
        };
        self.shows_all |= barrier.memory.iter().any(is_for_host);
        let buffers = barrier.buffers.iter().filter(|it| is_for_host(&it.scopes)).map(|it| it.part());
        let images = barrier.images.iter().filter(|it| is_for_host(&it.scopes)).map(|it| it.part());
        for part in buffers.chain(images) {
            if let Some(binding) = watchable_binding(&part) {
                for_each_run(&part, binding, |bytes| self.shown.push((binding.memory.base.key, bytes)));
            }
        }
    }
}

/// The host cannot know where the texels of an optimal image lie.
fn watchable_binding<'a>(part: &Part<'a>) -> Option<&'a MemoryBinding> {
    let binding = match part {
        Part::Buffer { buffer, .. } => buffer.binding.get(),
        Part::Image { image, .. } => image.binding.get().filter(|_| image.info.tiling == vk::ImageTiling::LINEAR),
    };
    binding.filter(|binding| is_watchable(&binding.memory))
}

/// Shows the bytes of a part, counted from the start of its memory.
fn for_each_run(part: &Part, binding: &MemoryBinding, mut visit: impl FnMut(Range<u64>)) {
    let size = binding.memory.size;
    let at = |offset: u64| binding.offset.saturating_add(offset).min(size);
    let mut visit = |bytes: Range<u64>| visit(at(bytes.start)..at(bytes.end));
    match part {
        Part::Buffer { bytes, .. } => visit(bytes.clone()),
        Part::Image { image, range, texels } => for_each_row(image, range, *texels, visit),
    }
}

fn for_each_row(image: &Image, range: &Subresources, texels: Option<TexelBox>, mut visit: impl FnMut(Range<u64>)) {
    for (aspect, level) in range.planes() {
        let Some((place, format)) = image.layout.level(aspect, level).zip(image.format().plane(aspect)) else {
            continue;
        };
        let extent = image.info.shape.level_extent(level);
        let TexelBox { min, max } = texels.unwrap_or(TexelBox { min: [0; 3], max: extent });
        let blocks = |axis: usize| {
            let side = format.block[axis];
            u64::from(min[axis] / side)..u64::from(max[axis].min(extent[axis]).div_ceil(side))
        };
        let columns = blocks(0).start * u64::from(format.bytes)..blocks(0).end * u64::from(format.bytes);
        for slice in if image.is_3d() { min[2]..max[2] } else { range.layers.clone() } {
            for row in blocks(1) {
                let start = place.offset + u64::from(slice) * place.slice_pitch + row * place.row_pitch;
                visit(start + columns.start..start + columns.end);
            }
        }
    }
}
