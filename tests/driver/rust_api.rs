//! What a `mofette::Gpu` records.

use crate::support::{COHERENT, DEVICE_LOCAL, Rig, isolated};
use ash::vk::{self, DeviceMemoryReportEventTypeEXT as EventType, Handle};
use mofette::{Gpu, Stack};
use std::panic::{AssertUnwindSafe, catch_unwind};

fn complaint(gpu: &Gpu) -> String {
    *catch_unwind(AssertUnwindSafe(|| gpu.assert_clean())).unwrap_err().downcast().unwrap()
}

#[test]
fn events_are_those_of_the_memory_report() {
    let gpu = Gpu::builder().faults("device-oom:at=2:object=VkDeviceMemory").build().unwrap();
    let rig = Rig::on(&gpu);
    let memory = rig.allocate(1000, COHERENT).unwrap();
    assert!(rig.allocate(2000, DEVICE_LOCAL).is_err());
    rig.run(|commands| unsafe { rig.cmd_set_event(commands, rig.event(), vk::PipelineStageFlags::TRANSFER) });
    unsafe { rig.free_memory(memory, None) };
    let recorded = Vec::from_iter(gpu.events().iter().map(|it| (it.kind, it.id, it.size, it.heap, it.object.kind)));
    let reported = Vec::from_iter(rig.events().iter().map(|it| (it.change, it.id, it.size, it.heap, it.object_type)));
    assert_eq!(recorded, reported);
    assert!(recorded.iter().any(|event| event.0 == EventType::ALLOCATION_FAILED));
    assert_eq!(gpu.events().last().unwrap().object.handle, memory.as_raw());
}

#[test]
fn a_leak_is_listed_by_name_before_and_after_its_device_ends() {
    let gpu = Gpu::new();
    let mut rig = Rig::on(&gpu);
    let [freed, leaked] = [100, 200].map(|size| rig.allocate(size, COHERENT).unwrap());
    rig.name(leaked, "terrain");
    unsafe { rig.free_memory(freed, None) };
    let live = gpu.live_allocations();
    let [live] = &Vec::from_iter(live.iter().filter(|it| it.object.kind == vk::ObjectType::DEVICE_MEMORY))[..] else {
        panic!()
    };
    assert_eq!(live.size, 200);
    assert_eq!(live.object.name.as_deref(), Some("terrain"));
    assert!(complaint(&gpu).contains("not freed: ALLOCATE of 200 bytes in heap 1 for VkDeviceMemory"));
    rig.close();
    assert_eq!(gpu.live_allocations(), []);
    assert!(gpu.errors().iter().all(|error| error.id == "VUID-vkDestroyDevice-device-00378"));
    assert!(complaint(&gpu).contains("\"terrain\""));
}

#[test]
fn the_peak_counts_what_was_live_at_once() {
    let gpu = Gpu::new();
    let rig = Rig::on(&gpu);
    let [first, _, _] = [(300, DEVICE_LOCAL), (200, DEVICE_LOCAL), (9000, COHERENT)]
        .map(|(size, kind)| rig.allocate(size, kind).unwrap());
    unsafe { rig.free_memory(first, None) };
    rig.allocate(250, DEVICE_LOCAL).unwrap();
    assert_eq!(gpu.peak_usage(|event| event.heap == 0), 500);
}

#[test]
fn messages_carry_their_id_call_and_objects() {
    let gpu = Gpu::new();
    let rig = Rig::on(&gpu);
    let memory = rig.allocate(64, COHERENT).unwrap();
    rig.expect("vkUnmapMemory-memory-00689", || unsafe { rig.unmap_memory(memory) });
    let [error] = &gpu.errors()[..] else { panic!() };
    assert_eq!(&*error.id, "VUID-vkUnmapMemory-memory-00689");
    assert_eq!(&*error.call, "vkUnmapMemory");
    assert_eq!(error.objects[0].kind, vk::ObjectType::DEVICE_MEMORY);
    assert_eq!(error.objects[0].handle, memory.as_raw());
    assert!(gpu.messages().iter().any(|message| message.id == "MOFETTE-instance-created"));
}

#[test]
fn injected_faults_count_from_then_on_until_they_are_cleared() {
    let gpu = Gpu::new();
    let rig = Rig::on(&gpu);
    let works = || rig.allocate(64, COHERENT).is_ok();
    assert!(works() && gpu.inject("device-oom,nonsense").is_err() && works());
    gpu.inject("device-oom:from=2").unwrap();
    assert_eq!([works(), works(), works()], [true, false, false]);
    gpu.clear_faults();
    assert!(works());
    assert_eq!(gpu.faults_injected(), 2);
}

