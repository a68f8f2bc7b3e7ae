//! What a dispatch says that it touched.

use crate::support::{Buffers, glsl};
use ash::vk;
use mofette_format::{Format, HeldMemory, Layout, Memory, OwnedMemory, Shape};
use mofette_parallel::{Pool, SimdPath};
use mofette_shader::AccessKind::{Atomic, Read, Write};
use mofette_shader::texture::{SamplerState, Texture, View};
use mofette_shader::{
    AccessKind, Environment, Extent, Options, Program, Resource, Resources, Route, Stage, TexelRegion, Touch, limits,
};
use std::ops::Range;
use std::sync::Arc;

const BUFFER_BYTES: u64 = 1 << 16;
const IMAGE_BINDING: u32 = 4;

/// Two buffers, and an image of 32 by 32 texels with 4 layers and 3 levels.
struct Watched<'a> {
    buffers: Buffers<'a>,
    texture: Texture,
    sampler: SamplerState,
}

impl Resources for Watched<'_> {
    fn descriptor(&self, set: u32, binding: u32, element: u32) -> Resource<'_> {
        match binding {
            IMAGE_BINDING => Resource::Image { texture: Some(&self.texture), sampler: Some(&self.sampler) },
            _ => self.buffers.descriptor(set, binding, element),
        }
    }

    fn memory_at(&self, address: u64) -> Option<(u64, Memory<'_>)> {
        let (start, memory) = self.buffers.memory_at(address)?;
        (address - start < BUFFER_BYTES).then_some((start, memory))
    }

    fn are_watched(&self) -> bool {
        true
    }
}

fn texture() -> Texture {
    let format = Format::of(vk::Format::R32_SFLOAT).unwrap();
    let layout = Layout::new(Shape { format, extent: [32, 32, 1], levels: 3, layers: 4, samples: 1 }).unwrap();
    let range = vk::ImageSubresourceRange::default().aspect_mask(format.aspects).level_count(3).layer_count(4);
    let view = View { kind: vk::ImageViewType::TYPE_2D_ARRAY, format, range, swizzle: Default::default() };
    Texture::image(&layout, HeldMemory::new(Arc::new(OwnedMemory::zeroed(layout.size() as usize))), &view).unwrap()
}

/// The footprint of workgroups of 64, which has to be the same on every path, tier and thread count.
fn footprint(groups: u32, declarations: &str, body: &str) -> Vec<Touch> {
    let module = glsl("comp", &format!("layout(local_size_x = 64) in;\n{declarations}\nvoid main() {{ {body} }}"));
    let owners = [0; 2].map(|_| OwnedMemory::zeroed(BUFFER_BYTES as usize));
    let sampler = SamplerState {
        mag_filter: vk::Filter::LINEAR,
        min_filter: vk::Filter::LINEAR,
        mipmap_mode: vk::SamplerMipmapMode::LINEAR,
        max_lod: 8.0,
        ..SamplerState::default()
    };
    let buffers = Buffers(owners.iter().map(OwnedMemory::memory).collect());
    let resources = &Watched { buffers, texture: texture(), sampler };
    let run = |simd, threads| {
        let program = Program::compile(&module, &Options { simd, ..Options::new(Stage::Compute) }).unwrap();
        if threads > 1 {
            program.optimise();
        }
        let environment = Environment { resources, push_constants: &[], step_budget: 1 << 18 };
        let findings = program.dispatch(&Pool::new(threads), environment, [0; 3], [groups, 1, 1]);
        let mut touches = Vec::new();
        findings.footprint.unwrap().visit(|touch| touches.push(touch));
        touches
    };
    let first = run(SimdPath::best(), 1);
    SimdPath::available().for_each(|simd| assert_eq!(run(simd, 3), first));
    first
}

fn bytes(binding: u32, access: AccessKind, range: Range<u64>) -> Touch {
    Touch {
        route: Route::Descriptor { set: 0, binding, element: 0 },
        access,
        extent: Extent::Bytes(range),
        exact: true,
    }
}

fn texels(access: AccessKind, level: u32, [min, max]: [[u32; 3]; 2], exact: bool) -> Touch {
    Touch { extent: Extent::Texels(TexelRegion { level, min, max }), exact, ..bytes(IMAGE_BINDING, access, 0..0) }
}

