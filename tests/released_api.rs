//! Uses every public item of the documented Rust API of release 0.1.0, which every later build has to keep.
//!
//! Types are spelt out, so that a changed signature or field breaks the build. Never weaken this to make a build pass.
//! It is the only test in its process, since it takes all the GPUs that one may have, and replaces the panic hook.

use mofette::ash::{self, vk};
use mofette::{Error, Gpu, GpuBuilder, MemoryEvent, Message, Object};
use std::fmt::{Debug, Display};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use vk::{DebugUtilsMessageSeverityFlagsEXT as Severity, DeviceMemoryReportEventTypeEXT as Event, Handle};

const MIB: u64 = 1 << 20;

fn is_record<T: Clone + Debug + Display + Eq + Send + Sync + 'static>() {}
fn is_error<T: std::error::Error + Clone + Send + Sync + 'static>() {}
fn is_gpu<T: Default + Debug + Send + Sync + 'static>() {}
fn is_builder<T: Clone + Debug + Send + Sync + 'static>() {}

#[test]
fn the_released_api_works() -> Result<(), Box<dyn std::error::Error>> {
    is_record::<MemoryEvent>();
    is_record::<Message>();
    is_record::<Object>();
    is_error::<Error>();
    is_gpu::<Gpu>();
    is_builder::<GpuBuilder>();
    building()?;
    recording()?;
    Ok(())
}

fn first_heap(gpu: &Gpu) -> Result<u64, vk::Result> {
    // SAFETY: valid Vulkan calls.
    unsafe {
        let instance = gpu.entry().create_instance(&Default::default(), None)?;
        let memory = instance.get_physical_device_memory_properties(instance.enumerate_physical_devices()?[0]);
        instance.destroy_instance(None);
        Ok(memory.memory_heaps[0].size)
    }
}

fn building() -> Result<(), Box<dyn std::error::Error>> {
    let builder: GpuBuilder = Gpu::builder();
    let plain: Result<Gpu, Error> = builder.clone().build();
    for gpu in [Gpu::new(), Gpu::default(), plain?] {
        assert_eq!(first_heap(&gpu)?, 8 << 30);
    }

    // The last choice of profile counts.
    let small = "heaps.0.size = '64MiB'";
    assert_eq!(first_heap(&builder.clone().profile_toml(small).profile("mobile").build()?)?, 1 << 30);
    assert_eq!(first_heap(&builder.clone().profile(String::from("mobile")).profile_toml(small).build()?)?, 64 * MIB);
    let file: PathBuf = std::env::temp_dir().join(format!("mofette-api-{}.toml", std::process::id()));
    std::fs::write(&file, small)?;
    let from_file = builder.clone().profile(Path::new(&file)).profile(&file).profile(file.clone()).build();
    std::fs::remove_file(&file)?;
    assert_eq!(first_heap(&from_file?)?, 64 * MIB);

    let refused: Error = builder.clone().profile_toml(String::from("budgit = 1")).build().unwrap_err();
    assert!(refused.to_string().contains("budgit"));
    assert!(builder.clone().faults("no-such-fault").build().is_err());
    let faulty = builder.faults("host-oom:at=1").faults(String::from("device-lost")).build()?;
    assert_eq!(first_heap(&faulty), Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY));

    let many: Vec<Gpu> = (0..255).map(|_| Gpu::new()).collect();
    drop(many);

    let entry: ash::Entry = faulty.entry();
    drop(faulty);
    // SAFETY: a valid Vulkan call.
    assert!(unsafe { entry.create_instance(&Default::default(), None) }.is_err());
    Ok(())
}

fn recording() -> Result<(), Box<dyn std::error::Error>> {
    let gpu = Gpu::new();
    let bystander = Gpu::new();
    let entry: ash::Entry = gpu.entry();
    let extensions = [ash::ext::debug_utils::NAME.as_ptr()];
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    let device_info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
    let memory_info = vk::MemoryAllocateInfo::default().allocation_size(MIB);
    // SAFETY: valid Vulkan calls, but for the leak, which Mofette is there to report.
    unsafe {
        let instance =
            entry.create_instance(&vk::InstanceCreateInfo::default().enabled_extension_names(&extensions), None)?;
        let device = instance.create_device(instance.enumerate_physical_devices()?[0], &device_info, None)?;

        let injected: Result<(), Error> = gpu.inject("device-oom");
        injected?;
        assert_eq!(device.allocate_memory(&memory_info, None), Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
        let () = gpu.clear_faults();
        assert!(gpu.inject("device-oom,no-such-fault").is_err());
        gpu.inject("device-oom:dry-run")?;
        let freed = device.allocate_memory(&memory_info, None)?;
        let leaked = device.allocate_memory(&memory_info, None)?;
        let strikes: usize = gpu.faults_injected();
        assert_eq!(strikes, 1);
        let naming = vk::DebugUtilsObjectNameInfoEXT::default().object_handle(leaked).object_name(c"terrain");
        ash::ext::debug_utils::Device::new(&instance, &device).set_debug_utils_object_name(&naming)?;
        device.free_memory(freed, None);

        let events: Vec<MemoryEvent> = gpu.events();
        let kinds = Vec::from_iter(events.iter().map(|event| event.kind));
        assert_eq!(kinds, [Event::ALLOCATION_FAILED, Event::ALLOCATE, Event::ALLOCATE, Event::FREE]);
        let live: Vec<MemoryEvent> = gpu.live_allocations();
        assert_eq!(live.len(), 1);
        let MemoryEvent { kind, gpu: place, device: number, id, size, heap, object, .. } = live[0].clone();
        let fields: (Event, u32, u32, u64, u64, u32) = (kind, place, number, id, size, heap);
        assert_eq!(fields, (Event::ALLOCATE, 0, 0, 2, MIB, 0));
        let Object { kind, handle, name, .. } = object.clone();
        let fields: (vk::ObjectType, u64, Option<String>) = (kind, handle, name);
        assert_eq!(fields, (vk::ObjectType::DEVICE_MEMORY, leaked.as_raw(), Some("terrain".into())));
        assert!(live[0].to_string().contains("terrain") && object.to_string().contains("terrain"));
        let mut seen = 0;
        let peak: u64 = gpu.peak_usage(|event: &MemoryEvent| {
            seen += 1;
            event.heap == 0 && event.object.name.is_none()
        });
        assert!(peak == 2 * MIB && seen >= 2);
        assert_eq!(gpu.peak_usage(|event| event.heap == 1), 0);

        device.destroy_device(None);
        instance.destroy_instance(None);
    }

    let messages: Vec<Message> = gpu.messages();
    assert!(
        messages.iter().any(|message| message.id == "MOFETTE-fault-injected" && message.severity == Severity::INFO)
    );
    let errors: Vec<Message> = gpu.errors();
    assert_eq!(errors.len(), 1);
    let Message { severity, id, call, text, objects, .. } = errors[0].clone();
    let (severity, id, call, text, objects): (Severity, String, String, String, Vec<Object>) =
        (severity, id, call, text, objects);
    assert_eq!((severity, &*id, &*call), (Severity::ERROR, "VUID-vkDestroyDevice-device-00378", "vkDestroyDevice"));
    assert!(!text.is_empty() && errors[0].to_string().contains(&id));
    assert_eq!(objects[0].name.as_deref(), Some("terrain"));

    let () = bystander.assert_clean();
    std::panic::set_hook(Box::new(|_| {}));
    let verdict = catch_unwind(AssertUnwindSafe(|| gpu.assert_clean()));
    drop(std::panic::take_hook());
    assert!(verdict.is_err());
    Ok(())
}
