//! The driver as a library that a loader opens and closes, and as a crate with no loader.

use crate::support::{Options, Rig, WINDOW, entry, isolated, manifest};
use ash::vk;
use std::collections::HashSet;
use std::ffi::{CStr, c_void};
use std::process::Command;
use std::sync::Mutex;

#[test]
fn vulkaninfo_runs_to_its_end_with_no_error() {
    entry();
    let folder = tempfile::tempdir().unwrap();
    let output = Command::new("vulkaninfo")
        .arg("--show-formats")
        .current_dir(&folder)
        .env_remove("DISPLAY")
        .output()
        .expect("vulkan-tools is installed");
    let [stdout, stderr] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success() && stdout.contains("Mofette discrete"), "{stderr}");
    assert!(!stderr.contains("ERROR") && !stderr.contains("[Mofette]") && !stderr.contains("mofette:"), "{stderr}");
}

#[test]
fn the_library_exports_only_its_entry_points_and_negotiates_up_to_7() {
    let path = manifest().with_file_name("libmofette_icd.so");
    let listing =
        Command::new("nm").args(["--dynamic", "--defined-only", "--just-symbols"]).arg(&path).output().unwrap();
    let exports = String::from_utf8(listing.stdout).unwrap();
    // For the C header, for the layer that relays messages, and for the loader.
    let expected = "mofette_icd_begin_scope mofette_icd_clear_faults mofette_icd_end_scope mofette_icd_inject
        mofette_icd_read_scope mofette_negotiate_layer
        vk_icdGetInstanceProcAddr vk_icdGetPhysicalDeviceProcAddr vk_icdNegotiateLoaderICDInterfaceVersion";
    assert!(exports.split_whitespace().eq(expected.split_whitespace()), "{exports}");
    let negotiate =
        |mut version: u32| unsafe { mofette::loader::negotiate_version(&raw mut version) }.result_with_success(version);
    assert_eq!([negotiate(9), negotiate(5), negotiate(1)], [Ok(7), Ok(5), Err(vk::Result::ERROR_INCOMPATIBLE_DRIVER)]);
    let is_found =
        |name: &CStr| unsafe { mofette::loader::get_instance_proc_addr(vk::Instance::null(), name.as_ptr()) }.is_some();
    assert!(
        is_found(c"vk_icdNegotiateLoaderICDInterfaceVersion")
            && is_found(c"vk_icdGetPhysicalDeviceProcAddr")
            && !is_found(c"vkQueueSubmit")
    );
}

#[test]
fn only_enabled_extensions_have_functions() {
    let is_found =
        |rig: &Rig, name: &CStr| unsafe { rig.instance.get_device_proc_addr(rig.handle(), name.as_ptr()) }.is_some();
    let all = Rig::new();
    let bare = Rig::bare();
    assert!(
        is_found(&all, c"vkGetMemoryFdKHR")
            && is_found(&all, c"vkQueueSubmit2KHR")
            && is_found(&bare, c"vkQueueSubmit2")
    );
    assert!(
        !is_found(&bare, c"vkGetMemoryFdKHR")
            && !is_found(&bare, c"vkQueueSubmit2KHR")
            && !is_found(&all, c"vkCreateDevice")
    );
}

#[test]
fn a_thousand_instances_and_devices_leave_nothing_behind() {
    let round = || {
        let rig = Rig::new();
        let mut export =
            vk::ExportMemoryAllocateInfo::default().handle_types(vk::ExternalMemoryHandleTypeFlags::OPAQUE_FD);
        unsafe {
            rig.allocate_memory(&vk::MemoryAllocateInfo::default().allocation_size(64).push_next(&mut export), None)
        }
        .unwrap();
        let buffer = rig.buffer(1 << 20);
        rig.run(|commands| unsafe { rig.cmd_fill_buffer(commands, buffer.handle, 0, vk::WHOLE_SIZE, 1) });
    };
    let held = || {
        let entries = |folder| std::fs::read_dir(folder).unwrap().count();
        // A joined thread can stay listed for a moment.
        std::thread::sleep(std::time::Duration::from_millis(50));
        let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
        (entries("/proc/self/task"), entries("/proc/self/fd"), maps.lines().count())
    };
    // With one malloc arena, the C library's own mappings settle within the first rounds.
    isolated(&[("MOFETTE_THREADS", "2"), ("MALLOC_ARENA_MAX", "1")], || {
        (0..10).for_each(|_| round());
        let before = held();
        (0..1000).for_each(|_| round());
        let after = held();
        assert!(after.0 == before.0 && after.1 == before.1 && after.2 <= before.2, "{before:?} became {after:?}");
    });
}

#[test]
fn each_gpu_of_the_crate_has_heaps_of_its_own() {
    let gpus = [mofette::Gpu::new(), mofette::Gpu::new()];
    let on = |gpu: &mofette::Gpu| Rig::with(Options { entry: gpu.entry(), ..Options::default() });
    let first = on(&gpus[0]);
    let same = on(&gpus[0]);
    let other = on(&gpus[1]);
    let memory = first.allocate(200 << 20, WINDOW).unwrap();
    assert!(same.allocate(200 << 20, WINDOW).is_err());
    assert_eq!(other.allocate(200 << 20, WINDOW), Ok(memory), "handles repeat as well");
    let stale = gpus[0].entry();
    drop(gpus);
    assert_eq!(
        unsafe { stale.create_instance(&Default::default(), None) }.err(),
        Some(vk::Result::ERROR_INITIALIZATION_FAILED)
    );
}

