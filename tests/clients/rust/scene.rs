//! wgpu draws overlapping textured cards, and every pixel is held against plain arithmetic.

use crate::webgpu::{Gpu, without_errors};
use wgpu::util::{BufferInitDescriptor, DeviceExt};
use wgpu::{TextureFormat as Format, TextureUsages as Usage};

const SIDE: u32 = 64;
const BACKGROUND: [f32; 3] = [0.2, 0.4, 0.6];
/// Two by two.
const PICTURE: [[u8; 4]; 4] = [[255, 0, 40, 255], [0, 255, 80, 255], [30, 60, 255, 255], [250, 240, 0, 255]];
/// The standard places of four samples in a pixel.
const SAMPLES: [[f32; 2]; 4] = [[0.375, 0.125], [0.875, 0.375], [0.125, 0.625], [0.625, 0.875]];

struct Card {
    /// Left, top, right and bottom.
    edges: [f32; 4],
    tint: [f32; 3],
    depth: f32,
}

/// In drawing order: the second lies behind the first, and the third before both.
const CARDS: [Card; 3] = [
    Card { edges: [4.25, 6.5, 40.75, 38.0], tint: [1.0, 1.0, 1.0], depth: 0.5 },
    Card { edges: [20.0, 24.75, 60.5, 57.25], tint: [0.25, 1.0, 0.5], depth: 0.75 },
    Card { edges: [30.5, 2.0, 50.25, 30.5], tint: [1.0, 0.5, 0.75], depth: 0.25 },
];

impl Card {
    fn covers(&self, x: f32, y: f32) -> bool {
        (self.edges[0]..self.edges[2]).contains(&x) && (self.edges[1]..self.edges[3]).contains(&y)
    }

    fn color(&self, x: f32, y: f32, channel: usize) -> f32 {
        let [left, top, right, bottom] = self.edges;
        let [s, t] =
            [(x - left) / (right - left), (y - top) / (bottom - top)].map(|uv| (2.0 * uv - 0.5).clamp(0.0, 1.0));
        let weights = [(1.0 - s) * (1.0 - t), s * (1.0 - t), (1.0 - s) * t, s * t];
        self.tint[channel]
            * PICTURE.iter().zip(weights).map(|(texel, weight)| f32::from(texel[channel]) * weight).sum::<f32>()
    }
}

/// From 0 to 255. Each sample has the colour that its nearest card has at the pixel's centre.
fn expected(x: f32, y: f32, channel: usize) -> f32 {
    let sample = |[right, down]: &[f32; 2]| {
        let nearest =
            CARDS.iter().filter(|card| card.covers(x + right, y + down)).min_by(|a, b| a.depth.total_cmp(&b.depth));
        nearest.map_or(BACKGROUND[channel] * 255.0, |card| card.color(x + 0.5, y + 0.5, channel))
    };
    SAMPLES.iter().map(sample).sum::<f32>() / 4.0
}

fn texture(gpu: &Gpu, side: u32, format: Format, sample_count: u32, usage: Usage) -> wgpu::Texture {
    gpu.device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: side, height: side, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
        texture_binding_view_dimension: None,
    })
}

fn rows_of(side: u32) -> wgpu::TexelCopyBufferLayout {
    wgpu::TexelCopyBufferLayout { bytes_per_row: Some(4 * side), ..Default::default() }
}

fn pipeline(gpu: &Gpu) -> wgpu::RenderPipeline {
    let module = &gpu.device.create_shader_module(wgpu::include_wgsl!("scene.wgsl"));
    let attributes = &wgpu::vertex_attr_array![0 => Float32x4, 1 => Float32x4];
    let buffers =
        &[Some(wgpu::VertexBufferLayout { array_stride: 32, step_mode: wgpu::VertexStepMode::Instance, attributes })];
    let targets = &[Some(Format::Rgba8Unorm.into())];
    gpu.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: Some("cards"),
        layout: None,
        vertex: wgpu::VertexState { module, entry_point: None, compilation_options: Default::default(), buffers },
        primitive: wgpu::PrimitiveState { topology: wgpu::PrimitiveTopology::TriangleStrip, ..Default::default() },
        depth_stencil: Some(wgpu::DepthStencilState {
            format: Format::Depth24Plus,
            depth_write_enabled: Some(true),
            depth_compare: Some(wgpu::CompareFunction::Less),
            stencil: Default::default(),
            bias: Default::default(),
        }),
        multisample: wgpu::MultisampleState { count: 4, ..Default::default() },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            targets,
        }),
        multiview_mask: None,
        cache: None,
    })
}

