//! Writes traces line by line. The lines are spelled out, so that a change of the format breaks these tests.

use serde_json::json;

pub const HEADER: &str = "{\"format\":\"mofette-trace\",\"version\":1}\n";
pub const MIB: u64 = 1 << 20;
/// Tries to break out of HTML, XML, a terminal and a workflow command.
pub const HOSTILE_NAME: &str = "</title><script>alert(\"&amp;\")</script>]]>\x1b[2J\n::error::\u{202e}\u{ffff}";

#[derive(Clone)]
pub struct Trace(pub String);

impl Trace {
    /// With device 1, which has a device heap of 1 GiB and a host heap of 2 GiB.
    pub fn new() -> Self {
        Self(HEADER.into()).device(1, 0)
    }

    pub fn line(self, line: &str) -> Self {
        Self(self.0 + line + "\n")
    }

    pub fn device(self, device: u32, gpu_index: u32) -> Self {
        let heaps = r#"[{"size":1073741824,"device_local":true},{"size":2147483648,"device_local":false}]"#;
        self.line(&format!(
            r#"{{"event":"device_created","device":{device},"gpu":"Test","gpu_index":{gpu_index},"heaps":{heaps}}}"#
        ))
    }

    /// The id is also the handle.
    pub fn memory(self, event: &str, device: u32, id: u64, heap: u32, size: u64) -> Self {
        let object = format!(r#"{{"type":"VkDeviceMemory","handle":"{id:#x}"}}"#);
        self.line(&format!(
            r#"{{"event":"{event}","device":{device},"id":"{id:#x}","size":{size},"heap":{heap},"object":{object}}}"#
        ))
    }

    pub fn allocate(self, id: u64, size: u64, name: &str) -> Self {
        let name = json!({ "event": "name", "device": 1, "object": object(id, name) });
        self.memory("allocate", 1, id, 0, size).line(&name.to_string())
    }

    pub fn free(self, id: u64, size: u64) -> Self {
        self.memory("free", 1, id, 0, size)
    }

    pub fn message(self, severity: &str, id: &str, handle: u64, text: &str) -> Self {
        let message = json!({ "event": "message", "device": 1, "severity": severity, "kind": "validation", "id": id,
            "number": 1, "call": "vkCall", "text": text, "objects": [object(handle, text)], "queue_labels": [text] });
        self.line(&message.to_string())
    }

    pub fn leak(self, id: u64, name: &str) -> Self {
        self.message("error", "VUID-vkDestroyDevice-device-00378", id, name)
    }

    pub fn end(self) -> Self {
        self.line(r#"{"event":"device_destroyed","device":1}"#)
    }
}

impl AsRef<[u8]> for Trace {
    fn as_ref(&self) -> &[u8] {
        self.0.as_bytes()
    }
}

fn object(handle: u64, name: &str) -> serde_json::Value {
    json!({ "type": "VkDeviceMemory", "handle": format!("{handle:#x}"), "name": name })
}

/// The ways in which editors and shells save a text again.
pub fn resaved(text: &str) -> Vec<Vec<u8>> {
    let windows = text.replace('\n', "\r\n");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    vec![
        format!("\u{feff}{text}").into(),
        windows.clone().into(),
        text.replace('\n', "\r").into(),
        text.replace('\n', " \n\n").into(),
        text.trim_end().into(),
        utf16(&format!("\u{feff}{windows}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
    ]
}
