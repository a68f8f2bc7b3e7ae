//! The operands of `OpTypeImage`, and what each image format holds.

use crate::module::{Module, Number, Type};
use spirv::{Dim, ImageFormat, Op};

/// The values of the operand "Sampled".
pub const SAMPLED: u32 = 1;
pub const STORAGE: u32 = 2;

pub struct Image<'a> {
    pub texel: &'a Type<'a>,
    pub dim: Dim,
    pub is_arrayed: bool,
    pub is_multisampled: bool,
    pub usage: u32,
    pub format: ImageFormat,
}

/// What a shader sees in a format.
pub struct Channels {
    pub count: u32,
    pub number: Number,
    pub bits: u32,
    pub is_signed: bool,
}

impl<'a> Image<'a> {
    pub fn of(module: &'a Module, ty: &Type) -> Option<Self> {
        let (Op::TypeImage, &[texel, dim, _, arrayed, multisampled, usage, format, ..]) = (ty.op, ty.args) else {
            return None;
        };
        Some(Self {
            texel: module.ty(texel),
            dim: Dim::from_u32(dim)?,
            is_arrayed: arrayed != 0,
            is_multisampled: multisampled != 0,
            usage,
            format: ImageFormat::from_u32(format)?,
        })
    }

    /// The coordinates within one layer.
    pub fn axes(&self) -> u32 {
        match self.dim {
            Dim::Dim1D | Dim::DimBuffer => 1,
            Dim::Dim3D | Dim::DimCube => 3,
            _ => 2,
        }
    }

    pub fn can_have_levels(&self) -> bool {
        matches!(self.dim, Dim::Dim1D | Dim::Dim2D | Dim::Dim3D | Dim::DimCube) && !self.is_multisampled
    }

    /// `None` if the format is unknown.
    pub fn channels(&self) -> Option<Channels> {
        use ImageFormat::*;
        let count = match self.format {
            Unknown => return None,
            R32f | R16f | R16 | R8 | R16Snorm | R8Snorm | R32i | R16i | R8i | R32ui | R16ui | R8ui | R64i | R64ui => 1,
            Rg32f | Rg16f | Rg16 | Rg8 | Rg16Snorm | Rg8Snorm | Rg32i | Rg16i | Rg8i | Rg32ui | Rg16ui | Rg8ui => 2,
            R11fG11fB10f => 3,
            _ => 4,
        };
        Some(Channels {
            count,
            number: if self.format < Rgba32i { Number::Float } else { Number::Int },
            bits: if matches!(self.format, R64i | R64ui) { 64 } else { 32 },
            is_signed: (Rgba32i..=R8i).contains(&self.format) || self.format == R64i,
        })
    }
}
