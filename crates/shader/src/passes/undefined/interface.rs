//! Carries tags in and out of a stage, each in an input or output of its own.

use super::Follower;
use super::shade::Shade;
use crate::ir::{Alu, Op, Ty, Value};
use crate::{Decision, Number, Slot, Stage, Varying};
use mofette_format::shadow::Tag;
use spirv::BuiltIn;

/// The varying that carries the tag of another.
fn companion(varying: Varying) -> Option<Varying> {
    Some(Varying { slot: varying.slot.for_tag()?, number: Number::Uint, bits: 32, ..varying })
}

impl Follower<'_> {
    pub(super) fn input(&mut self, index: u32) -> Shade {
        let inputs = &mut *self.varyings.inputs;
        let input = inputs[index as usize];
        let (Slot::Location { location, component, .. }, Some(companion)) = (input.slot, companion(input)) else {
            return self.whole(self.b.zero, Ty::W32);
        };
        let index = inputs.iter().position(|&known| known == companion).unwrap_or(inputs.len());
        if index == inputs.len() {
            inputs.push(companion);
        }
        let mut tag = self.b.push(Op::Input(index as u32), Ty::W32, &[]);
        if self.options.stage == Stage::Fragment {
            // Linking gives that tag to an input that nothing writes.
            let is_followed = self.options.checks.undefined_values;
            let origin = if is_followed { self.origins.input(self.b.word, location, component) } else { Tag::DEFINED };
            let origin = self.b.word(origin.0);
            let is_unset = self.b.with(Alu::IEq, tag, Tag::UNSET.0.into());
            tag = self.b.select(is_unset, origin, tag);
        }
        self.unpack(tag)
    }

    pub(super) fn output(&mut self, index: u32, value: Value) {
        let output = self.varyings.outputs[index as usize];
        match output.slot {
            // It counts only for points, and a shader cannot know what is drawn.
            Slot::BuiltIn(BuiltIn::PointSize, _) => {}
            Slot::BuiltIn(built_in, _) => self.decide(Decision::BuiltIn(built_in), &[value]),
            Slot::Location { .. } => {
                let shade = self.shade(value);
                let tag = self.leaving(shade);
                if let Some(companion) = companion(output).filter(|_| tag != self.b.zero) {
                    self.tag_outputs.push((self.varyings.outputs.len() as u32, tag));
                    self.varyings.outputs.push(companion);
                }
            }
        }
    }
}
