//! Image instructions: finds the descriptors and hands the lanes to [`texture`].

use super::atomics::update_word;
use super::machine::{Bits, first_lane, for_each_lane, is_empty, live_vectors, only, without};
use super::{Location, Machine, Operation, Step};
use crate::ir::{Atomic, ImageKind, Op, Operand, Ty};
use crate::texture::{self, Batch, Lod, Lookup, LookupWatch, Position, SamplerState, Texture};
use crate::{AccessKind, LANES, LaneMask, ShaderEvent};
use mofette_format::{VECTOR, lanes};
use mofette_parallel::fearless_simd::prelude::*;
use mofette_parallel::{SimdPath, dispatch};
use std::sync::atomic::AtomicU32;

/// The operands as lane slices.
pub(super) struct Operands<'a>([&'a [u32]; Operand::COUNT]);

impl<'a> Operands<'a> {
    /// # Safety
    /// The call is the running one, and starts with the operands that are `present`. They last for its step.
    #[inline(always)]
    pub unsafe fn new(machine: &Machine, call: &Operation, present: u32) -> Self {
        let mut operands = Self([&[]; Operand::COUNT]);
        for (place, &arg) in Bits(present.into()).zip(&call.args) {
            // SAFETY: the operands are words, and a uniform one is the low half of its place.
            operands.0[place] = unsafe { std::slice::from_raw_parts(machine.at(arg.offset), words_at(arg)) };
        }
        operands
    }

    pub fn get<const N: usize>(&self, first: Operand) -> [&'a [u32]; N] {
        std::array::from_fn(|index| self.0[first as usize + index])
    }

    fn one(&self, operand: Operand) -> &'a [u32] {
        self.0[operand as usize]
    }

    pub fn in_lane<const N: usize>(&self, first: Operand, lane: usize) -> [u32; N] {
        self.get(first).map(|words| words.get(lane).or(words.first()).copied().unwrap_or(0))
    }

    pub fn lanes_with_handles_of(&self, path: SimdPath, among: LaneMask, lane: usize) -> LaneMask {
        let [images, samplers] = self.get(Operand::Texture);
        let [image, sampler] = self.in_lane(Operand::Texture, lane);
        let mut same = [0; 4];
        dispatch!(path, simd => for (first, active) in (Batch { simd: path, lanes: LANES, mask: among }).vectors() {
            let same_image = lanes::load(simd, images, first).simd_eq(image);
            let equal = same_image & lanes::load(simd, samplers, first).simd_eq(sampler);
            same[first / 64 % 4] |= (equal.to_bitmask() & u64::from(active)) << (first % 64);
        });
        same
    }

    fn texel<'t>(&self, texture: &'t Texture, lane: usize) -> Option<&'t AtomicU32> {
        texture.atomic_texel(self.in_lane(Operand::Coordinates, lane), self.in_lane::<1>(Operand::Sample, lane)[0])
    }

    fn position(&self) -> Position<'a> {
        Position {
            coords: self.get(Operand::Coordinates),
            level: self.one(Operand::Lod),
            sample: self.one(Operand::Sample),
        }
    }

    pub fn lookup(&self, kind: ImageKind, watch: Option<&'a LookupWatch>) -> Lookup<'a> {
        let lod = match kind {
            ImageKind::SampleGradient => {
                Lod::Gradient { dx: self.get(Operand::GradientX), dy: self.get(Operand::GradientY) }
            }
            ImageKind::SampleImplicit | ImageKind::QueryLod => Lod::Implicit { bias: self.one(Operand::Lod) },
            _ => Lod::Explicit(self.one(Operand::Lod)),
        };
        let coords = self.get(Operand::Coordinates);
        let offset = self.get(Operand::Offset);
        Lookup { coords, lod, min_lod: self.one(Operand::MinLod), offset, dref: self.one(Operand::Reference), watch }
    }
}

fn words_at(location: Location) -> usize {
    if location.varying { LANES } else { usize::from(location.ty != Ty::Void) }
}

pub unsafe fn image(machine: &mut Machine, step: &Step) {
    let call = machine.call(step);
    let Op::Image { kind, operands: present } = call.op else { return };
    // SAFETY: the call is the running one.
    let operands = unsafe { Operands::new(machine, call, present) };
    // SAFETY: each result is a register of its own, or nothing.
    let mut results =
        call.results.map(|to| unsafe { std::slice::from_raw_parts_mut(machine.at::<u32>(to.offset), words_at(to)) });
    let mut rest = if call.op.writes_outside() { machine.effective() } else { machine.active() };
    if operands.get::<2>(Operand::Texture).iter().all(|handles| handles.len() <= 1) {
        return run(machine, call, kind, &operands, rest, results);
    }

    let sharing = |lanes: LaneMask, simd| operands.lanes_with_handles_of(simd, lanes, first_lane(lanes));
    if is_empty(rest) || sharing(rest, machine.code.simd) == rest {
        return run(machine, call, kind, &operands, rest, results);
    }

    // The lanes take turns by descriptor, and a turn may overwrite the results of other lanes.
    let mut turn = [[0; LANES]; 4];
    while !is_empty(rest) {
        let lanes = sharing(rest, machine.code.simd);
        run(machine, call, kind, &operands, lanes, turn.each_mut().map(|words| &mut words[..]));
        for (result, words) in results.iter_mut().zip(&turn).filter(|(result, _)| !result.is_empty()) {
            for_each_lane(lanes, |lane| result[lane] = words[lane]);
        }
        rest = without(rest, lanes);
    }
}

fn set_lane(results: &mut [&mut [u32]; 4], lane: usize, words: &[u32]) {
    for (result, &word) in results.iter_mut().zip(words).filter(|(result, _)| !result.is_empty()) {
        result[lane] = word;
    }
}

