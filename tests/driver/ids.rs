//! The two ids of a rule that Khronos has renumbered.

use crate::support::{Message, Options, Rig, isolated};
use ash::vk;

const RELEASED: &str = "VUID-vkDestroyDevice-device-00378";
const CURRENT: &str = "VUID-vkDestroyDevice-device-05137";
const RELEASED_NUMBER: i32 = 960_446_229;
const CURRENT_NUMBER: i32 = -1_051_128_385;

/// What the callback hears of a leaked command pool.
fn leak() -> Vec<Message> {
    Rig::new().close_device()
}

/// The message of that leak, and its record in the trace.
fn traced_leak(ids: &str, check: impl FnOnce(&Message, &serde_json::Value)) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("trace.jsonl");
    isolated(&[("MOFETTE_IDS", ids), ("MOFETTE_TRACE", path.to_str().unwrap())], || {
        let [message] = &leak()[..] else { panic!("one object leaks") };
        let trace = std::fs::read_to_string(std::env::var("MOFETTE_TRACE").unwrap()).unwrap();
        let record = trace.lines().find(|line| line.contains("never destroyed")).unwrap();
        check(message, &serde_json::from_str(record).unwrap());
    });
}

#[test]
fn a_message_keeps_its_released_id_and_gives_the_current_one() {
    traced_leak("", |message, record| {
        assert_eq!(message.full_id.as_deref(), Some(RELEASED));
        assert_eq!(message.number, RELEASED_NUMBER);
        assert!(message.text.contains(&format!("[{RELEASED}] (now {CURRENT})")), "{}", message.text);
        assert_eq!([&record["id"], &record["other_id"]], [RELEASED, CURRENT]);
        assert_eq!(record["number"], RELEASED_NUMBER);
    });
}

#[test]
fn a_setting_swaps_them() {
    traced_leak("current", |message, record| {
        assert_eq!(message.full_id.as_deref(), Some(CURRENT));
        assert_eq!(message.number, CURRENT_NUMBER);
        assert!(message.text.contains(&format!("[{CURRENT}] (formerly {RELEASED})")), "{}", message.text);
        assert_eq!([&record["id"], &record["other_id"]], [CURRENT, RELEASED]);
        assert_eq!(record["number"], CURRENT_NUMBER);
    });
}

#[test]
fn either_id_or_number_silences_under_either_setting() {
    for ids in ["released", "current"] {
        for given in [RELEASED, CURRENT, &RELEASED_NUMBER.to_string(), &CURRENT_NUMBER.to_string()] {
            isolated(&[("MOFETTE_IDS", ids), ("MOFETTE_SILENCE", given)], || assert!(leak().is_empty()));
        }
    }
}

#[test]
fn the_rust_api_gives_the_released_id() {
    let gpu = mofette::Gpu::new();
    Rig::with(Options { entry: gpu.entry(), ..Options::default() }).close_device();
    assert!(gpu.messages().iter().any(|message| message.id == RELEASED));
}

#[test]
fn a_rule_that_kept_its_number_has_one_id() {
    let rig = Rig::new();
    let empty = vk::BufferCreateInfo::default().usage(vk::BufferUsageFlags::TRANSFER_SRC);
    let message = rig.expect("VkBufferCreateInfo-size-00912", || unsafe { rig.create_buffer(&empty, None) });
    assert!(message.text.contains("[VUID-VkBufferCreateInfo-size-00912] Objects"), "{}", message.text);
}
