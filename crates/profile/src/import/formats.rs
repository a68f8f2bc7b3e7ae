//! The formats of an imported GPU.

use super::tree::Tree;
use super::{Importer, Origin};
use crate::gpu::formats;
use crate::input::{find, same_name, short_name};
use ash::vk::{Format as F, FormatFeatureFlags2 as Features};
use mofette_registry::Extension;

/// Older reports have no word for the features above bit 30, which follow from the others.
const UNSPOKEN: Features = Features::from_raw(u64::MAX << 31);

impl<'a> Importer<'a> {
    pub(super) fn formats(&mut self) {
        let stated = self.stated_formats();
        let is_complete = self.origin != Origin::Requirements;
        if !is_complete {
            self.notes.push("besides the stated formats, it has those that Vulkan demands".into());
        } else if stated.is_empty() {
            let note = "the input states no formats (see vulkaninfo --show-formats), so none is hidden";
            return self.notes.push(note.into());
        }
        self.gpu.formats.hide_optional();
        let known = formats::format_names();
        let mut poorer = Vec::new();
        let offered = self.gpu.offer.capabilities(self.gpu.properties.api_version);
        let denied = self.get("Unsupported Formats").map(Tree::names).unwrap_or_default();
        for (name, format) in &known {
            let statements = stated.iter().filter(|(other, _)| same_name(name, other));
            let features = statements.fold(Features::empty(), |all, (_, features)| all | *features);
            let is_denied = denied.iter().any(|other| same_name(name, short_name(other)));
            // Features decide on some formats, and an older vulkaninfo never asks about the newest.
            let is_decided_elsewhere = match format.vk {
                F::A4R4G4B4_UNORM_PACK16 | F::A4B4G4R4_UNORM_PACK16 => true,
                F::A1B5G5R5_UNORM_PACK16_KHR | F::A8_UNORM_KHR => offered.has(Extension::KhrMaintenance5) && !is_denied,
                _ => format.is_compressed(),
            };
            let own = formats::implemented(format);
            let kept = match features.is_empty() {
                true if is_decided_elsewhere && is_complete => own,
                true => Features::empty(),
                false => own & (features | UNSPOKEN),
            };
            self.gpu.formats.set(format.vk, kept, true);
            if is_complete {
                self.gpu.formats.set(format.vk, own & !kept, false);
            }
            poorer.extend((!own.contains(features & !UNSPOKEN)).then(|| name.clone()));
        }
        let is_known = |name: &str| known.iter().any(|(other, _)| same_name(name, other));
        let lost = stated.iter().filter(|(name, features)| !features.is_empty() && !is_known(name));
        self.note_list("formats left out", lost.map(|(name, _)| name.to_string()).collect());
        self.note_list("formats with fewer features in Mofette", poorer);
    }

    /// JSON has properties under each format, and text has them after each group of formats.
    fn stated_formats(&self) -> Vec<(&'a str, Features)> {
        let names = formats::feature_names();
        let feature = |name: &str| find(short_name(name), names.iter().map(|(name, bit)| (name, *bit)));
        let features = |tree: &Tree| {
            let is_mask = |tree: &&Tree| tree.key.starts_with("optimalTiling") || tree.key == "bufferFeatures";
            let bits = tree.all().into_iter().filter(is_mask).flat_map(Tree::names).filter_map(feature);
            bits.fold(Features::empty(), |all, bit| all | bit)
        };
        let mut stated = Vec::new();
        for format in self.blocks.iter().filter_map(|block| block.get("formats").copied()).flat_map(|it| &it.children) {
            stated.push((short_name(&format.key), features(format)));
        }
        for pair in self.all[0].children.windows(2).filter(|pair| pair[0].key == "Formats") {
            let features = features(&pair[1]);
            stated.extend(pair[0].names().into_iter().map(|name| (short_name(name), features)));
        }
        stated
    }
}
