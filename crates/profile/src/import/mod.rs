//! Makes a profile from what `vulkaninfo` says of a real GPU. Only the `mofette` command links this.

mod hardware;
mod support;
mod tree;

use crate::file;
use crate::gpu::description::{DEVICE_TYPES, Description};
use crate::gpu::{limits, version_text};
use crate::input::{Error, Parsed, decode, find, short_name};
use crate::write::to_toml;
use ash::vk;
use mofette_registry::{CORE_FEATURE_OFFSETS, Form};
use std::collections::HashMap;
use tree::Tree;

const LARGEST_INPUT: usize = 64 << 20;

pub struct Imported {
    pub toml: String,
    /// What could not be carried over, a sentence each.
    pub notes: Vec<String>,
}

struct Importer<'a> {
    all: Vec<&'a Tree>,
    /// The first tree with each key.
    by_key: HashMap<&'a str, &'a Tree>,
    gpu: Description,
    notes: Vec<String>,
}

/// `gpu` picks among those of a text; the default is the first.
pub fn import(bytes: &[u8], gpu: Option<usize>) -> Result<Imported, Error> {
    if bytes.len() > LARGEST_INPUT {
        return Err(Error::new("it is larger than 64 MiB, so it is not the output of vulkaninfo"));
    }
    let gpus = decode(bytes).and_then(|text| tree::parse(&text)).map_err(Error::new)?;
    let tree = gpus.get(gpu.unwrap_or(0)).ok_or_else(|| match gpus.len() {
        0 => Error::new("it describes no GPU; expected the output of `vulkaninfo` or `vulkaninfo --json`"),
        count => Error::new(format_args!("it describes {count} GPU(s), numbered from 0")),
    })?;
    let all = tree.all();
    let by_key = all.iter().rev().map(|tree| (&*tree.key, *tree)).collect();
    let mut importer = Importer { all, by_key, gpu: file::built_in("discrete")?, notes: Vec::new() };
    importer.check_complete().map_err(Error::new)?;
    if gpu.is_none() && gpus.len() > 1 {
        importer.notes.push(format!("this is the first of {} GPUs; choose another by its number", gpus.len()));
    }
    importer.identity();
    importer.memory()?;
    importer.queues();
    importer.limits();
    importer.features_and_extensions();
    importer.formats();
    let harmless = |note| Error::new(note).to_string();
    Ok(Imported { toml: to_toml(&[importer.gpu.finish(0)], &[]), notes: importer.notes.iter().map(harmless).collect() })
}

