//! SPIR-V types, with the sizes that they have as lists of scalars and in unspecified layouts.

use super::{Entry, Translator};
use crate::error::{Result, bad, too_large, unsupported};
use crate::ir::Ty;
use crate::module::{Instruction, WHOLE};
use crate::{ImageUse, Number, limits};
use spirv::{Decoration, Dim, ImageFormat, Op, StorageClass};

#[derive(Clone, Copy)]
pub(super) struct Type {
    pub id: u32,
    /// Its own position in the translator's table.
    pub index: u32,
    pub kind: Kind,
    /// Of a scalar, vector, matrix or array of them; else a word.
    pub scalar: Scalar,
    /// Like the sizes, this saturates.
    pub scalars: u32,
    /// Where the layout is the driver's choice: a word for each scalar, and two for 64 bits.
    pub bytes: u32,
    /// With no padding at all, which is what counts against the limit on workgroup memory.
    pub packed_bytes: u32,
    depth: u32,
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Scalar,
    Vector {
        element: u32,
        len: u32,
    },
    Matrix {
        element: u32,
        len: u32,
    },
    /// The length is 0 for a runtime array.
    Array {
        element: u32,
        len: u32,
        stride: u32,
    },
    /// A range of the translator's members.
    Struct {
        first: u32,
        len: u32,
    },
    /// The pointee is an id, as it may be defined later.
    Pointer {
        class: StorageClass,
        pointee: u32,
        stride: u32,
    },
    Image {
        image: ImageUse,
        storage: bool,
    },
    Sampler,
    SampledImage(ImageUse),
    /// A type that no value has.
    Empty,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Scalar {
    /// `None` for a Boolean.
    pub kind: Option<Number>,
    pub bits: u8,
}

#[derive(Clone, Copy)]
pub(super) struct Member {
    pub ty: u32,
    pub first_scalar: u32,
    /// In the driver's layout.
    pub offset: u32,
    pub explicit_offset: u32,
    pub matrix_stride: u32,
    pub row_major: bool,
}

impl Scalar {
    pub const WORD: Self = Self::uint(32);
    pub const BOOL: Self = Self { kind: None, bits: 32 };

    pub const fn uint(bits: u8) -> Self {
        Self { kind: Some(Number::Uint), bits }
    }

    pub fn number(self) -> Number {
        self.kind.unwrap_or(Number::Uint)
    }

    pub fn is_float(self) -> bool {
        self.kind == Some(Number::Float)
    }

    pub fn ty(self) -> Ty {
        match self {
            Self { kind: None, .. } => Ty::Bool,
            Self { bits: 64, .. } => Ty::W64,
            _ => Ty::W32,
        }
    }

    /// All of its bits.
    pub fn mask(self) -> u64 {
        !0 >> (64 - self.bits)
    }
}

impl Type {
    fn leaf(kind: Kind, scalar: Scalar, scalars: u32) -> Self {
        let packed_bytes = scalars * u32::from(scalar.bits / 8);
        let bytes = scalars * u32::from(scalar.bits / 8).max(4);
        Self { id: 0, index: 0, kind, scalar, scalars, bytes, packed_bytes, depth: 0 }
    }

    fn repeated(self, kind: Kind, len: u32) -> Self {
        let [scalars, bytes, packed_bytes] =
            [self.scalars, self.bytes, self.packed_bytes].map(|n| n.saturating_mul(len));
        Self { kind, scalars, bytes, packed_bytes, depth: self.depth + 1, ..self }
    }

    /// The type and number of the elements of a vector, matrix or array.
    pub fn elements(self) -> Option<(u32, u32)> {
        match self.kind {
            Kind::Vector { element, len } | Kind::Matrix { element, len } | Kind::Array { element, len, .. } => {
                Some((element, len))
            }
            _ => None,
        }
    }
}

impl Translator<'_> {
    pub(super) fn ty(&self, id: u32) -> Result<Type> {
        match self.entries.get(id as usize) {
            Some(&Entry::Type(index)) => Ok(self.types[index as usize]),
            _ => Err(bad!("%{id} is not a type, or not defined before its use")),
        }
    }

    pub(super) fn scalar_type(&mut self, id: u32) -> Result<Scalar> {
        self.object(id).map(|object| self.type_of(object).scalar)
    }

    pub(super) fn member(&self, ty: Type, index: u64) -> Result<Member> {
        match ty.kind {
            Kind::Struct { first, len } if index < len.into() => Ok(self.members[first as usize + index as usize]),
            _ => Err(bad!("the type %{} has no member {index}", ty.id)),
        }
    }

