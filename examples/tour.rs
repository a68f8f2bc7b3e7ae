//! A plain Vulkan program that prints its memory events, and makes one mistake on purpose.
//!
//! It goes through the system's loader if `VK_ICD_FILENAMES` is set, and else straight to the crate.

use ash::vk;
use std::error::Error;
use std::ffi::c_void;

const SIZE: u64 = 1 << 20;

unsafe extern "system" fn print_event(event: *const vk::DeviceMemoryReportCallbackDataEXT, _: *mut c_void) {
    // SAFETY: the driver passes a valid structure.
    let event = unsafe { &*event };
    let change = format!("{:?}", event.ty);
    println!(
        "{change:<17} id {}  heap {}  {:>9} bytes  {:?}",
        event.memory_object_id, event.heap_index, event.size, event.object_type
    );
}

unsafe extern "system" fn print_message(
    severity: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT,
    _: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: the driver passes a valid structure.
    println!("{severity:?} {}", unsafe { (*data).message_as_c_str() }.unwrap_or_default().to_string_lossy());
    vk::FALSE
}

fn main() -> Result<(), Box<dyn Error>> {
    let gpu = mofette::Gpu::new();
    let messenger_info = vk::DebugUtilsMessengerCreateInfoEXT::default()
        .message_severity(vk::DebugUtilsMessageSeverityFlagsEXT::ERROR)
        .message_type(vk::DebugUtilsMessageTypeFlagsEXT::VALIDATION)
        .pfn_user_callback(Some(print_message));
    let mut report = vk::DeviceDeviceMemoryReportCreateInfoEXT::default().pfn_user_callback(Some(print_event));
    let mut feature = vk::PhysicalDeviceDeviceMemoryReportFeaturesEXT::default().device_memory_report(true);
    let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
    let instance_extensions = [ash::ext::debug_utils::NAME.as_ptr()];
    let device_extensions = [ash::ext::device_memory_report::NAME.as_ptr()];
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    let instance_info =
        vk::InstanceCreateInfo::default().application_info(&application).enabled_extension_names(&instance_extensions);
    let device_info =
        vk::DeviceCreateInfo::default().queue_create_infos(&queues).enabled_extension_names(&device_extensions);

    // SAFETY: each object is destroyed after its last use, and before its parent.
    unsafe {
        let entry = if std::env::var_os("VK_ICD_FILENAMES").is_some() { ash::Entry::load()? } else { gpu.entry() };
        let instance = entry.create_instance(&instance_info, None)?;
        let debug = ash::ext::debug_utils::Instance::new(&entry, &instance);
        let messenger = debug.create_debug_utils_messenger(&messenger_info, None)?;
        let physical_device = instance.enumerate_physical_devices()?[0];
        let device = instance.create_device(
            physical_device,
            &device_info.push_next(&mut report).push_next(&mut feature),
            None,
        )?;
        work(&device, &ash::ext::debug_utils::Device::new(&instance, &device))?;
        device.destroy_device(None);
        debug.destroy_debug_utils_messenger(messenger, None);
        instance.destroy_instance(None);
    }
    Ok(())
}

fn work(device: &ash::Device, debug: &ash::ext::debug_utils::Device) -> Result<(), vk::Result> {
    let memory_info =
        |size, memory_type| vk::MemoryAllocateInfo::default().allocation_size(size).memory_type_index(memory_type);
    // SAFETY: the calls are valid but for one, which Mofette reports and skips.
    unsafe {
        let buffer = device.create_buffer(
            &vk::BufferCreateInfo::default().size(SIZE).usage(vk::BufferUsageFlags::TRANSFER_DST),
            None,
        )?;
        debug.set_debug_utils_object_name(
            &vk::DebugUtilsObjectNameInfoEXT::default().object_handle(buffer).object_name(c"particles"),
        )?;
        // Memory type 4 lies in the 256 MiB heap, which has no room for the second allocation.
        let memory = device.allocate_memory(&memory_info(SIZE, 4), None)?;
        assert_eq!(
            device.allocate_memory(&memory_info(256 << 20, 4), None),
            Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)
        );
        device.bind_buffer_memory(buffer, memory, 0)?;

        let pool = device.create_command_pool(&Default::default(), None)?;
        let commands = device.allocate_command_buffers(
            &vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1),
        )?;
        device.begin_command_buffer(commands[0], &Default::default())?;
        device.cmd_fill_buffer(commands[0], buffer, 0, SIZE, 42);
        // The mistake: this runs past the end of the buffer.
        device.cmd_fill_buffer(commands[0], buffer, 256, SIZE, 7);
        device.end_command_buffer(commands[0])?;
        device.queue_submit(
            device.get_device_queue(0, 0),
            &[vk::SubmitInfo::default().command_buffers(&commands)],
            vk::Fence::null(),
        )?;
        device.device_wait_idle()?;
        println!("The device wrote {}.", device.map_memory(memory, 0, SIZE, Default::default())?.cast::<u32>().read());

        device.destroy_command_pool(pool, None);
        device.destroy_buffer(buffer, None);
        device.free_memory(memory, None);
    }
    Ok(())
}