/// Allocation callbacks that fail once their allowance is used up.
#[derive(Default)]
struct Allowance(Mutex<(usize, HashSet<usize>)>);

impl Allowance {
    fn callbacks(&self) -> vk::AllocationCallbacks<'_> {
        unsafe extern "system" fn allocate(
            user: *mut c_void,
            size: usize,
            alignment: usize,
            _: vk::SystemAllocationScope,
        ) -> *mut c_void {
            let (left, live) = &mut *unsafe { &*user.cast::<Allowance>() }.0.lock().unwrap();
            let Some(rest) = left.checked_sub(1) else { return std::ptr::null_mut() };
            let block = unsafe { libc::memalign(alignment, size) };
            *left = rest;
            _ = live.insert(block.addr());
            block
        }
        unsafe extern "system" fn reallocate(
            _: *mut c_void,
            _: *mut c_void,
            _: usize,
            _: usize,
            _: vk::SystemAllocationScope,
        ) -> *mut c_void {
            std::ptr::null_mut()
        }
        unsafe extern "system" fn free(user: *mut c_void, block: *mut c_void) {
            assert!(block.is_null() || unsafe { &*user.cast::<Allowance>() }.0.lock().unwrap().1.remove(&block.addr()));
            unsafe { libc::free(block) };
        }
        let callbacks = vk::AllocationCallbacks::default().user_data(std::ptr::from_ref(self).cast_mut().cast());
        callbacks.pfn_allocation(Some(allocate)).pfn_reallocation(Some(reallocate)).pfn_free(Some(free))
    }

    /// Fails each allocation of `attempt` in turn, and gives their number.
    fn sweep(attempt: impl Fn(Option<&vk::AllocationCallbacks>) -> ash::prelude::VkResult<()>) -> usize {
        let succeeds_with = |allowed: &usize| {
            let allowance = Self(Mutex::new((*allowed, HashSet::new())));
            let outcome = attempt(Some(&allowance.callbacks()));
            assert!(allowance.0.lock().unwrap().1.is_empty(), "blocks leaked after {allowed} allocations");
            outcome.inspect_err(|error| assert_eq!(*error, vk::Result::ERROR_OUT_OF_HOST_MEMORY)).is_ok()
        };
        (0..).find(succeeds_with).unwrap()
    }
}

#[test]
fn a_failing_allocation_callback_gives_out_of_host_memory_and_leaks_nothing() {
    let gpu = mofette::Gpu::new();
    let rig = Rig::new();
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0; 2])];
    let device_info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
    let memory_info = vk::MemoryAllocateInfo::default().allocation_size(64);
    let counts = unsafe {
        [
            Allowance::sweep(|with| {
                gpu.entry().create_instance(&Default::default(), with).map(|it| it.destroy_instance(with))
            }),
            Allowance::sweep(|with| {
                rig.instance.create_device(rig.physical_device, &device_info, with).map(|it| it.destroy_device(with))
            }),
            Allowance::sweep(|with| rig.allocate_memory(&memory_info, with).map(|it| rig.free_memory(it, with))),
            Allowance::sweep(|with| {
                let pool = rig.create_command_pool(&Default::default(), with)?;
                let buffers = rig.allocate_command_buffers(
                    &vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(3),
                );
                rig.destroy_command_pool(pool, with);
                buffers.map(drop)
            }),
        ]
    };
    assert!(counts.iter().zip([2, 3, 1, 4]).all(|(count, least)| *count >= least), "{counts:?}");
    assert_eq!(rig.events().len(), 2, "only the allocation that succeeded is reported");
}

#[test]
fn mistakes_with_allocation_callbacks_are_named() {
    let allowance = Allowance(Mutex::new((100, HashSet::new())));
    let rig = Rig::new();
    let good = allowance.callbacks();
    unsafe extern "system" fn note(
        _: *mut c_void,
        _: usize,
        _: vk::InternalAllocationType,
        _: vk::SystemAllocationScope,
    ) {
    }
    let create = |callbacks| unsafe { rig.create_fence(&Default::default(), Some(&callbacks)) };
    rig.expect("VkAllocationCallbacks-pfnAllocation-00632", || create(good.pfn_allocation(None)));
    rig.expect("VkAllocationCallbacks-pfnReallocation-00633", || create(good.pfn_reallocation(None)));
    rig.expect("VkAllocationCallbacks-pfnFree-00634", || create(good.pfn_free(None)));
    rig.expect("VkAllocationCallbacks-pfnInternalAllocation-00635", || create(good.pfn_internal_free(Some(note))));
    rig.expect("vkDestroyFence-fence-01121", || unsafe { rig.destroy_fence(create(good).unwrap(), None) });
    rig.expect("vkDestroyFence-fence-01122", || unsafe { rig.destroy_fence(rig.fence(), Some(&good)) });
}