fn draw(gpu: &Gpu, pass: &mut wgpu::RenderPass) {
    let pipeline = pipeline(gpu);
    let picture = texture(gpu, 2, Format::Rgba8Unorm, 1, Usage::TEXTURE_BINDING | Usage::COPY_DST);
    gpu.queue.write_texture(picture.as_image_copy(), PICTURE.as_flattened(), rows_of(2), picture.size());
    let view = picture.create_view(&Default::default());
    let linear = wgpu::FilterMode::Linear;
    let sampler = gpu.device.create_sampler(&wgpu::SamplerDescriptor {
        mag_filter: linear,
        min_filter: linear,
        ..Default::default()
    });
    let resources = vec![wgpu::BindingResource::TextureView(&view), wgpu::BindingResource::Sampler(&sampler)];
    let numbers = CARDS.iter().flat_map(|card| [&card.edges[..], &card.tint, &[card.depth]].concat());
    let contents = &numbers.flat_map(f32::to_ne_bytes).collect::<Vec<_>>();
    let cards = gpu.device.create_buffer_init(&BufferInitDescriptor {
        label: None,
        contents,
        usage: wgpu::BufferUsages::VERTEX,
    });
    pass.set_pipeline(&pipeline);
    pass.set_bind_group(0, &gpu.bind(&pipeline.get_bind_group_layout(0), resources), &[]);
    pass.set_vertex_buffer(0, cards.slice(..));
    pass.draw(0..4, 0..CARDS.len() as u32);
}

fn render(gpu: &Gpu) -> Vec<u8> {
    let resolved = texture(gpu, SIDE, Format::Rgba8Unorm, 1, Usage::RENDER_ATTACHMENT | Usage::COPY_SRC);
    let [color, depth] = [Format::Rgba8Unorm, Format::Depth24Plus]
        .map(|format| texture(gpu, SIDE, format, 4, Usage::RENDER_ATTACHMENT).create_view(&Default::default()));
    let [r, g, b] = BACKGROUND.map(f64::from);
    let store = wgpu::StoreOp::Discard;
    gpu.read_back((4 * SIDE * SIDE).into(), |encoder, buffer| {
        let color = wgpu::RenderPassColorAttachment {
            view: &color,
            depth_slice: None,
            resolve_target: Some(&resolved.create_view(&Default::default())),
            ops: wgpu::Operations { load: wgpu::LoadOp::Clear(wgpu::Color { r, g, b, a: 1.0 }), store },
        };
        let depth_ops = Some(wgpu::Operations { load: wgpu::LoadOp::Clear(1.0), store });
        let pass = wgpu::RenderPassDescriptor {
            label: Some("cards"),
            color_attachments: &[Some(color)],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &depth,
                depth_ops,
                stencil_ops: None,
            }),
            ..Default::default()
        };
        draw(gpu, &mut encoder.begin_render_pass(&pass));
        let target = wgpu::TexelCopyBufferInfo { buffer, layout: rows_of(SIDE) };
        encoder.copy_texture_to_buffer(resolved.as_image_copy(), target, resolved.size());
    })
}

#[test]
fn a_textured_depth_tested_multisampled_scene_has_the_right_pixels() {
    without_errors("", || {
        for (index, pixel) in (0..).zip(render(&Gpu::new()).chunks(4)) {
            let (x, y) = ((index % SIDE) as f32, (index / SIDE) as f32);
            let wanted = [expected(x, y, 0), expected(x, y, 1), expected(x, y, 2), 255.0];
            // Filter weights, samples and their mean are each rounded to 8 bits.
            let is_close = pixel.iter().zip(wanted).all(|(drawn, wanted)| (f32::from(*drawn) - wanted).abs() <= 2.0);
            assert!(is_close, "the pixel at {x}, {y} is {pixel:?}, not {wanted:?}");
        }
    });
}
