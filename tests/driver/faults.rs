//! Injected faults. Those of surfaces are tested with presentation.

use crate::support::{COHERENT, Child, DEVICE_LOCAL, Options, Rig, child_role, entry, image_info, isolated};
use ash::vk::{self, DeviceMemoryReportEventTypeEXT as EventType};
use mofette::Gpu;
use mofette_trace::Record;

const LOST: vk::Result = vk::Result::ERROR_DEVICE_LOST;
const MIB: u64 = 1 << 20;

fn with_faults(faults: &str) -> Rig {
    let gpu = Gpu::new();
    let rig = Rig::on(&gpu);
    gpu.inject(faults).unwrap();
    rig
}

/// Which of some allocations fail, counted from 1. The nth has n KiB, and the even ones lie in heap 0.
fn failures(faults: &str, count: u64) -> Vec<u64> {
    let rig = with_faults(faults);
    let outcome = |nth: &u64| rig.allocate(nth << 10, (nth % 2) as u32);
    (1..=count).filter(|nth| outcome(nth).err() == Some(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)).collect()
}

#[test]
fn schedules_and_filters_choose_the_allocations() {
    let cases: [(&str, &[u64]); 13] = [
        ("device-oom", &[1, 2, 3, 4, 5, 6, 7, 8]),
        ("device-oom:at=3", &[3]),
        (" Device_OOM : at = 3 , device-oom:at=5;", &[3, 5]),
        ("device-oom:from=7", &[7, 8]),
        ("device-oom:from=2:times=2", &[2, 3]),
        ("device-oom:every=3", &[3, 6]),
        ("device-oom:every=3:from=2", &[2, 5, 8]),
        ("device-oom:heap=0:at=2", &[4]),
        ("device-oom:min-size=3KiB:max-size=4096", &[3, 4]),
        ("device-oom:object=VkDeviceMemory:call=vkAllocateMemory:gpu=0:at=1", &[1]),
        ("device-oom:object=command-buffer", &[]),
        ("device-oom:call=vkCmdFillBuffer", &[]),
        ("device-oom:dry-run", &[]),
    ];
    for (faults, expected) in cases {
        assert_eq!(failures(faults, 8), expected, "{faults}");
    }
}

/// Which calls fail, of the creation and binding of a small buffer and then of a large image. Each is tried again.
fn resource_failures(faults: &str) -> Vec<&'static str> {
    let rig = with_faults(faults);
    let [visible, local] = [COHERENT, DEVICE_LOCAL].map(|kind| rig.allocate(MIB, kind).unwrap());
    let mut failed = Vec::new();
    let mut retry = |name, call: &mut dyn FnMut() -> ash::prelude::VkResult<()>| {
        if let Err(error) = call() {
            assert_eq!(error, vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
            failed.push(name);
            call().unwrap();
        }
    };
    let buffer_info = vk::BufferCreateInfo::default().size(64).usage(vk::BufferUsageFlags::INDEX_BUFFER);
    let image_info = image_info(vk::Format::R8_UNORM, [512, 512], vk::ImageUsageFlags::SAMPLED);
    let mut buffer = vk::Buffer::null();
    let mut binding = vk::BindImageMemoryInfo::default().memory(local);
    unsafe {
        retry("buffer", &mut || rig.create_buffer(&buffer_info, None).map(|made| buffer = made));
        retry("bind buffer", &mut || rig.bind_buffer_memory(buffer, visible, 0));
        retry("image", &mut || rig.create_image(&image_info, None).map(|made| binding.image = made));
        retry("bind image", &mut || rig.bind_image_memory2(&[binding]));
    }
    failed
}

#[test]
fn resource_faults_strike_creation_and_binding_and_leave_nothing_behind() {
    let cases: [(&str, &[&str]); 7] = [
        ("resource-oom:every=2:from=1", &["buffer", "bind buffer", "image", "bind image"]),
        ("resource-oom:at=3", &["image"]),
        ("resource-oom:object=VkImage:at=2", &["bind image"]),
        ("resource-oom:call=vkBindBufferMemory:at=1", &["bind buffer"]),
        ("resource-oom:heap=0:at=1", &["bind image"]),
        ("resource-oom:min-size=64KiB:at=1", &["image"]),
        ("device-oom:from=3", &[]),
    ];
    for (faults, expected) in cases {
        assert_eq!(resource_failures(faults), expected, "{faults}");
    }
}

