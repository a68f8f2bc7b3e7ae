//! What a dispatch or a draw takes from the bound state when it is recorded.

use crate::objects::descriptor::{Contents, DescriptorSet, SetLayout};
use crate::objects::pipeline::Pipeline;
use smallvec::SmallVec;
use std::sync::Arc;

#[derive(Clone)]
pub struct ShaderInputs {
    pipeline: Arc<Pipeline>,
    pub(super) sets: Arc<Sets>,
    pub(super) push_constants: SmallVec<[u8; 96]>,
    /// A bit for each of the first 64 words of those that a shader must not read.
    pub(super) unset_push_words: u64,
}

impl ShaderInputs {
    /// It takes as many of the push constants as the pipeline reads.
    pub fn new(pipeline: Arc<Pipeline>, sets: Arc<Sets>, pushed: &[u8], unset_push_words: u64) -> Self {
        let size = pipeline.interface.push_size;
        let mut push_constants = SmallVec::from_slice(&pushed[..size.min(pushed.len())]);
        push_constants.resize(size, 0);
        Self { pipeline, sets, push_constants, unset_push_words }
    }

    pub fn pipeline(&self) -> &Arc<Pipeline> {
        &self.pipeline
    }

    pub fn set(&self, number: u32) -> Option<&BoundSet> {
        self.sets.get(number as usize)?.as_ref()
    }

    /// Whether only the push constants can differ.
    pub fn shares_sets_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.pipeline, &other.pipeline) && Arc::ptr_eq(&self.sets, &other.sets)
    }
}

pub type Sets = SmallVec<[Option<BoundSet>; 2]>;

#[derive(Clone)]
pub struct BoundSet {
    pub source: SetSource,
    pub dynamic_offsets: SmallVec<[u32; 4]>,
    /// The pipeline layout's identity for this set. `None` once binding another set has disturbed it.
    pub identity: Option<u64>,
}

#[derive(Clone)]
pub enum SetSource {
    Set(Arc<DescriptorSet>),
    Pushed(Arc<SetLayout>, Contents),
}

impl BoundSet {
    pub fn layout(&self) -> &SetLayout {
        match &self.source {
            SetSource::Set(set) => &set.layout,
            SetSource::Pushed(layout, _) => layout,
        }
    }

    pub fn set(&self) -> Option<&Arc<DescriptorSet>> {
        if let SetSource::Set(set) = &self.source { Some(set) } else { None }
    }

    pub fn variable_count(&self) -> u32 {
        self.set().map_or(0, |set| set.variable_count)
    }

    pub(super) fn contents(&self) -> Contents {
        match &self.source {
            SetSource::Set(set) => set.contents(),
            SetSource::Pushed(_, contents) => contents.clone(),
        }
    }
}
