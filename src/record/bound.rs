//! The pipelines, descriptor sets and push constants that are bound while a command buffer is recorded.
//!
//! Binding a set disturbs others as the spec's section "Pipeline Layout Compatibility" says. A disturbed set is kept,
//! so that a command which uses it can be told what happened.

use crate::execute::shaders::{BoundSet, SetSource, Sets};
use crate::objects::descriptor::{Contents, DescriptorSet, PipelineLayout};
use crate::objects::pipeline::{BindPoint, Pipeline};
use ash::vk::ShaderStageFlags as Stages;
use smallvec::SmallVec;
use std::sync::Arc;

#[derive(Default)]
pub struct BoundState {
    compute: BindPointState,
    graphics: BindPointState,
}

#[derive(Default)]
pub struct BindPointState {
    pub pipeline: Option<Arc<Pipeline>>,
    /// Shared with the commands that were recorded since the last change.
    pub sets: Arc<Sets>,
    pub push_constants: Vec<u8>,
    /// A bit for each of the first 64 words of those that has been set.
    pub pushed_words: u64,
    /// Of the layout that push constants were last set with.
    pub push_identity: Option<u64>,
    /// Nothing that the rules look at has changed since the last dispatch or draw.
    pub is_checked: bool,
}

impl BoundState {
    pub fn at(&mut self, bind_point: BindPoint) -> &mut BindPointState {
        match bind_point {
            BindPoint::Graphics => &mut self.graphics,
            BindPoint::Compute => &mut self.compute,
        }
    }

    pub fn push_constants(&mut self, layout: &PipelineLayout, stages: Stages, offset: usize, bytes: &[u8]) {
        for bind_point in BindPoint::ALL {
            if stages.intersects(bind_point.stages()) {
                self.at(bind_point).push_constants(layout, offset, bytes);
            }
        }
    }
}

impl BindPointState {
    pub fn bind_pipeline(&mut self, pipeline: &Arc<Pipeline>) {
        if !self.pipeline.as_ref().is_some_and(|bound| Arc::ptr_eq(bound, pipeline)) {
            self.pipeline = Some(pipeline.clone());
            self.is_checked = false;
        }
    }

    fn push_constants(&mut self, layout: &PipelineLayout, offset: usize, bytes: &[u8]) {
        let end = offset + bytes.len();
        self.push_constants.resize(self.push_constants.len().max(end), 0);
        self.push_constants[offset..end].copy_from_slice(bytes);
        self.pushed_words |=
            u64::MAX.unbounded_shl(offset as u32 / 4) & !u64::MAX.unbounded_shl(end.div_ceil(4) as u32);
        self.is_checked &= self.push_identity.replace(layout.push_identity) == Some(layout.push_identity);
    }

    pub fn bind_set(&mut self, layout: &PipelineLayout, number: usize, set: Arc<DescriptorSet>, offsets: &[u32]) {
        let source = SetSource::Set(set);
        let identity = Some(layout.set_identities[number]);
        *self.slot(layout, number) = Some(BoundSet { source, dynamic_offsets: offsets.into(), identity });
    }

    /// Starts from what was pushed before, if that was with a compatible layout.
    pub fn pushed_contents(&mut self, layout: &PipelineLayout, number: usize) -> &mut Contents {
        let slot = self.slot(layout, number);
        let identity = Some(layout.set_identities[number]);
        let set_layout = layout.sets[number].clone().expect("the rules found it");
        let contents = match slot.take() {
            Some(BoundSet { source: SetSource::Pushed(_, contents), identity: old, .. }) if old == identity => contents,
            _ => Contents::new(&set_layout, u32::MAX),
        };
        let source = SetSource::Pushed(set_layout, contents);
        match &mut slot.insert(BoundSet { source, dynamic_offsets: SmallVec::new(), identity }).source {
            SetSource::Pushed(_, contents) => contents,
            SetSource::Set(_) => unreachable!("it was stored just now"),
        }
    }

    /// Disturbs the other sets as binding this one with that layout does.
    fn slot(&mut self, layout: &PipelineLayout, number: usize) -> &mut Option<BoundSet> {
        self.is_checked = false;
        let sets = Arc::make_mut(&mut self.sets);
        sets.resize(sets.len().max(number + 1), None);
        let differs = |set: &BoundSet, index: usize| {
            layout.sets[index].is_some() && set.identity.is_some_and(|it| it != layout.set_identities[index])
        };
        let disturbs_later = sets[number].as_ref().is_some_and(|set| differs(set, number));
        for (index, set) in sets.iter_mut().enumerate() {
            let Some(set) = set else { continue };
            let is_disturbed = if index <= number { differs(set, index) } else { disturbs_later };
            if is_disturbed {
                set.identity = None;
            }
        }
        &mut sets[number]
    }
}
