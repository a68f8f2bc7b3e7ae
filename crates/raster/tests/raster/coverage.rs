//! Which samples primitives cover.

use crate::scene::{Scene, Vertex};
use ash::vk::{self, PrimitiveTopology as Topology};
use mofette_raster::{Rect, Stipple};

/// A jittered grid of triangles of both windings that reaches `reach` beyond the middle on all sides.
fn mesh(rng: &mut fastrand::Rng, size: [u32; 2], reach: f32) -> Vec<Vertex> {
    let cells = rng.usize(1..9);
    // Snapping would fold smaller cells over.
    let snaps = cells as u32 * 5 <= size[0].min(size[1]) && rng.u8(..4) > 0;
    let mut point = |column: usize, row: usize| {
        let [x, y] = [0, 1].map(|axis| {
            let step = [column, row][axis];
            let jitter = if step.is_multiple_of(cells) { 0.0 } else { (rng.f32() - 0.5) * 0.4 };
            let value = ((step as f32 + jitter) / cells as f32 * 2.0 - 1.0) * reach;
            // Corners and edges right on samples are the hard case.
            if snaps { (value * size[axis] as f32).round() / size[axis] as f32 } else { value }
        });
        let w = if snaps { 1.0 } else { 0.5 + rng.f32() * 3.0 };
        [x * w, y * w, rng.f32() * w, w, 1.0, 1.0, 1.0, 1.0]
    };
    let points: Vec<Vec<_>> = (0..=cells).map(|row| (0..=cells).map(|column| point(column, row)).collect()).collect();
    let mut vertices = Vec::new();
    for (row, column) in (0..cells * cells).map(|cell| (cell / cells, cell % cells)) {
        let mut corners = [(0, 0), (0, 1), (1, 1), (1, 0)].map(|(down, across)| points[row + down][column + across]);
        corners.rotate_left(rng.usize(0..4));
        vertices.extend([0, 1, 2, 0, 3, 2].map(|corner| corners[corner]));
    }
    vertices
}

#[test]
fn shared_edges_leave_no_gap_and_no_double_hit() {
    let mut rng = fastrand::Rng::with_seed(1);
    for case in 0..40 {
        let mut scene = Scene::adding([rng.u32(1..150), rng.u32(1..45)], if case % 4 == 0 { 4 } else { 1 });
        // The last two go through the guard band's planes.
        let reach = [1.0, 1.0, 1.3, 900.0, 30000.0][case % 5];
        scene.draw(&mesh(&mut rng, scene.size, reach));
        assert!(scene.reds().iter().all(|&hits| hits == 1.0), "case {case}");
    }
}

#[test]
fn both_sides_of_a_clip_distance_add_up_to_the_whole() {
    let mut rng = fastrand::Rng::with_seed(2);
    for case in 0..10 {
        let mut scene = Scene::adding([50, 40], 1);
        scene.interface().rasterizer.clip_distances = vec![5];
        let vertices = mesh(&mut rng, scene.size, 1.0);
        let [a, b] = [rng.f32() - 0.5, rng.f32() - 0.5];
        for sign in [1.0, -1.0] {
            let mut half = vertices.clone();
            half.iter_mut().for_each(|vertex| vertex[5] = sign * (vertex[0] * a + vertex[1] * b + 0.01));
            scene.draw(&half);
            assert_eq!(scene.reds().contains(&0.0), sign > 0.0, "case {case}");
        }
        assert!(scene.reds().iter().all(|&hits| hits == 1.0), "case {case}");
    }
}

#[test]
fn samples_on_an_edge_go_to_the_top_and_left() {
    let mut scene = Scene::new([4, 4], 1);
    scene.draw(&[[0.5, 0.5], [3.5, 0.5], [0.5, 3.5]].map(|[x, y]| scene.at(x, y, 0.0, 1.0)));
    assert_eq!(scene.picture(), ["111.", "11..", "1...", "...."]);
}

#[test]
fn the_viewport_the_scissor_and_the_area_all_bound_a_triangle() {
    let mut scene = Scene::new([8, 4], 1);
    scene.state.viewports[0].width = 6.0;
    scene.state.scissors[0].offset.x = 1;
    scene.targets.area = Rect { min: [0, 1], max: [8, 3] };
    scene.draw(&Scene::cover(0.0, [1.0; 4]));
    assert_eq!(scene.picture(), ["........", ".11111..", ".11111..", "........"]);
}

#[test]
fn faces_are_culled_by_their_winding() {
    for (front, cull, drawn) in [(0, 1, true), (0, 2, false), (1, 1, false), (1, 2, true), (1, 3, false)] {
        let mut scene = Scene::new([1, 1], 1);
        scene.state.rasterization.front_face = vk::FrontFace::from_raw(front);
        scene.state.rasterization.cull_mode = vk::CullModeFlags::from_raw(cull);
        scene.draw(&Scene::cover(0.0, [1.0; 4]));
        assert_eq!(scene.reds() == [1.0], drawn, "front {front}, cull {cull}");
    }
}

