//! Heaps, memory types and queue families, and the rules that Vulkan has for them.

use super::contents::{self, Contents};
use crate::input::{Parsed, Share, format_size};
use ash::vk::{self, MemoryPropertyFlags as Flags, QueueFlags};
use std::ops::RangeInclusive;

/// The lower end catches a size whose unit was forgotten.
pub const HEAP_SIZES: RangeInclusive<u64> = 64 << 10..=4 << 40;
pub const MOST_FAMILIES: usize = 16;
pub const MOST_QUEUES: u32 = 64;

pub const MEMORY_FLAGS: [(&str, u32); 5] = [
    ("device_local", Flags::DEVICE_LOCAL.as_raw()),
    ("host_visible", Flags::HOST_VISIBLE.as_raw()),
    ("host_coherent", Flags::HOST_COHERENT.as_raw()),
    ("host_cached", Flags::HOST_CACHED.as_raw()),
    ("lazily_allocated", Flags::LAZILY_ALLOCATED.as_raw()),
];

pub const QUEUE_FLAGS: [(&str, u32); 3] = [
    ("graphics", QueueFlags::GRAPHICS.as_raw()),
    ("compute", QueueFlags::COMPUTE.as_raw()),
    ("transfer", QueueFlags::TRANSFER.as_raw()),
];

#[derive(Clone, Copy)]
pub struct Heap {
    pub size: u64,
    pub device_local: bool,
    pub budget: Share,
    pub over_budget: OverBudget,
    /// An allocation needs one unbroken range.
    pub fragmentation: bool,
}

#[derive(Clone, Copy, Default)]
pub struct MemoryType {
    pub heap: u32,
    pub flags: Flags,
    /// `None` if it holds what is usual for its flags.
    pub usable_for: Option<Contents>,
}

/// What becomes of an allocation that fits the heap and not the budget.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OverBudget {
    Fail,
    Warn,
}

/// The least alignment in the memory requirements of each kind of resource.
#[derive(Clone, Copy)]
pub struct Alignments {
    pub buffer: u64,
    pub linear_image: u64,
    pub optimal_image: u64,
}

/// A broken rule, with the key and the item of a profile that break it.
pub struct Flaw {
    pub key: &'static str,
    pub item: Option<usize>,
    pub cause: String,
}

impl Heap {
    pub fn new(size: u64, device_local: bool) -> Self {
        Self { size, device_local, budget: Share::Fraction(1.0), over_budget: OverBudget::Fail, fragmentation: false }
    }

    pub fn budget(&self) -> u64 {
        self.budget.of(self.size)
    }

    pub fn stated(&self) -> vk::MemoryHeap {
        vk::MemoryHeap { size: self.size, flags: vk::MemoryHeapFlags::from_raw(self.device_local.into()) }
    }
}

impl MemoryType {
    pub fn stated(&self) -> vk::MemoryType {
        vk::MemoryType { property_flags: self.flags, heap_index: self.heap }
    }
}

impl Default for Alignments {
    /// An image's is larger than any buffer's, as on hardware.
    fn default() -> Self {
        Self { buffer: 16, linear_image: 256, optimal_image: 1024 }
    }
}

impl Flaw {
    pub fn unless(holds: bool, key: &'static str, cause: impl FnOnce() -> String) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self { key, item: None, cause: cause() }) }
    }
}

/// Checks the number of items, and then each.
fn each<T>(key: &'static str, items: &[T], most: usize, check: impl Fn(usize, &T) -> Parsed<()>) -> Result<(), Flaw> {
    Flaw::unless((1..=most).contains(&items.len()), key, || {
        format!("there are {}; expected 1 to {most}", items.len())
    })?;
    let mut numbered = items.iter().enumerate();
    numbered.try_for_each(|(index, item)| check(index, item).map_err(|cause| Flaw { key, item: Some(index), cause }))
}

fn first_of<const COUNT: usize>(flaws: [(bool, &str); COUNT]) -> Parsed<()> {
    flaws.into_iter().find(|(applies, _)| *applies).map_or(Ok(()), |(_, cause)| Err(cause.into()))
}

