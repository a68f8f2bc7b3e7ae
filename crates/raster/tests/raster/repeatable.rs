//! Random scenes give the same bits however they are computed.

use crate::scene::{Scene, Vertex};
use ash::vk::{self, Format};
use mofette_parallel::{Pool, SimdPath};
use mofette_raster::{Counts, DepthBias, Lines, Renderer, Stipple};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

const COLORS: [Format; 5] = [
    Format::R8G8B8A8_UNORM,
    Format::B8G8R8A8_SRGB,
    Format::R16G16B16A16_SFLOAT,
    Format::R5G6B5_UNORM_PACK16,
    Format::R32G32B32A32_SFLOAT,
];

fn vertices(rng: &mut fastrand::Rng, count: usize, spread: f32) -> Vec<Vertex> {
    let mut center = [0.0; 2];
    let vertex = |index| {
        if index % 6 == 0 {
            center = [rng.f32() * 2.0 - 1.0, rng.f32() * 2.0 - 1.0];
        }
        let [x, y] = center.map(|center| center + (rng.f32() - 0.5) * spread);
        let w = if rng.u32(0..400) == 0 { [-1.0, 0.0, f32::NAN, 1e30][rng.usize(0..4)] } else { 0.5 + rng.f32() };
        [x * w, y * w, (rng.f32() * 1.2 - 0.1) * w, w, rng.f32(), rng.f32(), rng.f32(), rng.f32()]
    };
    (0..count).map(vertex).collect()
}

fn render(seed: usize, path: SimdPath, threads: usize) -> (Vec<Vec<u8>>, Counts) {
    let mut rng = fastrand::Rng::with_seed(seed as u64);
    let mut scene = Scene::new([141, 37], if seed % 3 == 2 { 4 } else { 1 });
    scene.renderer = Renderer::new(Arc::new(Pool::new(threads)), path);
    scene.targets.colors[0] = Some(scene.surface(COLORS[seed % COLORS.len()]));
    scene.depth([Format::D32_SFLOAT, Format::D16_UNORM][seed % 2], 1.0, vk::CompareOp::LESS);
    scene.renderer.begin(scene.targets.clone());
    for topology in 0..6 {
        scene.state.topology = vk::PrimitiveTopology::from_raw(topology);
        scene.blend(vk::BlendFactor::SRC_ALPHA, vk::BlendFactor::from_raw([7, 3][rng.usize(0..2)]));
        scene.interface().fragment.discards = rng.bool();
        scene.state.multisample.sample_shading = rng.bool();
        scene.state.depth_stencil.depth_write = rng.bool();
        let state = &mut scene.state.rasterization;
        state.depth_bias = Some(DepthBias { constant: 3.0, clamp: 0.0, slope: rng.f32() });
        let stipple = rng.bool().then_some(Stipple { factor: 2, pattern: rng.u16(..) });
        state.lines =
            Lines { width: rng.f32() * 3.0, mode: vk::LineRasterizationModeKHR::from_raw(rng.i32(0..4)), stipple };
        let (count, spread) = if topology == 3 { (450, 0.1) } else { (9, 1.5) };
        let draw = scene.prepare(&vertices(&mut rng, count, spread));
        scene.renderer.draw(draw);
    }
    scene.renderer.flush();
    (scene.all_memory(), scene.renderer.counts())
}

#[test]
fn pixels_and_counts_are_the_same_on_every_path_and_thread_count() {
    for seed in 0..COLORS.len() {
        // Work may run on a thread of the application, so it has to leave room on a stack, even in a debug build.
        let thread = std::thread::Builder::new().stack_size(1 << 20).spawn(move || render(seed, SimdPath::best(), 1));
        let expected = thread.unwrap().join().unwrap();
        assert!(expected.1.samples_passed > 1000);
        // `scripts/arm` compares these lines between CPUs.
        println!("digest {seed} {:x}", BuildHasherDefault::<DefaultHasher>::new().hash_one(&expected.0));
        for (path, threads) in SimdPath::available().zip([2, 3, 4]) {
            assert!(render(seed, path, threads) == expected, "seed {seed}, {path:?}");
        }
    }
}
