//! The tags of the texels that an image instruction reads and writes.

use super::{ShadowState, Tags, WordOperand};
use crate::exec::images::Operands;
use crate::exec::machine::{first_lane, for_each_lane, is_empty, without};
use crate::exec::{Machine, Operation};
use crate::ir::{Atomic, ImageKind, Operand};
use crate::texture::{self, Texture};
use crate::{Destination, LaneMask};
use mofette_format::shadow::{Shadowed, Tag};

/// An instruction in the lanes that have the same descriptors.
struct Turn<'t> {
    call: &'t Operation,
    kind: ImageKind,
    operands: &'t Operands<'t>,
    lanes: LaneMask,
    texture: &'t Texture,
}

/// One tag whose bytes stand for the components.
fn by_component(tags: [Tag; 4]) -> Tag {
    let undefined = (0..4).fold(0, |bits, index| bits | u32::from(!tags[index].is_defined()) << index);
    tags.into_iter().max().unwrap_or_default().in_bytes(undefined)
}

/// # Safety
/// The call is the running one, and a [`Texels`](crate::ir::ShadowOp::Texels) with this kind and these operands.
pub unsafe fn follow<'a>(
    machine: &mut Machine<'a>,
    state: &mut ShadowState<'a>,
    call: &Operation,
    kind: ImageKind,
    present: u32,
) {
    // SAFETY: by the contract.
    let operands = &unsafe { Operands::new(machine, call, present) };
    // SAFETY: as above.
    let mut results = unsafe { Tags::all_defined(machine, call) };
    // SAFETY: as above.
    let of_broken_quad = Tag(unsafe { WordOperand::new(machine, call.args[call.args.len() - 1]) }.get(0));
    let writes = matches!(kind, ImageKind::Write | ImageKind::Atomic(_));
    let mut rest = if writes { machine.effective() } else { machine.active() };
    while !is_empty(rest) {
        let lanes = operands.lanes_with_handles_of(machine.code.simd, rest, first_lane(rest));
        rest = without(rest, lanes);
        let [image, _] = operands.in_lane(Operand::Texture, first_lane(lanes));
        let Some(texture) = machine.resolve(image).texture else { continue };
        let turn = Turn { call, kind, operands, lanes, texture };
        let shadow = state.of(machine, texture.memory());
        let undefined = shadow.filter(|shadow| !texture.is_defined(shadow));
        match kind {
            _ if writes => shadow.into_iter().for_each(|it| turn.write(machine, it, undefined.is_none(), &mut results)),
            ImageKind::Fetch => undefined.into_iter().for_each(|shadow| turn.fetch(shadow, &mut results)),
            _ => turn.filter(machine, undefined, of_broken_quad, &mut results),
        }
    }
}

impl Turn<'_> {
    fn offset(&self, lane: usize) -> Option<usize> {
        let [level] = self.operands.in_lane(Operand::Lod, lane);
        let [sample] = self.operands.in_lane(Operand::Sample, lane);
        self.texture.offset_of(self.operands.in_lane(Operand::Coordinates, lane), level, sample)
    }

    fn fetch(&self, shadow: &Shadowed, results: &mut Tags) {
        for_each_lane(self.lanes, |lane| {
            if let Some(offset) = self.offset(lane) {
                results.set(lane, by_component(self.texture.component_tags(shadow, offset)));
            }
        });
    }

    fn write(&self, machine: &mut Machine, shadow: &Shadowed, was_defined: bool, results: &mut Tags) {
        let Some(format) = self.texture.format().filter(|format| !format.is_compressed()) else { return };
        let batch = machine.batch_of(self.lanes);
        let data = self.operands.get::<4>(Operand::Data);
        if was_defined && data.iter().all(|tags| tags.is_empty() || WordOperand(tags).is_zero(&batch)) {
            return;
        }
        for_each_lane(self.lanes, |lane| {
            let Some(offset) = self.offset(lane) else { return };
            let mut tags = self.operands.in_lane(Operand::Data, lane).map(|tag| Tag(tag).whole());
            if let ImageKind::Atomic(atomic) = self.kind {
                let [old, ..] = shadow.texel(format, offset);
                results.set(lane, old);
                tags[0] = match atomic {
                    Atomic::Load => return,
                    Atomic::Exchange => tags[0],
                    Atomic::Update(_) | Atomic::CompareExchange => old.max(tags[0]).max(tags[1]),
                };
            }
            shadow.set_texel(format, offset, tags);
            if shadow.is_mappable() && tags != [Tag::DEFINED; 4] {
                let [image] = self.operands.in_lane(Operand::Texture, lane);
                machine.report_exposed(self.call, lane, |machine| Destination::Descriptor(machine.binding(image)));
            }
        });
    }

    fn filter(&self, machine: &mut Machine, undefined: Option<&Shadowed>, of_broken_quad: Tag, results: &mut Tags) {
        let [_, sampler] = self.operands.in_lane(Operand::Texture, first_lane(self.lanes));
        let Some(sampler) = machine.resolve(sampler).sampler else { return };
        let lookup = self.operands.lookup(self.kind, None);
        if let Some(shadow) = undefined.filter(|_| self.kind != ImageKind::QueryLod) {
            let gathered = if let ImageKind::Gather(component) = self.kind { Some(component.into()) } else { None };
            let lookups = texture::Lookups { texture: self.texture, sampler, lookup: &lookup, gathered };
            lookups.tags(&machine.batch_of(self.lanes), shadow, |lane, tags| results.set(lane, by_component(tags)));
        }
        // The level of detail is harmless if the sampler and the image leave it nothing to choose.
        let matters = self.kind == ImageKind::QueryLod || texture::needs_lod(self.texture, sampler, &lookup);
        if !of_broken_quad.is_defined() && matters {
            let active = machine.active();
            for_each_lane(self.lanes, |lane| {
                if (active[lane / 64] >> (lane % 64 / 4 * 4)) & 0xf != 0xf {
                    results.set(lane, of_broken_quad);
                }
            });
        }
    }
}
