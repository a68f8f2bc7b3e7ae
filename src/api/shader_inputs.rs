//! What a dispatch or a draw takes from the bound state.

use crate::call::Call;
use crate::execute::shaders::{BoundSet, SetSource, ShaderInputs};
use crate::objects::descriptor::Viewpoint;
use crate::objects::directory::Visit;
use crate::objects::pipeline::BindPoint;
use crate::objects::shader::BindingUse;
use crate::record::Recorder;
use crate::report::{Ensured, Result};
use crate::validate::shader_use as rules;
use std::cell::OnceCell;

/// Checks the pipeline, sets and push constants of the bind point, and holds all that is statically used.
pub(super) fn capture(call: &Call, recorder: &mut Recorder, bind_point: BindPoint) -> Result<ShaderInputs> {
    let bound = recorder.state.bound.at(bind_point);
    rules::pipeline(call, bound.pipeline.is_some(), bind_point)?;
    let pipeline = bound.pipeline.clone().ensured()?;
    let minds_unset = rules::minds_unset_push_constants(call, &pipeline, bound.push_identity);
    let unset_words = if minds_unset { !bound.pushed_words } else { 0 };
    let inputs = ShaderInputs::new(pipeline, bound.sets.clone(), &bound.push_constants, unset_words);
    if !std::mem::replace(&mut bound.is_checked, true) {
        rules::push_constants(call, inputs.pipeline(), bound.push_identity);
        check_sets(call, recorder, &inputs);
    }
    recorder.add_payload(inputs.pipeline().interface.push_size);
    Ok(inputs)
}

fn check_sets(call: &Call, recorder: &mut Recorder, inputs: &ShaderInputs) {
    // Most checks find that this recording has seen the descriptors already.
    let visit = OnceCell::new();
    for uses in inputs.pipeline().interface.bindings.chunk_by(|first, second| first.set == second.set) {
        let set = inputs.set(uses[0].set);
        rules::set(call, inputs.pipeline(), uses[0].set, set);
        if let Some(set) = set {
            uses.iter().for_each(|used| check_binding(call, recorder, &visit, set, used));
        }
    }
}

fn check_binding(call: &Call, recorder: &mut Recorder, visit: &OnceCell<Visit>, set: &BoundSet, used: &BindingUse) {
    let Some(index) = set.layout().index_of(used.number) else { return };
    let binding = &set.layout().bindings[index];
    let count = binding.descriptors(binding.count_in_set(set.variable_count())).min(used.count);
    let contents = match &set.source {
        SetSource::Set(_) if binding.is_bindless() => None,
        SetSource::Set(set) => set.unchecked_contents(index, count, recorder.number()),
        SetSource::Pushed(_, contents) => Some(contents.clone()),
    };
    let Some(contents) = contents else { return };
    let visit = visit.get_or_init(|| recorder.directory.visit());
    let mut may_report = !binding.is_bindless();
    for element in 0..count {
        let descriptor = contents.get(binding.slot(element));
        match descriptor.follow(visit, binding, element, Viewpoint::Recording) {
            Ok(_) => {
                descriptor.entries(visit).for_each(|entry| recorder.hold_any(entry.object()));
                binding.immutable_samplers.get(element as usize).inspect(|sampler| recorder.hold(sampler));
            }
            Err(flaw) if std::mem::take(&mut may_report) => {
                rules::invalid_descriptor(call, set, used, element, &flaw.describe(visit))
            }
            Err(_) => {}
        }
    }
}