#[test]
fn a_rate_follows_its_seed() {
    let count = failures("device-oom:rate=25%", 800).len();
    assert!((160..240).contains(&count), "{count}");
    assert_eq!(failures("device-oom:rate=0.25:seed=7", 20), [2, 6, 9, 11]);
}

#[test]
fn a_failed_allocation_is_reported_and_takes_no_room() {
    let rig = with_faults("device-oom:at=1");
    let before = rig.heap_usage();
    let _ = rig.events();
    rig.expect("MOFETTE-fault-injected", || rig.allocate(MIB, DEVICE_LOCAL).unwrap_err());
    assert_eq!(
        Vec::from_iter(rig.events().iter().map(|it| (it.change, it.size))),
        [(EventType::ALLOCATION_FAILED, MIB)]
    );
    assert_eq!(rig.heap_usage(), before);
}

#[test]
fn a_recording_that_runs_out_of_memory_fails_at_its_end() {
    let rig = with_faults("device-oom:object=VkCommandBuffer");
    let commands = rig.begin();
    unsafe { rig.cmd_fill_buffer(commands, rig.buffer(64).handle, 0, 64, 0) };
    assert_eq!(unsafe { rig.end_command_buffer(commands) }, Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
}

#[test]
fn host_memory_fails_for_the_chosen_object_and_leaves_nothing() {
    let rig = with_faults("host-oom:object=VkDeviceMemory:at=2");
    rig.allocate(MIB, DEVICE_LOCAL).unwrap();
    rig.fence();
    assert_eq!(rig.allocate(MIB, DEVICE_LOCAL), Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY));
    assert_eq!(rig.heap_usage()[0], MIB);
}

#[test]
fn a_failed_map_leaves_the_memory_unmapped() {
    let rig = with_faults("map-failed:at=1:min-size=1KiB");
    let memory = rig.allocate(4096, COHERENT).unwrap();
    let map = |size| unsafe { rig.map_memory(memory, 0, size, Default::default()).map(|_| rig.unmap_memory(memory)) };
    assert_eq!([map(64), map(4096), map(4096)], [Ok(()), Err(vk::Result::ERROR_MEMORY_MAP_FAILED), Ok(())]);
}

#[test]
fn a_budget_shrinks_and_then_holds() {
    let rig = with_faults("budget:heap=0:at=2:to=3MiB");
    let step = || (rig.allocate(2 * MIB, DEVICE_LOCAL).is_ok(), rig.heap_budgets()[0], rig.heap_budgets()[1]);
    assert_eq!([step(), step()], [(true, 8 << 30, 16 << 30), (false, 3 * MIB, 16 << 30)]);
    rig.allocate(MIB, DEVICE_LOCAL).unwrap();

    let rig = with_faults("budget:by=50%:every=1");
    let step = || (rig.allocate(MIB, COHERENT).is_ok(), rig.heap_budgets()[0]);
    assert_eq!([step(), step()], [(true, 4 << 30), (false, 1)]);
}

fn describe_fault(rig: &Rig) -> String {
    let query = ash::ext::device_fault::Device::new(&rig.instance, &rig.device).fp().get_device_fault_info_ext;
    let mut counts = vk::DeviceFaultCountsEXT::default().vendor_info_count(9);
    let mut info = Default::default();
    unsafe {
        assert_eq!(query(rig.handle(), &mut counts, std::ptr::null_mut()), vk::Result::SUCCESS);
        assert_eq!(counts.vendor_info_count, 0);
        assert_eq!(query(rig.handle(), &mut counts, &mut info), vk::Result::SUCCESS);
    }
    info.description_as_c_str().unwrap().to_str().unwrap().to_owned()
}