/// All the lanes have the same handles.
fn run(
    machine: &mut Machine,
    call: &Operation,
    kind: ImageKind,
    operands: &Operands,
    lanes: LaneMask,
    mut results: [&mut [u32]; 4],
) {
    if is_empty(lanes) {
        return;
    }
    let [image, sampler] = operands.in_lane(Operand::Texture, first_lane(lanes));
    let found = machine.resolve(image);
    let batch =
        Batch { simd: machine.code.simd, lanes: (live_vectors(lanes).ilog2() as usize + 1) * VECTOR, mask: lanes };
    let real = without(lanes, machine.helpers);
    let mut missing = |machine: &mut Machine, handle| {
        for_each_lane(lanes, |lane| set_lane(&mut results, lane, &[0; 4]));
        for_each_lane(real, |lane| {
            machine
                .report(call.word, lane, |machine| ShaderEvent::MissingDescriptor { binding: machine.binding(handle) })
        });
    };
    let Some(texture) = found.texture else { return missing(machine, image) };
    let is_watched = machine.findings.footprint.is_some();
    if is_watched {
        note_named(machine, kind, image, texture, &operands.position(), &Batch { mask: real, ..batch });
    }

    let (access, is_outside) = match kind {
        ImageKind::Fetch => {
            (AccessKind::Read, texture::fetch(&batch, texture, &operands.position(), results).is_some())
        }
        ImageKind::Write => (
            AccessKind::Write,
            texture::write(&batch, texture, &operands.position(), operands.get(Operand::Data)).is_some(),
        ),
        ImageKind::Atomic(atomic) => {
            let mut is_outside = false;
            for_each_lane(lanes, |lane| {
                let [value, comparator] = operands.in_lane(Operand::Data, lane);
                let texel = operands.texel(texture, lane);
                is_outside |= texel.is_none();
                set_lane(&mut results, lane, &[texel.map_or(0, |texel| update_word(texel, atomic, value, comparator))]);
            });
            (AccessKind::Atomic, is_outside)
        }
        ImageKind::Size if operands.one(Operand::Lod).len() > 1 => {
            return for_each_lane(lanes, |lane| {
                set_lane(&mut results, lane, &texture.size(operands.one(Operand::Lod)[lane]))
            });
        }
        ImageKind::Size | ImageKind::Levels | ImageKind::Samples => {
            let words = match kind {
                ImageKind::Size => texture.size(operands.in_lane::<1>(Operand::Lod, 0)[0]),
                ImageKind::Levels => [texture.levels(); 3],
                _ => [texture.samples(); 3],
            };
            return results.into_iter().zip(words).for_each(|(result, word)| result.fill(word));
        }
        _ => {
            let default = SamplerState::default();
            let watch = is_watched.then(|| LookupWatch::new(machine.helpers));
            let lookup = operands.lookup(kind, watch.as_ref());
            let Some(sampler) = machine.resolve(sampler).sampler.or(found.is_null.then_some(&default)) else {
                return missing(machine, sampler);
            };
            match (kind, results) {
                (ImageKind::QueryLod, [level, lod, ..]) => {
                    texture::query_lod(&batch, texture, sampler, &lookup, [level, lod])
                }
                (ImageKind::Gather(component), results) => {
                    texture::gather(&batch, texture, sampler, &lookup, component.into(), results)
                }
                (_, results) => texture::sample(&batch, texture, sampler, &lookup, results),
            }
            if let Some((watch, track)) = watch.zip(machine.track(image, AccessKind::Read)) {
                watch.add_to(track);
            }
            return;
        }
    };
    let is_robust = if texture.is_buffer { machine.code.robust_buffers } else { machine.code.robust_images };
    if is_outside && !is_robust && !texture.is_null() {
        report_outside(machine, call, operands, texture, real, access);
    }
}

/// Adds the texels that an instruction names by integers to the footprint.
#[inline(never)]
fn note_named(
    machine: &mut Machine,
    kind: ImageKind,
    handle: u32,
    texture: &Texture,
    position: &Position,
    batch: &Batch,
) {
    let access = match kind {
        ImageKind::Fetch | ImageKind::Atomic(Atomic::Load) => AccessKind::Read,
        ImageKind::Write => AccessKind::Write,
        ImageKind::Atomic(_) => AccessKind::Atomic,
        _ => return,
    };
    if let Some(track) = machine.track(handle, access) {
        texture::note_named(batch, texture, position, track);
        if let Some(texels) = &mut track.texels {
            texels.is_partial |= access != AccessKind::Read && texture.samples() > 1;
        }
    }
}

/// Asks again for each lane, because the first one outside need not be the earliest invocation.
#[cold]
fn report_outside(
    machine: &mut Machine,
    call: &Operation,
    operands: &Operands,
    texture: &Texture,
    lanes: LaneMask,
    access: AccessKind,
) {
    for_each_lane(lanes, |lane| {
        if !machine.findings.wants(call.word, machine.caller.invocation(lane)) {
            return;
        }
        let batch = Batch { simd: machine.code.simd, lanes: LANES, mask: only(lane) };
        if texture::fetch(&batch, texture, &operands.position(), Default::default()).is_some() {
            let [handle] = operands.in_lane(Operand::Texture, lane);
            let coordinates = operands.in_lane(Operand::Coordinates, lane);
            let coordinates = coordinates.map(|coordinate| coordinate as i32);
            machine.report(call.word, lane, |machine| ShaderEvent::TexelOutOfBounds {
                binding: machine.binding(handle),
                access,
                coordinates,
            });
        }
    });
}
