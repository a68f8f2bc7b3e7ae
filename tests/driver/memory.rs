//! Heaps, mappings and non-coherent memory.

use crate::support::{Buffer, CACHED, COHERENT, DEVICE_LOCAL, NON_COHERENT, Rig, WINDOW, isolated, shader};
use ash::vk::{self, MemoryPropertyFlags as Flags};

const TRANSFER: vk::BufferUsageFlags = vk::BufferUsageFlags::from_raw(3);

fn resident_bytes() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap();
    line.trim_end_matches("kB").trim().parse::<u64>().unwrap() << 10
}

#[test]
fn the_default_gpu_has_three_heaps_and_three_queue_families() {
    let rig = Rig::new();
    let memory = unsafe { rig.instance.get_physical_device_memory_properties(rig.physical_device) };
    assert_eq!(
        memory.memory_heaps_as_slice().iter().map(|heap| heap.size).collect::<Vec<_>>(),
        [8 << 30, 16 << 30, 256 << 20]
    );
    let of = |memory_type: u32| {
        (memory.memory_types[memory_type as usize].heap_index, memory.memory_types[memory_type as usize].property_flags)
    };
    assert_eq!(of(DEVICE_LOCAL), (0, Flags::DEVICE_LOCAL));
    assert_eq!(of(COHERENT), (1, Flags::HOST_VISIBLE | Flags::HOST_COHERENT));
    assert_eq!(of(NON_COHERENT), (1, Flags::HOST_VISIBLE | Flags::HOST_CACHED));
    assert_eq!(of(CACHED), (1, Flags::HOST_VISIBLE | Flags::HOST_COHERENT | Flags::HOST_CACHED));
    assert_eq!(of(WINDOW), (2, Flags::DEVICE_LOCAL | Flags::HOST_VISIBLE | Flags::HOST_COHERENT));
    let families = unsafe { rig.instance.get_physical_device_queue_family_properties(rig.physical_device) };
    assert_eq!(families.iter().map(|family| family.queue_flags.as_raw()).collect::<Vec<_>>(), [7, 6, 4]);
}

