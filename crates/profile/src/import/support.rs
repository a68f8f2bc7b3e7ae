//! The features, extensions and formats of an imported GPU.

use super::Importer;
use super::tree::Tree;
use crate::gpu::{features, formats, offer};
use crate::input::{find, short_name};
use ash::vk::{Format as F, FormatFeatureFlags2 as Features};
use mofette_registry::Extension;
use std::collections::{BTreeMap, BTreeSet};

impl<'a> Importer<'a> {
    pub(super) fn features_and_extensions(&mut self) {
        let is_features = |tree: &&&Tree| tree.key.starts_with("VkPhysicalDevice") && tree.key.contains("Features");
        let mut stated = BTreeMap::<&str, bool>::new();
        for member in self.all.iter().filter(is_features).flat_map(|structure| &structure.children) {
            *stated.entry(&member.key).or_default() |= member.is_true();
        }
        let is_extension = |name: &&str| name.starts_with("VK_") && name.contains(|it: char| it.is_ascii_lowercase());
        let lists = self.all.iter().filter(|tree| tree.key.to_ascii_lowercase().contains("extension"));
        let items =
            lists.flat_map(|list| &list.children).map(|it| it.child("extensionName").map_or(&*it.key, |it| &it.value));
        let extensions = BTreeSet::from_iter(items.filter(is_extension));

        let choices = &mut self.gpu.offer;
        choices.hide_optional_features();
        choices.hide_optional_extensions();
        let implemented = features::implemented();
        for feature in offer::features().filter(|feature| implemented.has(*feature)) {
            stated.get(&*feature.to_string()).into_iter().for_each(|is_true| choices.set(feature, *is_true));
        }
        offer::device_extensions().for_each(|it| choices.set(it, extensions.contains(&*it.to_string())));

        let offered = choices.capabilities(self.gpu.properties.api_version);
        let features = offer::features().filter(|it| offered.has(*it)).map(|it| it.to_string());
        let kept = BTreeSet::from_iter(
            features.chain(offer::device_extensions().filter(|it| offered.has(*it)).map(|it| it.to_string())),
        );
        let lost =
            |names: Vec<&str>| names.into_iter().filter(|name| !kept.contains(*name)).map(str::to_owned).collect();
        self.note_list(
            "features left out",
            lost(stated.into_iter().filter(|(_, is_true)| *is_true).map(|(name, _)| name).collect()),
        );
        self.note_list("extensions left out", lost(extensions.into_iter().collect()));
    }

    pub(super) fn formats(&mut self) {
        let stated = self.stated_formats();
        if stated.is_empty() {
            return self
                .notes
                .push("the input states no formats (see vulkaninfo --show-formats), so none is hidden".into());
        }
        // Older reports have no word for the features above bit 30, which follow from the others.
        let unspoken = Features::from_raw(u64::MAX << 31);
        let known = formats::format_names();
        let mut poorer = Vec::new();
        let offered = self.gpu.offer.capabilities(self.gpu.properties.api_version);
        let denied = self.get("Unsupported Formats").map(Tree::names).unwrap_or_default();
        for (name, format) in &known {
            let features = find(name, stated.iter().copied()).unwrap_or_default();
            let is_denied = find(name, denied.iter().map(|name| (short_name(name), ()))).is_some();
            // Features decide on some formats, and an older vulkaninfo never asks about the newest.
            let is_decided_elsewhere = match format.vk {
                F::A4R4G4B4_UNORM_PACK16 | F::A4B4G4R4_UNORM_PACK16 => true,
                F::A1B5G5R5_UNORM_PACK16_KHR | F::A8_UNORM_KHR => offered.has(Extension::KhrMaintenance5) && !is_denied,
                _ => format.is_compressed(),
            };
            if features.is_empty() && is_decided_elsewhere {
                continue;
            }
            let own = formats::implemented(format);
            let hidden = if features.is_empty() { own } else { own & !features & !unspoken };
            self.gpu.formats.set(format.vk, hidden, false);
            poorer.extend((!own.contains(features & !unspoken)).then(|| name.clone()));
        }
        let is_lost =
            |(name, features): &&(&str, Features)| !features.is_empty() && find(name, known.iter().cloned()).is_none();
        self.note_list("formats left out", stated.iter().filter(is_lost).map(|(name, _)| name.to_string()).collect());
        self.note_list("formats with fewer features in Mofette", poorer);
    }

    /// JSON has properties under each format, and text has them after each group of formats.
    fn stated_formats(&self) -> Vec<(&'a str, Features)> {
        let names = formats::feature_names();
        let features = |tree: &Tree| {
            let is_mask = |tree: &&Tree| tree.key.starts_with("optimalTiling") || tree.key == "bufferFeatures";
            let masks = Vec::from_iter(tree.all().into_iter().filter(is_mask));
            let bits = masks
                .iter()
                .flat_map(|mask| mask.names())
                .filter_map(|name| find(short_name(name), names.iter().map(|(name, bit)| (name, *bit))));
            bits.fold(Features::empty(), |all, bit| all | bit)
        };
        let mut stated = Vec::new();
        for format in self.get("formats").into_iter().flat_map(|list| &list.children) {
            stated.push((short_name(&format.key), features(format)));
        }
        for pair in self.all[0].children.windows(2).filter(|pair| pair[0].key == "Formats") {
            let features = features(&pair[1]);
            stated.extend(pair[0].names().into_iter().map(|name| (short_name(name), features)));
        }
        stated
    }
}
