//! Moves tags along with loads, stores, atomics and texels, and checks their addresses.
//!
//! A tag is always moved before its value. So whoever sees a stored value also sees its tag, and a word that waits for
//! the host is judged before the shader changes it.

use super::Follower;
use super::reach::has_tags;
use super::shade::Shade;
use crate::Decision;
use crate::ir::{
    Alu, Atomic, Cause, ELEMENT_BITS, ImageKind, Inst, MemoryAccess, Op, Operand, ShadowOp, Space, Ty, Value, Values,
};
use mofette_format::shadow::Tag;
use smallvec::SmallVec;

/// An access in parts of up to a word.
fn words_of(memory: MemoryAccess) -> impl Iterator<Item = MemoryAccess> {
    let part =
        move |start| MemoryAccess { bytes: memory.bytes.min(4), offset: memory.offset.wrapping_add(start), ..memory };
    (0..u32::from(memory.bytes)).step_by(4).map(part)
}

impl Follower<'_> {
    pub(super) fn add_tag_locals(&mut self) {
        let originals = self.b.function.locals.clone();
        self.tag_locals = originals.iter().map(|local| self.b.local(local.bytes, local.id)).collect();
    }

    pub(super) fn access_local(&mut self, inst: &Inst) -> Option<Shade> {
        let (Op::LoadLocal { local, offset } | Op::StoreLocal { local, offset }) = inst.op else { return None };
        self.decide(Decision::Address, &inst.args[..1]);
        let local = self.tag_locals[local as usize];
        // Locals start as zeros, so they hold the difference from the tag that they should start with.
        let first = if self.options.checks.undefined_values { Tag::UNSET } else { Tag::DEFINED };
        if let Some(&stored) = inst.args.get(1) {
            let shade = self.shade(stored);
            let tag = self.pack(shade);
            let held = self.b.with(Alu::Xor, tag, first.0.into());
            self.b.push(Op::StoreLocal { local, offset }, Ty::Void, &[inst.args[0], held]);
            return None;
        }
        let held = self.b.push(Op::LoadLocal { local, offset }, Ty::W32, &inst.args[..1]);
        let tag = self.b.with(Alu::Xor, held, first.0.into());
        Some(self.unpack(tag))
    }

    pub(super) fn access(&mut self, inst: &Inst) -> Option<Shade> {
        let (Op::Load(memory) | Op::Store(memory) | Op::Atomic(memory, _)) = inst.op else { return None };
        let place = [inst.args[0], inst.args[1]];
        self.decide(Decision::Address, &place);
        let is_followed = has_tags(&self.b.function, inst, self.options);
        let reads = is_followed && inst.ty != Ty::Void;
        let old = reads.then(|| self.load(memory, place));
        let (new, store) = match inst.op {
            Op::Store(_) | Op::Atomic(_, Atomic::Exchange) => (self.shade(inst.args[2]), ShadowOp::Store as fn(_) -> _),
            Op::Atomic(_, Atomic::Update(_) | Atomic::CompareExchange) => {
                let given = self.tag_of_all(&inst.args[2..]);
                let tag = self.larger(old.map_or(self.b.zero, |old| old.tag), given);
                (self.whole(tag, inst.ty), ShadowOp::Spoil as fn(_) -> _)
            }
            _ => return old,
        };
        for (index, part) in words_of(memory).enumerate() {
            let shade = if memory.bytes == 8 { self.half(new, index) } else { new };
            let tag = if memory.space == Space::Workgroup { self.pack(shade) } else { self.leaving(shade) };
            if is_followed {
                self.b.push(Op::Shadow(store(part)), Ty::Void, &[place[0], place[1], tag]);
            }
        }
        old
    }

    fn half(&mut self, shade: Shade, index: usize) -> Shade {
        let bits = self.b.op([Alu::Low, Alu::High][index], &[shade.bits]);
        if shade.tag == self.b.zero { self.whole(shade.tag, Ty::W32) } else { self.partial(shade.tag, bits) }
    }

    fn load(&mut self, memory: MemoryAccess, place: [Value; 2]) -> Shade {
        let mut words = SmallVec::<[Shade; 2]>::new();
        for part in words_of(memory) {
            let tag = self.b.push(Op::Shadow(ShadowOp::Load(part)), Ty::W32, &place);
            words.push(self.unpack(tag));
        }
        let shade = match words[..] {
            [low, high] => Shade::mixed(self.larger(low.tag, high.tag), self.b.op(Alu::Join, &[low.bits, high.bits])),
            _ => words[0],
        };
        if memory.space != Space::Workgroup || !self.options.checks.undefined_values {
            return shade;
        }
        let function = &self.b.function;
        let region = function.as_constant(place[0]).and_then(|it| function.regions.get((it >> ELEMENT_BITS) as usize));
        let origin = self.origins.variable(region.map_or(0, |region| region.id), self.b.word);
        self.name_unset(shade, origin)
    }

    /// The tag of a word that leaves the program. That of a NaN is reported instead, as the value itself is defined.
    pub(super) fn leaving(&mut self, shade: Shade) -> Value {
        let tag = self.pack(shade);
        if !self.options.checks.nan || tag == self.b.zero {
            return tag;
        }
        let is_nan = self.b.with(Alu::ULt, tag, Tag::ABOVE_NAN.0.into());
        let of_nan = self.b.select(is_nan, tag, self.b.zero);
        self.b.push(Op::Shadow(ShadowOp::Decides(Decision::Store)), Ty::Void, &[of_nan]);
        if self.options.checks.follows_memory() { self.b.select(is_nan, self.b.zero, tag) } else { self.b.zero }
    }

    /// Sets the shades of the results, which start `following`.
    pub(super) fn image(&mut self, inst: &Inst, following: &[Value]) {
        let Op::Image { kind, operands } = inst.op else { return };
        let before = |operand: Operand| (operands & ((1 << operand as u32) - 1)).count_ones() as usize;
        let (place, data) = inst.args.split_at(before(Operand::Data));
        // A filtered lookup is safe at any coordinates, so it only passes them on.
        let is_addressed = matches!(kind, ImageKind::Fetch | ImageKind::Write | ImageKind::Atomic(_));
        let (deciding, passed_on) =
            place.split_at(if is_addressed { place.len() } else { before(Operand::Coordinates) });
        self.decide(Decision::Address, deciding);
        let of_operands = self.tag_of_all(passed_on);

        let mut args = Values::from_slice(place);
        for &value in data {
            let shade = self.shade(value);
            args.push(self.leaving(shade));
        }
        let mut texel = self.b.zero;
        let is_query = matches!(kind, ImageKind::Size | ImageKind::Levels | ImageKind::Samples);
        if self.options.checks.follows_memory() && !is_query {
            let needs_quad = self.options.checks.undefined_results && inst.op.crosses_lanes();
            let origin = if needs_quad { self.origins.cause(Cause::ImplicitLod, inst.word) } else { Tag::DEFINED };
            args.push(self.b.word(origin.0));
            texel = self.b.push(Op::Shadow(ShadowOp::Texels { kind, operands }), Ty::W32, &args);
        }
        for &result in following {
            let Op::Result(component) = self.b.function[result].op else { break };
            let defined = self.b.with(Alu::And, texel, 1 << component);
            let is_defined = self.b.with(Alu::INe, defined, 0);
            let own = self.b.select(is_defined, self.b.zero, texel);
            let tag = self.larger(own, of_operands);
            self.shades[result.index()] = Some(self.whole(tag, Ty::W32));
        }
    }
}