pub fn check_memory(heaps: &[Heap], types: &[MemoryType]) -> Result<(), Flaw> {
    each("heaps", heaps, vk::MAX_MEMORY_HEAPS, |_, heap| check_heap(heap))?;
    let has_local_heap = heaps.iter().any(|heap| heap.device_local);
    Flaw::unless(has_local_heap, "heaps", || "Vulkan demands a heap with device_local = true".into())?;
    each("memory_types", types, vk::MAX_MEMORY_TYPES, |index, memory_type| {
        check_memory_type(memory_type, heaps)?;
        check_order(memory_type, &types[..index])
    })?;
    let has =
        |wanted: Flags| types.iter().any(|it| it.flags.contains(wanted) && !it.flags.contains(Flags::LAZILY_ALLOCATED));
    Flaw::unless(has(Flags::HOST_VISIBLE | Flags::HOST_COHERENT), "memory_types", || {
        "Vulkan demands a type that is host_visible and host_coherent".into()
    })?;
    Flaw::unless(has(Flags::DEVICE_LOCAL), "memory_types", || {
        "Vulkan demands a type that is device_local and not lazily_allocated".into()
    })?;
    // The usual contents always pass, and each instance loads its profile anew.
    if types.iter().any(|it| it.usable_for.is_some()) { contents::check(types) } else { Ok(()) }
}

fn check_heap(heap: &Heap) -> Parsed<()> {
    if !HEAP_SIZES.contains(&heap.size) {
        let [least, most] = [*HEAP_SIZES.start(), *HEAP_SIZES.end()].map(format_size);
        return Err(format!("the size is {} bytes; expected {least} to {most}, written with its unit", heap.size));
    }
    first_of([(!(1..=heap.size).contains(&heap.budget()), "the budget must be above 0 and at most the heap's size")])
}

pub fn check_memory_type(memory_type: &MemoryType, heaps: &[Heap]) -> Parsed<()> {
    let flags = memory_type.flags;
    let index = memory_type.heap;
    let missing = || format!("it lies in heap {index}, but there are {} heap(s), numbered from 0", heaps.len());
    if heaps.get(index as usize).ok_or_else(missing)?.device_local != flags.contains(Flags::DEVICE_LOCAL) {
        return Err(format!("it and its heap {index} must both be device_local, or neither"));
    }
    let is_visible = flags.contains(Flags::HOST_VISIBLE);
    let has_host_flag = flags.intersects(Flags::HOST_COHERENT | Flags::HOST_CACHED);
    let is_odd_lazy = flags.contains(Flags::LAZILY_ALLOCATED) && flags != Flags::DEVICE_LOCAL | Flags::LAZILY_ALLOCATED;
    first_of([
        (is_odd_lazy, "lazily_allocated goes with device_local and no other flag"),
        (is_visible && !has_host_flag, "host_visible needs host_coherent or host_cached"),
        (has_host_flag && !is_visible, "host_coherent and host_cached need host_visible"),
    ])
}

pub fn check_order(memory_type: &MemoryType, earlier: &[MemoryType]) -> Parsed<()> {
    let flags = memory_type.flags;
    match earlier.iter().position(|it| it.flags != flags && it.flags.contains(flags)) {
        Some(index) => Err(format!("it must come before type {index}, which has the same flags and more")),
        None => Ok(()),
    }
}

pub fn check_queues(families: &[vk::QueueFamilyProperties]) -> Result<(), Flaw> {
    each("queue_families", families, MOST_FAMILIES, |_, family| check_family(family))?;
    let has = |wanted| families.iter().any(|family| family.queue_flags.contains(wanted));
    Flaw::unless(
        !has(QueueFlags::GRAPHICS) || has(QueueFlags::GRAPHICS | QueueFlags::COMPUTE),
        "queue_families",
        || "Vulkan demands that a GPU with graphics has a family with both graphics and compute".into(),
    )
}

pub fn check_family(family: &vk::QueueFamilyProperties) -> Parsed<()> {
    if !(1..=MOST_QUEUES).contains(&family.queue_count) {
        return Err(format!("count is {}; expected 1 to {MOST_QUEUES}", family.queue_count));
    }
    let vk::Extent3D { width, height, depth } = family.min_image_transfer_granularity;
    let sides = [width, height, depth];
    first_of([
        (family.queue_flags.is_empty(), "it needs one of the flags graphics, compute and transfer"),
        (!matches!(family.timestamp_valid_bits, 0 | 36..=64), "timestamp_bits must be 0, or 36 to 64"),
        (runs_shaders(family) && sides != [1; 3], "only a family without graphics and compute can have a granularity"),
        (
            sides != [0; 3] && !sides.iter().all(|side| side.is_power_of_two()),
            "granularity must be powers of two, or all 0",
        ),
    ])
}

pub fn runs_shaders(family: &vk::QueueFamilyProperties) -> bool {
    family.queue_flags.intersects(QueueFlags::GRAPHICS | QueueFlags::COMPUTE)
}
