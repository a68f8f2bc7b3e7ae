//! `MOFETTE_TRACE`.

use crate::support::{COHERENT, Child, Rig, child_role};
use ash::vk;
use serde_json::{Value, json};
use std::collections::HashSet;
use std::path::Path;

const NAME: &str = "a \"name\"\n</script>";

fn lines(path: &Path) -> Vec<Value> {
    std::fs::read_to_string(path).unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn count(lines: &[Value], event: &str) -> usize {
    lines.iter().filter(|line| line["event"] == event).count()
}

/// Has dispatchable objects, work on the queue thread, a late finding and leaks.
fn program() {
    let rig = Rig::new();
    let buffer = rig.buffer(4 << 20);
    rig.name(buffer.memory, NAME);
    let work = |commands| unsafe {
        rig.cmd_fill_buffer(commands, buffer.handle, 0, vk::WHOLE_SIZE, 1);
        rig.debug.cmd_end_debug_utils_label(commands);
    };
    rig.expect("vkCmdEndDebugUtilsLabelEXT-commandBuffer-01912", || rig.run(work));
    assert!(rig.allocate(16 << 30, COHERENT).is_err());
    unsafe { rig.free_memory(buffer.memory, None) };
}

#[test]
fn a_hundred_runs_give_the_same_bytes() {
    if child_role().is_some() {
        return program();
    }
    let folder = tempfile::tempdir().unwrap();
    let path = |run: usize| folder.path().join(format!("{run}.jsonl"));
    let trace = |run: usize| {
        Child::new("program").env("MOFETTE_TRACE", path(run)).env("MOFETTE_THREADS", (run % 4 + 1).to_string()).run();
        std::fs::read(path(run)).unwrap()
    };
    assert_eq!((0..100).map(trace).collect::<HashSet<_>>().len(), 1);

    let lines = lines(&path(0));
    let first = |event: &str| lines.iter().find(|line| line["event"] == event).unwrap();
    assert_eq!(lines[0], json!({"format": "mofette-trace", "version": 1}));
    assert_eq!(
        first("device_created")["heaps"][2],
        json!({"size": 256 << 20, "device_local": true, "host_visible": true})
    );
    let mut expected = json!({
        "event": "allocate", "device": 1, "id": "0x1", "size": 4 << 20, "heap": 1, "object": {"type": "VkDeviceMemory"}
    });
    expected["object"]["handle"] = first("name")["object"]["handle"].clone();
    assert_eq!(*first("allocate"), expected);
    assert_eq!(
        (&first("free")["object"]["name"], &first("allocation_failed")["size"]),
        (&json!(NAME), &json!(16u64 << 30))
    );
    assert!(
        lines
            .iter()
            .any(|line| line["id"] == "VUID-vkCmdEndDebugUtilsLabelEXT-commandBuffer-01912"
                && line["severity"] == "error")
    );
    assert_eq!(count(&lines, "allocate"), count(&lines, "free"));
    assert_eq!(count(&lines, "create"), count(&lines, "destroy"));
    assert_eq!(lines.iter().rfind(|line| line["severity"] != "info").unwrap()["event"], "device_destroyed");
}

#[test]
fn a_killed_program_leaves_every_event() {
    if child_role().is_some() {
        let rig = Rig::new();
        (1..=50).for_each(|size| _ = rig.allocate(size, COHERENT).unwrap());
        unsafe { libc::raise(libc::SIGKILL) };
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    assert!(!Child::new("die").env("MOFETTE_TRACE", file.path()).output().status.success());
    assert_eq!(count(&lines(file.path()), "allocate"), 50);
}

#[test]
fn each_process_gets_a_file_of_its_own_and_keeps_it_for_all_its_instances() {
    if let Some(size) = child_role() {
        return (0..3).for_each(|_| _ = Rig::new().allocate(size.parse().unwrap(), COHERENT).unwrap());
    }
    let folder = tempfile::tempdir().unwrap();
    let children = [1, 2, 3, 4]
        .map(|size: u8| Child::new(&size.to_string()).env("MOFETTE_TRACE", folder.path().join("run.jsonl")));
    std::thread::scope(|scope| children.into_iter().for_each(|child| _ = scope.spawn(|| child.run())));
    let size_in = |name| {
        let lines = lines(&folder.path().join(name));
        let events: Vec<_> = lines
            .iter()
            .filter(|line| line["event"] == "allocate")
            .map(|line| (&line["device"], &line["size"]))
            .collect();
        assert_eq!(events, [1, 2, 3].map(Value::from).iter().map(|device| (device, events[0].1)).collect::<Vec<_>>());
        events[0].1.as_u64().unwrap()
    };
    let sizes = ["run.jsonl", "run.2.jsonl", "run.3.jsonl", "run.4.jsonl"].map(size_in);
    assert_eq!((HashSet::from(sizes).len(), folder.path().read_dir().unwrap().count()), (4, 4));
}