#[test]
fn a_lost_device_wakes_its_waiters_stays_lost_and_spares_the_next() {
    isolated(&[("MOFETTE_FAULTS", "device-lost:at=3")], || {
        let rig = Rig::new();
        rig.expect("vkGetDeviceFaultInfoEXT-device-07336", || describe_fault(&rig));
        let buffer = rig.buffer(4);
        let gate = rig.timeline(0);
        let fence = rig.fence();
        let device = &rig.device;
        rig.submit(rig.record(|commands| unsafe { rig.cmd_fill_buffer(commands, buffer.handle, 0, 4, 7) })).unwrap();
        rig.submit_with(rig.queue, &[(gate, 1)], &[], &[], fence).unwrap();
        std::thread::scope(|scope| unsafe {
            let on_fence = scope.spawn(|| device.wait_for_fences(&[fence], true, u64::MAX));
            let on_gate = scope.spawn(|| {
                device.wait_semaphores(&vk::SemaphoreWaitInfo::default().semaphores(&[gate]).values(&[1]), u64::MAX)
            });
            assert_eq!(rig.submit(rig.record(|_| {})), Err(LOST));
            assert_eq!([on_fence.join().unwrap(), on_gate.join().unwrap()], [Err(LOST); 2]);
        });
        assert_eq!(buffer.read::<u32>(), [7]);
        assert_eq!([rig.submit(rig.record(|_| {})), unsafe { rig.device_wait_idle() }], [Err(LOST); 2]);
        assert_eq!(describe_fault(&rig), "vkQueueSubmit: the fault device-lost:at=3 was injected at its occasion 3");
        unsafe { rig.destroy_fence(fence, None) };
        Rig::new().run(|_| {});
    });
}

#[test]
fn a_delayed_loss_shows_at_the_next_wait() {
    let rig = with_faults("device-lost:delayed");
    let fence = rig.fence();
    rig.submit_with(rig.queue, &[], &[rig.record(|_| {})], &[], fence).unwrap();
    assert_eq!(unsafe { rig.wait_for_fences(&[fence], true, u64::MAX) }, Err(LOST));
}

#[test]
fn only_a_finite_wait_for_unobserved_work_times_out() {
    let rig = with_faults("timeout");
    let fence = rig.fence();
    let timeline = rig.timeline(0);
    let second = 1_000_000_000;
    rig.submit_with(rig.queue, &[], &[], &[(timeline, 1)], fence).unwrap();
    let on_fence = |timeout| unsafe { rig.wait_for_fences(&[fence], true, timeout) };
    let on_timeline = || unsafe {
        rig.wait_semaphores(&vk::SemaphoreWaitInfo::default().semaphores(&[timeline]).values(&[1]), second)
    };
    assert_eq!([on_fence(second), on_timeline()], [Err(vk::Result::TIMEOUT); 2]);
    assert_eq!([on_fence(u64::MAX), on_fence(second), on_timeline()], [Ok(()); 3]);
}

/// Two instances in turn, so that the loader lets go of the library between them.
fn two_short_lives() -> Vec<bool> {
    let life = |rig: Rig| [(); 2].map(|()| rig.allocate(64, COHERENT).is_ok());
    [life(Rig::bare()), life(Rig::bare())].concat()
}

