//! Writes the trace of an imagined program, with resources, stacks and scopes. The lines are spelled out here too.

use crate::support::{Folder, Said};
use crate::traces::{HEADER, MIB};
use serde_json::{Value, json};
use std::collections::HashMap;

pub const BLOCK_BYTES: u64 = 256 * MIB;
/// Hands the file `t` to `mofette run` as a program's trace.
const PLAY: &str = "sh -c 'cp t $MOFETTE_TRACE/1.jsonl'";

/// It has device 1, and in heap 0 a block in which resources are placed one after the other.
pub struct Script {
    text: String,
    objects: HashMap<u64, Value>,
    last_id: u64,
    stacks: HashMap<String, u64>,
    stack: Option<u64>,
    pub block: u64,
    next_offset: u64,
}

impl Script {
    pub fn new() -> Self {
        let mut script = Self::without_a_block();
        script.block = script.allocate(BLOCK_BYTES);
        script
    }

    pub fn without_a_block() -> Self {
        let mut script = Self {
            text: HEADER.into(),
            objects: HashMap::new(),
            last_id: 0,
            stacks: HashMap::new(),
            stack: None,
            block: 0,
            next_offset: 0,
        };
        script.record("process", json!({ "command": ["./game", "level 1"] }));
        let heap = |host_visible| json!({ "size": 1 << 30, "device_local": true, "host_visible": host_visible });
        script.record("device_created", json!({ "gpu": "Test", "heaps": [heap(false), heap(true)] }));
        script
    }

    pub fn record(&mut self, event: &str, mut fields: Value) -> &mut Self {
        fields["device"] = 1.into();
        self.text += &format!("{{\"event\":\"{event}\",{}\n", &fields.to_string()[1..]);
        self
    }

    /// The stack of the calls that follow, innermost first: `grow lights.cpp:88, main main.cpp:9`.
    pub fn at(&mut self, stack: &str) -> &mut Self {
        if !self.stacks.contains_key(stack) {
            let sites: Vec<_> = stack.split(", ").map(|frame| self.site(frame)).collect();
            let id = self.new_id();
            self.record("stack", json!({ "id": id, "sites": sites }));
            self.stacks.insert(stack.into(), id);
        }
        self.stack = Some(self.stacks[stack]);
        self
    }

    fn site(&mut self, frame: &str) -> u64 {
        let (function, source) = frame.split_once(' ').unwrap();
        let (file, line) = source.split_once(':').unwrap();
        let id = self.new_id();
        let frame = json!({ "function": function, "file": file, "line": line.parse::<u32>().unwrap() });
        self.record("site", json!({ "id": id, "frames": [frame] }));
        id
    }

