//! `VK_EXT_device_memory_report` and `VK_EXT_memory_budget`.

use crate::support::{COHERENT, DEVICE_LOCAL, Event, Heard, Options, Rig, WINDOW, isolated};
use ash::vk::{self, DeviceMemoryReportEventTypeEXT as Change, Handle, ObjectType};
use std::collections::{HashMap, HashSet};
use std::ffi::c_void;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

#[test]
fn allocate_and_free_are_reported_in_their_calls_with_the_same_figures() {
    let rig = Rig::new();
    let memory = rig.allocate(1000, WINDOW).unwrap();
    let allocated = Event {
        change: Change::ALLOCATE,
        id: 1,
        size: 1000,
        object_type: ObjectType::DEVICE_MEMORY,
        handle: memory.as_raw(),
        heap: 2,
    };
    assert_eq!(rig.events(), [allocated]);
    unsafe { rig.free_memory(memory, None) };
    assert_eq!(rig.events(), [Event { change: Change::FREE, ..allocated }]);
    rig.allocate(1000, WINDOW).unwrap();
    assert_eq!(rig.events()[0].id, 2, "ids are not used again");
}

#[test]
fn a_full_heap_fails_and_is_shared_by_the_devices_of_a_process() {
    isolated(&[], || {
        let first = Rig::new();
        let second = Rig::new();
        let all = first.allocate(256 << 20, WINDOW).unwrap();
        first.expect_heard(&["MOFETTE-window-nearly-full"]);
        assert_eq!(second.allocate(1, WINDOW), Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
        let [failed] = second.events()[..] else { panic!() };
        assert_eq!(failed.change, Change::ALLOCATION_FAILED);
        assert_eq!(failed.size, 1);
        assert_eq!(failed.heap, 2);
        assert_eq!(failed.object_type, ObjectType::DEVICE_MEMORY);
        assert_eq!(second.heap_usage()[..4], [0, 0, 256 << 20, 0]);
        unsafe { first.free_memory(all, None) };
        second.allocate(1, WINDOW).unwrap();
        assert_eq!(first.heap_usage()[..4], [0, 0, 1, 0]);
    });
}

#[test]
fn internal_memory_is_reported_under_its_owners_final_handle() {
    let rig = Rig::new();
    let info = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::TIMESTAMP).query_count(10);
    let pool = unsafe { rig.create_query_pool(&info, None) }.unwrap();
    let commands = rig.record(|commands| unsafe { rig.cmd_reset_query_pool(commands, pool, 0, 10) });
    let made = rig.events();
    let owners: Vec<_> =
        made.iter().map(|event| (event.change, event.object_type, event.handle, event.size, event.heap)).collect();
    assert_eq!(
        owners,
        [
            (Change::ALLOCATE, ObjectType::QUERY_POOL, pool.as_raw(), 160, 1),
            (Change::ALLOCATE, ObjectType::COMMAND_BUFFER, commands.as_raw(), 4096, 1)
        ]
    );
    unsafe {
        rig.reset_command_buffer(commands, Default::default()).unwrap();
        assert_eq!(rig.events(), [], "a plain reset keeps the memory");
        rig.destroy_query_pool(pool, None);
        rig.trim_command_pool(rig.pool, Default::default());
    }
    assert_eq!(rig.events(), made.iter().map(|event| Event { change: Change::FREE, ..*event }).collect::<Vec<_>>());
}

