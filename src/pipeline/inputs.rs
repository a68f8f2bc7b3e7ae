//! What a dispatch or a draw takes from the bound state when it is recorded.

use super::bound::Sets;
use super::{BindingUse, BoundSet, Pipeline, SetSource, ShaderResources};
use crate::call::{Call, REFUSED, Result};
use crate::command::Recorder;
use crate::validate::shader_use as rules;
use ash::vk;
use smallvec::SmallVec;
use std::sync::Arc;

#[derive(Clone)]
pub struct ShaderInputs {
    pipeline: Arc<Pipeline>,
    pub(super) sets: Arc<Sets>,
    pub(super) push_constants: SmallVec<[u8; 96]>,
}

impl ShaderInputs {
    /// Checks the pipeline, sets and push constants of the bind point, and holds all that is statically used.
    pub fn capture(call: &Call, recorder: &mut Recorder, bind_point: vk::PipelineBindPoint) -> Result<Self> {
        let bound = recorder.state.bound.at(bind_point);
        rules::pipeline(call, bound.pipeline.is_some(), bind_point)?;
        let pipeline = bound.pipeline.clone().ok_or(REFUSED)?;
        let size = pipeline.interface.push_size;
        let mut push_constants = SmallVec::from_slice(&bound.push_constants[..size.min(bound.push_constants.len())]);
        push_constants.resize(size, 0);
        let inputs = Self { pipeline, sets: bound.sets.clone(), push_constants };
        if !std::mem::replace(&mut bound.is_checked, true) {
            rules::push_constants(call, &inputs.pipeline, bound.push_identity);
            inputs.check_sets(call, recorder);
        }
        recorder.add_payload(size);
        Ok(inputs)
    }

    fn check_sets(&self, call: &Call, recorder: &mut Recorder) {
        for uses in self.pipeline.interface.bindings.chunk_by(|first, second| first.set == second.set) {
            let set = self.set(uses[0].set);
            rules::set(call, &self.pipeline, uses[0].set, set);
            if let Some(set) = set {
                uses.iter().for_each(|used| check_binding(call, recorder, set, used));
            }
        }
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

    /// For the command that is executing: the descriptors as they are now.
    pub fn resolve(&self, call: &Call) -> ShaderResources {
        ShaderResources::new(call, self.clone())
    }
}

fn check_binding(call: &Call, recorder: &mut Recorder, set: &BoundSet, used: &BindingUse) {
    let Some(index) = set.layout().index_of(used.number) else { return };
    let binding = &set.layout().bindings[index];
    let count = binding.descriptors(binding.count_in_set(set.variable_count())).min(used.count);
    let contents = match &set.source {
        SetSource::Set(_) if binding.is_bindless() => None,
        SetSource::Set(set) => set.unchecked_contents(index, count, recorder.number()),
        SetSource::Pushed(_, contents) => Some(contents.clone()),
    };
    let Some(contents) = contents else { return };
    let mut may_report = !binding.is_bindless();
    for element in 0..count {
        let descriptor = contents.get(binding.slot(element));
        if descriptor.is_valid(binding) {
            descriptor.shared_resource().into_iter().for_each(|resource| recorder.hold_any(resource));
            descriptor.sampler(binding, element).into_iter().for_each(|sampler| recorder.hold(sampler));
        } else if std::mem::take(&mut may_report) {
            rules::invalid_descriptor(call, set, used, element, descriptor);
        }
    }
}
