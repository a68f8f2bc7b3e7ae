//! `VK_EXT_debug_report`.

use crate::support::{COHERENT, Options, Rig, WINDOW, entry, isolated};
use ash::vk::{self, DebugReportFlagsEXT as Flags, DebugReportObjectTypeEXT as ObjectType, Handle};
use std::ffi::{CStr, c_char, c_void};
use std::sync::{Barrier, Mutex};
use std::thread::ThreadId;

#[derive(Clone, Debug, PartialEq)]
struct Report {
    flags: Flags,
    object: (ObjectType, u64),
    location: usize,
    code: i32,
    prefix: String,
    text: String,
    thread: ThreadId,
}

#[derive(Default)]
struct Listener {
    reports: Mutex<Vec<Report>>,
    answer: vk::Bool32,
    /// Makes each callback wait for another.
    meeting: Option<Barrier>,
}

unsafe extern "system" fn on_report(
    flags: Flags,
    object_type: ObjectType,
    object: u64,
    location: usize,
    code: i32,
    prefix: *const c_char,
    text: *const c_char,
    listener: *mut c_void,
) -> vk::Bool32 {
    let listener = unsafe { &*listener.cast::<Listener>() };
    let [prefix, text] = [prefix, text].map(|it| unsafe { CStr::from_ptr(it) }.to_str().unwrap().to_owned());
    if prefix != "Loader Message" {
        let thread = std::thread::current().id();
        listener.reports.lock().unwrap().push(Report {
            flags,
            object: (object_type, object),
            location,
            code,
            prefix,
            text,
            thread,
        });
        listener.meeting.as_ref().map(Barrier::wait);
    }
    listener.answer
}

fn functions(rig: &Rig) -> ash::ext::debug_report::InstanceFn {
    ash::ext::debug_report::Instance::new(&rig.entry, &rig.instance).fp().clone()
}

/// Destroys its callback when dropped.
struct Registered<'a>(&'a Rig, vk::DebugReportCallbackEXT);

impl Drop for Registered<'_> {
    fn drop(&mut self) {
        unsafe {
            (functions(self.0).destroy_debug_report_callback_ext)(self.0.instance.handle(), self.1, std::ptr::null())
        };
    }
}

fn register<'a>(rig: &'a Rig, info: &vk::DebugReportCallbackCreateInfoEXT) -> Registered<'a> {
    let mut callback = vk::DebugReportCallbackEXT::null();
    let _ = unsafe {
        (functions(rig).create_debug_report_callback_ext)(
            rig.instance.handle(),
            info,
            std::ptr::null(),
            &raw mut callback,
        )
    };
    Registered(rig, callback)
}

impl Listener {
    fn info(&self, flags: Flags) -> vk::DebugReportCallbackCreateInfoEXT<'static> {
        vk::DebugReportCallbackCreateInfoEXT::default()
            .flags(flags)
            .pfn_callback(Some(on_report))
            .user_data(std::ptr::from_ref(self).cast_mut().cast())
    }

    fn take(&self) -> Vec<Report> {
        std::mem::take(&mut self.reports.lock().unwrap())
    }
}

fn inject(
    rig: &Rig,
    flags: Flags,
    (object_type, object): (ObjectType, u64),
    prefix: *const c_char,
    text: *const c_char,
) {
    unsafe {
        (functions(rig).debug_report_message_ext)(
            rig.instance.handle(),
            flags,
            object_type,
            object,
            17,
            -4,
            prefix,
            text,
        )
    };
}

fn unmap_unmapped(rig: &Rig) -> vk::DeviceMemory {
    let memory = rig.allocate(64, COHERENT).unwrap();
    unsafe { rig.unmap_memory(memory) };
    memory
}

