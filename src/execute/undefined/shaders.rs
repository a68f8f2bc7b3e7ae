//! Turns what shaders did with undefined values into messages and exposures.

use super::Follower;
use crate::call::Call;
use crate::execute::execution::Execution;
use crate::execute::shaders::ShaderResources;
use crate::objects::descriptor::Referent;
use mofette_shader::{Destination, Stage, UndefinedEvent, UndefinedFinding};
use std::collections::HashSet;

/// `call` stands for the dispatch or draw. Of the uses of one origin, the first is reported.
pub fn report_shader(
    call: &Call,
    execution: &mut Execution,
    resources: &ShaderResources,
    stage: Stage,
    findings: Vec<UndefinedFinding>,
) {
    let Some(shadows) = &resources.shadows else { return };
    let mut follower = Follower { call, shadows, exposures: &mut execution.exposures };
    let pipeline = &resources.inputs.pipeline().base;
    let stage = format!("{stage:?}").to_lowercase();
    let mut reported = HashSet::new();
    for finding in &findings {
        match &finding.event {
            UndefinedEvent::Decides { origin, .. } if reported.insert(*origin) => {
                shadows.report(call, &[pipeline], format_args!("{stage} shader: {finding}"), *origin);
            }
            UndefinedEvent::Decides { .. } => {}
            UndefinedEvent::Exposed(destination) => {
                follower.expose_destination(
                    resources,
                    destination,
                    format!("the {stage} shader of {pipeline}: {finding}"),
                );
            }
        }
    }
}

impl Follower<'_> {
    fn expose_destination(&mut self, resources: &ShaderResources, to: &Destination, writer: String) -> Option<()> {
        let at = match to {
            Destination::Descriptor(at) => at,
            Destination::Address(address) => {
                let (_, buffer) = resources.addresses.as_ref()?.nearest(*address)?;
                self.expose_buffer(&buffer, 0..buffer.size, writer);
                return Some(());
            }
        };
        let interface = &resources.inputs.pipeline().interface;
        let reached = resources.element(&interface.bindings[interface.find(at.set, at.binding).ok()?], at.element)?;
        match reached.referent.ok()? {
            Referent::Buffer(window) => {
                self.expose_buffer(window.buffer, window.visible(reached.dynamic_offset()), writer)
            }
            Referent::Texels(view) => self.expose_buffer(&view.buffer, view.range.clone(), writer),
            Referent::Image(image) => self.expose_image(&image.view.image, writer),
            Referent::Null | Referent::Sampler(_) | Referent::Inline => {}
        }
        Some(())
    }
}
