"""A suite for pytest, as a user of pygfx would write it. The test that KEEPER names holds on to its texture."""

import os

import numpy as np
import pygfx as gfx
import pytest
from pygfx.renderers.wgpu.engine.utils import gpu_caches
from rendercanvas.offscreen import RenderCanvas
from wgpu.backends.wgpu_native.extras import set_instance_extras

set_instance_extras(backends=["Vulkan"], flags=["AllowUnderlyingNoncompliantAdapter"])
# It holds the last 128 bind groups, and with them the textures of every test.
gpu_caches.bindings.disable()

MATERIALS = {"basic": gfx.MeshBasicMaterial, "phong": gfx.MeshPhongMaterial, "toon": gfx.MeshToonMaterial}
KEPT: list[gfx.Texture] = []


def draw(material: gfx.Material) -> None:
    canvas = RenderCanvas(size=(32, 32), pixel_ratio=1)
    renderer = gfx.WgpuRenderer(canvas)
    scene = gfx.Scene().add(gfx.Mesh(gfx.plane_geometry(), material), gfx.AmbientLight(intensity=3))
    renderer.render(scene, gfx.OrthographicCamera(1, 1))  # blame: render
    assert renderer.snapshot()[16, 16, 0] > 100


@pytest.mark.parametrize("name", MATERIALS)
def test_material(name: str) -> None:
    texture = gfx.Texture(np.full((2048, 2048, 4), 255, np.uint8), dim=2)
    draw(MATERIALS[name](map=texture))  # blame: draw
    if os.environ.get("KEEPER") == name:
        KEPT.append(texture)
