//! Targets, buffers and shaders for tests.

use ash::vk;
use mofette_format::{Format, HeldMemory, HeldSurface, Layout, OwnedMemory, Shape, Texel};
use mofette_parallel::{Pool, SimdPath};
use mofette_raster::*;
use std::sync::Arc;

/// A position and a colour.
pub type Vertex = [f32; 8];

/// Computes the outputs of one lane from its inputs, or discards it.
pub struct PerLane<F>(pub usize, pub F);

impl<F: Fn(&[f32]) -> Option<Vec<f32>> + Send + Sync> Shader for PerLane<F> {
    fn run(&self, call: &mut ShaderCall<'_>) -> Result<(), Halt> {
        let active = call.batch.mask;
        for lane in (0..call.batch.lanes).filter(|lane| active[lane / 64] >> (lane % 64) & 1 == 1) {
            let inputs: Vec<_> = (0..self.0).map(|row| f32::from_bits(call.inputs[row * call.stride + lane])).collect();
            let outputs = self.1(&inputs);
            call.batch.mask[lane / 64] &= !(u64::from(outputs.is_none()) << (lane % 64));
            for (row, value) in outputs.into_iter().flatten().enumerate() {
                call.outputs[row * call.stride + lane] = value.to_bits();
            }
        }
        Ok(())
    }
}

/// Passes on as many rows as it says.
struct Copies(usize);

impl Shader for Copies {
    fn run(&self, call: &mut ShaderCall<'_>) -> Result<(), Halt> {
        let words = self.0 * call.stride;
        call.outputs[..words].copy_from_slice(&call.inputs[..words]);
        Ok(())
    }
}

pub fn smooth(row: Row, perspective: bool, location: Location) -> FragmentInput {
    FragmentInput::Smooth { row, perspective, location }
}

pub struct Scene {
    pub renderer: Renderer,
    pub targets: Targets,
    pub state: DrawState,
    pub fragment: Arc<dyn Shader>,
    pub size: [u32; 2],
    samples: u32,
    memory: Vec<HeldMemory>,
}

impl Scene {
    /// Draws triangles with interpolated colours to floats that start as zero.
    pub fn new(size: [u32; 2], samples: u32) -> Self {
        let attribute = |location| Attribute {
            location,
            binding: 0,
            format: Format::of(vk::Format::R32G32B32A32_SFLOAT).unwrap(),
            offset: 16 * location,
            divisor: None,
        };
        let extent = vk::Extent2D { width: size[0], height: size[1] };
        let mut state = DrawState {
            attributes: Arc::new([attribute(0), attribute(1)]),
            topology: vk::PrimitiveTopology::TRIANGLE_LIST,
            viewports: vec![vk::Viewport::default().width(size[0] as f32).height(size[1] as f32).max_depth(1.0)],
            scissors: vec![extent.into()],
            ..DrawState::default()
        };
        state.rasterization.depth_clip = true;
        state.multisample.four_samples = samples == 4;
        state.blend[0].color_write_mask = vk::ColorComponentFlags::RGBA;
        let mut scene = Self {
            renderer: Renderer::new(Arc::new(Pool::new(1)), SimdPath::best()),
            targets: Targets { area: Rect::of_size(size[0], size[1]), layers: 2, ..Targets::default() },
            state,
            fragment: Arc::new(Copies(4)),
            size,
            samples,
            memory: Vec::new(),
        };
        let Interface { vertex, fragment, .. } = scene.interface();
        vertex.inputs =
            (0..8).map(|row| VertexInput::Attribute { location: row / 4, component: row as u8 % 4 }).collect();
        vertex.extra_outputs = 4;
        fragment.inputs = (4..8).map(|row| smooth(row, true, Location::Center)).collect();
        fragment.outputs = 4;
        fragment.colors[0] = [0, 1, 2, 3].map(Some);
        scene.targets.colors[0] = Some(scene.surface(vk::Format::R32G32B32A32_SFLOAT));
        scene
    }

    /// A scene that adds up the colours of its fragments.
    pub fn adding(size: [u32; 2], samples: u32) -> Self {
        let mut scene = Self::new(size, samples);
        scene.blend(vk::BlendFactor::ONE, vk::BlendFactor::ONE);
        scene
    }

    pub fn blend(&mut self, source: vk::BlendFactor, target: vk::BlendFactor) {
        let blend =
            self.state.blend[0].blend_enable(true).src_color_blend_factor(source).dst_color_blend_factor(target);
        self.state.blend[0] = blend.src_alpha_blend_factor(source).dst_alpha_blend_factor(target);
    }

    pub fn interface(&mut self) -> &mut Interface {
        Arc::make_mut(&mut self.state.interface)
    }

