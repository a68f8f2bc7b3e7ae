//! What rules ask of a type. It is worked out from earlier types at its declaration, so nothing walks a type later.

use super::{Instruction, Module};
use spirv::{Op, StorageClass};
use std::fmt;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Number {
    Bool,
    Int,
    Float,
}

/// What a type is or contains, not counting what it points to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Holds(u16);

impl Holds {
    const NOTHING: Self = Self(0);
    pub const BOOL: Self = Self(1);
    pub const INT_8: Self = Self(1 << 1);
    pub const INT_16: Self = Self(1 << 2);
    pub const FLOAT_16: Self = Self(1 << 3);
    pub const RUNTIME_ARRAY: Self = Self(1 << 4);
    /// An image, a sampler or the like.
    pub const OPAQUE: Self = Self(1 << 5);
    pub const LOGICAL_POINTER: Self = Self(1 << 6);
    pub const ADDRESS: Self = Self(1 << 7);
    /// An integer or a double, which cannot be interpolated.
    pub const DISCRETE: Self = Self(1 << 8);
    /// A type of an extension that the checks do not know, about which they say nothing.
    pub const FOREIGN: Self = Self(1 << 9);

    pub const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

#[derive(Clone, Copy)]
pub struct Type<'a> {
    pub id: u32,
    pub op: Op,
    pub args: &'a [u32],
    /// Of a scalar or a vector.
    pub number: Option<Number>,
    pub bits: u32,
    pub is_signed: bool,
    /// 1 for a scalar, the components of a vector, and otherwise 0.
    pub lanes: u32,
    /// The component, column, element, pointee, image or texel.
    pub element: u32,
    /// The type itself, or what is left of an array when all its levels are taken off.
    pub innermost: u32,
    /// How many components, columns, elements or members it has, if that is known.
    pub length: Option<u32>,
    /// Of a pointer.
    pub class: Option<StorageClass>,
    /// The bytes of its largest scalar.
    pub largest_scalar: u32,
    holds: Holds,
}

impl<'a> Type<'a> {
    pub const NONE: Self = Self {
        id: 0,
        op: Op::Nop,
        args: &[],
        number: None,
        bits: 0,
        is_signed: false,
        lanes: 0,
        element: 0,
        innermost: 0,
        length: None,
        class: None,
        largest_scalar: 0,
        holds: Holds::NOTHING,
    };

    pub(super) fn declared(module: &Module, id: u32, instruction: &Instruction<'a>) -> Self {
        let Instruction { op, args, .. } = *instruction;
        let plain = Self { id, op, args, innermost: id, ..Self::NONE };
        let first = module.ty(instruction.arg(0));
        let composite = Self { element: first.id, largest_scalar: first.largest_scalar, holds: first.holds, ..plain };
        match op {
            Op::TypeVoid | Op::TypeFunction => plain,
            Op::TypeBool => Self { number: Some(Number::Bool), lanes: 1, holds: Holds::BOOL, ..plain },
            Op::TypeInt => {
                Self { is_signed: instruction.arg(1) != 0, ..plain.numeric(Number::Int, instruction.arg(0)) }
            }
            Op::TypeFloat if args.len() == 1 => plain.numeric(Number::Float, instruction.arg(0)),
            Op::TypeFloat => Self { holds: Holds::FOREIGN, ..plain.numeric(Number::Float, instruction.arg(0)) },
            Op::TypeVector => {
                let Type { number, bits, is_signed, .. } = *first;
                let lanes = instruction.arg(1);
                Self { number, bits, is_signed, lanes, length: Some(lanes), ..composite }
            }
            Op::TypeMatrix => Self { length: Some(instruction.arg(1)), ..composite },
            Op::TypeArray => {
                let length = module.integer(instruction.arg(1)).map(|it| u32::try_from(it).unwrap_or(u32::MAX));
                Self { innermost: first.innermost, length, ..composite }
            }
            Op::TypeRuntimeArray => {
                Self { innermost: first.innermost, holds: first.holds.or(Holds::RUNTIME_ARRAY), ..composite }
            }
            Op::TypeStruct => {
                let members = args.iter().map(|member| module.ty(*member));
                let holds = members.clone().fold(Holds::NOTHING, |all, member| all.or(member.holds));
                let largest_scalar = members.map(|member| member.largest_scalar).max().unwrap_or(0);
                Self { length: Some(args.len() as u32), largest_scalar, holds, ..plain }
            }
            Op::TypePointer => Self { element: instruction.arg(1), ..plain.pointer(instruction.arg(0)) },
            Op::TypeForwardPointer => plain.pointer(instruction.arg(1)),
            Op::TypeImage | Op::TypeSampledImage => Self { element: first.id, holds: Holds::OPAQUE, ..plain },
            Op::TypeSampler | Op::TypeAccelerationStructureKHR => Self { holds: Holds::OPAQUE, ..plain },
            _ => Self { holds: Holds::FOREIGN, ..plain },
        }
    }