#[test]
fn untouched_memory_takes_no_ram_and_freed_memory_goes_back() {
    isolated(&[], || {
        let rig = Rig::new();
        (0..2048).for_each(|_| _ = rig.allocate(4 << 20, DEVICE_LOCAL).unwrap());
        assert_eq!(rig.allocate(4 << 20, DEVICE_LOCAL), Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
        assert!(resident_bytes() < 100_000_000, "{} bytes are resident", resident_bytes());
        let before = resident_bytes();
        // The buffers stay alive, and must not keep the RAM.
        for (count, size, most_kept) in [(1, 200 << 20, 8 << 20), (400, 512 << 10, 72 << 20)] {
            let buffers: Vec<_> = (0..count).map(|_| rig.buffer(size)).collect();
            assert!(resident_bytes() > before + (190 << 20));
            for buffer in buffers {
                if count > 1 {
                    unsafe { rig.destroy_buffer(buffer.handle, None) };
                }
                unsafe { rig.free_memory(buffer.memory, None) };
            }
            assert!(resident_bytes() < before + most_kept, "{} bytes stayed", resident_bytes() - before);
        }
    });
}

#[test]
fn live_allocations_never_share_bytes() {
    let rig = Rig::new();
    let mut random = fastrand::Rng::with_seed(1);
    let mut live: Vec<(Buffer, u8)> = Vec::new();
    for round in 0..600 {
        if live.len() > 40 {
            let (buffer, mark) = live.swap_remove(random.usize(..live.len()));
            assert!(buffer.read::<u8>() == vec![mark; buffer.size as usize]);
            unsafe { (rig.destroy_buffer(buffer.handle, None), rig.free_memory(buffer.memory, None)) };
        }
        let buffer = rig.buffer((random.u64(..3 << 20) >> random.u8(..16)) + 1);
        assert!(buffer.mapped.addr().is_multiple_of(rig.limits().min_memory_map_alignment));
        unsafe { buffer.mapped.write_bytes(round as u8, buffer.size as usize) };
        live.push((buffer, round as u8));
    }
}

#[test]
fn the_allocation_count_is_enforced() {
    let rig = Rig::new();
    let limit = rig.limits().max_memory_allocation_count;
    let mut last = vk::DeviceMemory::null();
    rig.expect("MOFETTE-many-small-allocations", || {
        (0..limit).for_each(|_| last = rig.allocate(16, COHERENT).unwrap())
    });
    rig.expect("vkAllocateMemory-maxMemoryAllocationCount-04101", || {
        assert_eq!(rig.allocate(16, COHERENT), Err(vk::Result::ERROR_TOO_MANY_OBJECTS))
    });
    assert_eq!(rig.events().pop().unwrap().change, vk::DeviceMemoryReportEventTypeEXT::ALLOCATION_FAILED);
    unsafe { rig.free_memory(last, None) };
    rig.allocate(16, COHERENT).unwrap();
}

#[test]
fn a_nearly_full_window_is_a_performance_warning() {
    isolated(&[], || {
        let rig = Rig::new();
        rig.allocate(200 << 20, WINDOW).unwrap();
        let message = rig.expect("MOFETTE-window-nearly-full", || rig.allocate(40 << 20, WINDOW).unwrap());
        assert_eq!(message.types, vk::DebugUtilsMessageTypeFlagsEXT::PERFORMANCE);
    });
}

#[test]
fn a_window_is_full_only_as_far_as_one_device_fills_its_blocks() {
    isolated(&[], || {
        let place = |rig: &Rig, block, offset, size| unsafe {
            let buffer = rig.create_buffer(&vk::BufferCreateInfo::default().size(size).usage(TRANSFER), None).unwrap();
            rig.bind_buffer_memory(buffer, block, offset).unwrap();
        };
        let neighbours = [Rig::new(), Rig::new()];
        let blocks = neighbours.each_ref().map(|rig| rig.allocate(128 << 20, WINDOW).unwrap());
        neighbours.iter().zip(blocks).for_each(|(rig, block)| unsafe { rig.free_memory(block, None) });

        let rig = Rig::new();
        let blocks = [(); 2].map(|()| {
            let block = rig.allocate(128 << 20, WINDOW).unwrap();
            place(&rig, block, 0, 1 << 20);
            block
        });
        // Resources that take turns in one place fill it once.
        (0..3).for_each(|_| place(&rig, blocks[1], 0, 64 << 20));
        place(&rig, blocks[0], 1 << 20, 127 << 20);
        rig.expect("MOFETTE-window-nearly-full", || place(&rig, blocks[1], 64 << 20, 50 << 20));
    });
}

#[test]
fn poison_mode_fills_fresh_memory() {
    isolated(&[("MOFETTE_POISON", "1")], || {
        let rig = Rig::new();
        for memory_type in [COHERENT, NON_COHERENT] {
            let mapped = rig.map(rig.allocate(100, memory_type).unwrap());
            assert_eq!(unsafe { std::slice::from_raw_parts(mapped, 100) }, [0xcd; 100]);
        }
    });
}

/// A buffer of four atoms, in non-coherent memory.
struct Cached<'a>(&'a Rig, Buffer);

impl<'a> Cached<'a> {
    fn new(rig: &'a Rig) -> Self {
        Self(rig, rig.buffer_with(256, TRANSFER, NON_COHERENT))
    }

    fn range(&self, offset: u64, size: u64) -> [vk::MappedMemoryRange<'static>; 1] {
        [vk::MappedMemoryRange::default().memory(self.1.memory).offset(offset).size(size)]
    }

    fn flush(&self, offset: u64, size: u64) {
        unsafe { self.0.flush_mapped_memory_ranges(&self.range(offset, size)) }.unwrap();
    }

    fn invalidate(&self, offset: u64, size: u64) {
        unsafe { self.0.invalidate_mapped_memory_ranges(&self.range(offset, size)) }.unwrap();
    }

    fn fill_on_device(&self, byte: u8) {
        self.0.run(|commands| unsafe {
            self.0.cmd_fill_buffer(commands, self.1.handle, 0, 256, u32::from_ne_bytes([byte; 4]))
        });
    }

    fn on_host(&self) -> Vec<u8> {
        self.1.read::<u8>().into_iter().step_by(64).collect()
    }

