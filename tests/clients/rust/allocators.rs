//! An allocator's statistics, the memory report and the budget agree, up to a full heap and back.

use crate::support::{Rig, isolated};
use ash::vk::{self, DeviceMemoryReportEventTypeEXT as Change};
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme, Allocator, AllocatorCreateDesc};
use gpu_allocator::{AllocationError, MemoryLocation};
use vk_mem::{Alloc, AllocationCreateFlags, MemoryUsage};

const USAGE: vk::BufferUsageFlags = vk::BufferUsageFlags::STORAGE_BUFFER;
const FAILURES: usize = 20;

#[derive(Clone, Copy)]
struct Request {
    size: u64,
    location: MemoryLocation,
    is_dedicated: bool,
}

trait Client {
    type Buffer;

    /// `None` if the memory has run out.
    fn create(&mut self, rig: &Rig, request: Request) -> Option<Self::Buffer>;
    fn destroy(&mut self, rig: &Rig, buffer: Self::Buffer);
    /// Compares the client's own statistics with what the driver has reported.
    fn check(&self, books: &Books);
}

/// The sums of the memory report.
#[derive(Default)]
struct Books {
    bytes: [u64; vk::MAX_MEMORY_HEAPS],
    blocks: usize,
    refusals: usize,
}

impl Books {
    fn update(&mut self, rig: &Rig, usage_before: [u64; vk::MAX_MEMORY_HEAPS]) {
        for event in rig.events() {
            assert_eq!(event.object_type, vk::ObjectType::DEVICE_MEMORY);
            let bytes = &mut self.bytes[event.heap as usize];
            match event.change {
                Change::ALLOCATE => {
                    *bytes += event.size;
                    self.blocks += 1;
                }
                Change::FREE => {
                    *bytes -= event.size;
                    self.blocks -= 1;
                }
                Change::ALLOCATION_FAILED => self.refusals += 1,
                other => panic!("unexpected {other:?}"),
            }
        }
        assert_eq!(rig.heap_usage(), std::array::from_fn(|heap| usage_before[heap] + self.bytes[heap]));
    }
}

fn random_request(random: &mut fastrand::Rng) -> Request {
    let locations =
        [MemoryLocation::GpuOnly, MemoryLocation::GpuOnly, MemoryLocation::CpuToGpu, MemoryLocation::GpuToCpu];
    let longest = 1 << random.u32(12..=29);
    Request { size: random.u64(1..=longest), location: locations[random.usize(..4)], is_dedicated: random.u8(..8) == 0 }
}

/// Mostly allocates until the client has run out of memory many times, and then mostly frees.
fn fill_and_drain<C: Client>(client: impl FnOnce(&Rig) -> C) {
    let rig = Rig::new();
    let usage_before = rig.heap_usage();
    rig.events();
    let heap = unsafe { rig.instance.get_physical_device_memory_properties(rig.physical_device) }.memory_heaps[0];
    let mut client = client(&rig);
    let mut books = Books::default();
    let mut random = fastrand::Rng::with_seed(7);
    let mut live = Vec::new();
    let mut failures = 0;
    let mut peak = 0;
    while failures < FAILURES || !live.is_empty() {
        let frees = random.u8(..4) < if failures < FAILURES { 1 } else { 3 };
        if frees && !live.is_empty() {
            client.destroy(&rig, live.swap_remove(random.usize(..live.len())));
        } else if let Some(buffer) = client.create(&rig, random_request(&mut random)) {
            live.push(buffer);
        } else {
            failures += 1;
        }
        books.update(&rig, usage_before);
        client.check(&books);
        peak = peak.max(books.bytes[0]);
        assert!(peak <= heap.size);
    }
    assert!(peak > heap.size / 100 * 95 && books.refusals > 0, "peak {peak}, {} refusals", books.refusals);
    rig.expect_heard(&["MOFETTE-window-nearly-full"]);
    drop(client);
    books.update(&rig, usage_before);
    assert_eq!((books.blocks, rig.heap_usage()), (0, usage_before));
}