    pub fn buffer(&mut self, bytes: &[u8]) -> HeldMemory {
        let memory = HeldMemory::from(OwnedMemory::zeroed(bytes.len()));
        memory.get().write(0, bytes);
        self.memory.push(memory.clone());
        memory
    }

    /// Two layers of zeros.
    pub fn surface(&mut self, format: vk::Format) -> HeldSurface {
        let format = Format::of(format).unwrap();
        let [width, height] = self.size;
        let shape = Shape { format, extent: [width, height, 1], levels: 1, layers: 2, samples: self.samples };
        let layout = Layout::new(shape).unwrap();
        let memory = self.buffer(&vec![0; layout.size() as usize]);
        HeldSurface::new(memory, |memory| layout.surface(memory, format.aspects, 0)).unwrap()
    }

    pub fn depth(&mut self, format: vk::Format, value: f32, test: vk::CompareOp) -> HeldSurface {
        let surface = self.surface(format);
        self.renderer.clear(surface.clone(), self.targets.area, [value.to_bits(); 4]);
        self.targets.depth = Some(surface.clone());
        self.state.depth_stencil.depth_test = Some(test);
        self.state.depth_stencil.depth_write = true;
        surface
    }

    /// A vertex at a point in pixels, whose colour is one value four times.
    pub fn at(&self, x: f32, y: f32, z: f32, value: f32) -> Vertex {
        [x / self.size[0] as f32 * 2.0 - 1.0, y / self.size[1] as f32 * 2.0 - 1.0, z, 1.0, value, value, value, value]
    }

    /// A triangle that covers everything.
    pub fn cover(z: f32, [r, g, b, a]: [f32; 4]) -> [Vertex; 3] {
        [[-1.0, -1.0], [3.0, -1.0], [-1.0, 3.0]].map(|[x, y]| [x, y, z, 1.0, r, g, b, a])
    }

    pub fn indices(&mut self, indices: &[u16]) -> Option<Indices> {
        let bytes: Vec<_> = indices.iter().flat_map(|index| index.to_le_bytes()).collect();
        Some(Indices { memory: self.buffer(&bytes), bytes: 2, vertex_offset: 0 })
    }

    pub fn prepare(&mut self, vertices: &[Vertex]) -> Draw {
        let bytes: Vec<_> = vertices.as_flattened().iter().flat_map(|value| value.to_le_bytes()).collect();
        Draw {
            state: Arc::new(self.state.clone()),
            buffers: Arc::new([VertexBuffer { memory: self.buffer(&bytes), stride: 32 }]),
            shaders: PerStage { vertex: Some(Arc::new(Copies(8))), fragment: Some(Arc::clone(&self.fragment)) },
            indices: None,
            first: 0,
            count: vertices.len() as u32,
            first_instance: 0,
            instances: 1,
            index: 0,
            tag: 0,
        }
    }

    pub fn run(&mut self, draw: Draw) {
        self.renderer.begin(self.targets.clone());
        self.renderer.draw(draw);
        self.renderer.flush();
    }

    pub fn draw(&mut self, vertices: &[Vertex]) {
        let draw = self.prepare(vertices);
        self.run(draw);
    }

    pub fn draw_indexed(&mut self, vertices: &[Vertex], indices: &[u16]) {
        let draw = Draw { indices: self.indices(indices), count: indices.len() as u32, ..self.prepare(vertices) };
        self.run(draw);
    }

    pub fn texel(&self, position: [u32; 3], sample: u32) -> Texel {
        self.targets.colors[0].as_ref().unwrap().get().texel(position, sample).unwrap()
    }

    pub fn pixel(&self, x: u32, y: u32) -> [f32; 4] {
        self.texel([x, y, 0], 0).map(f32::from_bits)
    }

    /// The first channel of every sample of the first layer, which must hold floats, row by row.
    pub fn reds(&self) -> Vec<f32> {
        let surface = self.targets.colors[0].as_ref().unwrap().get();
        let [width, height] = self.size;
        let red = |index: u32| {
            let pixel = index / self.samples;
            let mut bytes = [0; 4];
            surface.memory().read(surface.offset([pixel % width, pixel / width, 0], index % self.samples), &mut bytes);
            f32::from_le_bytes(bytes)
        };
        (0..width * height * self.samples).map(red).collect()
    }

    /// The rows of a scene with one sample, with a digit for each pixel that is not zero.
    pub fn picture(&self) -> Vec<String> {
        let digit = |&red: &f32| if red == 0.0 { '.' } else { char::from(b'0' + red.round() as u8) };
        self.reds().chunks(self.size[0] as usize).map(|row| row.iter().map(digit).collect()).collect()
    }

    pub fn all_memory(&self) -> Vec<Vec<u8>> {
        self.memory.iter().map(|memory| memory.get().to_vec()).collect()
    }
}
