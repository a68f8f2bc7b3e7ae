//! The operands of a lookup through a sampler, and the place that they name.

use super::cube::Projection;
use super::{LookupWatch, Texture};
use mofette_format::lanes::{self, clamp, floats, unsigned};
use mofette_parallel::fearless_simd::{f32x16, i32x16, prelude::*, u32x16};

pub(super) type Coords<S> = [f32x16<S>; 3];

/// Where the level of detail comes from.
#[derive(Clone, Copy)]
pub enum Lod<'a> {
    /// From the differences within each quad: four lanes that are two rows of two pixels.
    Implicit {
        /// Added to the result.
        bias: &'a [u32],
    },
    /// From the shader.
    Explicit(&'a [u32]),
    /// From the shader's derivatives of the coordinates.
    Gradient {
        /// Along a row.
        dx: [&'a [u32]; 3],
        /// Along a column.
        dy: [&'a [u32]; 3],
    },
}

impl Default for Lod<'_> {
    fn default() -> Self {
        Self::Explicit(&[])
    }
}

/// The operands of a lookup. All but the offset are floats, and an empty slice is an absent operand.
#[derive(Clone, Copy, Default)]
pub struct Lookup<'a> {
    /// As in SPIR-V, with the layer last, and already divided if the lookup is projective.
    pub coords: [&'a [u32]; 4],
    /// The level of detail.
    pub lod: Lod<'a>,
    /// The lowest level of detail.
    pub min_lod: &'a [u32],
    /// In texels.
    pub offset: [&'a [u32]; 3],
    /// The value that depths are compared with.
    pub dref: &'a [u32],
    /// Is told which texels are read.
    pub watch: Option<&'a LookupWatch>,
}

/// Where the lanes of a vector look.
pub(super) struct LookupPlace<S: Simd> {
    /// As the shader gave them, which for a cube is a direction.
    pub given: Coords<S>,
    pub cube: Option<Projection<S>>,
}

impl Lookup<'_> {
    #[inline(always)]
    pub(super) fn place<S: Simd>(&self, simd: S, texture: &Texture, first: usize) -> LookupPlace<S> {
        let given = load_coords(simd, &[self.coords[0], self.coords[1], self.coords[2]], first);
        LookupPlace { given, cube: if texture.cube { Some(Projection::new(given)) } else { None } }
    }

    /// The layer, or the face among all cubes, that each lane names.
    #[inline(always)]
    pub(super) fn slice<S: Simd>(&self, texture: &Texture, place: &LookupPlace<S>, first: usize) -> u32x16<S> {
        let simd = place.given[0].simd;
        let mut layer = u32x16::splat(simd, 0);
        if texture.arrayed {
            let (coord, faces) = if texture.cube { (3, 6) } else { (texture.axes, 1) };
            let given = floats(lanes::load(simd, self.coords[coord], first));
            let last = texture.extent(0)[2] / faces - 1;
            layer = unsigned(clamp(given, 0.0, last as f32).round_ties_even().to_int::<i32x16<S>>());
        }
        match &place.cube {
            Some(cube) => layer * 6 + cube.face(),
            None => layer,
        }
    }
}

impl<S: Simd> LookupPlace<S> {
    /// The coordinates within the layer or the face.
    #[inline(always)]
    pub fn coords(&self) -> Coords<S> {
        let mut coords = self.given;
        if let Some(cube) = &self.cube {
            [coords[0], coords[1]] = cube.coords();
        }
        coords
    }
}

#[inline(always)]
fn load_coords<S: Simd>(simd: S, [s, t, r]: &[&[u32]; 3], first: usize) -> Coords<S> {
    [floats(lanes::load(simd, s, first)), floats(lanes::load(simd, t, first)), floats(lanes::load(simd, r, first))]
}
