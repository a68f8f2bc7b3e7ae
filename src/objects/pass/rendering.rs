//! A render pass instance: a description, and the images that it works on.

use super::{Description, Subpass};
use crate::objects::image::{ImageView, Subresources};
use ash::vk;
use mofette_format::Texel;
use mofette_raster::Rect;
use std::ops::Range;
use std::sync::Arc;

pub struct Rendering {
    pub description: Arc<Description>,
    /// One for each attachment, like `clear_values`.
    pub views: Vec<Arc<ImageView>>,
    pub clear_values: Vec<[Texel; 2]>,
    pub area: Rect,
    pub layers: u32,
    /// `Some` for dynamic rendering.
    pub flags: Option<vk::RenderingFlags>,
}

impl Rendering {
    pub fn has(&self, flag: vk::RenderingFlags) -> bool {
        self.flags.is_some_and(|flags| flags.contains(flag))
    }

    /// The layers that a subpass renders to, or with multiview those of `views`, in runs.
    pub fn layer_runs(&self, subpass: &Subpass, views: u32) -> impl Iterator<Item = Range<u32>> + use<> {
        let is_multiview = subpass.view_mask != 0;
        let layers = self.layers;
        let mut rest = u64::from(views);
        std::iter::from_fn(move || {
            let start = (rest != 0).then(|| rest.trailing_zeros())?;
            let end = start + (rest >> start).trailing_ones();
            rest &= u64::MAX << end;
            Some(if is_multiview { start..end } else { 0..layers })
        })
    }

    /// The subresources whose layouts the pass looks at and changes, with their place in the pairs.
    pub fn subresources(&self, attachment: usize) -> impl Iterator<Item = (usize, Subresources)> {
        let range = self.views[attachment].attachment_range();
        let views = self.description.view_mask();
        let runs = self.layer_runs(&self.description.subpasses[0], views.max(1));
        runs.flat_map(move |run| {
            let [start, end] =
                [run.start, run.end].map(|at| range.layers.start.saturating_add(at).min(range.layers.end));
            let range = Subresources { layers: start..end, ..range.clone() };
            self.description.attachments[attachment].planes().map(move |(plane, aspect)| (plane, range.only(aspect)))
        })
        .filter(|(_, range)| !range.layers.is_empty())
    }
}
