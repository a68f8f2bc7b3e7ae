"""Draws a lit, shadowed scene with pygfx, and saves it as the PNG file that is named."""

import sys

import numpy as np
import pygfx as gfx
from PIL import Image
from rendercanvas.offscreen import RenderCanvas
from wgpu.backends.wgpu_native.extras import set_instance_extras


def make_scene() -> gfx.Scene:
    squares = np.indices((64, 64)) // 8
    shades = np.where(squares.sum(axis=0) % 2 == 0, 235, 170).astype(np.uint8)
    tiles = gfx.Texture(np.dstack([shades] * 3), dim=2, generate_mipmaps=True)
    floor = gfx.Mesh(gfx.box_geometry(9, 0.2, 9), gfx.MeshPhongMaterial(map=tiles))
    floor.local.y = -0.1
    floor.receive_shadow = True

    knot = gfx.Mesh(gfx.torus_knot_geometry(1, 0.28, 160, 20), gfx.MeshStandardMaterial(color="#e8873a", roughness=0.4))
    ball = gfx.Mesh(gfx.sphere_geometry(0.8, 48, 24), gfx.MeshPhongMaterial(color="#2f8fdd", shininess=80))
    block = gfx.Mesh(gfx.box_geometry(1.2, 1.2, 1.2), gfx.MeshStandardMaterial(color="#55b56a", roughness=0.8))
    for solid, position in [(knot, (0, 1.8, 0)), (ball, (-2.7, 0.8, 1.2)), (block, (2.6, 0.6, 1.0))]:
        solid.local.position = position
        solid.cast_shadow = solid.receive_shadow = True
    block.local.euler_y = 0.6

    sun = gfx.DirectionalLight("#fff4e0", 2.6)
    sun.local.position = (-4, 9, 5)
    sun.cast_shadow = True
    sun.shadow.camera.width = sun.shadow.camera.height = 13
    sun.shadow.camera.depth_range = (1, 25)
    sun.shadow.bias = 0.003

    scene = gfx.Scene()
    sky = gfx.Background.from_color("#56657a", "#141b26")
    scene.add(sky, floor, knot, ball, block, sun, gfx.AmbientLight("#dde8ff", 0.7))
    return scene


def main() -> None:
    set_instance_extras(backends=["Vulkan"])
    canvas = RenderCanvas(size=(480, 270), pixel_ratio=1)
    renderer, scene = gfx.WgpuRenderer(canvas), make_scene()
    camera = gfx.PerspectiveCamera(38, 16 / 9, depth_range=(1, 40))
    camera.local.position = (1.5, 5.0, 10.0)
    camera.look_at((0, 1.4, 0))
    canvas.request_draw(lambda: renderer.render(scene, camera))
    Image.fromarray(np.asarray(canvas.draw())[..., :3]).save(sys.argv[1], optimize=True)


if __name__ == "__main__":
    main()