#[test]
fn each_callback_whose_flags_match_hears_the_mistake_on_the_calling_thread() {
    let rig = Rig::new();
    let listeners = [Listener { answer: vk::TRUE, ..Listener::default() }, Listener::default(), Listener::default()];
    let filters = [Flags::ERROR, Flags::ERROR | Flags::DEBUG, Flags::WARNING | Flags::INFORMATION];
    let mut callbacks: Vec<_> =
        listeners.iter().zip(filters).map(|(listener, flags)| register(&rig, &listener.info(flags))).collect();
    let mut memory = vk::DeviceMemory::null();
    let mut thread = None;
    let message = rig.expect("vkUnmapMemory-memory-00689", || {
        std::thread::scope(|scope| {
            _ = scope.spawn(|| (memory, thread) = (unmap_unmapped(&rig), Some(std::thread::current().id())))
        });
    });
    let expected = Report {
        flags: Flags::ERROR,
        object: (ObjectType::DEVICE_MEMORY, memory.as_raw()),
        location: 0,
        code: message.number,
        prefix: "Mofette".into(),
        text: message.text,
        thread: thread.unwrap(),
    };
    assert_eq!(listeners.each_ref().map(Listener::take), [vec![expected.clone()], vec![expected], vec![]]);
    callbacks.remove(0);
    rig.expect("vkUnmapMemory-memory-00689", || unmap_unmapped(&rig));
    assert_eq!(listeners.each_ref().map(|listener| listener.take().len()), [0, 1, 0]);
}

#[test]
fn each_kind_of_message_has_its_flag() {
    isolated(&[], || {
        let rig = Rig::new();
        let listener = Listener::default();
        let _callback = register(&rig, &listener.info(Flags::from_raw(0x1f)));
        rig.expect("MOFETTE-window-nearly-full", || rig.allocate(250 << 20, WINDOW).unwrap());
        assert!(rig.allocate(250 << 20, WINDOW).is_err());
        assert_eq!(
            listener.take().iter().map(|report| report.flags).collect::<Vec<_>>(),
            [Flags::PERFORMANCE_WARNING, Flags::INFORMATION]
        );
    });
}

#[test]
fn callbacks_can_run_on_two_threads_at_once() {
    let rig = Rig::new();
    let listener = Listener { meeting: Some(Barrier::new(2)), ..Listener::default() };
    let _callback = register(&rig, &listener.info(Flags::ERROR));
    rig.expect("vkUnmapMemory-memory-00689", || {
        std::thread::scope(|scope| (0..2).for_each(|_| _ = scope.spawn(|| unmap_unmapped(&rig))))
    });
    let reports = listener.take();
    assert!(reports.len() == 2 && reports[0].thread != reports[1].thread);
}

#[test]
fn an_injected_message_arrives_once_and_unchanged_with_and_without_a_loader() {
    let gpu = mofette::Gpu::new();
    for entry in [entry().clone(), gpu.entry()] {
        let rig = Rig::with(Options { entry, ..Options::default() });
        let listener = Listener::default();
        let deaf = Listener::default();
        let _callbacks = [register(&rig, &listener.info(Flags::WARNING)), register(&rig, &deaf.info(Flags::ERROR))];
        for object in [(ObjectType::FENCE, rig.fence().as_raw()), (ObjectType::UNKNOWN, 0)] {
            inject(&rig, Flags::WARNING, object, c"app".as_ptr(), c"grüß".as_ptr());
            let prefix = "app".into();
            let text = "grüß".into();
            let thread = std::thread::current().id();
            assert_eq!(
                listener.take(),
                [Report { flags: Flags::WARNING, object, location: 17, code: -4, prefix, text, thread }]
            );
            assert_eq!(rig.heard.take_messages().iter().filter(|message| message.text == "grüß").count(), 1);
        }
        assert_eq!(deaf.take(), []);
    }
}

