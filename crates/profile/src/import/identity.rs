//! The name, the type, the ids and the versions of an imported GPU.

use super::vulkan_profiles::Selection;
use super::{Importer, Origin};
use crate::gpu::description::DEVICE_TYPES;
use crate::gpu::{device_type_name, version_text};
use crate::input::{find, short_name};
use ash::vk::{self, PhysicalDeviceType as Type};

/// Leaves room for the ending.
const LONGEST_NAME: usize = 200;

/// PCI's ids of vendors, and Khronos's for Mesa.
const AMD: u32 = 0x1002;
const NVIDIA: u32 = 0x10de;
const INTEL: u32 = 0x8086;
const MESA: u32 = 0x10005;
/// Imagination, Arm, Samsung and Qualcomm.
const MOBILE_VENDORS: [u32; 4] = [0x1010, 0x13b5, 0x144d, 0x5143];

impl Importer<'_> {
    /// Gives the built-in profile whose memory stands in if the input states none.
    pub(super) fn identity(&mut self, selection: &Selection) -> &'static str {
        let name = self.get("deviceName").map_or(&selection.label, |tree| &tree.value).replace(char::is_control, " ");
        let end = (0..=name.len().min(LONGEST_NAME)).rfind(|end| name.is_char_boundary(*end)).unwrap_or(0);
        self.gpu.name = format!("{} (Mofette)", &name[..end]);
        let vendor_id = self.whole("vendorID").unwrap_or(0);
        let title = format!("{name} {}", selection.name).to_ascii_lowercase();
        let device_type = self.device_type(vendor_id, &title);
        let device_id = self.whole("deviceID").unwrap_or(0);
        let driver_version = self.get("driverVersion").and_then(|tree| tree.version());
        self.api_version(selection);
        let it = &mut self.gpu.properties;
        it.device_type = device_type;
        it.vendor_id = vendor_id;
        it.device_id = device_id;
        it.driver_version = driver_version.unwrap_or(it.driver_version);
        self.notes.push("the driver's id, name and conformance version stay Mofette's own".into());
        match self.origin {
            Origin::Vulkaninfo if device_type == Type::DISCRETE_GPU => "discrete",
            Origin::Vulkaninfo => "integrated",
            _ if device_type == Type::DISCRETE_GPU => "desktop",
            _ if MOBILE_VENDORS.contains(&vendor_id) || title.contains("android") => "mobile",
            _ => "integrated",
        }
    }

    fn device_type(&mut self, vendor_id: u32, title: &str) -> Type {
        let stated = self.get("deviceType").and_then(|tree| {
            let by_number = || tree.number().map(|number| Type::from_raw(number as i32));
            find(short_name(&tree.value), DEVICE_TYPES).or_else(by_number)
        });
        stated.unwrap_or_else(|| {
            let likely = likely_type(vendor_id, title);
            self.notes.push(format!("no device type is stated, so it is assumed to be {}", device_type_name(likely)));
            likely
        })
    }

    fn api_version(&mut self, selection: &Selection) {
        let of_device = self.get("apiVersion").and_then(|tree| tree.version());
        let stated = match self.origin {
            Origin::Requirements => of_device.max(selection.api_version),
            _ => of_device.or(selection.api_version),
        };
        let own = &mut self.gpu.properties.api_version;
        let stated = stated.unwrap_or(*own).max(vk::API_VERSION_1_0);
        if vk::api_version_minor(stated) > vk::api_version_minor(*own) {
            self.notes.push(format!("Vulkan {} became {}", version_text(stated), version_text(*own)));
        }
        *own = stated.min(*own);
    }
}

/// `title` is in lower case.
fn likely_type(vendor_id: u32, title: &str) -> Type {
    // Intel's cards have names such as A380 and B580, and its integrated GPUs plain numbers.
    let is_card = |word: &str| word.strip_prefix(['a', 'b']).is_some_and(|digits| digits.parse::<u16>().is_ok());
    match vendor_id {
        MESA => Type::CPU,
        AMD | NVIDIA => Type::DISCRETE_GPU,
        INTEL if title.split(' ').any(is_card) => Type::DISCRETE_GPU,
        0 if title.contains("desktop") => Type::DISCRETE_GPU,
        _ => Type::INTEGRATED_GPU,
    }
}
