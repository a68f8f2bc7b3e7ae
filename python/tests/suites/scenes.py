"""A suite on pygfx, with the same convention as planted.py. It sets nothing up for Mofette."""

import numpy as np
import pygfx as gfx
import pytest
from pygfx.renderers.wgpu.engine.utils import gpu_caches
from rendercanvas.offscreen import RenderCanvas
from vulkan_calls import Device

# It holds the last 128 bind groups, and with them the textures of every test.
gpu_caches.bindings.disable()

KEPT: list[gfx.Texture] = []


def texture(side: int) -> gfx.Texture:
    return gfx.Texture(np.full((side, side, 4), 255, np.uint8), dim=2)


def draw(picture: gfx.Texture) -> None:
    renderer = gfx.WgpuRenderer(RenderCanvas(size=(32, 32), pixel_ratio=1))
    scene = gfx.Scene().add(gfx.Mesh(gfx.plane_geometry(), gfx.MeshBasicMaterial(map=picture)))
    renderer.render(scene, gfx.OrthographicCamera(1, 1))
    assert renderer.snapshot()[16, 16, 0] > 100


def test_small() -> None:
    draw(texture(16))


def test_bad_keeps_its_texture() -> None:
    KEPT.append(texture(1024))
    draw(KEPT[-1])  # blame


@pytest.mark.mofette_limit("16MiB")
def test_within_its_limit() -> None:
    draw(texture(1024))


@pytest.mark.mofette_limit("16MiB")
def test_bad_hungry() -> None:
    draw(texture(2048))  # blame


def test_bad_error() -> None:
    """wgpu lets no invalid call through, so this goes around it, as a native extension might."""
    draw(texture(16))
    device = Device()
    device.make_mistake()  # blame
    device.close()


def test_large() -> None:
    draw(texture(1024))
