//! Image instructions. An image or a sampler is a handle, and a sampled image is one of each.

use super::types::Kind;
use super::{Object, Scalars, Translator, exactly};
use crate::ImageUse;
use crate::error::{Result, bad, unsupported};
use crate::ir::{self, Alu, Atomic, ImageKind, Operand, Ty, Value};
use crate::module::Instruction;
use spirv::{BuiltIn, Dim, ImageOperands, Op};

/// The arguments of an image instruction, by their place.
#[derive(Clone, Default)]
struct ImageArguments([Option<Value>; Operand::COUNT]);

impl ImageArguments {
    fn set(&mut self, operand: Operand, room: usize, values: &[Value]) {
        let places = self.0[operand as usize..][..room].iter_mut();
        places.zip(values).for_each(|(place, &value)| *place = Some(value));
    }

    fn has(&self, operand: Operand) -> bool {
        self.0[operand as usize].is_some()
    }
}

fn axes(image: ImageUse) -> usize {
    match image.dim {
        Dim::Dim1D | Dim::DimBuffer => 1,
        Dim::Dim3D | Dim::DimCube => 3,
        _ => 2,
    }
}

impl Translator<'_> {
    pub(super) fn image(&mut self, op: Op, instruction: Instruction) -> Result<bool> {
        let results = match op {
            Op::SampledImage | Op::Image => {
                let image = self.object(instruction.get(2)?)?;
                let mut handles = Scalars::from_slice(self.scalars_of(image));
                handles.truncate(1);
                if op == Op::SampledImage {
                    handles.push(self.single(instruction.get(3)?)?);
                }
                return self.define_with(instruction, &handles, image.view).map(|()| true);
            }
            Op::ImageTexelPointer => return self.texel_pointer(instruction).map(|()| true),
            Op::ImageWrite => {
                let (object, image, mut call) = self.start_call(instruction.get(0)?)?;
                let texel = self.numbers_as_declared(instruction.get(2)?)?;
                call.set(Operand::Data, 4, &texel);
                self.note_operation(object.view, |done| {
                    let fewest = done.fewest_written_components.get_or_insert(4);
                    *fewest = (*fewest).min(texel.len() as u8);
                });
                self.position(&mut call, image, instruction.get(1)?, instruction.rest(3))?;
                self.mark_written(object.view);
                self.emit(ImageKind::Write, &call, 0);
                return Ok(true);
            }
            Op::ImageFetch | Op::ImageRead => {
                let (object, image, mut call) = self.start_call(instruction.get(2)?)?;
                self.note_operation(object.view, |done| done.reads |= op == Op::ImageRead);
                self.position(&mut call, image, instruction.get(3)?, instruction.rest(4))?;
                self.emit(ImageKind::Fetch, &call, 4)
            }
            Op::ImageQuerySize | Op::ImageQuerySizeLod | Op::ImageQueryLevels | Op::ImageQuerySamples => {
                let (_, _, mut call) = self.start_call(instruction.get(2)?)?;
                if op == Op::ImageQuerySizeLod {
                    call.set(Operand::Lod, 1, &self.numbers(instruction.get(3)?, false)?);
                }
                match op {
                    Op::ImageQueryLevels => self.emit(ImageKind::Levels, &call, 1),
                    Op::ImageQuerySamples => self.emit(ImageKind::Samples, &call, 1),
                    _ => self.emit(ImageKind::Size, &call, 3),
                }
            }
            Op::ImageGather | Op::ImageDrefGather | Op::ImageQueryLod => self.sample(op, instruction)?,
            _ if (Op::ImageSampleImplicitLod as u32..=Op::ImageSampleProjDrefExplicitLod as u32)
                .contains(&(op as u32)) =>
            {
                self.sample(op, instruction)?
            }
            _ => return Ok(false),
        };
        let ty = self.result_type(instruction)?;
        if ty.scalar.ty() != Ty::W32 {
            return Err(unsupported!("texels of {} bits", ty.scalar.bits));
        }
        self.define_numbers(instruction, &results[..results.len().min(ty.scalars as usize)]).map(|()| true)
    }

    fn start_call(&mut self, id: u32) -> Result<(Object, ImageUse, ImageArguments)> {
        let object = self.object(id)?;
        let mut call = ImageArguments::default();
        let (Kind::Image { image, .. } | Kind::SampledImage(image)) = self.type_of(object).kind else {
            return Err(bad!("%{id} is not an image"));
        };
        call.set(Operand::Texture, 2, self.scalars_of(object));
        Ok((object, image, call))
    }

    fn emit(&mut self, kind: ImageKind, call: &ImageArguments, results: u8) -> Scalars {
        let operands = (0..).zip(&call.0).fold(0, |bits, (index, value)| bits | u32::from(value.is_some()) << index);
        let args: Scalars = call.0.iter().flatten().copied().collect();
        let image = self.b.push(ir::Op::Image { kind, operands }, Ty::Void, &args);
        (0..results).map(|index| self.b.push(ir::Op::Result(index), Ty::W32, &[image])).collect()
    }

    /// Reads the optional operands, and returns the four offsets of a gather if there are such.
    fn image_operands(&mut self, call: &mut ImageArguments, words: &[u32]) -> Result<Option<[Value; 8]>> {
        const IN_ORDER: [(ImageOperands, Option<(Operand, usize)>); 9] = [
            (ImageOperands::BIAS, Some((Operand::Lod, 1))),
            (ImageOperands::LOD, Some((Operand::Lod, 1))),
            (ImageOperands::GRAD, Some((Operand::GradientX, 3))),
            (ImageOperands::GRAD, Some((Operand::GradientY, 3))),
            (ImageOperands::CONST_OFFSET, Some((Operand::Offset, 3))),
            (ImageOperands::OFFSET, Some((Operand::Offset, 3))),
            (ImageOperands::CONST_OFFSETS, None),
            (ImageOperands::SAMPLE, Some((Operand::Sample, 1))),
            (ImageOperands::MIN_LOD, Some((Operand::MinLod, 1))),
        ];
        let mut words = words.iter();
        let mut offsets = None;
        let mask = ImageOperands::from_bits_retain(words.next().copied().unwrap_or(0));
        for (_, place) in IN_ORDER.into_iter().filter(|&(flag, _)| mask.contains(flag)) {
            let values = self.numbers(*words.next().ok_or_else(|| bad!("an image operand is missing"))?, true)?;
            match place {
                Some((operand, room)) => call.set(operand, room, &values),
                None => offsets = Some(exactly(&values)?),
            }
        }
        Ok(offsets)
    }

    /// Sets integer coordinates, with any offset added.
    fn position(
        &mut self,
        call: &mut ImageArguments,
        image: ImageUse,
        coordinate: u32,
        operands: &[u32],
    ) -> Result<()> {
        self.image_operands(call, operands)?;
        let mut coordinates = self.numbers(coordinate, true)?;
        coordinates.truncate(axes(image) + usize::from(image.arrayed));
        for (axis, coordinate) in coordinates.iter_mut().enumerate().take(3) {
            let mut offset = call.0[Operand::Offset as usize + axis].take();
            if image.dim == Dim::DimSubpassData {
                let centre = self.built_in_input(BuiltIn::FragCoord, axis as u32);
                offset = Some(self.b.op(Alu::FToS, &[centre]));
            }
            *coordinate = self.resize(*coordinate, true, Ty::W32);
            *coordinate = offset.map_or(*coordinate, |offset| self.b.op(Alu::IAdd, &[*coordinate, offset]));
        }
        if image.dim == Dim::DimSubpassData {
            let layers = [BuiltIn::Layer, BuiltIn::ViewIndex].map(|built_in| self.built_in_input(built_in, 0));
            coordinates.push(self.b.op(Alu::UMax, &layers));
        }
        call.set(Operand::Coordinates, 3, &coordinates);
        Ok(())
    }

    fn sample(&mut self, op: Op, instruction: Instruction) -> Result<Scalars> {
        // The eight sampling opcodes count through these three bits.
        let variant = (op as u32).checked_sub(Op::ImageSampleImplicitLod as u32).filter(|&variant| variant < 8);
        let [explicit, compares, projects] = [1, 2, 4].map(|bit| variant.is_some_and(|variant| variant & bit != 0));
        let compares = compares || op == Op::ImageDrefGather;

        let (object, image, mut call) = self.start_call(instruction.get(2)?)?;
        let mut coordinates = self.numbers(instruction.get(3)?, false)?;
        let mut reference = if compares { self.numbers(instruction.get(4)?, false)? } else { Scalars::new() };
        if projects {
            let divisor = *coordinates.get(axes(image)).ok_or_else(|| bad!("a projection lacks its divisor"))?;
            coordinates
                .iter_mut()
                .chain(&mut reference)
                .for_each(|value| *value = self.b.op(Alu::FDiv, &[*value, divisor]));
        }
        call.set(Operand::Coordinates, axes(image) + usize::from(image.arrayed), &coordinates);
        call.set(Operand::Reference, 1, &reference);
        let offsets =
            self.image_operands(&mut call, instruction.rest(4 + usize::from(compares || op == Op::ImageGather)))?;
        if !call.has(Operand::Sampler) {
            return Err(bad!("an image is sampled without a sampler"));
        }
        let kind = match op {
            Op::ImageGather => ImageKind::Gather(self.constant(instruction.get(4)?)?.min(3) as u8),
            Op::ImageDrefGather => ImageKind::Gather(0),
            Op::ImageQueryLod => ImageKind::QueryLod,
            _ if call.has(Operand::GradientX) => ImageKind::SampleGradient,
            _ if explicit => ImageKind::SampleLod,
            _ => ImageKind::SampleImplicit,
        };
        self.note_operation(object.view, |done| {
            let is_implicit = kind == ImageKind::SampleImplicit;
            done.filters |= variant.is_some();
            done.compares |= compares;
            done.implicit_or_projective |= is_implicit || projects;
            done.bias_or_offset |=
                is_implicit && call.has(Operand::Lod) || call.has(Operand::Offset) || offsets.is_some();
        });
        let Some(offsets) = offsets else { return Ok(self.emit(kind, &call, 4)) };
        let corner = |offset| {
            call.set(Operand::Offset, 2, offset);
            self.emit(kind, &call, 4)[3]
        };
        Ok(offsets.chunks_exact(2).map(corner).collect())
    }

    /// The pointer is the handle, three coordinates and the sample.
    fn texel_pointer(&mut self, instruction: Instruction) -> Result<()> {
        let image = self.object(instruction.get(2)?)?;
        let mut pointer = Scalars::from_slice(&exactly::<1>(&self.load(image)?)?);
        pointer.extend(self.numbers(instruction.get(3)?, true)?);
        pointer.resize(4, self.b.zero);
        pointer.push(self.single(instruction.get(4)?)?);
        self.note_operation(image.view, |done| done.atomics = true);
        self.define_with(instruction, &pointer, image.view)
    }

    pub(super) fn image_atomic(&mut self, atomic: Atomic, pointer: [Value; 5], data: [Value; 2]) -> Value {
        let mut call = ImageArguments::default();
        call.set(Operand::Texture, 1, &pointer);
        call.set(Operand::Coordinates, 3, &pointer[1..]);
        call.set(Operand::Sample, 1, &pointer[4..]);
        call.set(Operand::Data, 2, &data);
        self.emit(ImageKind::Atomic(atomic), &call, 1)[0]
    }
}