#[test]
fn the_near_plane_cuts_unless_depth_is_not_clipped() {
    for (clips, expected) in [(true, "..11"), (false, "1111")] {
        let mut scene = Scene::new([4, 1], 1);
        scene.state.rasterization.depth_clip = clips;
        scene.draw(&[[0.0, 0.0, -0.1], [16.0, 0.0, 0.7], [0.0, 9.0, -0.1]].map(|[x, y, z]| scene.at(x, y, z, 1.0)));
        assert_eq!(scene.picture(), [expected]);
    }
}

#[test]
fn positions_that_are_not_finite_draw_nothing() {
    for (axis, value) in [(0, f32::NAN), (1, f32::INFINITY), (2, f32::NAN), (3, f32::NAN), (3, f32::INFINITY)] {
        let mut scene = Scene::new([4, 1], 1);
        let mut vertices = Scene::cover(0.0, [1.0; 4]);
        vertices.iter_mut().for_each(|vertex| vertex[axis] = value);
        scene.draw(&vertices);
        assert_eq!(scene.picture(), ["...."], "axis {axis}");
    }
}

#[test]
fn points_are_squares_of_their_size() {
    let mut scene = Scene::new([6, 4], 1);
    scene.state.topology = Topology::POINT_LIST;
    scene.interface().rasterizer.point_size = Some(4);
    scene.draw(&[scene.at(1.5, 1.5, 0.0, 3.0), scene.at(5.5, 3.5, 0.0, 1.0), scene.at(6.5, 0.5, 0.0, 5.0)]);
    assert_eq!(scene.picture(), ["333...", "333...", "333...", ".....1"]);
}

fn strip(mode: vk::LineRasterizationModeKHR, width: f32, stipple: Option<Stipple>, points: &[[f32; 2]]) -> Scene {
    let mut scene = Scene::adding([8, 4], 1);
    scene.state.topology = Topology::LINE_STRIP;
    scene.state.rasterization.lines = mofette_raster::Lines { width, mode, stipple };
    scene.draw(&points.iter().map(|&[x, y]| scene.at(x, y, 0.0, 1.0)).collect::<Vec<_>>());
    scene
}

#[test]
fn a_wide_line_ends_at_the_viewport() {
    let mut scene = Scene::new([4, 4], 1);
    let ends = [scene.at(0.0, 2.0, 0.0, 1.0), scene.at(3.0, 2.0, 0.0, 1.0)];
    scene.state.topology = Topology::LINE_LIST;
    scene.state.rasterization.lines.width = 8.0;
    scene.state.viewports[0].height = 2.0;
    scene.draw(&ends);
    assert_eq!(scene.picture(), ["111.", "111.", "....", "...."]);
}

#[test]
fn lines_follow_their_mode() {
    use vk::LineRasterizationModeKHR as Mode;
    let wide = strip(Mode::DEFAULT, 2.0, None, &[[1.0, 2.0], [5.0, 2.0]]);
    assert_eq!(wide.picture(), ["........", ".1111...", ".1111...", "........"]);
    let corner = [[0.5, 0.5], [6.5, 2.5], [6.5, 0.5], [3.5, 0.5]];
    assert_eq!(strip(Mode::BRESENHAM, 1.0, None, &corner).picture(), ["11..111.", "..111.1.", ".....11.", "........"]);
    let dashes = strip(Mode::BRESENHAM, 1.0, Some(Stipple { factor: 2, pattern: 0b10101 }), &corner);
    assert_eq!(dashes.picture(), ["11...11.", "....1...", ".....1..", "........"]);
    let smooth = strip(Mode::RECTANGULAR_SMOOTH, 1.0, None, &[[1.0, 1.75], [5.0, 1.75]]);
    assert_eq!([0, 1, 2, 3].map(|row| smooth.pixel(2, row)[3]), [0.0, 0.75, 0.25, 0.0]);
}

#[test]
fn polygon_modes_draw_edges_and_corners() {
    let edges = ["1111", "1.1.", "11..", "1..."];
    for (mode, expected) in [(vk::PolygonMode::LINE, edges), (vk::PolygonMode::POINT, ["1..1", "....", "....", "1..."])]
    {
        let mut scene = Scene::adding([4, 4], 1);
        scene.state.rasterization.polygon_mode = mode;
        scene.state.rasterization.lines.mode = vk::LineRasterizationModeKHR::BRESENHAM;
        scene.draw(&[[0.5, 0.5], [3.5, 0.5], [0.5, 3.5]].map(|[x, y]| scene.at(x, y, 0.0, 1.0)));
        assert_eq!(scene.picture(), expected);
    }
}
