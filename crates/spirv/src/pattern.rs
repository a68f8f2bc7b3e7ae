//! Descriptions of scalar and vector types, from which the tables of signatures are built.

use crate::module::{Module, Number, Type};
use crate::violation::Check;
use std::fmt;

#[derive(Clone, Copy)]
pub struct Pattern {
    numbers: Numbers,
    bits: Bits,
    lanes: Lanes,
}

#[derive(Clone, Copy)]
enum Numbers {
    Only(Number),
    Unsigned,
    IntOrFloat,
    Any,
    /// With the same width and sign.
    Like(Model),
}

#[derive(Clone, Copy)]
enum Bits {
    Any,
    /// Widths are powers of two, so this is a set.
    Among(u32),
    Like(Model),
    Unlike(Model),
}

#[derive(Clone, Copy)]
enum Lanes {
    Any,
    Vector,
    Exactly(u32),
    AtLeast(u32),
    Like(Model),
}

/// Another type of the same instruction.
#[derive(Clone, Copy)]
pub enum Model {
    Result,
    First,
}

#[derive(Clone, Copy)]
pub struct Neighbours<'a> {
    pub result: &'a Type<'a>,
    pub first: &'a Type<'a>,
}

pub const BOOL: Pattern = Pattern::of(Numbers::Only(Number::Bool));
pub const INT: Pattern = Pattern::of(Numbers::Only(Number::Int));
pub const UINT: Pattern = Pattern::of(Numbers::Unsigned);
pub const FLOAT: Pattern = Pattern::of(Numbers::Only(Number::Float));
pub const NUMERIC: Pattern = Pattern::of(Numbers::IntOrFloat);
pub const ANY: Pattern = Pattern::of(Numbers::Any);
pub const RESULT: Pattern = Pattern::of(Numbers::Like(Model::Result)).lanes_of(Model::Result);
pub const FIRST: Pattern = Pattern::of(Numbers::Like(Model::First)).lanes_of(Model::First);
pub const INT_32: Pattern = INT.bits(32).scalar();
pub const FLOAT_32: Pattern = FLOAT.bits(32).scalar();

impl Pattern {
    const fn of(numbers: Numbers) -> Self {
        Self { numbers, bits: Bits::Any, lanes: Lanes::Any }
    }

    pub const fn bits(self, widths: u32) -> Self {
        Self { bits: Bits::Among(widths), ..self }
    }

    pub const fn bits_of(self, model: Model) -> Self {
        Self { bits: Bits::Like(model), ..self }
    }

    pub const fn bits_unlike(self, model: Model) -> Self {
        Self { bits: Bits::Unlike(model), ..self }
    }

    pub const fn lanes(self, count: u32) -> Self {
        Self { lanes: Lanes::Exactly(count), ..self }
    }

    pub const fn at_least(self, count: u32) -> Self {
        Self { lanes: Lanes::AtLeast(count), ..self }
    }

    pub const fn lanes_of(self, model: Model) -> Self {
        Self { lanes: Lanes::Like(model), ..self }
    }

    pub const fn scalar(self) -> Self {
        self.lanes(1)
    }

    pub const fn vector(self) -> Self {
        Self { lanes: Lanes::Vector, ..self }
    }

    #[inline]
    fn fits_beside(self, ty: &Type, neighbours: Neighbours) -> bool {
        let Some(number) = ty.number else { return false };
        let has_number = match self.numbers {
            Numbers::Only(wanted) => number == wanted,
            Numbers::Unsigned => number == Number::Int && !ty.is_signed,
            Numbers::IntOrFloat => number != Number::Bool,
            Numbers::Any => true,
            Numbers::Like(model) => {
                let other = neighbours.get(model);
                ty.number == other.number && ty.bits == other.bits && ty.is_signed == other.is_signed
            }
        };
        let has_bits = match self.bits {
            Bits::Any => true,
            Bits::Among(widths) => widths & ty.bits != 0,
            Bits::Like(model) => ty.bits == neighbours.get(model).bits,
            Bits::Unlike(model) => ty.bits != neighbours.get(model).bits,
        };
        let has_lanes = match self.lanes {
            Lanes::Any => true,
            Lanes::Vector => ty.lanes > 1,
            Lanes::Exactly(count) => ty.lanes == count,
            Lanes::AtLeast(count) => ty.lanes >= count,
            Lanes::Like(model) => ty.lanes == neighbours.get(model).lanes,
        };
        has_number && has_bits && has_lanes
    }

    /// For a pattern that refers to no other type.
    pub fn fits(self, ty: &Type) -> bool {
        self.fits_beside(ty, Neighbours { result: ty, first: ty })
    }

    #[inline]
    pub fn check_beside(self, what: impl fmt::Display, ty: &Type, neighbours: Neighbours) -> Check {
        require!(self.fits_beside(ty, neighbours), "{what} is {ty}, but has to be {}", self.describe(neighbours));
        Ok(())
    }

    pub fn check(self, what: &str, ty: &Type) -> Check {
        self.check_beside(what, ty, Neighbours { result: ty, first: ty })
    }

    /// Checks the type of a value.
    pub fn check_value(self, module: &Module, what: &str, id: u32) -> Check {
        self.check(what, module.type_of(id))
    }

    #[cold]
    pub fn describe(self, neighbours: Neighbours) -> String {
        let of_number = |number| match number {
            Some(Number::Bool) => "bool",
            Some(Number::Float) => "float",
            _ => "integer",
        };
        let number = match self.numbers {
            Numbers::Only(number) => of_number(Some(number)),
            Numbers::Unsigned => "unsigned integer",
            Numbers::IntOrFloat => "integer or float",
            Numbers::Any => "number or bool",
            Numbers::Like(model) if matches!(self.lanes, Lanes::Like(_)) => return neighbours.get(model).to_string(),
            Numbers::Like(model) => &format!("the component type of {}", neighbours.get(model)),
        };
        let bits = match self.bits {
            Bits::Any => String::new(),
            Bits::Among(set) => {
                let widths = [8, 16, 32, 64].into_iter().filter(|width| set & width != 0);
                format!(" with {} bits", widths.map(|width| width.to_string()).collect::<Vec<_>>().join(" or "))
            }
            Bits::Like(model) => format!(" with {} bits", neighbours.get(model).bits),
            Bits::Unlike(model) => format!(" with other than {} bits", neighbours.get(model).bits),
        };
        let counted = |count| if count == 1 { "a scalar".into() } else { format!("a {count}-component vector") };
        let shape = match self.lanes {
            Lanes::Any | Lanes::AtLeast(1) => "a scalar or vector".into(),
            Lanes::Vector => "a vector".into(),
            Lanes::Exactly(count) => counted(count),
            Lanes::AtLeast(count) => format!("{} or a longer one", counted(count)),
            Lanes::Like(model) => counted(neighbours.get(model).lanes),
        };
        format!("{shape} of {number}{bits}")
    }
}

impl<'a> Neighbours<'a> {
    pub const NONE: Self = Self { result: &Type::NONE, first: &Type::NONE };

    fn get(self, model: Model) -> &'a Type<'a> {
        match model {
            Model::Result => self.result,
            Model::First => self.first,
        }
    }
}

/// Requires one type to be another.
#[inline]
pub fn same(what: &str, ty: &Type, wanted: &Type) -> Check {
    require!(ty == wanted, "{what} is {ty}, but has to be {wanted}");
    Ok(())
}
