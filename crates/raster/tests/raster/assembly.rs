//! Indices, instances, views and vertex fetch.

use crate::scene::{PerLane, Scene, Vertex};
use ash::vk::PrimitiveTopology as Topology;
use mofette_format::{HeldMemory, HeldSurface, Memory, OwnedMemory, Surface};
use mofette_raster::{Counts, Draw, FetchFault, FetchFinding, FragmentInput, PerStage, VertexBuffer, VertexInput};
use std::sync::{Arc, Mutex};

/// The primitive id and the provoking vertex of everything that is drawn to one pixel, in order.
fn provoking(topology: Topology, last: bool, indices: &[u16]) -> Vec<[u32; 2]> {
    let mut scene = Scene::new([1, 1], 1);
    let seen = Arc::new(Mutex::new(Vec::new()));
    scene.state.topology = topology;
    scene.state.restart = true;
    scene.state.rasterization.provoking_last = last;
    scene.interface().fragment.inputs = vec![FragmentInput::PrimitiveId, FragmentInput::Flat(4)];
    let record = Arc::clone(&seen);
    scene.fragment = Arc::new(PerLane(2, move |inputs: &[f32]| {
        record.lock().unwrap().push([inputs[0].to_bits(), inputs[1] as u32]);
        Some(vec![])
    }));
    let corners = Scene::cover(0.0, [0.0; 4]);
    let vertex = |index: usize| std::array::from_fn(|row| if row < 4 { corners[index % 3][row] } else { index as f32 });
    scene.draw_indexed(&(0..9).map(vertex).collect::<Vec<Vertex>>(), indices);
    seen.lock().unwrap().clone()
}

#[test]
fn strips_and_fans_restart_and_provoke_as_specified() {
    let strip = [0, 1, 2, 3, 0xffff, 4, 0xffff, 5, 6, 7];
    assert_eq!(provoking(Topology::TRIANGLE_STRIP, false, &strip), [[0, 0], [1, 1], [2, 5]]);
    assert_eq!(provoking(Topology::TRIANGLE_STRIP, true, &strip), [[0, 2], [1, 3], [2, 7]]);
    let fan = [0, 1, 2, 4, 0xffff, 6, 7, 8];
    assert_eq!(provoking(Topology::TRIANGLE_FAN, false, &fan), [[0, 1], [1, 2], [2, 7]]);
    assert_eq!(provoking(Topology::TRIANGLE_FAN, true, &fan), [[0, 2], [1, 4], [2, 8]]);
}

#[test]
fn restarts_keep_their_meaning_across_jobs() {
    let indices = [0, 1, 2, 3, 4, 0xffff, 0xffff].repeat(500);
    let expected: Vec<_> = (0..1500).map(|id| [id, id % 3]).collect();
    assert_eq!(provoking(Topology::TRIANGLE_STRIP, false, &indices), expected);
}

#[test]
fn shared_vertices_are_shaded_once_and_everything_is_counted() {
    let mut scene = Scene::new([4, 4], 1);
    let corners = [[0.0, 0.0], [4.0, 0.0], [0.0, 4.0], [4.0, 4.0], [-1.0, 0.0]].map(|[x, y]| scene.at(x, y, 0.0, 1.0));
    scene.draw_indexed(&corners, &[0, 1, 2, 2, 1, 3, 4, 4, 4, 0]);
    let expected = Counts {
        samples_passed: 16,
        input_vertices: 10,
        input_primitives: 3,
        vertex_invocations: 5,
        clipping_invocations: 3,
        clipping_primitives: 2,
        fragment_invocations: 16,
    };
    assert_eq!(scene.renderer.counts(), expected);
}