    fn on_device(&self) -> Vec<u8> {
        let copy = self.0.buffer(256);
        self.0.run(|commands| unsafe {
            self.0.cmd_copy_buffer(commands, self.1.handle, copy.handle, &[vk::BufferCopy::default().size(256)])
        });
        copy.read::<u8>().into_iter().step_by(64).collect()
    }
}

#[test]
fn only_a_flush_brings_host_writes_to_the_device() {
    let rig = Rig::new();
    let cached = Cached::new(&rig);
    cached.1.write(&[7u8; 256]);
    cached.flush(64, 128);
    let message = rig.expect("MOFETTE-missing-flush", || assert_eq!(cached.on_device(), [0, 7, 7, 0]));
    assert!(message.text.contains("0..64"), "{}", message.text);
    cached.flush(0, vk::WHOLE_SIZE);
    assert_eq!(cached.on_device(), [7; 4]);
}

#[test]
fn unflushed_bytes_that_a_shader_may_not_read_are_a_warning_once_the_program_flushes_at_all() {
    let rig = Rig::new();
    let cached = Cached(&rig, rig.buffer_with(256, vk::BufferUsageFlags::STORAGE_BUFFER, NON_COHERENT));
    let read_first = || rig.compute(&shader("", "results[1] = results[0];"), &[&cached.1], 1);
    cached.1.write(&[7u8; 256]);
    rig.expect("MOFETTE-missing-flush", read_first);
    cached.flush(0, 64);
    rig.expect("MOFETTE-possible-missing-flush", read_first);
}

#[test]
fn only_an_invalidate_brings_device_writes_to_the_host() {
    let rig = Rig::new();
    let cached = Cached::new(&rig);
    cached.fill_on_device(9);
    assert_eq!(cached.on_host(), [0; 4]);
    cached.invalidate(128, 64);
    assert_eq!(cached.on_host(), [0, 0, 9, 0]);
    cached.fill_on_device(5);
    rig.expect("MOFETTE-missing-invalidate", || unsafe { rig.unmap_memory(cached.1.memory) });
}

#[test]
fn a_wide_flush_spares_what_only_the_device_wrote() {
    let rig = Rig::new();
    let cached = Cached::new(&rig);
    cached.fill_on_device(9);
    cached.1.write(&[1u8; 64]);
    cached.flush(0, vk::WHOLE_SIZE);
    assert_eq!(cached.on_device(), [1, 9, 9, 9]);
    cached.invalidate(0, vk::WHOLE_SIZE);
}

#[test]
fn writing_the_old_value_again_still_reaches_the_device() {
    let rig = Rig::new();
    let cached = Cached::new(&rig);
    cached.fill_on_device(9);
    cached.1.write(&[0u8; 256]);
    rig.expect("MOFETTE-flush-over-device-write", || cached.flush(0, 256));
    assert_eq!(cached.on_device(), [0; 4]);
}

#[test]
fn a_write_just_past_a_mapping_is_reported_and_harms_no_neighbour() {
    let rig = Rig::new();
    for (memory_type, mapped_size) in [(COHERENT, 4096), (COHERENT, 1024), (NON_COHERENT, 4096), (NON_COHERENT, 1024)] {
        let memory = rig.allocate(4096, memory_type).unwrap();
        let neighbour = rig.buffer_with(4096, TRANSFER, memory_type);
        unsafe {
            let past = rig
                .map_memory(memory, 0, mapped_size, Default::default())
                .unwrap()
                .cast::<u8>()
                .add(mapped_size as usize + 3);
            past.write(!past.read());
            let message = rig.expect("MOFETTE-write-past-mapping", || rig.free_memory(memory, None));
            assert!(message.text.contains(&format!("offset {}", mapped_size + 3)), "{}", message.text);
        }
        assert_eq!(neighbour.read::<u8>(), [0; 4096]);
    }
}

#[test]
fn device_addresses_repeat_from_device_to_device() {
    let addresses = || {
        let rig = Rig::new();
        [100, 1 << 20].map(|size| {
            let buffer = rig.buffer_with(size, vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS, DEVICE_LOCAL);
            unsafe { rig.get_buffer_device_address(&vk::BufferDeviceAddressInfo::default().buffer(buffer.handle)) }
        })
    };
    let first = addresses();
    assert!(first[0] > u64::from(u32::MAX) && first[1] > first[0] + 100);
    assert_eq!(addresses(), first);
}
