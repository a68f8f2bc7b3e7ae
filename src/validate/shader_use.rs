//! The rules about bound pipelines, sets and push constants that dispatches and draws share.

use crate::call::Call;
use crate::execute::shaders::{At, BoundSet, COMMANDS, owner};
use crate::objects::pipeline::{BindPoint, Pipeline};
use crate::objects::shader::BindingUse;
use crate::report::Result;
use mofette_profile::checks::Check;
use mofette_registry::Feature;

pub fn pipeline(call: &Call, is_bound: bool, bind_point: BindPoint) -> Result<()> {
    rules! { call, COMMANDS, [];
        refuse "None-08606" if !is_bound => "no pipeline is bound for {bind_point}";
    }
    Ok(())
}

/// `identity` is that of the layout with which push constants were last set.
fn lacks_push_constants(call: &Call, pipeline: &Pipeline, identity: Option<u64>) -> bool {
    let interface = &pipeline.interface;
    interface.push_size > 0
        && identity != interface.layout.as_ref().map(|it| it.push_identity)
        && !call.has(Feature::Maintenance4)
}

/// Whether a shader's read of a word that was not set is to be reported. With `maintenance4` that is legal, and for
/// push constants that are missing altogether one message is enough.
#[inline]
pub fn minds_unset_push_constants(call: &Call, pipeline: &Pipeline, identity: Option<u64>) -> bool {
    pipeline.interface.push_size > 0
        && match call.has(Feature::Maintenance4) {
            true => call.terms().checks.has(Check::UndefinedValues),
            false => !lacks_push_constants(call, pipeline, identity),
        }
}

pub fn push_constants(call: &Call, pipeline: &Pipeline, identity: Option<u64>) {
    rules! { call, COMMANDS, [pipeline];
        report "maintenance4-08602" if lacks_push_constants(call, pipeline, identity)
            => "the pipeline uses push constants, and none were set with a layout that has the same ranges";
    }
}

pub fn set(call: &Call, pipeline: &Pipeline, number: u32, set: Option<&BoundSet>) {
    let Some(layout) = &pipeline.interface.layout else { return };
    let flaw = match set.map(|set| set.identity) {
        None => "nothing is bound there",
        Some(None) => "what was bound there has been disturbed by binding another set with an incompatible layout",
        Some(Some(identity)) if identity != layout.set_identities[number as usize] => {
            "it was bound with a layout that differs in its push constants or in a set up to that one"
        }
        Some(Some(_)) => "",
    };
    rules! { call, COMMANDS, [pipeline, layout];
        report "None-08600" if !flaw.is_empty() => "the pipeline uses set {number}, but {flaw}";
    }
}

pub fn invalid_descriptor(call: &Call, set: &BoundSet, used: &BindingUse, element: u32, flaw: &str) {
    rules! { call, COMMANDS, [owner(set)];
        report "None-08114" if true
            => "the pipeline uses the descriptor at {}, which {}", At(used, element), flaw;
    }
}