    /// Returns false if the instruction declares no type.
    pub(super) fn declare_type(&mut self, op: Op, instruction: Instruction) -> Result<bool> {
        let id = instruction.get(0)?;
        let stride = || self.module.decoration(id, WHOLE, Decoration::ArrayStride).unwrap_or(0);
        let ty = match op {
            Op::TypeBool => Type::leaf(Kind::Scalar, Scalar::BOOL, 1),
            Op::TypeInt | Op::TypeFloat => Type::leaf(Kind::Scalar, number_type(op, instruction)?, 1),
            Op::TypeVector | Op::TypeMatrix => {
                let inner = self.ty(instruction.get(1)?)?;
                let len = instruction.get(2)?;
                match (op, inner.kind, len) {
                    (Op::TypeVector, Kind::Scalar, 2..=4) => {
                        inner.repeated(Kind::Vector { element: inner.index, len }, len)
                    }
                    (Op::TypeMatrix, Kind::Vector { .. }, 2..=4) => {
                        inner.repeated(Kind::Matrix { element: inner.index, len }, len)
                    }
                    _ => return Err(bad!("a vector needs 2 to 4 scalars, and a matrix 2 to 4 vectors")),
                }
            }
            Op::TypeArray | Op::TypeRuntimeArray => {
                let inner = self.ty(instruction.get(1)?)?;
                let stride = stride();
                let len = if op == Op::TypeArray { self.array_length(instruction.get(2)?)? } else { 0 };
                inner.repeated(Kind::Array { element: inner.index, len, stride }, len)
            }
            Op::TypeStruct => self.struct_type(id, instruction.rest(1))?,
            Op::TypePointer | Op::TypeForwardPointer => {
                let pointer = self.module.definition(id)?;
                let class = StorageClass::from_u32(pointer.get(1)?).ok_or_else(|| bad!("unknown storage class"))?;
                let kind = Kind::Pointer { class, pointee: pointer.get(2)?, stride: stride() };
                match class {
                    StorageClass::PhysicalStorageBuffer => Type::leaf(kind, Scalar::uint(64), 1),
                    StorageClass::Image => Type::leaf(kind, Scalar::WORD, 5),
                    _ => Type::leaf(kind, Scalar::WORD, 2),
                }
            }
            Op::TypeImage => Type::leaf(self.image_type(instruction)?, Scalar::WORD, 1),
            Op::TypeSampler => Type::leaf(Kind::Sampler, Scalar::WORD, 1),
            Op::TypeSampledImage => match self.ty(instruction.get(1)?)?.kind {
                Kind::Image { image, .. } => Type::leaf(Kind::SampledImage(image), Scalar::WORD, 2),
                _ => return Err(bad!("a sampled image needs an image type")),
            },
            _ if self.module.definitions.get(id as usize) == Some(&instruction.word) => {
                Type::leaf(Kind::Empty, Scalar::WORD, 0)
            }
            _ => return Ok(false),
        };
        if ty.depth > limits::TYPE_DEPTH {
            return Err(too_large!("types nest more than {} deep", limits::TYPE_DEPTH));
        }
        let index = self.types.len() as u32;
        self.types.push(Type { id, index, ..ty });
        self.set(id, Entry::Type(index)).map(|()| true)
    }

    fn array_length(&mut self, id: u32) -> Result<u32> {
        match self.constant(id)? {
            0 => Err(bad!("an array has length 0")),
            len => Ok(len.try_into().unwrap_or(u32::MAX)),
        }
    }

    fn struct_type(&mut self, id: u32, members: &[u32]) -> Result<Type> {
        let kind = Kind::Struct { first: self.members.len() as u32, len: members.len() as u32 };
        let mut whole = Type::leaf(kind, Scalar::WORD, 0);
        for (index, &member) in (0..).zip(members) {
            let ty = self.ty(member)?;
            let decoration = |decoration| self.module.decoration(id, index, decoration);
            self.members.push(Member {
                ty: ty.index,
                first_scalar: whole.scalars,
                offset: whole.bytes,
                explicit_offset: decoration(Decoration::Offset).unwrap_or(0),
                matrix_stride: decoration(Decoration::MatrixStride).unwrap_or(0),
                row_major: decoration(Decoration::RowMajor).is_some(),
            });
            whole.scalars = whole.scalars.saturating_add(ty.scalars);
            whole.bytes = whole.bytes.saturating_add(ty.bytes);
            whole.packed_bytes = whole.packed_bytes.saturating_add(ty.packed_bytes);
            whole.depth = whole.depth.max(ty.depth + 1);
        }
        Ok(whole)
    }

    fn image_type(&self, instruction: Instruction) -> Result<Kind> {
        let image = ImageUse {
            sampled_type: self.ty(instruction.get(1)?)?.scalar.number(),
            dim: Dim::from_u32(instruction.get(2)?).ok_or_else(|| bad!("unknown image dimension"))?,
            arrayed: instruction.get(4)? != 0,
            multisampled: instruction.get(5)? != 0,
            format: ImageFormat::from_u32(instruction.get(7)?).ok_or_else(|| bad!("unknown image format"))?,
        };
        Ok(Kind::Image { image, storage: instruction.get(6)? == 2 })
    }
}

fn number_type(op: Op, instruction: Instruction) -> Result<Scalar> {
    let (bits, number) = match (op, instruction.rest(1)) {
        (Op::TypeFloat, &[bits @ (16 | 32 | 64)]) => (bits, Number::Float),
        (Op::TypeInt, &[bits @ (8 | 16 | 32 | 64), signed]) => {
            (bits, if signed == 0 { Number::Uint } else { Number::Sint })
        }
        (_, operands) => return Err(unsupported!("{} with the operands {operands:?}", instruction.name())),
    };
    Ok(Scalar { kind: Some(number), bits: bits as u8 })
}
