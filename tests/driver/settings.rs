//! Messages on stderr, and the settings that steer messages.

use crate::support::{COHERENT, Child, Rig, child_role, entry, isolated};
use ash::vk;

const ZERO_SIZE: &str = "VkMemoryAllocateInfo-allocationSize-00638";

/// Gives the lines that the driver printed for one mistake of a program with no callback.
fn log_of_one_mistake(level: &str) -> Vec<String> {
    let (_, stderr) = Child::new("mistake").env("MOFETTE_LOG", level).run();
    stderr.lines().filter(|line| line.starts_with("mofette: ")).map(str::to_owned).collect()
}

#[test]
fn with_no_callback_messages_go_to_stderr_as_plain_text() {
    if child_role().is_some() {
        let extensions = [ash::ext::debug_utils::NAME.as_ptr()];
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        unsafe {
            let instance = entry()
                .create_instance(&vk::InstanceCreateInfo::default().enabled_extension_names(&extensions), None)
                .unwrap();
            let physical_device = instance.enumerate_physical_devices().unwrap()[0];
            let device = instance
                .create_device(physical_device, &vk::DeviceCreateInfo::default().queue_create_infos(&queues), None)
                .unwrap();
            let fence = device.create_fence(&Default::default(), None).unwrap();
            let name = vk::DebugUtilsObjectNameInfoEXT::default()
                .object_handle(fence)
                .object_name(c"\x1b[2J\nmofette: forged");
            ash::ext::debug_utils::Device::new(&instance, &device).set_debug_utils_object_name(&name).unwrap();
            device.destroy_device(None);
            instance.destroy_instance(None);
        }
        return;
    }
    let [line] = &log_of_one_mistake("")[..] else { panic!() };
    assert!(
        line.starts_with("mofette: error: vkDestroyDevice: VkFence") && line.contains("\\u{1b}[2J\\nmofette: forged"),
        "{line}"
    );
    assert_eq!(
        [log_of_one_mistake("off").len(), log_of_one_mistake(" Error ").len(), log_of_one_mistake("info").len()],
        [0, 1, 2]
    );
}

#[test]
fn a_callback_keeps_stderr_quiet() {
    if child_role().is_some() {
        let rig = Rig::new();
        return drop(rig.expect(ZERO_SIZE, || rig.allocate(0, COHERENT)));
    }
    assert!(!Child::new("mistake").run().1.contains("mofette:"));
}

#[test]
fn a_bad_setting_fails_the_instance_and_says_why() {
    if child_role().is_some() {
        return assert!(unsafe { entry().create_instance(&Default::default(), None) }.is_err());
    }
    for (name, value, hint) in [
        ("MOFETTE_LOG", "loud", "warning"),
        ("MOFETTE_THREADS", "0", "from 1"),
        ("MOFETTE_SIMD", "mmx", "portable"),
        ("MOFETTE_ABORT", "maybe", "1 or 0"),
        ("MOFETTE_TRACE", "/no/such/folder/trace.jsonl", "cannot be written"),
    ] {
        let (_, stderr) = Child::new("create").env(name, value).run();
        assert!(
            stderr.contains(&format!("mofette: error: {name} is \"{value}\"")) && stderr.contains(hint),
            "{stderr}"
        );
    }
}

#[test]
fn repeats_are_capped_and_counted_at_the_end() {
    isolated(&[("MOFETTE_REPEATS", "3")], || {
        let mut rig = Rig::new();
        assert_eq!(rig.expect_all(&[ZERO_SIZE], || (0..10).for_each(|_| _ = rig.allocate(0, COHERENT))).len(), 3);
        (0..5).for_each(|_| _ = rig.fence());
        let (messages, _) = rig.close();
        assert_eq!(
            messages.iter().filter(|message| message.text.contains("VkFence")).count(),
            5,
            "every leak is named"
        );
        assert!(
            messages
                .iter()
                .any(|it| it.id == "MOFETTE-repeats" && it.text.contains(&format!("{ZERO_SIZE} came up 10 times")))
        );
    });
}

#[test]
fn an_id_can_be_silenced() {
    isolated(&[("MOFETTE_SILENCE", "MOFETTE-other, VUID-VkMemoryAllocateInfo-allocationSize-00638")], || {
        let rig = Rig::new();
        rig.expect("vkAllocateMemory-pAllocateInfo-01714", || {
            [rig.allocate(0, COHERENT).unwrap_err(), rig.allocate(1, 31).unwrap_err()]
        });
    });
}

#[test]
fn the_first_error_can_abort_the_process() {
    if child_role().is_some() {
        return assert!(Rig::new().allocate(0, COHERENT).is_err());
    }
    let output = Child::new("mistake").env("MOFETTE_ABORT", "1").output();
    assert_eq!(std::os::unix::process::ExitStatusExt::signal(&output.status), Some(libc::SIGABRT));
    assert!(String::from_utf8_lossy(&output.stderr).contains(ZERO_SIZE));
}
