//! The features and extensions of an imported GPU.

use super::tree::Tree;
use super::{Importer, Origin};
use crate::gpu::{features, offer};
use mofette_registry::{Capabilities, EXTENSIONS};
use std::collections::{BTreeMap, BTreeSet};

/// What some trees say of features and extensions.
struct Claims<'a> {
    /// A feature is true if any structure says so.
    features: BTreeMap<&'a str, bool>,
    extensions: BTreeSet<&'a str>,
}

impl<'a> Claims<'a> {
    fn of(all: &[&'a Tree]) -> Self {
        let is_features = |tree: &&&Tree| tree.key.starts_with("VkPhysicalDevice") && tree.key.contains("Features");
        let mut features = BTreeMap::<&str, bool>::new();
        // `VkPhysicalDeviceFeatures2` has its members one level down.
        for member in all.iter().filter(is_features).flat_map(|structure| structure.all()) {
            *features.entry(&member.key).or_default() |= member.is_true();
        }
        let is_extension = |name: &&str| name.starts_with("VK_") && name.contains(|it: char| it.is_ascii_lowercase());
        let lists = all.iter().filter(|tree| tree.key.to_ascii_lowercase().contains("extension"));
        let name = |item: &'a Tree| item.child("extensionName").map_or(&*item.key, |name| &name.value);
        Self { features, extensions: lists.flat_map(|list| &list.children).map(name).filter(is_extension).collect() }
    }

    fn true_features(&self) -> impl Iterator<Item = &'a str> {
        self.features.iter().filter(|(_, is_true)| **is_true).map(|(name, _)| *name)
    }

    fn count_lost(&self, offered: &Capabilities) -> usize {
        let kept = names(offered);
        self.true_features().chain(self.extensions.iter().copied()).filter(|name| !kept.contains(*name)).count()
    }
}

/// How many features and extensions of a block Mofette lacks.
pub fn count_unimplemented(block: &Tree) -> usize {
    Claims::of(&block.all()).count_lost(&features::implemented())
}

fn names(offered: &Capabilities) -> BTreeSet<String> {
    let features = offer::features().filter(|it| offered.has(*it)).map(|it| it.to_string());
    let extensions = EXTENSIONS.iter().map(|info| info.extension).filter(|it| offered.has(*it));
    features.chain(extensions.map(|it| it.to_string())).collect()
}

impl Importer<'_> {
    pub(super) fn features_and_extensions(&mut self) {
        let claims = Claims::of(&self.all);
        let choices = &mut self.gpu.offer;
        choices.hide_optional_features();
        choices.hide_optional_extensions();
        let implemented = features::implemented();
        for feature in offer::features().filter(|feature| implemented.has(*feature)) {
            claims.features.get(&*feature.to_string()).into_iter().for_each(|is_true| choices.set(feature, *is_true));
        }
        offer::device_extensions().for_each(|it| choices.set(it, claims.extensions.contains(&*it.to_string())));
        if self.origin == Origin::Requirements {
            self.notes.push("besides the stated features, it has those that its version of Vulkan demands".into());
            self.assume_extensions(&claims);
        }

        let kept = names(&self.gpu.offer.capabilities(self.gpu.properties.api_version));
        let is_lost = |name: &String| !kept.contains(name);
        self.note_list("features left out", claims.true_features().map(String::from).filter(is_lost).collect());
        let extensions = claims.extensions.iter().map(|name| name.to_string());
        self.note_list("extensions left out", extensions.filter(is_lost).collect());
    }

    /// Requirements need not list what an extension depends on, nor the extension that has a feature of Vulkan 1.4.
    fn assume_extensions(&mut self, claims: &Claims) {
        let version = self.gpu.properties.api_version;
        let unavoidable = claims.count_lost(&features::implemented());
        let mut lost = claims.count_lost(&self.gpu.offer.capabilities(version));
        let mut assumed = Vec::new();
        // Khronos's own come first, as it is they that become core.
        let mut candidates = Vec::from_iter(offer::device_extensions());
        candidates.sort_by_key(|extension| !extension.to_string().starts_with("VK_KHR"));
        for extension in candidates {
            if lost == unavoidable {
                break;
            }
            let mut trial = self.gpu.offer.clone();
            trial.set(extension, true);
            let still_lost = claims.count_lost(&trial.capabilities(version));
            if still_lost < lost {
                lost = still_lost;
                self.gpu.offer = trial;
                assumed.push(extension.to_string());
            }
        }
        self.note_list("extensions that are assumed, since something stated needs them", assumed);
    }
}