#[test]
fn divisors_count_from_the_first_instance() {
    for (divisor, expected) in [(1, ".2345"), (2, ".2233"), (0, ".2222")] {
        let mut scene = Scene::new([5, 1], 1);
        scene.state.topology = Topology::POINT_LIST;
        Arc::get_mut(&mut scene.state.attributes).unwrap()[1].divisor = Some(divisor);
        scene.interface().vertex.inputs[0] = VertexInput::InstanceIndex;
        let place = |inputs: &[f32]| Some([&[inputs[0].to_bits() as f32 * 0.4 - 0.8], &inputs[1..]].concat());
        let draw = scene.prepare(&[1.0, 2.0, 3.0, 4.0, 5.0].map(|value| scene.at(0.0, 0.5, 0.0, value)));
        let shaders = PerStage { vertex: Some(Arc::new(PerLane(8, place)) as _), ..draw.shaders.clone() };
        scene.run(Draw { shaders, count: 1, first_instance: 1, instances: 4, ..draw });
        assert_eq!(scene.picture(), [expected]);
    }
}

#[test]
fn more_primitives_than_the_queue_holds_all_arrive() {
    let mut scene = Scene::adding([1, 1], 1);
    scene.state.topology = Topology::POINT_LIST;
    let draw = scene.prepare(&[scene.at(0.5, 0.5, 0.0, 1.0); 7]);
    scene.run(Draw { instances: 5000, ..draw });
    assert_eq!(scene.reds(), [35000.0]);
}

#[test]
fn each_view_draws_to_its_layer() {
    let mut scene = Scene::new([1, 1], 1);
    scene.targets.view_mask = 0b110;
    scene.interface().fragment.inputs[0] = FragmentInput::ViewIndex;
    scene.draw(&Scene::cover(0.0, [2.0; 4]));
    assert_eq!(scene.texel([0, 0, 0], 0), [0; 4]);
    assert_eq!(scene.texel([0, 0, 1], 0)[..2], [1, 2f32.to_bits()]);
}

#[test]
fn fetches_out_of_bounds_are_found_once_each() {
    let mut scene = Scene::new([1, 1], 1);
    let draw = Draw { indices: scene.indices(&[0, 1, 7, 9]), count: 6, tag: 5, ..scene.prepare(&[[0.0; 8]; 2]) };
    scene.run(draw);
    let attribute = |location, end| FetchFault { location, binding: 0, element: 7, end, available: 64 };
    let faults = [attribute(0, 240), attribute(1, 256)];
    assert_eq!(scene.renderer.take_findings(), faults.map(|fault| FetchFinding { tag: 5, fault }));
}

#[test]
fn a_renderer_holds_memory_from_the_draw_to_the_flush_and_targets_to_the_end() {
    let mut scene = Scene::new([4, 4], 1);
    let mut draw = scene.prepare(&Scene::cover(0.5, [1.0; 4]));
    let copy_of = |memory: Memory| {
        let owner = Arc::new(OwnedMemory::zeroed(memory.len()));
        owner.memory().copy_from(memory);
        owner
    };
    let vertices = copy_of(draw.buffers[0].memory.get());
    let watched_vertices = Arc::downgrade(&vertices);
    draw.buffers = Arc::new([VertexBuffer { memory: HeldMemory::new(vertices), stride: 32 }]);
    let model = scene.targets.colors[0].take().unwrap();
    let format = model.get().format();
    let pixels = copy_of(model.get().memory());
    let mut targets = scene.targets.clone();
    targets.colors[0] =
        HeldSurface::new(HeldMemory::new(pixels.clone()), |it| Surface::new(it, format, [4, 4, 1], 64, 0));

    scene.renderer.begin(targets);
    scene.renderer.draw(draw);
    assert_eq!(watched_vertices.strong_count(), 1);
    scene.renderer.flush();
    assert_eq!(watched_vertices.strong_count(), 0);
    assert_eq!(pixels.memory().to_vec()[..4], 1f32.to_le_bytes());
    assert!(Arc::strong_count(&pixels) > 1);
    scene.renderer.end();
    assert_eq!(Arc::strong_count(&pixels), 1);
}