#[test]
fn a_command_buffer_that_runs_out_of_memory_says_so_at_its_end() {
    isolated(&[], || {
        let rig = Rig::new();
        let target = rig.buffer_with(16, vk::BufferUsageFlags::TRANSFER_DST, DEVICE_LOCAL);
        rig.allocate(16 << 30, COHERENT).unwrap();
        let commands = rig.begin();
        rig.events();
        unsafe { rig.cmd_fill_buffer(commands, target.handle, 0, 4, 0) };
        assert_eq!(
            rig.events().iter().map(|it| (it.change, it.object_type)).collect::<Vec<_>>(),
            [(Change::ALLOCATION_FAILED, ObjectType::COMMAND_BUFFER)]
        );
        assert_eq!(unsafe { rig.end_command_buffer(commands) }, Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
    });
}

fn device_with(rig: &Rig, reports: &mut [vk::DeviceDeviceMemoryReportCreateInfoEXT]) -> ash::Device {
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    let info = reports
        .iter_mut()
        .fold(vk::DeviceCreateInfo::default().queue_create_infos(&queues), |info, it| info.push_next(it));
    unsafe { rig.instance.create_device(rig.physical_device, &info, None) }.unwrap()
}

fn allocate_and_free(device: &ash::Device, size: u64) {
    unsafe {
        device.free_memory(
            device.allocate_memory(&vk::MemoryAllocateInfo::default().allocation_size(size), None).unwrap(),
            None,
        )
    };
}

#[test]
fn each_chained_callback_hears_each_event_once_even_without_the_feature() {
    let rig = Rig::new();
    let heard = [Heard::default(), Heard::default()];
    let device = device_with(&rig, &mut [heard[0].memory_report_info(), heard[1].memory_report_info()]);
    allocate_and_free(&device, 64);
    unsafe { device.destroy_device(None) };
    let events = heard[0].take_events();
    assert_eq!(events.iter().map(|event| event.change).collect::<Vec<_>>(), [Change::ALLOCATE, Change::FREE]);
    assert_eq!(heard[1].take_events(), events);
    assert_eq!(rig.events(), [], "another device's callback hears nothing");
}

#[test]
fn eight_threads_lose_no_event_repeat_no_id_and_take_turns() {
    const ROUNDS: usize = 500;
    static INSIDE: AtomicBool = AtomicBool::new(false);
    static OVERLAPS: AtomicUsize = AtomicUsize::new(0);
    unsafe extern "system" fn watch(_: *const vk::DeviceMemoryReportCallbackDataEXT, _: *mut c_void) {
        OVERLAPS.fetch_add(INSIDE.swap(true, Ordering::SeqCst).into(), Ordering::SeqCst);
        (0..200).for_each(|_| std::hint::spin_loop());
        INSIDE.store(false, Ordering::SeqCst);
    }
    let rig = Rig::new();
    let heard = Heard::default();
    let device =
        device_with(&rig, &mut [heard.memory_report_info(), heard.memory_report_info().pfn_user_callback(Some(watch))]);
    std::thread::scope(|scope| {
        let device = &device;
        (1..=8).for_each(|thread| {
            _ = scope.spawn(move || (0..ROUNDS).for_each(|_| allocate_and_free(device, thread * 100)))
        });
    });
    unsafe { device.destroy_device(None) };
    let events = heard.take_events();
    let mut live = HashMap::new();
    let mut seen = HashSet::new();
    assert_eq!(events.len(), 8 * ROUNDS * 2);
    for event in events {
        match event.change {
            Change::ALLOCATE => {
                assert!(event.id != 0 && seen.insert(event.id) && live.insert(event.id, event).is_none())
            }
            _ => assert_eq!(live.remove(&event.id), Some(Event { change: Change::ALLOCATE, ..event })),
        }
    }
    assert_eq!(live.len(), 0);
    assert_eq!(OVERLAPS.load(Ordering::SeqCst), 0);
}

#[test]
fn the_ledger_agrees_with_a_simple_model() {
    const HEAP_OF_TYPE: [usize; 5] = [0, 1, 1, 1, 2];
    const CAPACITY: [u64; 3] = [8 << 30, 16 << 30, 256 << 20];
    for seed in 0..4 {
        let gpu = mofette::Gpu::new();
        let rig = Rig::with(Options { entry: gpu.entry(), ..Options::default() });
        let mut random = fastrand::Rng::with_seed(seed);
        let mut used = [0; 3];
        let mut live = Vec::new();
        let mut last_id = 0;
        for _ in 0..1500 {
            let expected = if live.is_empty() || random.u8(..5) < 3 {
                let memory_type = random.usize(..5);
                let heap = HEAP_OF_TYPE[memory_type];
                let size = match random.u8(..8) {
                    0 => (CAPACITY[heap] - used[heap] + random.u64(..2)).clamp(1, CAPACITY[heap]),
                    _ => (random.u64(..CAPACITY[heap]) >> random.u8(1..28)).max(1),
                };
                let mut event = Event {
                    change: Change::ALLOCATION_FAILED,
                    id: 0,
                    size,
                    object_type: ObjectType::DEVICE_MEMORY,
                    handle: 0,
                    heap: heap as u32,
                };
                let outcome = rig.allocate(size, memory_type as u32);
                assert_eq!(outcome.is_ok(), used[heap] + size <= CAPACITY[heap]);
                if let Ok(memory) = outcome {
                    used[heap] += size;
                    last_id += 1;
                    event = Event { change: Change::ALLOCATE, id: last_id, handle: memory.as_raw(), ..event };
                    live.push(event);
                }
                event
            } else {
                let event = live.swap_remove(random.usize(..live.len()));
                unsafe { rig.free_memory(vk::DeviceMemory::from_raw(event.handle), None) };
                used[event.heap as usize] -= event.size;
                Event { change: Change::FREE, ..event }
            };
            assert_eq!(rig.events(), vec![expected], "seed {seed}");
            assert_eq!(&rig.heap_usage()[..3], &used[..], "seed {seed}");
        }
        rig.excuse("MOFETTE-window-nearly-full");
    }
}

#[test]
fn leaks_are_named_with_their_size_and_then_freed() {
    let mut rig = Rig::new();
    let buffer = rig.buffer(4096);
    rig.name(buffer.memory, "terrain");
    rig.name(buffer.handle, "heights");
    let allocated = rig.events();
    let (messages, events) = rig.close();
    let leak_of = |handle: u64| messages.iter().find(|message| message.objects[0].1 == handle).unwrap();
    for (handle, name) in [(buffer.memory.as_raw(), "terrain"), (buffer.handle.as_raw(), "heights")] {
        assert_eq!(leak_of(handle).id, "vkDestroyDevice-device-00378");
        assert!(leak_of(handle).text.contains(&format!("\"{name}\" of 4096 bytes")), "{}", leak_of(handle).text);
    }
    assert_eq!(messages.len(), 3, "the third is the rig's command pool");
    assert_eq!(events, [Event { change: Change::FREE, ..allocated[0] }]);
}

#[test]
fn address_bindings_pair_up_and_have_no_text() {
    use vk::DeviceAddressBindingTypeEXT as Binding;
    let rig = Rig::with_features(|features| features.address_binding.report_address_binding = vk::TRUE);
    rig.assert_no_errors();
    let buffer = rig.buffer_with(100, vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS, COHERENT);
    let address =
        unsafe { rig.get_buffer_device_address(&vk::BufferDeviceAddressInfo::default().buffer(buffer.handle)) };
    unsafe {
        rig.destroy_buffer(buffer.handle, None);
        rig.free_memory(buffer.memory, None);
    }
    let messages = rig.heard.take_messages();
    let is_binding =
        |it: &crate::support::Message| it.types == vk::DebugUtilsMessageTypeFlagsEXT::DEVICE_ADDRESS_BINDING;
    assert!(
        messages
            .iter()
            .all(|it| is_binding(it) && !it.has_text && it.severity == vk::DebugUtilsMessageSeverityFlagsEXT::INFO)
    );
    // The application has no handle yet for an object that is being made.
    let known = vk::DeviceAddressBindingFlagsEXT::empty();
    let unknown = vk::DeviceAddressBindingFlagsEXT::INTERNAL_OBJECT;
    let entry = |handle: u64, change, size, flags| (handle, (change, address, size, flags));
    let memory = buffer.memory.as_raw();
    let handle = buffer.handle.as_raw();
    assert_eq!(
        messages.iter().map(|it| (it.objects[0].1, it.binding.unwrap())).collect::<Vec<_>>(),
        [
            entry(memory, Binding::BIND, 112, unknown),
            entry(handle, Binding::BIND, 100, known),
            entry(handle, Binding::UNBIND, 100, known),
            entry(memory, Binding::UNBIND, 112, known)
        ]
    );
    rig.record(|commands| unsafe { rig.cmd_set_device_mask(commands, 1) });
    assert_eq!(rig.heard.take_messages()[0].binding.unwrap().3, known, "the command buffer is the application's");
}