#[test]
fn a_callback_chained_to_the_instance_hears_only_its_creation_and_destruction() {
    let listener = Listener::default();
    let mut chained = listener.info(Flags::INFORMATION | Flags::ERROR);
    let extensions = [ash::ext::debug_report::NAME.as_ptr()];
    unsafe {
        let info = vk::InstanceCreateInfo::default().enabled_extension_names(&extensions).push_next(&mut chained);
        let instance = entry().create_instance(&info, None).unwrap();
        assert!(matches!(&listener.take()[..], [report] if report.text.contains("MOFETTE-instance-created")));
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[2.0])];
        let physical_device = instance.enumerate_physical_devices().unwrap()[0];
        let device = instance
            .create_device(physical_device, &vk::DeviceCreateInfo::default().queue_create_infos(&queues), None)
            .unwrap();
        assert_eq!(listener.take(), [], "the priority of 2 is reported elsewhere");
        instance.destroy_instance(None);
        let [leak] = &listener.take()[..] else { panic!() };
        assert!(
            leak.text.contains("vkDestroyInstance-instance-00629")
                && leak.object == (ObjectType::DEVICE, device.handle().as_raw())
        );
    }
}

#[test]
fn behind_a_loader_no_callback_gets_a_handle_that_the_loader_has_wrapped() {
    let rig = Rig::new();
    let listener = Listener::default();
    let _registered = register(&rig, &listener.info(Flags::ERROR));
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[2.0])];
    let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
    let message = rig.expect("VkDeviceQueueCreateInfo-pQueuePriorities-00383", || unsafe {
        rig.instance.create_device(rig.physical_device, &info, None).unwrap().destroy_device(None)
    });
    assert_eq!((message.objects[0].0, message.objects[0].1), (vk::ObjectType::PHYSICAL_DEVICE, 0));
    assert_eq!(listener.take()[0].object, (ObjectType::PHYSICAL_DEVICE, 0));
}

/// With no loader, which would trip over some of these itself.
#[test]
fn mistakes_in_the_extensions_own_calls_are_named() {
    let gpu = mofette::Gpu::new();
    let rig = Rig::with(Options { entry: gpu.entry(), ..Options::default() });
    let listener = Listener::default();
    let info = listener.info(Flags::DEBUG);
    let create = |id, info| rig.expect(id, || register(&rig, &info));
    create(
        "VkDebugReportCallbackCreateInfoEXT-sType-sType",
        vk::DebugReportCallbackCreateInfoEXT { s_type: vk::StructureType::SUBMIT_INFO, ..info },
    );
    create("VkDebugReportCallbackCreateInfoEXT-flags-parameter", info.flags(Flags::from_raw(1 << 20)));
    create("VkDebugReportCallbackCreateInfoEXT-pfnCallback-parameter", info.pfn_callback(None));
    let nothing = (ObjectType::UNKNOWN, 0);
    let text = c"text".as_ptr();
    let send = |id, flags, object, prefix, text| rig.expect(id, || inject(&rig, flags, object, prefix, text));
    send("vkDebugReportMessageEXT-flags-requiredbitmask", Flags::empty(), nothing, text, text);
    send("vkDebugReportMessageEXT-flags-parameter", Flags::from_raw(1 << 20), nothing, text, text);
    send("vkDebugReportMessageEXT-objectType-parameter", Flags::DEBUG, (ObjectType::from_raw(500), 0), text, text);
    send(
        "vkDebugReportMessageEXT-objectType-01498",
        Flags::DEBUG,
        (ObjectType::BUFFER, rig.fence().as_raw()),
        text,
        text,
    );
    send("vkDebugReportMessageEXT-pLayerPrefix-parameter", Flags::DEBUG, nothing, std::ptr::null(), text);
    send("vkDebugReportMessageEXT-pMessage-parameter", Flags::DEBUG, nothing, text, c"\xff".as_ptr());
    let not_an_instance = vk::Instance::from_raw(rig.handle().as_raw());
    rig.expect("vkDebugReportMessageEXT-instance-parameter", || unsafe {
        (functions(&rig).debug_report_message_ext)(
            not_an_instance,
            Flags::DEBUG,
            ObjectType::UNKNOWN,
            0,
            0,
            0,
            text,
            text,
        );
    });
}
