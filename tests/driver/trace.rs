//! `MOFETTE_TRACE`.

use crate::support::{COHERENT, Child, Rig, child_role, shader};
use ash::vk;
use mofette::Gpu;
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
    rig.submit(rig.record_kernel(rig.kernel_on(&shader("", "results[id] = id;"), &[&buffer]), 64, &[])).unwrap();
    (0..20).for_each(|_| _ = rig.fence());
    rig.wait_idle();
    assert!(rig.allocate(16 << 30, COHERENT).is_err());
    unsafe { rig.free_memory(buffer.memory, None) };
}

#[test]
fn runs_give_the_same_bytes_with_and_without_stacks() {
    if child_role().is_some() {
        return program();
    }
    let folder = tempfile::tempdir().unwrap();
    let path = |run: usize| folder.path().join(format!("{run}.jsonl"));
    let trace = |run: usize| {
        let child = Child::new("program").env("MOFETTE_STACKS", (run % 2).to_string());
        child.env("MOFETTE_TRACE", path(run)).env("MOFETTE_THREADS", (run % 3 + 1).to_string()).run();
        std::fs::read(path(run)).unwrap()
    };
    assert_eq!((0..60).map(trace).collect::<HashSet<_>>().len(), 2);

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

/// The records of a program that runs in a process of its own. That process gets `None`.
fn traced(program: impl FnOnce()) -> Option<Vec<Value>> {
    if child_role().is_some() {
        program();
        return None;
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    Child::new("program").env("MOFETTE_TRACE", file.path()).run();
    Some(lines(file.path()))
}

/// Scopes, uses and the creation of fences, in a few words each.
fn story(lines: &[Value]) -> Vec<String> {
    let tell = |line: &Value| {
        let text = |field: &str| line[field].as_str().unwrap_or_default().to_owned();
        match &*text("event") {
            "scope_begin" => Some(format!("{} {} {{", text("kind"), text("name"))),
            "scope_end" => Some(format!("}} {}", text("name"))),
            "use" => Some(text("uses")),
            "create" if line["object"]["type"] == "VkFence" => Some("fence".into()),
            _ => None,
        }
    };
    lines.iter().filter_map(tell).collect()
}

#[test]
fn the_environment_and_queue_labels_open_scopes() {
    let program = || unsafe {
        let rig = Rig::new();
        let test = |value: &str| {
            std::env::set_var("PYTEST_CURRENT_TEST", value);
            rig.fence();
        };
        test("a.py::one[x (y)] (setup)");
        test("a.py::one[x (y)] (call)");
        std::env::set_var("MOFETTE_SCOPE", "level");
        let label = |name| vk::DebugUtilsLabelEXT::default().label_name(name);
        rig.debug.queue_begin_debug_utils_label(rig.queue, &label(c"shadows"));
        rig.debug.queue_insert_debug_utils_label(rig.queue, &label(c"mark"));
        rig.debug.queue_end_debug_utils_label(rig.queue);
        std::env::remove_var("MOFETTE_SCOPE");
        test("a.py::two (call)");
        test("");
    };
    let Some(lines) = traced(program) else { return };
    let expected = "test a.py::one[x (y)] {; phase setup {; fence; } setup; phase call {; fence; \
        named level {; label shadows {; } shadows; \
        } call; } a.py::one[x (y)]; test a.py::two {; phase call {; } level; fence; } call; } a.py::two; fence";
    assert_eq!(story(&lines).join("; "), expected);
}

#[test]
fn a_use_is_recorded_once_in_each_named_scope() {
    let program = || {
        let gpu = Gpu::new();
        let rig = Rig::on(&gpu);
        let buffer = rig.buffer(64);
        let kernel = rig.kernel_on(&shader("", "results[0]++;"), &[&buffer]);
        for name in ["first", "second"] {
            let _scope = gpu.scope(name);
            (0..3).for_each(|_| rig.run_kernel(kernel, 1, &[]));
        }
    };
    let Some(lines) = traced(program) else { return };
    let expected = "mapped; described; named first {; read written; } first; named second {; read written; } second";
    assert_eq!(story(&lines).join("; "), expected);
}

#[test]
fn the_objects_of_a_pool_end_with_it() {
    let program = || {
        let rig = Rig::new();
        rig.begin();
        let pool = rig.roomy_pool(Default::default());
        rig.set_from(pool, rig.set_layout(&[vk::DescriptorType::SAMPLER])).unwrap();
        unsafe { rig.reset_descriptor_pool(pool, Default::default()) }.unwrap();
        unsafe { rig.destroy_command_pool(rig.pool, None) };
        std::mem::forget(rig);
    };
    let Some(lines) = traced(program) else { return };
    let created = |kind: &str| lines.iter().find(|it| it["event"] == "create" && it["object"]["type"] == kind).unwrap();
    let handle = |kind: &str| &created(kind)["object"]["handle"];
    assert_eq!(&created("VkCommandBuffer")["parent"], handle("VkCommandPool"));
    assert_eq!(&created("VkDescriptorSet")["parent"], handle("VkDescriptorPool"));
    let ended = Vec::from_iter(lines.iter().filter(|line| line["event"] == "destroy").map(|line| &line["handle"]));
    assert_eq!(ended, ["VkDescriptorSet", "VkCommandBuffer", "VkCommandPool"].map(handle));
}
