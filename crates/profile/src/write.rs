//! A profile as a file that states everything, and so loads as the same GPUs.

use crate::fault::Fault;
use crate::file;
use crate::gpu::hardware::{MEMORY_FLAGS, MemoryType, QUEUE_FLAGS};
use crate::gpu::{Heap, OverBudget, Profile, device_type_name, features, formats, limits, offer, version_text};
use crate::input::format_size;
use ash::vk::{self, FormatFeatureFlags2 as FormatFeatures};
use std::ffi::c_char;
use std::fmt::Display;

const LINE_WIDTH: usize = 100;

#[derive(Default)]
struct Writer {
    text: String,
    /// What the headings of this GPU start with.
    prefix: &'static str,
}

impl file::Loaded {
    pub fn to_toml(&self) -> String {
        to_toml(&self.gpus, &self.faults)
    }
}

pub fn to_toml(gpus: &[Profile], faults: &[Fault]) -> String {
    let mut writer = Writer::default();
    writer.key("version", file::VERSION);
    if !faults.is_empty() {
        writer.names("faults", faults.iter().map(|fault| &fault.text));
    }
    for gpu in gpus {
        if gpus.len() > 1 {
            writer.text += "\n[[gpus]]\n";
            writer.prefix = "gpus.";
        }
        writer.hardware(gpu);
        writer.identity(gpu);
        writer.limits(gpu);
        writer.visibility(gpu);
    }
    writer.text
}

/// JSON's escapes are also TOML's.
fn quoted(text: impl Display) -> String {
    serde_json::Value::from(text.to_string()).to_string()
}

fn quoted_c(text: &[c_char]) -> String {
    quoted(String::from_utf8_lossy(&Vec::from_iter(text.iter().map(|byte| *byte as u8).take_while(|byte| *byte != 0))))
}

fn flag_list<'a>(names: impl IntoIterator<Item = (&'a str, u32)>, bits: u32) -> String {
    let set = names.into_iter().filter(|(_, bit)| bits & bit != 0);
    format!("[{}]", Vec::from_iter(set.map(|(name, _)| quoted(name))).join(", "))
}

fn heap(heap: &Heap) -> String {
    let optional = [
        (heap.device_local, ", device_local = true".to_owned()),
        (heap.budget() != heap.size, format!(", budget = {}", quoted(format_size(heap.budget())))),
        (heap.over_budget == OverBudget::Warn, ", over_budget = \"warn\"".to_owned()),
        (heap.fragmentation, ", fragmentation = true".to_owned()),
    ];
    let stated = String::from_iter(optional.into_iter().filter(|(is_set, _)| *is_set).map(|(_, text)| text));
    format!("size = {}{stated}", quoted(format_size(heap.size)))
}

fn memory_type(it: &MemoryType) -> String {
    let contents = it.usable_for.map(|contents| Vec::from_iter(contents.names().map(quoted)).join(", "));
    let usable_for = contents.map(|names| format!(", usable_for = [{names}]")).unwrap_or_default();
    format!("heap = {}, flags = {}{usable_for}", it.heap, flag_list(MEMORY_FLAGS, it.flags.as_raw()))
}

fn queue_family(family: &vk::QueueFamilyProperties) -> String {
    let flags = flag_list(QUEUE_FLAGS, family.queue_flags.as_raw());
    let count = family.queue_count;
    let granularity = match family.min_image_transfer_granularity {
        vk::Extent3D { width: 1, height: 1, depth: 1 } => String::new(),
        vk::Extent3D { width, height, depth } => format!(", granularity = [{width}, {height}, {depth}]"),
    };
    format!("flags = {flags}, count = {count}, timestamp_bits = {}{granularity}", family.timestamp_valid_bits)
}

impl Writer {
    fn key(&mut self, key: &str, value: impl Display) {
        self.text += &format!("{key} = {value}\n");
    }

    fn heading(&mut self, name: &str) {
        self.text += &format!("\n[{}{name}]\n", self.prefix);
    }

    fn tables(&mut self, key: &str, items: impl Iterator<Item = String>) {
        self.text +=
            &format!("\n{key} = [\n{}]\n", String::from_iter(items.map(|item| format!("    {{ {item} }},\n"))));
    }

    fn names(&mut self, key: &str, names: impl IntoIterator<Item: Display>) {
        let mut lines: Vec<String> = Vec::new();
        for name in names.into_iter().map(quoted) {
            match lines.last_mut() {
                Some(line) if line.len() + name.len() < LINE_WIDTH => *line += &format!(", {name}"),
                _ => lines.push(name),
            }
        }
        match &lines[..] {
            [] | [_] => self.key(key, format_args!("[{}]", lines.concat())),
            _ => self.key(key, format_args!("[\n    {},\n]", lines.join(",\n    "))),
        }
    }

    fn hardware(&mut self, gpu: &Profile) {
        self.key("name", quoted(&gpu.name));
        self.key("api_version", quoted(version_text(gpu.properties.api_version)));
        self.key("internal_heap", gpu.internal_heap);
        self.tables("heaps", gpu.heaps.iter().map(heap));
        self.tables("memory_types", gpu.types.iter().map(memory_type));
        self.tables("queue_families", gpu.queue_families.iter().map(queue_family));
    }