    fn numeric(self, number: Number, bits: u32) -> Self {
        let holds = match (number, bits) {
            (Number::Int, 8) => Holds::INT_8.or(Holds::DISCRETE),
            (Number::Int, 16) => Holds::INT_16.or(Holds::DISCRETE),
            (Number::Float, 16) => Holds::FLOAT_16,
            (Number::Float, 32) => Holds::NOTHING,
            _ => Holds::DISCRETE,
        };
        Self { number: Some(number), bits, lanes: 1, largest_scalar: bits / 8, holds, ..self }
    }

    fn pointer(self, class: u32) -> Self {
        let class = StorageClass::from_u32(class);
        let is_address = class == Some(StorageClass::PhysicalStorageBuffer);
        let holds = if is_address { Holds::ADDRESS } else { Holds::LOGICAL_POINTER };
        Self { class, largest_scalar: 8, holds, ..self }
    }

    pub fn exists(&self) -> bool {
        self.id != 0
    }

    /// A value can have it.
    pub fn is_data(&self) -> bool {
        !matches!(self.op, Op::Nop | Op::TypeVoid | Op::TypeFunction)
    }

    pub fn is_scalar(&self, number: Number) -> bool {
        self.number == Some(number) && self.op != Op::TypeVector
    }

    pub fn is_int_32(&self) -> bool {
        self.is_scalar(Number::Int) && self.bits == 32
    }

    pub fn is_array(&self) -> bool {
        matches!(self.op, Op::TypeArray | Op::TypeRuntimeArray)
    }

    pub fn is_address(&self) -> bool {
        self.class == Some(StorageClass::PhysicalStorageBuffer)
    }

    pub fn is_logical_pointer(&self) -> bool {
        self.class.is_some() && !self.is_address()
    }

    /// Whether it holds any of these.
    pub fn holds(&self, any: Holds) -> bool {
        self.holds.0 & any.0 != 0
    }

    /// The type of the part of a composite at an index, which need not be in range for an array or a vector.
    pub fn part(&self, index: u32) -> Option<u32> {
        match self.op {
            Op::TypeStruct => self.args.get(index as usize).copied(),
            Op::TypeVector | Op::TypeMatrix | Op::TypeArray | Op::TypeRuntimeArray => Some(self.element),
            _ => None,
        }
    }
}

impl PartialEq for Type<'_> {
    /// What is no type equals nothing.
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id && self.exists()
    }
}

impl fmt::Display for Type<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { id, bits, lanes, element, .. } = *self;
        match (self.number, self.class) {
            _ if !self.exists() => return f.write_str("not a value"),
            (Some(Number::Bool), _) => f.write_str("bool")?,
            (Some(Number::Int), _) => write!(f, "{}{bits}", if self.is_signed { "int" } else { "uint" })?,
            (Some(Number::Float), _) => write!(f, "float{bits}")?,
            (None, Some(class)) => return write!(f, "%{id} (a {class:?} pointer to %{element})"),
            (None, None) => return write!(f, "%{id} (Op{:?})", self.op),
        }
        if self.op == Op::TypeVector { write!(f, "x{lanes}") } else { Ok(()) }
    }
}