#[test]
fn the_environment_chooses_neither_profile_nor_faults_and_does_not_renumber_devices() {
    isolated(
        &[("MOFETTE_PROFILE", "mobile"), ("MOFETTE_FAULTS", "device-oom"), ("MOFETTE_TRACE", "/dev/null")],
        || {
            for gpu in [Gpu::new(), Gpu::new()] {
                Rig::on(&gpu).allocate(2 << 30, DEVICE_LOCAL).unwrap();
                assert!(!gpu.events().is_empty() && gpu.events().iter().all(|event| event.device == 0));
            }
        },
    );
}

#[inline(never)]
fn leak_a_fence(rig: &Rig) {
    rig.name(rig.fence(), "lost");
}

#[inline(never)]
fn record_a_mistake(rig: &Rig) -> vk::CommandBuffer {
    rig.record(|commands| unsafe { rig.debug.cmd_end_debug_utils_label(commands) })
}

/// The first function of this file, which is the closure's own where the call is in one.
fn caller(stack: Stack) -> String {
    let frames = stack.frames();
    assert!(frames[0].function().unwrap().starts_with("driver::"), "{stack:?}");
    assert!(stack.all_frames().len() > frames.len());
    let function = frames.iter().find_map(|frame| frame.function()?.strip_prefix("driver::rust_api::"));
    function.unwrap().split("::").next().unwrap().to_owned()
}

#[test]
fn a_leak_and_a_finding_of_execution_have_the_stacks_of_their_causes() {
    let gpu = Gpu::new();
    let mut rig = Rig::on(&gpu);
    leak_a_fence(&rig);
    let commands = record_a_mistake(&rig);
    rig.expect("vkCmdEndDebugUtilsLabelEXT-commandBuffer-01912", || rig.submit(commands).map(|()| rig.wait_idle()));
    rig.close();
    let errors = gpu.errors();
    assert_eq!(caller(errors[0].stack()), "record_a_mistake");
    let leak = errors.iter().find(|error| error.objects[0].kind == vk::ObjectType::FENCE).unwrap();
    assert_eq!(caller(leak.stack()), "leak_a_fence");
    assert!(complaint(&gpu).contains("\n      driver::rust_api::leak_a_fence"));
}

#[test]
fn records_of_the_same_calls_are_equal_whatever_their_stacks() {
    let [with, without] = [true, false].map(|stacks| Gpu::builder().stacks(stacks).build().unwrap());
    Rig::on(&with).allocate(64, COHERENT).unwrap();
    Rig::on(&without).allocate(64, COHERENT).unwrap();
    assert_eq!(with.events(), without.events());
    assert_eq!(format!("{:?}", with.messages()), format!("{:?}", without.messages()));
    assert_eq!(caller(with.events()[0].stack()), "records_of_the_same_calls_are_equal_whatever_their_stacks");
    assert_eq!(without.events()[0].stack().all_frames(), []);
}

#[test]
fn a_scope_has_what_came_after_its_start() {
    let gpu = Gpu::new();
    let rig = Rig::on(&gpu);
    let earlier = rig.buffer(4096);
    let scope = gpu.scope("level 2");
    let passing = rig.buffer(256);
    for buffer in [earlier, passing] {
        unsafe { rig.destroy_buffer(buffer.handle, None) };
        unsafe { rig.free_memory(buffer.memory, None) };
    }
    scope.assert_clean();
    assert_eq!(scope.peak_usage(|_| true), 256);
    assert_eq!(Vec::from_iter(scope.resources().iter().map(|it| it.object.handle)), [passing.handle.as_raw()]);
    assert_eq!(scope.messages(), []);

    leak_a_fence(&rig);
    let [left] = &scope.live_objects()[..] else { panic!() };
    assert_eq!(left.object.name.as_deref(), Some("lost"));
    assert_eq!(caller(left.stack()), "leak_a_fence");
    let complaint = catch_unwind(AssertUnwindSafe(|| scope.assert_clean())).unwrap_err().downcast::<String>().unwrap();
    assert!(complaint.starts_with("Mofette found in \"level 2\":\n  not destroyed: VkFence"), "{complaint}");
    assert_eq!(gpu.live_objects()[0].object.kind, vk::ObjectType::DEBUG_UTILS_MESSENGER_EXT);
}
