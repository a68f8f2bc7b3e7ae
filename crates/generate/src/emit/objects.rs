//! The kinds of object.

use super::joined;
use crate::registry::{Handle, Registry};

pub fn source(registry: &Registry) -> String {
    let row = |handle: &Handle| {
        let report_name = handle.object_type.replace("VK_", "VK_DEBUG_REPORT_") + "_EXT";
        format!(
            "ObjectKind {{ name: {:?}, object_type: vk::ObjectType::from_raw({}),
                report_type: vk::DebugReportObjectTypeEXT::from_raw({}), dispatchable: {}, of_instance: {} }}",
            handle.name,
            registry.constants.get(&handle.object_type).unwrap_or(&0),
            registry.constants.get(&report_name).unwrap_or(&0),
            handle.dispatchable,
            matches!(handle.parent.as_deref(), None | Some("VkInstance" | "VkPhysicalDevice")),
        )
    };
    format!(
        "//! The kinds of object.

        use crate::ObjectKind;
        use ash::vk;

        pub static OBJECT_KINDS: [ObjectKind; {}] = [{}];",
        registry.handles.len(),
        joined(registry.handles.iter().map(row), ",")
    )
}