impl<'a> Importer<'a> {
    fn get(&self, key: &str) -> Option<&'a Tree> {
        self.by_key.get(key).copied()
    }

    fn whole(&self, key: &str) -> Option<u32> {
        self.get(key)?.number().map(|number| number as u32)
    }

    fn note_list(&mut self, what: &str, items: Vec<String>) {
        if !items.is_empty() {
            self.notes.push(format!("{what} ({}): {}", items.len(), items.join(", ")));
        }
    }

    /// What is missing would be taken for what the GPU lacks.
    fn check_complete(&self) -> Parsed<()> {
        let mut core_features = CORE_FEATURE_OFFSETS.iter().map(|(feature, _)| feature.to_string());
        let mut needed = ["deviceName", "maxImageDimension2D"].map(str::to_owned).into_iter().chain(&mut core_features);
        needed.find(|key| self.get(key).is_none()).map_or(Ok(()), |key| {
            Err(format!("it does not state {key}; expected the whole output of vulkaninfo, without --summary"))
        })
    }

    fn identity(&mut self) {
        let name = self.get("deviceName").map_or("", |tree| &tree.value).replace(char::is_control, " ");
        let end = (0..=name.len().min(200)).rfind(|end| name.is_char_boundary(*end)).unwrap_or(0);
        self.gpu.name = format!("{} (Mofette)", &name[..end]);
        let device_type = self.get("deviceType").and_then(|tree| {
            let by_number = || tree.number().map(|number| vk::PhysicalDeviceType::from_raw(number as i32));
            find(short_name(&tree.value), DEVICE_TYPES).or_else(by_number)
        });
        let vendor_id = self.whole("vendorID");
        let device_id = self.whole("deviceID");
        let [api_version, driver_version] = ["apiVersion", "driverVersion"].map(|key| self.get(key)?.version());
        let it = &mut self.gpu.properties;
        it.device_type = device_type.unwrap_or(it.device_type);
        it.vendor_id = vendor_id.unwrap_or(0);
        it.device_id = device_id.unwrap_or(0);
        it.driver_version = driver_version.unwrap_or(it.driver_version);
        let stated = api_version.unwrap_or(it.api_version).max(vk::API_VERSION_1_0);
        if vk::api_version_minor(stated) > vk::api_version_minor(it.api_version) {
            self.notes.push(format!("Vulkan {} became {}", version_text(stated), version_text(it.api_version)));
        }
        it.api_version = it.api_version.min(stated);
        self.notes.push("the driver's id, name and conformance version stay Mofette's own".into());
    }

    fn limits(&mut self) {
        let mut changed = Vec::new();
        let mut kept = Vec::new();
        let mut properties = self.gpu.properties.clone();
        for (limit, allowed) in limits::each(&mut properties) {
            let other_name = match limit.name {
                "subgroupSupportedStages" => "supportedStages",
                "subgroupSupportedOperations" => "supportedOperations",
                "minSubgroupSize" | "maxSubgroupSize" => "subgroupSize",
                "storageTexelBufferOffsetAlignmentBytes" | "uniformTexelBufferOffsetAlignmentBytes" => {
                    "minTexelBufferOffsetAlignment"
                }
                name => name,
            };
            let Some(tree) = self.get(limit.name).or(self.get(other_name)) else { continue };
            let stated = match allowed.form {
                Form::Flags(name) => Some(vec![flags(tree, &Vec::from_iter(limits::bit_names(name))).0.into()]),
                Form::Real => tree.numbers().map(|all| all.iter().map(|number| f64::from(*number as f32)).collect()),
                _ => tree.numbers().map(|all| all.iter().map(|number| number.trunc()).collect()),
            };
            let Some(stated) = stated else {
                changed.push(format!("{} is unreadable", limit.name));
                continue;
            };
            let nearest = allowed.nearest(&stated);
            limit.value.set(&nearest);
            match nearest == stated {
                true => {}
                false if allowed.is_fixed() => kept.push(limit.name.to_owned()),
                false => {
                    changed.push(format!("{} {} -> {}", limit.name, allowed.show(&stated), allowed.show(&nearest)))
                }
            }
        }
        let size = properties.subgroup_size;
        properties.min_subgroup_size = properties.min_subgroup_size.min(size);
        properties.max_subgroup_size = properties.max_subgroup_size.max(size);
        self.gpu.properties = properties;
        self.note_list("limits beyond what Mofette can do", changed);
        self.note_list("limits that keep Mofette's value", kept);
    }
}

/// The bits of a mask, given by names or as a number, and the names that are not among `known`.
fn flags<N: AsRef<str>>(tree: &Tree, known: &[(N, u32)]) -> (u32, Vec<String>) {
    let names = tree.names();
    if names.is_empty()
        && let Some(bits) = tree.number().map(|number| number as u32)
    {
        let all = known.iter().fold(0, |all, (_, bit)| all | bit);
        return (bits & all, Vec::from_iter((bits & !all != 0).then(|| format!("{:#x}", bits & !all))));
    }
    let mut bits = 0;
    let mut strangers = Vec::new();
    for name in names.into_iter().map(short_name) {
        match find(name, known.iter().map(|(name, bit)| (name, bit))) {
            Some(bit) => bits |= bit,
            None => strangers.push(name.to_ascii_lowercase()),
        }
    }
    (bits, strangers)
}