    fn identity(&mut self, gpu: &Profile) {
        let it = &gpu.properties;
        let vk::ConformanceVersion { major, minor, subminor, patch } = it.conformance_version;
        self.heading("identity");
        self.key("device_type", quoted(device_type_name(it.device_type)));
        self.key("vendor_id", format_args!("{:#x}", it.vendor_id));
        self.key("device_id", format_args!("{:#x}", it.device_id));
        // What is Mofette's own is left to follow its later releases.
        let own = limits::ceiling();
        let driver = [
            ("driver_id", (it.driver_id.as_raw() as u32).to_string(), it.driver_id == own.driver_id),
            ("driver_version", it.driver_version.to_string(), it.driver_version == own.driver_version),
            ("driver_name", quoted_c(&it.driver_name), it.driver_name == own.driver_name),
            ("driver_info", quoted_c(&it.driver_info), it.driver_info == own.driver_info),
            (
                "conformance_version",
                quoted(format_args!("{major}.{minor}.{subminor}.{patch}")),
                major | minor | subminor | patch == 0,
            ),
        ];
        driver.iter().filter(|(.., is_own)| !is_own).for_each(|(key, value, _)| self.key(key, value));
    }

    fn limits(&mut self, gpu: &Profile) {
        self.heading("alignments");
        self.key("buffer", gpu.alignments.buffer);
        self.key("linear_image", gpu.alignments.linear_image);
        self.key("optimal_image", gpu.alignments.optimal_image);
        self.heading("limits");
        for (limit, allowed) in limits::each(&mut gpu.properties.clone()).iter().filter(|(_, it)| !it.is_fixed()) {
            self.key(limit.name, allowed.show(&limit.value.get()));
        }
    }

    /// It lists what is on offer, so that the file gains nothing when Mofette does.
    fn visibility(&mut self, gpu: &Profile) {
        let offered = &gpu.capabilities;
        let implemented = features::implemented();
        // A hidden feature comes back unless it is named, if Vulkan or an extension on offer promises it.
        let mut listed = offer::Offer::default();
        listed.hide_optional_features();
        listed.hide_optional_extensions();
        let on = Vec::from_iter(offer::features().filter(|feature| offered.has(*feature)));
        let extensions = Vec::from_iter(offer::device_extensions().filter(|extension| offered.has(*extension)));
        on.iter().for_each(|feature| listed.set(*feature, true));
        extensions.iter().for_each(|extension| listed.set(*extension, true));
        let implied = listed.capabilities(gpu.properties.api_version);
        let hidden_features =
            offer::features().filter(|it| implemented.has(*it) && implied.has(*it) && !offered.has(*it));
        let hidden_extensions = offer::device_extensions().filter(|it| implied.has(*it) && !offered.has(*it));
        let optional = || ["optional".to_owned()].into_iter();

        let formats = FormatLists::of(gpu);
        self.heading("hide");
        self.names("features", optional().chain(hidden_features.map(|feature| feature.to_string())));
        self.names("extensions", optional().chain(hidden_extensions.map(|extension| extension.to_string())));
        self.names("formats", optional().filter(|_| gpu.hidden_formats.hides_optional).chain(formats.hidden));
        self.format_features("hide.format_features", &formats.partly_hidden);
        self.heading("offer");
        self.names("features", on);
        self.names("extensions", extensions);
        self.format_features("offer.format_features", &formats.offered);
    }

    fn format_features(&mut self, heading: &str, formats: &[(String, FormatFeatures)]) {
        if !formats.is_empty() {
            self.heading(heading);
        }
        let feature_names = formats::feature_names();
        for (name, features) in formats {
            self.names(name, feature_names.iter().filter(|(_, bit)| features.contains(*bit)).map(|(name, _)| name));
        }
    }
}

/// How the formats of a GPU differ from those that it would have if the file named none.
#[derive(Default)]
struct FormatLists {
    hidden: Vec<String>,
    partly_hidden: Vec<(String, FormatFeatures)>,
    offered: Vec<(String, FormatFeatures)>,
}

impl FormatLists {
    fn of(gpu: &Profile) -> Self {
        let mut lists = Self::default();
        for (name, format) in formats::format_names() {
            let implemented = formats::implemented(format);
            let shown = implemented & !gpu.hidden_formats.of(format);
            let mut unnamed = implemented;
            if gpu.hidden_formats.hides_optional && !format.is_compressed() {
                unnamed &= formats::required(format.vk, &gpu.capabilities);
            }
            if !unnamed.contains(shown) {
                lists.offered.push((name.clone(), shown & !unnamed));
            }
            match unnamed & !shown {
                hidden if hidden.is_empty() => {}
                _ if shown.is_empty() => lists.hidden.push(name),
                hidden => lists.partly_hidden.push((name, hidden)),
            }
        }
        lists
    }
}