impl Client for Allocator {
    type Buffer = (vk::Buffer, Allocation);

    fn create(&mut self, rig: &Rig, Request { size, location, is_dedicated }: Request) -> Option<Self::Buffer> {
        let buffer = rig.unbound_buffer(size, USAGE);
        let requirements = unsafe { rig.get_buffer_memory_requirements(buffer) };
        let allocation_scheme = if is_dedicated {
            AllocationScheme::DedicatedBuffer(buffer)
        } else {
            AllocationScheme::GpuAllocatorManaged
        };
        match self.allocate(&AllocationCreateDesc { name: "", requirements, location, linear: true, allocation_scheme })
        {
            Ok(allocation) => {
                unsafe { rig.bind_buffer_memory(buffer, allocation.memory(), allocation.offset()) }.unwrap();
                Some((buffer, allocation))
            }
            Err(error) => {
                assert!(matches!(error, AllocationError::OutOfMemory), "{error}");
                unsafe { rig.destroy_buffer(buffer, None) };
                None
            }
        }
    }

    fn destroy(&mut self, rig: &Rig, (buffer, allocation): Self::Buffer) {
        unsafe { rig.destroy_buffer(buffer, None) };
        self.free(allocation).unwrap();
    }

    fn check(&self, books: &Books) {
        let report = self.generate_report();
        assert_eq!((report.total_capacity_bytes, report.blocks.len()), (books.bytes.iter().sum(), books.blocks));
    }
}

impl Client for vk_mem::Allocator {
    type Buffer = (vk::Buffer, vk_mem::Allocation);

    fn create(&mut self, _: &Rig, Request { size, location, is_dedicated }: Request) -> Option<Self::Buffer> {
        let mut flags = match location {
            MemoryLocation::CpuToGpu => {
                AllocationCreateFlags::HOST_ACCESS_SEQUENTIAL_WRITE | AllocationCreateFlags::MAPPED
            }
            MemoryLocation::GpuToCpu => AllocationCreateFlags::HOST_ACCESS_RANDOM,
            _ => AllocationCreateFlags::empty(),
        };
        flags.set(AllocationCreateFlags::DEDICATED_MEMORY, is_dedicated);
        let wish = vk_mem::AllocationCreateInfo { flags, usage: MemoryUsage::Auto, ..Default::default() };
        let created = unsafe { self.create_buffer(&vk::BufferCreateInfo::default().size(size).usage(USAGE), &wish) };
        created.inspect_err(|error| assert_eq!(*error, vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)).ok()
    }

    fn destroy(&mut self, _: &Rig, (buffer, mut allocation): Self::Buffer) {
        unsafe { self.destroy_buffer(buffer, &mut allocation) };
    }

    fn check(&self, books: &Books) {
        let statistics = self.calculate_statistics().unwrap();
        assert_eq!(statistics.memoryHeap.map(|heap| heap.statistics.blockBytes), books.bytes);
        assert_eq!(statistics.total.statistics.blockCount as usize, books.blocks);
    }
}

#[test]
fn gpu_allocator_agrees_with_the_report_and_the_budget() {
    isolated(&[], || {
        fill_and_drain(|rig| {
            let description = AllocatorCreateDesc {
                instance: rig.instance.clone(),
                device: rig.device.clone(),
                physical_device: rig.physical_device,
                debug_settings: Default::default(),
                buffer_device_address: true,
                allocation_sizes: Default::default(),
            };
            Allocator::new(&description).unwrap()
        });
    });
}

#[test]
fn vma_agrees_with_the_report_and_the_budget() {
    isolated(&[], || {
        fill_and_drain(|rig| {
            let mut info = vk_mem::AllocatorCreateInfo::new(&rig.instance, &rig.device, rig.physical_device);
            (info.vulkan_api_version, info.flags) =
                (vk::API_VERSION_1_3, vk_mem::AllocatorCreateFlags::EXT_MEMORY_BUDGET);
            unsafe { vk_mem::Allocator::new(info) }.unwrap()
        });
    });
}
