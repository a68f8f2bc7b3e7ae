//! Tests of the format crate through its public interface.

mod compressed;
mod convert;
mod layout;
mod memory;
mod shadow;
mod table;
mod transfer;

use ash::vk;
use mofette_format::{Format, HeldMemory, HeldSurface, Layout, OwnedMemory, Shape};

fn format(format: vk::Format) -> &'static Format {
    Format::of(format).unwrap()
}

fn shape(of: vk::Format, extent: [u32; 3]) -> Shape {
    Shape { format: format(of), extent, levels: 1, layers: 1, samples: 1 }
}

/// Level 0 of an image of one aspect, with its memory.
struct Image {
    bytes: HeldMemory,
    surface: HeldSurface,
}

impl Image {
    fn new(shape: Shape) -> Self {
        let layout = Layout::new(shape).unwrap();
        let bytes = HeldMemory::from(OwnedMemory::zeroed(layout.size() as usize));
        let surface =
            HeldSurface::new(bytes.clone(), |memory| layout.surface(memory, shape.format.aspects, 0)).unwrap();
        Self { bytes, surface }
    }

    fn random(shape: Shape, seed: u64) -> Self {
        let image = Self::new(shape);
        let mut bytes = image.bytes.get().to_vec();
        fastrand::Rng::with_seed(seed).fill(&mut bytes);
        image.surface.get().memory().write(0, &bytes);
        image
    }

    fn floats(&self, position: [u32; 3]) -> [f32; 4] {
        self.surface.get().texel(position, 0).unwrap().map(f32::from_bits)
    }
}
