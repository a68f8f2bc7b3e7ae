//! What goes into a renderer, and what comes out.
//!
//! Any values will do. A draw that names what is not there draws less, or reads zeros.

use crate::{DrawState, MAX_COLORS, PerStage, Rect, Shader};
use mofette_format::shadow::ShadowMap;
use mofette_format::{HeldMemory, HeldSurface};
use std::ops::{AddAssign, Sub};
use std::sync::Arc;

/// The attachments of a pass. Drawing stays within the smallest of them.
#[derive(Clone, Debug, Default)]
pub struct Targets {
    /// By location.
    pub colors: [Option<HeldSurface>; MAX_COLORS],
    /// The depth plane.
    pub depth: Option<HeldSurface>,
    /// The stencil plane.
    pub stencil: Option<HeldSurface>,
    /// The pixels that may change.
    pub area: Rect,
    /// The number of layers, if there are no views.
    pub layers: u32,
    /// Each draw goes to the layer of every set bit.
    pub view_mask: u32,
    /// The tags of the attachments, if undefined values are followed.
    pub shadows: Option<Arc<ShadowMap>>,
}

/// One draw. It keeps its shaders, their resources and its buffers alive.
#[derive(Clone)]
pub struct Draw {
    /// Draws that share this value are quicker.
    pub state: Arc<DrawState>,
    /// By binding. A missing buffer is empty.
    pub buffers: Arc<[VertexBuffer]>,
    /// Without a vertex shader, nothing is drawn. Draws that share their fragment shader and their state also
    /// share batches of fragments.
    pub shaders: PerStage<Option<Arc<dyn Shader>>>,
    /// Without them, vertices are taken in order.
    pub indices: Option<Indices>,
    /// The first vertex or index.
    pub first: u32,
    /// The number of vertices or indices.
    pub count: u32,
    /// The first instance.
    pub first_instance: u32,
    /// The number of instances.
    pub instances: u32,
    /// The number of the draw within its command.
    pub index: u32,
    /// Comes back in findings, which are sorted by it.
    pub tag: u64,
}

/// The elements of one binding.
#[derive(Clone, Debug)]
pub struct VertexBuffer {
    /// From the first element on.
    pub memory: HeldMemory,
    /// The bytes from one element to the next.
    pub stride: u32,
}

/// The indices of a draw.
#[derive(Clone, Debug)]
pub struct Indices {
    /// From index 0 on. Indices past its end read as 0.
    pub memory: HeldMemory,
    /// The size of an index: 1, 2 or 4.
    pub bytes: u32,
    /// Added to each index.
    pub vertex_offset: i32,
}

impl Indices {
    /// An index out of bounds reads as 0.
    #[inline(always)]
    pub(crate) fn get(&self, position: u64) -> u32 {
        let mut index = [0; 4];
        let position = position as usize;
        let memory = self.memory.get();
        match self.bytes {
            1 => memory.try_read(position, &mut index[..1]),
            2 => memory.try_read(position * 2, &mut index[..2]),
            _ => memory.try_read(position * 4, &mut index),
        };
        u32::from_le_bytes(index)
    }

    /// The index that ends a strip or fan.
    pub(crate) fn restart(&self) -> u32 {
        match self.bytes {
            1 => u8::MAX.into(),
            2 => u16::MAX.into(),
            _ => u32::MAX,
        }
    }
}

/// The first fetch of a draw that was out of bounds, for each attribute. It read zeros.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FetchFinding {
    /// The tag of the draw.
    pub tag: u64,
    /// What was fetched.
    pub fault: FetchFault,
}

/// A fetch of a vertex attribute that was out of bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FetchFault {
    /// The attribute's location.
    pub location: u32,
    /// Its binding.
    pub binding: u32,
    /// The vertex index, or the element that the instance uses.
    pub element: u32,
    /// The byte after the attribute.
    pub end: u64,
    /// The bytes that are bound.
    pub available: u64,
}

impl FetchFinding {
    /// Findings with the same key repeat each other.
    pub(crate) fn key(&self) -> (u64, u32) {
        (self.tag, self.fault.location)
    }
}

macro_rules! counts {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// Running totals, for queries.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub struct Counts {
            $($(#[$doc])* pub $name: u64,)*
        }

        impl AddAssign for Counts {
            fn add_assign(&mut self, other: Self) {
                $(self.$name += other.$name;)*
            }
        }

        impl Sub for Counts {
            type Output = Self;

            fn sub(self, earlier: Self) -> Self {
                Self { $($name: self.$name.wrapping_sub(earlier.$name),)* }
            }
        }
    };
}

counts! {
    /// Samples that passed every test.
    samples_passed,
    /// Vertices that were assembled, without restart indices.
    input_vertices,
    /// Complete primitives that were assembled.
    input_primitives,
    /// Vertices that were shaded.
    vertex_invocations,
    /// Primitives that reached clipping.
    clipping_invocations,
    /// Primitives that left clipping.
    clipping_primitives,
    /// Fragments that were shaded, without helpers.
    fragment_invocations,
}