    fn new_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }

    /// An empty name is none.
    pub fn create(&mut self, kind: &str, name: &str, mut fields: Value) -> u64 {
        let handle = self.new_id();
        let mut object = json!({ "type": kind, "handle": hex(handle) });
        fields["object"] = object.clone();
        fields["stack"] = self.stack.into();
        self.record("create", fields);
        if !name.is_empty() {
            object["name"] = name.into();
            self.record("name", json!({ "object": object }));
        }
        self.objects.insert(handle, object);
        handle
    }

    pub fn fence(&mut self) -> u64 {
        self.create("VkFence", "", json!({}))
    }

    pub fn allocate(&mut self, size: u64) -> u64 {
        let block = self.create("VkDeviceMemory", "", json!({}));
        self.memory_event("allocate", block, size);
        block
    }

    pub fn free(&mut self, block: u64, size: u64) -> &mut Self {
        self.memory_event("free", block, size).destroy(block)
    }

    fn memory_event(&mut self, event: &str, block: u64, size: u64) -> &mut Self {
        self.record(event, json!({ "id": hex(block), "size": size, "heap": 0, "object": self.objects[&block] }))
    }

    pub fn buffer_in(&mut self, block: u64, offset: u64, name: &str, size: u64) -> u64 {
        let buffer = self.create("VkBuffer", name, json!({ "buffer": { "size": size, "usage": "STORAGE_BUFFER" } }));
        self.bind(buffer, block, offset, size)
    }

    fn bind(&mut self, resource: u64, block: u64, offset: u64, size: u64) -> u64 {
        let block = hex(block);
        self.record(
            "bind",
            json!({ "handle": hex(resource), "memory": block, "id": block, "offset": offset, "size": size }),
        );
        resource
    }

    /// The room of destroyed resources is used again only once the block is full.
    fn take_room(&mut self, size: u64) -> u64 {
        let offset = if self.next_offset + size > BLOCK_BYTES { 0 } else { self.next_offset };
        self.next_offset = offset + size;
        offset
    }

    pub fn buffer(&mut self, name: &str, size: u64) -> u64 {
        let offset = self.take_room(size);
        self.buffer_in(self.block, offset, name, size)
    }

    /// A square of four bytes to a texel.
    pub fn image(&mut self, name: &str, side: u64) -> u64 {
        let size = 4 * side * side;
        let image = json!({ "size": size, "format": "R8G8B8A8_UNORM", "extent": [side, side, 1], "levels": 1,
            "layers": 1, "samples": 1, "usage": "SAMPLED" });
        let image = self.create("VkImage", name, json!({ "image": image }));
        let offset = self.take_room(size);
        self.bind(image, self.block, offset, size)
    }

    pub fn uses(&mut self, handle: u64, uses: &str) -> &mut Self {
        self.record("use", json!({ "handle": hex(handle), "uses": uses }))
    }

    pub fn destroy(&mut self, handle: u64) -> &mut Self {
        self.record("destroy", json!({ "handle": hex(handle) }))
    }

    pub fn present(&mut self) -> &mut Self {
        self.record("present", json!({}))
    }

    pub fn scope<T>(&mut self, kind: &str, name: &str, body: impl FnOnce(&mut Self) -> T) -> T {
        self.record("scope_begin", json!({ "kind": kind, "name": name }));
        let result = body(self);
        self.record("scope_end", json!({ "kind": kind, "name": name }));
        result
    }

    /// The body of a test of pytest.
    pub fn test<T>(&mut self, name: &str, body: impl FnOnce(&mut Self) -> T) -> T {
        self.scope("test", name, |script| script.scope("phase", "call", body))
    }

    pub fn message(&mut self, severity: &str, id: &str, about: u64) -> &mut Self {
        let fields = json!({ "severity": severity, "kind": "validation", "id": id, "number": 1, "call": "vkCall",
            "text": "it is wrong", "objects": [self.objects[&about]], "stack": self.stack });
        self.record("message", fields)
    }

    pub fn error(&mut self, id: &str, about: u64) -> &mut Self {
        self.message("error", id, about)
    }

    pub fn leak(&mut self, handle: u64) -> &mut Self {
        self.stack = None;
        self.error("VUID-vkDestroyDevice-device-00378", handle).destroy(handle)
    }

    /// Frees the first block, and destroys the device with these objects alive.
    pub fn end(&mut self, leaks: &[u64]) -> &mut Self {
        self.free(self.block, BLOCK_BYTES);
        for leak in leaks {
            self.leak(*leak);
        }
        self.record("device_destroyed", json!({}))
    }

    pub fn report(&self) -> Value {
        let said = Folder::new().write("t", self).shell("mofette report t --json", 0);
        assert_eq!(said.stderr, "");
        said.json("report")
    }

    #[track_caller]
    pub fn run(&self, folder: &Folder, flags: &str, status: i32) -> Said {
        self.run_with(folder, "", flags, status)
    }

    #[track_caller]
    pub fn run_with(&self, folder: &Folder, settings: &str, flags: &str, status: i32) -> Said {
        folder.write("t", self).shell(&format!("{settings} mofette run {flags} -- {PLAY}"), status)
    }
}

impl AsRef<[u8]> for Script {
    fn as_ref(&self) -> &[u8] {
        self.text.as_bytes()
    }
}

fn hex(number: u64) -> String {
    format!("{number:#x}")
}
