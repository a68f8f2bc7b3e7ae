mod access;
mod sampling;

use super::*;
use ash::vk::{self, Format as F, ImageViewType as Kind};
use mofette_format::{Format, HeldMemory, Layout, Memory, OwnedMemory, Shape, Surface};
use mofette_parallel::SimdPath;

struct Image {
    layout: Layout,
    bytes: HeldMemory,
    view: View,
}

impl Image {
    /// `paint` gives the texel at a level and a position whose last coordinate is the slice.
    fn new(
        kind: Kind,
        format: F,
        [width, height, slices]: [u32; 3],
        levels: u32,
        mut paint: impl FnMut(u32, [u32; 3]) -> [f32; 4],
    ) -> Self {
        let format = Format::of(format).unwrap();
        let (depth, layers) = if kind == Kind::TYPE_3D { (slices, 1) } else { (1, slices) };
        let layout = Layout::new(Shape { format, extent: [width, height, depth], levels, layers, samples: 1 }).unwrap();
        let range =
            vk::ImageSubresourceRange::default().aspect_mask(format.aspects).level_count(levels).layer_count(layers);
        let bytes = OwnedMemory::zeroed(layout.size() as usize).into();
        let image = Self { layout, bytes, view: View { kind, format, range, swizzle: Default::default() } };
        for level in 0..levels {
            let surface = image.surface(level);
            let [width, height, slices] = surface.blocks();
            for index in 0..width * height * slices {
                let position = [index % width, index / width % height, index / width / height];
                let raw = format.encode(paint(level, position).map(f32::to_bits));
                surface.memory().write(surface.offset(position, 0), &raw[..format.bytes as usize]);
            }
        }
        image
    }

    fn memory(&self) -> Memory<'_> {
        self.bytes.get()
    }

    fn surface(&self, level: u32) -> Surface<'_> {
        self.layout.surface(self.memory(), self.view.format.aspects, level).unwrap()
    }

    fn texture(&self) -> Texture {
        Texture::image(&self.layout, self.bytes.clone(), &self.view).unwrap()
    }
}

fn words(values: &[f32]) -> Vec<u32> {
    values.iter().map(|value| value.to_bits()).collect()
}

/// Runs `work` on every SIMD path, checks that they agree to the bit, and gives each lane's result.
fn on_every_path(lanes: usize, work: impl Fn(&Batch, [&mut [u32]; 4])) -> Vec<[f32; 4]> {
    let run = |path| {
        let mut out = [(); 4].map(|()| vec![0; lanes]);
        work(&Batch::full(path, lanes), out.each_mut().map(|out| &mut out[..]));
        out
    };
    let out = run(SimdPath::best());
    assert!(SimdPath::available().all(|path| run(path) == out), "the SIMD paths disagree");
    (0..lanes).map(|lane| out.each_ref().map(|out| f32::from_bits(out[lane]))).collect()
}
