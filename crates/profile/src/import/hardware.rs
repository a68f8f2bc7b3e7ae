//! The memory and the queues of an imported GPU.

use super::tree::Tree;
use super::{Importer, Origin, flags, usable_for};
use crate::file;
use crate::gpu::Heap;
use crate::gpu::hardware::{self, HEAP_SIZES, MEMORY_FLAGS, MOST_QUEUES, MemoryType, QUEUE_FLAGS};
use crate::input::{Error, format_size};
use ash::vk;

impl<'a> Importer<'a> {
    /// `name` is the built-in profile that stands in.
    pub(super) fn memory(&mut self, name: &str) -> Result<(), Error> {
        let items = |key| self.get(key).map_or(&[][..], |list| &list.children);
        let heaps = items("memoryHeaps");
        let types = items("memoryTypes");
        let flaw = if heaps.is_empty() {
            "the input states no heaps (only the text of vulkaninfo has them)".into()
        } else {
            let heaps = Vec::from_iter(heaps.iter().enumerate().map(|(index, heap)| self.heap(index, heap)));
            let types = self.memory_types(types, &heaps);
            match hardware::check_memory(&heaps, &types) {
                Ok(()) => {
                    self.gpu.heaps = heaps;
                    self.gpu.memory_types = types;
                    return Ok(());
                }
                Err(flaw) => format!("the memory breaks a rule ({})", flaw.cause),
            }
        };
        let stand_in = file::built_in(name)?;
        self.gpu.heaps = stand_in.heaps;
        self.gpu.memory_types = stand_in.memory_types;
        self.notes.push(format!("{flaw}, so heaps and memory types are those of the profile {name}"));
        Ok(())
    }

    /// The budget of the moment is no property of the GPU, and is left out.
    fn heap(&mut self, index: usize, heap: &Tree) -> Heap {
        let stated = heap.child("size").and_then(Tree::number).unwrap_or_default() as u64;
        let size = stated.clamp(*HEAP_SIZES.start(), *HEAP_SIZES.end());
        if size != stated {
            self.notes.push(format!("heap {index} has {}, not {stated} bytes", format_size(size)));
        }
        Heap::new(size, heap.child("flags").is_some_and(|tree| flags(tree, &MEMORY_FLAGS[..1]).0 != 0))
    }

    fn memory_types(&mut self, stated: &[Tree], heaps: &[Heap]) -> Vec<MemoryType> {
        let mut types = Vec::new();
        let mut dropped = Vec::new();
        for (index, tree) in stated.iter().enumerate() {
            let (bits, strangers) = tree.child("propertyFlags").map(|it| flags(it, &MEMORY_FLAGS)).unwrap_or_default();
            let memory_type = MemoryType {
                heap: tree.child("heapIndex").and_then(Tree::number).unwrap_or_default() as u32,
                flags: vk::MemoryPropertyFlags::from_raw(bits),
                usable_for: usable_for::read(tree),
            };
            match hardware::check_memory_type(&memory_type, heaps) {
                _ if !strangers.is_empty() => dropped.push(format!("{index} ({})", strangers.join(" "))),
                Err(cause) => dropped.push(format!("{index} ({cause})")),
                Ok(()) => types.push(memory_type),
            }
        }
        self.note_list("memory types left out", dropped);
        types.truncate(vk::MAX_MEMORY_TYPES);
        if (0..types.len()).any(|index| hardware::check_order(&types[index], &types[..index]).is_err()) {
            types.sort_by_key(|it| it.flags.as_raw().count_ones());
            self.notes.push("the memory types were put in the order that Vulkan demands".into());
        }
        self.notes.extend(usable_for::complete(&mut types));
        types
    }

    pub(super) fn queues(&mut self) -> Result<(), Error> {
        let mut families = Vec::new();
        let mut lost = Vec::new();
        for (index, tree) in self.all.iter().filter(|tree| tree.child("queueFlags").is_some()).enumerate() {
            let (bits, strangers) = tree.child("queueFlags").map(|it| flags(it, &QUEUE_FLAGS)).unwrap_or_default();
            let whole = |key, default| tree.child(key).and_then(Tree::number).map_or(default, |number| number as u32);
            let sides = tree.child("minImageTransferGranularity").and_then(Tree::numbers).unwrap_or_default();
            let [width, height, depth] = sides.try_into().unwrap_or([1.0; 3]).map(|side| side as u32);
            let family = vk::QueueFamilyProperties {
                queue_flags: vk::QueueFlags::from_raw(bits),
                queue_count: whole("queueCount", 1).min(MOST_QUEUES),
                timestamp_valid_bits: whole("timestampValidBits", 64),
                min_image_transfer_granularity: vk::Extent3D { width, height, depth },
            };
            match hardware::check_family(&family) {
                Ok(()) => {
                    lost.extend((!strangers.is_empty()).then(|| format!("{} of family {index}", strangers.join(" "))));
                    families.push(family);
                }
                Err(cause) => lost.push(format!("family {index} ({cause})")),
            }
        }
        self.note_list("left out of the queues", lost);
        let universal = vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE;
        if self.origin == Origin::Requirements && !families.iter().any(|it| it.queue_flags.contains(universal)) {
            let has_clock = self.all.iter().any(|tree| tree.key == "timestampComputeAndGraphics" && tree.is_true());
            let name = if has_clock { "integrated" } else { "minimum" };
            families.splice(..0, file::built_in(name)?.queue_families);
            self.notes.push(format!("the queue for graphics and compute is that of the profile {name}"));
        }
        match hardware::check_queues(&families) {
            Ok(()) => self.gpu.queue_families = families,
            Err(flaw) => {
                self.notes.push(format!("the queue families are those of the profile discrete: {}", flaw.cause))
            }
        }
        Ok(())
    }
}