#[test]
fn only_active_lanes_touch_bytes() {
    let touches = footprint(40, "", "if (i >= 3 && i < 2000) y[i + 1] = x[i] + x[9000]; else atomicAdd(y[0], 1);");
    let expected =
        [bytes(0, Read, 12..8000), bytes(0, Read, 36000..36004), bytes(1, Write, 16..8004), bytes(1, Atomic, 0..4)];
    assert_eq!(touches, expected);
}

#[test]
fn accesses_out_of_bounds_touch_nothing() {
    let touches = footprint(1, "", "y[i - 60] = x[16382 + i];");
    assert_eq!(touches, [bytes(0, Read, BUFFER_BYTES - 8..BUFFER_BYTES), bytes(1, Write, 0..16)]);
}

#[test]
fn scattered_bytes_are_exact_up_to_the_cap() {
    let every_other = |count: u64| (0..count).map(|index| bytes(1, Write, index * 8..index * 8 + 4));
    assert_eq!(footprint(16, "", "y[i * 37 % 1024 * 2] = 1;"), every_other(1024).collect::<Vec<_>>());
    let most = limits::FOOTPRINT_RUNS as u64;
    let hull = Touch { exact: false, ..bytes(1, Write, most * 8..BUFFER_BYTES - 4) };
    assert_eq!(footprint(128, "", "y[i * 2] = 1;"), every_other(most).chain([hull]).collect::<Vec<_>>());
}

#[test]
fn each_element_of_an_array_has_its_own_bytes() {
    let touches = footprint(1, "layout(binding = 3) buffer All { uvec4 v[]; } all[2];", "all[i / 48].v[i] = uvec4(i);");
    let of =
        |element, range| Touch { route: Route::Descriptor { set: 0, binding: 3, element }, ..bytes(3, Write, range) };
    assert_eq!(touches, [of(0, 0..768), of(1, 768..1024)]);
}

#[test]
fn addresses_count_where_they_are_in_a_buffer() {
    let body = "Word((1ul << 32) + 65528 + i * 4).w = Word((uint64_t(i / 32 + 1) << 32) + i * 4).w;";
    let touches = footprint(1, "layout(buffer_reference, buffer_reference_align = 4) buffer Word { uint w; };", body);
    let at = |buffer: u64, access, range: Range<u64>| Touch {
        route: Route::Address,
        ..bytes(0, access, (buffer << 32) + range.start..(buffer << 32) + range.end)
    };
    assert_eq!(touches, [at(1, Read, 0..128), at(2, Read, 128..256), at(1, Write, 65528..65536)]);
}

#[test]
fn named_texels_become_exact_boxes() {
    let body = "imageStore(image, ivec3(i % 8 + 28, i / 8 % 8 + 2, i / 64 + 1), vec4(1));
        if (i == 5) imageStore(image, ivec3(0), vec4(1));";
    let touches = footprint(2, "layout(binding = 4, r32f) uniform image2DArray image;", body);
    assert_eq!(touches, [texels(Write, 0, [[0; 3], [1; 3]], true), texels(Write, 0, [[28, 2, 1], [32, 10, 3]], true)]);
}

#[test]
fn sampling_names_the_levels_and_layers_that_it_reads() {
    let sampled = |lookup: &str| {
        let body = format!("vec3 at = vec3((vec2(i % 8, i / 8) + 8.5) / 32, 2); y[0] = uint({lookup}.x);");
        let mut touches = footprint(1, "layout(binding = 4) uniform sampler2DArray image;", &body);
        touches.retain(|touch| touch.access == Read);
        touches
    };
    let square = |level, from, to| texels(Read, level, [[from, from, 2], [to, to, 3]], false);
    assert_eq!(sampled("textureLod(image, at, 0)"), [square(0, 8, 16)]);
    assert_eq!(sampled("textureLodOffset(image, at, 0, ivec2(2))"), [square(0, 10, 18)]);
    assert_eq!(sampled("textureLod(image, at, 1.5)"), [square(1, 3, 9), square(2, 1, 5)]);
    assert_eq!(sampled("textureGather(image, at)"), [square(0, 8, 17)]);
    assert_eq!(sampled("textureLod(image, at + vec3(1, 1, 0), 0)"), [square(0, 0, 32)]);
    assert_eq!(sampled("texelFetch(image, ivec3(1, 1, 2), 2)"), [Touch { exact: true, ..square(2, 1, 2) }]);
}