#[test]
fn a_dry_run_numbers_the_points_of_the_whole_process_and_each_can_be_hit() {
    if child_role().is_some() {
        return println!("outcomes: {:?}", two_short_lives());
    }
    let folder = tempfile::tempdir().unwrap();
    let run = |faults: &str| {
        let path = folder.path().join(faults);
        let child = Child::new("program").env("MOFETTE_STACKS", "1");
        let (stdout, _) = child.env("MOFETTE_FAULTS", faults).env("MOFETTE_TRACE", &path).run();
        let trace = std::fs::read_to_string(path).unwrap();
        let records = trace.lines().skip(1).map(|line| serde_json::from_str(line).unwrap());
        let points = records.filter_map(|record| if let Record::Fault(fault) = record { Some(fault) } else { None });
        (stdout, Vec::from_iter(points))
    };
    let (stdout, points) = run("device-oom:dry-run");
    assert!(stdout.contains("[true, true, true, true]"), "{stdout}");
    let third = points.iter().filter(|point| point.call == "vkAllocateMemory").nth(2).unwrap();
    assert_eq!(third.device, Some(2));
    assert_eq!(third.heap, Some(1));
    assert_eq!(third.size, Some(64));
    assert!(third.dry_run);
    let (stdout, injected) = run(&format!("device-oom:at={}", third.number));
    assert!(stdout.contains("[true, true, false, true]"), "{stdout}");
    assert_eq!(injected, [mofette_trace::Fault { dry_run: false, stack: injected[0].stack, ..third.clone() }]);
    let first = points.iter().find(|point| point.call == "vkAllocateMemory").unwrap();
    assert_ne!(third.stack.unwrap(), first.stack.unwrap());
}

#[test]
fn faults_of_the_profile_and_of_the_environment_add_up() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    std::io::Write::write_all(&mut file, b"faults = ['device-oom:object=VkDeviceMemory:at=2']").unwrap();
    let settings =
        [("MOFETTE_PROFILE", file.path().to_str().unwrap()), ("MOFETTE_FAULTS", "host-oom:object=DeviceMemory:at=3")];
    isolated(&settings, || assert_eq!(two_short_lives(), [true, false, true, false]));
}

#[test]
fn a_filter_on_the_gpu_spares_the_others() {
    let gpu = Gpu::builder().profile("discrete,mobile").faults("device-oom:gpu=1").build().unwrap();
    Rig::with(Options { entry: gpu.entry(), ..Options::default() }).allocate(64, COHERENT).unwrap();
}

#[test]
fn a_bad_fault_is_refused_with_its_cause() {
    let causes = [
        ("device-om", "unknown kind \"device-om\"; did you mean \"device-oom\"?"),
        ("device-oom:at=1,heap=0", "colons join its options"),
        ("device-oom:at=0", "expected a whole number from 1"),
        ("device-oom:at", "at needs a value"),
        ("device-oom:at=1:at=2", "at is given twice"),
        ("device-oom:at=1:every=2", "at names one occasion"),
        ("device-oom:rate=5", "is not from 0% to 100%"),
        ("device-oom:seed=1", "no effect without rate"),
        ("device-oom:heap=3", "the GPU has 3 heap(s)"),
        ("device-oom:gpu=1", "the profile has 1 GPU(s)"),
        ("device-oom:min-size=2M", "M is ambiguous"),
        ("device-oom:min-size=2:max-size=1", "min-size is above max-size"),
        ("device-oom:object=VkBufer", "did you mean \"VkBuffer\"?"),
        ("device-oom:call=vkAllocMemory", "did you mean \"vkAllocateMemory\"?"),
        ("map-failed:call=vkQueueSubmit", "map-failed never happens in vkQueueSubmit"),
        ("resource-oom:call=vkCreateImageView", "resource-oom never happens in vkCreateImageView"),
        ("resource-oom:object=VkFence", "only a VkBuffer or a VkImage"),
        ("timeout:heap=0", "unknown option \"heap\""),
        ("device-lost:delayed=1", "takes no value"),
        ("budget:at=1", "either to or by"),
    ];
    let gpu = Gpu::new();
    for (faults, cause) in causes {
        let error = gpu.inject(faults).unwrap_err().to_string();
        assert!(error.contains(cause), "{faults}: {error}");
    }
}

#[test]
fn a_bad_profile_or_fault_stops_the_instance_and_says_why() {
    if child_role().is_some() {
        return assert!(unsafe { entry().create_instance(&Default::default(), None) }.is_err());
    }
    for (name, value, cause) in [("MOFETTE_FAULTS", "oom", "unknown kind"), ("MOFETTE_PROFILE", "mobil", "\"mobile\"?")]
    {
        let (_, stderr) = Child::new("program").env(name, value).run();
        assert!(stderr.contains(&format!("mofette: error: {name}: ")) && stderr.contains(cause), "{stderr}");
    }
}
